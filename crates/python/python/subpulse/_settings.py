"""The keywords of the functions that read samples. Each is the command's flag of the same name."""

import datetime
from collections.abc import Sequence
from typing import Literal, TypedDict


class Reading(TypedDict, total=False):
    datatype: str | None
    channel: int | Literal["sum", "all", "iq"] | None
    channels: int | None
    iq_order: Literal["iq", "iiqq"] | None
    header_bytes: int | None
    variable: str | None
    start: float | Literal["auto"] | None
    start_time: datetime.datetime | str | None
    swap_iq: bool
    continuous: bool
    transpose: bool
    real: bool
    verify: bool


class PulseSettings(Reading, total=False):
    dwells: int | range | slice | None
    waveforms: Sequence[int] | None
    threads: int | None
    max_speed_mps: float | None
    subpulses: int | None
    false_targets_per_dwell: float | None
    interference: Literal["remove", "keep"] | None


class DwellSettings(PulseSettings, total=False):
    max_acceleration_mps2: float | None
    max_range_m: float | None
    unfold: bool | None
    clutter: Literal["none", "notch", "adaptive"] | None
    method: Literal["joint", "classic", "exhaustive"] | None
