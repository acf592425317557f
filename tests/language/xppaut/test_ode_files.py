"""Values marked XPPAUT are what version 6.11 printed for the same text."""

import math

import pytest

import epistab
from epistab._cli.main import main

DELAYED_SIR = """\
# SIR with an incubation delay, in XPPAUT's syntax
s'=mu-beta*s*delay(i,tau)-mu*s
i'=beta*s*delay(i,tau)-(gamma+mu)*i
par beta=0.5,gamma=0.2,mu=0.05,tau=2
init s=0.99,i=0.01
@ delay=5,total=100
done
"""


def read(lines):
    return epistab.parse(lines.replace(" | ", "\n") + "\n@ meth=euler\ndone\n")


def at_the_end(model):
    return {name: x[-1] for name, x in epistab.simulate(model, until=1).to_dict()["mean"].items()}


def errors(lines):
    with pytest.raises(epistab.InputError) as caught:
        read(lines)
    return caught.value.errors


def test_a_delayed_sir_file_has_its_reproduction_number(tmp_path):
    (path := tmp_path / "xpp_style.ode").write_text(DELAYED_SIR)
    with pytest.warns(epistab.EpistabWarning, match="line 5: i is 0 before time 0"):
        model = epistab.load(path)
    assert epistab.analyze(model).to_dict()["reproduction_number"]["value"] == pytest.approx(2)


@pytest.mark.filterwarnings("ignore:.*never used")
def test_formulas_have_xppauts_values():
    values = {  # XPPAUT
        "2^3^2": 64,
        "2**3**2": 64,
        "-A^2": -4,
        "1/2/4": 0.125,
        "1-(2-3)*(-a)": -1,
        "1<2&3<2": 0,
        "1|0&0": 1,
        "3-1|0": 1,
        "1+1&0": 1,
        "heav(0)+sign(0)+sign(a-3)": 0,
        "not(0)+not(2)": 1,
        "2*if(0)then(3)else(4)^2": 32,
        "log(10)-LN(10)+log10(1000)": 3,
        "sum(1,3)of(i')": 6,
        "max(a,3)*cosh(0)*tan(pi/4)": 3,
    }
    lines = [f"!v{index}={formula}" for index, formula in enumerate(values)]
    found = read(" | ".join(["par a=2", "x'=-x", *lines])).parameters
    assert [found[f"v{index}"] for index in range(len(values))] == pytest.approx([*values.values()])


@pytest.mark.parametrize(("formula", "value"), [("1+2<4", 2), ("1<2+3", 4), ("3>2^2", 1)])
def test_a_comparison_binds_tightly_as_in_xppaut_with_a_warning(formula, value):
    with pytest.warns(epistab.EpistabWarning, match="line 2: .* comparison is worked out before"):
        assert read(f"x'=-v*x | !v={formula}").parameters["v"] == value


def test_names_keep_their_first_spelling_and_lose_the_meanings_of_model_text():
    model = read(
        "PARAM Beta=1 e=2, dt=3,dW=4 # rates | % a comment | dS/dT = -BETA*s*E + \\ |  DT*dw+f(T)"
        " | f(t)=t % time | ds'=S | aux P.E.=2*s | aux ds=ds"
    )
    assert model.states == ("S", "ds")
    assert model.parameters == {"Beta": 1, "e": 2, "dt_": 3, "_dW": 4}
    end = at_the_end(model)  # S' = -2 S + 12 + t from 0
    assert end["S"] == pytest.approx(6.25 - 5.75 * math.exp(-2), rel=1e-6)
    assert end["P_E_"] == pytest.approx(2 * end["S"])


@pytest.mark.filterwarnings("ignore::epistab.EpistabWarning")
def test_only_the_form_with_brackets_gives_a_history():
    model = read(
        "x'=delay(x,2) | init x=1 | y'=delay(y,2) | y(0)=1 | z'=delay(z,2) | z(0)=1-t | init z=3"
    )
    assert at_the_end(model) == pytest.approx({"x": 1, "y": 2, "z": 5.5})


def test_a_wiener_quantity_times_dt_is_a_brownian_increment():
    model = read(
        "par b=2,sig=0.3 | wiener w,v | beta=b+sig*W | force(x)=beta*x | "
        "s'=-force(i)*s | i'=s*force(i)-i+(v-1)/4 | init s=1,i=0.1"
    )
    typed = epistab.parse(
        "b = 2\nsig = 0.3\nds = -b*s*i dt - sig*s*i dW1\n"
        "di = (b*s*i - i - 1/4) dt + sig*s*i dW1 + 0.25 dW2\ns(0) = 1\ni(0) = 0.1"
    )
    ours, theirs = model._scenario.system.states, typed._scenario.system.states
    for one, other in zip(ours, theirs, strict=True):
        pairs = zip((one.drift, *one.noise), (other.drift, *other.noise), strict=True)
        assert all((a - b).expand() == 0 for a, b in pairs)


def test_noise_under_runge_kutta_is_warned_of():
    with pytest.warns(epistab.EpistabWarning, match="Stratonovich"):
        epistab.parse("x'=x*w\nwiener w\ninit x=1\ndone")


