"""SymPy expressions as libsbml formulas. No text is parsed, so no id can be taken for a keyword."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from epistab._algebra.lookups import Lookup
from epistab._algebra.sections import Floor, Mod
from epistab._algebra.symbols import TIME
from epistab._errors import InputError
from epistab._language.sbml.document import library
from epistab._model.system import Delay

_OPERATORS = {
    sp.Add: "PLUS",
    sp.Mul: "TIMES",
    sp.Pow: "POWER",
    sp.exp: "FUNCTION_EXP",
    sp.log: "FUNCTION_LN",
    sp.Abs: "FUNCTION_ABS",
    sp.sin: "FUNCTION_SIN",
    sp.cos: "FUNCTION_COS",
    sp.tanh: "FUNCTION_TANH",
    Floor: "FUNCTION_FLOOR",
    sp.Min: "FUNCTION_MIN",
    sp.Max: "FUNCTION_MAX",
    sp.And: "LOGICAL_AND",
    sp.Or: "LOGICAL_OR",
    sp.Not: "LOGICAL_NOT",
    sp.Lt: "RELATIONAL_LT",
    sp.Le: "RELATIONAL_LEQ",
    sp.Gt: "RELATIONAL_GT",
    sp.Ge: "RELATIONAL_GEQ",
    sp.Eq: "RELATIONAL_EQ",
    sp.Ne: "RELATIONAL_NEQ",
}


class MathWriter:
    def __init__(self, ids: Mapping[sp.Symbol, str], delays: Sequence[Delay]) -> None:
        self._ids, self._delays = ids, {delay.symbol: delay for delay in delays}

    def tree(self, value: sp.Basic) -> Any:
        if value in self._ids:
            return self._node("NAME", name=self._ids[value])
        if value == TIME:
            return self._node("NAME_TIME", name="time")
        if delay := self._delays.get(value):
            return self._node("FUNCTION_DELAY", delay.state, delay.lag, name="delay")
        if value is sp.pi:
            return self._node("CONSTANT_PI")
        if value is sp.true or value is sp.false:
            return self._node(f"CONSTANT_{value}".upper())
        if value.is_Number or value.is_NumberSymbol:
            node = self._node("REAL")
            node.setValue(float(value))
            return node
        if value.is_Mul or value.is_Pow:
            if value.could_extract_minus_sign() and value.as_coeff_Mul()[0] < 0:
                return self._node("MINUS", -value)
            factors = sp.Mul.make_args(value)
            below = [x for x in factors if x.is_Pow and x.exp.is_Number and x.exp < 0]
            if below:
                above = sp.Mul(*(x for x in factors if x not in below))
                return self._node("DIVIDE", above, sp.Mul(*(x.base**-x.exp for x in below)))
        if isinstance(value, sp.Piecewise):
            parts = [part for piece in value.args for part in piece.args]
            return self._node(
                "FUNCTION_PIECEWISE", *(parts[:-1] if parts[-1] is sp.true else parts)
            )
        if isinstance(value, Mod):  # MathML's rem differs below zero
            above, below = value.args
            return self.tree(above - below * Floor(above / below))
        if value.func in _OPERATORS:
            return self._node(_OPERATORS[value.func], *value.args)
        if isinstance(value, Lookup):
            raise InputError(
                f"SBML cannot hold {value.spelling}() of the data in {value.series.key[0]}",
                "Replace the data by a formula, or save the model as .epi, which keeps them.",
            )
        name = value.name.lstrip("@") if value.is_Symbol else value.func.__name__
        raise InputError(f"SBML cannot hold {name} here", "Write its value or its formula out.")

    def _node(self, kind: str, *parts: sp.Basic, name: str = "") -> Any:
        sbml = library()
        node = sbml.ASTNode(getattr(sbml, f"AST_{kind}"))
        if name:
            node.setName(name)
        for part in parts:
            node.addChild(self.tree(part))  # which takes the child over
        return node
