import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import epistab
from epistab import EpistabWarning, InputError
from epistab._cli.app import app
from epistab._studies.threshold import branches, readings

MACKEY_GLASS = "tau = 1\nx' = 2*x(t - tau)/(1 + x(t - tau)^10) - x\nx(0) = 0.5"
BACKWARD = "beta = 1\nk = 3\nI' = beta*I*(1 + k*I)*(1 - I) - I\ninfected: I\nI(0) = 0.1"
LAGGED = "tau = 1\nreal: x\nx' = -x(t - tau)\nx(0) = 1"
OSCILLATOR = "tau = 1\nb = 0.15\nreal: x, v\nx' = v\nv' = -0.1*v - x - b*x(t - tau)\nx(0)=1\nv(0)=0"


def run(model, vary, changes=None, **options):
    model = epistab.parse(model) if "\n" in model else epistab.load(model)
    return epistab.threshold(model.with_parameters(changes or {}), vary, **options).to_dict()


def column(found, key, stability="deterministic"):
    return [item[key] for item in found["crossings"] if item["stability"] == stability]


def sharp(expected):
    return pytest.approx(expected, abs=1e-9, rel=0)


def test_mackey_glass_has_one_hopf_point():
    (crossing,) = run(MACKEY_GLASS, "tau=0:1")["crossings"]
    assert crossing["value"] == sharp(math.acos(-1 / 4) / math.sqrt(15))
    assert crossing["frequency"] == sharp(math.sqrt(15))
    assert (crossing["bifurcation"], crossing["change"]) == ("hopf", "loses")
    assert crossing["state"]["x"] == sharp(1)


@pytest.mark.parametrize(
    "vary", [{"tau": (0, 2)}, ["tau=0:2"], {"tau": [0, 2]}, ("tau", 0, 2), "tau=0.01:2:log"]
)
def test_each_way_to_give_the_range_finds_half_pi(vary):
    assert column(run(LAGGED, vary), "value") == sharp([math.pi / 2])


def oscillator_switches(b, until):
    """Of z^2 + z/10 + 1 + b exp(-z tau), up to the loss that is never made good."""
    events = []
    for step, square in zip((1, -1), sorted(np.roots([1, -1.99, 1 - b * b]))[::-1], strict=True):
        w = math.sqrt(square)
        angle = math.atan2(0.1 * w, square - 1)
        events += [((angle + 2 * math.pi * k) / w, step, w) for k in range(60)]
    pairs, switches = 0, []
    for tau, step, w in sorted(events):
        if tau < until and 0 in (pairs, pairs + step):
            switches.append((tau, w))
        pairs += step
    return switches


@pytest.mark.parametrize(("b", "until"), [(0.15, 14), (0.099876, 15)])
def test_every_switch_of_a_delayed_oscillator_is_found(b, until):
    """The second has windows of 0.01, in a grid of steps of 0.2."""
    found = run(OSCILLATOR, {"tau": (0, until)}, {"b": b})
    values, frequencies = zip(*oscillator_switches(b, until), strict=True)
    assert len(values) > 4
    assert column(found, "value") == pytest.approx(values, abs=1e-8, rel=0)
    assert column(found, "frequency") == sharp(frequencies)
    assert found["undecided"] == []


def test_an_exponent_that_only_touches_zero_is_reported_as_undecided():
    found = run("a = 0\nreal: x\nx' = -(a - 0.3)^2*x\nx(0) = 1", "a=0:1")
    assert found["crossings"] == []
    assert [it["from"] < 0.3 < it["to"] < 0.301 for it in found["undecided"]] == [True]


def test_chen2013_has_its_boundaries_where_the_formulas_put_them():
    found = run("chen2013", "beta=0.1:1.2")
    assert column(found, "value", "mean_square") == sharp([0.6 - 0.18])
    assert column(found, "value") == sharp([0.6])
    assert column(found, "bifurcation") == ["transcritical"]
    assert column(found, "others") == [[{"branch": 2, "change": "appears"}]]
    for stability in ("almost_sure", "invasion"):
        assert column(found, "value", stability) == sharp([0.6 + 0.18])
    assert {item["equilibrium"] for item in found["not_applicable"]} == {"endemic"}
    found = run("chen2013", "sigma1=-1:1")
    assert column(found, "value", "almost_sure") == sharp([-(0.2**0.5), 0.2**0.5])
    assert column(found, "change", "almost_sure") == ["loses", "gains"]


