"""The formulas that `prove` derives, each as text in the model's language."""

from __future__ import annotations

from epistab._api.records import Record

Matrix = tuple[tuple[str, ...], ...]


class NextGeneration(Record):
    infected: tuple[str, ...]
    new_infections: Matrix
    transitions: Matrix


class Polynomial(Record):
    """The equation for the one unknown of an equilibrium, and each state in terms of that."""

    unknown: str
    force: str | None
    coefficients: tuple[str, ...]
    state: dict[str, str]


class OtherEquilibrium(Record):
    state: dict[str, str] | None
    condition: str | None
    polynomial: Polynomial | None


class DelayedJacobian(Record):
    lag: str
    matrix: Matrix


class Jacobian(Record):
    states: tuple[str, ...]
    present: Matrix
    delayed: tuple[DelayedJacobian, ...]


class Characteristic(Record):
    """The factors of the characteristic function at each equilibrium."""

    variable: str | None
    disease_free: tuple[str, ...] | None
    endemic: tuple[str, ...] | None


class StochasticThreshold(Record):
    exponent: str
    ratio: str | None
    condition: str | None


class CriticalDelay(Record):
    """The least value of `lag` at which a pair of roots is on the imaginary axis."""

    _SHOWN = ("equilibrium", "lag", "delay", "frequency")

    equilibrium: str
    lag: str
    delay: str
    frequency: str
    cosine: str
    sine: str
    condition: str | None


class Formulas(Record):
    _SHOWN = ("reproduction_number", "disease_free", "endemic")

    reproduction_number: str | None
    condition: str | None
    next_generation: NextGeneration | None
    disease_free: dict[str, str] | None
    endemic: dict[str, str] | None
    endemic_condition: str | None
    endemic_polynomial: Polynomial | None
    other_equilibria: tuple[OtherEquilibrium, ...]
    jacobian: Jacobian | None
    characteristic: Characteristic
    stochastic_threshold: StochasticThreshold | None
    critical_delays: tuple[CriticalDelay, ...]
