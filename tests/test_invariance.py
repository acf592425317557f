"""No answer may depend on names, on the order of lines, on units, or on arrows for equations."""

import invariants
import pytest
from invariants import differences, everything_changed
from random_models import Wording, random_model


def assert_invariant(measure, seed, tolerance):
    model = random_model(seed)
    plain = measure(model, Wording())
    assert plain
    assert differences(plain, measure(model, everything_changed(seed)), tolerance) == {}


# The last three have a total that hides a triangular form, or vectors in another unit than hosts.
@pytest.mark.parametrize("seed", [*range(1, 10), 1095, 1142, 1178])
def test_the_analysis_is_the_same_in_any_wording(seed):
    assert_invariant(invariants.analysis, seed, 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_deterministic_runs_are_the_same_in_any_wording(seed):
    assert_invariant(invariants.run, seed, 1e-6)


@pytest.mark.parametrize("seed", [4])
def test_thresholds_are_the_same_in_any_wording(seed):
    assert_invariant(invariants.crossings, seed, 1e-6)


def test_the_comparison_notices_a_changed_model():
    model = random_model(1)
    before = invariants.analysis(model, Wording())
    value, *dimensions = model.parameters["beta"]
    model.parameters["beta"] = (value * 1.0001, *dimensions)
    assert "R0" in differences(before, invariants.analysis(model, Wording()), 1e-6)
