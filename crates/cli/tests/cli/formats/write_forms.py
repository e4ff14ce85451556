"""Writes the recording `a.cf32` again with NumPy, SciPy and the SigMF reference library.

Prints a JSON line a form: the arguments that read it, and how closely its targets should match.
"""

import json
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import sigmf  # type: ignore[import-untyped]
from numpy.typing import NDArray
from scipy.io import savemat, wavfile  # type: ignore[import-untyped]

RADAR_TEXT = Path("radar.toml").read_text()
RADAR = tomllib.loads(RADAR_TEXT)
RATE_HZ, GATE = RADAR["sample_rate_hz"], RADAR["gate"]["samples"]
PRFS_HZ = [burst["prf_hz"] for burst in RADAR["burst"] for _ in range(burst["pulses"])]
FLAT = np.fromfile("a.cf32", np.complex64)
ROWS = FLAT.reshape(-1, GATE)
DWELLS = FLAT.reshape(-1, len(PRFS_HZ), GATE)


def report(arguments: str, match: str = "exact", radar: str = "radar.toml") -> None:
    print(json.dumps({"arguments": f"{arguments} --radar {radar}", "match": match}))


def iq(samples: NDArray[Any], dtype: str) -> NDArray[Any]:
    """The samples with a last axis of I and Q; integers use most of their range."""
    parts = np.stack([samples.real, samples.imag], axis=-1).astype(float)
    kind, half = np.dtype(dtype).kind, 2.0 ** (8 * np.dtype(dtype).itemsize - 1)
    if kind != "f":
        parts = np.round(parts * 0.98 * half / np.abs(parts).max()) + half * (kind == "u")
    return parts.astype(dtype)


def match_of(dtype: str) -> str:
    return "exact" if np.dtype(dtype).kind == "f" else "rounded"


def write_numpy() -> None:
    shapes = {"flat": FLAT, "rows": ROWS, "columns": ROWS.T, "dwells": DWELLS}
    for shape, samples in shapes.items():
        for order, arrange in [("c", np.ascontiguousarray), ("f", np.asfortranarray)]:
            for kind, array in [
                ("little", samples),
                ("big", samples.astype(">c16")),
                ("iq", iq(samples, ">f4")),
            ]:
                np.save(f"{shape}-{order}-{kind}.npy", arrange(array))
                report(f"{shape}-{order}-{kind}.npy")
    np.save("records.npy", iq(ROWS, "<i2").view([("re", "<i2"), ("im", "<i2")]))
    report("records.npy", "rounded")
    np.savez("plain.npz", iq=DWELLS, replica=FLAT[:100], rate=RATE_HZ, note="north")
    report("plain.npz --verify")
    np.savez_compressed("packed.npz", north=ROWS, south=-ROWS[::-1])
    report("packed.npz --variable north")


def write_matlab() -> None:
    for name, samples in {
        "flat": FLAT,
        "columns": ROWS.T,
        "rows": ROWS,
        "dwells": DWELLS.T,
    }.items():
        for packed in [False, True]:
            variables = {
                "fs": RATE_HZ,
                "x": samples.astype(complex if packed else "c8"),
                "by": "me",
            }
            savemat(f"{name}-{packed}.mat", variables, do_compression=packed)
            report(f"{name}-{packed}.mat")
    savemat("four.mat", {"fs": RATE_HZ, "note": "north", "x": ROWS.T.astype(complex)}, format="4")
    report("four.mat")
    savemat("struct.mat", {"run": {"fs": RATE_HZ, "rx": {"x": ROWS.T}}}, do_compression=True)
    report("struct.mat")
    savemat("parts.mat", {"I": ROWS.T.real, "Q": ROWS.T.imag})
    report("parts.mat --variable I,Q")
    savemat("int32.mat", {"x": iq(ROWS.T, "i4")})
    report("int32.mat", "rounded")


def write_wav_and_raw() -> None:
    for dtype in ["u1", "i2", "i4", "f4", "f8"]:
        wavfile.write(f"{dtype}.WAV", int(RATE_HZ), iq(FLAT, dtype))
        report(f"{dtype}.WAV", match_of(dtype))
    for name, dtype in {"b.CFILE": "f4", "b.cs16": "i2", "b.Cu8": "u1", "b.cs8": "i1"}.items():
        iq(FLAT, dtype).tofile(name)
        report(name, match_of(dtype))
    iq(FLAT, ">i2")[:, ::-1].tofile("b.bin")
    report("b.bin --datatype ci16_be --swap-iq", "rounded")


