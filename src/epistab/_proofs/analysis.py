"""Asks every topic of a model, and keeps the strongest answers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace

from epistab._errors import Undecided
from epistab._language.restating import placeholders
from epistab._model.scenario import Scenario
from epistab._proofs.formulas import Formulas, find_formulas, formulas_without_proofs
from epistab._proofs.free_state import free_state
from epistab._proofs.problem import Problem, Topic
from epistab._proofs.setting import Setting
from epistab._proofs.theorem import (
    ABOVE_ONE,
    AT_MOST_ONE,
    BELOW_ONE,
    Hypothesis,
    Open,
    Outcome,
    Theorem,
)
from epistab._proofs.topics import TOPICS
from epistab._reasons import NO_NOTE, Note, joined
from epistab._threads import symbolic


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    problem: Problem
    applies_here: bool | None


@dataclass(frozen=True)
class Proved:
    """With no setting, the note says why the equations allow no proof."""

    scenario: Scenario
    unvalued: tuple[str, ...]
    setting: Setting | None
    formulas: Formulas
    results: list[Result]
    note: Note = NO_NOTE


def prove_all(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> Proved:
    unvalued = tuple(x for x in placeholders(scenario.system.text) if x not in scenario.changes)
    try:
        setting = Setting(scenario, unvalued)
    except Undecided as undecided:
        with symbolic:
            formulas = formulas_without_proofs(scenario, unvalued)
        return Proved(scenario, unvalued, None, formulas, [], undecided.note)
    report, steps = progress or (lambda done, total: None), 2 * len(TOPICS) + 1
    with symbolic:
        formulas = find_formulas(setting)
    found: dict[Topic, list[Result]] = {topic: [] for topic in TOPICS}
    problems, never = (setting.problem, setting.at_values()), _never_met(setting.problem)
    for turn, problem in enumerate(problems):
        for done, topic in enumerate(TOPICS, 1 + turn * len(TOPICS)):
            report(done, steps)
            earlier = [result for results in found.values() for result in results]
            if (
                problem
                and topic.asked(problem)
                and _is_wanted(setting, topic, earlier, found[topic], bool(turn))
            ):
                possible = (x for x in topic.outcomes(problem) if never.isdisjoint(x.hypotheses))
                outcomes = [x for x in possible if not turn or isinstance(x, Theorem)]
                results = [Result(x, problem, setting.applies(x.hypotheses)) for x in outcomes]
                found[topic] += [x for x in results if not turn or x.applies_here]
    report(steps, steps)
    results = _strongest([result for results in found.values() for result in results], setting)
    return Proved(scenario, unvalued, setting, formulas, results)


def _never_met(problem: Problem) -> set[Hypothesis]:
    """The hypotheses about R0 that no values meet, as R0 > 1 with a strong Allee effect."""
    try:
        free = free_state(core := problem.core())
    except Undecided:
        return set()
    if free.gap is None:
        return set()
    space = core.space(free.hypotheses)
    met = {
        ABOVE_ONE: not space.nonnegative(-free.gap),
        BELOW_ONE: not space.nonnegative(free.gap),
        AT_MOST_ONE: not space.positive(free.gap),
    }
    return {x for x in met if not met[x]}


def _is_wanted(
    setting: Setting, topic: Topic, earlier: list[Result], own: list[Result], at_values: bool
) -> bool:
    """At the file's values, only what is open in general and that no theorem settles there."""
    if not at_values:
        return not _is_settled(topic.property, topic.hypotheses, earlier, setting)
    here = {x for result in earlier if result.applies_here for x in _properties(result)}
    return any(
        isinstance(x.outcome, Open)
        and x.applies_here
        and here.isdisjoint([x.outcome.property, f"not {x.outcome.property}"])
        for x in own
    )


def _properties(result: Result) -> tuple[str, ...]:
    return result.outcome.statement.properties if isinstance(result.outcome, Theorem) else ()


def _implies(strong: Iterable[Hypothesis], weak: Iterable[Hypothesis]) -> bool:
    known = {x.text for x in strong}
    known |= {AT_MOST_ONE.text} if BELOW_ONE.text in known else set()
    return all(x.text in known for x in weak)


def _is_settled(
    name: str, hypotheses: Iterable[Hypothesis], results: Iterable[Result], setting: Setting
) -> bool:
    granted = [*hypotheses, *setting.granted]
    return any(
        name in _properties(x) and not x.problem.values and _implies(granted, x.outcome.hypotheses)
        for x in results
    )


def _strongest(results: list[Result], setting: Setting) -> list[Result]:
    """Without what others settle. A question that several topics left open stands once."""
    kept = list(results)
    for result in reversed(results):
        outcome, others = result.outcome, [x for x in kept if x is not result]
        names = [outcome.property] if isinstance(outcome, Open) else _properties(result)
        if all(_is_settled(name, outcome.hypotheses, others, setting) for name in names):
            kept = others
    merged: dict[Hashable, Result] = {}
    for result in kept:
        outcome = result.outcome
        key = (outcome.property, outcome.hypotheses) if isinstance(outcome, Open) else outcome
        first = merged.setdefault(key, result)
        if isinstance(outcome, Open) and isinstance(first.outcome, Open):
            both = replace(outcome, note=joined(first.outcome.note, outcome.note))
            merged[key] = replace(first, outcome=both)
    return list(merged.values())
