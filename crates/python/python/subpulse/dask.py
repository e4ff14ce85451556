"""The same work on a Dask cluster, with exactly the single run's results.

Each call runs on whatever client is active, or else on Dask's own threads. A task carries a path and a
span of dwells, so the workers need this package and the same files. It needs the extra `subpulse[dask]`.
"""

import importlib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _native
from ._calls import Message, tell, whole
from ._jobs import Batch, Note, all_notes, open_job, results, sum_up
from ._probabilities import Grid, Model
from ._radar import Radar, RadarLike, as_radar
from ._settings import DwellSettings, PulseSettings
from ._tables import Table, from_csv

__all__ = ["montecarlo", "process", "pulses", "track"]

_Path = str | os.PathLike[str]
_Result = Table | tuple[Table, list[Note]]

# A few seconds of work: far more than a task's overhead, and little to lose with a worker.
_PIECE_SAMPLES = 1 << 27
_FEWEST_PIECES = 32


class _Piece(NamedTuple):
    """Some dwells of a recording."""

    command: str
    path: str
    radar: Radar | None
    settings: Mapping[str, object]

    def within(self, start: int, stop: int) -> "_Piece":
        return self._replace(settings={**self.settings, "dwells": range(start, stop)})

    def open(self, messages: _native.Messages | None = None) -> _native.Job:
        return open_job(self.command, self.path, self.radar, self.settings, messages or _native.Messages())

    def edges(self, piece_dwells: int | None) -> list[int]:
        first, count, end, samples, pauses = self.open().extent()
        if count is None:
            raise ValueError(f"{self.path} is a pipe, which cannot be cut into pieces")
        bounds = [first, *(min(max(dwell, first), first + count) for pause in pauses for dwell in pause), first + count]
        spans = list(zip(bounds[::2], bounds[1::2], strict=True))
        held = sum(stop - start for start, stop in spans)
        step = piece_dwells or max(1, min(_PIECE_SAMPLES // samples, -(-held // _FEWEST_PIECES)))
        starts = {first, *(dwell for span in spans for dwell in range(*span, step))}
        # The last piece runs on, since a clock's error or a partial dwell can add to the count.
        return [*sorted(starts), end]

    def run(self) -> tuple[Batch, list[Message]]:
        messages = _native.Messages()
        stream: _native.Stream = getattr(self.open(messages), self.command)()
        return stream.take(False), messages.take()

    def sight(self) -> tuple[list[bytes], Batch, list[Message]]:
        messages = _native.Messages()
        return *self.open(messages).sight(), messages.take()

    def track(self, sighted: list[bytes]) -> Batch:
        return self.open().track_sighted(sighted).take(False)


def _compute(groups: Iterable[Iterable[Callable[[], Any]]]) -> list[list[Any]]:
    """Runs all tasks at once, and gives their results in the same groups."""
    try:
        dask = importlib.import_module("dask")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("subpulse.dask needs Dask: pip install 'dask[distributed]'") from error
    tasks = [[dask.delayed(task, pure=False)() for task in group] for group in groups]
    return list(dask.compute(*tasks))


def _task(work: Callable[..., Any], *arguments: object) -> Callable[[], Any]:
    # Closed over, since Dask would search the arguments for tasks of its own.
    def subpulse() -> Any:
        return work(*arguments)

    return subpulse


def _wholes(
    command: str, recordings: _Path | Sequence[_Path], radar: RadarLike | None, settings: Mapping[str, object]
) -> list[_Piece]:
    paths = [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    if isinstance(paths, np.ndarray) and paths.dtype.kind not in "UO":
        raise ValueError("workers read their samples from files; save the array, and give its path")
    described = None if radar is None else as_radar(radar)
    return [_Piece(command, os.path.abspath(path), described, {"threads": 1, **settings}) for path in paths]


def _edges(wholes: list[_Piece], piece_dwells: int | None) -> list[list[int]]:
    step = None if piece_dwells is None else whole("piece_dwells", piece_dwells, 1)
    return _compute([[_task(one.edges, step) for one in wholes]])[0]


def _in_pieces(work: Callable[[_Piece], Any], wholes: list[_Piece], edges: list[list[int]]) -> list[list[Any]]:
    """The outcomes of each recording's pieces, which end in their messages. Each of those is told once."""
    spans = zip(wholes, map(itertools.pairwise, edges), strict=True)
    done = _compute([[_task(work, one.within(*span)) for span in each] for one, each in spans])
    tell(dict.fromkeys(message for pieces in done for *_, messages in pieces for message in messages))
    return done


def _as_given(recordings: object, each: list[_Result]) -> Any:
    return each[0] if isinstance(recordings, str | os.PathLike) else each


def _run(
    command: str,
    recordings: _Path | Sequence[_Path],
    radar: RadarLike | None,
    piece_dwells: int | None,
    return_notes: bool,
    settings: Mapping[str, object],
) -> Any:
    wholes = _wholes(command, recordings, radar, settings)
    done = _in_pieces(_Piece.run, wholes, _edges(wholes, piece_dwells))
    return _as_given(recordings, [results([batch for batch, _ in pieces], return_notes) for pieces in done])


def process(
    recordings: _Path | Sequence[_Path],
    radar: RadarLike | None = None,
    *,
    piece_dwells: int | None = None,
    return_notes: bool = False,
    **settings: Unpack[DwellSettings],
) -> Any:
    """`subpulse.process` for one path, or a list of its results for a list of paths.

    Each task takes `piece_dwells` dwells, by default up to 2**27 samples, on `threads` threads, by default one.
    """
    return _run("process", recordings, radar, piece_dwells, return_notes, settings)


def pulses(
    recordings: _Path | Sequence[_Path],
    radar: RadarLike | None = None,
    *,
    piece_dwells: int | None = None,
    return_notes: bool = False,
    **settings: Unpack[PulseSettings],
) -> Any:
    """`subpulse.pulses`, in pieces as `process` takes them."""
    return _run("pulses", recordings, radar, piece_dwells, return_notes, settings)


def track(
    recordings: _Path | Sequence[_Path],
    radar: RadarLike | None = None,
    *,
    piece_dwells: int | None = None,
    return_notes: bool = False,
    **settings: Unpack[DwellSettings],
) -> Any:
    """`subpulse.track`, in pieces as `process` takes them.

    The pieces are searched first. One task for each recording then joins what they found into tracks.
    """
    wholes = _wholes("track", recordings, radar, settings)
    searched = _in_pieces(_Piece.sight, wholes, _edges(wholes, piece_dwells))
    sighted = [[seen for found, *_ in pieces for seen in found] for pieces in searched]
    [joined] = _compute([[_task(one.track, seen) for one, seen in zip(wholes, sighted, strict=True)]])
    each: list[_Result] = []
    for pieces, last in zip(searched, joined, strict=True):
        batches = [*(batch for _, batch, _ in pieces), last]
        sum_up(batches)
        points = from_csv([last[0]])
        each.append((points, all_notes(batches)) if return_notes else points)
    return _as_given(recordings, each)


def montecarlo(
    *,
    trials: float | None = None,
    seed: int = 0,
    rare: bool = False,
    shards: int = _FEWEST_PIECES,
    **model: Unpack[Model],
) -> Table:
    """`subpulse.montecarlo` in so many tasks, whose exact sums are merged. Shards cannot stop early at a precision."""
    grid, count = Grid(model), whole("shards", shards, 1, bits=32)

    def run_shard(index: int) -> list[str]:
        return Grid({"threads": 1, **model}).trials(trials, seed, rare).run_shard(index, count)

    whole_run = grid.trials(trials, seed, rare)
    [sums] = _compute([[_task(run_shard, index) for index in range(count)]])
    return grid.table(whole_run.merge([list(of_point) for of_point in zip(*sums, strict=True)]))
