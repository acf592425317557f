import numpy as np
import pytest
from fuzz.printed import STATES, latex_model

import epistab
from epistab._language.statements import as_plain_text

pytestmark = pytest.mark.filterwarnings("ignore:.*never used")

# Each paper's equations in the manner of its journal, with the values of the built-in model.
PAPERS = {
    "adnani2013": r"""
$$dS = \left[A - \mu S - \frac{\beta SI}{1 + \alpha_1 S + \alpha_2 I + \alpha_3 SI}\right] dt$$

+ $\sigma_1 (S - S^*) dB_1,$
$$dI = \left[\frac{\beta SI}{1 + \alpha_1 S + \alpha_2 I + \alpha_3 SI} - (\mu+d+r) I\right] dt$$

+ $\sigma_2 (I - I^*) dB_2,$
(2)
""",
    "chen2013": r"""
\[ dS(t) = \bigl[\mu - \beta S(t)I(t) - \mu S(t) + \gamma R(t)\bigr] dt
   - \bigl[\sigma_1 S(t)I(t) + \sigma_2 S(t)R(t)\bigr] dw(t), \]
\[ dI(t) = \bigl[\beta S(t)I(t) - (\lambda + \mu)I(t)\bigr] dt + \sigma_1 S(t)I(t) dw(t), \]
\[ dR(t) = \bigl[\lambda I(t) - (\mu + \gamma)R(t)\bigr] dt + \sigma_2 S(t)R(t) dw(t). \]
""",
    "rao2014": r"""
$$\begin{aligned}
dS &= \left(b - dS - \frac{kSI}{1 + \alpha I} + \gamma R \right) dt + \sigma_1 (S - S^*) dB(t), \\
dI &= \left(\frac{kSI}{1 + \alpha I} - (d + \mu)I \right) dt + \sigma_2 (I - I^*) dB(t), \\
dR &= (\mu I - (d + \gamma)R) dt + \sigma_3 (R - R^*) dB(t). \end{aligned} \quad (3)$$
""",
    "zhang2012": r"""
\begin{equation}\label{model}\begin{cases}
\dot{S}(t) = b - \mu_1 S(t) - \beta S(t) \int_0^h f(s)I(t-s)ds + \alpha R(t)
    + \sigma_1(S(t) - S^*)\dot{w}_1(t), \\
\dot{I}(t) = \beta S(t) \int_0^h f(s)I(t-s)ds - (\mu_2 + \lambda)I(t)
    + \sigma_2(I(t) - I^*)\dot{w}_2(t), \\
\dot{R}(t) = \lambda I(t) - (\mu_3 + \alpha)R(t) + \sigma_3(R(t) - R^*)\dot{w}_3(t).
\end{cases}\tag{2.1}\end{equation}
f(s) = 1/h
""",
    "zhang2017": r"""
$$\frac{\mathrm{d}S}{\mathrm{d}t} = n(S) - f(S,I) + \sigma_1(S-\hat{S})\frac{\mathrm{d}B_1}{dt},$$
$$\frac{\mathrm{d}I}{\mathrm{d}t} = \int_0^h Q(\xi) \mathrm{e}^{-\mu\xi}
  f\left(S(t-\xi), I(t-\xi)\right) \mathrm{d}\xi - (\mu+\gamma+\alpha)I$$

$$+ \delta R + \sigma_2(I-\hat{I})\frac{\mathrm{d}B_2}{\mathrm{d}t},$$
$$\frac{\mathrm{d}R}{\mathrm{d}t} = \gamma I - (\mu+\delta)R + \sigma_3(R-\hat{R})\frac{dB_3}{dt},$$
(20)
$$n(S) = 0.1 - 0.1S, \qquad f(S, I) = \beta SI,$$ and $Q(\xi) = 2e^{-2\xi}$.
""",
}


