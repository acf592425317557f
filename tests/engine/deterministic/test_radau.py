"""The adaptive solver on stiff models, and what it says when a solution ends."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import poisson

from epistab._engine.deterministic import solve
from epistab._engine.deterministic.adaptive import run as runs
from epistab._engine.deterministic.radau import tableau
from epistab._errors import AccuracyError
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._reasons.solvers import SolverReason


def model(text):
    return Scenario(parse(text.replace(";", "\n")))


def run(text, times, **options):
    return solve(model(text), np.array(times, float), **options)


def test_the_nodes_integrate_to_degree_14_and_the_stages_to_degree_7():
    nodes, matrix = tableau.NODES, tableau.A
    for power in range(8):
        assert matrix @ nodes**power == pytest.approx(nodes ** (power + 1) / (power + 1), abs=1e-14)
    errors = [abs(matrix[-1] @ nodes**power * (power + 1) - 1) for power in range(16)]
    assert max(errors[:15]) < 1e-13 < errors[15]


def test_random_linear_compartments_match_the_matrix_exponential():
    pairs = [(i, j) for i in range(5) for j in range(5) if i != j]
    flows = "; ".join(f"x{i} -> x{j}: k{i}_{j}*x{i}; k{i}_{j} = 1" for i, j in pairs)
    scenario = model(f"{flows}; " + "; ".join(f"x{i}(0) = {int(i == 0)}" for i in range(5)))
    rng, times = np.random.default_rng(5), np.array([0, 1e-3, 0.7, 3, 20])
    for _ in range(30):
        rates = 10.0 ** rng.uniform(-3, rng.uniform(0, 5), (5, 5)) * (1 - np.eye(5))
        changed = scenario.with_changes({f"k{i}_{j}": rates[i, j] for i, j in pairs})
        exact = [expm((rates - np.diag(rates.sum(axis=1))) * time)[0] for time in times]
        order = [changed.system.names.index(f"x{i}") for i in range(5)]
        assert solve(changed, times).states[:, order] == pytest.approx(np.array(exact), rel=1e-8)


def test_a_fast_state_is_accurate_between_steps_too():
    times = np.linspace(0, 50, 1001)
    states = run("x' = -1e9*(x - 2 - cos(t)) - sin(t); x(0) = 3", times).states
    assert states[:, 0] == pytest.approx(2 + np.cos(times), rel=2e-9)


def test_a_long_chain_that_starts_empty_gives_poisson_probabilities():
    text = "index k: 2..30; x[k]' = x[k - 1] - x[k]; x[1]' = -x[1]; x[k](0) = 0; x[1](0) = 1"
    scenario = model(f"index j: 1..30; {text}")
    stages = [int(name[2:-1]) - 1 for name in scenario.system.names]
    states = solve(scenario, np.array([0.0, 20, 200])).states
    assert states[1:] == pytest.approx(poisson.pmf(stages, [[20], [200]]), rel=1e-8, abs=0)


def test_a_virus_that_is_cleared_beside_a_drift_that_is_mostly_rounding():
    text = (
        "P' = 3.6*P*(1 - P/3) - D*P/(P + 0.01); D' = 0.5*P - 0.01*D;"
        "I' = 7*(1 + tanh((D - 4)/0.13)) - 2*I; P(0) = 0.01; D(0) = 0; I(0) = 0"
    )
    solution = run(text, [0, 50, 100])
    assert solution.states[1:, 1] == pytest.approx(2.556415 * np.exp([0, -0.5]), abs=1e-6)
    assert solution.notes == ()
    assert solution.lowest.min() == solution.states.min() == 0


def test_a_stiff_model_with_a_lag_reaches_its_equilibrium():
    text = (
        "T' = 1e4 - 0.01*T - 2.4e-8*T*V; Y' = 2.4e-8*T(t - 1)*V(t - 1) - Y; V' = 2e5*Y - 2400*V;"
        "T(0) = 1e6; Y(0) = 0; V(0) = 100"
    )
    solution = run(text, [0, 3650])
    assert solution.states[-1, :2] == pytest.approx([500_000, 5_000], rel=1e-9)
    assert solution.notes == ()


@pytest.mark.parametrize(
    ("past", "exact"),
    [("x(t - 1)", "cos(t - 1)"), ("integral(x(t - s), s, 0, 1)", "sin(t) + sin(1 - t)")],
)
def test_a_stiff_model_with_delay_follows_its_closed_form(past, exact):
    times = np.linspace(0, 30, 301)
    text = f"x' = -1e7*(x - cos(t)) - sin(t) + 5e6*({past} - ({exact})); history x = cos(t)"
    assert run(text, times).states[:, 0] == pytest.approx(np.cos(times), abs=1e-8)


def test_a_latent_class_with_a_fixed_stay_empties_without_a_warning():
    text = (
        "f = 0.3*S*I; S' = -f; E' = f - f(t - 5); I' = f(t - 5) - 0.1*I;"
        "S(0) = 0.99; I(0) = 0.01; E(0) = 5*0.3*0.99*0.01"
    )
    solution = run(text, np.linspace(0, 1000, 201))
    assert solution.states[1:, 1] == pytest.approx(-np.diff(solution.states[:, 0]), abs=1e-10)
    assert (solution.notes, solution.lowest.min() >= 0) == ((), True)


@pytest.mark.parametrize(
    ("outflow", "exact"), [("sqrt(x)", [1, 0.25, 0]), ("x/(x + 1e-12)/2", [1, 0.5, 0])]
)
def test_an_outflow_that_empties_its_compartment_stops_there(outflow, exact):
    solution = run(f"x' = -{outflow}; x(0) = 1", [0, 1, 10])
    assert solution.states[:, 0] == pytest.approx(exact, abs=1e-10)
    assert (solution.notes, solution.lowest.min()) == ((), 0)


def test_a_fractional_power_keeps_a_value_after_the_infection_has_died_out():
    text = "f = 0.3*S*I(t - 1)^1.2; S' = -f; I' = f - 50*I; S(0) = 0.99; I(0) = 0.01"
    solution = run(text, [0, 10, 300])
    assert solution.states[2] == pytest.approx([solution.states[1, 0], 0], abs=1e-12)
    assert solution.notes == ()


def test_a_state_moves_as_soon_as_a_stiff_hold_on_it_ends():
    text = "x' = if(y > 1, 1e9*(1 - x), 0.001); y' = -y/10; x(0) = 0; y(0) = exp(1)"
    assert run(text, [0, 20], dt=1).states[-1, 0] == pytest.approx(1.01, rel=1e-9)


def test_a_short_pulse_comes_back_through_a_long_lag():
    text = "y' = x(t - 50) - 1; x' = 20*(1 - x) + 400*exp(-(20*t - 200)^2); x(0) = 1; y(0) = 1"
    assert run(text, [0, 200]).states[-1, 0] == pytest.approx(1 + np.sqrt(np.pi), rel=1e-9)


def test_a_brief_spell_beyond_a_kink_is_not_stepped_over():
    text = "y' = max(0, 1 - abs(x - 50)); x' = 1; x(0) = 0; y(0) = 1"
    assert run(text, [0, 1000]).states[-1, 0] == pytest.approx(2, rel=1e-9)


def test_a_stiff_cap_takes_few_steps():
    text = "x' = cos(t) - 1e6*max(0, x - 1); x(0) = 0.5; real: x"
    solver = runs.Run(model(text), np.array([0.0, 4.0]))
    assert solver.solve().states[-1, 0] == pytest.approx(np.sin(4), abs=1e-8)
    assert solver.work.accepted < 1000


def test_a_longest_step_that_is_far_too_short_is_blamed(monkeypatch):
    monkeypatch.setattr(runs, "_REVIEW", 1)
    with pytest.raises(AccuracyError, match="Steps of at most 1e-12 are too many"):
        run("x' = -x; x(0) = 1", [0, 10], dt=1e-12)


def test_a_kink_is_never_stepped_over():
    scenario = model("y' = 1; x' = max(y - c, 0); c = 1; x(0) = 1; y(0) = 0")
    for corner in np.random.default_rng(2).uniform(0, 10, 200):
        states = solve(scenario.with_changes({"c": corner}), np.array([0.0, 10.0])).states
        assert states[-1, 1] == pytest.approx(1 + (10 - corner) ** 2 / 2, rel=2e-9)


@pytest.mark.parametrize(
    ("text", "time", "cause"),
    [
        ("x' = exp(x); x(0) = 0", 1, SolverReason.STATE_BLOWS_UP),
        ("x' = sqrt(y - 0.5); x(0) = 1", np.log(2), SolverReason.RATE_HAS_NO_VALUE),
        ("x' = sqrt(y(t - 1) - 0.5); x(0) = 1", 1 + np.log(2), SolverReason.RATE_HAS_NO_VALUE),
        ("x' = if(z > 0, x/z, 0); z' = -1; x(0) = 1; z(0) = 1", 1, SolverReason.STATE_BLOWS_UP),
        ("x' = -1/x; x(0) = 1", 0.5, SolverReason.RATE_GROWS_WITHOUT_BOUND),
        ("x' = 100*x; x(0) = 1", 7.05, SolverReason.STATE_OVERFLOWS),
        ("x' = 1; x(0) = 0; when x > 3: x = log(-x)", 3, SolverReason.INTERVENTION_HAS_NO_VALUE),
    ],
)
def test_a_solution_that_ends_names_the_state_and_the_cause(text, time, cause):
    solution = run(f"y' = -y; y(0) = 1; {text}", [0, 0.25, 10])
    assert solution.failed_at == pytest.approx(time, rel=1e-2 if time > 7 else 1e-6)
    assert solution.notes[-1].reasons[-1].code is cause
    assert dict(solution.notes[-1].reasons[-1].details)["name"] == "x"
    assert np.isnan(solution.states[:, 0]).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = 1 - 2*floor(x); x(0) = 0", r"holds floor\(x\)"),
        ("x' = 1e9*y; y' = -1e9*x; x(0) = 1; y(0) = 0", "changes very quickly"),
    ],
)
def test_steps_that_stay_too_short_are_refused_with_their_cause(monkeypatch, text, words):
    monkeypatch.setattr(runs, "_REVIEW", 1)
    with pytest.raises(AccuracyError, match=words):
        run(text, [0, 1000])


@pytest.mark.parametrize(
    ("rate", "warned"), [("if(t < 50, -100, 100)", True), ("-20 + 40*cos(9*t)", False)]
)
def test_a_trough_too_deep_to_follow_is_reported_if_growth_resumes(rate, warned):
    solution = run(f"I' = ({rate})*I; I(0) = 1", np.linspace(0, 100, 21))
    assert bool(solution.notes) is warned
