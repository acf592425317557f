"""Invasion numbers where strains share their hosts."""

import pytest

import epistab

COINFECTION = (
    "S -> A: {a}*S*(A + C); S -> B: {b}*S*(B + C); A -> C: {b}*A*B + {b}*A*C; "
    "B -> C: {a}*B*A + {a}*B*C; A -> S: g*A; B -> S: g*B; C -> A: g*C; C -> B: g*C; "
    "g = 0.4; S(0) = 0.98; A(0) = 0.01; B(0) = 0.01; C(0) = 0"
)


def numbers(text, *residents):
    """By which of the residents are present."""
    points = epistab.analyze(epistab.parse(text.replace("; ", "\n"))).to_dict()["equilibria"]
    return {tuple(x["state"][y] > 0 for y in residents): x["invasion_numbers"] for x in points}


@pytest.mark.parametrize(("a", "b"), [("b1", "b2"), ("1", "0.6")])
def test_a_strain_that_ignores_the_resident_keeps_its_own_r0(a, b):
    rates = "; b1 = 1; b2 = 0.6" if a == "b1" else ""
    found = numbers(COINFECTION.format(a=a, b=b) + rates, "A", "B")
    assert found[True, False] == pytest.approx({"B": 0.6 / 0.4})
    assert found[False, True] == pytest.approx({"A": 1 / 0.4})


def test_carriers_lost_to_superinfection_shorten_the_infectious_period():
    text = (
        "S' = 0.1 - (A + 0.8*B + 0.1)*S + 0.15*A + 0.3*B; u = 0.4; v = 0.16; "
        "A' = A*S + u*A*B - v*A*B - 0.25*A; B' = 0.8*B*S - u*A*B + v*A*B - 0.4*B; "
        "S(0) = 0.9; A(0) = 0.05; B(0) = 0.05"
    )
    found = numbers(text, "A", "B")
    assert found[False, True] == pytest.approx({"A": (0.5 + 0.4 * 0.5) / (0.25 + 0.16 * 0.5)})
    assert found[True, False] == pytest.approx({"B": (0.2 + 0.16 * 0.75) / (0.4 + 0.4 * 0.75)})


def test_second_infections_with_the_resident_are_no_absent_strain():
    text = (
        "a = 3*(A + Y); b = 2*(B + Z); S' = 0.5 - (a + b + 0.5)*S; A' = a*S - A; B' = b*S - B; "
        "P' = A/2 - b*P - P/2; Q' = B/2 - a*Q - Q/2; Y' = a*Q - Y; Z' = b*P - Z; "
        "S(0) = 1; A(0) = 0.1; B(0) = 0.1; P(0) = 0; Q(0) = 0; Y(0) = 0; Z(0) = 0"
    )
    assert numbers(text, "A", "B")[True, False] == pytest.approx({"B": 2 * (1 / 3 + 1 / 3)})
