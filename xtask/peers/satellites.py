"""Makes the satellite job's recording, with no code of either side, and prints its truth.

Usage: satellites.py RECORDING.npy DWELLS SEED

Each dwell is ten intervals of 20 ms at 1 MS/s. Each interval starts with its own pulse: 64 random
binary chips at a random phase. The ten echoes of one satellite hold 20 dB together.
"""

import json
import sys

import numpy as np
from numpy.typing import NDArray

LIGHT_MPS = 299_792_458.0
CARRIER_HZ = 930e6
SAMPLE_RATE_HZ = 1e6
PULSES, INTERVAL, CHIPS, CHIP = 10, 20_000, 64, 30
ECHO_SIZE = (100 / (PULSES * CHIPS * CHIP)) ** 0.5
COPY_SIZE = 100.0


def sampled(chips: NDArray[np.complex128], at: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The pulse, averaged over one sample around each of these times."""
    edges, areas = CHIP * np.arange(CHIPS + 1), CHIP * np.append(0, np.cumsum(chips))
    return np.asarray(np.interp(at + 0.5, edges, areas) - np.interp(at - 0.5, edges, areas))


def main(path: str, dwells: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    shape = (dwells, PULSES, INTERVAL)
    samples = (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)
    at = np.arange(INTERVAL, dtype=np.float64)
    for dwell in samples:
        range_m, rate_mps, acceleration_mps2 = random.uniform([810e3, -7e3, 0], [1490e3, 7e3, 200])
        for pulse, row in enumerate(dwell):
            chips = random.choice([-1, 1], CHIPS) * np.exp(2j * np.pi * random.random())
            bounce_s = (pulse * INTERVAL + at) / SAMPLE_RATE_HZ - range_m / LIGHT_MPS
            moved_m = bounce_s * (rate_mps + acceleration_mps2 * bounce_s / 2)
            delay_s = 2 * (range_m + moved_m) / LIGHT_MPS
            echo = sampled(chips, at - delay_s * SAMPLE_RATE_HZ)
            row += ECHO_SIZE * echo * np.exp(-2j * np.pi * CARRIER_HZ * delay_s)
            row += COPY_SIZE * sampled(chips, at)
        print(json.dumps({"range_m": range_m, "range_rate_mps": rate_mps}))
    np.save(path, samples.astype(np.complex64).ravel())


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
