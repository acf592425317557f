"""interpolate(x, "file", "column") and steps(x, "file", "column")."""

from __future__ import annotations

import sympy as sp

from epistab._algebra.lookups import Interpolate, Steps
from epistab._algebra.reach import beyond_data
from epistab._language.meaning.arithmetic import Unusable
from epistab._language.syntax.data_calls import data_key
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Outline


def looked_up(call: Node, argument: sp.Expr, outline: Outline) -> sp.Expr:
    key = data_key(x.text if x.kind in ("quoted", "number") else "" for x in call.parts[1:])
    if key is None:
        raise Unusable(
            f"{call.text} takes an argument, then a file and a column in double quotes",
            f'Write {call.text}(t, "rates.csv", "beta"). An index may follow, to read the columns '
            "beta_1, beta_2 and so on.",
        )
    if key not in outline.data:
        raise Unusable(
            "the model does not read this column of data",
            "Give it a name in the model file, and use that name here.",
        )
    function = (Steps if call.text == Steps.spelling else Interpolate).of(outline.data[key])
    if argument.is_number and not function.pieces.covers(float(argument)):
        raise beyond_data(function, float(argument), "this", call.place)
    return function(argument)
