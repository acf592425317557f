"""The new infections to first order in the infected, with their delays and integrals in place."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from epistab._algebra.brackets import multiplied_out
from epistab._analysis.infection_free.block import Block
from epistab._analysis.infection_free.rare import Powers, power_reader, powers_of
from epistab._analysis.reproduction.split import new_infections
from epistab._errors import Undecided
from epistab._model.rewriting import with_drifts
from epistab._model.system import System, memoised
from epistab._reasons import joined
from epistab._reasons.cycles import CycleReason
from epistab._reasons.reproduction import ReproductionReason
from epistab._structure.infection import infected_indices
from epistab._structure.jacobian import FirstOrder, NotLinear


def linear_gains(system: System, block: Block) -> System:
    """A system in which the block's infected have the drifts F x. Raises Undecided."""
    return _linear(system, block.system.symbols[: block.size], powers_of(system, block.regime))


@memoised
def _linear(system: System, own: tuple[sp.Symbol, ...], powers: Powers) -> System:
    infected = [system.symbols[index] for index in infected_indices(system)]
    expand, drifts = FirstOrder(system, infected, power_reader(powers)), []
    for index, name in enumerate(system.symbols):
        try:
            found = expand(_gains(system, index) if name in own else sp.S.Zero)
            if found.singularity:
                raise NotLinear(*found.singularity)
        except NotLinear as cause:
            note = ReproductionReason.R0_NOT_DIFFERENTIABLE(name=name.name)
            raise Undecided(joined(note, cause.note)) from None
        drifts.append(found.linear)
    return replace(with_drifts(system, drifts), convolutions=tuple(expand.convolutions))


def _gains(system: System, index: int) -> sp.Expr:
    """The split is made at rest, so each term with a lag is known by what it is at rest."""
    state = system.states[index]
    parts = [x.rate * x.shape for x in new_infections(system) if x.state == index]
    if not (parts and state.drift.has(*system.memory_symbols)):
        return sp.Add(*parts)
    if state.new_infections is not None:
        return state.new_infections
    resting = [term for part in parts for term in multiplied_out(part)]
    forms, chosen, found = set(map(_form, resting)), [], []
    for term in multiplied_out(state.drift):
        pieces = multiplied_out(system.at_rest(term))
        if forms.issuperset(map(_form, pieces)):
            chosen.append(term)
            found += pieces
    if sp.Add(*found) != sp.Add(*resting):
        raise Undecided(CycleReason.DELAYED_GAINS_UNCLEAR(name=state.symbol.name))
    return sp.Add(*chosen)


def _form(term: sp.Expr) -> sp.Expr:
    """Without its number but with its sign, since terms with different lags merge at rest."""
    number, rest = term.as_coeff_Mul()
    return sp.sign(number) * rest
