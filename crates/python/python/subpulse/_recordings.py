"""Targets, echoes and tracks of a recording or an array."""

import dataclasses
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Unpack, overload

from . import _native
from ._calls import listening, tell
from ._jobs import Note, Samples, collected, notes_of, open_job, results, sum_up
from ._radar import RadarLike
from ._settings import DwellSettings, PulseSettings
from ._tables import Table, from_csv


@overload
def process(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    return_notes: Literal[False] = False,
    **settings: Unpack[DwellSettings],
) -> Table: ...
@overload
def process(
    samples: Samples, radar: RadarLike | None = None, *, return_notes: Literal[True], **settings: Unpack[DwellSettings]
) -> tuple[Table, list[Note]]: ...
def process(
    samples: Samples, radar: RadarLike | None = None, *, return_notes: bool = False, **settings: Unpack[DwellSettings]
) -> Table | tuple[Table, list[Note]]:
    """Finds the targets of each dwell, with their range and true speed.

    Parameters
    ----------
    samples
        The path of a recording in any format that the command reads, or an array of shape
        (dwells, pulses, gate), (pulses, gate), (gate, pulses) or flat, with several channels along a first or
        last axis. An array may have any numeric type, order and strides.
        It is read in place, so do not change it meanwhile. One of h5py, Dask or the like is read in slices.
    radar
        A `Radar`, or the path of a radar file. A recording from `subpulse simulate` needs none.
    return_notes
        Also return what else the samples held: a dictionary for each note, with its `dwell`,
        `time_s` and `kind`, and numbers that say where and how much.
    dwells, waveforms, threads
        Only this dwell, range or slice of them; only the pulses that carry these waveforms; and the
        worker threads, by default one a core. Results do not depend on the threads.
    max_speed_mps, max_acceleration_mps2, max_range_m, false_targets_per_dwell, subpulses, unfold, clutter, interference, method
        Override the radar's `processing` table.
    variable, channel, channels, datatype, iq_order, header_bytes, swap_iq, transpose, real, continuous, verify
        How to read what the recording leaves unclear, as `subpulse process --help` explains.
    start, start_time
        The sample at which the first pulse starts, or "auto" to follow the transmit leakage; and
        its UTC.

    Returns
    -------
    A structured array with a row for each target, and the columns of the command's CSV: `dwell`,
    `range_m` and `range_rate_mps` at the dwell's first pulse, their standard errors, `snr_db` of one
    burst, `ambiguous` and more. A number that was not measured is NaN. `pandas.DataFrame` takes it as it is.

    Raises
    ------
    ValueError
        If the samples do not fit the radar, or the radar does not allow the settings.
    OSError
        If a file cannot be read.
    """
    return results([collected("process", samples, radar, settings)], return_notes)


@overload
def pulses(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    return_notes: Literal[False] = False,
    **settings: Unpack[PulseSettings],
) -> Table: ...
@overload
def pulses(
    samples: Samples, radar: RadarLike | None = None, *, return_notes: Literal[True], **settings: Unpack[PulseSettings]
) -> tuple[Table, list[Note]]: ...
def pulses(
    samples: Samples, radar: RadarLike | None = None, *, return_notes: bool = False, **settings: Unpack[PulseSettings]
) -> Table | tuple[Table, list[Note]]:
    """Measures range and speed within each single pulse, as meteor radars do.

    The arguments and errors are those of `process`, without the settings that need whole bursts. Each
    row is an echo: `pulse`, `time_s`, `range_m`, `range_rate_mps` (NaN for a sweep), `snr_db` of the
    one pulse, and more.
    """
    return results([collected("pulses", samples, radar, settings)], return_notes)


@overload
def track(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    return_notes: Literal[False] = False,
    report: str | os.PathLike[str] | None = None,
    **settings: Unpack[DwellSettings],
) -> Table: ...
@overload
def track(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    return_notes: Literal[True],
    report: str | os.PathLike[str] | None = None,
    **settings: Unpack[DwellSettings],
) -> tuple[Table, list[Note]]: ...
def track(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    return_notes: bool = False,
    report: str | os.PathLike[str] | None = None,
    **settings: Unpack[DwellSettings],
) -> Table | tuple[Table, list[Note]]:
    """Joins the dwells' targets into tracks, and fits a smooth motion to each.

    The arguments and errors are those of `process`. Each row is a point of the track that its `track`
    column numbers: the fitted `range_m`, `range_rate_mps` and `acceleration_mps2` at `time_s` from the
    recording's first pulse, their standard errors, and `snr_db` of one pulse. `report` names an HTML
    page to write, with counts, a table, and each track's echo and curves.
    """
    if report is None:
        return results([collected("track", samples, radar, settings)], return_notes)
    with listening() as messages:
        batch = open_job("track", samples, radar, settings, messages).track_reported(os.fsdecode(report))
    return results([batch], return_notes)


@dataclasses.dataclass(frozen=True, eq=False)
class Report:
    """What one dwell, or one pulse, held."""

    index: int
    """Its number in the recording, from 0."""
    time_s: float
    """From the recording's first pulse."""
    targets: Table
    """Its rows of `process` or `pulses`, strongest first."""
    notes: list[Note]
    """What else it held."""
    spoiled: bool
    """Whether it was skipped, because samples were lost or not finite."""
    blind: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Where no target could have been found: `min_range_m`, `max_range_m`, and intervals of `range_rates_mps`."""


def iter_dwells(
    samples: Samples, radar: RadarLike | None = None, **settings: Unpack[DwellSettings]
) -> Iterator[Report]:
    """As `process`, but gives each dwell as it is done, in constant memory. Leaving the loop stops the work."""
    return (_report("dwell", rows, line) for rows, line in _each("process", samples, radar, settings))


def iter_pulses(
    samples: Samples, radar: RadarLike | None = None, **settings: Unpack[PulseSettings]
) -> Iterator[Report]:
    """As `pulses`, but gives each pulse as it is done, in constant memory."""
    return (_report("pulse", rows, line) for rows, line in _each("pulses", samples, radar, settings))


def iter_tracks(samples: Samples, radar: RadarLike | None = None, **settings: Unpack[DwellSettings]) -> Iterator[Table]:
    """As `track`, but gives each track's points as it ends, in constant memory."""
    return (rows for rows, _ in _each("track", samples, radar, settings))


def _report(unit: str, rows: Table, line: str) -> Report:
    record = json.loads(line)
    is_spoiled, blind = record.get("spoiled", False), record.get("blind", [])
    return Report(record[unit], record["time_s"], rows, notes_of(record), is_spoiled, blind)


def _each(
    command: str, samples: Samples, radar: RadarLike | None, settings: Mapping[str, object]
) -> Iterator[tuple[Table, str]]:
    # Opened here, so that bad input fails at the call and not in the loop.
    with listening() as messages:
        stream: _native.Stream = getattr(open_job(command, samples, radar, settings, messages), command)()

    def reports() -> Iterator[tuple[Table, str]]:
        while True:
            try:
                rows, lines, summary = batch = stream.take(True)
            finally:
                tell(messages.take())
            if summary is not None:
                return sum_up([batch])
            yield from_csv([rows]), lines

    return reports()
