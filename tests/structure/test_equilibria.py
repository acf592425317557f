import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, root

from epistab._errors import InputError
from epistab._language.files import read_model
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said
from epistab._reasons.equilibria import EquilibriumReason
from epistab._structure.equilibria import disease_free_state, equilibrium_of_kind, find_equilibria
from epistab._structure.start import initial_state

START = "S(0) = 990; I(0) = 10; R(0) = 0"
# A factor of 1 that elimination cannot see through, to send a model to the numerical search.
OPAQUE = "(sin(I/(1 + I))^2 + cos(I/(1 + I))^2)"
BOTH_METHODS = pytest.mark.parametrize("one", ["1", OPAQUE], ids=["elimination", "search"])


def scenario(text, **changes):
    return Scenario(parse(text.replace("; ", "\n")), changes)


def assert_states(model, expected, rtol=1e-13):
    """Zeros must be exact, since there is no absolute tolerance."""
    found = [point.state for point in find_equilibria(model).points]
    assert len(found) == len(expected), found
    assert_allclose(found, expected, rtol=rtol)


@pytest.mark.parametrize(
    ("name", "endemic"),
    [
        ("adnani2013", [0.826575, 2.724475]),
        ("chen2013", [6 / 7, 3 / 49, 4 / 49]),
        ("rao2014", [1.086957, 2.347826, 1.565217]),
        ("zhang2012", [1, 2.057143, 1.142857]),
        ("zhang2017", [0.845952, 0.030350, 0.025292]),
    ],
)
def test_the_built_in_models_have_their_reference_equilibria(name, endemic):
    found = find_equilibria(Scenario(parse(read_model(name)[0])))
    assert [point.kind for point in found.points] == ["disease_free", "endemic"]
    assert (found.method, found.complete) == ("elimination", True)
    assert_allclose(found.points[1].state, endemic, atol=5e-7)


@BOTH_METHODS
@pytest.mark.parametrize("r0", [1 - 1e-6, 1, 1 + 1e-6, 15])
@pytest.mark.parametrize("size", [1, 1e9])
def test_a_short_infection_in_long_lives_is_resolved_at_the_threshold(one, r0, size):
    model = scenario(
        f"mu = 1/(70*365); g = 1/3; b = {r0}*(g + mu)/{size}; f = b*S*I*{one}; "
        f"S' = mu*{size} - f - mu*S; I' = f - (g + mu)*I; R' = g*I - mu*R; infected: I"
    )
    mu, g = 1 / (70 * 365), 1 / 3
    infected = size * mu * (r0 - 1) / r0 / (g + mu)
    endemic = [[size / r0, infected, g * infected / mu]] if r0 > 1 else []
    assert_states(model, [[size, 0, 0], *endemic], rtol=1e-13 if r0 > 2 else 3e-9)


@pytest.mark.parametrize(
    ("one", "gap"), [("1", 1e-14), ("1", 0), ("1", -1e-14), (OPAQUE, 1e-9), (OPAQUE, -1e-9)]
)
def test_two_endemic_states_are_told_apart_near_their_fold(one, gap):
    # At rest (1 - I)(1 + 3 I) b = 1, which has the double root 1/3 at b = 3/4.
    b = 0.75 + gap
    model = scenario(f"b = {b!r}; I' = b*(1 - I)*I*(1 + 3*I)*{one} - I; infected: I")
    half = 2 / 3 * math.sqrt(max(gap, 0) / b)
    endemic = [[1 / 3 - half], [1 / 3 + half]][: 1 + int(np.sign(gap))]
    assert_states(model, [[0], *endemic], rtol=1e-10)


def test_a_parameter_at_zero_may_drop_a_degree():
    model = scenario("a = 1; S' = 1 - S - 4*S*I/(1 + a*I^2); I' = 4*S*I/(1 + a*I^2) - I")
    assert_states(model, [[1, 0], [3 - 7**0.5, 7**0.5 - 2]])
    assert_states(model.with_changes({"a": 0}), [[1, 0], [0.25, 0.75]])


