import _thread
import csv
import datetime
import doctest
import os
import signal
import sys
import threading
import time
import tracemalloc

import dask.array
import h5py
import numpy as np
import pandas
import pytest
from conftest import SCENES, SHARED, assert_holds, assert_same, command, records

import subpulse

RADAR = SCENES / "paper-code.toml"
quietly = pytest.mark.filterwarnings("ignore::subpulse.RadarWarning")


@pytest.mark.shared
@quietly
@pytest.mark.parametrize("radar", sorted(SHARED.glob("scenes/**/*.toml")), ids=lambda path: path.stem)
def test_results_are_the_commands_on_each_shared_scene(radar):
    path = radar.with_suffix(".npy" if radar.parent.name == "hard" else ".sigmf-data")
    array = np.load(path) if path.suffix == ".npy" else path
    continuous = radar.stem.startswith("satellite")
    lines = records("process", path, "--radar", radar, *["--continuous"] * continuous)
    targets, notes = subpulse.process(array, radar, continuous=continuous, return_notes=True)
    assert_holds(targets, lines, "targets")
    assert notes == [{"dwell": line["dwell"], "time_s": line["time_s"]} | n for line in lines for n in line["notes"]]


@quietly
def test_echoes_and_tracks_are_the_commands(meteors, tmp_path):
    path, radar = meteors
    (tmp_path / "radar.toml").write_text(radar.to_toml())
    flags = path, "--radar", tmp_path / "radar.toml", "--dwells=..20"
    assert_holds(subpulse.pulses(path, radar, dwells=slice(20)), records("pulses", *flags), "echoes")
    points = subpulse.track(path, radar, dwells=range(20))
    assert_holds(points, records("track", *flags), "points")
    assert set(points["track"]) == {0}
    assert list(points.dtype.names) == next(csv.reader(command("track", *flags, "--format=csv").stdout.splitlines()))
    [track] = subpulse.iter_tracks(path, radar, dwells=range(20))
    assert_same(track, points)
    _, notes = subpulse.track(path, radar, dwells=range(98, 102), return_notes=True)
    assert [(note["dwell"], note["kind"]) for note in notes] == [(100, "tone")]


def strided(samples):
    wide = np.zeros((*samples.shape[:2], 3 * samples.shape[2]), samples.dtype)
    wide[..., ::-3] = samples
    return wide[..., ::-3]


