"""The speed peer: the fastest plain SciPy version of the subpulse Doppler cube and a CA-CFAR.

Usage: scipy_peer.py RECORDING.sigmf-data RADAR.toml [--textbook]

It reads gated cf32_le samples with a "code" waveform and prints the count of threshold
crossings. It does no ambiguity resolution, so it does less work than `subpulse process`.
--textbook compresses each subpulse and then takes the 2-D DFT, as the paper describes it.
"""

import sys
import tomllib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage  # type: ignore[import-untyped, unused-ignore]

Samples = NDArray[np.complex64]


def filter_bank(radar: dict[str, Any], taps: int, textbook: bool) -> Samples:
    subpulses = radar["processing"]["subpulses"]
    phases = np.radians(radar["waveform"]["phases_deg"])
    replica = np.exp(1j * phases[np.arange(taps) * len(phases) // taps])
    segment = np.arange(taps) * subpulses // taps
    index = np.arange(subpulses)[:, None]
    turns = np.exp(2j * np.pi * index * segment / subpulses)
    weights = segment == index if textbook else turns
    size = fft.next_fast_len(radar["gate"]["samples"])
    return np.asarray(fft.fft(replica * weights, size).conj(), np.complex64)


def planes(burst: Samples, bank: Samples, textbook: bool) -> Iterable[Samples]:
    size = bank.shape[1]
    if textbook:
        datacube = fft.ifft(fft.fft(burst, size) * bank[:, None])
        return np.asarray(fft.fft2(datacube, axes=(0, 1)))
    spectrum = fft.fft(fft.fft(burst, axis=0), size, overwrite_x=True)
    return (fft.ifft(spectrum * row, overwrite_x=True) for row in bank)


def main() -> None:
    with open(sys.argv[2], "rb") as file:
        radar = tomllib.load(file)
    textbook = "--textbook" in sys.argv
    gates = radar["gate"]["samples"]
    taps = round(radar["waveform"]["width_s"] * radar["sample_rate_hz"])
    bank = filter_bank(radar, taps, textbook)
    pulses = [burst["pulses"] for burst in radar["burst"]]
    samples = np.memmap(sys.argv[1], np.complex64, "r").reshape(-1, sum(pulses), gates)
    crossings = 0
    for dwell in samples:
        for burst in np.split(dwell, np.cumsum(pulses)[:-1]):
            for plane in planes(burst, bank, textbook):
                power = np.abs(plane[:, : gates - taps + 1]) ** 2
                noise = ndimage.uniform_filter1d(power, 129, axis=1)
                crossings += int(np.count_nonzero(power > 14 * noise))
    print(crossings)


if __name__ == "__main__":
    main()
