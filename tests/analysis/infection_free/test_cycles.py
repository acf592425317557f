"""R0 and the invasion exponent under pulses and seasons, and on cycles of the uninfected."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from epistab._analysis.invasion import invasion
from epistab._analysis.reproduction import reproduction_number, reproduction_value
from epistab._language.reader import parse
from epistab._model.scenario import Scenario
from epistab._output.reasons import said

SIR = (
    "mu = 0.1; g = 0.9; b = 4; p = 0.4; T = 2; S' = mu - b*S*I - mu*S; I' = b*S*I - (g + mu)*I; "
    "R' = g*I - mu*R; S(0) = 0.5; I(0) = 0.01; R(0) = 0.49"
)
VACCINE = "every T: S = (1 - p)*S, R = R + p*S"


def scenario(text, **changes):
    return Scenario(parse(text.replace("; ", "\n")), changes)


def exponent(model):
    return invasion(model, seed=0, simulate=False).exponent


def susceptible(times, mu, p, period):
    """On the cycle of pulse vaccination, from the time of a pulse."""
    return 1 - p * np.exp(-mu * (times % period)) / (1 - (1 - p) * math.exp(-mu * period))


def mean_susceptible(mu, p, period):
    return quad(susceptible, 0, period, (mu, p, period))[0] / period


def flowed(rates, start, low, high):
    return solve_ivp(rates, (low, high), start, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]


@pytest.mark.parametrize("p", [0, 0.4, 1])
@pytest.mark.parametrize("first", ["", " from 0", " from 0.3", " from 7"])
def test_pulse_vaccination_gives_the_mean_of_the_susceptibles(p, first):
    model = scenario(f"{SIR}; {VACCINE.replace('T:', f'T{first}:')}", p=p)
    expected = 4 * mean_susceptible(0.1, p, 2)
    assert reproduction_value(model) == pytest.approx(expected, rel=1e-8)
    assert exponent(model) == pytest.approx(expected - 1, rel=1e-8)


def test_campaigns_of_different_periods_meet_the_seasons():
    text = SIR.replace("b*S*I", "b*(1 + 0.8*cos(2*pi*t))*S*I")
    text += "; every 2 from 0.25: S = 0.7*S; every 3 from 1.25: S = S - 0.2*S, I = 0.5*I"

    def rates(t, y):
        return [0.1 - 0.1 * y[0], 4 * (1 + 0.8 * math.cos(2 * math.pi * t)) * y[0]]

    def turn(start):
        state, time = [start, 0], 0
        for end, kept in [(0.25, 0.7), (1.25, 0.8), (2.25, 0.7), (4.25, 0.56), (6, 1)]:
            state, time = flowed(rates, state, time, end) * [kept, 1], end
        return state

    gains = turn(brentq(lambda s: turn(s)[0] - s, 0, 1))[1]
    losses = 6 + 2 * math.log(2)
    assert reproduction_value(scenario(text)) == pytest.approx(gains / losses, rel=1e-8)
    assert exponent(scenario(text)) == pytest.approx((gains - losses) / 6, rel=1e-8)


def test_a_pulse_that_moves_cases_is_a_transition():
    text = (
        "S' = 0.1 - f - 0.1*S; f = 3*S*(I + 0.2*Q); E' = f - 2*E; I' = 1.9*E - I; Q' = -0.7*Q; "
        "infected: E, I, Q; every 1.5: I = 0.4*I, Q = Q + 0.6*I, S = 0.9*S"
    )

    def growth(divisor):
        def rates(t, x):
            new = 3 * susceptible(min(t, 1.5 - 1e-13), 0.1, 0.1, 1.5) / divisor
            return ([[-2, new, 0.2 * new], [1.9, -1, 0], [0, 0, -0.7]] @ x.reshape(3, 3)).ravel()

        turn = flowed(rates, np.eye(3).ravel(), 0, 1.5).reshape(3, 3)
        roots = np.linalg.eigvals([[1, 0, 0], [0, 0.4, 0], [0, 0.6, 1]] @ turn)
        return math.log(abs(roots).max()) / 1.5

    assert exponent(scenario(text)) == pytest.approx(growth(1), rel=1e-7)
    assert reproduction_value(scenario(text)) == pytest.approx(brentq(growth, 0.1, 9), rel=1e-7)


BIRTHS = (
    "d = 0.5; B = 4; q = 0.3; N = S + I; S' = -d*S - 0.8*S*I + 0.2*I; I' = 0.8*S*I - (d + 0.2)*I; "
    "every 1: S = S + B*exp(-N)*(S + (1 - q)*I), I = I + q*B*exp(-N)*I; S(0) = 1; I(0) = 0.01"
)


@pytest.mark.parametrize(("births", "repeats"), [(4, True), (200, True), (0.3, False)])
def test_infected_young_of_a_birth_pulse_are_new_infections(births, repeats):
    model = scenario(BIRTHS, B=births)
    if not repeats:
        assert "die out" in said(invasion(model, seed=0, simulate=False).note)
        return
    hosts = [1.0]  # just before each pulse
    for _ in range(2000):
        hosts.append(hosts[-1] * (1 + births * math.exp(-hosts[-1])) * math.exp(-0.5))
    late = np.array(hosts[-24:])
    assert (np.ptp(late) > 0.1) == (births == 200)
    contacts = 0.8 * late.mean() * math.expm1(0.5) / 0.5

    def growth(divisor):
        return contacts / divisor - 0.7 + np.log1p(0.3 * births * np.exp(-late) / divisor).mean()

    assert exponent(model) == pytest.approx(growth(1), rel=1e-8)
    assert reproduction_value(model) == pytest.approx(brentq(growth, 0.1, 99), rel=1e-8)


@pytest.mark.parametrize(("start", "level"), [(1.9, 1), (2.1, 3)])
def test_the_start_decides_between_two_seasonal_cycles(start, level):
    text = (
        "S' = -(1 + 0.9*cos(t))*S*(S - 1)*(S - 2)*(S - 3)/10 - S*I; I' = S*I - 2*I; "
        f"S(0) = {start}; I(0) = 0.001"
    )
    assert reproduction_value(scenario(text)) == pytest.approx(level / 2, rel=1e-8)


def test_a_free_cycle_of_prey_and_predator():
    text = (
        "S' = S*(1 - S - I) - S*P/(0.2 + S) - 3*S*I; P' = S*P/(0.2 + S) - 0.4*P; "
        "I' = 3*S*I - (0.5 + P)*I; infected: I; S(0) = 0.6; P(0) = 0.2; I(0) = 0.01"
    )

    def rates(_, y):
        eaten = y[0] * y[1] / (0.2 + y[0])
        return [y[0] * (1 - y[0]) - eaten, eaten - 0.4 * y[1], 3 * y[0], 0.5 + y[1]]

    def passing(_, y):
        return y[0] - 0.3

    passing.direction = 1
    run = solve_ivp(
        rates, (0, 250), [0.6, 0.2, 0, 0], "DOP853", events=passing, rtol=1e-11, atol=1e-14
    )
    gains, losses = np.diff(run.y_events[0][-2:, 2:], axis=0)[0] / np.diff(run.t_events[0][-2:])
    assert reproduction_value(scenario(text)) == pytest.approx(gains / losses, rel=1e-7)
    assert exponent(scenario(text)) == pytest.approx(gains - losses, rel=1e-7)


def test_noise_on_linear_hosts_leaves_their_pulsed_mean():
    text = (
        "dS = (0.1 - 4*S*I - 0.1*S) dt + 0.2*S dB1; dI = (4*S - 1)*I dt + 0.3*I dB2; "
        "every 2: S = 0.6*S, I = 0.8*I; S(0) = 0.5; I(0) = 0.01"
    )
    expected = 4 * mean_susceptible(0.1, 0.4, 2) - 1 - 0.045 + math.log(0.8) / 2
    assert exponent(scenario(text)) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("pulses", "value", "reason"),
    [
        ("every T: I = I + 0.01", None, "even when nobody is infected"),
        ("every T: I = 0", 0, "remove every case"),
        (f"{VACCINE}; every pi: S = 0.9*S", None, "simulation"),
    ],
)
def test_pulses_without_an_exact_exponent_are_named(pulses, value, reason):
    model = scenario(f"{SIR}; {pulses}")
    found = invasion(model, seed=0, simulate=False)
    assert found.exponent is None
    assert reason in said(found.note)
    assert reproduction_number(model).value == value


MODES = np.arange(-100, 101)


def multiplying(function, period):
    """What multiplying by a periodic function does to Fourier modes."""
    count = 2**15
    spectrum = np.fft.fft(function((np.arange(count) + 0.5) * period / count)) / count
    gaps = MODES[:, None] - MODES
    return spectrum[gaps] * np.exp(-1j * np.pi * gaps / count)


def check_against_operator(model, period, operator, tolerance):
    """`operator` takes each mode's z + i w. Its radius is R0 at z = 0, and 1 at the exponent."""

    def radius(rate):
        return abs(np.linalg.eigvals(operator(rate + 2j * np.pi * MODES / period))).max()

    assert reproduction_value(model) == pytest.approx(radius(0), rel=tolerance)
    assert radius(exponent(model)) == pytest.approx(1, rel=tolerance)


