import re

import pytest
import sympy as sp

from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.blocks import Table, blocks_of
from epistab._output.model import model_text
from epistab._output.report.diagram import draw_diagram
from epistab._output.report.transfers import arrows
from epistab._output.typeset import equations_latex, formula_latex

TEXT = """
index a, b: 1..4
C[a, b] = if(a == b, 2, 0.5)
beta[a] = k/a
k = 0.2
regime r: [[-1, 1], [2, -2]]
jumps J: 0.5
force[a] = by_regime(r, 1, 3)*beta[a]*sum(C[a, b]*I[b], b)
S[a] + I[a] -> 2 I[a]: force[a]*S[a] dt + 0.1*I[a] dW[a]
S[a] -> S[a + 1]: 0.01*S[a]
-> S[1]: 1
dI[a] = -I[a] dt - 0.1*I[a] dJ
noise: demographic
total = sum(I[a], a)
output: total
at t = 30: k = 0.1, S[a] = 0.5*S[a]
S[a](0) = 10
"""
SYSTEM = parse(TEXT)


def bare(latex):
    return re.sub(r"\\,|\\quad|\\mathrm|\\text|[\s&{}]", "", latex)


@pytest.mark.parametrize(
    "shown",
    [
        r"S_a+I_a\to2I_a:force_aS_adt+0.1I_adW_a",
        r"S_a\toS_a+1:0.01S_a",
        r"\emptyset\toS_1:1",
        r"noise:demographic",
        r"dI_a=-I_adt-0.1I_adJ+itsflows",
        r"\beta_a=\fracka",
        r"1ifr=1\\3ifr=2",
        r"\sum_bC_a,bI_b",
        r"J:Poissonprocessofrate0.5",
        r"-11\\2-2",
        r"att=30:k\leftarrow0.1,S_a\leftarrow0.5S_a",
        r"total=\sum_aI_a",
        r"output:total",
        r"S_a(0)=10",
        r"a,b=1,\dots,4",
    ],
)
def test_each_statement_is_shown_once(shown):
    assert bare(equations_latex(SYSTEM)).count(shown) == 1


def test_a_changed_member_is_shown_beside_its_group():
    shown = bare(equations_latex(SYSTEM, {"S[2](0)": 7, "beta[3]": 9}))
    assert "S_2(0)=7" in shown
    assert r"\beta_3=9" in shown
    assert "S_a(0)=10" in shown
    assert bare(formula_latex(SYSTEM, "C[1,2]*k")) == "C_1,2k"


def test_tables_hold_matrices_and_later_values():
    _, later, matrix = (x for x in blocks_of(model_text(Scenario(SYSTEM))) if isinstance(x, Table))
    assert (
        dict(zip(later.labels, dict(later.columns)["from t = 30"], strict=True))["beta[2]"]
        == "0.05"
    )
    assert dict(matrix.columns)["j = 2"] == ["0.5", "2", "0.5", "0.5"]


def test_the_arrows_of_flows_and_equations_add_up_to_the_drift():
    for index, state in enumerate(SYSTEM.states):
        gains = sum(arrow.given for arrow in arrows(SYSTEM) if arrow.target == index)
        losses = sum(arrow.taken for arrow in arrows(SYSTEM) if arrow.source == index)
        assert sp.expand(gains - losses - state.drift) == 0


def test_a_regime_has_no_box():
    written = [text.get_text() for text in draw_diagram(SYSTEM, []).axes[0].texts]
    assert "$I_{4}$" in written
    assert "$r$" not in written


def test_a_compensated_jump_is_shown_with_its_marks():
    text = "index a: 1..2\ncompensated jumps J[a]: 2, u[a] ~ normal(0, 0.1)\ndx[a] = u[a] dJ[a]"
    shown = bare(equations_latex(parse(text)))
    assert r"J_a:compensatedPoissonprocessofrate2,\\u_a\simnormal(0,0.1)" in shown
