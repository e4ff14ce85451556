import logging
import os
import signal
import threading
import time
import warnings

import dask
import digital_rf
import numpy as np
import pytest
from conftest import SCENES, assert_same
from distributed import Client, LocalCluster

import subpulse

MODEL = {"pulses": 17, "subpulses": 8, "lambda1": 0.5, "lambda2": 0.99, "m": [3, 10], "seed": 4}


@pytest.fixture
def client():
    """A cluster for each test, since a worker that was killed is not always replaced."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    # By default, half a minute goes by before a dead worker is given up.
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "3s"})
    with impatient, LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def heard(work, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        outcome = work(*arguments, **keywords)
    return outcome, sorted(str(one.message) for one in caught if one.category is subpulse.RadarWarning)


def while_a_worker_dies(client, work):
    """Kills one of the cluster's own workers once it is running a task and holds a result."""
    client.wait_for_workers(2, timeout=60)
    killed, ended = [], threading.Event()

    def kill():
        pids = client.run(os.getpid)
        while not killed and not ended.is_set():
            busy, holding = client.processing(), client.has_what()
            for address in [address for address in pids if busy.get(address) and holding.get(address)][:1]:
                os.kill(pids[address], signal.SIGKILL)
                killed.append(address)
            time.sleep(0.002)

    killer = threading.Thread(target=kill)
    killer.start()
    try:
        outcome = work()
    finally:
        ended.set()
        killer.join()
    assert killed
    return outcome


@pytest.mark.parametrize("name", ["process", "pulses", "track"])
def test_pieces_give_the_single_run_though_a_worker_dies(name, client, meteors):
    (expected, notes), warned = heard(getattr(subpulse, name), *meteors, return_notes=True)
    work = lambda: heard(getattr(subpulse.dask, name), *meteors, piece_dwells=5, return_notes=True)
    (found, its_notes), its_warnings = while_a_worker_dies(client, work)
    assert_same(found, expected)
    assert notes and (its_notes, its_warnings) == (notes, warned)
    if name == "track":
        pieces = [len(set(found["time_s"][found["track"] == track] // 0.08)) for track in set(found["track"])]
        assert len(pieces) == 4 and min(pieces) > 1


def test_shards_give_the_single_run_though_a_worker_dies(client):
    found = while_a_worker_dies(client, lambda: subpulse.dask.montecarlo(trials=1e6, **MODEL))
    assert_same(found, subpulse.montecarlo(trials=1e6, **MODEL))
    rare = {"trials": 3e4, "rare": True} | MODEL
    assert_same(subpulse.dask.montecarlo(shards=3, **rare), subpulse.montecarlo(**rare))


@pytest.mark.filterwarnings("ignore::subpulse.RadarWarning")
def test_many_recordings_and_parts_of_them(client, meteors, tmp_path):
    path, radar = meteors
    np.save(tmp_path / "quiet.npy", subpulse.simulate(radar, dwells=3))
    paths = [path, tmp_path / "quiet.npy"]
    for found, one in zip(subpulse.dask.track(paths, radar, dwells=range(1, 65)), paths, strict=True):
        assert_same(found, subpulse.track(one, radar, dwells=range(1, 65)))
    with pytest.raises(FileNotFoundError):
        subpulse.dask.process(tmp_path / "nowhere.npy", radar)


def test_pieces_follow_the_leakage_as_the_single_run_does(client, tmp_path):
    radar = subpulse.Radar.from_file(SCENES / "continuous.toml")
    leakage = {"range_m": 0, "range_rate_mps": 0, "snr_db": 50}
    stream = subpulse.simulate(radar.replace(target=[*radar.to_dict()["target"], leakage]), dwells=9)
    np.save(tmp_path / "stream.npy", np.pad(stream, (333, 0), "wrap"))
    arguments = tmp_path / "stream.npy", radar
    expected, _ = heard(subpulse.process, *arguments, start="auto")
    assert len(expected) >= 8
    assert_same(heard(subpulse.dask.process, *arguments, start="auto", piece_dwells=2)[0], expected)


@pytest.mark.filterwarnings("ignore::subpulse.RadarWarning")
def test_a_pause_makes_no_tasks(tmp_path):
    radar = subpulse.scene("continuous")
    samples = subpulse.simulate(radar, dwells=2).ravel()
    day = samples.size * 1_000_000
    with digital_rf.DigitalRFWriter(
        str(tmp_path), samples.dtype, 3600, 1000, 10**15, int(radar.sample_rate_hz), 1, is_continuous=False
    ) as writer:
        writer.rf_write(samples, 0)
        writer.rf_write(samples, day)
    [whole] = subpulse.dask._wholes("process", tmp_path, radar, {})
    assert len(whole.edges(1)) < 10
    assert subpulse.dask.process(tmp_path, radar).tobytes() == subpulse.process(tmp_path, radar).tobytes()
