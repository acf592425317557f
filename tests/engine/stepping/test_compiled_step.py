"""Whole compiled programs, on each kind of processor."""

import re

import numpy as np
import pytest
from running import run, scenario_of

from epistab._engine.native.jit import Compiled, current_target, translate
from epistab._engine.schemes import SCHEMES
from epistab._engine.stepping.program import compile_program

CPUS = ["", "avx2", "generic"]
PARAMETERS = {"p": 0.7, "q": 1.9}
# Each operation as model text and in NumPy, so the reference shares nothing with the engine.
OPERATIONS = [
    ("({0} + {1})", lambda a, b: a + b),
    ("({0} - 0.3*{1})", lambda a, b: a - 0.3 * b),
    ("({0}*{1})", lambda a, b: a * b),
    ("({0}/(1 + {1}^2))", lambda a, b: a / (1 + b**2)),
    ("({0}^3/(2 + {0}^2)^1.5 + {1})", lambda a, b: a**3 / (2 + a**2) ** 1.5 + b),
    ("exp(-{0}^2 - abs({1}))", lambda a, b: np.exp(-(a**2) - abs(b))),
    ("log(1 + {0}^2 + {1}^4)", lambda a, b: np.log(1 + a**2 + b**4)),
    ("(sqrt(0.1 + abs({0})) - {1})", lambda a, b: np.sqrt(0.1 + abs(a)) - b),
    ("((1.5 + sin({0}))^cos({1}))", lambda a, b: (1.5 + np.sin(a)) ** np.cos(b)),
    ("tanh({0} - 2*{1})", lambda a, b: np.tanh(a - 2 * b)),
    ("min({0}, {1})", np.minimum),
    ("max({0}, {1})", np.maximum),
    (
        "if({0} < 0.437 or not {1} >= -0.213, {0}, -{1})",
        lambda a, b: np.where((a < 0.437) | (b < -0.213), a, -b),
    ),
]


def random_expression(rng, names, depth):
    if depth == 0:
        name = rng.choice(names)
        return name, lambda values: values[name]
    text, operation = OPERATIONS[rng.integers(len(OPERATIONS))]
    (left, first), (right, second) = (
        random_expression(rng, names, below) for below in (depth - 1, rng.integers(min(depth, 2)))
    )
    return text.format(left, right), lambda values: operation(first(values), second(values))


