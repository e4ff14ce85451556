"""Simulated samples, and their right answers."""

import numpy as np
import numpy.typing as npt

from ._calls import keywords, listening, whole
from ._radar import RadarLike, as_radar
from ._tables import Table, from_csv


def simulate(
    scene: RadarLike, *, dwells: int = 1, seed: int = 0, threads: int | None = None
) -> npt.NDArray[np.complex64]:
    """The samples of a scene: a radar with `target` tables, as a `Radar` or the path of its file.

    The shape is (dwells, pulses, gate), or flat for a radar that has no gate. An array adds a last axis of
    channels. The noise has power 1 unless the scene says otherwise. The same seed gives the samples of `subpulse simulate`.

    Raises `ValueError` if they would not fit in memory.
    """
    file = as_radar(scene)._file
    with listening() as messages:
        made = file.simulate(whole("seed", seed), whole("dwells", dwells, 1), keywords({"threads": threads}), messages)
    samples, (pulses, gate, is_continuous) = np.frombuffer(made, np.complex64), file.shape()
    shape = (-1,) if is_continuous else (-1, pulses, gate)
    return samples.reshape(shape if file.channels() == 1 else (*shape, file.channels()))


def true_targets(scene: RadarLike, *, dwells: int = 1) -> Table:
    """A scene's targets at the first pulse of each dwell, in the columns that `process` has for them."""
    return from_csv([as_radar(scene)._file.true_targets(whole("dwells", dwells, 1))])
