"""The command's pictures. A radar's blind zones come with its `plan`."""

from typing import Unpack

from ._calls import keywords, listening
from ._jobs import Samples, open_job
from ._picture import Picture
from ._probabilities import Grid, Model
from ._radar import RadarLike, as_radar
from ._settings import DwellSettings, PulseSettings

__all__ = ["ambiguity", "dwell", "probabilities", "pulses", "tracks"]


def dwell(samples: Samples, radar: RadarLike | None = None, **settings: Unpack[DwellSettings]) -> Picture:
    """The dwell with the strongest target, against range and speed. The arguments are those of `process`."""
    with listening() as messages:
        return Picture(open_job("process", samples, radar, settings, messages).draw_dwell())


def pulses(samples: Samples, radar: RadarLike | None = None, **settings: Unpack[PulseSettings]) -> Picture:
    """Single pulses' range profiles and speeds against time. The arguments are those of `pulses`."""
    with listening() as messages:
        return Picture(open_job("pulses", samples, radar, settings, messages).draw_pulses())


def tracks(samples: Samples, radar: RadarLike | None = None, **settings: Unpack[DwellSettings]) -> Picture:
    """The tracks over the echoes' power, and their speed, acceleration and SNR. The arguments are those of `track`."""
    with listening() as messages:
        return Picture(open_job("track", samples, radar, settings, messages).draw_tracks())


def ambiguity(radar: RadarLike, *, max_doppler_hz: float | None = None, waveform: int | None = None) -> Picture:
    """The matched filter's power against delay and Doppler shift, for one waveform or for up to eight."""
    return Picture(
        as_radar(radar)._file.draw_ambiguity(keywords({"max_doppler_hz": max_doppler_hz, "waveform": waveform}))
    )


def probabilities(*, trials: float | None = None, seed: int = 0, rare: bool = False, **model: Unpack[Model]) -> Picture:
    """The results of `theory` against the signal, and with `trials` those of `montecarlo` too.

    Only the signal and `pulses` may be arrays. Each count of pulses gets a curve.
    """
    grid = Grid(model)
    with listening() as messages:
        return Picture(grid.points.draw(None if trials is None else grid.trials(trials, seed, rare), messages))