def test_integrals_run_over_the_past_since_time_zero():
    model = read("x'=int{exp(-t)#n} | n=x | init x=1 | y'=int{t'*g(1)} | g(a)=a*z | z'=0 | z(0)=2")
    end = at_the_end(model)
    assert (end["x"], end["y"]) == pytest.approx((1.3973, 1 / 3), rel=1e-4)  # XPPAUT


def test_a_global_at_a_set_time_changes_states_one_after_another():
    model = read("x'=0 | y'=a | par a=0,t1=0.5 | global 1 t-t1 {x=1;y=x+1;a=1}")
    assert at_the_end(model) == pytest.approx({"x": 1, "y": 2.5})


def test_arrays_sums_and_sets():
    model = read(
        "x0'=0 | x[1..2]'=[j]*x[j-1] | init x[0..1]=1 | %[1..2] | y[j]'=k | % | par k=1 | "
        "z'=sum(0,1)of(shift(x0,i')) | set fast {k=3,z=2,total=5}"
    )
    assert model.states == ("x0", "x1", "x2", "y1", "y2", "z")
    end = at_the_end(model.with_variants("fast"))
    assert (end["x2"], end["y2"], end["z"]) == pytest.approx((3, 3, 4.5))


def test_flags_that_states_trigger_change_the_states_in_turn_and_may_repeat():
    model = read(
        "x'=1 | y'=0 | z'=0 | u'=a | v'=flr(floor*t)+mod(t-1,0.4) | par a=1,n=0.3,floor=2 | "
        "global 1 x-0.45 {x=x-0.35;y=y+x} | global 1 t-n {z=z+1;n=n+0.3} | "
        "global -1 0.5-u {a=10*x}"
    )
    end = at_the_end(model)
    assert [end[name] for name in "yzuv"] == pytest.approx([0.2, 3, 1.25, 0.72], abs=1e-7)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("markov z 2 | {0} {1} | {1} {0} | y'=z", "markov"),
        ("table f f.tab | y'=f(t)", "table"),
        ("bndry x-x'", "bdry"),
        ("special k=conv(even,9,3,w,x)", "special"),
        ("solv y=1", "solve"),
        ("u(t)=1+int{u}", "volterra"),
        ("#include other.ode", "include"),
        ("y(t+1)=y/2", "difference equations"),
        ("y'=ran(1)", "function ran"),
        ("y'=normal(0,1)", "function normal"),
        ("global 0 x-1 {x=0}", "the sign 0"),
        ("global 1 x-1 {x=0;a=f(1)} | f(u)=u*x | par a=1", "already changed"),
        ("global -1 t-1 {x=0}", "its sign"),
        ("y'=w^2 | wiener w", "white noise"),
        ("y'=delay(x+1,2)", "only a state"),
        ("y'=int{x#1}", "age alone"),
        ("@ t0=5 | y'=t", "t0"),
        ("par a=1/70", "plain number"),
        ("par X=1", "repeats the name x"),
        ("par T=1", "keeps the name T"),
        ("y'=2 x", "cannot stand here"),
        ("y'=x(1-x)", "not a function"),
        ("y'=e^x", "e is not declared"),
        ("a=a+1", "in terms of itself"),
        ("init y=1", "no differential equation"),
        ("y'=delay(x,x)", "lag"),
        ("y[1..999999999]'=1", "20,000 statements"),
        ("y'=sum(1,1e9)of(x)", "too large"),
        ("y'=" + "(" * 50 + "x" + ")" * 50, "nested"),
    ],
)
def test_what_cannot_be_read_is_refused_once_by_name_at_its_line(lines, words):
    (error,) = errors(f"x'=-x | {lines}")
    assert words in error.problem
    assert error.line == 2
    assert lines.split(" | ")[0][:20] in str(error)


def test_all_faults_are_told_in_one_run():
    found = errors("x'=-bta*x | par beta=1 | y'=x+ | z'=ran(1) | init q=1")
    assert [error.line for error in found] == [1, 3, 4, 5]
    assert found[0].remedy == "Did you mean beta?"


def test_the_discrete_method_is_refused():
    with pytest.raises(epistab.InputError, match="line 2: difference equations"):
        epistab.parse("x'=x/2\n@ METH=Discrete\ndone")


def test_valid_model_text_keeps_its_meaning_under_any_name(tmp_path):
    (path := tmp_path / "typed.ode").write_text("a = 2^3^2\nx' = -a*x\nx(0) = 1\n")
    assert epistab.load(path).parameters == {"a": 512}


def test_convert_prints_model_text_that_reads_the_same(tmp_path, capsys):
    (path := tmp_path / "sir.ode").write_text(DELAYED_SIR.replace("init", "i(0)=0.5\ninit"))
    with pytest.raises(SystemExit, match="0"):
        main(["convert", str(path)])
    printed = capsys.readouterr().out
    assert "i' = beta*s*i(t - tau) - (gamma + mu)*i\n" in printed
    assert "i(0) = 0.01\nhistory i = 0.5\n" in printed
    assert epistab.parse(printed).parameters == epistab.load(path).parameters
