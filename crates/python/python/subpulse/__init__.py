"""Range and true speed of very fast targets from pulsed radar samples.

Start from `demo`, `Radar` and `process`. Names carry their SI units. A range rate is positive when receding,
and a Doppler shift when closing.

Bad input raises `ValueError`, or `OSError` where a file cannot be read or written. What the command
would warn of is a `RadarWarning`, and its other remarks go to the logger "subpulse" at level INFO.
"""

from . import dask, plot
from ._calibration import calibrate
from ._calls import RadarWarning
from ._checking import Check, check
from ._cubes import Cube, cube
from ._demo import Demo, demo, scene, scenes
from ._native import VERSION as __version__
from ._picture import Picture
from ._plan import Plan, plan
from ._probabilities import montecarlo, theory
from ._radar import Radar
from ._recordings import Report, iter_dwells, iter_pulses, iter_tracks, process, pulses, track
from ._scenes import simulate, true_targets
from ._unfolding import solve_congruences, unfold, unfold_peaks

__all__ = [
    "Check",
    "Cube",
    "Demo",
    "Picture",
    "Plan",
    "Radar",
    "RadarWarning",
    "Report",
    "__version__",
    "calibrate",
    "check",
    "cube",
    "dask",
    "demo",
    "iter_dwells",
    "iter_pulses",
    "iter_tracks",
    "montecarlo",
    "plan",
    "plot",
    "process",
    "pulses",
    "scene",
    "scenes",
    "simulate",
    "solve_congruences",
    "theory",
    "track",
    "true_targets",
    "unfold",
    "unfold_peaks",
]
