"""The listed jumps and knots, against times worked out by hand and against a dense scan."""

import pickle

import numpy as np
import pytest
import sympy as sp

from epistab._algebra.crossings import TooManySwitches
from epistab._algebra.intervals import Enclosure, between
from epistab._algebra.lookups import Interpolate, Series, Steps
from epistab._algebra.numeric import numeric
from epistab._algebra.sections import Floor, Mod
from epistab._algebra.switches import first_switches, on_side_of, switch_finder
from epistab._algebra.symbols import TIME as t
from epistab._algebra.symbols import symbol

p, inside = symbol("p"), symbol("inside")
ROWS = Series(("f.csv", "y"), np.array([0.0, 1, 3, 6]), np.array([2.0, 4, 1, 5]))
line, stairs = Interpolate.of(ROWS), Steps.of(ROWS)


def choice(condition):
    return sp.Piecewise((1, condition), (0, True))


def listed(expression, value, end):
    return switch_finder([expression], t, [p])([value], 0.0, end)


@pytest.mark.parametrize(
    ("expression", "value", "end", "times"),
    [
        (choice(Mod(t, 7) < p), 5, 15, [5, 7, 12, 14]),
        (Floor(t / p), 7, 21, [7, 14]),
        (Floor(-t / p), 7, 20, [7, 14]),
        (stairs(t - p), 0.5, 20, [0.5, 1.5, 3.5, 6.5]),
        (line(Mod(t, p)), 4, 9, [1, 3, 4, 5, 7, 8]),
        (choice(line(t) > p), 3, 6, [0.5, 1, 5 / 3, 3, 4.5]),
        (choice(sp.Eq(Mod(Floor(t / p), 2), 0)), 3, 10, [3, 6, 9]),
        (Mod(Mod(t, p), 3), 7, 14, [3, 6, 7, 10, 13]),
        (Floor(t**2 / p), 1, 2.1, [1, 2**0.5, 3**0.5, 2]),
        (choice(Mod(t, p) ** 2 < 2), 3, 6, [2**0.5, 3, 3 + 2**0.5]),
        (stairs(sp.Min(t, p)), 2, np.inf, [1, 2]),
    ],
)
def test_switches_are_where_they_belong(expression, value, end, times):
    assert listed(expression, value, end) == pytest.approx(times, rel=1e-14)


def test_thousands_of_periods_lose_no_switch_and_no_digit():
    weeks = 0.7 * np.arange(20_000)
    times = np.sort(np.append(weeks[1:], weeks + 0.5))
    found = listed(choice(Mod(t, p) < sp.S.Half), 0.7, 14_000)
    np.testing.assert_allclose(found, times, rtol=1e-15)


def test_a_jump_has_happened_at_its_listed_time():
    times = np.array(listed(Floor(t / p), 0.1, 1000))
    steps = numeric([Floor(t / p)], [t], [p])
    assert (steps([times], [0.1])[0] == np.arange(1, 10_000)).all()
    assert (steps([times * (1 - 1e-14)], [0.1])[0] == np.arange(9_999)).all()


def test_one_formula_holds_up_to_both_ends_of_a_stretch():
    expression = Mod(t + 1000, p) + stairs(Mod(t, 6))
    edges = np.array([0, *listed(expression, 0.3, 50), 50])
    middles = (edges[:-1] + edges[1:]) / 2
    exact = numeric([expression], [t], [p])([middles], [0.3])[0]
    sided = numeric([on_side_of(expression, t, inside, [p])], [t, inside], [p])
    for ends in (edges[:-1], edges[1:]):
        np.testing.assert_allclose(sided([ends, middles], [0.3])[0], exact + ends - middles)


def test_endless_switches_are_refused_or_cut_short():
    find = switch_finder([Mod(t, p)], t, [p])
    with pytest.raises(TooManySwitches):
        find([7], 0.0, 1e12)
    assert first_switches(find, [7], 1e12, 3) == [7, 14, 21]


def test_data_travel_with_their_expression():
    expression = line(t).diff(t) + stairs(t)
    assert pickle.loads(pickle.dumps(expression)) == expression
    values = numeric([expression], [t])([np.array([-1, 0.5, 3, 6, 6.1])])[0]
    np.testing.assert_allclose(values, [np.nan, 4, 1 + 4 / 3, 5 + 4 / 3, np.nan])


def test_enclosures_hold_every_value():
    random = np.random.default_rng(3)
    for expression in (line(t), stairs(t), Floor(t), Mod(t - 3, 2), Mod(7, t + 1)):
        for low, high in np.sort(random.uniform(0, 6, (20, 2))):
            found = Enclosure({t: between(low, high)})(expression)
            values = numeric([expression], [t])([np.linspace(low, high, 50)])
            assert (
                float(found.low) - 1e-14
                <= values.min()
                <= values.max()
                <= float(found.high) + 1e-14
            )
    assert Enclosure({t: between(0.5, 2)})(line(t)) == between(2.5, 4)
