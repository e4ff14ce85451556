"""An array's phases and gains."""

from typing import Unpack

from ._calls import keywords, listening
from ._jobs import Samples, open_job
from ._radar import RadarLike
from ._settings import DwellSettings


def calibrate(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    azimuth_deg: float,
    elevation_deg: float,
    range_m: float | None = None,
    **settings: Unpack[DwellSettings],
) -> dict[str, list[float]]:
    """Measures each channel's phase and gain on the strongest echo, or that at `range_m`, whose direction is known.

    The result has `phases_deg` and `gains_db`, ready for the radar's `array` table. The other arguments
    and the errors are those of `process`. It also raises `ValueError` if there is no such echo.
    """
    source = keywords({"azimuth_deg": azimuth_deg, "elevation_deg": elevation_deg, "range_m": range_m})
    with listening() as messages:
        phases_deg, gains_db = open_job("calibrate", samples, radar, settings, messages).calibrate(source)
    return {"phases_deg": phases_deg, "gains_db": gains_db}
