"""The command's CSV as a structured array."""

import csv
import io
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import numpy.typing as npt

Table = npt.NDArray[np.void]

_COUNTS = {"dwell", "pulse", "track", "format_version", "required", "subpulses", "swerling", "trials", "votes"}
_FLAGS = {"ambiguous", "direction_ambiguous", "folded", "coherent", "rare"}
_TEXTS = {"bursts", "notes", "reasons", "utc", "pulses", "noise"}


def from_csv(pieces: Iterable[str], counts: Collection[str] = ()) -> Table:
    """Joins CSV texts that have the same header. `counts` are lists of one number, to be taken as that."""
    names: list[str] = []
    rows: list[list[str]] = []
    for piece in pieces:
        names, *more = csv.reader(io.StringIO(piece))
        rows += more
    cells = zip(*rows, strict=True) if rows else [()] * len(names)
    columns = [_column(name, column, name in counts) for name, column in zip(names, cells, strict=True)]
    table = np.empty(len(rows), [(name, column.dtype) for name, column in zip(names, columns, strict=True)])
    for name, column in zip(names, columns, strict=True):
        table[name] = column
    return table


def _column(name: str, cells: tuple[str, ...], is_count: bool) -> npt.NDArray[Any]:
    if is_count or name in _COUNTS or name == "seed":
        return np.array([int(cell.strip("[]")) for cell in cells], np.uint64 if name == "seed" else np.int64)
    if name in _FLAGS:
        return np.array([cell == "true" for cell in cells], np.bool_)
    if name in _TEXTS:
        return np.array(cells, np.str_)
    return np.array([float(cell or "nan") for cell in cells], np.float64)
