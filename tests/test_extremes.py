"""A lifespan of 70 years beside a 3-day infection, R0 next to 1, and lags of 0 and 100 periods."""

import functools

import mpmath as mp
import pytest

import epistab

LIFE, PERIOD = 70 * 365, 3
UNITS = [(1, 1), (1e9, 365)]  # the population, and the unit of time in days
NEAR_ONE = ["0.999999", "1.000001"]
# The force of infection over beta, as typed and as a function of the infected share.
FORCES = {
    "mass action": ("x", lambda x: x),
    "escape": ("1 - exp(-x)", lambda x: -mp.expm1(-x)),
    "logarithm": ("log(1 + x)", mp.log1p),
    "clustered": ("1 - (1 + x/0.37)^(-0.37)", lambda x: 1 - (1 + x * 100 / 37) ** mp.mpf("-0.37")),
}


@pytest.fixture(autouse=True)
def _long_numbers():
    with mp.workdps(50):
        yield


def close(truth, tolerance):
    return pytest.approx(float(truth), rel=tolerance, abs=0)


def rates(number):
    """Death, loss of the infected and transmission, by the day."""
    death = 1 / mp.mpf(LIFE)
    loss = death + 1 / mp.mpf(PERIOD)
    return death, loss, mp.mpf(number) * loss


def growth(number, lag):
    """The real root of z + loss = beta exp(-z lag)."""
    _, loss, beta = rates(number)
    return mp.lambertw(beta * lag * mp.exp(loss * lag)).real / lag - loss if lag else beta - loss


def constants(people, unit):
    return f"""
        K = {people}
        mu = {unit}/{LIFE}
        gamma = {unit}/{PERIOD}
        R0 = 2
        beta = R0*(gamma + mu)
    """


@functools.cache
def sir(force, people, unit):
    return epistab.parse(f"""{constants(people, unit)}
        tau = 0
        force(x) = {FORCES[force][0]}
        -> S: mu*K
        S -> I: beta*S*force(I(t - tau)/K)
        S ->: mu*S
        I ->: (gamma + mu)*I
        S(0) = K
        I(0) = K/1000
    """)


def analysis(model, **options):
    return epistab.analyze(model, certificates=False, **options).to_dict()


@pytest.mark.parametrize("lag", [0, 100 * PERIOD])
@pytest.mark.parametrize("number", [*NEAR_ONE, "15"])
@pytest.mark.parametrize(
    ("force", "people", "unit"), [("mass action", 1, 1), *((name, 1e9, 365) for name in FORCES)]
)
def test_equilibria_and_roots_agree_with_long_arithmetic(force, people, unit, number, lag):
    found = analysis(sir(force, people, unit).with_parameters(R0=float(number), tau=lag / unit))
    (death, loss, beta), g = rates(number), FORCES[force][1]
    free, *endemic = found["equilibria"]
    assert found["reproduction_number"]["value"] == close(number, 1e-13)
    assert found["invasion"]["exponent"] == close(unit * growth(number, lag), 1e-8)
    assert free["deterministic"]["rightmost_root"][0] == close(unit * growth(number, lag), 1e-8)
    assert free["deterministic"]["stable"] is (beta < loss)
    assert len(endemic) == (beta > loss)
    for point in endemic:
        guess = death / loss * (1 - loss / beta)
        i = mp.findroot(
            lambda i: beta * (1 - loss * i / death) * g(i) / i - loss, (guess, guess * 0.999)
        )
        assert point["state"]["I"] == close(people * i, 1e-8)
        pressure, echo = beta * g(i), beta * (1 - loss * i / death) * mp.diff(g, i)
        real, imaginary = point["deterministic"]["rightmost_root"]
        start = mp.mpc(real, imaginary) / unit
        root = mp.findroot(
            lambda z, p=pressure, e=echo: (
                (z + death + p) * (z + loss) - (z + death) * e * mp.exp(-z * lag)
            ),
            (start, start * 1.001),
        )
        assert real == close(unit * root.real, 1e-7)


@pytest.mark.parametrize("number", NEAR_ONE)
@pytest.mark.parametrize(("people", "unit"), UNITS)
def test_noise_as_slight_as_the_distance_from_the_threshold_counts(people, unit, number):
    model = epistab.parse(f"""{constants(people, unit)}
        sigma = sqrt(5e-7*{unit})
        dS = (mu*K - beta*S*I/K - mu*S) dt - sigma*S*I/K dW
        dI = (beta*S*I/K - (gamma + mu)*I) dt + sigma*S*I/K dW
    """)
    found = analysis(model.with_parameters(R0=float(number)))
    free, rate = found["equilibria"][0], growth(number, 0)
    assert free["mean_square"]["exponent"] == close(unit * (2 * rate + 5e-7), 1e-7)
    assert free["almost_sure"]["exponent"] == close(unit * (rate - 2.5e-7), 1e-7)
    assert found["invasion"]["exponent"] == close(unit * (rate - 2.5e-7), 1e-7)
    assert free["mean_square"]["noise_margin"] == close(mp.sqrt(max(-2 * rate, 0) / 5e-7), 1e-7)


def test_a_mode_too_slow_for_the_simulation_stays_inside_the_interval():
    model = epistab.parse(f"""{constants(1, 1)}
        S' = mu*K - beta*S*I(t - 300) - mu*S
        dI = (beta*S*I(t - 300) - (gamma + mu)*I) dt + 1e-4*(I - eq(I)) dW
    """)
    endemic = analysis(model.with_parameters(R0=1.000001))["equilibria"][1]
    # The noise shifts the root, -3.3e-9, by about (1e-4/101)^2/2.
    root, found = endemic["deterministic"]["rightmost_root"][0], endemic["almost_sure"]
    assert found["interval"][0] < 1.001 * root < root < found["interval"][1] < 0
    assert "too short" in found["note"]


@pytest.mark.parametrize("number", NEAR_ONE)
@pytest.mark.parametrize(("people", "unit"), UNITS)
def test_a_run_at_the_threshold_follows_the_logistic_curve(people, unit, number):
    model = epistab.parse(f"""{constants(people, unit)}
        S -> I: beta*S*I/K
        I -> S: (gamma + mu)*I
        S(0) = K - I(0)
        I(0) = 1e-7*K
    """).with_parameters(R0=float(number))
    days, beta, rate = 3e6, rates(number)[2], growth(number, 0)
    run = epistab.simulate(model, until=days / unit, every=days / unit).to_dict()
    share = rate / (beta + (rate * 10**7 - beta) * mp.exp(-rate * days))
    assert run["mean"]["I"][-1] == close(people * share, 1e-6)


@pytest.mark.parametrize(("lag", "days"), [(None, 30), (0, 30), (100 * PERIOD, 3000)])
@pytest.mark.parametrize("force", FORCES)
def test_a_very_rare_infection_grows_at_the_rate_of_its_root(force, lag, days):
    rate = growth(2, lag)
    model = epistab.parse(f"""{constants(1e9, 365)}
        force(x) = {FORCES[force][0]}
        I' = beta*K*force({"I" if lag is None else f"I(t - {lag}/365)"}/K) - (gamma + mu)*I
        history I = 1e-20*K*exp({float(365 * rate)}*t)
    """)
    run = epistab.simulate(model, until=days / 365, every=days / 365).to_dict()
    assert run["mean"]["I"][-1] == close(1e-11 * mp.exp(rate * days), 1e-6)
