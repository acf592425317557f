import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from html import escape, unescape

import numpy as np
import pytest
import sympy as sp
from scipy.special import lambertw

import epistab
from epistab._analysis.stability import Effort
from epistab._analysis.summary import summarise
from epistab._api.model import scenario_of
from epistab._errors import Undecided
from epistab._output.report.diagram import draw_diagram
from epistab._output.report.layout import cells
from epistab._output.report.rates import rate_text
from epistab._output.report.roots_plot import draw_roots, located_roots
from epistab._output.report.transfers import arrows
from epistab._reasons.stability import StabilityReason
from epistab._studies.horizon import choose_horizon

TITLE = r"<script>alert(1)</script> $x^$ {{7*7}} << 1 >> \input{x} 50% & β 流"
SIS = f"""title: {TITLE}
beta = 0.6; gamma = 0.2; mu = 0.1; sigma = 0.1
dS = (mu - beta*S*I - mu*S + gamma*I) dt - sigma*S*I dW
dI = (beta*S*I - (gamma + mu)*I) dt + sigma*S*I dW
S(0) = 0.9; I(0) = 0.1; range beta: 0.1 .. 1
claim "<b>Wrong</b>": beta < 0.5 implies stable(disease_free)"""
LATENT = """b = 0.6; mu = 0.01; tau = 4; g = 0.2; onset = b*exp(-mu*tau)*S(t - tau)*I(t - tau)
S' = mu - b*S*I - mu*S; I' = onset - (g + mu)*I"""
SHAPES = {
    "delayed": (LATENT, "S>I >S S> I>"),
    "held in transit": (f"{LATENT}; E' = b*S*I - onset - mu*E", "S>E E>I >S S> I> E>"),
    "through a kernel": (
        "b = 2; m = 0.1; S' = -b*S*I; "
        "I' = integral(3*exp(-(3 + m)*s)*b*S(t - s)*I(t - s), s, 0, 1) - m*I",
        "S>I I>",
    ),
    "births from the total": (
        "b = 2; m = 0.1; N = S + I; S' = m*N - b*S*I/N - m*S; I' = b*S*I/N - m*I",
        "S>I >S S> I>",
    ),
    "branches": (
        "p = 0.3; k = 1; E' = -k*E; A' = p*k*E; I' = (1 - p)*k*E",
        "E>A E>I",
    ),
    "virus": (
        "k = 0.1; a = 1; n = 9; T' = 1 - k*T*V; Y' = k*T*V - a*Y; V' = n*a*Y - 3*V",
        ">T T>Y Y> Y~V V>",
    ),
    "numbers only": ("S' = -0.5*S*I; I' = 0.5*S*I - 0.3*I; R' = 0.2*I", "S>I I>R I>"),
}


def parsed(text):
    return epistab.parse(text.replace("; ", "\n"))


def system_of(text):
    return scenario_of(parsed(text)).system


def command(folder, *words):
    words = [sys.executable, "-m", "epistab", *words]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)


pytestmark = pytest.mark.filterwarnings("ignore:Glyph")  # plots lack the title's last letter


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    model = parsed(SIS)
    (folder / "model.epi").write_text(model.text, encoding="utf-8")
    model = epistab.load(folder / "model.epi").with_parameters(sigma=0.05)
    report = epistab.report(model, paths=40, samples=16, seed=3)
    report.save(folder / "first.html")
    return report, folder, (folder / "first.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", SHAPES)
def test_arrows_are_those_a_modeller_would_draw(name):
    text, expected = SHAPES[name]
    system = system_of(text)
    names = {None: "", **dict(enumerate(system.names))}
    drawn = [names[it.source] + ">~"[it.drives] + names[it.target] for it in arrows(system)]
    assert sorted(drawn) == sorted(expected.split())


@pytest.mark.parametrize("name", [*SHAPES, "zhang2017", "zhang2012", "rao2014", "adnani2013"])
def test_arrows_add_up_to_the_drift(name):
    system = scenario_of(parsed(SHAPES[name][0]) if name in SHAPES else epistab.load(name)).system
    for index, state in enumerate(system.states):
        gains = sum(it.given for it in arrows(system) if it.target == index)
        losses = sum(it.taken for it in arrows(system) if it.source == index)
        assert sp.expand(gains - losses - state.drift) == 0


def test_a_rate_is_written_with_its_parameters_first_and_reads_back():
    head = "a = 1; b = 2; S' = a - b; I' = "
    for rate in ("b*S*I/(a*I + 1)", "(a + b)*I", "-I*(-a - b)/3", "-2*I^2/(a*S)", "a*(1 - I)"):
        system = system_of(head + rate)
        text = rate_text(system, system.states[1].drift)
        assert sp.simplify(system_of(head + text).states[1].drift - system.states[1].drift) == 0
    system = system_of(head + "I*S*b")
    assert rate_text(system, system.states[1].drift) == "b*S*I"


