"""The cells of an .xlsx workbook, within a bound on its size once unpacked."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from epistab._errors import InputError
from epistab._threads import filtered

ZIP_MARK = b"PK\x03\x04"
UNSAVED = "#UNSAVED!"  # stands for a formula without a value, in the manner of Excel's #REF!

_BYTES_PER_CELL = 16  # empty cells take no room in the file, so they are counted apart
_SAVE_AGAIN = "Open it in a spreadsheet, and save it as .xlsx without a password, or as CSV."
_SMALLER = "Save the sheet that you need as CSV, or in a workbook of its own."

Value = str | float
Lines = list[list[Value]]


def read_workbook(data: bytes, name: str, most_bytes: int) -> dict[str, Lines]:
    """Each visible sheet by its name, with an entry for every row from the first."""
    try:
        data, never_computed = _unpacked(data, name, most_bytes)
        with filtered(
            "ignore", UserWarning, module="openpyxl"
        ):  # of styles and drawings, which are not read
            values = dict(_sheets(data, name, most_bytes, formulas=False))
            formulas = dict(_sheets(data, name, most_bytes, formulas=True))
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part makes its parsers raise
        raise InputError(f"{name} cannot be read as an .xlsx workbook", _SAVE_AGAIN) from None
    return {title: _values(rows, formulas[title], never_computed) for title, rows in values.items()}


def _unpacked(data: bytes, name: str, most_bytes: int) -> tuple[bytes, bool]:
    """The archive without compression, so that no later reading can expand it further.

    With it, whether the workbook says that its formulas are yet to be computed.
    """
    plain, never_computed = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(plain, "w") as copy:
        parts = {part.filename: part for part in archive.infolist()}
        if sum(part.file_size for part in parts.values()) > most_bytes:
            raise InputError(f"{name} unpacks to more than {most_bytes // 2**20:,} MiB", _SMALLER)
        for path, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name} is not packed as workbooks are", _SAVE_AGAIN)
            with archive.open(part) as stream:
                content = stream.read(part.file_size)  # the size that it states may be false
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise InputError(f"{name} defines XML entities, which may expand", _SAVE_AGAIN)
            never_computed |= bool(re.search(rb'fullCalcOnLoad="(1|true)"', content))
            copy.writestr(path, content)
    return plain.getvalue(), never_computed


def _sheets(
    data: bytes, name: str, most_bytes: int, formulas: bool
) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
    )
    most, count = most_bytes // _BYTES_PER_CELL, 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for row in sheet.iter_rows():
            if (count := count + max(len(row), 1)) > most:
                raise InputError(f"{name} has more than {most:,} cells", _SMALLER)
            rows.append(row)
        yield sheet.title, rows


def _values(
    values: list[tuple[Any, ...]], formulas: list[tuple[Any, ...]], never_computed: bool
) -> Lines:
    lines = [[_value(cell.value) for cell in row] for row in values]
    computed = [
        (down, across)
        for down, row in enumerate(formulas)
        for across, cell in enumerate(row)
        if cell.data_type == "f"
    ]
    # XlsxWriter, which pandas may use, saves 0 for every formula.
    are_dummies = never_computed and all(lines[down][across] == 0 for down, across in computed)
    for down, across in computed:
        cell = values[down][across]
        if are_dummies or (cell.value is None and cell.data_type == "n"):
            lines[down][across] = UNSAVED
    return lines


def _value(value: Any) -> Value:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def as_text(value: Value) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")
