"""A weighted sum as a loop over a row of constants and a list of places in memory."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence

from llvmlite import ir

from epistab._engine.native.builder import (
    DOUBLE,
    INTEGER,
    POINTER,
    Pointer,
    Routine,
    Value,
    Variable,
)

_CHAINS = 4  # partial sums, so that a product need not wait for the one before


class Pool:
    """Values that are each stored once on the stack, for loops to read by their place."""

    def __init__(self, code: Routine, lanes: int) -> None:
        self._code, self._lanes = code, lanes
        self.memory = code.scratch(lanes)
        self._places: dict[Value, int] = {}

    def place(self, value: Value) -> int:
        if value not in self._places:
            self._places[value] = place = len(self._places) * self._lanes
            self.memory.raw.allocated_type = ir.ArrayType(DOUBLE, place + self._lanes)
            self.memory.store(self._code.spread(value, self._lanes), place)
        return self._places[value]

    def dot(self, weights: Pointer, weight_lanes: int, values: Sequence[Value]) -> Value:
        code, places = self._code, [self.place(value) for value in values]
        loop = _loop(code.module, weight_lanes, self._lanes)
        arguments = weights, integers(code, places), self.memory, code.integer(len(places))
        return Value(code, code.builder.call(loop, [argument.raw for argument in arguments]))


def integers(code: Routine, numbers: Sequence[int]) -> Pointer:
    """A list that is part of the code. Equal lists are kept once."""
    lists = vars(code.module).setdefault("integer_lists", {})
    if (key := tuple(numbers)) not in lists:
        kind = ir.ArrayType(INTEGER, len(key))
        lists[key] = data = ir.GlobalVariable(code.module, kind, f"integers{len(lists)}")
        data.initializer = ir.Constant(kind, list(key))
        data.global_constant, data.linkage, data.type = True, "private", POINTER
    return Pointer(code, lists[key])


def _loop(module: ir.Module, weight_lanes: int, lanes: int) -> ir.Function:
    name = f"dot_{weight_lanes}_{lanes}"
    if name in module.globals:
        return module.globals[name]
    result = DOUBLE if lanes == 1 else ir.VectorType(DOUBLE, lanes)
    code = Routine(module, name, [POINTER, POINTER, POINTER, INTEGER], result)
    code.function.linkage = "private"
    weights, places, pool, count = code.arguments
    sums = [Variable(code.double(0.0, lanes)) for _ in range(_CHAINS)]

    def add(term: Value, total: Variable) -> None:
        weight = weights.double(term * weight_lanes, weight_lanes)
        total.set(code.fma(weight, pool.double(places.integer(term), lanes), total.get()))

    whole = count / _CHAINS * _CHAINS
    with code.loop(0, whole, _CHAINS) as first:
        for offset, total in enumerate(sums):
            add(first + offset, total)
    with code.loop(whole, count) as term:
        add(term, sums[0])
    code.finish(functools.reduce(operator.add, (total.get() for total in sums)))
    return code.function
