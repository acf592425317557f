import csv
import json
import math
import pickle

import numpy as np
import pytest
import xarray
from scipy.stats import norm

import epistab
from epistab._api.model import scenario_of
from epistab._cli.main import main
from epistab._engine.running.saved import Saved
from epistab._output.sweep.regions import (
    MEAN_SQUARE,
    REGIONS,
    Refinement,
    boundaries_of,
    regions_of,
)
from epistab._studies.sweep import gather, make_plan, run_chunk, run_sweep
from epistab._studies.sweep.family import only_in_noise
from epistab._studies.sweep.gathering import Gathering
from epistab._studies.sweep.point import Surveyor
from epistab._studies.sweep.second_moments import verdict_and_margin
from epistab._studies.sweep.spans import Span, parse_span

SIS = """
beta = 0.5
gamma = 0.3
s = 0.2
dS = (0.1 - 0.1*S - beta*S*I + gamma*I) dt
dI = (beta*S*I - (gamma + 0.1)*I) dt + s*I dW
infected: I
S(0) = 0.9
I(0) = 0.1
"""
CLAIM = 'claim "=Mine": beta < 0.4 - s^2 implies mean_square_stable(disease_free)\n'


@pytest.fixture(scope="module")
def chen():
    vary = {"beta": (0.113, 1.1, 15), "sigma1": (0, 0.97, 12)}
    return epistab.sweep(epistab.load("chen2013"), vary, almost_sure=True, threads=1)


def test_chens_three_boundaries_lie_where_the_formulas_put_them(chen):
    data = chen.to_xarray()
    beta, sigma = xarray.broadcast(data.beta, data.sigma1)
    shifts = {"deterministic": 0, "mean_square": -(sigma**2) / 2, "almost_sure": sigma**2 / 2}
    for sense, shift in shifts.items():
        expected = np.where(beta < 0.6 + shift, "stable", "unstable")
        assert (data[f"disease_free_{sense}"].values == expected).all()
    assert np.allclose(data.reproduction_number, beta / 0.6)
    assert np.allclose(data.invasion_exponent, beta - 0.6 - sigma**2 / 2)
    assert (data.endemic_count == (beta > 0.6)).all()
    assert set(data.endemic_mean_square.values.flat) == {"absent", "not_applicable"}


def test_the_drawn_region_is_finer_than_the_grid(chen):
    grid = chen._grid
    fine = Refinement(grid.plan.axes)
    boundaries = list(boundaries_of(grid, "disease_free").values())
    places = fine.refined(regions_of(grid, "disease_free"), boundaries)
    beyond = fine.x[:, None] - (0.6 - fine.y**2 / 2)
    wrong = (places == REGIONS.index(MEAN_SQUARE)) != (beyond < 0)
    assert abs(beyond[wrong]).max(initial=0) < np.diff(grid.plan.axes[0].values)[0] / 4


@pytest.mark.parametrize(
    ("model", "vary"),
    [
        (epistab.load("zhang2012"), {"sigma2": [0, 0.5, 0.9], "h": [1, 6]}),
        (epistab.parse(SIS + "calculus: stratonovich"), {"beta": [0.2, 0.39], "s": [0, 0.2, 0.6]}),
        (
            epistab.parse(SIS.replace("s = 0.2", "v = 1\ns = sqrt(v)")),
            {"v": [0, 1], "beta": [0, 1]},
        ),
    ],
)
def test_shared_work_gives_what_analyze_gives(model, vary):
    data = epistab.sweep(model, vary, threads=1).to_xarray()
    compared = 0
    for place in np.ndindex(*data.note.shape):
        values = {name: vary[name][at] for name, at in zip(vary, place, strict=True)}
        here = data.sel(values)
        alone = epistab.analyze(model.with_parameters(values), certificates=False, width=10)
        for point in alone.to_dict()["equilibria"]:
            kind, square = point["kind"], point["mean_square"]
            root = point["deterministic"]["rightmost_root"][0]
            assert here[f"{kind}_root_real"].item() == pytest.approx(root)
            if square:
                margin = np.inf if square["noise_margin"] is None else square["noise_margin"]
                assert here[f"{kind}_noise_margin"].item() == pytest.approx(margin, rel=1e-7)
                assert (here[f"{kind}_mean_square"] == "stable") == square["stable"]
                compared += 1
    assert compared >= data.note.size


