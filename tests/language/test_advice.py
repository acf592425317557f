"""Advice fits the slip, and following it gives a model that reads."""

import re

import pytest

import epistab
from epistab._language.reader import parse

pytestmark = pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")

VALUES = "\nbeta = 0.5\ngamma = 0.2\nsigma = 0.1"
INFECTED = "\nI' = beta*S*I - gamma*I"


def refusal(text):
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(text)
    return caught.value


def only(text):
    (error,) = refusal(text).errors
    return error


def meaning(text):
    system = parse(text)
    states = [(x.symbol, x.drift, x.noise, x.initial) for x in system.states]
    return states, [(x.state, x.lag) for x in system.delays]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("S' = -beta*S*I/N\nI' = beta*S*I/N - gamma*I\nR' = gamma*I", "N = S + I + R"),
        ("S -> I: beta*S*I/N(t)\nI -> R: gamma*I\nI -> D: sigma*I", "N = S + I + R"),
        ("S' = -beta*S*B/N\nI' = beta*S*B/N\nB' = gamma*I - sigma*B", "N = S + I"),
        ("S' = -sigma*S\nV' = sigma*S\nI' = beta*S*I/N\nx' = -x\nreal: x", "N = S + V + I"),
        ("S_h -> I_h: S_h*I_v/N_h\nS_v -> I_v: S_v*I_h", "N_h = S_h + I_h"),
        ("Sh -> Ih: Sh*Iv\nSv -> Iv: Sv*Ih/Nv", "Nv = Sv + Iv"),
        ("S -> I: S*Iv/N\nSv -> Iv: Sv*I/N", "N = S + I"),
        ("index a: 1..2\nS[a] -> I[a]: S[a]*I[a]/N", "N = sum(S[k] + I[k], k)"),
        ("S -> I: S*I/N\nS(0) = N - 1\nI(0) = 1", "N = 1000"),
        ("S' = -mu*S", "mu = 0.5"),
        ("S' = -beta2*S", "beta2 = 0.5"),
        ("S' = -zeta*S", "zeta = 0.5"),
        ("S' = -(1 + gammaS)*S", "gammaS = 0.5"),
        ("S' = -S/(70*year)", "year = 365"),
        ("S' = Sstar - S", "Sstar = 0.5"),
    ],
)
def test_the_line_that_is_offered_mends_the_model(text, line):
    remedy = only(text + VALUES).remedy
    assert re.search(rf"{re.escape(line)}\.?$", remedy, re.MULTILINE)
    epistab.parse(f"{text}{VALUES}\n{line}")


@pytest.mark.parametrize(
    ("right", "slip", "mend"),
    [
        ("-S dt + sigma*(S - Sstar) dW", "Sstar", "eq(S)"),
        ("S*(-dt + sigma*(S - S_star) dW)", "S_star", "eq(S)"),
        ("-S*I_tau dt\ntau = 2", "I_tau", "I(t - tau)"),
        ("-S*Itau dt\ntau = 2", "Itau", "I(t - tau)"),
        ("-S*Ilag dt\nlag = 2", "Ilag", "I(t - lag)"),
        ("-betaSI dt", "betaSI", "beta*S*I"),
        ("-beta*SI dt", "SI", "S*I"),
        ("-S dt + sigma*SdW", "SdW", "S*dW"),
        ("-Beta*S dt", "Beta", "beta"),
        ("-gama*S dt", "gama", "gamma"),
        ("-S*5% dt", "5%", "0.05"),
        ("-S*time dt", "time", "t"),
    ],
)
def test_the_word_that_is_offered_mends_the_model(right, slip, mend):
    text = f"dS = {right}{INFECTED}{VALUES}"
    assert re.search(rf" {re.escape(mend)}[.,?]", only(text).remedy)
    epistab.parse(text.replace(slip, mend))


