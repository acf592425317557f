"""A model as its equations and a table of its parameters."""

from __future__ import annotations

from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._output.blocks import Equations, Formulas, Table, Text
from epistab._output.scenario import scenario_heading
from epistab._output.text import number, sections


def model_text(scenario: Scenario) -> str:
    """For `markup`. A terminal has the model's own text."""
    system, values = scenario.system, scenario.named_values
    derived = [
        (item.symbol.name, to_text(item.definition, system))
        for item in system.parameters
        if item.symbol.name in values and item.symbol.name not in scenario.changes
        if item.definition.free_symbols and not item.symbol.name.endswith("(0)")
    ]
    table = Table(list(values), [("value", [number(value) for value in values.values()])], system)
    return sections(
        scenario_heading(scenario),
        Text("", [Equations(system, scenario.changes)]),
        Text("", [Formulas(system, derived)]) if derived else "",
        Text("", [table]) if values else "",
    )
