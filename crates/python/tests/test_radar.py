import pickle

import numpy as np
import pytest
from conftest import SCENES, assert_same, command, records

import subpulse
from subpulse import Radar


@pytest.mark.parametrize("path", sorted(SCENES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_scene_survives_pickle_text_and_keywords(path):
    scene = Radar.from_file(path)
    for copy in pickle.loads(pickle.dumps(scene)), Radar.from_string(path.read_text()), Radar(**scene.to_dict()):
        assert copy == scene and hash(copy) == hash(scene)
        assert_same(subpulse.simulate(copy, dwells=2), subpulse.simulate(scene, dwells=2))


def test_a_waveform_may_be_an_array(radar):
    pulse = np.repeat(np.exp(2j * np.pi * np.random.default_rng(1).random(50)), 2)
    scene = radar.replace(waveform=pulse)
    assert scene != radar
    assert subpulse.process(subpulse.simulate(scene), scene)["range_rate_mps"] == pytest.approx([900], abs=1)


def test_its_properties(radar):
    assert (radar.carrier_hz, radar.sample_rate_hz, radar.dwell_shape) == (6e9, 4e6, (48, 512))
    assert radar.prf_hz.tolist() == [700, 1100, 1300, 1700]
    assert (radar.dwell_s, radar.pulse_time_s[7]) == pytest.approx((0.04, 0.01))


def test_mistakes_are_named(radar, tmp_path):
    with pytest.raises(ValueError, match="carrier_hz"):
        radar.replace(carrier_hz=float("nan"))
    with pytest.raises(ValueError, match="carier_hz"):
        radar.replace(carier_hz=1e9)
    with pytest.raises(ValueError, match="1j"):
        radar.replace(carrier_hz=1j)
    with pytest.raises(FileNotFoundError, match="nowhere.toml"):
        Radar.from_file(tmp_path / "nowhere.toml")


def test_simulated_samples_are_the_commands(tmp_path):
    command("simulate", SCENES / "crowd.toml", "--out", tmp_path / "x", "--dwells", 3, "--seed", 5)
    made = subpulse.simulate(SCENES / "crowd.toml", dwells=3, seed=5)
    assert made.tobytes() == (tmp_path / "x.sigmf-data").read_bytes()
    truth = subpulse.true_targets(SCENES / "paper-code.toml", dwells=2)
    assert truth[["dwell", "range_rate_mps"]].tolist() == [(0, 900), (1, 900)]
    with pytest.raises(ValueError, match="memory"):
        subpulse.simulate(SCENES / "crowd.toml", dwells=10**15)


def test_plans_are_the_commands(radar):
    design = subpulse.plan(carrier_hz=6e9, max_speed_mps=3000, max_range_m=50e3)
    assert [design.figures] == records("plan", "--carrier-hz=6e9", "--max-speed-mps=3000", "--max-range-m=50e3")
    assert design.radar.prf_hz.tolist() == design["prf_hz"]
    assert repr(subpulse.plan(radar, pd=0.5)) == command("plan", "-r", SCENES / "paper-code.toml", "--pd=0.5").stdout
    with pytest.raises(ValueError, match="max_range_m"):
        subpulse.plan(carrier_hz=6e9)


def test_built_in_scenes_are_the_files():
    assert list(subpulse.scenes()) == sorted(path.stem for path in SCENES.glob("*.toml"))
    assert all(subpulse.scene(name) == Radar.from_file(SCENES / f"{name}.toml") for name in subpulse.scenes())
    with pytest.raises(ValueError, match="comet.*meteor"):
        subpulse.scene("comet")


def test_the_demo_is_the_commands(tmp_path):
    shown = subpulse.demo("far", seed=2)
    rows = records("demo", "far", "--seed", 2, "--plot", tmp_path / "far.png")
    assert shown.targets.tolist() == [tuple(row.values()) for row in rows]
    assert shown.picture.png() == (tmp_path / "far.png").read_bytes()
    assert subpulse.demo().targets["range_rate_mps"] == pytest.approx([900], abs=1)


@pytest.mark.parametrize("family", ["frank", "p1", "p2", "p3", "p4"])
def test_a_polyphase_radar_equals_its_pickle(family):
    pulse = {"kind": "polyphase", "family": family, "chips": 16 if family < "p3" else 13, "width_s": 26e-6}
    radar = subpulse.scene("paper-code").replace(waveform=pulse)
    assert pickle.loads(pickle.dumps(radar)) == radar