def test_a_delay_without_a_lag_asks_for_one():
    text = f"S' = -S*I_tau{INFECTED}{VALUES}"
    assert only(text).remedy.endswith("write I(t - tau), and add a line such as tau = 2.")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("x = 0.2 per day", "x = 0.2"),
        ("x = 0.2/day", "x = 0.2"),
        ("x = 0.2 day^-1", "x = 0.2"),
        ("x = 0.2 d⁻¹", "x = 0.2"),
        ("x = 0.2 (1/day)", "x = 0.2"),
        ("x = 1/(5 days)", "x = 0.2"),
        ("S(0) = 2 million people", "S(0) = 2000000"),
        ("x = 5 mg/L", "x = 5"),
        ("x 0.2", "x = 0.2"),
        ("dx = -x dt + sigma*x dZ", "dx = -x dt + sigma*x dW"),
        ("dx = -x dt + x dW + S*dZ", "dx = -x dt + x dW + S dW1"),
        ("x' = 1 - x - sigma*x*xi(t)", "dx = (1 - x) dt - sigma*x dW"),
        ("dx/dt = -x + eta1(t) + S*eta2(t)", "dx = -x dt + dW1 + S dW2"),
        ("x' = -x + sigma*np.random.randn()", "dx = -x dt + sigma dW"),
        ("dx = -x*dt + sigma*sqrt(dt)*randn", "dx = -x dt + sigma dW"),
        ("x' = -x + sigma*dB/dt", "dx = -x dt + sigma dB"),
    ],
)
def test_the_statement_that_is_offered_means_what_was_meant(typed, meant):
    rest = f"\nS' = -S{VALUES}"
    offered = re.search("Write (.*)", only(typed + rest).remedy)[1]
    assert meaning(offered + rest) == meaning(meant + rest)
    assert epistab.parse(offered + rest).parameters == epistab.parse(meant + rest).parameters


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("S' = -(beta + xi(t))*S", "dS = (...) dt + (...) dW"),
        ("S' = -S + gamma*R", "dR/dt"),
        ("S' = -f(S, t)", "f(S, t) = ..."),
        ("S' = -delay(2*S, 1)", "name it"),
        ("S' = -S*math.gamma(2)", "cannot hold a point"),
        ("S' = -S*E^(-t)", "exp(x)"),
        ("S' = -S\nx = 5 % of cases", "write # in its place"),
        ("S' = -S\nx = 1/5 % of cases", "Start a comment with #"),
        ("S' = -S\nx = 5*^-1", "5e-1"),
        ("S' = -S\nx = 1_000", "without _"),
        ("S' = -S\n%{\nx = 2\n%}", "start each of its lines with #"),
        ("S' = -k*S\nkprime = 2", "k = 0.5"),
        ("index a: 1..2\ndSdt[a] = -S[a]", "dS[a]/dt = ..."),
        ("index a: 1..2\nS[a] -> I[a]: I[a]/N[a]", "N[a] = S[a] + I[a]"),
        (
            "index a: 1..2\nS[a] -> I[a]: I[a]\nS[a](0) = N[a]\nI[a](0) = 1",
            "give the size of each group",
        ),
        ("dS = -S dt + S*(dJ - beta dt)\njumps J: lam", "lam = 0.5"),
        ("S' = -S\nx = 7 // 2", "write one /"),
        ("S' = -S\nS(t=0) = 1", "Write S(0)"),
        ("S' = -S\np <- c(a = 1, b = 2)", "outside any list"),
        ("S' = -S_{t - 1}", "S(t - tau)"),
        ("S' = -S + B'(t)", "(...) dB"),
        ("S' = -cosh(S)", "exp(x) + exp(-x)"),
        ("Parameters:\nS' = -S", "Comments start with #"),
        ("du[1] = -beta*u[1]", "a name for each state"),
        ("S'' = -S", "two equations"),
        ("def f(y, t):\n  S, I = y\n  dSdt = -S\n  return [dSdt]", "Keep the equations"),
        ("f <- function(t, y, p) {\n dS <- -S\n list(c(dS))\n}", "Keep the equations"),
    ],
)
def test_other_slips_are_not_told_to_give_a_value(text, advice):
    remedy = only(text + VALUES).remedy
    assert advice in remedy
    assert "line such as S" not in remedy


@pytest.mark.parametrize(
    ("left", "kind"),
    [
        *((x, "Caputo") for x in ("D^alpha S", "d^alpha S/dt^alpha", "^C D_t^q S(t)", "Dᵅ S")),
        *((x, "in age or in space") for x in ("∂S/∂t + ∂S/∂a", "dS/dt + dS/da", "S_t + S_a")),
        *((x, "discrete time") for x in ("S(t+1)", "S[n+1]", "S_{t+1}", "S[t] = S[t-1] - 1 #")),
    ],
)
def test_another_kind_of_model_is_refused_by_name(left, kind):
    error = only(f"beta = 1\n{left} = -beta*S*I")
    assert (kind in error.problem, "not supported" in error.problem, error.line) == (True, True, 2)


