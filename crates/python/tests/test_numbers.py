import numpy as np
import pytest
from conftest import records

import subpulse

MODEL = {"subpulses": 8, "lambda1": 0.5, "lambda2": 0.99}
FLAGS = "--subpulses=8", "--lambda1=0.5", "--lambda2=0.99"


def test_theory_broadcasts_and_is_the_commands():
    exact = subpulse.theory(pulses=[[7], [17]], snr_db=[0, 5, 10], **MODEL)
    lines = records("theory", "--pulses=7,17", "--per-prf", "--snr-db=0,5,10", *FLAGS)
    assert exact.shape == (2, 3) and exact["pulses"][:, 0].tolist() == [7, 17]
    assert exact["pfa"].ravel().tolist() == [line["pfa"] for line in lines]
    needed = subpulse.theory(bursts=[7, 11, 13], required=2, pd=0.9, **MODEL)
    assert needed.shape == () and needed["pd"] == pytest.approx(0.9)


def test_trials_are_the_commands():
    found = subpulse.montecarlo(pulses=17, m=[5, 10], trials=1e5, seed=2**63 + 1, **MODEL)
    lines = records("montecarlo", "--pulses=17", "--m=5,10", "--trials=1e5", f"--seed={2**63 + 1}", *FLAGS)
    assert found["pd_low"].tolist() == [line["pd"]["low"] for line in lines]
    with pytest.warns(subpulse.RadarWarning, match="raise trials"):
        subpulse.montecarlo(pulses=17, m=10, trials=1000, precision=0.001, **MODEL)
    assert "Dots: trials" in subpulse.plot.probabilities(pulses=17, m=[1, 5, 9], trials=1e4, **MODEL).svg()


@pytest.mark.parametrize(
    "wrong", [{"pulses": 0}, {"pulses": 2.5}, {"m": np.nan}, {"m": []}, {"snr_db": 3}, {"noise": "x"}, {"swerling": 2}]
)
def test_a_wrong_model_is_refused(wrong):
    with pytest.raises(ValueError):
        subpulse.theory(**{"pulses": 7, "m": 1} | MODEL | wrong)


def test_shifts_are_unfolded():
    true_hz, prf_hz = np.array([[-36025.0, 12.5], [49000, -700]]), np.array([700, 1100, 1300])
    seen_hz = true_hz[..., None] % prf_hz
    assert subpulse.unfold(seen_hz, prf_hz, max_doppler_hz=50e3)["doppler_hz"] == pytest.approx(true_hz)
    missing = subpulse.unfold([[np.nan] * 3, [np.nan, 12.5, 12.5]], prf_hz, max_doppler_hz=5e3)
    assert missing["votes"].tolist() == [0, 2]
    both = subpulse.unfold_peaks(
        np.array([[412.0], [-1731]]).T % prf_hz[:, None], prf_hz, max_doppler_hz=2e3, tolerance_hz=1
    )
    assert sorted(both["doppler_hz"]) == pytest.approx([-1731, 412])
    with pytest.raises(ValueError, match="3 PRFs"):
        subpulse.unfold([1, 2], prf_hz, max_doppler_hz=1e3)
    with pytest.raises(ValueError):
        subpulse.solve_congruences([1, 2], [4, 6])