def test_no_two_boxes_share_a_place():
    random = np.random.default_rng(0)
    for count in range(1, 21):
        links = [(a, b) for a, b in random.integers(count, size=(count + 3, 2)).tolist() if a != b]
        places = np.array(cells(count, links))
        assert (abs(places[:, None] - places) + np.eye(count) >= 1).all()


@pytest.mark.parametrize(("count", "boxes"), [(1, True), (20, True), (21, False)])
def test_a_large_model_gets_a_grid(count, boxes):
    chain = "".join(f"; X{at}' = k*X{at - 1} - k*X{at}" for at in range(1, count))
    figure = draw_diagram(system_of(f"k = 1; X0' = -k*X0{chain}"), ())
    assert (figure.axes[0].get_xlabel() != "to") == boxes


def test_the_roots_of_a_delay_are_the_branches_of_lamberts_function():
    summary = summarise(scenario_of(parsed("real: x; x' = -x(t - 1)")), Effort(certificates=False))
    ((_, roots, rightmost),) = located_roots(summary)
    exact = np.array([lambertw(-1, branch) for branch in range(-7, 7)])
    assert rightmost == pytest.approx(lambertw(-1))
    assert sorted(roots, key=np.imag) == pytest.approx(list(exact))


def test_a_close_pair_of_roots_is_drawn_as_two_beside_far_ones():
    pair = -0.06 + 0.017j
    roots = np.array([pair, pair.conjugate(), -1, -9 + 15j, -9 - 15j])
    figure = draw_roots([("endemic", roots, pair)])
    [panel] = figure.axes
    (_, upper), (_, lower) = panel.transData.transform([(-0.06, 0.017), (-0.06, -0.017)])
    assert (upper - lower) / figure.dpi > 0.15  # inches
    assert "−0.06 ± 0.017i" in panel.get_title()


def test_the_diagram_holds_the_key_to_its_numbers():
    texts = [it.get_text() for it in draw_diagram(system_of(LATENT), ()).axes[0].texts]
    leaves, arrives = (text for text in texts if text.startswith("[1] "))
    assert "[1]" in texts
    assert ("leaves" in leaves, r"\tau" in leaves, r"\tau" in arrives) == (True, False, True)


@pytest.mark.parametrize("rate", [1e-4, 50])
def test_the_span_covers_a_late_outbreak_in_any_unit_of_time(rate):
    until, note = choose_horizon(scenario_of(parsed(f"x' = {rate}*x*(1 - x); x(0) = 1e-9")))
    assert 1 < until * rate / np.log(1e9) < 4
    assert note.codes == ("span_until_settled",)


def test_the_page_has_every_section_and_the_verdicts(made):
    report, _, page = made
    expected = "Summary|Equations|Parameters|Compartments|Reproduction number|Equilibria|Stability"
    expected += "|Roots|Certificates|Invasion|Positivity|Proofs|Sensitivity|Simulation|Claims"
    assert re.findall("<h2>(.*)</h2>", page) == [*expected.split("|"), "How to reproduce this"]
    assert "R0 is 2, above the threshold" in page
    assert "The disease-free equilibrium is unstable without noise." in page
    assert "even sample of 16 points" in page
    assert "a proof of local stability" in page
    assert escape("beta < 0.5 implies") in page.partition("How to reproduce this</h2>")[0]
    assert "could not be done" not in page
    assert report.to_dict()["missing"] == {}
    assert report.to_dict()["check"]["claims"][0]["verdict"] == "refuted"


def test_the_page_fetches_nothing_and_users_text_stays_text(made):
    page = made[2]
    assert f"<h1>{escape(TITLE)}</h1>" in page
    assert not re.search(r"<script|<b>|<link|url\(|@import", page)
    assert set(re.findall(r'(?:src|href)="(#|[^:]*:)', page)) == {"#", "data:"}


