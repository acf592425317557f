"""The names of a family's members, such as S[1] and C[1,2], for people to read."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping

_MEMBER = re.compile(r"(.+[\[,])([0-9]+)\]")


def family_name(name: str) -> str:
    return name.partition("[")[0]


def by_family(names: Iterable[str]) -> list[str]:
    """Each family where its first member stood, with the members in rising order."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(family_name(name), []).append(name)
    return [name for members in families.values() for name in sorted(members, key=_subscripts)]


def _subscripts(name: str) -> list[int]:
    return [int(digits) for digits in re.findall("[0-9]+", name.partition("[")[2])]


def abridged(names: Iterable[str]) -> str:
    """With commas between them, and a run of three members or more as S[1..16]."""
    runs: list[list[str]] = []
    for name in names:
        if runs and name == _next(runs[-1][-1]):
            runs[-1].append(name)
        else:
            runs.append([name])
    return ", ".join(
        f"{run[0][:-1]}..{re.split(r'[,[]', run[-1])[-1]}" if len(run) > 2 else ", ".join(run)
        for run in runs
    )


def abridged_values(values: Mapping[str, float]) -> str:
    """As S[1..16]=0.5, where members have one value."""
    runs = itertools.groupby(values, lambda name: (family_name(name), values[name]))
    parts = ((abridged(names).split(", "), value) for (_, value), names in runs)
    return ", ".join(f"{name}={value:g}" for names, value in parts for name in names)


def _next(name: str) -> str | None:
    found = _MEMBER.fullmatch(name)
    return f"{found[1]}{int(found[2]) + 1}]" if found else None
