"""Rao (2014): the verdicts on its claims, and the strong order of its scheme (63)."""

import numpy as np
import pytest

import epistab

MODEL = epistab.load("rao2014")
CENTRE = np.array([[25], [54], [36]]) / 23  # equilibrium (6)
START = np.array([[1.35], [0.9], [0.45]])
SIGMA = np.array([[1.7], [0], [0]])  # Figure 2(b)

# What multiplies (dB^2 - dt)/2 in each scheme.
CORRECTIONS = {
    "euler": lambda x: 0,
    "printed": lambda x: SIGMA**2 * (x - CENTRE) ** 2,
    "milstein": lambda x: SIGMA**2 * (x - CENTRE),
}


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("R0 (5)", "not_refuted"),
        ("Theorem 1", "not_refuted"),
        ("Equilibrium (6)", "not_refuted"),
        ("Lemma 2", "not_refuted"),
        ("Theorem 4", "refuted"),
        ("Theorem 4, independent noises", "refuted"),
        ("Theorem 4, corrected", "not_refuted"),
        ("Theorem 6", "undecided"),  # paths reach the pole of the incidence
        ("Theorem 6, corrected", "not_refuted"),
        ("Step (51)", "refuted"),
        ("Step (53)", "refuted"),
        ("Step (53), corrected", "not_refuted"),
    ],
)
def test_the_verdict(name, verdict):
    (claim,) = epistab.check(MODEL, claims=[name], samples=32).to_dict()["claims"]
    assert claim["verdict"] == verdict


def drift(x):
    s, i, r = x
    incidence = s * i / (1 + 0.5 * i)
    return np.array([1 - 0.2 * s - incidence + 0.25 * r, incidence - 0.5 * i, 0.3 * i - 0.45 * r])


def step(scheme, x, dt, db):
    return x + drift(x) * dt + SIGMA * (x - CENTRE) * db + CORRECTIONS[scheme](x) * (db**2 - dt) / 2


def reference(increments, dt):
    """Heun's scheme on the Stratonovich form, so that it favours none of the corrections."""

    def change(x, db):
        return drift(x) * dt + (x - CENTRE) * (SIGMA * db - SIGMA**2 * dt / 2)

    x = START
    for db in increments:
        first = change(x + 0 * db, db)
        x = x + (first + change(x + first, db)) / 2
    return x


def strong_errors(until=0.25, paths=500, fine=2**13, counts=(32, 64, 128, 256, 512)):
    """Each scheme's order, and its mean error at the shortest step."""
    increments = np.random.default_rng(1).normal(0, np.sqrt(until / fine), (fine, paths))
    exact = reference(increments, until / fine)
    found = {}
    for scheme in CORRECTIONS:
        errors = []
        for count in counts:
            x = np.tile(START, paths)
            for db in increments.reshape(count, -1, paths).sum(axis=1):
                x = step(scheme, x, until / count, db)
            errors.append(np.linalg.norm(x - exact, axis=0).mean())
        found[scheme] = -np.polyfit(np.log(counts), np.log(errors), 1)[0], errors[-1]
    return found


def test_scheme_63_as_printed_has_eulers_order_and_not_milsteins():
    found = strong_errors()
    for scheme, (order, error) in found.items():
        print(f"{scheme}: order {order:.2f}, error {error:.1e}")
    orders = {scheme: order for scheme, (order, _) in found.items()}
    assert orders == pytest.approx({"euler": 0.5, "printed": 0.5, "milstein": 1}, abs=0.1)


def test_the_engines_milstein_step_is_the_corrected_scheme():
    model, dt = MODEL.with_parameters(sigma1=1.7, sigma2=0, sigma3=0), 0.01
    euler, milstein = (
        epistab.simulate(model, dt, dt=dt, every=dt, paths=8, seed=1, method=method)
        .kept_paths[:, -1]
        .T
        for method in ("euler", "milstein")
    )
    db = (euler - START - drift(START) * dt)[0] / (SIGMA * (START - CENTRE))[0]
    assert milstein == pytest.approx(step("milstein", START, dt, db), rel=1e-9)
