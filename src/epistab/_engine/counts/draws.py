"""The waiting time and the choice of channel of each event, drawn several events ahead.

One 64-bit word with the halves A and B gives both: the choice is the binary number 1.AB, and the
wait is -log 0.BA. Each has 52 random bits, and they share none of their first 32, so their joint
distribution function is within 2^-32 of that of independent numbers. For U = 2^e m, 1 <= m < 2,

    -log U = -(e + 1/2) log 2 - 2 atanh s,    s = (m - sqrt 2)/(m + sqrt 2).

A wait needs a small absolute error only, which makes this shorter than `maths.log`.
"""

from __future__ import annotations

import math

from llvmlite import ir

from epistab._engine.native import maths, series
from epistab._engine.native.builder import INTEGER, POINTER, Pointer, Routine, Value, Variable
from epistab._engine.native.random import STATE_WORDS, next_word, to_uniform

AHEAD = 8  # events; a power of two
# The rows: those of the stream, then a wait for each slot, then a choice for each.
_WAITS, _CHOICES = STATE_WORDS, STATE_WORDS + AHEAD
DRAW_ROWS = _CHOICES + AHEAD
_SERIES_ERROR = 1e-11
_WAIT_ERROR = 2e-12  # the series' error times the largest s; adding it keeps every wait above 0


def define_draws(module: ir.Module, lanes: int, width: int) -> Routine:
    """draws(rows, count, first) fills the slots from `first` on, in `count` lanes.

    Two short loops overlap their latencies better than one long one.
    """
    code = Routine(module, f"draws{width}", [POINTER, INTEGER, INTEGER])
    rows, count, first = code.arguments
    waits, choices = rows + _WAITS * lanes, rows + _CHOICES * lanes
    with code.loop(0, count, width) as lane:
        state = [Variable(rows.integer(lane + k * lanes, width)) for k in range(STATE_WORDS)]
        with code.loop(first * lanes + lane, AHEAD * lanes, lanes) as place:
            word = next_word(state)
            waits.store(to_uniform(code.intrinsic("fshl", word, word, 32)), place)
            choices.store(((word >> 12) | maths.bits_of(1.0)).from_bits(), place)
        for k, variable in enumerate(state):
            rows.store(variable.get(), lane + k * lanes)
    with (
        code.loop(0, count, width) as lane,
        code.loop(first * lanes + lane, AHEAD * lanes, lanes) as place,
    ):
        waits.store(_minus_log(waits.double(place, width)), place)
    code.finish()
    return code


def drawn(rows: Pointer, lanes: int, width: int, slot: Value) -> tuple[Value, Value]:
    """An exponential number, and one that is uniform on [1, 2)."""
    now = rows + slot * lanes
    return now.double(_WAITS * lanes, width), now.double(_CHOICES * lanes, width)


def _minus_log(uniform: Value) -> Value:
    code, bits = uniform.code, uniform.bits()
    exponent = ((bits >> 52) | maths.bits_of(2.0**52)).from_bits() - (2.0**52 + 1023)
    mantissa = ((bits & (2**52 - 1)) | maths.bits_of(1.0)).from_bits()
    s = (math.sqrt(2) - mantissa) / (mantissa + math.sqrt(2))
    whole = code.fma(exponent, -math.log(2), _WAIT_ERROR - 0.5 * math.log(2))
    return code.fma(s, series.horner(series.atanh_ratio(_SERIES_ERROR), s * s), whole)
