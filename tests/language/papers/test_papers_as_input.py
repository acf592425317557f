"""The papers here were made up for these tests."""

import re

import pytest

import epistab
from epistab._cli.main import main

PAPER = r"""\documentclass{article}
\numberwithin{equation}{section}
\newcommand{\der}[2][t]{\frac{\mathrm{d} #2}{\mathrm{d} #1}}
\def\be{\begin{equation}} \def\ee{\end{equation}}
\def\inc#1#2{\frac{\beta #1 #2}{N}}
\let\g\gamma
\DeclareMathOperator{\e}{e}
\begin{document}
\section{Introduction}
About 50\% cost \$5. % $$\dot x = -x$$
\be R_0 = \beta/\gamma \ee
\begin{verbatim} \[ \dot y = y \] \end{verbatim}
\section{Models}
\begin{subequations}\label{eq:sir}
\begin{align}
\der{S} &= \mu N - \inc SI - \mu S, \\[2mm]
\der{I} &= \inc{S}{I} - \g I \nonumber\\
  &\quad - \mu I,\\
\der{R} &= \g I - \mu R,
\end{align}
\end{subequations}
where $N = S + I + R$.
\input{noise}
\be \frac{dV}{dt} = -(S - S^*)^2 \ee
\begin{tabular}{lll} \hline
\cline{1-2} $\mu$ & death rate & $5\times10^{-2}$ day$^{-1}$ [12] \\
$\tau$ & delay & 1--3 \\
\end{tabular}
We take $\beta = 0.5$, $\gamma$ = 0.2 and $(S(0), I(0), R(0)) = (990, 10, 0)$.
Figure 1 has $\sigma = 0.1$, and Figure 2 has $\sigma = 0.3$. At rest $a = \mu S^*$.
\end{document}
"""
NOISE = r"""\begin{equation}\label{eq:sde}\left\{\begin{array}{l}
dS = (a - f(S, I) - \mu S)\,dt, \\
dI = [\e^{-\mu\tau} f(S(t-\tau), I(t-\tau)) - \gamma I]\,dt + \sigma I\,dB(t)
\end{array}\right.\end{equation}
with \[ f(S, I) = \frac{\beta S I}{1 + k I}. \] If $k = 1$, more can be said.
"""
FROM_A_PDF = r"""We consider the model

$$\frac{dS}{dt} = A - \mu S - \beta SI$$
(2)
$$\frac{dI}{dt} = \beta SI - \mu I,$$

and in 95% of runs, with A = 0.9, $\mu = 0.1$ and $\beta = 0.5$, the system

$$dS = \left[A - \mu S - \beta SI\right] dt$$

+ $\sigma_1 (S - S^*) dB_1,$
$$dI = \left[\beta SI - \mu I\right] dt$$

+ $\sigma_2 (I - I^*) dB_2,$
(3)

```
$$\dot{x} = -x$$
```
"""


@pytest.fixture
def paper(tmp_path):
    (tmp_path / "noise.tex").write_text(NOISE)
    (path := tmp_path / "paper.tex").write_text(PAPER)
    return path


