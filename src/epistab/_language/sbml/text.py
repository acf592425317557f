"""Writes an SBML model as model text."""

from __future__ import annotations

import re

from epistab._errors import InputError, warn
from epistab._language.meaning.names import BUILT_IN, CLAIM_WORDS
from epistab._language.rewritten import FROM_SBML, one_line
from epistab._language.sbml.events import interventions
from epistab._language.sbml.flows import formulas, moved, settle_reactions
from epistab._language.sbml.formulas import Writer, decimal
from epistab._language.sbml.mathml import located
from epistab._language.sbml.network import Change, Reaction, SbmlQuantity
from epistab._language.sbml.reading import read_network
from epistab._language.sbml.roles import Roles
from epistab._language.sbml.trees import ONE, TIME, ZERO, Math, named
from epistab._language.syntax.outline import NOISE

_RESERVED = {"t", "dt", "and", "or", "not", "implies", "iff"}
_ROUNDING = {"floor", "ceiling", "rem", "quotient"}
_HEADINGS = (
    "Parameters",
    "Assignment rules",
    "Reactions",
    "Rates of change",
    "Starting values",
    "Events",
)


def sbml_as_text(xml: str, source: str) -> str:
    network = read_network(xml, source)
    with located(network.place):
        settle_reactions(network)
        roles = Roles(network)
        for name, item in network.quantities.items():
            with located(item.place):
                roles.reach(named(name), starting=True)  # finds circles
        roles.remember_the_delayed()
        changes = interventions(roles)
        if not roles.states:
            clock = SbmlQuantity(
                network.place, start=ZERO, rate=ONE, note="a model needs one state"
            )
            roles.states.add(network.add("clock", clock))
        text = _Text(roles, changes).written()
    for remark in dict.fromkeys(network.remarks):
        warn(f"{source}: {remark}")
    return text


class _Text:
    def __init__(self, roles: Roles, changes: list[Change]) -> None:
        self._roles, self._network, self._changes = roles, roles.network, changes
        self._quantities = roles.network.quantities
        for item in list(self._quantities.values()):
            if item.start and not item.rule:
                with located(item.place):
                    roles.starting(item.start)  # may add parameters, which need their spellings
        self._spellings = _spellings(roles)
        self._writer = Writer(self._spellings)
        self._write = self._writer.formula
        self._sections: dict[str, list[str]] = {heading: [] for heading in _HEADINGS}
        self._used = {name for tree in formulas(roles.network) for name in tree.names()}
        self._used |= roles.switched
        self._in_flows = {name for flow in roles.network.reactions for name in moved(flow)}

    def written(self) -> str:
        for name, item in self._quantities.items():
            with located(item.place):
                self._quantity(name, item)
        for flow in self._network.reactions:
            with located(flow.place):
                self._flow(flow)
        for change in self._changes:
            with located(change.place):
                self._change(change)
        title = one_line(self._network.title).replace("#", "")
        head = [f"title: {title}"] if title.strip() else []
        blocks = [[*head, FROM_SBML]]
        blocks += [[f"# {name}", *lines] for name, lines in self._sections.items() if lines]
        blocks.append(self._declarations())
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def _add(self, section: str, statement: str, note: str = "") -> None:
        note = one_line(note)
        self._sections[section].append(f"{statement}  # {note}" if note else statement)

    def _running(self, tree: Math) -> str:
        return self._write(self._roles.running(tree))

    def _quantity(self, name: str, item: SbmlQuantity) -> None:
        roles, own = self._roles, self._spellings[name]
        note = item.note if own == name else f"{name} in the SBML file"
        if item.rule:
            self._add("Assignment rules", f"{own} = {self._running(item.rule)}", note)
        elif item.start is None:
            if item.reported or name in self._used:
                remedy = "Give it one in the SBML file, or an initial assignment."
                raise InputError(f"{name} has no value at the start", remedy, item.place)
        elif name not in roles.states:
            self._add("Parameters", f"{own} = {self._write(roles.starting(item.start))}", note)
        else:
            if item.rate or name not in self._in_flows:
                self._add("Rates of change", f"{own}' = {self._running(item.rate or ZERO)}")
            start = self._write(roles.starting(item.start))
            self._add("Starting values", f"{own}(0) = {start}", note)
            if roles.has_history(name):
                past = self._write(roles.starting(item.start, TIME))
                self._add("Starting values", f"history {own} = {past}")

    def _flow(self, flow: Reaction) -> None:
        source, target = (
            " + ".join(
                ("" if count.value == 1 else f"{decimal(count.value)} ") + self._spellings[name]
                for name, count in side
            )
            for side in (flow.reactants, flow.products)
        )
        arrow = f"{source} -> {target}".strip()
        self._add("Reactions", f"{arrow}: {self._running(flow.rate)}", flow.name)

    def _change(self, change: Change) -> None:
        values = (f"{self._spellings[x]} = {self._running(y)}" for x, y in change.values.items())
        if change.is_trigger:
            head = f"when {self._writer.condition(self._roles.running(change.time))}"
        else:
            head = f"at t = {self._running(change.time)}"
        self._add("Events", f"{head}: {', '.join(values)}", change.note)

    def _declarations(self) -> list[str]:
        states, items = self._roles.states, self._quantities.items()
        lists = {
            "real": [name for name, item in items if name in states and self._is_real(item)],
            "output": [name for name, item in items if item.reported and name not in states],
        }
        return [
            f"{keyword}: {', '.join(self._spellings[name] for name in names)}"
            for keyword, names in lists.items()
            if names
        ]

    def _is_real(self, item: SbmlQuantity) -> bool:
        """Many files write compartments as parameters with rate rules, so those stay such."""
        return not (item.species or item.rate) or (self._roles.known(item.start or ZERO) or 0) < 0


def _spellings(roles: Roles) -> dict[str, str]:
    """Ids stay as they are, but for those that the language would take for something else."""
    quantities, spellings = roles.network.quantities, dict[str, str]()
    kinds = {node.kind for tree in formulas(roles.network) for node in tree.walk()}
    reserved = _RESERVED | ({"floor", "mod"} if kinds & _ROUNDING else set())
    for name in quantities:
        own = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])|^$", "_", name)
        is_function = own in BUILT_IN or own in CLAIM_WORDS
        if own in reserved or (is_function and roles.varies(named(name))):
            own += "_"
        if name in roles.states and NOISE.fullmatch(own):
            own = f"_{own}"
        while own != name and (own in quantities or own in spellings.values()):
            own += "_"
        spellings[name] = own
    return spellings