LATENT = (
    "mu = 0.2; g = 2; b = 9; a = 0.6; tau = 0.37; f = b*(1 + a*cos(2*pi*t))*S*I/(1 + 3*I); "
    "S' = mu - f - mu*S; R' = g*I - mu*R; S(0) = 0.5; I(0) = 0.01; R(0) = 0.3"
)
FIXED = (
    "E' = f - exp(-mu*tau)*f(t - tau) - mu*E; I' = exp(-mu*tau)*f(t - tau) - (g + mu)*I; E(0) = 0"
)


@pytest.mark.parametrize("p", [0, 0.2])
@pytest.mark.parametrize(
    ("infected", "latency"),
    [
        (FIXED, lambda z: np.exp(-(z + 0.2) * 0.37)),
        (
            "I' = integral(gamma_pdf(s, 2.5, 4)*exp(-mu*s)*f(t - s), s, 0, inf) - (g + mu)*I",
            lambda z: (4 / (4.2 + z)) ** 2.5,
        ),
        (
            "I' = integral(f(t - s), s, tau, 1.5) - (g + mu)*I",
            lambda z: (np.exp(-(z + 1e-9) * 0.37) * -np.expm1(-(z + 1e-9) * 1.13)) / (z + 1e-9),
        ),
    ],
    ids=["fixed", "gamma", "window"],
)
def test_latency_with_seasons_and_pulses(infected, latency, p):
    model = scenario(f"{LATENT}; {infected}" + ("; every 2: S = 0.8*S, R = R + 0.2*S" if p else ""))
    contacts = multiplying(
        lambda t: 9 * (1 + 0.6 * np.cos(2 * np.pi * t)) * susceptible(t, 0.2, p, 2), 2
    )
    check_against_operator(
        model, 2, lambda z: contacts * latency(z) / (z + 2.2), 2e-6 if p else 1e-8
    )


