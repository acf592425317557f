"""interpolate(x, "file", "column") and steps(x, "file", "column")."""

from __future__ import annotations

import itertools

import sympy as sp

from epistab._algebra.lookups import Interpolate, Steps
from epistab._algebra.reach import beyond_data
from epistab._language.meaning.arithmetic import Unusable, compare, literal
from epistab._language.meaning.scope import Evaluates
from epistab._language.syntax.data_calls import data_key
from epistab._language.syntax.nodes import Node

_MOST_CASES = 13  # boundaries, for 12 levels


def looked_up(call: Node, argument: sp.Expr, evaluator: Evaluates) -> sp.Expr:
    key = data_key(x.text if x.kind in ("quoted", "number") else "" for x in call.parts[1:])
    if key is None:
        raise Unusable(
            f"{call.text} takes an argument, then a file and a column in double quotes",
            f'Write {call.text}(t, "rates.csv", "beta"). An index may follow, to read the columns '
            "beta_1, beta_2 and so on.",
        )
    if key not in evaluator.outline.data:
        raise Unusable(
            "the model does not read this column of data",
            "Give it a name in the model file, and use that name here.",
        )
    function = (Steps if call.text == Steps.spelling else Interpolate).of(
        evaluator.outline.data[key]
    )
    if argument.is_number and not function.pieces.covers(float(argument)):
        raise beyond_data(function, float(argument), "this", call.place)
    value = function(argument)
    is_short = len(function.pieces.boundaries) <= _MOST_CASES
    if isinstance(value, Steps) and is_short and evaluator.memory.has_states(argument):
        return _as_cases(value)
    return value


def _as_cases(steps: Steps) -> sp.Expr:
    """Solvers and analyses follow a state along a condition, which they cannot along a table."""
    pieces, x = steps.pieces, steps.position
    least, most = (literal(repr(limit)) for limit in pieces.limits)
    cases = [(steps, compare(x, "<", least))]
    for start, end in itertools.pairwise(pieces.boundaries.tolist()):
        cases.append((steps.func(literal(repr(start))), compare(x, "<", literal(repr(end)))))
    last = steps.func(literal(repr(pieces.end)))
    return sp.Piecewise(*cases, (last, compare(x, "<=", most)), (steps, True))
