"""A value as a paper prints it, with its unit."""

from __future__ import annotations

import re

_TIMES = "day|week|month|year|yr|hour"
_UNIT = re.compile(
    r"(?:\\(?:text|mathrm|mbox|textrm) ?\{[ ~]?)?"
    rf"(?:(?:per |/ ?)?(?:{_TIMES}|person|people|individual|cell)s?(?![A-Za-z])"
    r"|(?<![A-Za-z\\])[dhy]\}?(?= ?\^ ?\{-1\}))"  # 0.1 d^{-1} is per day, whatever else d is
    r"[^,;.&|]{0,30}"
)
_UNIT_WORD = re.compile(rf"/?(?:per|(?:{_TIMES}|person|people|individual|cell)s?|[dhy])\b")
# A number with an interval, a footnote or a gap would be read as a product or a power.
_ANNOTATED = re.compile(
    r"[0-9}] *[(\[]|[0-9] +[0-9]|(?<=[0-9])(?<!10) *\^|[0-9] *[-–]|\.[0-9]+ ?/ ?[dhy]$"
)
_FACTOR = re.compile(r"(?:per|/|\\times|\\cdot|×)[ $~]*(?:[0-9]|thousand|million)")
_ARITHMETIC = re.compile(r"\\(?:[dt]?frac|times|cdot|%)|[eE](?=[-+]?[0-9])|[-+−0-9.,*×/^(){}% ]")


def is_value(text: str) -> bool:
    """Whether it starts as a number does."""
    return bool(re.match(r"\.?[0-9]|\\[dt]?frac *\{?[0-9]", text.strip()))


def is_number(value: str) -> bool:
    return not _ARITHMETIC.sub("", value)


def is_annotated(value: str) -> bool:
    return bool(_ANNOTATED.search(value) or _UNIT.search(value))


def is_scaled(text: str) -> bool:
    """Whether it starts with a unit that holds a factor, as "per year per 1000" does."""
    unit = _UNIT.match(text.lstrip("$~ \n"))
    return bool(unit and _FACTOR.search(unit[0]))


def parted(value: str) -> tuple[str, str]:
    """The value without its unit, and the unit."""
    unit = _UNIT.search(value)
    if unit and unit.end() == len(value) and not is_scaled(unit[0]):
        return value[: unit.start()].strip(), unit_at(unit[0])
    return value, ""


def unit_at(text: str) -> str:
    """The unit with which it starts, in plain words."""
    unit = _UNIT.match(text.lstrip("$~ \n"))
    words = []
    for word in re.sub(r"\\[A-Za-z]+|[{}$\\]", "", unit[0]).split() if unit else ():
        if not _UNIT_WORD.match(word):
            break
        words.append(word)
    return " ".join(words)


def time_in(unit: str) -> str:
    """Its unit of time, or nothing."""
    found = re.search(rf"{_TIMES}|\b[dhy]\b", unit)
    short = {"d": "day", "h": "hour", "y": "year", "yr": "year"}
    return short.get(found[0], found[0]) if found else ""