def test_a_delay_without_seasons_gives_the_ordinary_r0():
    expected = 9 * math.exp(-0.2 * 0.37) / 2.2
    for amplitude in (0, 1e-9):
        value = reproduction_value(scenario(f"{LATENT}; {FIXED}", a=amplitude))
        assert value == pytest.approx(expected, rel=1e-8)


def test_a_latent_class_that_transmits_keeps_its_negative_term():
    model = scenario(f"{LATENT.replace('S*I/', 'S*(I + 0.5*E)/')}; {FIXED}")
    contacts = multiplying(lambda t: 9 * (1 + 0.6 * np.cos(2 * np.pi * t)), 1)

    def operator(z):
        through = np.exp(-(z + 0.2) * 0.37)
        return contacts * (through / (z + 2.2) + 0.5 * (1 - through) / (z + 0.2))

    check_against_operator(model, 1, operator, 1e-8)


def test_a_fading_infection_reads_far_into_a_kernels_tail():
    text = f"{LATENT}; I' = integral(exp(-s)*f(t - s), s, 0, inf) - (g + mu)*I"
    contacts = multiplying(lambda t: 0.5 * (1 + 0.6 * np.cos(2 * np.pi * t)), 1)
    check_against_operator(scenario(text, b=0.5), 1, lambda z: contacts / (1 + z) / (z + 2.2), 1e-8)