def test_a_parameter_that_reaches_the_drift_through_another_is_not_shared():
    system = scenario_of(epistab.parse(SIS.replace("beta = 0.5", "beta = 0.5 + s"))).system
    assert not only_in_noise(system, "s")
    assert only_in_noise(scenario_of(epistab.parse(SIS)).system, "s")


def test_results_depend_on_neither_chunks_nor_order():
    plan = make_plan(scenario_of(epistab.load("zhang2012")), ["h=1:4:3", "sigma2=0:1:4"])
    whole = run_sweep(plan).layers
    copy = pickle.loads(pickle.dumps(plan))
    pieces = np.array_split(np.random.default_rng(1).permutation(plan.size), 5)
    shuffled = gather(plan, [run_chunk(copy, piece.tolist()) for piece in pieces]).layers
    np.testing.assert_equal(shuffled, whole)


def test_a_fault_of_ours_ends_the_sweep_and_the_checkpoint_keeps_the_rest(monkeypatch, tmp_path):
    model, file = epistab.parse(SIS.replace("s = 0.2", "v = 1\ns = sqrt(v)")), tmp_path / "map"
    vary, seen, row = {"v": [-5, -4, -3, -2, -1, *range(1, 146)]}, [], Surveyor.row

    def counted(self, index):
        seen.append(index)
        return row(self, index)

    def mapped(**options):
        with pytest.warns(epistab.EpistabWarning, match="5 of 150 points failed"):
            return epistab.sweep(model, vary, threads=1, **options).to_dict()

    def faulty(*arguments):
        return verdict_and_margin(*arguments) if seen[-1] < 80 else None

    whole = mapped()
    monkeypatch.setattr(Surveyor, "row", counted)
    with monkeypatch.context() as patch:
        patch.setattr("epistab._studies.sweep.point.verdict_and_margin", faulty)
        with pytest.raises(TypeError, match="NoneType"):
            epistab.sweep(model, vary, threads=1, checkpoint=file)
    seen.clear()
    assert mapped(checkpoint=file) == whole
    assert seen == list(range(75, 150))
    assert whole["layers"]["failure_code"] == ["unusable_point"] * 5 + [""] * 145


def test_the_json_has_the_codes_of_each_point_and_the_files_only_its_words():
    result = epistab.sweep(epistab.parse(SIS), {"beta": [0.1, 2]})
    layers = result.to_dict()["layers"]
    assert layers["code"] == layers["codes"] == ["", "noise_does_not_vanish"]
    assert layers["note"] == ["", "The noise does not vanish at the endemic equilibrium."]
    data = result.to_xarray()
    assert set(layers) - set(data) == {"code", "codes", "failure_code", "failure_codes"}
    assert [(type(it), it) for it in data.note.values] == [(str, it) for it in layers["note"]]


@pytest.mark.parametrize(
    "damage",
    [
        {"finished": np.ones(3, dtype=bool)},
        {"finished": np.ones(2, dtype=np.int64)},
        {"layer0": np.zeros(1)},
        {"words": np.frombuffer(b"[]", np.uint8)},
        {"words": np.frombuffer(b"[1, 2, 3, 4, 5, 6, 7, 8, 9]", np.uint8)},
        {"words": np.frombuffer(b"{", np.uint8)},
    ],
)
def test_a_checkpoint_that_does_not_fit_is_refused(damage):
    plan = make_plan(scenario_of(epistab.parse(SIS)), {"beta": [0.1, 2]})
    state = Gathering(plan)
    state.add(run_chunk(plan, [0, 1]))
    with pytest.raises(epistab.InputError, match="damaged"):
        Gathering(plan).restore(Saved({**state.arrays(), **damage}))