def test_the_printed_command_makes_the_same_page_and_json(made):
    report, folder, page = made
    done = command(folder, *shlex.split(report.to_dict()["commands"][0])[1:], "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == report.to_dict()
    assert (folder / "report.html").read_text(encoding="utf-8") == page


def test_parts_that_do_not_apply_say_why(tmp_path):
    with pytest.warns(epistab.EpistabWarning, match="no starting value"):
        report = epistab.report(parsed("x' = 1 - x"))
    report.save(tmp_path / "r.html")
    page, found = (tmp_path / "r.html").read_text(encoding="utf-8"), report.to_dict()
    for words in ("x has no starting value", "there is no R0", "no claims", "no named parameters"):
        assert words in page
    assert found["simulation"] is None
    assert "no starting value" in found["note"]
    assert found["missing"]["simulation"]["codes"] == ["part_refused", "unusable_input"]
    assert found["missing"]["check"]["codes"] == ["no_claims"]
    assert found["analysis"]["equilibria"][0]["state"] == {"x": 1}


def plant(monkeypatch, name, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(f"epistab.{name}", fail)


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (epistab.InputError("jumps are not analysed"), "unusable_input", "jumps are not analysed"),
        (epistab.AccuracyError("no root was found"), "inaccurate", "No root was found"),
        (Undecided(StabilityReason.MOMENTS_OVERFLOW()), "moments_overflow", "moments overflow"),
        (MemoryError(), "out_of_memory", "not enough memory"),
    ],
)
def test_a_refused_analysis_leaves_the_rest(error, code, words, monkeypatch, tmp_path):
    plant(monkeypatch, "_api.report.checked_summary", error)
    with pytest.warns(epistab.EpistabWarning, match=words):
        report = epistab.report(parsed("x' = -x; x(0) = 1"), until=1)
    report.save(tmp_path / "r.html")
    assert words in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert report.to_dict()["missing"]["analysis"]["codes"] == ["part_refused", code]
    assert report.to_dict()["simulation"]["mean"]["x"][-1] == pytest.approx(np.exp(-1))


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("_api.report.checked_summary", TypeError("planted")),
        ("_api.report.simulate", ValueError("planted")),
        ("_output.report.figures.draw_diagram", KeyError("planted")),
    ],
)
def test_a_programming_error_is_never_a_note(name, error, monkeypatch, tmp_path):
    plant(monkeypatch, name, error)
    with pytest.raises(type(error), match="planted"):
        epistab.report(parsed("x' = -x; x(0) = 1"), until=1).save(tmp_path / "r.html")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("problem", "times"), [("it is too large", 1), ("it is too slow", 2)])
def test_the_summary_gives_a_shared_reason_once(problem, times, monkeypatch):
    plant(monkeypatch, "_api.report.checked_summary", epistab.InputError("it is too large"))
    plant(monkeypatch, "_api.report.reproduction_number", epistab.InputError(problem))
    with pytest.warns(epistab.EpistabWarning):
        summary = " ".join(str(epistab.report(parsed("x' = -x; x(0) = 1"), until=1)).split())
    assert summary.count("It is too") == times


def test_every_note_in_the_json_has_its_codes(made):
    entries = []
    json.loads(json.dumps(made[0].to_dict()), object_hook=entries.append)
    noted = [entry for entry in entries if "note" in entry]
    assert "rightmost_root" in {entry["code"] for entry in noted}
    assert all(entry["code"] == entry["codes"][0] for entry in noted)


def test_a_failed_save_keeps_the_old_file(made, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("epistab._output.pages.html_page", full)
    (tmp_path / "r.html").write_text("old")
    with pytest.raises(epistab.InputError, match="No space"):
        made[0].save(tmp_path / "r.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bad_arguments_are_refused_and_not_reported_as_parts(made, tmp_path):
    for bad in ({"until": -1}, {"paths": 0}, {"samples": 1}, {"seed": -1}):
        with pytest.raises(epistab.InputError, match=next(iter(bad))):
            epistab.report(parsed(SIS), **bad)
    with pytest.raises(epistab.InputError, match="pdf, svg or png"):
        made[0].save_plots(tmp_path, "gif")
    with pytest.raises(epistab.InputError, match=r"\.html or \.tex"):
        made[0].save(tmp_path / "r.pdf")


def test_the_latex_compiles_with_its_plots(made, tmp_path):
    made[0].save(tmp_path / "r.tex")
    made[0].save_plots(tmp_path / "figures")
    names = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert names == ["diagram.pdf", "roots.pdf", "sensitivity.pdf", "simulation.pdf"]
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not on PATH")
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "r.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"figures/roots.pdf" in done.stdout.replace(b"\n", b"")


# The page allows no script, so a frame round it, as wide as a phone, does the measuring.
FRAME = """<iframe src="first.html" width="360" onload="
const page = this.contentDocument, root = page.documentElement;
document.body.textContent = JSON.stringify({
  title: page.querySelector('h1').textContent, scripts: page.scripts.length,
  overflow: root.scrollWidth - root.clientWidth,
  hidden: [...page.querySelectorAll('td, th, #roots img, #simulation img')].filter(it =>
    it.getBoundingClientRect().right > root.clientWidth).length,
  images: [...page.images].map(image => image.naturalWidth > 0),
  stacked: [...page.querySelectorAll('mfrac')].map(it =>
    it.children[0].getBoundingClientRect().top < it.children[1].getBoundingClientRect().top)})
"></iframe>"""


def test_chromium_shows_the_page_on_a_phone(made, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    frame = made[1] / "frame.html"
    frame.write_text(FRAME)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    done = subprocess.run([*words, frame.as_uri()], capture_output=True, timeout=120, check=True)
    seen = json.loads(unescape(re.search("<body>(.*)</body>", done.stdout.decode(), re.S)[1]))
    assert set(seen.pop("stacked")) == {True}
    assert seen.pop("hidden") == 0
    assert seen == {"title": TITLE, "scripts": 0, "overflow": 0, "images": [True] * 4}