def check_random_model(seed):
    rng = np.random.default_rng(seed)
    states = [f"x{k}" for k in range([1, 3, 11][seed % 3])]  # one size for each number of lanes
    names, dt = [*states, *states, *PARAMETERS, "clock", "late"], 0.125
    lines = [f"{name} = {value}" for name, value in PARAMETERS.items()]
    lines += ["clock = cos(3*t + x0)", "late = x0(t - 0.25)", "du = dW1; dv = dW2"]
    lines += ["u(0) = 0; v(0) = 0"]
    functions, depths = {}, (3, 2, 1) if len(states) < 5 else (1, 1, 0)
    for name in states:
        texts, functions[name] = zip(
            *(random_expression(rng, names, depth) for depth in depths), strict=True
        )
        lines += ["d{} = ({}) dt + ({}) dW1 + ({}) dW2".format(name, *texts)]
        lines += [f"{name}(0) = {rng.uniform(-1, 1)}"]
    result = run("; ".join(lines), 1, dt=dt, every=dt, method="euler", paths=37, keep_paths=37)
    paths = dict(zip(result.names, result.kept.T, strict=True))
    values = {name: path[:-1] for name, path in paths.items()} | PARAMETERS
    values["clock"] = np.cos(3 * result.times[:-1, None] + values["x0"])
    values["late"] = paths["x0"][np.maximum(np.arange(8) - 2, 0)]
    moves = dt, np.diff(paths["u"], axis=0), np.diff(paths["v"], axis=0)
    assert result.failed == 0
    for name in states:
        terms = (part(values) * move for part, move in zip(functions[name], moves, strict=True))
        expected = values[name] + sum(terms)
        np.testing.assert_allclose(paths[name][1:], expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("seed", range(9))
def test_euler_steps_of_a_random_model_are_those_of_numpy(seed, use_cpu):
    use_cpu(CPUS[seed // 3])
    check_random_model(seed)


@pytest.mark.parametrize("cpu", CPUS)
def test_the_machine_code_works_on_whole_registers(cpu, use_cpu, modules):
    use_cpu(cpu)
    target = current_target()
    if not target.is_x86:
        pytest.skip("this reads x86 assembly")
    text = "dx = (exp(-x) - log(1 + x^2) - x^p*x(t - 1)) dt + x dW; p = 0.3; x(0) = 1"
    compile_program(scenario_of(text).system, SCHEMES["euler"])
    assembly = translate(modules[-1], target, assembly=True).decode()
    register = {2: "%xmm", 4: "%ymm", 8: "%zmm"}[target.vector_width]
    arithmetic = re.findall(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m\w+)([sp])d\s(.*)", assembly, re.M)
    whole = sum(kind == "p" and register in operands for kind, operands in arithmetic)
    assert whole > 0.95 * len(arithmetic) > 100
    # A call to the C library would handle one lane at a time.
    assert not re.findall(r"[$\s](exp|log|pow|fma|floor|sqrt)\b", assembly)
    if cpu:
        assert {"avx2": "%zmm", "generic": "%ymm"}[cpu] not in assembly


@pytest.mark.parametrize("method", ["euler", "implicit"])
def test_parameters_lags_kernels_and_histories_change_without_compiling(method, monkeypatch):
    text = (
        "a = {a}; tau = {tau}; h = {h}; m = {m}; c = {c}; x(0) = 1; history x = c*exp(t); real: x; "
        "dx = (integral(lognormal_pdf(s, m, 1)*x(t - s), s, 0, h) - a*x(t - tau)) dt + 0.1*x dW"
    )
    before = {"a": 1, "tau": 0.5, "h": 1, "m": 0, "c": 1}
    after = {"a": 2, "tau": 0.013, "h": 9, "m": -1, "c": 3}
    request = {"until": 2, "dt": 0.01, "paths": 4, "method": method}
    scenario = scenario_of(text.format(**before))
    results = [run(scenario, **request).kept]
    written_out = run(text.format(**after), **request).kept
    monkeypatch.setattr(Compiled, "__init__", lambda *_: pytest.fail("compiled again"))
    for name, value in after.items():
        before[name] = value
        results.append(run(scenario.with_changes(before), **request).kept)
        assert not np.array_equal(*results[-2:])
    np.testing.assert_array_equal(results[-1], written_out)


def test_functions_of_time_have_their_values_in_long_and_in_cut_steps():
    text = "dx = (cos(t) + exp(-mod(t, 1)) + if(t < 0.75, 1, log(t))) dt + 0*x dW; x(0) = 0"
    result = run(text, 3, dt=0.001, times=(0.0025, 3.0), method="euler", paths=1)
    edges = np.union1d(np.arange(3001) / 1000, [0.0025])
    t = edges[:-1]
    drift = np.cos(t) + np.exp(-(t % 1)) + np.where(t < 0.75, 1, np.log(np.maximum(t, 0.75)))
    assert result.mean[-1, 0] == pytest.approx(drift @ np.diff(edges), rel=1e-12)


def test_logarithms_and_powers_keep_their_limits_inside_a_step():
    # There subnormal numbers count as 0, and the code leaves out their rescaling.
    text = "dx = dW; dz = 0 dt; dy = (z^p + tanh(log(z)) + 3*tanh(log(1/z)) + z^z) dt; p = 0.3"
    result = run(f"{text}; x(0) = 0; y(0) = 0; z(0) = 0", 1, dt=0.5, method="euler", paths=1)
    assert result.mean[-1, result.names.index("y")] == 3


def test_products_of_exponentials_and_powers_have_their_values():
    drift = "exp(-a)*a^0.7 + b*exp(-a)*a^0.7 + exp(-a)*b^p + exp(b)/b^0.3 + a^0.7"
    text = f"da = dW; db = 0 dt; dy = ({drift}) dt; p = 3; a(0) = 0.4; b(0) = 1.7; y(0) = 0"
    result = run(text, 1, dt=1, every=1, method="euler", paths=1)
    a, b = 0.4, 1.7
    exact = np.exp(-a) * ((1 + b) * a**0.7 + b**3) + np.exp(b) / b**0.3 + a**0.7
    assert result.mean[-1, 2] == pytest.approx(exact, rel=1e-14)
