"""The paper's Doppler cubes."""

import dataclasses
import io
from typing import Unpack

import numpy as np
import numpy.typing as npt

from ._calls import listening, whole
from ._jobs import Samples, open_job
from ._radar import RadarLike
from ._settings import Reading


@dataclasses.dataclass(frozen=True, eq=False)
class Cube:
    """One burst, compressed in subpulses and transformed across them and across its pulses."""

    cells: npt.NDArray[np.complex64] = dataclasses.field(repr=False)
    """Indexed [subpulse bin, pulse bin, range]."""
    prf_hz: float
    subpulse_doppler_hz: npt.NDArray[np.float64] = dataclasses.field(repr=False)
    """The first axis: coarse, but not folded by the PRF."""
    subpulse_range_rate_mps: npt.NDArray[np.float64] = dataclasses.field(repr=False)
    doppler_hz: npt.NDArray[np.float64] = dataclasses.field(repr=False)
    """The second axis: fine, and folded by the PRF."""
    range_rate_mps: npt.NDArray[np.float64] = dataclasses.field(repr=False)
    range_m: npt.NDArray[np.float64] = dataclasses.field(repr=False)
    """The third axis."""


def cube(samples: Samples, radar: RadarLike | None = None, *, dwell: int = 0, **reading: Unpack[Reading]) -> list[Cube]:
    """The Doppler cube of each burst of one dwell, with its axes.

    The other arguments and the errors are those of `process`. Bad samples are taken as zero, with a warning.
    """
    with listening() as messages:
        archive = open_job("cube", samples, radar, {**reading, "dwells": whole("dwell", dwell)}, messages).cubes()
    with np.load(io.BytesIO(archive)) as arrays:
        shared = {name: arrays[name] for name in ("range_m", "subpulse_doppler_hz", "subpulse_range_rate_mps")}
        return [
            Cube(
                cells=arrays[f"cube_{burst}"],
                prf_hz=float(prf_hz),
                doppler_hz=arrays[f"doppler_hz_{burst}"],
                range_rate_mps=arrays[f"range_rate_mps_{burst}"],
                **shared,
            )
            for burst, prf_hz in enumerate(arrays["prf_hz"])
        ]
