"""The form of a table of sentences, and the grammar that they share."""

from __future__ import annotations

from collections.abc import Callable

from epistab._reasons import Code

# A template for `str.format`, or a function of the details where the grammar depends on them.
Sentences = dict[Code, str | Callable[..., str]]

_FIRST_WORDS = (
    "a an at the this that these there it its no nothing one only in with line cannot "
    "demographic interventions simulated steps thresholds"
)


def as_sentence(problem: str) -> str:
    """Errors state their problem in lower case. A name at its start keeps its own spelling."""
    if problem.partition(" ")[0] in _FIRST_WORDS.split():
        problem = problem[0].upper() + problem[1:]
    return f"{problem}{'' if problem.endswith(('.', '?')) else '.'}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def subject(names: tuple[str, ...]) -> str:
    """Who a sentence on the long run is about. No names stand for all the infected."""
    return " + ".join(names) or "The infection"
