"""Input past each limit of docs/limits.md. Run as a module, it prints the refusals under caps."""

import importlib.util
import json
import resource
import tempfile
from pathlib import Path

from sbml_files import function, parameter, rule, sbml

import epistab

_DECAY = "\nx' = -x\nx(0) = 1\n"
_DELAYED = "dx = -x(t - 1000) dt + x dW\nx(0) = 1"
_MIXED = "dx = -integral(tanh(x*x(t - s)), s, 0, 1000) dt + x dW\nx(0) = 1"
_X = "<ci>x</ci>"


def _lines(form, count, joint="\n"):
    return joint.join(form.format(k=k, next=k + 1) for k in range(count)) + joint


_DOUBLING_CLAIM = _lines("c{next} = c{k} and c{k}", 40) + "c0 = positive\nclaim c40" + _DECAY


def _doubling(body, levels):
    return _lines(f"f{{next}}(x) = {body}", levels) + f"f0(x) = x/(1 + x)\nx' = f{levels}(x)"


def _named(levels):
    return _lines("c{next} = c{k}/(1 + c{k})", levels) + "c0 = x" + _DECAY


def _formula(mathml):
    math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{mathml}</math>'
    return sbml(parameter("x", 1), ("Rules", f'<rateRule variable="x">{math}</rateRule>'))


def _nested(operator, depth):
    return _formula(f"<apply><{operator}/>" * depth + _X + "</apply>" * depth)


def _sbml_doubling():
    levels = (function(f"f{k + 1}", f"lambda(x, f{k}(x) + f{k}(2))") for k in range(40))
    first = function("f0", "lambda(x, x)")
    return sbml(first, *levels, parameter("x", 1), rule("x", "f40(x)", "rate"))


def _files(model, table=""):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.epi").write_text(model)
        Path(folder, "t.csv").write_text(table)
        epistab.load(Path(folder, "m.epi"))


def _run(text=_DELAYED, **options):
    epistab.simulate(epistab.parse(text), **{"paths": 2, "seed": 1, **options})


# Each case gives text to parse, or acts itself. Its key is a part of the refusal.
CASES = {
    "too large to be a model": lambda: _files("#" * (2**24 + 1)),
    "16,777,216 characters": lambda: "#" * (2**24 + 1),
    "200,000 lines": lambda: "\n" * 200_001 + _DECAY,
    "400,000 names": lambda: "a = 1" + "+1" * 10**6,
    "1,000 characters": lambda: "a = " + "9" * 10**6,
    "more than 40 deep": lambda: "a = " + "(" * 10**4,
    "more than 150 deep": lambda: "a = " + "-" * 2000 + "1" + _DECAY,
    "commands are nested": lambda: "$a = " + r"\frac\hat{" * 10**4,
    "nested more than 40": lambda: "$a = " + r"\sum_{i=1}^1" * 100 + " 1$" + _DECAY,
    "400,000 symbols": lambda: "$a = " + r"\sum_{i=1}^{999999999} i$" + _DECAY,
    "5,000 states": lambda: _lines("->x{k}:1", 5001),
    "20,000 flows": lambda: "->x:1\n" * 20_001,
    "5,000 noises": lambda: "dx = " + _lines("dW{k}", 5001, "+") + "dt",
    "1,500 states times 1,500": lambda: _lines("->x{k}:1", 1500) + "noise: demographic",
    "5,000 interventions": lambda: "at t=1:x=1\n" * 5001 + _DECAY,
    "100 regimes": lambda: _lines("regime r{k}: [[-1, 1], [1, -1]]", 101),
    "1,000 variants": lambda: _lines("variant v{k}: a = 1", 1001) + _DECAY,
    "1,000 claims": lambda: _lines('claim "{k}": positive', 1001) + _DECAY,
    "100,000 nodes": lambda: _named(40),
    "60 levels": lambda: _lines("c{next} = sin(c{k})", 70) + "c0 = x" + _DECAY,
    "2,000,000 nodes": lambda: _named(10) + _lines("y{k}' = c10", 1000),
    "2,000 calls": lambda: _doubling("f{k}(2*x) + f{k}(3*x + 1)", 40),
    "conditions within": lambda: (
        _lines("c{next} = c{k} and t > {k} or not c{k} and t < 1", 40)
        + "c0 = t > 1\nx' = if(c40, 1, 0)"
    ),
    "64 arguments": lambda: f"x' = min({_lines('x + {k}', 65, ',')} 1)",
    "6 uses of if": lambda: f"x' = if({_lines('if(t > {k}, 1, 2)', 7, '+')} x > 1, 1, 0)",
    "take it in parts": lambda: f"x' = integral({_lines('(s+x(t-s)+{k})', 30, '*')}1, s, 0, 1)",
    "statement is too large": lambda: epistab.check(epistab.parse(_DOUBLING_CLAIM)),
    "mixes past and present": lambda: _run(_MIXED, until=1, dt=1e-4, method="euler"),
    "1,000,000 points": lambda: epistab.sweep(
        epistab.load("sir"), {"beta": (0.1, 1, 2000), "gamma": (0.1, 1, 2000)}
    ),
    "too large or too small": lambda: "a = 9^9^9^9" + _DECAY,
    "exponent is beyond 1000": lambda: "x' = x^1001",
    "too many digits": lambda: "a = 1" + "*1e300" * 200 + _DECAY,
    "1 to 1000 whole numbers": lambda: "index a: 1..999999999" + _DECAY,
    "for all its groups": lambda: "index a, b, c: 1..1000\nx[a, b, c]' = 1",
    "too large for a table": lambda: _files('C = table("t.csv")', "1," * 2**20),
    "20,000 numbers": lambda: _files('C = table("t.csv")', "1\n" * 20_001),
    "100,000,000,000": lambda: _run(until=1e6, dt=1e-6),
    "100,000,000 steps": lambda: _run("dx = -1e9*x dt + x dW\nx(0) = 1", until=9, method="euler"),
    "20,000,000 steps": lambda: _run(until=2000, dt=1e-6, method="euler"),
    "1,000,000 values": lambda: _run(until=100, every=1e-8),
    "200,000,000 values": lambda: _run(until=100, every=1, paths=10**9, keep_paths=10**9),
    "to 4,096": lambda: _run(until=1, threads=10**6),
}
if importlib.util.find_spec("libsbml"):
    CASES |= {
        "300,000 elements": lambda: sbml(("Parameters", "<a/>" * 300_000)),
        "more than 200 deep": lambda: _nested("abs", 10**5),
        "10,000 elements": lambda: _formula(f"<apply><plus/>{_X * 10**5}</apply>"),
        "functions within functions": _sbml_doubling,
        "once it is written out": lambda: _nested("sinh", 60),
    }


def _outcome(case):
    try:
        epistab.parse(case())
    except epistab.InputError as error:
        return f"{error.problem} {error.remedy}"
    return "accepted"


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    print(json.dumps({words: _outcome(case) for words, case in CASES.items()}))