def test_a_shifted_group_is_not_taken_for_a_difference_equation():
    text = "index n: 1..3\nc[1] = 1\nc[n+1] = 2\nS[n]' = -k*S[n]"
    assert "not supported" not in str(refusal(text))


SIR = "S' = -beta*S*I\nI' = beta*S*I - gamma*I\nR' = gamma*I\nS(0) = 1"


@pytest.mark.parametrize(
    "text",
    [
        "dSdt = -beta*S*I\ndIdt = beta*S*I - gamma*I\ndRdt = gamma*I\nS(0) = 1",
        "S' = -beta*S*I\ndI_dt = beta*S*I - gamma*I\nRdot = gamma*I\nS(0) = 1",
        "dS <- -beta*S*I\ndI <- beta*S*I -\n  gamma*I\ndR <- gamma*I; S(0) <- 1",
        "dS = -beta*S*I\ndI = beta*S*I - gamma*I\ndR = gamma*I\nS(0) = 1",
        "dSdt = -beta*S*I\ndIdt = -dSdt - dRdt\ndRdt = gamma*I\nS(0) = 1",
        "S'[t] == -beta S[t] I[t],\nI'[t] == beta S[t] I[t] - gamma I[t], (* ill *)\n"
        "R'[t] == gamma I[t], S[0] == 1",
        "% SIR\ndSdt = -beta.*S.*I; % lost\ndIdt = beta.*S.*I ...\n - gamma.*I.^1;\n"
        "dRdt = gamma*I./1; // won\nS(0) := 1",
        "D(S) ~ -beta*S*I\nd/dt(I) = beta*S*I - gamma*I\ndiff(R(t), t) = gamma*I\ninit S = 1",
    ],
)
def test_equations_from_other_languages_read_as_typed_ones(text):
    assert meaning(text + VALUES) == meaning(SIR + VALUES)


@pytest.mark.parametrize(
    ("habit", "typed"),
    [
        ("np.exp(-t)*math.sqrt(S)", "exp(-t)*sqrt(S)"),
        ("Exp[-t]*Cos[2*np.pi*t]", "exp(-t)*cos(2*pi*t)"),
        ("delay(S, 2)", "S(t - 2)"),
        ("delay(S, beta + 1)^2", "S(t - beta - 1)^2"),
        ("-pow(S + 1, pow(2, 2))", "-(S + 1)^4"),
        ("ifelse(t > 1, pmax(S, 1), 0)", "if(t > 1, max(S, 1), 0)"),
        ("np.pi*S\npi = 3", "π*S\npi = 3"),
        ("delay(S, 2)*Exp(S)\ndelay(a, b) = a*b\nExp = 3", "2*S*Exp*S\nExp = 3"),
    ],
)
def test_functions_from_other_languages_read_as_typed_ones(habit, typed):
    assert meaning(f"S' = {habit}{VALUES}") == meaning(f"S' = {typed}{VALUES}")


def test_a_valid_file_keeps_its_definitions():
    model = epistab.parse("dSdt = 2\ndV = 3\ndxdt = 1\nS' = dSdt*dV\ntitle: 5%; % a.*b")
    assert (model.states, model.parameters) == (("S",), {"dSdt": 2, "dV": 3, "dxdt": 1})
    assert model.title == "5%; % a.*b"


def test_a_line_without_dt_is_an_equation_only_with_a_warning():
    with pytest.warns(epistab.EpistabWarning, match="line 1: dS was read as dS/dt"):
        model = epistab.parse("dS = -dI*S\ndI = 0.1")
    assert (model.states, model.parameters) == (("S",), {"dI": 0.1})


def test_a_word_that_starts_with_d_is_no_equation():
    with pytest.warns(epistab.EpistabWarning):
        assert epistab.parse("dS = -S\ndailyCases = 2*S").states == ("S",)


def test_an_error_after_loading_says_that_it_counts_converted_lines(tmp_path):
    (path := tmp_path / "m.ode").write_text("par tau=1\nx'=-delay(x,tau)\nx(0)=1\ndone\n")
    with pytest.raises(epistab.InputError, match="ode as converted to model text, line"):
        epistab.load(path).with_parameters(tau=-1)
