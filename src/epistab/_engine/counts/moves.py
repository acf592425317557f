"""The code of one move of every lane's path, whose channel j fires at the rate a_j(X).

An event is Gillespie's direct method: wait for -log(U)/sum_j a_j, and then fire channel j
with a chance in proportion to a_j. Rates that vary with time are thinned from a bound on their
sum. A leap is Gillespie's (2001) explicit one:

    X' = X + sum_j change_j Poisson(a_j h)

The leap is as given in the R package GillespieSSA. Cutting it to what its sources hold is our own.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from epistab._algebra.derivatives import symbols_in
from epistab._algebra.symbols import MIDDLE, TIME
from epistab._algebra.tolerances import SOLVER_ROUNDING
from epistab._engine.counts.bounds import Bounds
from epistab._engine.counts.chain import LARGEST_COUNT, Channel, channels, counted
from epistab._engine.counts.lanes import CLOCK, CLOSES, OPENS, Lanes, States
from epistab._engine.counts.timing import Timing
from epistab._engine.native.builder import Value
from epistab._engine.native.emit import Emitter
from epistab._engine.native.random import exponential
from epistab._errors import Place
from epistab._model.processes import Changes, Flow
from epistab._model.system import System

_HUGE = 1e300  # LLVM turns a comparison with infinity into far slower code
_SLACK = 1e-6  # of a step: a grid point this near a stop is that stop


@dataclass(frozen=True)
class Fault:
    """Why a path cannot go on."""

    problem: str
    remedy: str
    place: Place | None = None


class Mover:
    """Writes one move from the present of each lane, and gathers what can go wrong with it."""

    def __init__(
        self,
        system: System,
        timing: Timing,
        emitter: Callable[[Mapping[sp.Symbol, Value]], Emitter],
        lanes: Lanes,
    ) -> None:
        self.system, self.timing, self.emitter = system, timing, emitter
        self.states = lanes.states(lanes.rows.states)
        self.time, self.opens, self.closes = map(lanes.get, (CLOCK, OPENS, CLOSES))
        self.code, self.stream = self.time.code, lanes.stream()
        self._known = [lanes.get(row) for row in lanes.rows.known]
        self.faults: list[tuple[Value, Fault]] = []
        self._signs: list[Value] = []  # integers, one of which is below 0 wherever a fault holds

    def at(self, time: Value, states: States | None = None) -> Emitter:
        flat = dict(zip(self.timing.flat, self._known, strict=False))
        middle = 0.5 * (self.opens + self.closes)
        return self.emitter({**(states or self.states), **flat, TIME: time, MIDDLE: middle})

    def refuse(self, where: Value, fault: Fault) -> None:
        self.faults.append((where, fault))
        self._signs.append(-where.to_integer())

    def _watch(self, total: Value) -> None:
        self._signs.append(-(~(total < _HUGE)).to_integer())

    def alarm(self) -> Value:
        """Wherever a fault holds, so does this, or the move ends at NaN. It is cheap to test."""
        raised: Value = functools.reduce(operator.or_, self._signs) < 0
        return raised

    def event(self, wait: Value, mark: Value) -> tuple[Value, States]:
        """The time of the next event, and the states after it. `mark` is uniform on [1, 2)."""
        code, system, emit = self.code, self.system, self.at(self.time)
        if self.timing.rates_move:
            total = self._bound(emit)
            # Not at the stretch's ends, where rounding can take a vanishing rate below 0.
            trial, end = self.time + wait / total, self.closes
            emit = self.at(code.select(trial < end, trial, 0.5 * (self.time + end)))
            sums = self._rates(emit, "")[1]
            self._watch(sums[-1])
            fired = self._chosen(sums, code.fma(mark, total, -total))
        else:
            *sums, last = self._rates(emit, "")[1]
            # A total of -0 must give a wait of +infinity too, and an infinite one must give NaN.
            total = code.fma(last, -0.0, last)
            # The last channel takes what is left. Where nothing can fire, a stop cancels the move.
            fired = self._chosen([*sums, None], code.fma(mark, last, -last))
        arrival = self.time + wait / total
        increases: States = {}
        for flow, chosen in zip(system.flows, fired, strict=False):
            for name, change in flow.changes:
                increases[name] = code.select(chosen, emit(change), increases.get(name, 0.0))
        after = self.states | {name: self.states[name] + gain for name, gain in increases.items()}
        if events := fired[len(system.flows) :]:
            happens = arrival < self.closes  # what lies beyond must raise no fault
            after = self._after_events(after, [x & happens for x in events], arrival)
        return arrival, after

    def leap(
        self, step: Value, due: Value, poisson: Callable[[Value], Value]
    ) -> tuple[Value, States]:
        """A Poisson number of each flow at frozen rates, up to a grid point, a stop or an event."""
        code, system = self.code, self.system
        grid = (code.intrinsic("floor", self.time / step + _SLACK) + 1.0) * step
        emit = self.at(0.5 * (self.time + code.minimum(grid, due)))
        rates, sums = self._rates(emit, " A leap may also have overshot: try a shorter --dt.")
        self._watch(sums[-1])
        flows, events = rates[: len(system.flows)], rates[len(system.flows) :]
        last = grid > due - _SLACK * step
        if flows and not (self.timing.rates_move or self.timing.conditions_move):
            last = last | sum(flows[1:], flows[0]).equals(0.0)
        arrival, fired = code.select(last, due, grid), []
        if events:
            sums = list(itertools.accumulate(events))
            wait, mark = self.stream.uniforms(2)
            next_event = self.time + exponential(wait) / abs(sums[-1])
            fired = [x & (next_event < arrival) for x in self._chosen(sums, mark * sums[-1])]
            arrival = code.minimum(next_event, arrival)
        after, left = dict(self.states), dict(self.states)
        for flow, rate in zip(system.flows, flows, strict=True):
            mean = code.minimum(2 * LARGEST_COUNT, rate * (arrival - self.time))
            number = poisson(code.select(mean > 0.0, mean, 0.0))
            for name, need in self._needs(flow):
                held = left[name] if need == 1 else code.intrinsic("floor", left[name] / need)
                number = code.minimum(number, held)
            for name, need in self._needs(flow):
                left[name] = left[name] - number * need
            for name, change in flow.changes:
                after[name] = after[name] + number * emit(change)
        for name in filter(counted(system).__contains__, system.symbols):
            remedy = "The model may explode. Simulate a shorter time, or limit the growth."
            problem = f"{name} grows past 9e15, which is too many to count"
            self.refuse(after[name] >= LARGEST_COUNT, Fault(problem, remedy))
        return arrival, self._after_events(after, fired, arrival)

    def assigned(
        self, emit: Emitter, changes: Changes, where: Value, name: str, place: Place | None
    ) -> States:
        """New values. Counts are rounded at random, so that means and a whole total are kept."""
        new = {state: emit(value) for state, value in changes}
        real = {state.symbol for state in self.system.states if state.real}
        carry = None
        for state, value in new.items():
            if state in counted(self.system):
                carry = self.stream.uniform() if carry is None else carry
                whole = self.code.intrinsic("floor", value)
                carry = carry + (value - whole)
                extra = self.code.select(carry >= 1.0, 1.0, 0.0)
                new[state], carry = whole + extra, carry - extra
                sound = (value > -SOLVER_ROUNDING) & (new[state] >= 0.0) & (value < LARGEST_COUNT)
            else:
                sound = abs(value) < math.inf if state in real else self._is_size(value)
            problem = f"{name} would make {state} negative or too large"
            remedy = "Take no more than there is, as in min(10, S)."
            if state in real:
                problem = f"{name} would leave {state} without a finite value"
                remedy = "Look for a division by zero, or a root or logarithm of a negative number."
            self.refuse(where & ~sound, Fault(problem, remedy, place))
        return new

    def _after_events(self, states: States, fired: Sequence[Value], time: Value) -> States:
        after = dict(states)
        emit = self.emitter({**states, TIME: time})
        events = channels(self.system)[len(self.system.flows) :]
        for event, chosen in zip(events, fired, strict=True):
            new = self.assigned(emit, event.move.changes, chosen, event.name, event.place)
            after |= {name: self.code.select(chosen, new[name], after[name]) for name in new}
        return after

    def _chosen(self, sums: Sequence[Value | None], mark: Value) -> list[Value]:
        always = self.code.integer(0, mark.lanes).equals(0)
        below = [always if value is None else mark < value for value in sums]
        return [below[0], *(now & ~before for before, now in itertools.pairwise(below))]

    def _needs(self, move: object) -> list[tuple[sp.Symbol, float]]:
        """What a flow takes from each compartment."""
        changes = move.changes if isinstance(move, Flow) else ()
        return [(name, -float(x)) for name, x in changes if x < 0 and name in counted(self.system)]

    def _lacking(self, channel: Channel) -> list[tuple[sp.Symbol, Value]]:
        """The sources whose shortage the rate may fail to notice, and where they are short."""
        factors = sp.Mul.make_args(channel.move.rate)
        states = frozenset(self.states)
        plain = all(_is_polynomial(factor, states) for factor in factors)
        return [
            (name, self.states[name] < need)
            for name, need in self._needs(channel.move)
            if not (plain and need == 1 and name in factors)
        ]

    def _rates(self, emit: Emitter, hint: str) -> tuple[list[Value], list[Value]]:
        """Each rate, and their running sums."""
        rates = []
        for channel, formula in zip(channels(self.system), self.timing.rates, strict=True):
            rate = self.code.spread(emit(formula), self.time.lanes)
            for name, short in self._lacking(channel):
                problem = f"{channel.name} has a rate above 0 with too few in {name} to take"
                remedy = f"Make the rate vanish there, as in k*{name} or if({name} > 0, k, 0)."
                self.refuse(short & (rate > 0.0), Fault(problem, remedy, channel.place))
                rate = self.code.select(short, 0.0, rate)  # S*I/N is 0/0 once all have died
            problem = f"the rate of {channel.name} is negative or not finite"
            remedy = "Write a flow that can run backwards as two, or use max(0, ...)." + hint
            self.faults.append((~self._is_size(rate), Fault(problem, remedy, channel.place)))
            rates.append(rate)
        self._signs += [rate.bits() for rate in rates]
        return rates, list(itertools.accumulate(rates))

    def _bound(self, emit: Emitter) -> Value:
        varying, ends = self.timing.varying, self._known[len(self.timing.flat) :]
        known = dict(zip(varying, zip(ends, ends[len(varying) :], strict=False), strict=True))
        bounds, parts = Bounds(emit, {**known, TIME: (self.time, self.closes)}), []
        for channel, formula in zip(channels(self.system), self.timing.rates, strict=True):
            high = self.code.spread(bounds(formula)[1], self.time.lanes)
            for _, short in self._lacking(channel):
                high = self.code.select(short & ~(high > 0.0), 0.0, high)
            problem = f"gillespie finds no finite bound in time on the rate of {channel.name}"
            remedy = "Look for a division by zero, or use tau_leap."
            self.refuse(~(high < _HUGE), Fault(problem, remedy, channel.place))
            parts.append(self.code.maximum(high, 0.0))
        return functools.reduce(operator.add, parts)

    @staticmethod
    def _is_size(value: Value) -> Value:
        sound: Value = (value >= 0.0) & (value < _HUGE)
        return sound


def _is_polynomial(node: sp.Expr, states: frozenset[sp.Symbol]) -> bool:
    """SymPy's own test takes long on the sums of many groups."""
    if node.is_Symbol or states.isdisjoint(symbols_in(node)):
        return True
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return _is_polynomial(node.base, states)
    return bool(node.is_Add or node.is_Mul) and all(_is_polynomial(x, states) for x in node.args)