@BOTH_METHODS
def test_each_strain_has_its_boundary_equilibrium(one):
    text = f"S' = 1 - 0.1*S - S*I - b*S*J; I' = S*I*{one} - I; J' = b*S*J - J; infected: I, J"
    assert_states(scenario(f"{text}; b = 2"), [[10, 0, 0], [1, 0.9, 0], [0.5, 0, 0.95]])
    tied = find_equilibria(scenario(f"{text}; b = 1"))
    assert [point.isolated for point in tied.points] == [True, False, False]
    assert not tied.complete


@BOTH_METHODS
def test_a_closed_epidemic_rests_with_everyone_susceptible(one):
    model = scenario(f"f = 0.3*S*I/(S + I + R)*{one}; S' = -f; I' = f - I/10; R' = I/10; {START}")
    assert_states(model, [[1000, 0, 0]])
    assert find_equilibria(model).complete
    assert not disease_free_state(model).isolated


@BOTH_METHODS
def test_a_closed_total_follows_the_starting_values(one):
    model = scenario(f"f = 0.3*S*I*{one}; S' = I/10 - f; I' = f - I/10; S(0) = 0.9; I(0) = 0.1")
    assert_states(model, [[1, 0], [1 / 3, 2 / 3]])
    assert_states(model.with_changes({"S(0)": 1.9}), [[2, 0], [1 / 3, 5 / 3]])


def test_a_population_that_only_the_disease_changes_keeps_its_starting_size():
    text = "N = S + I + R; f = S*I/N; S' = N/100 - f - S/100; I' = f - I/2; R' = I/4 - R/100"
    assert_states(scenario(f"{text}; {START}"), [[1000, 0, 0]])


def test_a_counter_has_no_value_while_it_grows():
    model = scenario("S' = 1 - S - 2*S*I; I' = 2*S*I - I; C' = 2*S*I; infected: I")
    assert_states(model, [[1, 0, 0], [0.5, 0.5, np.nan]])
    assert "C is a cumulative count" in said(find_equilibria(model).points[1].note)


def test_the_populated_state_comes_first_and_an_undefined_origin_not_at_all():
    text = "S' = S*(S - 1)*(1 - S/10) - f; I' = f - 2*I; infected: I; f = "
    assert disease_free_state(scenario(text + "S*I")).state.tolist() == [10, 0]
    assert_states(scenario(text + "S*I/(S + I)"), [[10, 0], [1, 0]])


@pytest.mark.parametrize(
    ("rival", "expected"),
    [
        ("X*(1 - X - S)", [2, 0]),
        ("X*(1 - X - S/3)", [0, 1]),
        # At X = 0 the mean of the two sides of the kink has the other sign.
        ("max(X, 0) - X*(X + S/3)", [0, 1]),
        ("4*X - 3*abs(X) - X*(X + S)", [2, 0]),
        # The derivative of the root is infinite at S = 0.
        ("X*(1 - X - sqrt(S)/2)", [0, 1]),
    ],
)
def test_r0_is_taken_at_the_larger_host_unless_its_rival_can_invade(rival, expected):
    text = f"S' = S*(2 - S - 4*X) - S*I; X' = {rival}; I' = S*I - I; infected: I"
    assert_allclose(disease_free_state(scenario(text)).state, [*expected, 0])


def test_imported_infection_leaves_no_disease_free_state():
    model = scenario("I' = 0.25 + I*(1 - I) - I; infected: I")
    assert disease_free_state(model) is None
    assert_states(model, [[0.5]])


def test_a_host_and_its_vector_match_the_ross_macdonald_formula():
    model = scenario("x' = 3*y*(1 - x) - x; y' = 2*x*(1 - y) - y; infected: x, y")
    assert_states(model, [[0, 0], [5 / 8, 5 / 9]])


@pytest.mark.parametrize("treatment", ["min(I, 0.3)", "if(I < 0.3, I, 0.3)"])
def test_limited_treatment_is_solved_piece_by_piece(treatment):
    model = scenario(f"S' = 1 - S/10 - S*I/10; I' = S*I/10 - I/5 - {treatment}; infected: I")
    assert_states(model, [[10, 0], [5, 1], [4, 1.5]])
    assert find_equilibria(model).complete


