"""spectral_radius([[...], ...]) as a constant that follows the parameters in its entries."""

from __future__ import annotations

import sympy as sp

from epistab._algebra.spectral_radius import SpectralRadius
from epistab._algebra.symbols import symbol
from epistab._language.meaning.arithmetic import Unusable
from epistab._language.meaning.scope import Evaluates, Scope
from epistab._language.syntax.nodes import Node
from epistab._model.system import Parameter


def spectral_radius(evaluator: Evaluates, call: Node, scope: Scope) -> sp.Expr:
    """A hidden parameter, so that no solver meets an eigenvalue problem in its equations."""
    memory = evaluator.memory
    entries = [evaluator.value(entry, scope) for entry in _entries(call)]
    if not all(map(memory.is_constant, entries)):
        raise Unusable(
            "spectral_radius needs a matrix of constants, without states, eq() or t",
            "Write its entries with parameters, such as N[a] or S[a](0). If an intervention "
            "changes one, give the radius a name, as in rho = spectral_radius(C), and use that.",
        )
    radius = SpectralRadius(*entries)
    earlier = [x for x in memory.parameters.values() if isinstance(x.definition, SpectralRadius)]
    if same := next((item for item in earlier if item.definition == radius), None):
        return same.symbol
    name = symbol(f"@radius{len(earlier) + 1}")
    memory.parameters[name] = Parameter(name, radius, call.place, hidden=True)
    return name


def _entries(call: Node) -> list[Node]:
    """The groups have already written out a matrix that was given by its name."""
    matrix = call.parts[0]
    rows = matrix.parts if matrix.kind == "group" and len(call.parts) == 1 else ()
    if not rows or any(row.kind != "group" or len(row.parts) != len(rows) for row in rows):
        raise Unusable(
            "spectral_radius takes one square matrix",
            "Define it first, as in C = [[8, 3], [2, 6]] or K[a, b] = beta*C[a, b], "
            "and write its name alone: spectral_radius(K).",
        )
    return [entry for row in rows for entry in row.parts]
