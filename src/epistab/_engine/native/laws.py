"""Draws of the standard variables behind a jump's marks, in the lanes that need them.

A normal number is sqrt(-2 log U) cos(2 pi V). A gamma number of shape a >= 1 is by the rejection
method of Marsaglia and Tsang: with d = a - 1/3 and v = (1 + Z/sqrt(9 d))^3, take d v if v > 0 and

    log U < Z^2/2 + d (1 - v + log v).

One of shape a < 1 is that of shape a + 1 times U^(1/a). The tests check the laws.
"""

from __future__ import annotations

import math

from epistab._algebra.laws import Standard
from epistab._engine.native import maths
from epistab._engine.native.builder import Value, Variable
from epistab._engine.native.random import Stream


def draw_standard(stream: Stream, standard: Standard, shape: Value, where: Value) -> Value:
    """The stream moves on only in the lanes of `where`. The others hold no meaningful value."""
    if standard == "gamma":
        return _gamma(stream, shape, where)
    return _normal(stream, where) if standard == "normal" else stream.uniforms(1, where)[0]


def _normal(stream: Stream, where: Value) -> Value:
    radius, angle = stream.uniforms(2, where)
    return maths.sqrt(-2.0 * maths.log(radius)) * maths.cos(2 * math.pi * angle)


def _gamma(stream: Stream, shape: Value, where: Value) -> Value:
    code = where.code
    d = code.select(shape < 1.0, shape + 1.0, shape) - 1 / 3
    found, waiting = Variable(code.double(1.0, where.lanes)), Variable(where)
    with code.repeat() as leave_if:
        lanes = waiting.get()
        z, [uniform] = _normal(stream, lanes), stream.uniforms(1, lanes)
        step = z / maths.sqrt(9.0 * d)
        gain = step * (3.0 + step * (3.0 + step))  # v - 1, with its digits at a large shape
        bound = 0.5 * z * z + d * (3.0 * maths.log1p(step) - gain)
        refused = (step <= -1.0) | (maths.log(uniform) >= bound)
        found.set(code.select(lanes, d * (1.0 + gain), found.get()))
        waiting.set(lanes & refused)
        leave_if(~waiting.get().any())
    [uniform] = stream.uniforms(1, where)
    return found.get() * code.select(shape < 1.0, maths.exp(maths.log(uniform) / shape), 1.0)
