"""The peak, the final size and the effective reproduction number of a run."""

import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import lambertw

import epistab
from epistab._analysis.course.solution import first_fall
from epistab._engine import peaks
from epistab._output.simulation import result

START = "\nbeta = 0.3\ngamma = 0.1\nS(0) = 998\nI(0) = 2\nR(0) = 0\n"
FLOWS = "N = S + I + R\nS -> I: beta*S*I/N\nI -> R: gamma*I" + START
SIR = epistab.parse(FLOWS)


def equations(incidence, noise="0", more=""):
    return epistab.parse(
        f"dS = -{incidence} dt - {noise} dW\ndI = ({incidence} - gamma*I) dt + {noise} dW\n"
        f"dR = gamma*I dt{START}{more}"
    )


def sir_truth(beta):
    """Along a solution, I + S - k log S is constant, with k = N gamma/beta."""
    k = 100 / beta

    def infected(s):
        return 1000 - s + k * math.log(s / 998)

    time = quad(lambda s: 1000 / (beta * s * infected(s)), k, 998, epsabs=0, epsrel=1e-11)[0]
    left = -k * lambertw(-998 / k * math.exp(-1000 / k)).real
    return infected(k), time, 998 - left


@pytest.mark.parametrize("beta", np.random.default_rng(1).uniform(0.15, 1.5, 3))
def test_sir_meets_its_closed_forms_whatever_the_output_times(beta):
    runs = epistab.simulate(SIR.with_parameters(beta=beta), times=[0, 7, 900])
    found, (peak, time, size) = runs.outbreak, sir_truth(beta)
    assert (found.peak, found.final_size) == pytest.approx((peak, size), rel=1e-8)
    assert (found.peak_time, found.falls_below_one) == pytest.approx((time, time), rel=1e-6)
    assert found.final_share == pytest.approx(size / 1000)
    np.testing.assert_allclose(runs.effective_reproduction_number, beta * runs["S"] / 100)
    assert f"Peak: {peak:.7g} infected" in repr(runs)


def test_an_outbreak_that_is_cut_short_has_no_peak_and_no_final_size():
    runs = epistab.simulate(SIR, 20)
    found = runs.outbreak
    assert (found.peak, found.final_size, found.falls_below_one) == (None, None, None)
    assert found.codes == ("peak_at_end", "not_over", "stays_above_one")
    assert found.new_infections == pytest.approx(998 - runs["S"][-1])


def test_a_lockdown_sets_the_peak_and_its_end_undoes_the_final_size():
    model = epistab.parse(FLOWS + "end = 400\nat t = 25: beta = 0.02\nat t = end: beta = 0.3")
    runs = epistab.simulate(model, times=[24, 25, 300])
    found = runs.outbreak
    assert (found.peak_time, found.falls_below_one) == (25, 25)
    assert found.new_infections == pytest.approx(998 - runs["S"][-1])
    assert runs["I"][-1] < 1e-6
    assert found.codes == ("not_over",)
    expected = np.array([3, 0.2, 0.2]) * runs["S"] / 1000
    np.testing.assert_allclose(runs.effective_reproduction_number, expected)


def test_a_lull_that_a_choice_in_time_ends_is_no_end():
    model = equations("if(10 < t < 500, 0, beta)*S*I/1000")
    assert epistab.simulate(model, 150, deterministic=True).outbreak.codes == ("not_over",)


def test_a_strain_counts_towards_the_effective_number_once_it_has_arrived():
    variant = "S -> J: 0.9*S*J/N\nJ -> R: gamma*J\nJ(0) = 0\nat t = 50: J = 1"
    runs = epistab.simulate(epistab.parse(FLOWS + variant), times=[0, 40, 50])
    shares = runs["S"] / (runs["S"] + runs["I"] + runs["R"])
    np.testing.assert_allclose(runs.effective_reproduction_number, np.array([3, 3, 9]) * shares)
    assert runs.outbreak.falls_below_one == pytest.approx(sir_truth(0.3)[1], rel=1e-6)


@pytest.mark.parametrize(
    "text", [FLOWS.replace("N = S", "V' = 0\nN = V + S"), FLOWS + "S -> V: nu*S\nnu = 0\n"]
)
def test_those_vaccinated_before_the_start_are_part_of_the_population(text):
    assert epistab.simulate(epistab.parse(text + "V(0) = 500"), 5).outbreak.population == 1500


def test_groups_in_shares_of_their_own_sizes_are_not_added():
    model = epistab.parse(
        "index a: 1..2\nC = [[0.5, 0.1], [0.025, 0.15]]\ns[a](0) = 0.99\ni[a](0) = 0.01\n"
        "s[a] -> i[a]: s[a]*sum(C[a, b]*i[b], b)\ni[a] ->: 0.1*i[a]"
    )
    runs = epistab.simulate(model, 300)
    shares = [x.final_share for x in (runs.outbreak, *runs.outbreak.other_populations)]
    assert shares == pytest.approx(0.99 - runs["s"][-1])