def test_vaccine_that_protects_for_a_fixed_time():
    text = (
        "v = 2*(1 + 0.5*sin(2*pi*t))*S; S' = 0.5 - 6*S*I - 0.5*S - v + exp(-0.35)*v(t - 0.7); "
        "I' = 6*(1 + 0.9*cos(2*pi*t))*S*I - 2*I; infected: I; S(0) = 0.5; I(0) = 0.01"
    )
    rates = 0.5 + 2j * np.pi * MODES
    vaccination = multiplying(lambda t: 2 * (1 + 0.5 * np.sin(2 * np.pi * t)), 1)
    matrix = np.diag(rates) + (1 - np.exp(-0.7 * rates))[:, None] * vaccination
    hosts = np.linalg.solve(matrix, 0.5 * (MODES == 0))
    gains = 6 * (hosts[100] + 0.9 * hosts[101]).real
    assert reproduction_value(scenario(text)) == pytest.approx(gains / 2, rel=1e-8)
    assert exponent(scenario(text)) == pytest.approx(gains - 2, rel=1e-8)


def maturing(births, pulse, turns):
    """S' = births(t)*S(t - 1)*exp(-S(t - 1)) - 3*S, one lag at a time, with the integral of S."""
    pieces, state = [lambda _: [1.0]], np.array([1.0, 0.0])
    for turn in range(turns):

        def rates(t, y, past=pieces[-1]):
            old = past(t - 1)[0]
            return [births(t) * old * math.exp(-old) - 3 * y[0], y[0]]

        run = solve_ivp(
            rates, (turn, turn + 1), state, "DOP853", dense_output=True, rtol=1e-9, atol=1e-12
        )
        pieces.append(run.sol)
        state = run.y[:, -1] * [pulse, 1]
    return lambda t: pieces[math.ceil(t)](t)


MATURING = "S' = B*S(t - 1)*exp(-S(t - 1)) - 3*S - S*I; I' = S*I - I; S(0) = 1; I(0) = 0.01"


def test_hosts_that_mature_under_seasons_and_culling():
    text = f"{MATURING}; B = 12*(1 + 0.7*cos(2*pi*t)); every 1: S = 0.6*S"
    path = maturing(lambda t: 12 * (1 + 0.7 * math.cos(2 * math.pi * t)), 0.6, 25)
    assert reproduction_value(scenario(text)) == pytest.approx(path(25)[1] - path(24)[1], rel=1e-7)


def test_hosts_that_cycle_through_their_own_delay():
    path = maturing(lambda _: 90, 1, 50)
    times = np.linspace(42, 50, 400)
    level = np.array([path(t)[0] for t in times]) - 3.5
    rises = np.flatnonzero((level[:-1] < 0) & (level[1:] > 0))[-2:]
    low, high = (brentq(lambda t: path(t)[0] - 3.5, times[k], times[k + 1]) for k in rises)
    expected = (path(high)[1] - path(low)[1]) / (high - low)
    model = scenario(f"{MATURING}; B = 90")
    assert reproduction_value(model) == pytest.approx(expected, rel=1e-6)
    assert exponent(model) == pytest.approx(expected - 1, rel=1e-6)


@pytest.mark.parametrize(("b", "mu"), [(0.4, 0), (0.1, 0), (0.4, 0.05)])
def test_a_fixed_infectious_period_under_seasons(b, mu):
    text = (
        f"mu = {mu}; f = {b}*(1 + 0.5*cos(2*pi*t/20))*S*I; S' = 0.01 - f - 0.01*S; "
        "I' = f - exp(-5*mu)*f(t - 5) - mu*I"
    )
    rates = mu + 1e-12 + 2j * np.pi * MODES / 20
    contacts = multiplying(lambda t: b * (1 + 0.5 * np.cos(2 * np.pi * t / 20)), 20)
    expected = abs(np.linalg.eigvals(contacts * -np.expm1(-5 * rates) / rates)).max()
    assert reproduction_value(scenario(text)) == pytest.approx(expected, rel=1e-8)


def test_a_delayed_loss_that_oscillates_has_no_r0():
    text = "S' = 1 - S - f; f = 0.2*(1 + 0.5*cos(t))*S*I; I' = f - I(t - tau); tau = 0.2"
    assert reproduction_value(scenario(text)) == pytest.approx(0.2, rel=0.1)
    assert reproduction_value(scenario(text, tau=1.45)) is None


