import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import subpulse

REPOSITORY = Path(__file__).resolve().parents[3]
SHARED = REPOSITORY.parent / "shared"
SCENES = REPOSITORY / "data/scenes"


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        pytest.skip("reads ../shared")


def command(*arguments, check=True):
    words = [sys.executable, "-m", "subpulse", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=check)


def records(*arguments):
    return [json.loads(line) for line in command(*arguments, "--format", "jsonl").stdout.splitlines()]


def assert_same(one, other):
    assert (one.dtype, one.shape) == (other.dtype, other.shape)
    assert one.tobytes() == other.tobytes()


def assert_holds(table, lines, key):
    """Every number and flag of the command's JSON lines is in the table, to the last bit."""
    rows = [line | entry for line in lines for entry in line[key]]
    assert len(rows) == len(table)
    for row, ours in zip(rows, table, strict=True):
        for name, value in row.items():
            if value is None:
                assert not ours[name] if ours[name].dtype == bool else np.isnan(ours[name])
            elif not isinstance(value, list):
                assert ours[name] == value, name


@pytest.fixture(scope="session")
def radar():
    return subpulse.Radar.from_file(SCENES / "paper-code.toml")


@pytest.fixture(scope="session")
def samples(radar):
    made = subpulse.simulate(radar, dwells=4, seed=3)
    made.flags.writeable = False
    return made


@pytest.fixture(scope="session")
def meteors(tmp_path_factory):
    """The path and radar of 150 dwells. Meteors start in dwells 8, 62, 66 and 144, and dwell 100 has a carrier."""
    radar = subpulse.Radar(
        carrier_hz=50e6,
        sample_rate_hz=1e6,
        waveform={"kind": "barker", "chips": 13, "width_s": 26e-6},
        gate={"samples": 200, "delay_s": 550e-6},
        burst=[{"prf_hz": 1000, "pulses": 16}],
        processing={"max_speed_mps": 72e3},
    )
    made = subpulse.simulate(radar, dwells=150, seed=1)
    for first, rate_mps in [(8, -40e3), (62, -30e3), (66, -55e3), (144, -45e3)]:
        target = {"range_m": 104e3, "range_rate_mps": rate_mps, "acceleration_mps2": 9e3, "snr_db": 28}
        scene = radar.replace(target=[target], scene={"motion": "continue", "noise_power": 0})
        made[first : first + 6] += subpulse.simulate(scene, dwells=6, seed=first)
    made[100] += 3 * np.exp(1.3j * np.arange(200))
    path = tmp_path_factory.mktemp("meteors") / "night.npy"
    np.save(path, made.reshape(-1, 200)[:-5])
    return path, radar