@pytest.fixture
def convert(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(["convert", *map(str, words)])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run


def saved(folder, name, text):
    (path := folder / name).write_text(text, encoding="utf-8")
    return path


def drifts(model):
    return [state.drift.expand() for state in model._scenario.system.states]


def test_several_systems_are_listed(paper, convert):
    status, message = convert(paper)
    rows = [" ".join(line.split()) for line in message.splitlines()]
    assert status == 2
    assert "displays 2 systems" in rows[0]
    assert rows[2:4] == [
        "1 (2.1a)-(2.1c) eq:sir line 15 S, I, R",
        "2 (2.2) eq:sde line 1 of noise.tex S, I noise, delay",
    ]


@pytest.mark.parametrize("system", [1, "(2.1)", "2.1b", "eq:sir"])
def test_a_system_is_chosen_by_place_tag_or_label_with_the_papers_values(paper, system):
    with pytest.warns(epistab.EpistabWarning, match=r"check them: .*beta = 0.5 \(line 29\)"):
        model = epistab.load(paper, system=system)
    typed = epistab.parse(
        "mu = 0.05\nbeta = 0.5\ngamma = 0.2\nN = S + I + R\nS' = mu*N - beta*S*I/N - mu*S\n"
        "I' = beta*S*I/N - (gamma + mu)*I\nR' = gamma*I - mu*R\nS(0) = 990\nI(0) = 10\nR(0) = 0"
    )
    assert model.parameters == typed.parameters
    assert drifts(model) == drifts(typed)
    assert "S(0) = 990  # line 29" in model.text


def test_what_the_paper_leaves_open_is_left_to_fill_in(paper, convert):
    status, text = convert(paper, "--system", 2)
    assert status == 0
    assert "f(S, I) = beta*S*I/(1 + k*I)  # line 5 of noise.tex" in text
    assert "# sigma =   # the paper has 0.1 (line 30), 0.3 (line 30)\n" in text
    assert all(f"\n# {name} = " in text for name in ("a", "k", "tau"))
    with pytest.raises(epistab.InputError, match=r"does not settle a, tau, sigma, k(.|\n)*convert"):
        epistab.load(paper, system=2)


def test_set_fills_in_values(paper, convert, tmp_path):
    values = {"a": 1, "k": 2, "tau": 3, "sigma": 0.4, "beta": 5}
    settings = [f"--set={name}={value}" for name, value in values.items()]
    assert convert(paper, tmp_path / "m.epi", "--system", 2, *settings)[0] == 0
    assert epistab.load(tmp_path / "m.epi").parameters == {**values, "mu": 0.05, "gamma": 0.2}
    assert "Did you mean beta?" in convert(paper, "--system", 2, "--set", "bta=1")[1]


def test_displays_and_stray_lines_make_one_system(tmp_path, convert):
    path = saved(tmp_path, "paper.txt", FROM_A_PDF)
    _, text = convert(path, "--system", "(3)")
    assert "dI = (beta*S*I - mu*I) dt + sigma2*(I - eq(I)) dB2\n" in text
    assert "A = 0.9  # line 7\n" in text
    assert "not the paper's (2)" in convert(path, "--system", 2)[1]
    assert "has no system '7'" in convert(path, "--system", 7)[1]


@pytest.mark.parametrize(
    "sentence",
    [
        "$b = 0.1, 0.2$",
        "$b = 0.1$ and $0.2$",
        "$b = 0.1$--$0.2$",
        "b = 5%",
        "b = 1/14",
        "$b = 3$ million",
        "$1/b = 3$",
        "$b = 0$",
        "when $b = 1$",
        "$b = 1$ corresponds to no control",
        "$a + b = 1$",
        r"$b = 10\,000$",
        "$b = 4$e-5",
        "$b$ = 2 x 10$^{-3}$",
        "$b$ = 10 000",
        "$b = 8$ per 1000 a year",
        "$b = 8$ per year per 1000 people",
        r"$b = 8 \text{ per year per 1000}$",
        "$b = 100$ sample paths",
        "$b = 0.2/d$",
        "1/$b = 7$ days",
        "$b = 0.5$ before the lockdown and $0.1$ after it",
        "the critical value $b = 0.3$",
        "it if $a = 0.5$ and $b = 0.3$",
        "that at the equilibrium $b = a/x$",
        r"$$b = 0.5 \quad \text{for } t < 10$$",
        "the table\n| Name | Sensitivity index |\n|-|-|\n| $b$ | 0.87 |\n",
        "the table\n| Name | Value | Source |\n|-|-|-|\n| $b$ | Fitted | 12 |\n",
        "the table\n| Name | Unit |\n|-|-|\n| $b$ | 1/day |\n",
        "the table\n| Name | Value ($10^{-3}$) |\n|-|-|\n| $b$ | 2 |\n",
        "the table\n| Name | Meaning | Value |\n|-|-|-|\n| $b$ | Fatality (%) | 2 |\n",
        "the table\n| Name | Value |\n|-|-|\n| $b$ | 2 |\n| | 3 |\n",
        "the table\n| $b$ | 2 doses |\n",
        "the table\n| $b$ | 0.5 (0.1) |\n",
        "the table\n| $b$ | 0.5$^{12}$ |\n",
    ],
)
def test_a_doubtful_value_is_not_taken(tmp_path, convert, sentence):
    path = saved(tmp_path, "p.md", f"The model is\n$$\\dot x = -b x$$\nWe use {sentence}.")
    assert "\n# b = " in convert(path)[1]


@pytest.mark.parametrize(
    "passage",
    [
        r"We take $a = 0.1\,d^{-1}$ and $b = 2$ in Figures 1 and 2.",
        "| Name | Baseline | Range | Ref. |\n|-|-|-|-|\n|$a$|0.1|0-1|7|\n|$b$|2|1-3|8|",
        "| Name | Value | Name | Value |\n|-|-|-|-|\n| $a$ | 0.1 | $b$ | 2 |",
    ],
)
def test_values_are_told_from_what_stands_beside_them(tmp_path, convert, passage):
    path = saved(tmp_path, "p.md", f"The model is\n$$\\dot x = a - b x$$\n\n{passage}")
    assert re.search(r"\na = 0.1  #.*\nb = 2  #", convert(path)[1])


def test_mixed_units_of_time_are_pointed_out(tmp_path, convert):
    text = r"We have $$\dot x = a - b x$$ with $a = 2$ per year and $b = 0.1$ day$^{-1}$."
    assert "mix units of time (day and year)" in convert(saved(tmp_path, "p.md", text))[1]


def test_parts_that_need_each_other_are_one_system(tmp_path, convert):
    text = (
        "The hosts obey $$S' = -b S I/N$$ while the infected obey $$I' = b S I/N - I$$ and the "
        "removed $$R' = I.$$ The total has $$N' = -a N - I$$"
    )
    rows = [row.split(maxsplit=3) for row in convert(saved(tmp_path, "p.md", text))[1].splitlines()]
    assert [row[3] for row in rows[2:4]] == ["S, I, R", "N"]


def test_other_parts_can_be_joined_by_choice(tmp_path, convert):
    text = "The hosts obey $$S' = -b S V$$ while the vectors obey $$V' = 1 - V$$"
    path = saved(tmp_path, "p.md", text)
    assert "# V =   # a state of system 2" in convert(path, "--system", 1)[1]
    assert "dS/dt = -b*S*V\ndV/dt = 1 - V\n" in convert(path, "--system", "1,2")[1]


def test_errors_point_at_the_papers_own_lines(paper):
    paper.write_text(PAPER.replace(r"\mu S,", r"\foo S,").replace(r"\mu R,", r"\baz R,"))
    with pytest.raises(epistab.InputError) as caught:
        epistab.load(paper, system=1)
    assert [error.line for error in caught.value.errors] == [16, 19]
    assert r"\der{S} &= \mu N - \inc SI" in str(caught.value)


def test_no_file_outside_the_folder_is_read(tmp_path, convert):
    saved(tmp_path, "outside.tex", r"\[ \dot x = -x \]")
    (folder := tmp_path / "paper").mkdir()
    path = saved(folder, "p.tex", rf"\input{{../outside}} \input{{{tmp_path.as_posix()}/outside}}")
    status, message = convert(path)
    assert status == 2
    assert message.count("outside the paper's folder") == 2
    assert "displays no system" in message


def test_a_macro_that_never_ends_is_refused(tmp_path, convert):
    body = "x " * 500
    path = saved(tmp_path, "p.tex", rf"\def\a{{\a {body}}}" + "\n" + r"\[ \dot x = \a \]")
    assert r"line 2: the macro \a expands too far" in convert(path)[1]


def test_a_fragment_of_statements_is_a_model_file(tmp_path, convert):
    path = saved(tmp_path, "m.tex", "\\[ \\dot{x} = -a x \\]\na = 2\nx(0) = 1\n")
    assert epistab.load(path).parameters == {"a": 2}
    assert convert(path) == (0, "dx/dt = -a*x\na = 2\nx(0) = 1\n")
    pytest.importorskip("libsbml")
    assert convert(path, tmp_path / "m.xml")[0] == 0
    assert epistab.load(tmp_path / "m.xml").parameters == {"a": 2}
