import math
from dataclasses import replace

import numpy as np
import pytest

import epistab
from epistab._model.scenario import Scenario

TEXT = """
x' = -(p + q + r + m)*x
a = 1; b = 2; c = 3
p = a/b; q = b/a; r = p*exp(-c) + x(0)
m = integral(exp(-q*s), s, 0, c)
x(0) = c/b
"""


def by_hand(changes):
    a, b, c = (changes.get(name, first) for name, first in (("a", 1), ("b", 2), ("c", 3)))
    p, q = changes.get("p", a / b), changes.get("q", b / a)
    r = p * math.exp(-c) + changes.get("x(0)", c / b)
    return {"p": p, "q": q, "r": r, "m": -math.expm1(-q * c) / q}


def test_values_do_not_depend_on_those_worked_out_before():
    system, rng = epistab.parse(TEXT)._scenario.system, np.random.default_rng(2)
    for _ in range(40):
        names = rng.permutation(["a", "b", "c", "p", "q", "x(0)"])[: rng.integers(4)]
        changes = {str(name): float(rng.integers(1, 4)) for name in names}
        with pytest.raises(epistab.InputError, match="p has no finite value"):
            Scenario(system, {"b": 0})
        found = Scenario(system, changes)
        assert {x: found.named_values[x] for x in "pqrm"} == pytest.approx(by_hand(changes))
    assert found.values == Scenario(replace(system), changes).values
