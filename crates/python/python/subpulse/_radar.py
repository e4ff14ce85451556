"""The description of a radar."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from . import _native


class Radar:
    """A radar and its settings, and for a scene its targets too. It cannot be changed, and it pickles.

    The keywords are the keys of a radar file, in SI units. A table is a dictionary, and a repeated
    table a list of them. A waveform may also be an array of its samples.

    >>> Radar(
    ...     carrier_hz=6e9, sample_rate_hz=4e6,
    ...     waveform={"kind": "lfm", "bandwidth_hz": 2e6, "width_s": 25e-6},
    ...     gate={"samples": 512, "delay_s": 30e-6},
    ...     burst=[{"prf_hz": 700, "pulses": 7}, {"prf_hz": 1100, "pulses": 11}],
    ...     processing={"max_speed_mps": 90},
    ... )
    <Radar: 6 GHz, 4 MS/s; 25 µs pulses, 7 at 700 Hz and 11 at 1100 Hz; rows of 512 samples>

    Raises `ValueError` for a key that is unknown, missing or out of range.
    """

    __slots__ = ("_file",)

    def __init__(self, **keys: Any) -> None:
        if "waveform" in keys:
            keys["waveform"] = _described(keys["waveform"])
        lines = (f"{json.dumps(key)} = {_toml(value)}\n" for key, value in keys.items() if value is not None)
        self._file = _native.Radar("".join(lines))

    @classmethod
    def _of(cls, file: _native.Radar) -> Self:
        radar = object.__new__(cls)
        radar._file = file
        return radar

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a radar file or a scene file, and the waveform files that it names."""
        return cls._of(_native.Radar.read(path))

    @classmethod
    def from_string(cls, text: str) -> Self:
        """Reads the text of a radar file, which can name no other file."""
        return cls._of(_native.Radar(text))

    def to_toml(self) -> str:
        """The text of a radar file that stands alone, and reads back to the same values."""
        return self._file.to_toml()

    def to_dict(self) -> dict[str, Any]:
        """The keywords that make the same radar."""
        return tomllib.loads(self.to_toml())

    def replace(self, **keys: Any) -> Self:
        """A copy with these keys or whole tables replaced. `None` takes one out."""
        return type(self)(**(self.to_dict() | keys))

    @property
    def carrier_hz(self) -> float:
        """The transmitted frequency."""
        return self._file.carrier_hz()

    @property
    def sample_rate_hz(self) -> float:
        """Complex samples a second."""
        return self._file.sample_rate_hz()

    @property
    def prf_hz(self) -> npt.NDArray[np.float64]:
        """The pulse rate of each burst; its mean, where the intervals take turns."""
        return np.array([prf_hz for prf_hz, _ in self._file.bursts()])

    @property
    def channels(self) -> int:
        """How many antennas it records."""
        return self._file.channels()

    @property
    def dwell_s(self) -> float:
        """How long all bursts take together."""
        return self._file.dwell_s()

    @property
    def dwell_shape(self) -> tuple[int, int]:
        """The pulses of a dwell, and the samples that are stored for each."""
        return self._file.shape()[:2]

    @property
    def pulse_time_s(self) -> npt.NDArray[np.float64]:
        """When each pulse of a dwell leaves, from the first."""
        return np.array(self._file.pulse_time_s())

    def __reduce__(self) -> tuple[Callable[[str], Self], tuple[str]]:
        return self.from_string, (self.to_toml(),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Radar) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def __repr__(self) -> str:
        widths_s = self._file.widths_s()
        kinds = f" of {len(widths_s)} waveforms" if len(widths_s) > 1 else ""
        *others, last = (f"{pulses} at {prf_hz:g} Hz" for prf_hz, pulses in self._file.bursts())
        bursts = f"{', '.join(others)} and {last}" if others else last
        return (
            f"<Radar: {_prefixed(self.carrier_hz)}Hz, {_prefixed(self.sample_rate_hz)}S/s; "
            f"{_prefixed(max(widths_s))}s pulses{kinds}, {bursts}; rows of {self.dwell_shape[1]} samples>"
        )


RadarLike = Radar | str | os.PathLike[str]


def as_radar(radar: RadarLike) -> Radar:
    return radar if isinstance(radar, Radar) else Radar.from_file(radar)


def _prefixed(value: float) -> str:
    prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ")]
    size, prefix = next((pair for pair in prefixes if value >= pair[0]), (1e-9, "n"))
    return f"{value / size:g} {prefix}"


def _described(waveform: object) -> object:
    if isinstance(waveform, np.ndarray):
        return {"kind": "samples", "i": waveform.real, "q": waveform.imag}
    return [_described(one) for one in waveform] if isinstance(waveform, list | tuple) else waveform


def _toml(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = (f"{_toml(key)} = {_toml(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_toml, value)) + "]"
    raise ValueError(f"a radar cannot be described by {value!r}; use real numbers, text, lists and dictionaries")
