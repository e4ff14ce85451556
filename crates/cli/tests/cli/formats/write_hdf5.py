"""Writes the recording `a.cf32` again with h5py, hdf5storage and digital_rf.

Prints a JSON line a form, as `write_forms.py` does. With the argument `large` it writes only a file
of 2 GB, and with `small` only some short ones to be damaged.
"""

import ctypes
import json
import sys
from pathlib import Path
from typing import Any

import digital_rf  # type: ignore[import-untyped]
import h5py  # type: ignore[import-untyped]
import hdf5storage
import numpy as np
from numpy.typing import NDArray

DWELLS = np.fromfile("a.cf32", np.complex64).reshape(-1, 48, 512)
ROWS, FLAT = DWELLS.reshape(-1, 512), DWELLS.ravel()
RATE_HZ = 4_000_000
# 2023-11-14T22:13:20.00025Z, which is not the start of a file.
FIRST = 1_700_000_000 * RATE_HZ + 1000


def report(arguments: str, match: str = "exact") -> None:
    print(json.dumps({"arguments": f"{arguments} --radar radar.toml", "match": match}))


def integers(samples: NDArray[Any], order: str = "<") -> NDArray[Any]:
    records = np.empty(samples.shape, [("real", f"{order}i2"), ("imag", f"{order}i2")])
    records["real"], records["imag"] = np.round(3000 * samples.real), np.round(3000 * samples.imag)
    return records


def save(name: str, samples: NDArray[Any], newest: bool = False, **options: Any) -> None:
    with h5py.File(name, "w", libver="latest" if newest else "earliest") as file:
        file.create_dataset("run/iq", data=samples, **options)
        file["run/prf"], file["note"] = [700, 1100], "north"


def write_hdf5() -> None:
    packed: dict[str, Any] = {"compression": "gzip", "shuffle": True, "fletcher32": True}
    for shape, samples in {"flat": FLAT, "rows": ROWS, "columns": ROWS.T, "dwells": DWELLS}.items():
        save(f"{shape}.h5", samples.astype(">c16"))
        save(f"{shape}-gzip.h5", samples, **packed)
        save(f"{shape}-new.dat", samples, True, compression="lzf", maxshape=(None,) * samples.ndim)
        for name in [f"{shape}.h5", f"{shape}-gzip.h5", f"{shape}-new.dat --variable /run/iq"]:
            report(name)
    for index, order in enumerate("<>"):
        save(f"integers{index}.h5", integers(DWELLS, order), **packed)
        report(f"integers{index}.h5", "rounded")
    save("antennas.h5", np.stack([0 * ROWS, ROWS], axis=-1), **packed)
    report("antennas.h5 --channel 1")
    with h5py.File("links.h5", "w") as file:
        file["far/link"] = h5py.ExternalLink("rows.h5", "run/iq")
        file.create_dataset("outside", FLAT.shape, "c8", external=[("a.cf32", 0, FLAT.nbytes)])
        layout = h5py.VirtualLayout(ROWS.shape, ">c16")
        layout[:] = h5py.VirtualSource("rows.h5", "run/iq", ROWS.shape)
        file.create_virtual_dataset("virtual", layout)


def write_matlab() -> None:
    for name, samples in {"columns": ROWS.T, "rows": ROWS, "dwells": DWELLS.T}.items():
        hdf5storage.savemat(f"{name}.mat", {"run": {"iq": samples}, "fs": 4e6, "by": "me"})
        report(f"{name}.mat")
    report("rows.mat --variable run.iq")


def write_channel(
    name: str, parts: list[tuple[int, NDArray[Any]]], continuous: bool, first_index: int = FIRST, file_ms: int = 5
) -> None:
    Path(name).mkdir(parents=True)
    first = parts[0][1]
    with digital_rf.DigitalRFWriter(
        name,
        first.dtype,
        3600,
        file_ms,
        first_index,
        RATE_HZ,
        1,
        compression_level=0 if continuous else 1,
        num_subchannels=first.shape[1] if first.ndim > 1 else 1,
        is_continuous=continuous,
        marching_periods=False,
    ) as writer:
        for start, samples in parts:
            writer.rf_write(samples, start)


