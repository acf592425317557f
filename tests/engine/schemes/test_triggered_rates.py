"""The positive scheme where a `when` line changes a rate, which a run carries as a real state."""

import pytest
from running import run

from epistab._errors import InputError

SEIR = (
    "beta = 0.3; u = 0; S -> E: beta*(1 - u)*S*I/1000; E -> I: 0.3*E; I ->: 0.1*I"
    "; noise: demographic; S(0) = 998; E(0) = 0; I(0) = 2; when I > 5: "
)


@pytest.mark.parametrize("change", ["beta = beta/2", "u = 0.8"])
def test_a_rate_that_stays_positive_keeps_the_default_method(change):
    found = run(SEIR + change, 10, paths=8, keep_paths=8, dt=0.1)
    assert found.method == "positive"
    assert found.kept.min() >= 0


@pytest.mark.parametrize("change", ["beta = -0.1", "u = u + 0.6"])
def test_a_rate_that_can_become_negative_is_still_refused(change):
    with pytest.raises(InputError, match="E can go negative"):
        run(SEIR + change, 10, method="positive")
