import pytest

import epistab
from epistab._language.statements import as_plain_text, read_statements

STATES = "\nI' = 0\nN = S + I"


@pytest.mark.parametrize(
    ("copied", "typed"),
    [
        ("dS/dt = Λ − βSI/(1 + αI) − dS", "dS/dt = Λ - β*S*I/(1 + α*I) - d*S"),
        ("S' = −β SI + (μ + γ) I + μN", "S' = -β*S*I + (μ + γ)*I + μ*N"),
        ("dS = −μSdt + σ1(S − S∗)dB1", "dS = -μ*S dt + σ1*(S - eq(S)) dB1"),
        ("Ṡ(t) = −μS(t) + σ(S(t) − Ŝ)ẇ1(t),", "dS = -μ*S(t) dt + σ*(S(t) - eq(S)) dw1"),
        ("S' = 1 − S + σS dB/dt", "dS = (1 - S) dt + σ*S dB"),
        ("dS = σ(βS∗I∗ − S)dW", "dS = σ*(β*eq(S)*eq(I) - S) dW"),
        ("S' = βS∫ h 0 I(t − s)ds", "S' = β*S*integral(I(t - s), s, 0, h)"),
        ("S -> I: βSI/N", "S -> I: β*S*I/N"),
        ("S' = −βSI² − μS⁻¹", "S' = -β*S*I² - μ*S⁻¹"),
        ("⎧ ˙S = Λ − μS, (2.1a)", "S' = Λ - μ*S"),
        ("{\nS˙ = Λ − μS.\n(3)", "S' = Λ - μ*S"),
        ("(dS(t))/dt=e^(-μS) S(t-τ)", "dS(t)/dt = exp(-μ*S)*S(t - τ)"),
    ],
)
def test_copied_text_is_read_as_the_typed_statement(copied, typed):
    assert as_plain_text(copied + STATES, "m") == typed + STATES


def test_the_reading_is_told():
    text = "S' = −βSI\nI' = βSI − rI\nβ = 2, r = 1, S(0) = 1, I(0) = 1"
    with pytest.warns(epistab.EpistabWarning, match=r"line 1: .* βSI as β\*S\*I, rI as r\*I\."):
        assert list(epistab.parse(text).rhs(0, [3, 5])) == [-30, 25]


@pytest.mark.parametrize(
    "copied",
    [
        "S' = −βSI N",
        "S' = −βSIN",
        "S' = −β N SI",
        "S' = −βSI 1 + βI",
        "S' = −βSI\n1 + βI",
        "S' = −βSI S + I",
        "S' = −βI S + I",
        "S' = −βSI (1 + βS)(1 + βI)",
        "S' = βS(1 − SK)",
        "S' = βS(1 − (S + I) K)",
        "dS dt = −βSI",
        "dSdt = −βSI",
        "dS\ndt\n= −βSI",
    ],
)
def test_text_that_may_have_lost_a_fraction_bar_is_refused(copied):
    with pytest.raises(epistab.InputError, match="fraction"):
        epistab.parse(f"{copied}{STATES}\nβ = 1, K = 1, S(0) = 1, I(0) = 1")


@pytest.mark.parametrize(
    ("right", "words"),
    [
        ("β1S", "two ways"),
        ("S/βI", "divides or multiplies"),
        ("βS2", "βS2 may have lost a power"),
        ("βSe−β", "βSe may have lost a power"),
    ],
)
def test_copied_text_with_no_single_reading_is_refused(right, words):
    values = "β = 1, β1 = 2, β_1S = 3, S(0) = 1, I(0) = 1"
    with pytest.raises(epistab.InputError, match=words):
        epistab.parse(f"S' = {right}{STATES}\n{values}")


@pytest.mark.parametrize(
    "line",
    [
        "S' = β S I N",
        "S' = S∗-I",
        "S' = βS*I\nβS = 1",
        "S' = max(β,\n(2)\n)",
        "jumps J: 1, u ~ gamma(2, 1)\nγ = 1",
    ],
)
def test_a_valid_line_is_left_alone(line):
    reading = read_statements(f"{line}{STATES}\nβ = 1", "m")
    assert (reading.assumed, reading.translated) == ((), frozenset())


@pytest.mark.parametrize("used", ["mu_1", "mu1", "μ₁", "μ_1", "$\\mu_1$"])
@pytest.mark.parametrize("defined", ["mu_1", "mu1", "μ₁", "$\\mu_{1}$"])
def test_a_name_has_several_spellings(used, defined):
    model = epistab.parse(f"x' = {used}\n{defined} = 3\nx(0) = 0")
    assert list(model.rhs(0, [0])) == [3]


def test_spellings_stay_apart_where_the_file_defines_both():
    model = epistab.parse("x' = mu_1 + 10*mu1 + f(5)\nf(μ1) = μ1\nmu_1 = 1; mu1 = 2\nx(0) = 0")
    assert list(model.rhs(0, [0])) == [26]
    with pytest.raises(epistab.InputError, match="SI"):
        epistab.parse("S' = SI\nI' = S_I\nS_I = 1, S(0) = 1, I(0) = 1")


def test_definitions_share_a_line_also_in_a_variant():
    model = epistab.parse("x' = a + b; x(0) = 0\na = max(1, 2), and b = 3\nvariant v: a = 4, b = 5")
    assert (model.parameters, model.with_variants("v").parameters) == (
        {"a": 2, "b": 3},
        {"a": 4, "b": 5},
    )