def write_digital_rf() -> None:
    write_channel("drf/north", [(0, FLAT)], True)
    write_channel("drf/south", [(0, np.stack([FLAT / 2, FLAT / 2], axis=-1))], False)
    counts = integers(FLAT).astype([("real", "<i2"), ("imag", "<i2")])
    write_channel("counts", [(0, counts.view([("r", "<i2"), ("i", "<i2")]))], True)
    # Antennas whose recorders started at different times.
    write_channel("antennas/ch2", [(0, np.concatenate([FLAT[:700], FLAT / 2]))], True, FIRST - 700)
    write_channel("antennas/ch10", [(0, np.concatenate([FLAT / 2, FLAT[:90]]))], False)
    report("antennas --channel sum")
    report("antennas --variable ch10,ch2/ --channel sum")
    report("drf/north")
    report("drf --variable south --channel sum")
    report("counts/drf_properties.h5", "rounded")
    # Three dwells of 40 ms with the silence between their gates, the last an hour later.
    starts = np.cumsum([0] + [RATE_HZ / (100 * n) for n in [7, 11, 13, 17] for _ in range(n)])
    stream = np.zeros((3, 160_000), np.complex64)
    for pulse, start in enumerate(starts[:-1]):
        stream[:, round(start) + 120 :][:, :512] = DWELLS[:, pulse]
    write_channel("paused", [(0, stream[:2].ravel()), (3600 * RATE_HZ, stream[2])], False)


def write_oddities() -> None:
    """Where readers have differed from the formats' own libraries."""
    save("plain.mat", ROWS)
    with h5py.File("soft.h5", "w") as file:
        file["raw/iq"], file["other"], file["entry/data"] = ROWS, 0 * ROWS, h5py.SoftLink("/raw/iq")
    for index, version in enumerate(["earliest", "latest"]):
        with h5py.File(f"native{index}.h5", "w", libver=(version, "latest")) as file:
            native = h5py.Datatype(h5py.h5t.COMPLEX_IEEE_F32LE)
            file.create_dataset("iq", data=ROWS, dtype=native, compression="gzip" if index else None)
        report(f"native{index}.h5")
    with h5py.File("edges.h5", "w", libver="latest") as file:
        # h5py has no call for the option that stores partial chunks unfiltered.
        plain_edges = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        plain_edges.set_chunk((50, 300))
        assert ctypes.CDLL(h5py.h5p.__file__).H5Pset_chunk_opts(ctypes.c_int64(plain_edges.id), 2) == 0
        plain_edges.set_shuffle()
        file.create_dataset("iq", data=ROWS, dcpl=plain_edges)
    report("edges.h5")
    unsigned = np.empty(FLAT.shape, [("r", "<u4"), ("i", "<u4")])
    unsigned["r"], unsigned["i"] = np.round(8192 + 900 * FLAT.real), np.round(8192 + 900 * FLAT.imag)
    write_channel("unsigned", [(0, unsigned)], False)
    report("unsigned", "rounded")
    report("plain.mat")
    report("soft.h5 --variable entry/data")
    save("checked.h5", DWELLS, chunks=(1, 48, 512), fletcher32=True)
    stored = bytearray(Path("checked.h5").read_bytes())
    Path("cut.h5").write_bytes(stored[:-70_000])
    stored[stored.index(DWELLS[2, 5].tobytes()[:16])] ^= 1
    Path("checked.h5").write_bytes(stored)
    with h5py.File("sparse.mat", "w", userblock_size=512) as file:
        file["iq/data"], file["iq/ir"], file["iq/jc"] = FLAT, np.arange(FLAT.size), [0, FLAT.size]
        file["iq"].attrs["MATLAB_sparse"] = FLAT.size
    with open("sparse.mat", "r+b") as header:
        header.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    counts = integers(FLAT).view([("r", "<i2"), ("i", "<i2")]).copy()
    counts[:3] = (-32768, -32768)
    write_channel("clipped", [(0, counts)], False)
    write_channel("filled", [(0, FLAT[:1000]), (18_000, FLAT[18_000:])], True)
    gated = [0, 160_000, 320_000 + 40_000_548]
    write_channel("gated", list(zip(gated, DWELLS.reshape(3, -1), strict=True)), False, FIRST - 1000, 60_000)
    write_channel("tuned", [(0, FLAT)], True)
    Path("tuned/metadata").mkdir()
    writer = digital_rf.DigitalMetadataWriter("tuned/metadata", 3600, 1, RATE_HZ, 1, "metadata")
    writer.write(FIRST, {"center_frequencies": np.array([440e6])})


if sys.argv[1:] == ["large"]:
    with h5py.File("large.h5", "w") as large:
        dataset = large.create_dataset("iq", (10_200, 48, 512), "c8", chunks=(100, 6, 64))
        for start in range(0, 10_200, 300):
            dataset[start : start + 300] = np.tile(DWELLS, (100, 1, 1))
elif sys.argv[1:] == ["small"]:
    coarse = np.round(ROWS[:48] / 4)
    save("old.h5", coarse, compression="gzip", shuffle=True, chunks=(12, 256))
    save("new.h5", integers(coarse), True, compression="lzf", chunks=(12, 256))
    save("plain.h5", integers(coarse))
    hdf5storage.savemat("small.mat", {"iq": coarse})
    write_channel("channel", [(0, coarse.ravel())], False)
else:
    write_hdf5()
    write_matlab()
    write_digital_rf()
    write_oddities()