FORMS = {
    "fortran": np.asfortranarray,
    "complex128": lambda samples: samples.astype(np.complex128),
    "big-endian": lambda samples: samples.astype(">c8"),
    "strided": strided,
    "columns cut": lambda samples: np.pad(samples, [(0, 0), (0, 0), (3, 9)])[..., 3:-9],
    "pulses by gate": lambda samples: samples.reshape(-1, 512),
    "gate by pulses": lambda samples: samples.reshape(-1, 512).T,
    "flat": np.ravel,
    "i and q": lambda samples: np.stack([samples.real, samples.imag], -1),
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_an_array_gives_the_same(form, samples, radar):
    expected = subpulse.process(samples, radar)
    assert len(expected) == 4
    assert_same(subpulse.process(FORMS[form](samples), radar), expected)


def test_a_memory_map_is_read_in_place(samples, radar, tmp_path):
    np.save(tmp_path / "x.npy", samples)
    mapped, expected = np.load(tmp_path / "x.npy", mmap_mode="r"), subpulse.process(tmp_path / "x.npy", radar)
    tracemalloc.start()
    found = subpulse.process(mapped, radar)
    assert tracemalloc.get_traced_memory()[1] < samples.nbytes / 8
    tracemalloc.stop()
    assert_same(found, expected)


def endless(samples):
    """196 GB, which no copy of would fit in memory."""
    return np.broadcast_to(samples[0], (1_000_000, *samples.shape[1:]))


def test_an_iterator_gives_each_dwell_and_can_be_left(samples, radar):
    reports = list(subpulse.iter_dwells(samples, radar, threads=2))
    assert [(report.index, report.spoiled) for report in reports] == [(dwell, False) for dwell in range(4)]
    assert_same(np.concatenate([report.targets for report in reports]), subpulse.process(samples, radar))
    assert next(subpulse.iter_pulses(endless(samples), radar, dwells=999_999)).index == 48 * 999_999
    assert len(next(subpulse.iter_dwells(endless(samples), radar)).targets) == 1


@pytest.mark.parametrize("name", ["process", "track", "montecarlo"])
def test_other_threads_run_and_ctrl_c_ends_the_work(name, samples, radar):
    model = {"pulses": 17, "subpulses": 8, "lambda1": 0.5, "lambda2": 0.99, "m": 10, "trials": 1e14}
    threads = lambda: len(os.listdir("/proc/self/task")) if sys.platform == "linux" else 0
    before = threads()
    # A process that was started in the background ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire if the call has let go of the GIL.
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        subpulse.montecarlo(**model) if name == "montecarlo" else getattr(subpulse, name)(endless(samples), radar)
    assert any(threads() <= before or time.sleep(0.05) for _ in range(600))


def test_pandas_takes_results_as_they_are(samples, radar):
    noon = datetime.datetime(2026, 3, 1, 12, tzinfo=datetime.UTC)
    frame = pandas.DataFrame(subpulse.process(samples, radar, start_time=noon))
    assert frame["ambiguous"].dtype == bool and frame["bursts"][0] == "[0 1 2 3]"
    assert (pandas.to_datetime(frame["utc"])[1] - noon).total_seconds() == 0.04
    nothing = subpulse.process(subpulse.simulate(radar.replace(target=None)), radar)
    assert list(pandas.DataFrame(nothing)) == list(frame) and len(nothing) == 0


@pytest.mark.parametrize("masked", [False, True])
def test_a_spoiled_dwell_is_skipped_with_a_warning(masked, samples, radar):
    spoiled = np.ma.array(samples, copy=True) if masked else samples.copy()
    spoiled[2, 5, 7] = np.ma.masked if masked else np.nan
    with pytest.warns(subpulse.RadarWarning, match="dwell 2 has 1 NaN sample at pulse 101") as caught:
        assert subpulse.process(spoiled, radar)["dwell"].tolist() == [0, 1, 3]
    assert caught[0].filename == __file__


def test_bad_input_raises_the_commands_message(samples, radar, tmp_path):
    np.save(tmp_path / "short.npy", samples[..., :100])
    for path, kind in [(tmp_path / "short.npy", ValueError), (tmp_path / "nowhere.npy", FileNotFoundError)]:
        with pytest.raises(kind) as caught:
            subpulse.process(path, RADAR)
        assert f"error: {caught.value}\n" == command("process", path, "--radar", RADAR, check=False).stderr
    for settings, words in [
        ({"max_speed_mps": 1e6}, "max_speed_mps"),
        ({"clutter": "some"}, "'some' for 'clutter'.*adaptive"),
        ({"threads": 0}, "threads"),
        ({"waveforms": [3]}, "^waveforms names 3"),
        ({"dwells": range(0, 4, 2)}, "step"),
    ]:
        with pytest.raises(ValueError, match=words):
            subpulse.process(samples, radar, **settings)
    for array in np.zeros(0, np.complex64), samples.real, np.array(["a"]), np.array([None]), 1.0, samples[0, :5]:
        with pytest.raises(ValueError, match="the array"):
            subpulse.process(array, radar)
    with pytest.raises(ValueError, match="does not describe its radar"):
        subpulse.process(samples)
    with pytest.raises(TypeError, match="clutter"):
        subpulse.pulses(samples, radar, clutter="notch")


def test_cubes_peak_at_the_target(samples, radar):
    for cube in subpulse.cube(samples, radar, dwell=1):
        coarse, fine, lag = np.unravel_index(np.abs(cube.cells).argmax(), cube.cells.shape)
        assert cube.range_m[lag] == pytest.approx(10e3, abs=80)
        assert cube.subpulse_range_rate_mps[coarse] == pytest.approx(900, abs=500)
        assert (cube.doppler_hz[fine] + 36025 + 60) % cube.prf_hz < 120


@quietly
def test_pictures_are_the_commands(samples, radar, meteors, tmp_path):
    np.save(tmp_path / "x.npy", samples[:1])
    for draw, name in [(subpulse.plot.dwell, "process"), (subpulse.plot.pulses, "pulses")]:
        command(name, tmp_path / "x.npy", "--radar", RADAR, "--plot", tmp_path / "x.svg")
        assert draw(tmp_path / "x.npy", radar).svg() == (tmp_path / "x.svg").read_text()
    assert "1 track." in subpulse.plot.tracks(*meteors, dwells=range(20)).svg()
    assert "Blind zones" in subpulse.plan(radar).blind_zones.svg()
    picture = subpulse.plot.ambiguity(radar)
    picture.save(tmp_path / "x.png")
    assert picture._repr_png_()[0] == (tmp_path / "x.png").read_bytes()
    with pytest.raises(ValueError, match="png"):
        picture.save(tmp_path / "x.jpg")


def test_the_docstrings_examples_hold():
    outcomes = [doctest.testmod(module) for module in (subpulse._radar, subpulse._unfolding)]
    assert all(outcome.attempted and not outcome.failed for outcome in outcomes)


@quietly
def test_a_tracks_page_is_the_commands(meteors, tmp_path):
    path, radar = meteors
    (tmp_path / "radar.toml").write_text(radar.to_toml())
    points = subpulse.track(path, radar, report=tmp_path / "ours.html")
    command("track", path, "--radar", tmp_path / "radar.toml", "--report", tmp_path / "theirs.html")
    assert_same(points, subpulse.track(path, radar))
    assert (tmp_path / "ours.html").read_text() == (tmp_path / "theirs.html").read_text()


def test_blind_zones_and_objects_come_through(radar, samples):
    assert not next(iter(subpulse.iter_dwells(samples, radar))).blind
    [zone] = next(iter(subpulse.iter_dwells(samples, radar, clutter="notch"))).blind
    assert any(low < 0 < high for low, high in zone["range_rates_mps"])
    objects = subpulse.scene("objects")
    targets = subpulse.process(subpulse.simulate(objects), objects)
    np.testing.assert_allclose(targets["modulation_hz"], [310, 720, np.nan], atol=2)


def test_arrays_of_h5py_and_dask_are_read_in_slices(tmp_path, monkeypatch):
    monkeypatch.setattr("subpulse._sliced._SLICE_BYTES", 30_000)
    samples = subpulse.simulate(RADAR, dwells=3)
    expected, sizes = subpulse.process(samples, RADAR), []
    assert_same(subpulse.process(dask.array.from_array(samples, chunks=(1, 7, 100)), RADAR), expected)

    class Watched(h5py.Dataset):
        def __getitem__(self, key):
            sizes.append(super().__getitem__(key).nbytes)
            return super().__getitem__(key)

    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["iq"] = samples
        assert_same(subpulse.process(Watched(file["iq"].id), RADAR), expected)
    assert 0 < max(sizes) <= 30_000


def test_check_names_the_keyword_that_mends():
    radar = subpulse.scene("paper-code")
    samples = subpulse.simulate(radar, dwells=2)
    assert subpulse.check(samples, radar).verdict == "fits"
    mirrored = subpulse.check(samples.conj(), radar)
    assert (mirrored.verdict, mirrored.mends) == ("mend", ["swap_iq"])


def test_an_array_of_antennas_gives_directions_and_its_calibration():
    radar = subpulse.scene("array")
    samples = subpulse.simulate(radar)
    assert np.allclose(subpulse.process(samples, radar)["azimuth_deg"], [140, 285], atol=1)
    measured = subpulse.calibrate(samples, radar, azimuth_deg=140, elevation_deg=58)
    assert np.allclose(measured["phases_deg"], 0, atol=8)