def describe(data: str, datatype: str, **fields: Any) -> Any:
    described = {"core:datatype": datatype, "core:sample_rate": RATE_HZ}
    described |= {f"core:{key}": value for key, value in fields.items()}
    recording = sigmf.SigMFFile(data_file=data, global_info=described)
    recording.add_capture(0, {"core:frequency": RADAR["carrier_hz"]})
    return recording


def write_sigmf() -> None:
    for kind in ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"]:
        for order, suffix in [("|", "")] if kind[1:] == "8" else [("<", "_le"), (">", "_be")]:
            dtype = f"{order}{kind[0]}{int(kind[1:]) // 8}"
            for letter, channels, flags in [("c", 1, ""), ("r", 2, " --channel iq")]:
                stem = f"{letter}{kind}{suffix}"
                iq(FLAT, dtype).tofile(f"{stem}.sigmf-data")
                describe(f"{stem}.sigmf-data", stem, num_channels=channels).tofile(stem)
                report(f"{stem} --verify{flags}", match_of(dtype))
    for name in ["tar.sigmf", "gz.sigmf.gz", "xz.sigmf.xz", "zip.sigmf.zip"]:
        describe("cf32_le.sigmf-data", "cf32_le").archive(name)
        report(f"{name} --verify")
    np.stack([FLAT[::-1], FLAT], axis=-1).tofile("two.sigmf-data")
    describe("two.sigmf-data", "cf32_le", num_channels=2).tofile("two")
    report("two.sigmf-meta --channel 1")
    Path("other.dat").write_bytes(b"\xff" * 24 + FLAT.tobytes() + b"\xff" * 16)
    framed = describe("other.dat", "cf32_le", dataset="other.dat", trailing_bytes=16)
    framed.add_capture(0, {"core:header_bytes": 24})
    framed.tofile("framed")
    report("framed")
    report("other.dat")


def write_continuous(start: float = 1234.4) -> None:
    """Puts each row at its fractional place in a stream, with the transmitter's leakage."""
    times_s = np.cumsum([0, *(1 / prf_hz for prf_hz in PRFS_HZ * len(DWELLS))])
    places = start + times_s * RATE_HZ
    rng = np.random.default_rng(1)
    stream = rng.normal(scale=0.5**0.5, size=(int(places[-1]), 2)).view(complex).ravel()
    frequencies = np.fft.fftfreq(GATE)
    own = tomllib.loads(sigmf.fromfile("a").get_global_field("subpulse:radar"))
    chips = np.exp(1j * np.radians(own["waveform"]["phases_deg"]))
    leaky = stream.copy()
    for place, row in zip(places, ROWS):
        first, fraction = divmod(place + RADAR["gate"]["delay_s"] * RATE_HZ, 1)
        delayed = np.fft.ifft(np.fft.fft(row) * np.exp(-2j * np.pi * frequencies * fraction))
        stream[int(first) :][:GATE] = leaky[int(first) :][:GATE] = delayed
        # Each chip lasts two samples, and is seen through an ideal low-pass filter.
        near = np.arange(int(place) - 10, int(place) + 110)
        fine = (np.arange(16 * len(chips)) + 0.5) / 8
        leaky[near] += 30 * np.sinc(near[:, None] - place - fine) @ np.repeat(chips, 16) / 8
    stream.astype("c8").tofile("stream.cf32")
    np.save("leaky.npy", leaky)
    gate = "[gate]\nsamples = 512\ndelay_s = 30e-6\n"
    Path("no-gate.toml").write_text(RADAR_TEXT.replace(gate, ""))
    report(f"stream.cf32 --start {start}", "resampled", "no-gate.toml")
    report(f"stream.cf32 --start {start} --continuous", "resampled")
    report("leaky.npy --start auto --continuous", "resampled")


def write_radar_files() -> None:
    text = "# 25 µs\n" + RADAR_TEXT.replace('"random"', '"RANDOM"').replace("4e6", "4000000")
    for encoding in ["utf-8-sig", "utf-16", "cp1252"]:
        Path(f"{encoding}.toml").write_text(text, encoding=encoding, newline="\r\n")
        report("a.cf32", radar=f"{encoding}.toml")


if __name__ == "__main__":
    write_numpy()
    write_matlab()
    write_wav_and_raw()
    write_sigmf()
    write_continuous()
    write_radar_files()
