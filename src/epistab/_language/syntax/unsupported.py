"""The kinds of model that epistab does not take, refused in the same words by every reader."""

from __future__ import annotations

from epistab._errors import InputError, Place


def fractional(place: Place | None) -> InputError:
    return InputError(
        "models with fractional derivatives, such as Caputo's, are not supported",
        "epistab takes ordinary, delay and stochastic differential equations. For the model of "
        "order 1, write dS/dt = ... It has the same equilibria, but their stability may differ.",
        place,
    )


def partial(place: Place | None) -> InputError:
    return InputError(
        "partial differential equations, in age or in space, are not supported",
        "Split age or space into groups, each with ordinary equations: add index a: 1..3, and "
        "write dS[a]/dt = ... Time since infection can often be written as a delay. "
        "If time is the only variable, write dS/dt.",
        place,
    )


def logarithm(place: Place | None) -> InputError:
    remedy = "Give the logarithm a name: dx = ..., real: x, and then beta = exp(x)."
    return InputError("only a state can have an equation", remedy, place)


def discrete(place: Place | None) -> InputError:
    return InputError(
        "difference equations, in discrete time, are not supported",
        "epistab takes models in continuous time. Write the rate of change, as in dS/dt = ... "
        "That is another model, whose stability may differ.",
        place,
    )