@pytest.mark.parametrize("times", [[100], np.arange(101)])
def test_a_slight_overshoot_under_noise_is_no_peak(times):
    model = epistab.parse(
        "S' = 0.1 - 0.6*S*I - 0.1*S\ndI = (0.6*S*I - 0.2*I) dt + 0.1*I dW\nS(0) = 0.5\nI(0) = 0.3"
    )
    assert epistab.simulate(model, 100, deterministic=True).outbreak.peak > 1 / 3
    found = epistab.simulate(model, times=times, seed=1, paths=200).outbreak
    assert found.peak is None
    assert {"peak_within_noise", "effective_ignores_noise"} <= set(found.codes)


def test_sampling_error_about_one_is_no_fall():
    times, numbers = np.arange(4.0), np.array([2, 1.01, 0.99, 1.01])
    assert first_fall(times, numbers).time == 2
    assert first_fall(times, numbers, 0.02).time is None


def test_births_leave_a_final_size_only_below_the_threshold():
    model = epistab.parse(FLOWS + "mu = 4e-5\n-> S: 1000*mu\nS ->: mu*S\nR ->: mu*R")
    lull = epistab.simulate(model, 300).outbreak
    assert (lull.final_size, lull.code) == (None, "susceptible_renewed")
    closed = epistab.simulate(model.with_parameters(mu=0), 300).outbreak
    assert closed.final_size == pytest.approx(sir_truth(0.3)[2])
    # Each of the 2 first cases leads to R0/(1 - R0) = 1 more, while nearly all are susceptible.
    small = epistab.simulate(model.with_parameters(beta=0.05), 300).outbreak
    assert (small.final_size, small.code) == (pytest.approx(2, rel=0.01), "peak_at_start")


@pytest.mark.parametrize("name", ["noisy_sis", "rao2014", "ross_macdonald"])
def test_the_effective_number_is_one_at_an_endemic_state(name):
    runs = epistab.simulate(epistab.load(name), 2000, deterministic=True)
    assert runs.effective_reproduction_number[-1] == pytest.approx(1, abs=1e-8)


def test_in_groups_it_starts_at_r0_and_the_ages_are_one_population():
    model = epistab.load("age_groups").with_parameters({"seeds[2]": 1e-6})
    runs = epistab.simulate(model, 600)
    contacts = np.array([[9, 6, 1], [2, 9, 1], [1, 3, 3]])
    r0 = 0.035 / 0.2 * np.linalg.eigvals(contacts).real.max()
    assert runs.effective_reproduction_number[0] == pytest.approx(r0)
    assert runs.outbreak.final_share == pytest.approx(runs["R"][-1].sum() / 1e5)


def test_people_and_mosquitoes_are_not_added():
    model = epistab.parse(
        "a = beta\ng = 0.1\nS -> I: a*S*Y/1000\nI -> R: gamma*I\n-> X: 2000*g\nX ->: g*X\n"
        "X -> Y: a*X*I/1000\nY ->: g*Y\nX(0) = 2000\nY(0) = 0" + START
    )
    runs = epistab.simulate(model, 300, every=0.05)
    people, (mosquitoes,) = runs.outbreak, runs.outbreak.other_populations
    assert (people.infected, mosquitoes.infected) == (("I",), ("Y",))
    assert people.final_size == pytest.approx(998 - runs["S"][-1])
    assert mosquitoes.final_size is None
    assert mosquitoes.peak == pytest.approx(runs["Y"].max(), rel=1e-5)


@pytest.mark.parametrize(
    "incidence", ["beta*S*I(t - 3)/1000", "S*(1 - exp(-beta*I/1000))", "beta*S*I/(1000 + 5*I)"]
)
def test_new_infections_are_what_the_susceptible_lose(incidence):
    runs = epistab.simulate(equations(incidence), 500, deterministic=True)
    assert runs.outbreak.final_size == pytest.approx(998 - runs["S"][-1], rel=1e-7)
    if "t - 3" not in incidence:
        assert runs.outbreak.falls_below_one == pytest.approx(runs.outbreak.peak_time, rel=1e-6)


def test_what_lessens_the_incidence_is_no_transition():
    incidence = "(1 - M)*(beta - 0.1*I/(50 + I))*S*I/1000"
    model = equations(incidence, more="M' = 0.1 - 0.5*M\nM(0) = 0.2")
    runs = epistab.simulate(model, 900, deterministic=True)
    assert runs.outbreak.final_size == pytest.approx(998 - runs["S"][-1], rel=1e-7)
    expected = 0.8 * (3 - runs["I"] / (50 + runs["I"])) * runs["S"] / 1000
    np.testing.assert_allclose(runs.effective_reproduction_number, expected)


def test_cases_that_go_straight_into_quarantine_are_counted_or_mentioned():
    text = FLOWS.replace("N = S", "S -> Q: 0.1*S*I/N\nQ -> R: gamma*Q\nQ(0) = 0\nN = Q + S")
    some = epistab.simulate(epistab.parse(text), 400).outbreak
    runs = epistab.simulate(epistab.parse(text + "infected: I, Q"), 400)
    assert (some.codes, runs.outbreak.codes) == (("some_contacts_not_counted",), ())
    assert runs.outbreak.final_size == pytest.approx(998 - runs["S"][-1])
    assert some.final_size == pytest.approx(0.75 * runs.outbreak.final_size)


