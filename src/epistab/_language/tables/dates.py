"""A column of dates as days."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

import numpy as np

from epistab._algebra.numeric import Array
from epistab._errors import InputError
from epistab._language.tables.entries import Entry

_DATE = re.compile(
    r"([0-9]{4}|[0-9]{1,2})([-./]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})"
    r"(?:[ T]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.0+)?)?(?:Z|\+00:?00| UTC)?)?"
)
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST = (0, 1, 2), (2, 1, 0), (2, 0, 1)
_DAY = datetime.timedelta(days=1)
_EPOCH = datetime.datetime(2000, 1, 1)
_ISO = "Write every date as year, month and day: 2020-03-15."


def is_dated(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or _COMPACT.fullmatch(cell))


def days_of(entries: Sequence[Entry]) -> Array:
    """The dates together settle whether the day or the month comes first."""
    texts = (_COMPACT.sub(r"\1-\2-\3", x.text) if x.text.isdigit() else x.text for x in entries)
    found = [_DATE.fullmatch(text) for text in texts]
    if (first := found[0]) and len(first[1]) == 4:
        orders = [_YEAR_FIRST]
    else:
        orders = [_DAY_FIRST] if first and first[2] == "." else [_DAY_FIRST, _MONTH_FIRST]
    readings = [np.array([_day(parts, order) for parts in found]) for order in orders]
    whole = [days for days in readings if not np.isnan(days).any()]
    if not whole:
        line, cell, _ = entries[max(int(np.argmax(np.isnan(days))) for days in readings)]
        raise InputError(f"line {line}, cell {cell} is not a date with its year in full", _ISO)
    if (whole[0] != whole[-1]).any():
        raise InputError("the dates could start with the day or with the month", _ISO)
    return whole[0]


def date_text(day: float) -> str:
    moment = _EPOCH + datetime.timedelta(seconds=round(day * _DAY.total_seconds()))
    return moment.isoformat(" ").removesuffix(" 00:00:00")


def _day(parts: re.Match[str] | None, order: tuple[int, int, int]) -> float:
    if parts is None:
        return np.nan
    year, month, day = (parts.group(1, 3, 4)[k] for k in order)
    hour, minute, second = (int(x or 0) for x in parts.group(5, 6, 7))
    try:
        moment = datetime.datetime(int(year), int(month), int(day), hour, minute, second)
    except ValueError:
        return np.nan
    return (moment - _EPOCH) / _DAY if len(year) == 4 else np.nan
