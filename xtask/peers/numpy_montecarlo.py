"""The speed peer for the Monte-Carlo: the paper's model drawn directly in vectorised NumPy.

Usage: numpy_montecarlo.py TRIALS

With M = 17, N = 8, lambdas of 0.5 and 0.99 and m = 10, it prints PD and PFA.
"""

import sys

import numpy as np
from numpy.typing import NDArray

BLOCK = 20_000
rng = np.random.default_rng(0)


def gaussian() -> NDArray[np.complex64]:
    pairs = rng.standard_normal((BLOCK, 2), np.float32)
    return pairs.view(np.complex64)[:, 0] * np.float32(0.5**0.5)


def wins(common: NDArray[np.complex64], weight: float, cells: int) -> NDArray[np.bool_]:
    power = np.abs((1 - weight**2) ** 0.5 * gaussian() + weight * common) ** 2 / 2
    rivals = rng.standard_exponential((cells - 1, BLOCK), np.float32)
    return np.asarray(power > rivals.max(axis=0))


def main() -> None:
    blocks, right, wrong = int(sys.argv[1]) // BLOCK, 0, 0
    for _ in range(blocks):
        common = gaussian() + np.float32(10**0.5)
        pulse, subpulse = wins(common, 0.5, 17), wins(common, 0.99, 8)
        right += int(np.count_nonzero(pulse & subpulse))
        wrong += int(np.count_nonzero(~pulse & ~subpulse))
    print(right / (blocks * BLOCK), wrong / (blocks * BLOCK))


if __name__ == "__main__":
    main()
