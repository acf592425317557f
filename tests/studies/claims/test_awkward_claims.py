"""Claims with arguments, without a value, at the end of a range, and on a map."""

import numpy as np
import pytest

import epistab

# Mean-square stable exactly when s^2 < 2a.
SCALAR = "real: x; a = 1; s = 0.5; dx = -a*x dt + s*x dW; infected: x; x(0) = 1"
BOX = "range a: 0.1 .. 2; range s: 0 .. 3"
STABLE = "implies mean_square_stable(disease_free)"


def model_of(*parts):
    return epistab.parse("; ".join([SCALAR, *parts]).replace("; ", "\n"))


def findings(*parts):
    return epistab.check(model_of(*parts), samples=16).to_dict()["claims"]


def verdicts(*parts):
    return [found["verdict"] for found in findings(*parts)]


def test_a_statement_takes_arguments_which_hide_parameters_only_inside_it():
    named = "alive = a > 0.05; small(k) = alive and s^2 < k*a; half(a) = small(a/2); mine = half(4)"
    claims = f'claim "A": mine {STABLE}; claim "B": half(6) {STABLE}'
    assert verdicts(BOX, named, claims) == ["not_refuted", "refuted"]


@pytest.mark.parametrize("use", ["small", "small(1, 2)"])
def test_a_statement_needs_its_arguments(use):
    with pytest.raises(epistab.InputError, match=r"small\(k\)"):
        findings("small(k) = s^2 < k*a", f'claim "A": {use} {STABLE}')


def test_a_claim_without_a_value_is_undecided_and_the_others_go_on():
    slope = "kappa = limit(a*x^2/x, x, 0)"
    first, second = findings(slope, 'claim "A": 1/kappa > 0; claim "B": kappa == 0')
    assert (first["verdict"], second["verdict"]) == ("undecided", "not_refuted")
    assert "Line 8: this has no finite real value" in first["note"]
    with pytest.raises(epistab.InputError, match="kapa"):
        findings(slope, 'claim "A": 1/kappa > 0 and kapa > 0')


def test_a_condition_met_only_at_the_ends_of_ranges_is_not_vacuous():
    names = "bcdefg"
    ranges = [f"{name} = 0.5; range {name}: 0 .. 1" for name in names]
    ends = " and ".join(f"{name}^2 <= 0" for name in names)
    claims = f'claim "A": {ends} implies b < 1; claim "B": b < 0 implies b < 1'
    assert verdicts(*ranges, claims) == ["not_refuted", "vacuous"]


def test_claims_of_two_variants_share_a_map_in_either_order():
    model = model_of(
        "b = 1; variant u: b = 2; variant v: s = 1",
        f'claim "A" in u: a < b {STABLE}; claim "B" in v: a < s {STABLE}',
    )
    for order in ("uv", "vu"):
        result = epistab.sweep(model.with_variants(*order), "a=0.5:2.5:3", claims=["A", "B"])
        layers = result.to_dict()["layers"]
        assert [layers[name].count("met") for name in ("claim1", "claim2")] == [2, 1]
    assert "variants v, u" in repr(result)


def test_a_claims_own_variant_wins_where_two_clash():
    model = model_of('variant u: s = 2; variant v: s = 1; claim "A" in u: s == 2')
    [found] = epistab.check(model.with_variants("u", "v")).to_dict()["claims"]
    assert (found["verdict"], found["variants"]) == ("not_refuted", ["v", "u"])


def test_a_limit_that_cannot_be_taken_leaves_its_claim_undecided():
    [found] = findings("claim: limit(if(x > a, 1, 0), x, 0) > 0")
    assert found["verdict"] == "undecided"
    assert "if()" in found["note"]


def test_a_claims_outline_follows_an_edge_at_which_its_margin_jumps():
    model = model_of(f'claim "A": sqrt(0.23 + 0.4*a - s) > -1 {STABLE}')
    [panel] = epistab.sweep(model, ["a=1:2:6", "s=0:1.2:7"], claims="A").plot().axes
    [edge] = [line for line in panel.lines if line.get_label() == "condition of A"]
    a, s = edge.get_data()
    assert np.ptp(a) == pytest.approx(1)
    assert abs(s - 0.23 - 0.4 * a).max() < 0.004  # a cell is 0.2 high
