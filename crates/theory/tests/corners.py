"""Writes corners.jsonl: the closed form in mpmath, 200 bits beyond its cancellation.

Usage: corners.py SEED ROWS > corners.jsonl   (the stored table is seed 1, 300 rows)
With gmpy2 installed it takes a few minutes.
"""

import json
import random
import sys
from math import comb
from typing import Any

from mpmath import exp, mp, mpf  # type: ignore[import-untyped]

Case = dict[str, Any]
KEYS = ("pulses", "subpulses", "lambda1", "lambda2", "m", "noise", "swerling")
LARGEST = [
    (4096, 64, 0.5, 0.99, 100, "paper", 0),
    (4096, 64, 0.01, 0.01, 0, "paper", 1),
    (4096, 64, 1, 1, 1e4, "equal", 1),
    (4096, 64, 0.05, 0.999999, 1e4, "equal", 3),
    (4096, 2, 0.15, 0.1, 1e4, "equal", 0),
    (4096, 1, 1, 1, 450, "equal", 0),
]


def factors(cells: int, weight: float, s: Any) -> list[tuple[Any, Any]]:
    """For each k, the signed binomial over a, and k s lambda^2 / a."""
    gain = mpf(weight) ** 2
    spreads = [1 + k * s * (1 - gain) for k in range(cells)]
    return [((-1) ** k * comb(cells - 1, k) / a, k * s * gain / a) for k, a in enumerate(spreads)]


def probabilities(case: Case) -> dict[str, float]:
    mp.prec = case["pulses"] + case["subpulses"] + 200
    s = mpf(1) / (2 if case["noise"] == "paper" else 1)
    fading = {0: lambda x: exp(-x), 1: lambda x: 1 / (1 + x), 3: lambda x: (1 + x / 2) ** -2}
    sums = [[mpf(0), mpf(0)], [mpf(0), mpf(0)]]
    columns = factors(case["subpulses"], case["lambda2"], s)
    for row, (weight1, load1) in enumerate(factors(case["pulses"], case["lambda1"], s)):
        for column, (weight2, load2) in enumerate(columns):
            inverse = 1 / (1 + load1 + load2)
            faded = fading[case["swerling"]](case["m"] * (1 - inverse))
            sums[row > 0][column > 0] += weight1 * weight2 * inverse * faded
    pmd, pfa_pp = -(sums[0][1] + sums[1][0] + sums[1][1]), -sums[1][0]
    values = {"pd": 1 - pmd, "pmd": pmd, "pfa": sums[1][1], "pd_pp": 1 - pfa_pp, "pfa_pp": pfa_pp}
    return {key: float(value) for key, value in values.items()}


def draw(rng: random.Random) -> tuple[Any, ...]:
    def weight() -> float:
        edges = [1, 0.999999, 1 - 2**-53, 1e-3, 1e-200]
        return rng.choice([rng.choice(edges), rng.uniform(0.01, 1), 1 - 10 ** -rng.uniform(1, 9)])

    pulses = int(2 ** rng.uniform(0, 10.5))
    subpulses = rng.choice([1, 2, 8, 64 if pulses < 200 else 3, rng.randint(1, 32)])
    m = rng.choice([rng.choice([0, 1e-9, 1e4]), 10 ** rng.uniform(-1, 4), rng.uniform(0, 900)])
    noise, swerling = rng.choice(["paper", "equal"]), rng.choice([0, 0, 1, 3])
    return pulses, subpulses, weight(), weight(), m, noise, swerling


def main() -> None:
    seed, rows = int(sys.argv[1]), int(sys.argv[2])
    rng = random.Random(seed)
    for values in [draw(rng) for _ in range(rows - len(LARGEST))] + LARGEST:
        case = dict(zip(KEYS, values, strict=True))
        print(json.dumps(case | probabilities(case)), flush=True)


if __name__ == "__main__":
    main()