def test_chaotic_hosts_have_no_periodic_r0():
    text = "S' = -3*S - 0.8*S*I; I' = 0.8*S*I - 3.2*I; every 1: S = 400*S*exp(-S); S(0) = 1"
    found = reproduction_number(scenario(text))
    assert found.value is None
    assert "chaotic" in said(found.note)


@pytest.mark.parametrize("seed", range(4))
def test_r0_divides_new_infections_down_to_no_growth(seed):
    values = np.random.default_rng(seed).uniform(0.05, 0.95, 4)
    text = f"{LATENT}; {FIXED}; p = 0.5; T = 1; every T from 0.2: S = (1 - p)*S, I = (1 - p/2)*I"
    changes = dict(zip(("a", "tau", "p"), values, strict=False), T=round(values[3] * 8 + 1) / 4)
    value = reproduction_value(scenario(text, **changes))
    assert exponent(scenario(text, **changes, b=9 / value)) == pytest.approx(0, abs=1e-7)


def test_vectors_that_spraying_wipes_out_leave_no_transmission():
    text = (
        "S' = 0.1 - 3*S*Y - 0.1*S; I' = 3*S*Y - 0.4*I; X' = 2*(X + Y)*(1 - X - Y) - 2*X*I - X; "
        "Y' = 2*X*I - Y; every 1: X = 0.2*X, Y = 0.2*Y; S(0) = 1; I(0) = 0; X(0) = 0.5; Y(0) = 0.01"
    )
    assert reproduction_number(scenario(text)).eventual == 0


@pytest.mark.parametrize("b", [400, 1])
def test_growth_over_a_long_period_may_pass_the_range_of_doubles(b):
    text = f"S' = 1 - S - {b}*S*I; I' = {b}*S*I(t - 0.01) - 100*I; every 10: S = (1 - 1e-12)*S"
    root = brentq(lambda z: b * math.exp(-0.01 * z) - 100 - z, -200, 200)
    assert exponent(scenario(f"{text}; infected: I")) == pytest.approx(root, rel=1e-8)
    assert reproduction_value(scenario(f"{text}; infected: I")) == pytest.approx(b / 100, rel=1e-8)


def test_a_relaxation_cycle_with_a_deep_trough_has_its_r0():
    text = (
        "N = S + I; S' = S*(1 - N) - S*P/(0.05 + N) - 7*S*I; I' = 7*S*I - I*P/(0.05 + N) - 0.1*I; "
        "P' = N*P/(0.05 + N) - 0.3*P; infected: I; S(0) = 0.5; I(0) = 0.01; P(0) = 0.3"
    )

    def in_logarithms(_, y):
        prey, predators = np.exp(y[:2])
        eaten = predators / (0.05 + prey)
        return [1 - prey - eaten, prey / (0.05 + prey) - 0.3, 7 * prey, eaten + 0.1]

    def crossing(_, y):
        return y[0] + 1

    found = solve_ivp(in_logarithms, (0, 400), [-0.7, -1.2, 0, 0], "DOP853", events=crossing,
                      rtol=1e-10, atol=1e-10)  # fmt: skip
    gained, lost = (found.y_events[0][-1] - found.y_events[0][-3])[2:]
    assert reproduction_value(scenario(text)) == pytest.approx(gained / lost, rel=1e-6)


def test_a_class_that_only_a_pulse_fills_is_infected_if_it_transmits():
    text = (
        "S' = 1 - 3*S*(I + Q/2) - S; I' = 3*S*(I + Q/2) - 2*I; Q' = -3*Q; "
        "every 1: I = 0.7*I, Q = Q + 0.3*I; S(0) = 1; I(0) = 0.1; Q(0) = 0"
    )
    rates = np.array([[1, 1.5], [0, -3]])
    turn = flowed(lambda _, x: (rates @ x.reshape(2, 2)).ravel(), np.eye(2).ravel(), 0, 1)
    multipliers = np.linalg.eigvals(np.array([[0.7, 0], [0.3, 1]]) @ np.reshape(turn, (2, 2)))
    assert exponent(scenario(text)) == pytest.approx(math.log(abs(multipliers).max()))
