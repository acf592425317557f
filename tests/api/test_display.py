import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import epistab

TITLE = r"<script>50% & $x$ \input{secret} ~^_ β</script>"
MODEL = f"""title: {TITLE}
beta = R0*gamma
R0 = 2
gamma = 0.25
sigma = 0.1
dI = (beta (1 - I) I - gamma I) dt + sigma (1 - I) I dW
infected: I
I(0) = 0.1
claim "[<b>]": R0 > 1 implies exists(endemic)
"""
CALLS = {
    "model": lambda model: model,
    "analyze": lambda model: epistab.analyze(model, certificates=False),
    "simulate": lambda model: epistab.simulate(model, 1, paths=16, seed=1),
    "check": lambda model: epistab.check(model, samples=16),
    "generator": lambda model: epistab.generator(model, "log(I)"),
    "measure": lambda model: epistab.measure(model, 1, paths=16, seed=1),
    "sweep": lambda model: epistab.sweep(model, "R0=0.5:2:3", threads=1),
    "threshold": lambda model: epistab.threshold(model, "R0=0.5:2"),
    "sensitivity": lambda model: epistab.sensitivity(model),
}


@pytest.fixture(scope="module")
def results():
    model = epistab.parse(MODEL)
    return {name: call(model) for name, call in CALLS.items()}


def page(result):
    return ElementTree.fromstring(result._repr_html_())


def rows(result):
    return [["".join(cell.itertext()) for cell in row] for row in page(result).iter("tr")]


@pytest.mark.parametrize("name", CALLS)
def test_everything_shows_as_tables_or_formulas_and_a_title_stays_text(results, name):
    shown, latex = page(results[name]), results[name].to_latex()
    tags = {element.tag for element in shown.iter()}
    assert ("math" if name == "generator" else "table") in tags
    assert not tags & {"script", "b", "pre"}
    assert TITLE in shown.itertext()
    assert r"\input" not in latex
    assert (r"\begin{align*}" if name == "generator" else r"\begin{tabular}") in latex


def test_tables_hold_the_known_values(results):
    assert ["I", "0", "0.5"] in rows(results["analyze"])
    assert "I & $0$ & $0.5$" in results["analyze"].to_latex()
    assert ["β", "0.5"] in rows(results["model"])


def test_a_parameter_that_was_set_loses_its_formula(results):
    assert r"\beta &= R_{0} \, \gamma" in results["model"].to_latex()
    assert r"\beta &=" not in results["model"].with_parameters(beta=1).to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs a TeX installation")
def test_the_latex_compiles(results, tmp_path):
    body = "\n".join(result.to_latex() for result in results.values())
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text(preamble + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