def test_a_failed_point_has_its_reason_and_the_rest_stand():
    model = epistab.parse(SIS.replace("s = 0.2", "v = 1\ns = sqrt(v)"))
    with pytest.warns(epistab.EpistabWarning, match="1 of 3 points failed"):
        result = epistab.sweep(model, {"v": [-1, 0, 1]})
    layers = json.loads(json.dumps(result.to_dict(), allow_nan=False))["layers"]
    assert layers["endemic_deterministic"] == ["failed", "stable", "stable"]
    assert layers["reproduction_number"] == [None, pytest.approx(1.25), pytest.approx(1.25)]
    assert "s has no finite value" in layers["failure"][0]
    assert "computation failed" in [it.get_text() for it in result.plot().legends[0].get_texts()]


def test_simulated_layers_match_geometric_brownian_motion():
    model = epistab.parse("r = 0.1\ndI = r*I dt + 0.8*I dW\ninfected: I\nI(0) = 1")
    result = epistab.sweep(model, {"I(0)": [0.7, 1]}, until=2, paths=4000, extinct_below=0.5)
    data = result.to_xarray()
    start, drift, spread = data["I(0)"].values, 0.1 - 0.32, 0.8 * np.sqrt(2)
    gap = np.log(0.5 / start)
    reflected = np.exp(2 * drift * gap / 0.64) * norm.cdf((gap + 2 * drift) / spread)
    exact = norm.cdf((gap - 2 * drift) / spread) + reflected
    assert (abs(data.extinct - exact) < 4 * data.extinct_error).all()
    assert (abs(data.final_mean_I - start * np.exp(0.2)) < 4 * data.final_error_I).all()
    # With common random numbers a linear model's mean is in proportion to its start.
    assert data.final_mean_I[0] / 0.7 == pytest.approx(data.final_mean_I[1].item(), rel=2e-3)


def test_without_noise_extinction_is_certain_or_impossible():
    model = epistab.parse("r = 1\ndI/dt = -r*I\ninfected: I\nI(0) = 1")
    data = epistab.sweep(model, {"r": [0.6, 0.8]}, until=1, extinct_below=0.5).to_xarray()
    assert data.extinct.values.tolist() == [0, 1]  # the half-life is 1 at r = log 2
    assert not data.extinct_error.any()


