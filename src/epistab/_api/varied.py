"""What the results of `threshold` and `sweep` share."""

from __future__ import annotations

from epistab._api.records import Record, at


class Span(Record):
    """A range of one parameter."""

    low: float = at("from")
    high: float = at("to")


class Moved(Span):
    """The parameter that moved so that R0 varied."""

    name: str
