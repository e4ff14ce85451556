"""Values from their remainders."""

import operator
from collections.abc import Sequence
from typing import Required, TypedDict, Unpack

import numpy as np
import numpy.typing as npt

from . import _native
from ._calls import keywords, listening, whole
from ._tables import Table, from_csv


class Limits(TypedDict, total=False):
    max_doppler_hz: Required[float]
    min_doppler_hz: float | None
    tolerance_hz: float | None
    min_votes: int | None


def unfold(doppler_hz: npt.ArrayLike, prf_hz: npt.ArrayLike, **limits: Unpack[Limits]) -> Table:
    """The true Doppler shift from the apparent ones at several PRFs, which may be any positive numbers.

    Parameters
    ----------
    doppler_hz
        The last axis has one shift for each PRF. NaN, or a mask, marks a missing one.
    max_doppler_hz, min_doppler_hz
        The true shifts to consider. The lowest is minus the highest by default.
    tolerance_hz, min_votes
        The largest error of a right measurement, and how many must agree; the rest may be wrong.

    Returns
    -------
    A structured array with the other axes' shape: `doppler_hz` (NaN where too few agree), `ambiguous`,
    `misfit_hz`, `runner_up_hz`, its `margin_hz`, and `votes`.
    """
    seen_hz, prfs_hz = np.ma.filled(np.ma.asarray(doppler_hz, np.float64), np.nan), _numbers(prf_hz)
    if not prfs_hz or seen_hz.shape[-1:] != (len(prfs_hz),):
        raise ValueError(f"doppler_hz has the shape {seen_hz.shape}; its last axis must have the {len(prfs_hz)} PRFs")
    with listening() as messages:
        rows = _native.unfold(prfs_hz, seen_hz.reshape(-1, len(prfs_hz)).tolist(), False, keywords(limits), messages)
    return from_csv([rows]).reshape(seen_hz.shape[:-1])


def unfold_peaks(peaks_hz: Sequence[npt.ArrayLike], prf_hz: npt.ArrayLike, **limits: Unpack[Limits]) -> Table:
    """As `unfold`, for several targets: `peaks_hz` has, for each PRF, all its shifts in any order."""
    with listening() as messages:
        lists = [_numbers(peaks) for peaks in peaks_hz]
        return from_csv([_native.unfold(_numbers(prf_hz), lists, True, keywords(limits), messages)])


def solve_congruences(residues: Sequence[int], moduli: Sequence[int], *, signed: bool = False) -> tuple[int, int]:
    """The Chinese remainder theorem for whole numbers, whose moduli may share factors.

    Returns the least solution that is not negative, or if `signed` the one nearest to zero, and the
    modulus after which it repeats. Raises `ValueError` if the residues contradict each other.

    >>> solve_congruences([2, 3, 6], [9, 10, 11])
    (83, 990)
    """
    periods = [whole("a modulus", modulus, 1) for modulus in moduli]
    if len(residues) != len(periods):
        raise ValueError(f"there are {len(residues)} residues for {len(periods)} moduli; give one for each")
    reduced = [operator.index(residue) % period for residue, period in zip(residues, periods, strict=True)]
    least, nearest, modulus = _native.solve_congruences(reduced, periods)
    return nearest if signed else least, modulus


def _numbers(values: npt.ArrayLike) -> list[float]:
    return [float(value) for value in np.ravel(values)]
