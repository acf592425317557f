"""Named fields that Python fills and compiled code reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from epistab._engine.native.builder import Pointer


class Record:
    """A layout of 8-byte fields, each an `int`, a `float` or the address of an `np.ndarray`."""

    def __init__(self, **kinds: type) -> None:
        self._kinds = kinds

    def pack(self, **values: Any) -> Packed:
        words = np.zeros(len(self._kinds), dtype=np.int64)
        owned = []
        for index, (name, kind) in enumerate(self._kinds.items()):
            value = values[name]
            if kind is np.ndarray:
                array = value.words if isinstance(value, Packed) else np.ascontiguousarray(value)
                owned += [value, array]
                words[index] = array.ctypes.data
            else:
                words[index] = np.float64(value).view(np.int64) if kind is float else value
        return Packed(words, owned)

    def read(self, record: Pointer, name: str) -> Any:
        load: Any = {int: record.integer, float: record.double, np.ndarray: record.pointer}
        return load[self._kinds[name]](list(self._kinds).index(name))

    def item(self, records: Pointer, index: Any) -> Pointer:
        """One of several records laid end to end."""
        return records + index * len(self._kinds)


class Packed:
    """Filled records. It keeps alive the arrays that they point to."""

    def __init__(self, words: np.ndarray, owned: list[Any]) -> None:
        self.words, self._owned = words, owned

    @staticmethod
    def join(records: list[Packed]) -> Packed:
        return Packed(np.array([record.words for record in records], dtype=np.int64), records)


def aligned_zeros(count: int) -> np.ndarray:
    """Doubles that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + 8)
    start = -spare.ctypes.data // 8 % 8
    return spare[start : start + count]
