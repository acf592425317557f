"""How a result names the model that it came from."""

from __future__ import annotations

from epistab._model.scenario import Scenario
from epistab._output.documents import Document
from epistab._output.text import assignments, headline, lines, paragraph, printable


def scenario_entries(scenario: Scenario) -> Document:
    system = scenario.system
    return {
        "title": system.title,
        "states": system.names,
        "parameters": scenario.named_values,
        "variants": system.variants,
        "changes": scenario.changes,
    }


def scenario_title(scenario: Scenario) -> str:
    return printable(scenario.system.title or scenario.system.source)


def scenario_heading(scenario: Scenario) -> str:
    changes = f"with {assignments(scenario.changes)}" if scenario.changes else ""
    names = scenario.system.variants
    variants = f"variant{'s' * (len(names) > 1)} {printable(', '.join(names))}" if names else ""
    return lines(headline(scenario_title(scenario)), paragraph(variants), paragraph(changes))
