"""Finds the data that a model's interpolate and steps name, and keeps a copy in its text.

The text then stands alone: variants, claims, workers and saved records never open the file. Each
copy is one comment at the end, which no later reading has to split into tokens.
"""

from __future__ import annotations

import functools
import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from epistab._algebra.lookups import Series
from epistab._errors import InputError, Place, warn
from epistab._language.syntax.data_calls import DataKey, data_calls
from epistab._language.syntax.tokens import Tokens
from epistab._language.tables.calls import pointing_at
from epistab._language.tables.cells import Sheet
from epistab._language.tables.dates import date_text
from epistab._language.tables.opening import open_sheets
from epistab._language.tables.series import Columns, read_columns

_MAX_BYTES = 16 * 2**20
_MAX_ROWS = 250_000  # of all columns, so that the text stays within its own limit
_TITLE = "# Copies of the data. Each stands in for its file: delete it to read the file again."
_START = "# rows of "
_COPY = re.compile(rf"^{_START}(\[.*?\]) \(([0-9a-f]{{12}})\):(.*)$", re.MULTILINE)


def with_copies(
    text: str, source: str, statements: list[Tokens]
) -> tuple[str, dict[DataKey, Series]]:
    """The text with a copy of all the data that it names, and those data."""
    found = {series.key: series for series in (_series(x[1], x[3]) for x in _copies(text))}
    wanted = {key: place for key, place in data_calls(statements) if key not in found}
    if not wanted:
        return text, found
    files: dict[str, list[Sheet]] = {}
    columns: dict[DataKey, Columns] = {}
    for key, place in wanted.items():
        if (name := str(key[0])) not in files:
            files[name] = _opened(source, name, place)
        with pointing_at(name, place):
            columns[key] = read_columns(files[name], key[1:])
        if sum(len(item.knots) for item in columns.values()) > _MAX_ROWS:
            problem = f"the data have more than {_MAX_ROWS:,} rows in all"
            raise InputError(problem, "Keep fewer rows, or only the times that you need.", place)
    # Dated files share one clock, which starts when all of them have begun.
    starts = (item.first_date for item in columns.values())
    origin = max((start for start in starts if start is not None), default=0.0)
    marks = {name: _fingerprint(sheets) for name, sheets in files.items()}
    lines, told = [] if found else ["", _TITLE], set()
    for key, (knots, values, first_date, notes) in columns.items():
        if first_date is not None:
            knots = knots - origin
            notes.append(f"the dates were read as days, with {date_text(origin)} as day 0")
        for note in notes:
            if (key[0], note) not in told:
                told.add((key[0], note))
                warn(f"line {wanted[key].line}: in {key[0]}, {note}")
        found[key] = Series(key, knots, values)
        lines.append(_copy(found[key], marks[str(key[0])]))
    return "\n".join([text.rstrip("\n"), *lines, ""]), found


def warn_of_changed_files(text: str, source: str) -> None:
    """For a saved model, whose copies may be older than the files beside it."""
    marks = {str(_series(x[1], x[3]).key[0]): x[2] for x in _copies(text)}
    for name, mark in marks.items():
        with suppress(InputError):
            if _fingerprint(_opened(source, name, Place(source, 1, ""))) != mark:
                warn(
                    f"{name} has changed since this model was saved, and the model still uses its "
                    f"own copy. To read the file again, delete the lines that start {_START!r}"
                )


def without_rows(text: str) -> str:
    """For showing the text."""
    return _COPY.sub(lambda x: f"# {x[3].count(',') + 1:,} rows of {x[1]} are not shown", text)


def _copies(text: str) -> Iterator[re.Match[str]]:
    return _COPY.finditer(text) if _START in text else iter(())


def _opened(source: str, name: str, place: Place) -> list[Sheet]:
    return open_sheets(Path(os.path.expanduser(source)).parent, name, place, _MAX_BYTES)


def _fingerprint(sheets: list[Sheet]) -> str:
    cells = (cell for sheet in sheets for row in sheet.rows for cell in row.cells)
    return hashlib.sha256("\0".join(cells).encode(errors="replace")).hexdigest()[:12]


def _copy(series: Series, fingerprint: str) -> str:
    pairs = zip(series.knots.tolist(), series.values.tolist(), strict=True)
    rows = ", ".join(f"{x!r} {y!r}" for x, y in pairs)
    return f"{_START}{json.dumps(series.key)} ({fingerprint}): {rows}"


@functools.lru_cache(maxsize=16)
def _series(key: str, rows: str) -> Series:
    with suppress(ValueError, RecursionError):
        choices = tuple(json.loads(key))
        numbers = np.array(rows.replace(",", " ").split(), dtype=float).reshape(-1, 2)
        knots, values = numbers.T.copy()
        is_named = choices and all(isinstance(choice, str | int) for choice in choices)
        is_sound = len(knots) > 1 and np.isfinite(numbers).all() and (np.diff(knots) > 0).all()
        if is_named and is_sound:
            return Series(choices, knots, values)
    raise InputError(
        f"the model's copy of the data {key[:80]} is damaged",
        f"Delete the line that starts {_START!r}, so that the file is read again.",
    )
