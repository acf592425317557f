"""The summary with which `analyze` opens, on models whose answers are known in closed form."""

import pytest

import epistab

SIS = "gamma = 1; I(0) = 0.01; I' = beta*I*(1 - I) - gamma*I"
NOISY_SIS = "gamma = 1; I(0) = 0.01; dI = (beta*(1 - I) - gamma)*I dt + sigma*I*(1 - I) dW"
CLOSED = "gamma = 1; S' = -beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I; I(0) = 0.01"


def analysed(text):
    return epistab.analyze(epistab.parse(text.replace("; ", "\n")), certificates=False)


def summary(text):
    return " ".join(analysed(text).to_dict()["summary"])


def test_the_text_the_notebook_and_latex_open_with_the_summary_of_the_json():
    result = analysed(f"beta = 2; {SIS}")
    paragraphs = result.to_dict()["summary"]
    assert paragraphs[0] == "R0 is 2, above the threshold of 1. A rare infection spreads."
    for shown in (" ".join(str(result).split()), result._repr_html_(), result.to_latex()):
        assert all(shown.index(it) < shown.index("Infected: I") for it in paragraphs)


@pytest.mark.parametrize(
    ("text", "said", "unsaid"),
    [
        (  # beta I (1 + 4 I)(1 - I) = I at I = 0.096 and 0.654
            "beta = 0.8; gamma = 1; a = 4; I(0) = 0.01; I' = beta*I*(1 + a*I)*(1 - I) - gamma*I",
            ["R0 is 0.8, below", "an established infection can persist", "depends on the start"],
            ["no endemic"],
        ),
        (
            f"beta = 0.5; {SIS}",
            ["A rare infection dies out.", "There is no endemic equilibrium."],
            ["can persist", "depends on the start"],
        ),
        (f"beta = 1.00004; {SIS}", ["R0 is 1.00004, above"], []),
        (f"beta = 1; {SIS}", ["R0 is 1, at the", "undecided whether", "marginal"], ["dies out"]),
        (  # the growth rate is beta - gamma - sigma^2/2 = -0.3
            f"beta = 1.2; sigma = 1; {NOISY_SIS}",
            ["however, a rare infection dies out", "unstable in mean square but stable almost"],
            ["infection spreads"],
        ),
        (  # 3*(0.2 + 0.01), with the first cases counted as susceptible
            f"beta = 3; S(0) = 0.2; R(0) = 0.79; {CLOSED}",
            ["is 0.63, so a rare infection declines", "without that immunity a rare", "continuum"],
            ["A rare infection spreads", "formula"],
        ),
        (  # in the high season each case causes 3*1.9*0.3 = 1.7
            f"b = 3; beta = b*(1 - 0.9*cos(t/8)); S(0) = 0.29; R(0) = 0.7; {CLOSED}",
            ["is 0.09 at first and 0.9 over a whole period"],
            ["declines"],
        ),
        (
            f"beta = 2; {SIS}; at t = 10: beta = 0.5",
            ["Before any intervention, R0 is 2", "R0 = 0.5 from t = 10"],
            ["A rare infection spreads"],
        ),
        (  # in one dimension the periodic R0 is that of the mean rate
            f"b = 2; beta = b*(1 + 0.5*cos(2*pi*t)); {SIS}",
            ["The periodic R0 is 2,", "says nothing of cycles"],
            ["no endemic equilibrium."],
        ),
        (
            "b1 = 2; b2 = 3; g = 1; I(0) = 0.1; J(0) = 0.1; "
            "I' = b1*I*(1 - I - J) - g*I; J' = b2*J*(1 - I - J) - g*J",
            ["2 for I and 3 for J", "which lacks J, is unstable", "which lacks I, is stable"],
            [],
        ),
        (  # of the rests at 0, 1, ..., 4 the odd ones attract
            "x(0) = 0.5; x' = x*(x - 1)*(x - 2)*(x - 3)*(x - 4)",
            ["No infection was recognised", "1, 3 and 5 are unstable", "2 and 4 are stable"],
            ["endemic"],
        ),
    ],
    ids=[
        "backward",
        "below",
        "just above",
        "at",
        "noise",
        "immune",
        "immune with seasons",
        "lockdown",
        "seasons",
        "strains",
        "no infection",
    ],
)
def test_it_says_what_was_found_and_no_more(text, said, unsaid):
    shown = summary(text)
    assert [words for words in said if words not in shown] == []
    assert [words for words in unsaid if words in shown] == []