def test_those_who_end_a_fixed_latency_are_not_counted_again():
    model = epistab.parse(
        "S' = -beta*S*I/1000\nE' = beta*S*I/1000 - beta*S(t - 3)*I(t - 3)/1000\nE(0) = 1.8\n"
        "I' = beta*S(t - 3)*I(t - 3)/1000 - gamma*I\nR' = gamma*I\ninfected: E, I" + START
    )
    runs = epistab.simulate(model, 400)
    assert runs.outbreak.new_infections == pytest.approx(998 - runs["S"][-1], rel=1e-7)


def test_noisy_figures_are_those_of_the_runs_own_paths():
    model = equations("beta*S*I/1000", noise="0.1*S*I/1000")
    settings = {"paths": 40, "keep_paths": 40, "dt": 0.25, "every": 0.25, "seed": 1}
    runs = epistab.simulate(model, 250, **settings)
    susceptible, infected = runs.kept_paths[..., 0], runs.kept_paths[..., 1]
    truths = {
        "peak": infected.max(axis=1),
        "peak_time": runs.times[infected.argmax(axis=1)],
        "final_size": 998 - susceptible[:, -1],
    }
    for name, values in truths.items():
        assert getattr(runs.outbreak, name) == pytest.approx(values.mean())
        assert runs.outbreak.spread[name].std == pytest.approx(values.std(ddof=1))
        assert runs.outbreak.spread[name].quantiles[0.95] == pytest.approx(
            np.quantile(values, 0.95)
        )


def test_a_peak_between_two_outputs_counts_event_by_event():
    """With one susceptible and one case, the peak is 2 if infection comes before recovery."""
    model = SIR.with_parameters({"S(0)": 1, "I(0)": 1})
    runs = epistab.simulate(model, times=[500], method="gillespie", paths=4000, seed=1)
    found = runs.outbreak
    assert found.final_size == pytest.approx(1 - runs["S"][0])
    assert found.peak == pytest.approx(1 + found.final_size)
    assert abs(found.peak - 1.6) < 4 * found.spread["peak"].standard_error


def test_minor_outbreaks_are_set_apart_with_the_same_bits_on_any_threads():
    one, three = (
        epistab.simulate(SIR, 300, method="gillespie", paths=3000, seed=1, threads=threads)
        for threads in (1, 3)
    )
    found = one.outbreak
    assert found.to_dict() == pickle.loads(pickle.dumps(three)).to_dict()["outbreak"]
    assert abs(found.minor.share - 1 / 3**2) < 4 * found.minor.standard_error
    assert found.major.final_size == pytest.approx(sir_truth(0.3)[2], rel=0.003)
    assert found.code == "mean_mixes_minor_outbreaks"
    assert "Major outbreaks alone" in repr(one)


@pytest.mark.parametrize(("limit", "used"), [("_MOST_UPDATES", 1000), ("_FEW_UPDATES", 2000)])
def test_a_long_run_says_that_only_its_first_paths_are_used(monkeypatch, limit, used):
    monkeypatch.setattr(peaks, limit, 1)
    found = epistab.simulate(SIR, 20, method="gillespie", paths=20_000, seed=1).outbreak
    assert found.paths == used
    assert {"first_paths_only", "not_over_on_paths"} <= set(found.codes)


def test_a_large_model_is_printed_without_its_outbreak_but_still_has_one(monkeypatch):
    monkeypatch.setattr(result, "_MOST_LINKS", 1)
    runs = epistab.simulate(SIR, 50)
    assert runs.to_dict()["outbreak"]["codes"] == ["too_large_for_outbreak"]
    assert "can take minutes" in " ".join(repr(runs).split())
    assert runs.outbreak.peak == pytest.approx(sir_truth(0.3)[0])


def test_nothing_is_worked_out_until_it_is_asked_for():
    runs = epistab.simulate(SIR, 10)
    assert (runs.method, runs["I"][0]) == ("radau", 2)
    assert vars(runs._run).keys() == {"scenario", "request", "ensemble"}


def test_a_model_without_infection_says_nothing_of_outbreaks():
    runs = epistab.simulate(epistab.parse("x' = -x\nx(0) = 1"), 1)
    assert runs.outbreak.codes == ("no_infection_recognised",)
    assert "infect" not in repr(runs)
    assert list(runs.to_pandas()) == ["x"]


def test_nothing_is_said_of_a_rate_while_the_solution_slides_on_its_jump():
    model = equations("b*S*I/1000", more="b = if(I > 50, 0.05, beta)\noutput: b")
    with pytest.warns(epistab.EpistabWarning, match="The output b then shows one side"):
        runs = epistab.simulate(model, times=[0, 5, 40, 60, 80, 200], deterministic=True)
    held = np.isclose(runs["I"], 50)
    assert held.tolist() == [False, False, True, True, True, False]
    expected = np.where(held, np.nan, 3 * runs["S"] / 1000)
    assert runs.effective_reproduction_number == pytest.approx(expected, nan_ok=True)
    assert runs.outbreak.falls_below_one is None