@pytest.mark.parametrize(("k", "vary"), [(3, "beta=0:2"), (3, "beta=0.1:1.37"), (1.02, "beta=0:3")])
def test_a_backward_bifurcation_has_a_fold_below_the_threshold(k, vary):
    found = run(BACKWARD, vary, {"k": k})
    assert column(found, "value") == sharp([4 * k / (1 + k) ** 2, 1])
    assert column(found, "bifurcation") == ["fold", "transcritical"]
    assert found["crossings"][0]["state"]["I"] == pytest.approx((k - 1) / (2 * k), abs=1e-8)
    verdicts = [[it["verdict"] for it in branch["deterministic"]] for branch in found["branches"]]
    assert verdicts == [["stable", "unstable"], ["unstable"], ["stable"]]


def test_a_fold_found_by_numerical_search_comes_with_a_warning():
    with pytest.warns(EpistabWarning, match="not proved"):
        found = run("p = 1\nx' = p*x^2*exp(-x) - x\nx(0) = 1", "p=1:2.8")
    assert column(found, "value") == sharp([math.e])


def test_hysteresis_narrower_than_the_grid_is_found():
    found = run("r = 0\nreal: x\nx' = r - 0.11 + 0.03*x - x^3\nx(0) = 1", "r=-1:1")
    assert column(found, "value") == sharp([0.108, 0.112])
    assert column(found, "bifurcation") == ["fold", "fold"]


def test_two_strains_coexist_between_their_invasion_thresholds():
    text = (
        "b = 2\nS' = 1 - S - b*S*I - 3*S*J\nI' = b*S*I - I + 0.9*b*I*J\n"
        "J' = 3*S*J - J - 0.9*b*I*J\nS(0) = 1\nI(0) = 0.1\nJ(0) = 0.1"
    )
    found = run(text, "b=0:6")
    assert column(found, "value") == sharp([1, 15 / 14, max(np.roots([0.9, 0.1, -3]))])
    assert column(found, "change") == ["appears", "loses", "gains"]
    assert set(column(found, "bifurcation")) == {"transcritical"}


@pytest.mark.parametrize(
    ("drift", "kinds"),
    [
        ("r*x - x^3", ["pitchfork"]),
        ("r*x - x^2", ["transcritical"] * 2),
        ("1 - r*x", ["infinity"]),
        ("r - x", ["boundary"]),
        ("if(r < 0, -1, 1)*x", ["jump"]),
    ],
)
def test_other_changes_are_not_mistaken_for_these(drift, kinds):
    real = "real: x\n" * (kinds[0] not in ("infinity", "boundary"))
    found = run(f"r = 1\n{real}x' = {drift}\nx(0) = 1", "r=-1:1")
    assert column(found, "bifurcation") == kinds
    assert column(found, "value") == sharp([0] * len(kinds))


def test_the_mean_square_boundary_with_delay_is_sharp():
    """The squared fundamental solution integrates to (1 + sin tau)/(2 cos tau)."""
    found = run("tau = 1\nreal: x\ndx = -x(t - tau) dt + x dW\nx(0) = 1", "tau=0:2")
    assert column(found, "value", "mean_square") == sharp([math.asin(0.6)])


def test_a_distributed_delay_has_the_boundary_of_its_chain_of_states():
    head = "s = 1\nx(0) = 1\n"
    kernel = head + "real: x\ndx = -integral(u*exp(-u)*x(t - u), u, 0, inf) dt + s*x dW"
    chain = head + "real: x, y, z\ndx = -z dt + s*x dW\ny' = x - y\nz' = y - z\ny(0) = 1\nz(0) = 1"
    (expected,) = column(run(chain, "s=0:2"), "value", "mean_square")
    assert column(run(kernel, "s=0:2"), "value", "mean_square") == sharp([expected])


def test_zhang2012_loses_mean_square_stability_at_its_reference_margin():
    factor = 2.460365
    found = run("zhang2012", "sigma2=0:2", {"sigma1": 0.2 * factor, "sigma3": 0.2 * factor})
    assert column(found, "value", "mean_square") == pytest.approx([0.3 * factor], abs=1e-6)
    (gap,) = [item for item in found["undecided"] if item["stability"] == "almost_sure"]
    assert (gap["from"], gap["to"]) == pytest.approx((0.3 * factor, 2), abs=1e-5)
    assert gap["codes"] == ["simulation_not_asked_for"]


