"""Typed attributes that read a result's JSON document.

A subclass only declares them, and the annotation says what the JSON's value becomes:

    class Crossing(Record):
        value: float                              # the key of that name
        low: float = at("from")                   # another key
        stable: bool | None = at("mean_square", "stable")

An annotation may be a plain type, `complex`, `Array`, a `Record`, or a tuple, dict or `| None` of
these. Its names must be imported at run time. A key that is absent gives None, or an empty tuple
or dict where None is not allowed. Unlike JSON, attributes keep infinite values.
"""

from __future__ import annotations

import functools
import inspect
import math
import typing
from collections.abc import Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np

from epistab._algebra.numeric import Array
from epistab._api.display import Displayed
from epistab._output.documents import Document, keeping_infinities, strict

if TYPE_CHECKING:
    import pandas

_ITEMS_SHOWN = 8
_CHARACTERS_SHOWN = 200
# The types of column that keep their kind of value beside a missing one.
_NULLABLE = {"boolean": "boolean", "integer": "Int64", "floating": float}


class Attribute:
    """A read-only attribute with the value at a path of keys, converted on first use."""

    def __init__(self, *path: str, infinite_if: str | None = None) -> None:
        self.path, self._infinite_if = path, infinite_if
        self.__doc__ = f"`{'.'.join(path)}` in the JSON."

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.name = owner, name

    @property
    def kind(self) -> Any:
        return _annotations(self.owner)[self.name]

    def __get__(self, record: Record | None, _: type | None = None) -> Any:
        if record is None:
            return self
        entry, known = record._contents_read()
        if self.name not in known:
            for key in self.path[:-1]:
                entry = entry.get(key) or {}
            value = entry.get(self.path[-1])
            if value is None and self._infinite_if in entry.get("codes", ()):
                value = math.inf
            known[self.name] = _converted(value, self.kind)
        return _own_copy(known[self.name])

    def __set__(self, record: Record, _: object) -> NoReturn:
        raise AttributeError(f"{self.name} cannot be set, since a result is read-only")


def at(*path: str, infinite_if: str | None = None) -> Any:
    """Declares an attribute whose key is not its name, or lies deeper.

    `infinite_if` is the code of a reason by which a null there stands for infinity.
    """
    return Attribute(*path, infinite_if=infinite_if)


class Record:
    """One object of a JSON document. `note` says why a value is None, and `codes` names why."""

    __slots__ = ("_read",)
    _read: tuple[Document, dict[str, Any]]  # the object, and the attributes converted so far
    _SHOWN: ClassVar[tuple[str, ...]] = ()  # by repr; all attributes if it is empty

    note: str | None = at("note")
    code: str | None = at("code")
    codes: tuple[str, ...] = at("codes")

    def __init_subclass__(cls) -> None:
        for name in inspect.get_annotations(cls):
            if not name.startswith("_") and name not in vars(cls):
                attribute = Attribute(name)
                attribute.__set_name__(cls, name)
                setattr(cls, name, attribute)

    def __init__(self, entry: Document, /) -> None:
        self._read = entry, {}

    def _contents_read(self) -> tuple[Document, dict[str, Any]]:
        return self._read

    def __repr__(self) -> str:
        names = self._SHOWN or [x for x in attributes_of(type(self)) if x not in vars(Record)]
        names = [*names, "note"] if self.note else names
        shown = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in names)
        return f"{type(self).__name__}({shown})"

    def to_dict(self) -> dict[str, Any]:
        """This part of the JSON."""
        return strict(self._read[0])


class Result(Record, Displayed):
    """A whole document. A subclass gives `to_dict`, which the first attribute to be read calls."""

    __slots__ = ()

    format: int
    version: str

    def _contents_read(self) -> tuple[Document, dict[str, Any]]:
        if not hasattr(self, "_read"):
            with keeping_infinities():
                self._read = self._document_read(), {}
        return self._read

    def _document_read(self) -> Document:
        """A subclass leaves out what is slow, and gives that a property of its own."""
        return self.to_dict()

    def __getstate__(self) -> object:
        """What has been read can be read again, and would double the size of a pickle."""
        state: Any = super().__getstate__()
        own, slots = state if isinstance(state, tuple) else (state, {})
        return own, {name: value for name, value in slots.items() if name != "_read"}


