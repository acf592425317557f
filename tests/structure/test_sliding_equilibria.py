import numpy as np
import pytest
from numpy.testing import assert_allclose

from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._reasons.equilibria import EquilibriumReason as Why
from epistab._structure.equilibria import find_equilibria

# With I held at c, S' + I' = 0 gives S = 1 - 1.5 c. The two sides rest at I = 5/9 and I = 4/9.
SIR = "S' = 0.2 - F - 0.2*S; I' = F - 0.3*I; R' = 0.1*I - 0.2*R; infected: I; "
PULSED = "S' = 1 - S - 3*S*I; I' = 3*S*I - I; S(0) = 1; I(0) = 0.1; "


def found(text, **changes):
    return find_equilibria(Scenario(parse(text.replace("; ", "\n")), changes))


def endemic(text, **changes):
    return [point for point in found(text, **changes).points if point.kind == "endemic"]


@pytest.mark.parametrize(
    "on",
    [
        "if(I > c, 1, 0)",
        "if(c >= I, 0, 1)",
        "if(I > c, 0.5, 0) + if(2*I < d, 0, 0.5)",
        "if(I/(S + I + R) > c, 1, 0)",
        "if(S + I < 1 - c/2, 1, 0)",
        "if(exp(I) > exp(c), 1, 0)",
        "(1 + (I - c)/abs(I - c))/2",
        "(1 - abs(c - I)/(c - I))/2",
        "max(I - c, 0)/(I - c)",
    ],
)
def test_every_way_to_write_a_switch_gives_its_sliding_equilibrium(on):
    (point,) = endemic(f"{SIR}c = 0.5; d = 1; F = 1.8*(1 - ({on})/2)*S*I")
    assert_allclose(point.state, [0.25, 0.5, 0.25], rtol=1e-11)
    assert point.note.has(Why.SLIDING_EQUILIBRIUM)


@pytest.mark.parametrize(("c", "level"), [(0.3, 4 / 9), (0.5, 0.5), (0.6, 5 / 9)])
def test_virtual_equilibria_are_left_out(c, level):
    text = f"{SIR}c = {c}; F = if(I > c, 0.9, 1.8)*S*I"
    (point,) = endemic(text)
    assert point.state[1] == pytest.approx(level, rel=1e-13)
    assert bool(point.sliding) == (level == c)
    assert found(text).complete


def test_a_boundary_equilibrium_is_listed_once():
    (point,) = endemic(f"{SIR}F = if(I > 5/9, 0.9, 1.8)*S*I")
    assert point.sliding is None


def test_totals_are_kept_and_counters_follow_the_mixture():
    (point,) = endemic(
        "F = if(I > 100, 0.1, 0.5)*S*I/1000; S' = 0.05*R - F; I' = F - 0.1*I; R' = 0.1*I - 0.05*R; "
        "D' = if(I > 100, 1, 0); S(0) = 990; I(0) = 10; R(0) = 0; D(0) = 0"
    )
    assert_allclose(point.state, [700, 100, 200, np.nan], rtol=1e-13)


def test_a_state_where_two_switches_meet_is_found():
    text = "x' = 1 - x - if(x > 0.5, 1, 0); y' = x - y - if(y > 0.25, {}, 0)"
    result = found(text.format(1))
    assert [point.state.tolist() for point in result.points] == [[0.5, 0.25]]
    assert result.complete
    tangled = found(text.format("if(x > 0.5, 1, 2)"))
    assert not tangled.complete
    assert tangled.note.has(Why.SWITCHES_MEET)


def test_two_levels_of_one_quantity_never_meet():
    text = f"{SIR}F = if(I > 0.5, 0.9, if(I > 0.1, 1.8, 3))*S*I"
    assert [point.state[1] for point in endemic(text)] == [0.5]
    assert found(text).complete


def test_a_removal_can_hold_imported_cases_at_zero():
    (point,) = found("I' = 0.1 - I - if(I > 0, 0.4, 0); infected: I").points
    assert (point.kind, point.sliding.weights) == ("disease_free", (0.25,))


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (f"{SIR}F = if(I(t - 1) > 0.5, 0.9, 1.8)*S*I", Why.SWITCH_READS_THE_PAST),
        (f"{SIR}F = if(I > I(t - 1), 0.9, 1.8)*S*I", Why.SWITCH_READS_THE_PAST),
        ("u = if(x > 1, 1, -1); x' = u*(2*u + 0.5) - x", Why.DRIFT_NOT_LINEAR_IN_SWITCH),
        ("x' = 2 + sin(t) - x - if(x > 0.5, 5, 0)", Why.SWITCH_WITH_CHANGING_RATES),
    ],
)
def test_a_list_that_may_lack_a_state_is_not_called_complete(text, why):
    assert not found(text).complete
    assert found(text).note.has(why)


@pytest.mark.parametrize(
    "force",
    ["if(S + I + R > 0, 1.8*S*I/(S + I + R), 0)", "1.8*S*if(I(t - 1) < 0.3, I(t - 1), 0.3)"],
)
def test_a_guard_or_a_corner_is_no_jump(force):
    result = found(f"{SIR}F = {force}")
    assert result.complete
    assert [point.sliding for point in result.points] == [None, None]


def test_a_state_that_a_pulse_moves_is_no_equilibrium():
    result = found(PULSED + "every 1: S = S/2")
    assert (result.points, result.complete) == ((), True)
    assert result.note.has(Why.PULSED_CYCLE_WITHOUT_INFECTION)


@pytest.mark.parametrize(
    ("counter", "level"),
    [
        ("C' = 0; every 1: I = I/2, C = C + 1", np.nan),
        ("C' = I; every 1: I = I/2, C = C + 1", np.nan),
        ("C' = 0; every 1: I = I/2, C = C + I/2", 3),
        ("C' = I; every 1: I = I/2, C = 0", 0),
        ("C' = I; every 1: S = S*exp(-C), C = 0", 0),
    ],
)
def test_a_counter_does_not_decide_whether_the_others_rest(counter, level):
    (point,) = found(f"{PULSED}C(0) = 3; {counter}").points
    assert_allclose(point.state, [1, 0, level])


def test_pulses_pick_their_state_from_a_continuum():
    closed = "S' = -S*I; I' = S*I - I; R' = I; S(0) = 2; I(0) = 1; R(0) = 0; every 1: S = S/2"
    assert [x.state.tolist() for x in found(closed + ", R = R + S/2").points] == [[0, 0, 3]]
    assert found(closed).note.has(Why.PULSES_CHANGE_TOTAL)
