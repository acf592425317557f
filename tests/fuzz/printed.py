"""Models in LaTeX, written by SymPy from formulas whose values are known, and damaged ones."""

import random
import re

import sympy as sp

STATES = sp.symbols("S I R_1")
PARAMETERS = sp.symbols("beta mu_1 d k Lambda alpha_h")
_LEFT = (r"\frac{d%s}{dt}", r"\dot{%s}", "%s'(t)", r"\frac{\mathrm{d}}{\mathrm{d}t} %s(t)")
_DISPLAYS = (
    ("$$", "$$\n$$", "$$"),
    ("\\begin{align}\n", " \\nonumber \\\\\n", "\n\\end{align}"),
    (r"\[ \left\{ \begin{array}{l} ", r", \\[1ex] ", r". \end{array} \right. \tag{2} \]"),
)
_PIECES = r"""
\frac \int \sum \dot \hat \left( \right) \\ \quad \sqrt \circ \over \cos \text{if} \text{prey}
\begin{cases} \end{cases} \begin{pmatrix} \end{pmatrix} \{ \} \in \to \ge \le \dots \hfill \mathcal
{ } ^ _ & $ $$ = , ( ) [ ] | ' d t i 0 2 * / : % ∫ ẇ Ŝ ∗ β ˙ ² (2) dt dW _{i} _{t} ^{*}
"""
_LINES = ("\nindex i: 1..2\n", "\nvariant v: ", "\n\\def\\beta{b}\n", "\n\\newcommand{\\mu}[1]{#1}")
_SPLINTERS = (*_PIECES.split(), *_LINES, "\n", ", i = 1, 2")
_RICH = r"""
$$dS_i = \Big[\Lambda - S_i \sum_{j=1}^{n} \beta_{ij} I_j - dS_i\Big]dt + \sigma(S_i - S_i^*)dB_i$$
$$\dot I_i = \int_0^h e^{-ds} S_i I_i(t - s) \,ds - g(I_i) + \sigma I_i\dot{w}(t), i = 1, \dots, n$$
$$g(x) = \begin{cases} x & t \in [0, 3) \\ 2x & \text{otherwise} \end{cases}$$
$\beta = \begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}$, $(S_i(0), I_i(0)) = (1, 2)$
n = 2, Lambda = 1, d = 1, sigma = 0.1, h = 1
"""
_COPIED = """
Ṡ(t) = Λ − βS(t)∫ h 0 I(t − s)ds − μS(t) + σ1(S(t) − S∗)ẇ1(t),
dI = (βSI/(1 + μI) − μI)dt + σ1(I − Î)dB2
Λ = 1, β = 2, μ = 0.5; σ1 = 0.1, h = 1, S(0) = 1, I(0) = 1
"""


def _formula(chooser, depth):
    if not depth:
        return chooser.choice([*STATES, *PARAMETERS, sp.Integer(chooser.randint(2, 12))])
    a, b = (_formula(chooser, chooser.randrange(depth)) for _ in range(2))
    forms = (a + b, a - b, a * b, a * b, a / (1 + b**2), a * sp.exp(-(b**2)), a**2 * sp.cos(b))
    return chooser.choice([*forms, sp.sqrt(1 + a**2) * b])


def latex_model(seed):
    """The text, and the right side of each state with the parameters' values in it."""
    chooser = random.Random(seed)
    rates = [_formula(chooser, 3) + _formula(chooser, 2) for _ in STATES]
    values = {name: chooser.randint(1, 99) / 100 for name in PARAMETERS}
    left, (first, between, last) = chooser.choice(_LEFT), chooser.choice(_DISPLAYS)
    style = {"mul_symbol": chooser.choice([None, "dot", "times"])}
    rows = [
        f"{left % sp.latex(x)} = {sp.latex(y, **style)}" for x, y in zip(STATES, rates, strict=True)
    ]
    text = first + between.join(rows) + last
    if chooser.random() < 0.5:
        text = re.sub(r"(?<![a-z]) | (?![A-Za-z])", "", text)
    given = [f"{name} = {value}" for name, value in values.items()]
    given += [f"{state}(0) = 1" for state in STATES]
    return f"{text}\n{', '.join(given)}\n", [rate.subs(values) for rate in rates]


def damaged_print(seed):
    """LaTeX or copied text with a few of its pieces dropped, doubled or replaced."""
    chooser = random.Random(seed)
    text = chooser.choice([_RICH, _RICH, _COPIED, None]) or latex_model(seed)[0]
    pieces = re.findall(r"\\[A-Za-z]+|\s+|.", text)
    for _ in range(chooser.randint(0, 3)):
        spot = chooser.randrange(len(pieces))
        new = chooser.choice(chooser.choice([_SPLINTERS, pieces]))
        pieces[spot] = chooser.choice(["", new, f"{new} {pieces[spot]}", pieces[spot] + new])
    return "".join(pieces)
