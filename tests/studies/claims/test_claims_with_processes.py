"""Claims about models with interventions or demographic noise."""

import pytest

import epistab


def finding(text):
    return epistab.check(epistab.parse(text), seed=0).to_dict()["claims"][0]


@pytest.mark.parametrize(("harvest", "verdict"), [(0.5, "not_refuted"), (5, "undecided")])
def test_positive_looks_at_the_parameters_after_an_intervention(harvest, verdict):
    # S tends to 1 - h.
    text = f'h = 0\nS\' = 1 - S - h\nS(0) = 1\nat t = 1: h = {harvest}\nclaim "p": positive'
    assert finding(text)["verdict"] == verdict


def test_a_closed_population_with_demographic_noise_is_not_called_unbounded():
    found = finding(
        'S -> I: 2*S*I/100\nI -> S: I\nnoise: demographic\nS(0) = 50\nI(0) = 50\nclaim "b": bounded'
    )
    assert found["verdict"] == "not_refuted"


def test_a_lasting_infection_does_not_refute_extinction_under_demographic_noise():
    # The chain is finite and I = 0 absorbs it, however long that takes.
    found = finding(
        "S -> I: 2*S*I/1e6\nI -> S: I\nnoise: demographic\nS(0) = 5e5\nI(0) = 5e5\n"
        'claim "e": extinct'
    )
    assert found["verdict"] == "undecided"


@pytest.mark.parametrize(("reset", "holds"), [("0.5*I", True), ("5", False)])
def test_a_region_counts_only_if_interventions_keep_to_it(reset, holds):
    # R falls while I > 1, which only the reset to 5 brings about.
    model = epistab.parse(
        f"I' = 2*I*(1 - I) - I\nR' = 1 - I\nI(0) = 0.5\nR(0) = 0\nat t = 0: I = {reset}"
    )
    assert (epistab.analyze(model).to_dict()["positivity"]["R"] == "holds") is holds
