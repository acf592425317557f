"""A model as its equations and a table of its parameters."""

from __future__ import annotations

from collections.abc import Iterator

from epistab._model.printing import to_text
from epistab._model.scenario import Scenario
from epistab._model.timeline import epochs, triggered_parameters
from epistab._output.blocks import Formulas, ModelEquations, Table, Text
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
        if "[" not in item.symbol.name  # those of groups stand among the equations
    ]
    return sections(
        scenario_heading(scenario),
        Text("", [ModelEquations(system, scenario.changes)]),
        Text("", [Formulas(system, derived)]) if derived else "",
        Text("", list(_tables(scenario))),
    )


def _tables(scenario: Scenario) -> Iterator[Table]:
    """The parameters, those that change at set times, and each matrix."""
    system, values = scenario.system, scenario.named_values
    single = [name for name in values if "," not in name]
    if single:
        yield Table(single, [("value", [number(values[name]) for name in single])], system)
    later = [(time, after.named_values) for time, after in epochs(scenario)[1:]]
    known = values.keys() - {name.name for name in triggered_parameters(system)}
    names = [name for name in values if name in known]
    if changed := [name for name in names if any(x[name] != values[name] for _, x in later)]:
        columns = [("at first", values), *((f"from t = {number(time)}", x) for time, x in later)]
        yield Table(
            changed, [(head, [number(x[k]) for k in changed]) for head, x in columns], system
        )
    matrices: dict[str, dict[str, dict[str, str]]] = {}
    for name in (name for name in values if "," in name):
        first, last = name.rsplit(",", 1)
        rows = matrices.setdefault(name.partition("[")[0], {})
        rows.setdefault(f"{first},j]", {})[f"j = {last.replace(']', '')}"] = number(values[name])
    for rows in matrices.values():
        heads = dict.fromkeys(head for cells in rows.values() for head in cells)
        yield Table(
            list(rows), [(x, [row.get(x, "-") for row in rows.values()]) for x in heads], system
        )