@pytest.mark.filterwarnings("ignore:.*went below zero")
@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_equations_give_its_model(paper):
    built_in, equations = epistab.load(paper), PAPERS[paper]
    starts = [line for line in built_in.text.splitlines() if line[1:6] == "(0) ="]
    values = [f"{name} = {value}" for name, value in built_in.parameters.items()]
    pasted = epistab.parse("\n".join([equations, ", ".join(values), *starts]))
    options = {"until": 2, "dt": 0.05, "paths": 2, "seed": 1, "method": "euler"}
    runs = [epistab.simulate(model, **options).kept_paths for model in (pasted, built_in)]
    assert runs[0] == pytest.approx(runs[1], rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_what_sympy_prints_is_read_back(seed):
    (text, rates), point = latex_model(seed), np.array([0.3, 0.7, 1.1])
    expected = [float(rate.subs(dict(zip(STATES, point, strict=True)))) for rate in rates]
    assert epistab.parse(text).rhs(0, point) == pytest.approx(expected, rel=1e-10)


READINGS = {
    r"\frac{{\rm d}S_h}{{\rm d}t} = \dfrac{\beta_{hv}S_hI}{N_h}": "dS_h/dt = beta_hv*S_h*I/N_h",
    r"$S^{\prime}(t) = {a + b}S - {a \over b + 1}$": "dS/dt = a + b*S - a/(b + 1)",
    r"$\dot x = \frac12 x^{2}y - \sqrt[3]{x} |y|$": "dx/dt = 1/2*x^2*y - (x)^(1/3)*abs(y)",
    r"$\dot x = a \cos 2\pi t - \ln x + \log_{10}(x)$": (
        "dx/dt = a*cos(2*pi*t) - ln(x) + log(x)/log(10)"
    ),
    r"$\dot x = a - \\ - b x \\ \times c$": "dx/dt = a - b*x*c",
    r"$\dot S = \Lambda - (\beta + \sigma\dot B(t)) S$": "dS = Lambda dt - (beta dt + sigma dB)*S",
    r"$dB = (\xi - dB) dt + \sigma B dW_1(t)$": "dB = (xi - d*B) dt + sigma*B dW1",
    r"$dX_t = -X_{t-\tau}\,dt + X_t \circ dW_t^{(1)}$": (
        "dX = -X(t - tau) dt + X dW1\ncalculus: stratonovich"
    ),
    r"$\dot I = \int_0^\infty d e^{-ds} I(t-s) ds - dI$": (
        "dI/dt = integral(d*exp(-d*s)*I(t - s), s, 0, inf) - d*I"
    ),
    r"$\frac{dx}{d\tau} = \tau - x, \quad x(0) > 0$": "dx/dt = t - x",
    r"$\dot S = S^0 - S \quad \text{(hosts)}, t \ge 0$": "dS/dt = disease_free(S) - S",
    r"$\dot S = S^* - S, S^* = 2$": "dS/dt = S_star - S\nS_star = 2",
    r"$\dot S = 1$, $S(\theta) = e^\theta, \theta \in [-1, 0]$": (
        "dS/dt = 1\nhistory S(theta) = exp(theta)"
    ),
    r"$\delta = \gamma = 5\%$ and $(a, b) = (2\times10^{-3}, 10\,000)$": (
        "delta = 5/100\ngamma = 5/100\na = 2*10^(-3)\nb = 10000"
    ),
    r"$b = \begin{cases} 1, & t \in [0, 3) \\ 2 & \text{otherwise} \end{cases}$": (
        "b = if(0 <= t < 3, 1, 2)"
    ),
    r"$\dot S = d^S S^p, d^S = 1$": "dS/dt = d_S*S^p\nd_S = 1",
    "$\\dot x = b(r(t)) x$\nb = by_regime(r, 1, 2)\nregime r: [[-1, 1], [1, -1]]": (
        "dx/dt = b*x\nb = by_regime(r, 1, 2)\nregime r: [[-1, 1], [1, -1]]"
    ),
    r"variant v: $\alpha = 0, \beta = 2$": "variant v: alpha = 0\nvariant v: beta = 2",
    r"$S \to I: \beta SI$ % infection": "S -> I: beta*S*I  # infection",
    "$\\dot x_i = \\sum_{j \\ne i} c_{ij} x_j - d_i, i = 1, \\dots, n$\nn = 2": (
        "dx1/dt = (c12*x2) - d1\ndx2/dt = (c21*x1) - d2"
    ),
    "$\\dot x_a = \\sum_b C_{ab} x_b$\nindex a: 1..1\nC[a, a] = 1": (
        "dx[1]/dt = (C[1, 1]*x[1])\nindex a: 1..1\nC[a, a] = 1"
    ),
    "$dI = \\int_Y u I(t^-) \\tilde N(dt, du)$\ncompensated jumps N: 1, u ~ uniform(0, 1)": (
        "dI = (u*I(t)) dN\ncompensated jumps N: 1, u ~ uniform(0, 1)"
    ),
    "$\\dot x = \\phi + \\varphi + \\varepsilon$\nphi = 1\nepsilon = 2": (
        "dx/dt = phi + varphi + epsilon\nphi = 1\nepsilon = 2"
    ),
    # What stands beside an equation is no factor of it.
    r"$\dot x = a x \quad \beta, \gamma > 0$, $x(0), y(0) \ge 0, \forall t > 0$": "dx/dt = a*x",
    r"$\dot x = -(a + 1) \hspace{1cm} (2) \\ \dot y = a \dots (3)$": "dx/dt = -(a + 1)\ndy/dt = a",
    r"$\dot x = a & \text{birth} \\ & - (b && \text{death} \\ & + c)$": "dx/dt = a - (b + c)",
    r"$\text{Prey} \quad \dot x = a \text{ (at rate $a$)}$": "dx/dt = a",
    "\\dot x = a \\\\%note\n- b": "dx/dt = a - b  # note",
    # Indices
    r"$\dot x_i = \sum_j c_{ij} \quad i, j = 1, 2$": "dx1/dt = (c11 + c12)\ndx2/dt = (c21 + c22)",
    r"$\dot x_i = d_i^S, 1 \le i \le 2$": "dx1/dt = d1_S\ndx2/dt = d2_S",
    r"$\dot x^i = a^i x^i, i \in \{1, 2\}$": "dx1/dt = a1*x1\ndx2/dt = a2*x2",
    r"$\dot x = \sum_{j=1}^2 |x - j|$": "dx/dt = (abs(x - 1) + abs(x - 2))",
    # Names
    r"$\dot x = a^{(2)} + b^1 + b^2 + x^1 + x^2$": "dx/dt = a2 + b1 + b2 + x^1 + x^2",
    r"$\dot x = T_{\max} k_{-1} b_{v \to h}$": "dx/dt = T_max*k_minus1*b_vh",
    r"$\dot x = k^+ x^+$": "dx/dt = k_plus*max(x, 0)",
    r"$\dot T^{**} = T^{**} + a^{*2}$": "dT_star_star/dt = T_star_star + a_star^2",
    r"$\dot x = b_{1,12} + b_{11,2}, b_{1,12} = 1$": "dx/dt = b1_12 + b11_2\nb1_12 = 1",
    r"$\dot u = -mu + ln u$": "du/dt = -m*u + ln(u)",
    r"$dx = dB + d\tilde{B}$": "dx = dB + dB_tilde",
    # The reach of a fraction, an integral or a table
    r"$\dot x = \frac{1}{g}(x + 1) + \sin x \cos x$": "dx/dt = 1/g*(x + 1) + sin(x)*cos(x)",
    r"$\dot x = \int_0^h ds \, x(t - s) - x$": "dx/dt = integral(x(t - s), s, 0, h) - x",
    r"$\dot x = (1 - p) \begin{cases} a & r = 1 \\ b & \text{else} \end{cases}$": (
        "dx/dt = (1 - p)*if(r == 1, a, b)"
    ),
    r"$\frac{d}{dt} \begin{pmatrix} x\\y \end{pmatrix} = \begin{pmatrix} y\\-x \end{pmatrix}$": (
        "dx/dt = y\ndy/dt = -x"
    ),
    "\\newcommand{\\dd}[1]{\\frac{d#1}{dt}}\n\\def\\b{\\beta} % rate\n$\\dd{S} = -\\b S$": (
        "# rate\ndS/dt = -beta*S"
    ),
}


@pytest.mark.parametrize("latex", READINGS)
def test_latex_is_read_as_the_typed_statement(latex):
    assert as_plain_text(latex, "m") == READINGS[latex]


@pytest.mark.parametrize(
    ("latex", "pointed_at", "words"),
    [
        (r"${}^C D_t^\alpha S = -S$", "^C D", "fractional"),
        (r"$\frac{d^q S}{dt^q} = -S$", r"\frac", "fractional"),
        (r"$\frac{\partial S}{\partial t} = -S$", r"\frac", "partial differential"),
        (r"$S_{n+1} = S_n$", "S_", "difference equations"),
        (r"$d\ln S = -S dt$", "d", "Give the logarithm a name"),
        (r"$\dot S = S/\beta(1 + S), \beta = 1$", r"\beta(", r"/\beta*(1 + S)"),
        (r"$\ddot S = -S$", r"\ddot", "second derivative"),
        (r"$\epsilon \dot S = -S$", r"\epsilon", "must stand alone"),
        (r"$\dot S = -S, \quad t \ne nT$", "t ", "every 2:"),
        (r"$\dot S = -S \text{ if } S > 0$", "S >", "cannot be part of the model"),
        (r"$\dot S = 1/2S$", "2S", "divides or multiplies"),
        (r"$\dot S = S^12$", "12", "where this exponent ends"),
        (r"$\dot S = \cos t S$", r"\cos", "argument of this function"),
        (r"$\dot S = \mine S$", r"\mine", "macro"),
        (r"$\dot S = (1 - S$", "(", "never closed"),
        (r"$\dot S = \frac{1}{S$", "{S", "never closed"),
        (r"$\dot S = \int_0^1 S(t - s) dF(s)$", "dF", "with the density"),
        (r"$\dot S = \int_0^1 S(t - s)$", r"\int", "no differential"),
        (r"$\dot S = 1 - \dot S$", r"\dot S$", "on the right"),
        (r"$\dot S = \beta(S), \beta = 1$", r"\beta(", "as a function"),
        (r"$\dot S = 0{,}5$", "0", "cannot hold a comma"),
        (r"$dS = S \circ dW_1 + S dW_2$", "dW_2", "Stratonovich"),
        (r"$dS = \int_Y S \tilde N(dt, du)$", r"\tilde", "compensated jumps N:"),
        (r"$\dot S = -S, t - 5 > 0$", "t - 5", "cannot be part of the model"),
        (r"$\dot S = -S, t \le 0$", r"t \le", "cannot be part of the model"),
        (r"$\dot S = -S \quad \text{for t > 5}$", "t > 5", "cannot be part of the model"),
        (r"$\dot S = -S \text{ if closed}$", r"\text", "words cannot"),
        (r"$\dot S = 1, b = 2, t \in [0, 5]$", r"t \in", "cannot be part of the model"),
        (r"$\dot S = 1, a_i = 1, i \ne 2, i = 1, 2$", r"i \ne", "cannot be part of the model"),
        (r"$\dot S = 1, a_i = 1, i = 1, 2, b_i = 1, i = 2, 3$", "i = 2", "another range"),
        (r"$\dot S = 1, a_i = 1, i = 1, 2, \dots$", "i = 1, 2", "to a last value"),
        (r"$\dot S = \sum_{j=1}^2 j + b_j$", "b_j", "covers one term"),
        (r"$\dot S = S \quad \mathrm{inc}$", r"\mathrm", "not a whole equation"),
        (r"$\dot S = -S$ $2 S$", "2 S", "not a whole equation"),
        (r"$\dot S = S \mathrm{(1-p)}$", r"\mathrm", "as text"),
        (r"$\dot S = S \, \text{birth rate}$", r"\text", "words cannot"),
        (r"$\dot S = \ln 2/S$", r"\ln", "argument of this function"),
        (r"$\dot S = \cos 2 t \, b$", r"\cos", "argument of this function"),
        (r"$\dot S = \mathcal{S}$", "S}", "two fonts"),
        (r"$\dot S = S dW$", "dW", "the noise dW"),
        (r"$\dot S = 2E-3S, E = 1$", "2E", "could be a number"),
        (r"$\dot S = 5%$", "%", "per cent"),
        (r"\newcommand{\b}{\beta", r"\new", "never closed"),
        (r"$\dot S = \lambda S$", r"\lambda", "lambda"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_place(latex, pointed_at, words):
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(f"S(0) = 1\n{latex}")
    error = caught.value
    assert (error.line, len(error.errors)) == (2, 1)
    assert latex[error._place.column - 1 :].startswith(pointed_at)
    assert words in f"{error.problem} {error.remedy}"


def test_errors_in_latex_and_in_plain_lines_come_in_one_run():
    text = "$\\dot S = \\mine S$\n$\\dot I = \\int S$\nS(0) = 1\nI(0) = 1 +* 2"
    with pytest.raises(epistab.InputError) as caught:
        epistab.parse(text)
    assert [error.line for error in caught.value.errors] == [1, 2, 4]


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"\pi - x", "3.14159"),
        (r"e^{-x} - e, e = 2", "exponential function"),
        (r"\begin{cases} 1 & t < 1 \\ 2 & 2 < t < 3 \end{cases}", "wherever no other does"),
        (r"\begin{cases} 1 & 1 < t < 2 \\ 2 & t > 2 \end{cases}", "wherever no other does"),
    ],
)
def test_a_guess_is_told(latex, words):
    with pytest.warns(epistab.EpistabWarning, match=words):
        epistab.parse(f"$\\dot x = {latex}$\nx(0) = 1")


def test_a_model_in_latex_can_be_changed_saved_and_proved(tmp_path):
    equations = r"$$\dot S = \mu_1 - \beta SI - \mu_1 S, \quad \dot I = \beta SI - \gamma I$$"
    model = epistab.parse(equations + "\n$\\beta = 2, \\mu_1 = 1$\ngamma = 1, S(0) = 1, I(0) = 1")
    model.with_parameters(beta=3, mu_1=0.5, γ=2).save(tmp_path / "m.epi")
    assert epistab.load(tmp_path / "m.epi").parameters == {"beta": 3, "mu1": 0.5, "gamma": 2}
    assert epistab.prove(equations).to_dict()["formulas"]["reproduction_number"] == "beta/gamma"


@pytest.mark.parametrize("name", ["seir", "ross_macdonald", "rao2014", "zhang2017"])
def test_the_equations_that_epistab_prints_are_read_back(name):
    def equations(model):
        return model.to_latex().partition(r"\begin{align*}")[2].partition(r"\end{align*}")[0]

    model = epistab.load(name)
    values = "\n".join(f"{key} = {value}" for key, value in model.parameters.items())
    again = epistab.parse(rf"\begin{{align*}}{equations(model)}\end{{align*}}" + f"\n{values}")
    assert "&" in equations(model)
    assert equations(again) == equations(model)


def test_dollars_and_backslashes_in_text_are_not_latex():
    text = 'title: $5 \\alpha\nx\' = -x  # $\\beta$\nx(0) = 1\nclaim "$x$": positive'
    assert as_plain_text(text, "m") == text
    assert epistab.parse(text).title == "$5 \\alpha"
