"""From a libsbml model to a Network."""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Mapping
from typing import Any

from epistab._errors import InputError, Place
from epistab._language.sbml.document import Document
from epistab._language.sbml.mathml import MathReader, located
from epistab._language.sbml.network import Network, Reaction, SbmlEvent, SbmlQuantity
from epistab._language.sbml.trees import ONE, ZERO, Math, apply, named, number

_CORRECT = "Correct the SBML file."


def read_network(text: str, source: str) -> Network:
    return _SbmlReader(Document(text, source)).read()


class _SbmlReader:
    def __init__(self, document: Document) -> None:
        self._document, self._model = document, document.model
        model = self._model
        self._network = Network(model.getName() or model.getId(), self._place(model))
        self._quantities = self._network.quantities
        self._maths = MathReader(model)
        self._meanings: dict[str, Math] = {}
        self._sizes: dict[str, Math] = {}  # of the species that formulas take as concentrations
        assignments = [x for e in model.getListOfEvents() for x in e.getListOfEventAssignments()]
        self._moving = {x.getVariable() for x in (*model.getListOfRules(), *assignments)}
        self._assigned = self._moving | {x.getSymbol() for x in model.getListOfInitialAssignments()}
        self._locals = Counter(x.getId() for r in model.getListOfReactions() for x in _locals(r))

    def read(self) -> Network:
        model = self._model
        for item in model.getListOfCompartments():
            self._compartment(item)
        for item in model.getListOfSpecies():
            self._species(item)
        for item in model.getListOfParameters():
            self._declare(item, number(item.getValue()) if item.isSetValue() else None)
        for item in model.getListOfReactions():
            self._declare_reaction(item)
        for item in model.getListOfInitialAssignments():
            if item.isSetMath():
                name = item.getSymbol()
                self._target(name, item).start = self._amount(name, item)
        for item in model.getListOfRules():
            self._rule(item)
        self._network.reactions = list(map(self._reaction, model.getListOfReactions()))
        for index, item in enumerate(model.getListOfEvents(), start=1):
            if item.isSetTrigger() and item.getTrigger().isSetMath():
                self._event(item, item.getId() or f"event_{index}")
        if model.getNumConstraints():
            self._network.remarks.append("the model's constraints are not checked")
        return self._network

    def _place(self, item: Any) -> Place:
        return self._document.place(item.getLine())

    def _refusal(self, item: Any, problem: str, remedy: str = _CORRECT) -> InputError:
        return InputError(problem, remedy, self._place(item))

    def _math(self, item: Any, meanings: Mapping[str, Math] | None = None) -> Math:
        with located(self._place(item)):
            tree = self._maths.read(item.getMath(), meanings or self._meanings)
        if any(x.kind == "piecewise" and len(x.parts) % 2 == 0 for x in tree.walk()):
            remark = f"line {item.getLine()}: a piecewise has no otherwise, so 0 is taken there"
            self._network.remarks.append(remark)
        return tree

    def _amount(self, name: str, item: Any) -> Math:
        return apply("times", self._sizes.get(name, ONE), self._math(item))

    def _declare(self, item: Any, start: Math | None) -> SbmlQuantity:
        name = item.getId()
        if name in self._meanings:
            raise self._refusal(item, f"the id {name!r} is given twice")
        self._meanings[name] = named(name)
        note = "" if item.getName().replace(" ", "_") == name else item.getName()
        self._quantities[name] = SbmlQuantity(self._place(item), start=start, note=note)
        return self._quantities[name]

    def _target(self, name: str, item: Any) -> SbmlQuantity:
        if name not in self._quantities:
            raise self._refusal(item, f"{name!r} is not defined")
        return self._quantities[name]

    def _compartment(self, item: Any) -> None:
        name, size = item.getId(), item.getSize() if item.isSetSize() else 1
        self._declare(item, number(size))
        if size == 1 and name not in self._assigned:  # it would only clutter every formula
            del self._quantities[name]
            self._meanings[name] = ONE

    def _species(self, item: Any) -> None:
        name, home = item.getId(), self._model.getCompartment(item.getCompartment())
        if home is None:
            raise self._refusal(item, f"the compartment {item.getCompartment()!r} is not defined")
        size = self._meanings[home.getId()]
        start = number(item.getInitialAmount()) if item.isSetInitialAmount() else None
        if item.isSetInitialConcentration():
            start = apply("times", size, number(item.getInitialConcentration()))
        quantity = self._declare(item, start)
        quantity.species = quantity.reported = True
        if not item.getHasOnlySubstanceUnits() and home.getSpatialDimensionsAsDouble() != 0:
            self._sizes[name] = size
            self._meanings[name] = apply("divide", named(name), size)
            if not home.isSetSize() and home.getId() not in self._assigned:
                remark = f"the compartment {home.getId()} has no size, so 1 is taken"
                self._network.remarks.append(remark)

    def _declare_reaction(self, item: Any) -> None:
        if item.isSetFast() and item.getFast():
            remedy = 'Give it a large rate constant, and remove fast="true".'
            raise self._refusal(item, f"{item.getId()} is a fast reaction: not supported", remedy)
        self._declare(item, None)
        for member in (*item.getListOfReactants(), *item.getListOfProducts()):
            if member.isSetId() and member.getLevel() > 2:
                count = number(member.getStoichiometry()) if member.isSetStoichiometry() else None
                self._declare(member, count)
                if count and member.getId() not in self._assigned:
                    del self._quantities[member.getId()]
                    self._meanings[member.getId()] = count

    def _rule(self, item: Any) -> None:
        if item.isAlgebraic():
            remedy = "Solve it for one variable, and make that an assignment rule."
            raise self._refusal(item, "algebraic rules are not supported", remedy)
        if not item.isSetMath():
            return
        name = item.getVariable()
        target, size = self._target(name, item), self._sizes.get(name, ONE)
        if target.rule or target.rate:
            raise self._refusal(item, f"{name} has two rules")
        target.reported, target.place = True, self._place(item)
        if item.isAssignment():
            target.rule = self._amount(name, item)
        elif size.name in self._moving:
            start = target.start and apply("divide", target.start, size)
            inner = SbmlQuantity(target.place, True, start, rate=self._math(item))
            inside = self._network.add(f"{name}_concentration", inner)
            target.rule = apply("times", size, named(inside))
        else:
            target.rate = self._amount(name, item)

    def _reaction(self, item: Any) -> Reaction:
        name, law = item.getId(), item.getKineticLaw()
        if law is None or not law.isSetMath():
            raise self._refusal(item, f"the reaction {name} has no kinetic law", "Give it one.")
        own = {}
        for local in _locals(item):
            wish = local.getId()
            if self._locals[wish] > 1 or wish in self._meanings:
                wish = f"{name}_{wish}"
            value = number(local.getValue()) if local.isSetValue() else None
            quantity = SbmlQuantity(self._place(local), start=value)
            own[local.getId()] = named(self._network.add(wish, quantity))
        rate = self._quantities[name].rule = self._math(law, ChainMap(own, self._meanings))
        sides = self._side(item.getListOfReactants()), self._side(item.getListOfProducts())
        return Reaction(name, *sides, rate, item.getReversible(), self._place(item))

    def _side(self, members: Any) -> tuple[tuple[str, Math], ...]:
        side = []
        for member in members:
            name = member.getSpecies()
            species = self._model.getSpecies(name)
            if species is None:
                raise self._refusal(member, f"the species {name!r} is not defined")
            if species.getBoundaryCondition():
                continue
            if species.getConstant() or self._quantities[name].rule or self._quantities[name].rate:
                problem = f"a reaction changes {name}, which is constant or has a rule"
                raise self._refusal(member, problem, 'Give it boundaryCondition="true".')
            factor = species.getConversionFactor() or self._model.getConversionFactor()
            if factor:
                self._target(factor, species)
            side.append(
                (name, apply("times", named(factor) if factor else ONE, self._count(member)))
            )
        return tuple(side)

    def _count(self, member: Any) -> Math:
        if member.isSetStoichiometryMath() and member.getStoichiometryMath().isSetMath():
            return self._math(member.getStoichiometryMath())
        if member.getLevel() == 2:
            return number(member.getStoichiometry() / member.getDenominator())
        if member.isSetId():
            return self._meanings[member.getId()]
        if not member.isSetStoichiometry():
            raise self._refusal(member, f"{member.getSpecies()} has no stoichiometry here")
        return number(member.getStoichiometry())

    def _event(self, item: Any, name: str) -> None:
        changes = {}
        for change in item.getListOfEventAssignments():
            target = change.getVariable()
            if self._target(target, change).rule:
                problem = f"an event on {target}, whose amount follows a rule, is not supported"
                raise self._refusal(change, problem, "Put the change into the rule, by piecewise.")
            if change.isSetMath():
                changes[target] = self._math(change)
        for target, size in self._sizes.items():
            rule = self._model.getRule(target)
            if size.name in changes and (target in changes or (rule and rule.isRate())):
                problem = f"an event that resizes {size.name} while the concentration of {target}"
                remedy = f'Give {target} as an amount, with hasOnlySubstanceUnits="true".'
                raise self._refusal(item, f"{problem} is set is not supported", remedy)
        trigger, old = item.getTrigger(), item.getLevel() == 2
        delay, priority = (
            self._math(part) if part is not None and part.isSetMath() else ZERO
            for part in (item.getDelay(), item.getPriority())
        )
        flags = old or trigger.getInitialValue(), old or trigger.getPersistent()
        early, place = item.getUseValuesFromTriggerTime(), self._place(item)
        if changes:
            sizes = {target: self._sizes.get(target, ONE) for target in changes}
            event = SbmlEvent(
                name, self._math(trigger), changes, sizes, delay, priority, *flags, early, place
            )
            self._network.events.append(event)


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [law.getParameter(k) for k in range(law.getNumParameters())] if law else []
