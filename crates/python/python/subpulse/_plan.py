"""Explaining and designing radars."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack

from . import _native
from ._calls import keywords, listening
from ._picture import Picture
from ._radar import Radar, RadarLike, as_radar


class Goal(TypedDict, total=False):
    max_speed_mps: float | None
    max_range_m: float | None
    carrier_hz: float | None
    min_range_m: float | None
    range_resolution_m: float | None
    waveform: Literal["code", "lfm"] | None
    propagation_speed_mps: float | None
    max_prf_hz: float | None
    bursts: int | None
    pulses: int | None
    pd: float | None
    swerling: int | None
    speed_mps: Sequence[float] | None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What a radar can measure. It prints as the command's table, and `plan[name]` is one figure."""

    radar: Radar
    """The radar that was explained or designed."""
    figures: dict[str, Any]
    """Such as `range_resolution_m`, `unambiguous_speed_mps` and `required_snr_db`."""
    blind_zones: Picture
    """The ranges and speeds at which its bursts are eclipsed or blind."""
    _table: str

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def __repr__(self) -> str:
        return self._table


def plan(radar: RadarLike | None = None, **goal: Unpack[Goal]) -> Plan:
    """Explains a radar or, given `max_speed_mps` and `max_range_m`, designs one that reaches both.

    A design keeps the carrier and pulse of `radar`; without one it needs `carrier_hz`. The other
    keywords are the flags of `subpulse plan`, in SI units. `required_snr_db` is that of one burst, for
    the probability `pd` (0.9) and the Swerling case (0).

    Raises `ValueError` if no radar meets the goal.
    """
    with listening() as messages:
        file = None if radar is None else as_radar(radar)._file
        planned, figures, table, zones = _native.plan(file, keywords(goal), messages)
    return Plan(Radar._of(planned), json.loads(figures), Picture(zones), table)
