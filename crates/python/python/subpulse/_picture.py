"""A picture that shows in a notebook."""

import os
import struct

from . import _native


class Picture:
    """One of the command's pictures. A notebook shows it; the functions of `subpulse.plot` make it."""

    def __init__(self, figure: _native.Figure) -> None:
        self._figure = figure

    def png(self) -> bytes:
        """The bytes of a PNG file, with two pixels a point."""
        return self._figure.render(False)

    def svg(self) -> str:
        """The text of an SVG file that needs no other."""
        return self._figure.render(True).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .png or .svg file, whole or not at all."""
        self._figure.save(path)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = self.png()
        width, height = struct.unpack_from(">II", image, 16)
        return image, {"width": width // 2, "height": height // 2}