@pytest.mark.parametrize(("p", "q", "complete"), [(0.5, 1.5, True), (0.87, 1.53, False)])
def test_power_law_incidence_has_two_endemic_states(p, q, complete):
    model = scenario(f"f = S^{p}*I^{q}; S' = 1 - S/10 - f; I' = f - I; infected: I")

    def excess(i):
        return (10 - 10 * i) ** p * i ** (q - 1) - 1

    roots = [brentq(excess, *bracket, xtol=1e-16) for bracket in [(1e-9, 0.5), (0.5, 1)]]
    assert_states(model, [[10, 0], *([10 - 10 * i, i] for i in roots)], rtol=1e-12)
    assert find_equilibria(model).complete == complete


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dx = 0.1*x dt + x dW", [[0]]),
        ("dx = x dW; x(0) = 3", [[3]]),
        ("n = 10; x' = 0.3*x(t - 17)/(1 + x(t - 17)^n) - 0.1*x", [[0], [2**0.1]]),
        ("n = 9.65; x' = 0.3*x(t - 17)/(1 + x(t - 17)^n) - 0.1*x", [[0], [2 ** (1 / 9.65)]]),
        ("x' = x*log(7/x)", [[7]]),
        ("x' = v; v' = 2*x - x^3 - v; real: x, v", [[-(2**0.5), 0], [0, 0], [2**0.5, 0]]),
        ("x' = exp(x) - 0.5; real: x", [[-math.log(2)]]),
        ("x' = 1", []),
        ("x' = exp(-x)", []),
        ("x' = 1 + sin(t) - x", []),
        ("x' = if(t >= 50 and t < 50.01, 100, 0) - x", []),
    ],
)
def test_models_without_infection(text, expected):
    model = scenario(text)
    assert_states(model, expected)
    assert all(point.kind == "other" for point in find_equilibria(model).points)


def test_seasonal_transmission_leaves_only_the_disease_free_state():
    model = scenario("b = 3 + cos(2*pi*t); S' = 1 - S - b*S*I; I' = b*S*I - I; infected: I")
    assert_states(model, [[1, 0]])
    assert find_equilibria(model).note.has(EquilibriumReason.AT_REST_FOR_ALL_TIMES)


@pytest.mark.parametrize(
    ("waning", "history", "in_transit"),
    [
        ("I(t - 5)", "", 5),
        ("I(t - 5)", "; history I = 0", 0),
        ("I(t - 5)", "; history I = 10*exp(t)", 1 - math.exp(-5)),
        ("integral(I(t - s)/10, s, 0, 10)", "", 5),
        ("integral(0.2*exp(-0.2*s)*I(t - s), s, 0, inf)", "; history I = 10*exp(t)", 5 / 6),
    ],
)
def test_the_history_sets_the_total_of_a_delay_model(waning, history, in_transit):
    model = scenario(
        f"w = 0.1*{waning}; S' = w - S*I/1000; I' = S*I/1000 - 0.1*I; R' = 0.1*I - w; "
        f"infected: I; {START}{history}"
    )
    # R less those in transit is constant, and at rest I/2 are in transit.
    infected = (900 + in_transit) / 1.5
    assert_states(model, [[1000, 0, 0], [100, infected, 900 - infected]], rtol=1e-11)
    assert disease_free_state(model).isolated
    note = disease_free_state(model).note
    assert note.has(EquilibriumReason.UNREACHABLE_FROM_START) == (in_transit > 0)


def test_a_start_may_use_eq_unless_a_total_needs_it():
    start = "I' = 2*S*I - I; S(0) = 1.1*eq(S); I(0) = 0.1"
    assert_allclose(initial_state(scenario(f"S' = 1 - S - 2*S*I; {start}")), [0.55, 0.1])
    with pytest.raises(InputError, match="equilibria depend on that start") as caught:
        initial_state(scenario(f"S' = I - 2*S*I; {start}"))
    assert caught.value.line == 3


def test_a_total_needs_its_starting_values():
    with pytest.raises(InputError, match="I has no starting value"):
        find_equilibria(scenario("S' = I - 2*S*I; I' = 2*S*I - I; S(0) = 1"))


