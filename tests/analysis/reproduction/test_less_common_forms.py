import pytest
from running import scenario_of

from epistab._analysis.reproduction import reproduction_number, reproduction_value
from epistab._errors import InputError
from epistab._output.reasons import said

CLOSED = "b = 0.4; T = 5; w = 2; g = 0.1; k = 0.3; S(0) = 0.99; I(0) = 0.01; R(0) = 0; "
MASS = CLOSED + "new = b*S*I; S' = -new; "
OPEN = "A = 10; d = 0.1; b = 0.8; e = 0.1; g = 0.2; k = 0.3; I(0) = 1; N(0) = 100; "
SHARES = "d = 0.1; b = 0.8; e = 0.1; g = 0.2; i(0) = 0.01; "
MOSQUITOES = """b = 1; K = 1000; d = 0.1; dw = 0.12; p = 0.2; room = 1 - (A + Aw)/K
A' = b*F*{share}*room - p*A; Aw' = b*Fw*room - p*Aw; F' = p*A - d*F; Fw' = p*Aw - dw*Fw
A(0) = 900; Aw(0) = 10; F(0) = 1800; Fw(0) = 10"""
# Each value is the rate of transmission times the mean time spent infectious.
FORMS = {
    "a factor that lessens the incidence": (
        CLOSED + "new = b*(1 - M)*S*I; S' = -new; I' = new - g*I; R' = g*I; M' = 1 - 4*M; M(0) = 0",
        3,
    ),
    "a share of the contacts that goes into quarantine": (
        CLOSED
        + "S' = -b*S*I; I' = b*(1 - M)*S*I - g*I; R' = g*I + b*M*S*I; M' = 1 - 4*M; M(0) = 0",
        3,
    ),
    "a fixed infectious period": (MASS + "I' = new - new(t - T); R' = new(t - T)", 2),
    "fixed latent and infectious periods": (
        MASS + "E' = new - new(t - w); I' = new(t - w) - new(t - 7); R' = new(t - 7); E(0) = 0",
        2,
    ),
    "a fixed period after an exponential one": (
        MASS + "E' = new - k*E; I' = k*E - k*E(t - T); R' = k*E(t - T); E(0) = 0",
        2,
    ),
    "a fixed latent period that is half as infectious": (
        CLOSED + "new = b*S*(I + E/2); S' = -new; E' = new - new(t - w); E(0) = 0; "
        "I' = new(t - w) - g*I; R' = g*I",
        0.4 * (1 + 10),
    ),
    "a fixed period without susceptibles": (
        "b = 0.4; T = 5; new = b*I*(1 - I); I' = new - new(t - T); I(0) = 0.01",
        2,
    ),
    "a fixed period in which nobody happens to die": (
        CLOSED + "m = 0; new = b*S*I/4; out = exp(-m*T)*new(t - T); S' = -new; "
        "I' = new - out - m*I; R' = out",
        0.5,
    ),
    "a distributed infectious period": (
        MASS + "out = integral(k^2*s*exp(-k*s)*new(t - s), s, 0, inf); I' = new - out; R' = out",
        0.4 * 2 / 0.3,
    ),
    "the infected and the total": (
        OPEN + "I' = b*(N - I)*I/N - (d + e + g)*I; N' = A - d*N - e*I",
        2,
    ),
    "latent, infectious, immune and the total": (
        OPEN + "E' = b*(N - E - I - R)*I/N - (d + k)*E; I' = k*E - (d + e + g)*I; "
        "R' = g*I - d*R; N' = A - d*N - e*I; E(0) = 0; R(0) = 0",
        2 * 0.3 / 0.4,
    ),
    "proportions of a changing total": (
        SHARES + "i' = b*i*(1 - i - r) - (d + e + g)*i + e*i^2; r' = g*i - d*r + e*i*r; r(0) = 0",
        2,
    ),
    "proportions with deaths in the bracket of the incidence": (
        SHARES + "s' = d - d*s - (b - e)*s*i; i' = b*s*i - (d + e + g)*i + e*i^2; s(0) = 0.9",
        2,
    ),
    "virus that is used up as it infects": (
        "U -> I: U*V; I -> V: I; V ->: 0.02*U*V + 0.15*V; U(0) = 0.6; I(0) = 0; V(0) = 0.5",
        0.6 / (0.02 * 0.6 + 0.15),
    ),
    "two strains that share implicit hosts": (
        "b = 0.5; c = 0.4; g = 0.2; h = 0.1; k = 1; S = 1 - E - I - F - J; E' = b*I*S - k*E; "
        "I' = k*E - g*I; F' = c*J*S - k*F; J' = k*F - h*J; E(0) = 0; I(0) = 0.1; F(0) = 0; "
        "J(0) = 0.1",
        4,
    ),
    "a second strain whose gain saturates, unlike its loss": (
        "b = 2; c = 3; S' = 1 - S - b*S*I - c*S*J; I' = b*S*I - I; J' = c*S*J/(1 + J) - J; "
        "S(0) = 1; I(0) = 0.1; J(0) = 0.1",
        3,
    ),
    "a lineage that is named": (
        MOSQUITOES.format(share="F/(F + Fw)") + "; infected: Aw, Fw",
        1 / 1.2,
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_infection_is_recognised(name):
    text, expected = FORMS[name]
    assert reproduction_value(scenario_of(text)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("start", "told"), [(0.5, True), (0.001, False)])
def test_a_last_stage_that_may_be_virus_is_told_where_it_matters(start, told):
    text = f"U -> I: U*V; I -> V: I; V ->: 0.2*V; U(0) = 0.6; I(0) = 0; V(0) = {start}"
    found = reproduction_number(scenario_of(text))
    assert found.value == pytest.approx((0.6 + start) / 0.2)
    assert ("virus, they do not, and R0 is 3." in said(found.note)) == told


@pytest.mark.parametrize("share", ["1", "F/(F + Fw)"])
def test_it_asks_which_of_two_lineages_is_infected(share):
    with pytest.raises(InputError, match=r"\(A, F\) or \(Aw, Fw\)") as error:
        reproduction_value(scenario_of(MOSQUITOES.format(share=share)))
    assert "infected: Aw, Fw" in error.value.remedy


@pytest.mark.parametrize(
    ("appetite", "gain"), [("P/(0.3 + S + I)", "S + I"), ("P/(0.3 + S)", "S"), ("P", "S")]
)
def test_it_asks_whether_a_predator_that_gains_all_it_eats_is_an_infection(appetite, gain):
    text = (
        f"eaten = {appetite}; S' = S*(1 - S - I) - S*eaten - 7*S*I; P' = ({gain})*eaten - 0.3*P; "
        "I' = 7*S*I - I*eaten - 0.1*I; S(0) = 0.5; I(0) = 0.01; P(0) = 0.3"
    )
    with pytest.raises(InputError, match="whether P is a predator"):
        reproduction_value(scenario_of(text))


@pytest.mark.parametrize(
    ("recovery", "declared", "told"),
    [("", "", True), (" + 0.1*P", "", False), ("", "; infected: I, P", False)],
)
def test_a_superinfecting_strain_that_may_be_a_predator_is_told(recovery, declared, told):
    text = (
        f"S' = S*(1 - S - I) - 2*S*I - 0.8*S*P{recovery}; I' = 2*S*I - I*P - 0.2*I; "
        f"P' = 0.8*S*P + I*P - 0.4*P; S(0) = 0.5; I(0) = 0.01; P(0) = 0.3{declared}"
    )
    found = reproduction_number(scenario_of(text))
    assert found.value == pytest.approx(2 / 0.2)
    # The predator holds its prey at S = 0.5, with P = 0.625.
    assert (f"a predator, R0 is {2 * 0.5 / (0.625 + 0.2):.6g}" in said(found.note)) == told
