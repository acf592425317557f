"""A model's own machine code. Each routine reads the time and the states of eight lanes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from llvmlite import ir

from epistab._algebra.derivatives import derivative, symbols_in
from epistab._algebra.sharing import outermost
from epistab._algebra.symbols import MIDDLE, TIME
from epistab._engine.deterministic.adaptive.rounding import term_sizes
from epistab._engine.deterministic.adaptive.surfaces import (
    delayed_effect,
    phases,
    rate_of_change,
    switched,
)
from epistab._engine.deterministic.memory import Past
from epistab._engine.deterministic.radau.lanes import (
    across,
    routine,
    row,
    set_row,
    share_of,
    slope_in,
    state_in,
)
from epistab._engine.deterministic.radau.tableau import STAGES
from epistab._engine.deterministic.radau.workspace import Layout, Work
from epistab._engine.native.builder import POINTER, Pointer, Value, Variable
from epistab._engine.native.constants import Constants, Table
from epistab._engine.native.emit import Emitter
from epistab._engine.native.jit import Compiled
from epistab._engine.outputs import recalled_symbols
from epistab._model.system import Delay, System, memoised

_FADED = 1e-250  # a state that has died out comes no further below 0 by the solver's error


@dataclass(frozen=True)
class Equations:
    """The routines take the workspace first.

    drift(sides, out)   the drift on those sides of the surfaces
    recall()            fills `recalled` with what the drift and the gaps read of the past
    recall_outputs()    the same for the outputs
    gaps()              fills `gap_values` and `turns`
    gap_sizes()         fills `gap_slopes` with the size of the terms of each gap
    gap_rates(rates)    fills `gap_slopes` with their rates of change, given those of the states
    """

    layout: Layout
    constants: Constants
    table: Table
    routines: dict[str, Callable[..., None]]


@memoised
def compiled_equations(system: System) -> Equations:
    model, writer = switched(system), _Writer(system)
    writer.write_on_sides("drift", model.drifts, "table")
    if system.has_memory:
        read = sp.Tuple(*model.drifts, *(surface.gap for surface in model.surfaces)).free_symbols
        writer.write_recall("recall", read)
        writer.write_recall("recall_outputs", set(recalled_symbols(system)))
    if model.surfaces or model.kinks:
        writer.write_gaps()
    compiled = Compiled(writer.module)
    addresses = {name: compiled.address(name) for name in writer.names}
    sizes = (
        len(system.states),
        len(model.surfaces),
        len(model.kinks),
        len(system.memory_symbols) + len(writer.watched),
    )
    layout = Layout(*sizes, next(writer.cursors), addresses)
    routines = {name: compiled.function(name) for name in writer.names}
    return Equations(layout, writer.constants, writer.constants.table(), routines)


@memoised
def compiled_rounding(system: System) -> tuple[Compiled, Table]:
    """rounding(sides, out) gives the size of the terms of each drift. Few runs need it."""
    writer = _Writer(system)
    sizes = term_sizes(switched(system).drifts, writer.moving)
    writer.write_on_sides("rounding", sizes, "rounding_table")
    return Compiled(writer.module), writer.constants.table()


class _Writer:
    def __init__(self, system: System) -> None:
        self.system, self.surfaces = system, switched(system).surfaces
        self.module, self.constants = ir.Module(), Constants(system.constant_symbols)
        self.names: list[str] = []
        gaps = sp.Tuple(*(surface.gap for surface in self.surfaces))
        # The rates of change of these follow the memory symbols in `recalled`.
        self.watched = [delay for delay in system.delays if gaps.has(delay.symbol)]
        self.cursors = itertools.count()
        states = (state.symbol for state in system.states if state.drift != 0)
        self.moving = {TIME, *states, *system.memory_symbols}

    def _open(self, name: str, pointers: int = 0) -> Work:
        self.names.append(name)
        return routine(self.module, name, *[POINTER] * pointers)[1]

    def _emitter(self, work: Work, table: str = "table") -> Emitter:
        values, recalled = work.values, work.recalled
        known = {name: row(values, k) for k, name in enumerate(self.system.symbols)}
        known |= {name: row(recalled, k) for k, name in enumerate(self.system.memory_symbols)}
        known = {name: _readable(self.system, name, value) for name, value in known.items()}
        known |= {TIME: row(work.clock, 0), MIDDLE: work.middle}
        constant = Emitter(work.code, self.constants, getattr(work, table), {})
        for delay in self.system.delays:
            is_instant = constant(delay.lag) <= work.instant
            known[delay.symbol] = work.code.select(
                is_instant, known[delay.state], known[delay.symbol]
            )
        return Emitter(work.code, self.constants, getattr(work, table), known)

    def write_on_sides(self, name: str, expressions: Sequence[sp.Expr], table: str) -> None:
        work = self._open(name, 2)
        code, emit = work.code, self._emitter(work, table)
        sides, out = code.arguments[1:]
        for k, surface in enumerate(self.surfaces):
            if surface.in_drift:
                emit.bind(
                    surface.side, code.select(work.live > 0, emit(surface.gap), sides.double(k))
                )
        _finish(out, map(emit, expressions))

    def write_gaps(self) -> None:
        """A gap with a lead looks that far ahead: see chatter.py."""
        system = self.system
        leads = [sp.Dummy(real=True) for _ in self.surfaces]
        effects = [delayed_effect(system, surface) or 0 for surface in self.surfaces]
        gaps = [
            x.gap + lead * rate for x, lead, rate in zip(self.surfaces, leads, effects, strict=True)
        ]

        def emitter(work: Work) -> Emitter:
            emit = self._emitter(work)
            for k, lead in enumerate(leads):
                emit.bind(lead, work.lead.double(k))
            return emit

        work = self._open("gaps")
        code, emit = work.code, emitter(work)
        turns = code.double(0.0)
        for phase in phases(system):
            lanes = code.spread(emit(phase), STAGES)
            turns = code.maximum(across(code.maximum, lanes) - across(code.minimum, lanes), turns)
        work.turns.store(turns)
        for k, gap in enumerate(switched(system).kinks, 2 * len(gaps)):
            set_row(work.gap_values, k, emit(gap))
        _finish(work.gap_values, map(emit, gaps))
        work = self._open("gap_sizes")
        _finish(
            work.gap_slopes, map(emitter(work), term_sizes(gaps, {*self.moving, *system.symbols}))
        )
        work = self._open("gap_rates", 1)
        rates, emit = {name: sp.Dummy(real=True) for name in system.symbols}, emitter(work)
        for k, rate in enumerate(rates.values()):
            emit.bind(rate, row(work.code.arguments[1], k))
        for k, delay in enumerate(self.watched, len(system.memory_symbols)):
            rates[delay.symbol], is_instant = sp.Dummy(real=True), emit(delay.lag) <= work.instant
            rate = work.code.select(is_instant, emit(rates[delay.state]), row(work.recalled, k))
            emit.bind(rates[delay.symbol], rate)
        _finish(work.gap_slopes, (emit(rate_of_change(gap, rates)) for gap in gaps))

    def write_recall(self, name: str, wanted: set[sp.Symbol]) -> None:
        system, work = self.system, self._open(name)
        past = _Polynomials(work, system, self.constants, self.cursors)
        with work.code.loop(0, STAGES) as lane:
            states = {
                x: work.values.double(lane + k * STAGES) for k, x in enumerate(system.symbols)
            }
            recalled = past.recalled(wanted, {TIME: work.clock.double(lane), **states})
            for symbol, value in recalled.items():
                work.recalled.store(value, lane + system.memory_symbols.index(symbol) * STAGES)
            for k, delay in enumerate(self.watched, len(system.memory_symbols)):
                work.recalled.store(past.slope(delay, work.clock.double(lane)), lane + k * STAGES)
        work.code.finish()


def _readable(system: System, name: sp.Symbol, value: Value) -> Value:
    """I^1.2 must keep a value after the infection has died out."""
    if name not in _under_roots(system):
        return value
    return value.code.select((value < 0.0) & (value > -_FADED), 0.0, value)


@memoised
def _under_roots(system: System) -> set[sp.Symbol]:
    """The symbols in the base of a power that may be fractional."""
    signals = (term.signal for term in system.convolutions)
    powers = outermost(sp.Tuple(*(state.drift for state in system.states), *signals), sp.Pow)
    inner = {power for outer in powers for power in outer.atoms(sp.Pow)}
    names = set().union(*(symbols_in(x.base) for x in inner if not x.exp.is_Integer))
    return names | {delay.state for delay in system.delays if delay.symbol in names}


def _finish(out: Pointer, values: Iterable[Value]) -> None:
    for k, value in enumerate(values):
        set_row(out, k, value)
    out.code.finish()


class _Polynomials(Past):
    """The past as the polynomials of the steps, the present one included."""

    def __init__(
        self, work: Work, system: System, constants: Constants, cursors: Iterator[int]
    ) -> None:
        shared = work.table, work.initial, work.terms, work.word("effort")
        super().__init__(work.code, system, constants, *shared)
        self._work, self._cursors = work, cursors

    def stored(self, indices: Sequence[int], time: Value) -> list[Value]:
        entry = self._entry(time)
        share, names = share_of(entry, time), self.system.symbols
        return [_readable(self.system, names[k], state_in(entry, k, share)) for k in indices]

    def slope(self, delay: Delay, now: Value) -> Value:
        """The rate of change of a delayed state."""
        index, time = self.system.symbols.index(delay.state), now - self.emitter({})(delay.lag)
        history = derivative(self.system.states[index].history or sp.S.Zero, TIME)
        entry = self._entry(time)
        later = slope_in(entry, index, share_of(entry, time))
        return self.code.select(time < 0.0, self.emitter({TIME: time})(history), later)

    def _entry(self, time: Value) -> Pointer:
        """Walks from where this look-up ended last, which is seldom more than a step away."""
        code, work, cursor = self.code, self._work, next(self._cursors)
        place = Variable(code.minimum(work.cursors.integer(cursor), work.entry))
        with code.repeat() as leave_if:
            leave_if(place.get() >= work.entry)
            leave_if(~(work.entry_at(place.get() + 1).double(0) <= time))
            place.set(place.get() + 1)
        with code.repeat() as leave_if:
            leave_if((place.get() <= 0) | ~(work.entry_at(place.get()).double(0) > time))
            place.set(place.get() - 1)
        work.cursors.store(place.get(), cursor)
        return work.entry_at(place.get())