class ModelResult(Result):
    """What every result says of the model that it came from."""

    __slots__ = ()

    title: str
    states: tuple[str, ...]
    parameters: dict[str, float]
    variants: tuple[str, ...]
    changes: dict[str, float]
    warnings: tuple[str, ...]


class AnalysedResult(ModelResult):
    """`scope` says what the answers refer to in a model with jumps, regimes or interventions."""

    __slots__ = ()

    scope: str | None
    scope_codes: tuple[str, ...]


class RunResult(ModelResult):
    """How the paths were made, and on how many something went wrong."""

    __slots__ = ()

    method: str
    dt: float | None
    seed: int | None
    deterministic: bool
    paths: int
    went_negative: int
    failed: int


def attributes_of(kind: type[Record]) -> dict[str, Attribute]:
    """In the order of their declaration."""
    names = [name for base in reversed(kind.__mro__) for name in inspect.get_annotations(base)]
    found = {name: getattr(kind, name, None) for name in names}
    return {name: item for name, item in found.items() if isinstance(item, Attribute)}


def frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> pandas.DataFrame:
    """A table that has its columns even without rows. An undecided verdict is `pandas.NA`."""
    import pandas

    table = pandas.DataFrame(list(rows), columns=list(columns), dtype=object)
    kinds = {name: pandas.api.types.infer_dtype(table[name]) for name in table}
    nullable = {name: _NULLABLE[kind] for name, kind in kinds.items() if kind in _NULLABLE}
    return table.astype(nullable).infer_objects()


def table_of(records: Iterable[Record], columns: str) -> pandas.DataFrame:
    """A row for each record, and a column for each of these attributes."""
    names = columns.split()
    return frame(({name: getattr(it, name) for name in names} for it in records), names)


def with_states(table: pandas.DataFrame, states: Sequence[Mapping[str, float]]) -> pandas.DataFrame:
    """Adds a column for each state. One that is named like another column becomes `state_NAME`."""
    levels = frame(states, list(dict.fromkeys(name for state in states for name in state)))
    return table.join(levels.rename(columns={name: f"state_{name}" for name in table}))


@functools.cache
def _annotations(owner: type) -> dict[str, Any]:
    return typing.get_type_hints(owner)


def _converted(value: Any, kind: Any) -> Any:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (UnionType, typing.Union):
        (present,) = set(parts) - {NoneType}
        return None if value is None else _converted(value, present)
    if origin is tuple:
        return tuple(_converted(item, parts[0]) for item in value or ())
    if origin is dict:
        return {parts[0](key): _converted(item, parts[1]) for key, item in (value or {}).items()}
    if origin is np.ndarray:
        array = np.array(value, dtype=float if kind == Array else object)
        if array.dtype == object and not isinstance(array.flat[0], str):
            array = array.astype(float)
        array.flags.writeable = False
        return array
    if kind is Any:
        return strict(value)
    if kind is float:
        return math.nan if value is None else float(value)
    if kind is complex:
        return complex(*(_converted(part, float) for part in value))
    return kind(value) if issubclass(kind, Record) else value


def _own_copy(value: Any) -> Any:
    """Changing what an attribute gave must not change the result."""
    if isinstance(value, dict):
        return {key: _own_copy(item) for key, item in value.items()}
    return [_own_copy(item) for item in value] if isinstance(value, list) else value


def _brief(value: Any) -> str:
    if isinstance(value, float | complex):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, str) and len(value) > _CHARACTERS_SHOWN:
        return repr(f"{value[:_CHARACTERS_SHOWN]}...")
    if isinstance(value, dict):
        return f"{{{_listed([f'{key!r}: {_brief(item)}' for key, item in value.items()])}}}"
    if isinstance(value, tuple):
        return f"({_listed([_brief(item) for item in value])}{',' * (len(value) == 1)})"
    return repr(value)


def _listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _ITEMS_SHOWN else [*items[:_ITEMS_SHOWN], "..."])
