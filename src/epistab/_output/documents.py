"""What all JSON documents share: strict values, notes beside nulls and the format number."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from epistab._output.reasons import said
from epistab._reasons import Note, joined
from epistab._version import __version__

FORMAT = 1  # raised only when a key or a column changes its meaning; new ones may be added

Document = dict[str, Any]

_KEEP_INFINITIES = ContextVar("keep_infinities", default=False)


def document(content: Mapping[str, Any]) -> Document:
    """The content in the types of strict JSON, under the format number and the version."""
    return strict({"format": FORMAT, "version": __version__, **content})


def noted(content: Mapping[str, Any], *notes: Note | None) -> Document:
    """The content, with a "note" if there is something to say, and the codes of its reasons."""
    if not (note := joined(*notes)):
        return dict(content)
    codes = [code.value for code in note.codes]
    return {**content, "note": said(note), "code": codes[0], "codes": codes}


@contextmanager
def keeping_infinities() -> Iterator[None]:
    """For Python, where an infinite value need not pass for a missing one as it does in JSON."""
    token = _KEEP_INFINITIES.set(True)
    try:
        yield
    finally:
        _KEEP_INFINITIES.reset(token)


def strict(value: Any) -> Any:
    """A copy in the types of JSON."""
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    if math.isfinite(value) or (math.isinf(value) and _KEEP_INFINITIES.get()):
        return float(value)
    return None
