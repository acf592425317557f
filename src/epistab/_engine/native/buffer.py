"""The one way for an array to enter compiled code, which checks no bounds itself."""

from __future__ import annotations

import copy
import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


class Buffer:
    """An array that is just what compiled code takes it for, or else a BufferError.

    Pass it where a compiled function takes a pointer. It keeps the array alive, and with it
    whatever the array `points_to`.
    """

    def __init__(
        self,
        array: np.ndarray,
        dtype: DTypeLike,
        shape: tuple[int, ...],
        *,
        written: bool = False,
        points_to: Sequence[Buffer] = (),
    ) -> None:
        if found := _mismatch(array, np.dtype(dtype), shape, written):
            wanted = f"{'a writable' if written else 'an'} array of {np.dtype(dtype)}"
            raise BufferError(f"compiled code needs {wanted} with shape {shape}, not {found}")
        self.array, self._points_to = array, tuple(points_to)
        self.address = _address(array)

    @staticmethod
    def of(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...]) -> Buffer:
        """For values that are only read. They are copied if scattered, but never converted."""
        return Buffer(np.require(values, requirements=["C", "A"]), dtype, shape)

    @staticmethod
    def empty(shape: tuple[int, ...]) -> Buffer:
        """Doubles for compiled code to fill."""
        return Buffer(np.empty(shape), float, shape, written=True)

    @staticmethod
    def of_addresses(buffers: Sequence[Buffer]) -> Buffer:
        addresses = np.array([buffer.address for buffer in buffers], dtype=np.int64)
        return Buffer(addresses, np.int64, (len(buffers),), points_to=buffers)

    def from_column(self, first: int, count: int) -> Buffer:
        """The same rows, for code that uses `count` places of each from `first` on."""
        if not 0 <= first <= first + count <= self.array.shape[-1]:
            raise BufferError(f"rows of {self.array.shape[-1]} have no {count} places at {first}")
        shifted = copy.copy(self)
        shifted.address = self.array.ctypes.data + first * self.array.itemsize
        return shifted

    @staticmethod
    def from_param(value: Any) -> ctypes.c_void_p:
        """ctypes calls this for each pointer argument, so no bare address gets through."""
        if not isinstance(value, Buffer):
            raise BufferError(f"compiled code needs a Buffer, not a {type(value).__name__}")
        return ctypes.c_void_p(value.address)


def check_range(first: int, stop: int, size: int) -> None:
    """For indices at which compiled code will read or write."""
    if not 0 <= first <= stop <= size:
        raise BufferError(f"compiled code cannot go from {first} to {stop} among {size} places")


def aligned_zeros(count: int) -> np.ndarray:
    """Doubles that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + 8)
    start = -spare.ctypes.data // 8 % 8
    return spare[start : start + count]


def _address(array: np.ndarray) -> int:
    try:  # several times quicker than NumPy's own way
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def _mismatch(array: Any, dtype: np.dtype, shape: tuple[int, ...], written: bool) -> str:
    if not isinstance(array, np.ndarray):
        return f"a {type(array).__name__}"
    if array.dtype != dtype or array.shape != shape:
        return f"one of {array.dtype} with shape {array.shape}"
    if not array.flags.c_contiguous:
        return "one with gaps or in another order"
    if not array.flags.aligned:
        return "a misaligned one"
    return "a read-only one" if written and not array.flags.writeable else ""
