"""Works out each formula of a model by itself, so that a fault in one hides none in another."""

from __future__ import annotations

import functools
from collections.abc import Callable

from epistab._errors import Faults, InputError
from epistab._language.meaning.checks import undefined_names
from epistab._language.meaning.equations import check_equation, history, initial
from epistab._language.meaning.expressions import Evaluator, ModelTooLarge
from epistab._language.meaning.names import definition_order, free_names
from epistab._language.meaning.processes import build_intervention
from epistab._language.syntax.nodes import formulas
from epistab._language.syntax.outline import Definition


class Formulas:
    def __init__(self, evaluator: Evaluator, faults: Faults) -> None:
        self._evaluator, self._outline, self._faults = evaluator, evaluator.outline, faults
        self._failed: set[str] = set()  # the definitions without a value
        self._checked: set[int] = set()  # the formulas that have had their error

    def define(self) -> None:
        """The definitions, and then the right sides of the equations and flows."""
        outline, evaluator = self._outline, self._evaluator
        order = definition_order(outline, self._faults)
        self._failed = outline.definitions.keys() - set(order)
        for name in order:
            if not self._tried(
                outline.definitions[name], functools.partial(evaluator.define, name)
            ):
                self._failed.add(name)
        for item in outline.changes():
            self._tried(item, functools.partial(evaluator.check_size, item))

    def check_rest(self) -> None:
        """For a model that cannot be built: the faults that building would have met."""
        outline, evaluator = self._outline, self._evaluator
        for name, item in outline.equations.items():
            self._tried(item, functools.partial(check_equation, evaluator, item))
            if name in outline.starts:
                self._tried(outline.starts[name], functools.partial(initial, evaluator, name))
            if name in outline.histories:
                self._tried(outline.histories[name], functools.partial(history, evaluator, name))
        for line in outline.interventions:
            nodes = [*formulas(line), *(change.left for change in line.changes)]
            items = [Definition("", node, node.place) for node in nodes]
            if not any(map(self._is_spoilt, items)):
                with self._faults.caught():
                    build_intervention(evaluator, line)

    def _tried(self, item: Definition, work: Callable[[], object]) -> bool:
        if self._faults and (id(item) in self._checked or self._is_spoilt(item)):
            return False
        try:
            work()
        except InputError as error:
            self._faults.add(error)
            self._checked.add(id(item))
            if isinstance(error, ModelTooLarge):
                self._faults.raise_any()
            return False
        return True

    def _is_spoilt(self, item: Definition) -> bool:
        """Whether it holds a name that has no meaning, or whose definition is at fault."""
        outline = self._outline
        pending, seen = [item], set[str]()
        while pending:
            if undefined_names(user := pending.pop(), outline):
                return True
            for node in free_names(user):
                name = node.text
                if name in self._failed:
                    return True
                is_start = node.kind == "call" and node.parts[0].kind == "number"
                if is_start and name in outline.unread:
                    return True
                if is_start and name in outline.starts and name not in seen:
                    seen.add(name)
                    pending.append(outline.starts[name])
        return False
