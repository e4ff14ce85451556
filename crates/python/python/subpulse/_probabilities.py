"""The paper's probabilities: exact, and by trials."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

import numpy as np
import numpy.typing as npt

from . import _native
from ._calls import keywords, listening, whole
from ._tables import Table, from_csv


class Model(TypedDict, total=False):
    pulses: npt.ArrayLike
    bursts: Sequence[int]
    required: npt.ArrayLike
    subpulses: Required[npt.ArrayLike]
    lambda1: Required[npt.ArrayLike]
    lambda2: Required[npt.ArrayLike]
    m: npt.ArrayLike
    snr_db: npt.ArrayLike
    pd: npt.ArrayLike
    swerling: npt.ArrayLike
    noise: Literal["paper", "equal"]
    threads: int | None


class Grid:
    """A model's parameters, broadcast against each other."""

    def __init__(self, model: Mapping[str, Any]) -> None:
        given = {name: value for name, value in model.items() if value is not None}
        for name in given.keys() - Model.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        for name in sorted(Model.__required_keys__ - given.keys()):
            raise TypeError(f"missing keyword argument {name!r}")
        signal, self._has_one_burst = (
            _one_of(given, "m", "snr_db", "pd"),
            _one_of(given, "pulses", "bursts") == "pulses",
        )
        bursts = [whole("bursts", pulses) for pulses in given.get("bursts", ())]
        names = ("pulses", "required", "subpulses", "lambda1", "lambda2", "swerling", signal)
        arrays = np.broadcast_arrays(*(np.asarray(given.get(name, 0), np.float64) for name in names))
        if arrays[0].size == 0:
            raise ValueError("there is no point to work out: an array is empty")
        parameters = [
            (
                [whole("pulses", pulses)] if self._has_one_burst else bursts,
                whole("required", required) if "required" in given else None,
                whole("subpulses", subpulses),
                lambda1,
                lambda2,
                whole("swerling", swerling, bits=8),
                level,
            )
            for pulses, required, subpulses, lambda1, lambda2, swerling, level in zip(
                *(array.ravel().tolist() for array in arrays), strict=True
            )
        ]
        self._shape = arrays[0].shape
        self.points = _native.Points(
            parameters, signal, given.get("noise", "paper"), keywords({"threads": given.get("threads")})
        )

    def trials(
        self,
        trials: float | None,
        seed: int,
        rare: bool,
        precision: float | None = None,
        precision_of: Sequence[str] = (),
    ) -> _native.Trials:
        count = None if trials is None else whole("trials", trials, 1)
        events = [precision_of] if isinstance(precision_of, str) else list(precision_of)
        return _native.Trials(self.points, count, whole("seed", seed), rare, precision, events)

    def table(self, rows: str) -> Table:
        return from_csv([rows], ["pulses"] if self._has_one_burst else []).reshape(self._shape)


def _one_of(given: Mapping[str, object], *names: str) -> str:
    present = [name for name in names if name in given]
    if len(present) != 1:
        raise ValueError(f"give exactly one of {', '.join(names)}")
    return present[0]


def theory(**model: Unpack[Model]) -> Table:
    """The exact probabilities of picking the right Doppler bin. The numbers broadcast like NumPy's.

    Parameters
    ----------
    pulses, or bursts
        The pulses of one burst, 1 to 4096; or those of each burst of a dwell.
    required
        How many of the bursts must have an event. Default: all.
    subpulses
        In a pulse, 1 to 64.
    lambda1, lambda2
        The weight of the common component in the pulse branch and in the subpulse branch, up to 1.
    m, snr_db, or pd
        The signal: its power, 0 to 1e4; the pulse branch's SNR in dB; or the probability that it is to reach.
    swerling, noise
        How the target fluctuates between bursts (0, 1 or 3), and the noise in its cell: "paper" or "equal".

    Returns
    -------
    A structured array of the broadcast shape, with the parameters and `pd` (both branches are right),
    `pmd` (not both), `pfa` (both are wrong), and `pd_pp` and `pfa_pp` for pulse processing alone.

    Raises `ValueError` for a parameter outside its range.
    """
    grid = Grid(model)
    return grid.table(grid.points.exact())


def montecarlo(
    *,
    trials: float | None = None,
    seed: int = 0,
    rare: bool = False,
    precision: float | None = None,
    precision_of: Sequence[str] = (),
    **model: Unpack[Model],
) -> Table:
    """Estimates the probabilities of `theory`, for the same model, by seeded trials.

    `trials` is 1e6 a point by default. `rare` turns on importance sampling, which reaches far under
    1 / trials. With `precision`, such as 0.05, a point stops once the intervals of `precision_of` (all
    results, by default) are within that share of their estimates, or after `trials` (1e9).

    Each result has three columns, such as `pd_estimate`, and `pd_low` and `pd_high` for its 95% interval.
    """
    grid = Grid(model)
    with listening() as messages:
        return grid.table(grid.trials(trials, seed, rare, precision, precision_of).run(messages))