def test_the_command_writes_a_claims_region_to_files_and_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.epi").write_text(SIS + CLAIM)
    command = "sweep m.epi --vary beta=0.11:0.6:5 --vary s=0.1:0.5:4:log --claim =Mine --seed 3"
    for more in ("--out m.csv --plot m.svg", "--out m.nc"):
        with pytest.raises(SystemExit) as stop:
            main(f"{command} {more}".split())
        assert stop.value.code == 0
    assert "Condition of =Mine" in capsys.readouterr().out
    assert "condition of =Mine" in (tmp_path / "m.svg").read_text()
    data = xarray.load_dataset("m.nc", engine="h5netcdf")
    assert ((data.claim1 == "met") == (data.beta < 0.4 - data.s**2)).all()
    assert (data.attrs["model"], data.attrs["seed"]) == (SIS + CLAIM, 3)
    text = (tmp_path / "m.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in text if not line.startswith("#")))
    assert [row["claim1"] for row in rows] == data.claim1.values.ravel().tolist()


def test_a_claim_about_another_variant_is_refused():
    model = epistab.parse(SIS + "variant quick: gamma = 1\n" + CLAIM.replace('":', '" in quick:'))
    with pytest.raises(epistab.InputError, match="--variant quick"):
        epistab.sweep(model, "beta=0:1:3", claims="=Mine")
    result = epistab.sweep(model.with_variants("quick"), "beta=0:1:3", claims="=Mine").to_dict()
    assert (result["variants"], result["layers"]["claim1"][0]) == (["quick"], "met")


def test_a_span_takes_fractions_a_count_and_a_scale():
    assert parse_span("I(0)=1/4:2:7:log") == Span("I(0)", 0.25, 2, 7, True)
    assert parse_span("tau=0:20") == Span("tau", 0, 20)


@pytest.mark.parametrize(
    ("vary", "problem"),
    [
        ("beta", "needs a name and a range"),
        ("beta=1", "two ends"),
        ("beta=1:0", "cannot run from"),
        ("beta=0:1:5:log", "log scale"),
        ("beta=0:1:2.5", "count for beta"),
        ("beta=0:x", "not a finite number"),
        ("betta=0:1", "Did you mean beta"),
        (["s=0:1", "s=0:2"], "varied twice"),
        ({}, "one or two"),
        ({"s": [1, 1]}, "two different"),
        (["s=0:1:2000", "beta=0:1:2000"], "more than"),
    ],
)
def test_a_bad_range_is_explained(vary, problem):
    with pytest.raises(epistab.InputError, match=problem):
        epistab.sweep(epistab.parse(SIS), vary)


def test_a_model_without_infection_is_told_how_to_map_its_equilibrium():
    text = "dx/dt = 2*x(t - tau)/(1 + x(t - tau)^10) - x\ntau = 1\nx(0) = 0.5\n"
    vary = {"tau": [0.46, 0.48]}  # Hopf's point is arccos(-1/4)/sqrt(15) = 0.4708
    with pytest.warns(epistab.EpistabWarning, match="infected: x"):
        epistab.sweep(epistab.parse(text), vary=vary)
    layers = epistab.sweep(epistab.parse(text + "infected: x"), vary=vary).to_dict()["layers"]
    assert layers["endemic_deterministic"] == ["stable", "unstable"]


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_a_parameter_may_have_the_name_that_the_other_is_saved_under(tmp_path, suffix):
    text = "dI/dt = note*I*(1 - I) - note_varied*I\nnote = 2\nnote_varied = 1\nI(0) = 0.1\n"
    vary, path = {"note": [2, 3], "note_varied": [0.5, 1, 1.5]}, tmp_path / f"map.{suffix}"
    epistab.sweep(epistab.parse(text + "infected: I"), vary=vary).save(path)
    saved = epistab.load_result(path)
    assert saved["note_varied"].values.tolist() == vary["note"]
    assert saved["note_varied_varied"].values.tolist() == vary["note_varied"]


def test_a_rate_too_fast_for_the_seasons_leaves_its_own_point_undecided():
    found = epistab.sweep(epistab.load("seasonal_seir"), {"gamma": [73, 1e300]}).to_dict()
    assert found["layers"]["reproduction_number"] == [pytest.approx(17.0909, abs=1e-4), None]
    assert found["layers"]["code"][1] == "periodic_r0_unresolved"


def test_a_value_that_overflows_costs_only_its_own_point(monkeypatch):
    def overflowing(scenario):
        return math.exp(scenario.named_values["gamma"])

    monkeypatch.setattr("epistab._studies.sweep.point.reproduction_value", overflowing)
    with pytest.warns(epistab.EpistabWarning, match="1 of 2 points failed"):
        found = epistab.sweep(epistab.load("sir"), {"gamma": [0.1, 1000]}, threads=1).to_dict()
    assert found["layers"]["failure_code"] == ["", "beyond_double_precision"]
    assert found["layers"]["reproduction_number"][0] > 1


def test_a_map_can_start_at_a_lag_of_zero():
    # Without immunity this is SIS, whose endemic root is gamma - beta.
    layers = epistab.sweep(epistab.load("sirs_delay"), {"tau": [0, 1]}).to_dict()["layers"]
    assert layers["failure"] == ["", ""]
    assert layers["endemic_root_real"][0] == pytest.approx(0.2 - 0.4, rel=1e-9)
