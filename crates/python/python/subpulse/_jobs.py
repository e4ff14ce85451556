"""Opening samples for the native part, and making results of what it gives."""

import io
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from . import _native
from ._calls import keywords, listening
from ._radar import RadarLike, as_radar
from ._sliced import SlicedFile, is_sliced
from ._tables import Table, from_csv

Samples = str | os.PathLike[str] | npt.ArrayLike
Note = dict[str, Any]
Batch = tuple[str, str, bytes | None]
"""Reports as CSV, those with notes as JSON lines, and at the end of a run its summary."""


def open_job(
    command: str, samples: Samples, radar: RadarLike | None, settings: Mapping[str, object], messages: _native.Messages
) -> _native.Job:
    return _native.Job(command, *located(samples, radar), keywords(settings), messages)


def located(
    samples: Samples, radar: RadarLike | None
) -> tuple[tuple[str, tuple[bytes | None, object] | None], _native.Radar | None]:
    file = None if radar is None else as_radar(radar)._file
    if isinstance(samples, str | bytes | os.PathLike):
        return (os.fsdecode(samples), None), file
    return ("the array", (None, SlicedFile(samples)) if is_sliced(samples) else _as_npy(samples)), file


def _as_npy(samples: npt.ArrayLike) -> tuple[bytes, npt.NDArray[Any]]:
    """The header that `numpy.save` would write, and a view of the items in the order that it states."""
    # What lies under a mask is no sample, and NaN is how a reader is told so.
    is_masked = isinstance(samples, np.ma.MaskedArray) and np.ma.is_masked(samples)
    array = np.atleast_1d(np.ma.filled(np.multiply(samples, np.float32(1)), np.nan) if is_masked else samples)
    fields, header = np.lib.format.header_data_from_array_1_0(array), io.BytesIO()
    np.lib.format.write_array_header_2_0(header, fields)
    return header.getvalue(), array.T if fields["fortran_order"] else array


def notes_of(record: Mapping[str, Any]) -> list[Note]:
    place = {key: record[key] for key in ("dwell", "pulse", "time_s") if key in record}
    return [place | note for note in record.get("notes", ())]


def sum_up(batches: Sequence[Batch]) -> None:
    with listening() as messages:
        _native.summary_warning([summary for *_, summary in batches if summary], messages)


def all_notes(batches: Sequence[Batch]) -> list[Note]:
    notes = [note for _, lines, _ in batches for line in lines.splitlines() for note in notes_of(json.loads(line))]
    # That a target is untracked is known only some dwells later.
    return sorted(notes, key=lambda note: note["time_s"])


def collected(command: str, samples: Samples, radar: RadarLike | None, settings: Mapping[str, object]) -> Batch:
    with listening() as messages:
        stream: _native.Stream = getattr(open_job(command, samples, radar, settings, messages), command)()
        return stream.take(False)


def results(batches: Sequence[Batch], return_notes: bool) -> Table | tuple[Table, list[Note]]:
    """Of the pieces of one run, in order."""
    sum_up(batches)
    table = from_csv(rows for rows, *_ in batches)
    return (table, all_notes(batches)) if return_notes else table