def test_a_simulated_crossing_has_an_interval_round_the_truth():
    """With a noise of its own on every entry, the exponent in three dimensions is a + 0.5^2/2."""
    rows = [f"d{x} = a*{x} dt" + "".join(f" + 0.5*{y} dW{x}{y}" for y in "xyz") for x in "xyz"]
    text = "\n".join(["a = 0", "real: x, y, z", *rows, *(f"{x}(0) = 1" for x in "xyz")])
    found = run(text, "a=-5:5", almost_sure=True, seed=1)
    ((low, high),) = column(found, "interval", "almost_sure")
    assert -0.2 < low < -0.125 < high < -0.05
    assert column(found, "method", "almost_sure") == ["simulation"]


def test_values_at_which_the_model_fails_are_reported():
    with pytest.warns(EpistabWarning, match="lag"):
        found = run(LAGGED, "tau=-1:2")
    assert [(it["from"], it["to"]) for it in found["undecided"]] == [sharp((-1, 0))]
    assert found["undecided"][0]["code"] == "unusable_point"
    assert column(found, "value") == sharp([math.pi / 2])


def failing(module, name, error, monkeypatch):
    def fail(*_arguments, **_options):
        raise error

    monkeypatch.setattr(module, name, fail)


@pytest.mark.parametrize("fault", [ValueError, ZeroDivisionError, KeyError])
@pytest.mark.parametrize(
    ("module", "name"),
    [
        (branches, "find_equilibria"),
        (readings, "spectrum"),
        (readings, "verdict"),
        (readings, "top_exponent"),
        (readings, "invasion"),
    ],
)
def test_a_programming_error_is_not_taken_for_a_gap(module, name, fault, monkeypatch):
    failing(module, name, fault("planted"), monkeypatch)
    with pytest.raises(fault, match="planted"):
        run("noisy_sis", "sigma=0:0.01")


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (epistab.AccuracyError("no root was found"), "inaccurate"),
        (np.linalg.LinAlgError("Singular matrix"), "beyond_double_precision"),
    ],
)
def test_a_numerical_failure_leaves_a_gap_with_its_code(error, code, monkeypatch):
    failing(readings, "spectrum", error, monkeypatch)
    (gap,) = run(LAGGED, "tau=0:2")["undecided"]
    assert (gap["from"], gap["to"], gap["code"]) == (0, 2, code)


def test_a_crossing_inside_a_stretch_without_verdict_is_not_called_sharp():
    """The stretch lies between two starting values, so Brent's method is the first to meet it."""
    text = "r = 0\nreal: x\nx' = if(abs(r - 0.2) < 0.001, -2 + sin(t^2), r - 0.2)*x\nx(0) = 1"
    found = run(text, "r=-1:1")
    assert column(found, "code") == ["crossing_not_sharp"]
    assert column(found, "interval") == [pytest.approx([0.199, 0.201], abs=1e-5)]
    assert [gap["code"] for gap in found["undecided"]] == ["drift_changes_with_time"]


def test_an_exponent_near_the_largest_double_does_not_end_the_search():
    found = run("p = 1\nreal: x\nx' = p*x\nx(0) = 1", "p=-1.7e308:-1e308")
    assert [it["verdict"] for it in found["branches"][0]["deterministic"]] == ["stable"]


@pytest.mark.parametrize(
    "vary", ["tau", "tau=2:1", "tua=0:1", "tau=-2:-1", ["tau=0:1", "x(0)=0:1"], {}, 3, {"tau": 1}]
)
def test_a_bad_range_is_refused(vary):
    with pytest.raises(InputError):
        run(LAGGED, vary)


def test_the_diagram_tells_branches_apart_by_their_dashes():
    result = epistab.threshold(epistab.parse(BACKWARD), "beta=0:2")
    drawn = {(it.get_label(), it.get_linestyle()) for it in result.plot().axes[0].lines}
    assert {("stable", "-"), ("unstable", "--")} <= drawn
    assert "beta = 0.75: fold" in repr(result)


def test_the_command_prints_the_same_and_writes_the_plot(tmp_path):
    arguments = ["chen2013", "--vary", "beta=0.1:1", "--json", "--plot", str(tmp_path / "a.svg")]
    done = CliRunner().invoke(app, ["threshold", *arguments])
    assert json.loads(done.stdout) == run("chen2013", "beta=0.1:1")
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()
