"""Arrays that are not in memory, such as h5py's and Dask's, read a slice at a time."""

import io
import math
from typing import Any

import numpy as np

_SLICE_BYTES = 1 << 23
_HELD_BYTES = 1 << 27


def is_sliced(samples: object) -> bool:
    has_axes = isinstance(getattr(samples, "dtype", None), np.dtype) and bool(getattr(samples, "shape", None))
    return has_axes and hasattr(samples, "__getitem__") and not isinstance(samples, np.ndarray)


class SlicedFile:
    """The file that `numpy.save` would make of the array."""

    def __init__(self, array: Any) -> None:
        if not all(isinstance(length, int | np.integer) for length in array.shape):
            raise ValueError(f"the array's shape {array.shape} is not known; for Dask, call compute_chunk_sizes")
        self._array, self._shape = array, tuple(int(length) for length in array.shape)
        header, dtype = io.BytesIO(), np.lib.format.dtype_to_descr(array.dtype)
        np.lib.format.write_array_header_2_0(header, {"descr": dtype, "fortran_order": False, "shape": self._shape})
        self._header, self._position = header.getvalue(), 0
        steps = [array.dtype.itemsize * math.prod(self._shape[axis:]) for axis in range(len(self._shape) + 1)]
        self._size = len(self._header) + steps[0]
        # Antennas that come first are read in turn, so each needs a slice of its own.
        self._axis = next((axis for axis, step in enumerate(steps[1:]) if step <= _SLICE_BYTES), len(self._shape) - 1)
        self._step = max(1, steps[self._axis + 1])
        slice_bytes = min(_SLICE_BYTES, _HELD_BYTES // max(1, min(1024, 2 * math.prod(self._shape[: self._axis]))))
        self._rows = max(1, slice_bytes // self._step)
        self._held: dict[tuple[int, int], bytes] = {}

    def seek(self, step: int, whence: int) -> int:
        self._position = step + (0, self._position, self._size)[whence]
        return self._position

    def read(self, count: int) -> bytes:
        """Up to the end of a slice."""
        if self._position < len(self._header) or self._position >= self._size:
            data = self._header[self._position :][:count]
        else:
            outer, within = divmod(self._position - len(self._header), self._step * self._shape[self._axis])
            block, start = divmod(within, self._step * self._rows)
            data = self._slice(outer, block)[start : start + count]
        self._position += len(data)
        return data

    def _slice(self, outer: int, block: int) -> bytes:
        if (outer, block) not in self._held:
            while len(self._held) * self._rows * self._step >= _HELD_BYTES:
                del self._held[next(iter(self._held))]
            rows = slice(block * self._rows, (block + 1) * self._rows)
            key = (*map(int, np.unravel_index(outer, self._shape[: self._axis])), rows) if self._axis else rows
            self._held[outer, block] = np.asarray(self._array[key], self._array.dtype).tobytes()
        return self._held[outer, block]
