"""The built-in scenes."""

import dataclasses

from . import _native
from ._calls import listening, whole
from ._picture import Picture
from ._radar import Radar
from ._tables import Table, from_csv


def scenes() -> dict[str, str]:
    """The name of each built-in scene, and what it holds."""
    return dict(_native.scenes())


def scene(name: str = _native.DEFAULT_SCENE) -> Radar:
    """A built-in scene: a radar with its targets, for `simulate` and `process`.

    Raises `ValueError` for a name that is not one of `scenes()`.
    """
    return Radar._of(_native.Radar.built_in(name))


@dataclasses.dataclass(frozen=True, eq=False)
class Demo:
    """What the receiver made of one dwell of a built-in scene."""

    radar: Radar
    """The scene, whose `to_toml` gives a radar file to start from."""
    targets: Table
    """A row for each target or report, with `range_m` beside `true_range_m`, and so on."""
    picture: Picture
    """The dwell against range and speed."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.picture._repr_png_()


def demo(name: str = _native.DEFAULT_SCENE, *, seed: int = 0) -> Demo:
    """Simulates a built-in scene, finds its targets and draws them. No file is read or written.

    Raises `ValueError` for a name that is not one of `scenes()`.
    """
    with listening() as messages:
        rows, figure = _native.demo(name, whole("seed", seed), messages)
    return Demo(scene(name), from_csv([rows]), Picture(figure))
