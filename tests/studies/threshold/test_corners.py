import math

import numpy as np
import pytest

import epistab

TREATED = "b = 2; r = 2; I0 = 0.05; I' = b*I*(1 - I) - I - r*min(I, I0); I(0) = 0.1"
# The sides rest at I = 2/3 - 0.2/b, with b = 1.8 below the switch and 1.8 k above it.
POLICY = (
    "c = 0.5; k = 0.5; F = 1.8*{}*S*I; S' = 0.2 - F - 0.2*S; I' = F - 0.3*I; "
    "R' = 0.1*I - 0.2*R; S(0) = 0.9; I(0) = 0.1; R(0) = 0"
)


def run(text, vary, **changes):
    model = epistab.parse(text.replace("; ", "\n")).with_parameters(changes)
    return epistab.threshold(model, vary).to_dict()


def changes(found, stability="deterministic"):
    chosen = (item for item in found["crossings"] if item["stability"] == stability)
    return [(item["value"], item["bifurcation"], item.get("code")) for item in chosen]


def sharp(value):
    return pytest.approx(value, abs=1e-9, rel=0)


def test_branches_that_meet_at_a_corner_are_not_swapped():
    found = run(TREATED, "b=1.2:4")
    assert changes(found) == [
        (sharp(1.2 + math.sqrt(0.44)), "fold", None),
        (sharp(3), "transcritical", None),
        (sharp(3 / 0.95), "fold", "fold_at_corner"),
    ]
    assert found["undecided"] == []


@pytest.mark.parametrize("vary", ["b=1.6:2", "b=2:3", "b=1.6:2.4"])
def test_a_corner_at_an_end_or_on_the_grid_leaves_nothing_undecided(vary):
    found = run(TREATED, vary, r=0.2, I0=0.4)
    assert (found["crossings"], found["undecided"]) == ([], [])
    span = {key: found["vary"][key] for key in ("from", "to")}
    assert found["branches"][1]["deterministic"] == [span | {"verdict": "stable"}]


def test_a_branch_is_followed_onto_a_switch_and_off_it():
    found = run(POLICY.format("if(I > c, k, 1)"), "c=0.1:0.7")
    assert (found["crossings"], found["undecided"]) == ([], [])
    assert found["branches"][1]["sliding"] == [{"from": sharp(4 / 9), "to": sharp(5 / 9)}]


@pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")
def test_the_numerical_search_follows_it_too():
    found = run(POLICY.format("exp(-if(I > c, 2, 0)*I)"), "c=0.5:0.6")
    assert (found["crossings"], found["undecided"]) == ([], [])
    assert found["branches"][1]["sliding"] == [{"from": 0.5, "to": sharp(5 / 9)}]


def test_a_switch_that_raises_transmission_makes_two_folds():
    found = run(POLICY.format("if(I > c, k, 1)"), "c=0.1:0.7", k=1.5)
    assert changes(found) == [(sharp(c), "fold", "fold_on_switch") for c in (5 / 9, 16 / 27)]


@pytest.mark.parametrize(
    ("drift", "kind", "code"),
    [
        ("x' = y - r; y' = -x + 3*max(y, 0) - y", "border_collision", "branch_passes_corner"),
        (
            "x' = y - x - r; y' = 2*y - 4*x - if(y > 0, 1, 0)",
            "boundary_equilibrium",
            "branch_meets_switch",
        ),
    ],
)
def test_a_change_of_stability_on_a_border_is_named(drift, kind, code):
    found = run(f"r = 0; real: x, y; {drift}; x(0) = 0; y(0) = 0", "r=-0.1:0.2")
    assert changes(found) == [(sharp(0), kind, code)]
    assert found["undecided"] == []


def test_pulsed_treatment_makes_the_disease_free_state_stable():
    text = "p = 0.5; S' = 1 - S - 3*S*I; I' = 3*S*I - I; every 1: I = (1 - p)*I; S(0) = 1; I(0) = 1"
    found = run(text, "p=0.1:0.99")
    assert changes(found) == [(sharp(1 - math.exp(-2)), None, "multiplier_crosses")]


def test_a_lockdown_on_hospital_numbers_is_unstable_while_it_slides():
    text = (
        "c = 1; F = if(H > c, 2, 4)*S*I; S' = 1 - S - F; E' = F - E; I' = E - I; H' = I - H; "
        "S(0) = 1; E(0) = 0; I(0) = 0.1; H(0) = 0"
    )
    found = run(text, "c=0.3:0.9")
    kind = "boundary_equilibrium", "branch_meets_switch"
    assert changes(found) == [(sharp(0.5), *kind), (sharp(0.75), *kind)]
    assert found["undecided"] == []


def test_an_exponent_that_jumps_between_basins_is_no_bifurcation():
    text = (
        "b = 3; x' = x*(1 - x)*(x - 0.4); I' = b*(x + 0.1)*I*(1 - I) - I; infected: I; "
        "x(0) = 0.5; I(0) = 0.01"
    )
    jump = pytest.approx(0.4, abs=1e-5), None, "invasion_exponent_jumps"
    assert changes(run(text, "x(0)=0.1:0.9"), "invasion") == [jump]
    assert changes(run(text, "b=0.5:3"), "invasion") == [
        (sharp(1 / 1.1), None, "crossing_not_classified")
    ]


@pytest.mark.parametrize("seed", range(3))
def test_random_models_change_only_where_their_curve_of_equilibria_turns(seed):
    """In one state the equilibria are the curve b(I), joined up across the switch."""
    r, corner, c, k = np.random.default_rng(seed).uniform(
        [0.3, 0.02, 0.02, 0.5], [3, 0.3, 0.5, 1.6]
    )
    text = TREATED.replace("b*I", "b*if(I > c, k, 1)*I") + "; c = 0.1; k = 1"
    found = run(text, "b=0.5:12", r=r, I0=corner, c=c, k=k)
    levels = np.union1d(np.linspace(1e-12, 0.9, 100_001), [corner, c, c + 1e-12])
    curve = (1 + r * np.minimum(1, corner / levels)) / (1 - levels) / np.where(levels > c, k, 1)
    turns = curve[1:-1][np.diff(np.sign(np.diff(curve))) != 0]
    expected = sorted(value for value in (curve[0], *turns) if 0.5 < value < 12)
    assert [value for value, *_ in changes(found)] == pytest.approx(expected, rel=1e-7)
    assert found["undecided"] == []
