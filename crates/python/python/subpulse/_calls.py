"""What every call into the native part needs: its keywords as text, and its messages passed on."""

import contextlib
import datetime
import inspect
import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from . import _native

Message = tuple[bool, str]
"""Whether it is a warning, and its text."""


class RadarWarning(UserWarning):
    """Results may be missing or misread: a dwell was skipped, speeds are folded, or the like."""


def tell(messages: Iterable[Message]) -> None:
    for is_warning, text in messages:
        if is_warning:
            warnings.warn(text, RadarWarning, stacklevel=_callers_level())
        else:
            logging.getLogger("subpulse").info("%s", text)


def _callers_level() -> int:
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("subpulse", "contextlib"):
        level, frame = level + 1, frame.f_back
    return level


@contextlib.contextmanager
def listening() -> Iterator[_native.Messages]:
    """Passes messages on at the end, also when the call fails: they may say why."""
    messages = _native.Messages()
    try:
        yield messages
    finally:
        tell(messages.take())


def keywords(given: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each value as it would be typed after its flag. `None` stands for the default."""
    return [(name, _typed(name, value)) for name, value in given.items() if not _is_absent(value)]


def _is_absent(value: object) -> bool:
    return value is None or isinstance(value, list | tuple) and not value


def _typed(name: str, value: object) -> str:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "M":
        value = value.tolist()
    if name == "dwells" and isinstance(value, range | slice):
        if value.step not in (None, 1):
            raise ValueError(f"dwells has the step {value.step}, but must be a run of dwells")
        return f"{value.start or 0}..{'' if value.stop is None else value.stop}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, list | tuple | range):
        return ",".join(_typed(name, item) for item in value)
    return str(value)


def whole(name: str, value: float, least: int = 0, bits: int = 64) -> int:
    """A count, which may be written as a float such as 1e6."""
    if not least <= value < 2**bits or value != int(value):
        raise ValueError(f"{name} is {value}, but must be a whole number from {least} to {2**bits - 1}")
    return int(value)