def test_eq_means_the_one_endemic_state_or_else_the_disease_free_one():
    text = "b = 2; I' = b*(1 - I)*I*(1 + 3*I) - I; infected: I"
    assert equilibrium_of_kind(scenario(text), None).kind == "endemic"
    assert equilibrium_of_kind(scenario(text, b=0.5), None).kind == "disease_free"
    assert equilibrium_of_kind(scenario(f"{text}; centre: disease_free"), None).state == [0]
    with pytest.raises(InputError, match=r"(?s)2 candidates.*I = 0\.166667.*I = 0\.5"):
        equilibrium_of_kind(scenario(text, b=0.8), None)
    with pytest.raises(InputError, match="no endemic equilibrium"):
        equilibrium_of_kind(scenario(text, b=0.5), "endemic")


def test_sixteen_age_groups_agree_with_a_fixed_point_iteration():
    contacts = np.random.default_rng(1).uniform(0.01, 0.1, (16, 16)).round(3)
    lines = ["infected: " + ", ".join(f"I{a}" for a in range(16))]
    for a, row in enumerate(contacts):
        force = " + ".join(f"{c}*I{b}/(S{b} + I{b} + R{b})" for b, c in enumerate(row))
        lines += [f"f{a} = S{a}*({force})", f"S{a}' = 100 - f{a} - S{a}/10000"]
        lines += [f"I{a}' = f{a} - 0.3001*I{a}", f"R{a}' = 0.3*I{a} - R{a}/10000"]
    share = np.ones(16)
    for _ in range(200):
        share = 1e-4 / 0.3001 * (contacts @ share) / (contacts @ share + 1e-4)
    _, endemic = find_equilibria(scenario("; ".join(lines))).points
    assert_allclose(endemic.state[1::3], 1e6 * share, rtol=1e-12)


@BOTH_METHODS
def test_random_models_agree_with_a_brute_force_search(one):
    system = scenario(
        f"f = b*S*I*(1 + v*I)/(1 + a*I^2)*{one}; T = c*I/(1 + k*I); S' = 1 - S - f + w*R; "
        "I' = f - 2*I - T + r*R*I; R' = T + I - (1 + w)*R - r*R*I; infected: I; "
        + "; ".join(f"{name} = 1" for name in "bvackwr")
    ).system
    random = np.random.default_rng(7)
    counts = set()
    for _ in range(25):
        values = np.exp(random.normal([1, 2, 0, 1, 3, 0, 1], 1))

        def rates(x, values=values):
            (b, v, a, c, k, w, r), (S, I, R) = values, x
            force, cure = b * S * (1 + v * I) / (1 + a * I**2), c / (1 + k * I)
            recovery = (cure + 1 - r * R) * I
            return [1 - S - force * I + w * R, force - 2 - cure + r * R, recovery - (1 + w) * R]

        runs = [root(rates, random.random(3) ** [1, 4, 4], tol=1e-13) for _ in range(100)]
        ends = [run.x for run in runs if abs(run.fun).max() < 1e-11 and run.x.min() > 0]
        ends.sort(key=lambda x: x[1])
        brute = [x for i, x in enumerate(ends) if not i or x[1] > ends[i - 1][1] * (1 + 1e-6)]
        model = Scenario(system, dict(zip("bvackwr", values, strict=True)))
        assert_states(model, [[1, 0, 0], *brute], rtol=1e-8)
        counts.add(len(brute))
    assert counts >= {0, 1, 2}


def test_a_closed_epidemic_written_without_its_recovered_keeps_its_population():
    assert_states(scenario("S' = -S*I; I' = S*I - I; S(0) = 9; I(0) = 1"), [[10, 0]])


def test_deaths_that_start_at_rate_zero_do_not_hide_the_endemic_state():
    model = scenario("S' = 1 - S - 4*S*I; I' = 4*S*I - (1 + a)*I; D' = a*I; a = 0", a=1)
    assert_states(model, [[1, 0, 0], [0.5, 0.25, np.nan]])


def test_equations_with_no_linear_variable_are_eliminated_too():
    model = scenario("x' = 5 - x^2 - y^2; y' = x^2*y^2 - 4")
    assert_states(model, [[1, 2], [2, 1]])
    assert find_equilibria(model).method == "elimination"
