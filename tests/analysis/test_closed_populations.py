"""The disease-free state of a closed population, which the equations alone leave open."""

import itertools

import pytest

import epistab

RATES = "b = 0.5\ng = 0.1\na = 0.01\nnu = 0.01\nS -> I: b*S*I\nI ->: a*I\nI(0) = 0.01\nV(0) = 0\n"


def analysis(*lines):
    return epistab.analyze(epistab.parse("\n".join(lines)), certificates=False).to_dict()


@pytest.mark.parametrize("lines", list(itertools.permutations(["I -> R: g*I", "S -> V: nu*S"])))
def test_waning_vaccination_shares_out_the_population_and_nobody_has_recovered(lines):
    found = analysis(RATES, *lines, "V -> S: 0.02*V", "S(0) = 0.99", "R(0) = 0")
    free = found["equilibria"][0]
    assert free["state"] == pytest.approx({"S": 2 / 3, "V": 1 / 3, "I": 0, "R": 0})
    assert "none immune" not in free["note"]
    assert found["reproduction_number"]["value"] == pytest.approx(0.5 * 2 / 3 / 0.11)
    assert found["reproduction_number"]["formula"]


def test_those_who_can_be_infected_again_keep_their_number_beside_vaccination():
    lines = ["I -> R: g*I", "R -> I: b*R*I/10", "S -> V: nu*S", "V -> S: nu*V"]
    state = analysis(RATES, *lines, "S(0) = 0.69", "R(0) = 0.3")["equilibria"][0]["state"]
    assert state == pytest.approx({"S": 0.35, "V": 0.35, "I": 0, "R": 0.3})


def test_the_r0_of_the_start_is_explained_where_everyone_is_vaccinated_in_the_end():
    found = analysis(RATES, "I -> R: g*I", "S -> V: nu*S", "S(0) = 0.99", "R(0) = 0")
    assert found["equilibria"][0]["state"]["V"] == 1
    assert "an outbreak can come first" in found["reproduction_number"]["note"]


def test_a_starting_total_of_many_digits_is_rounded_in_the_formula():
    starts = "S(0) = 0.9999963\nI(0) = 3.33333333e-6\nR(0) = 3.833333329e-7"
    found = analysis("b = 0.5\ng = 0.1\nS -> I: b*S*I\nI -> R: g*I", starts)
    assert found["reproduction_number"]["formula"] == "1.0000000167*b/g"
