"""Small SBML files for tests, and libroadrunner as the second opinion on them."""

import re
from pathlib import Path

import numpy as np
import pytest

import epistab

OUTSIDE = Path(__file__).parents[2] / "shared" / "outside"


def public_files(pattern):
    reason = f"the public test files ../shared/outside/{pattern} are absent"
    found = [pytest.param(path, id=path.stem) for path in sorted(OUTSIDE.glob(pattern))]
    return found or [pytest.param(None, marks=pytest.mark.skip(reason=reason))]


def mathml(formula):
    """`$name` is an id that libsbml's parser would take for a word of its own."""
    libsbml = pytest.importorskip("libsbml")
    tree = libsbml.parseL3Formula(formula.replace("$", "ID_"))
    text = libsbml.writeMathMLToString(tree).partition("?>")[2]
    return re.sub(r"\s*\n\s*", "", text).replace("ID_", "")


def species(name, start, unit="Amount", amounts=True, boundary=False, more=""):
    return "Species", (
        f'<species id="{name}" compartment="C" initial{unit}="{start}" constant="false" {more} '
        f'hasOnlySubstanceUnits="{amounts:d}" boundaryCondition="{boundary:d}"/>'
    )


def parameter(name, value=None):
    given = "" if value is None else f'value="{value}"'
    return "Parameters", f'<parameter id="{name}" {given} constant="false"/>'


def function(name, formula):
    tag = "functionDefinition"
    return "FunctionDefinitions", f'<{tag} id="{name}">{mathml(formula)}</{tag}>'


def initial(name, formula):
    tag = "initialAssignment"
    return "InitialAssignments", f'<{tag} symbol="{name}">{mathml(formula)}</{tag}>'


def rule(name, formula, kind="assignment"):
    target = f'variable="{name}"' if name else ""
    return "Rules", f"<{kind}Rule {target}>{mathml(formula)}</{kind}Rule>"


def _listed(kind, items):
    return f"<listOf{kind}>{''.join(items)}</listOf{kind}>" if items else ""


def reaction(name, reactants, products, law, local=None, fast=False, reversible=False):
    """A side maps each species to its count, or to the id of a count."""

    def members(side):
        for member, count in side.items():
            given = f'id="{count}"' if isinstance(count, str) else f'stoichiometry="{count}"'
            yield f'<speciesReference species="{member}" {given} constant="false"/>'

    own = [f'<localParameter id="{key}" value="{x}"/>' for key, x in (local or {}).items()]
    return "Reactions", (
        f'<reaction id="{name}" reversible="{reversible:d}" fast="{fast:d}">'
        + _listed("Reactants", list(members(reactants)))
        + _listed("Products", list(members(products)))
        + f"<kineticLaw>{mathml(law)}{_listed('LocalParameters', own)}</kineticLaw></reaction>"
    )


def event(trigger, changes, delay=None, priority=None, before=True, early=True, persistent=True):
    parts = {"delay": delay, "priority": priority}
    tag = "eventAssignment"
    values = [f'<{tag} variable="{name}">{mathml(x)}</{tag}>' for name, x in changes.items()]
    return "Events", (
        f'<event useValuesFromTriggerTime="{early:d}">'
        f'<trigger initialValue="{before:d}" persistent="{persistent:d}">'
        f"{mathml(trigger)}</trigger>"
        + "".join(f"<{key}>{mathml(x)}</{key}>" for key, x in parts.items() if x)
        + f"{_listed('EventAssignments', values)}</event>"
    )


def sbml(*parts, size=1, model="", root=""):
    home = f'<compartment id="C" size="{size}" spatialDimensions="3" constant="false"/>'
    kinds = "FunctionDefinitions Compartments Species Parameters InitialAssignments Rules"
    parts = [("Compartments", home), *parts]
    lists = [
        _listed(kind, [text for own, text in parts if own == kind])
        for kind in (*kinds.split(), "Reactions", "Events")
    ]
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1" '
            f"{root}><model {model}>",
            *filter(None, lists),
            "</model></sbml>",
        ]
    )


def loaded(folder, xml, **options):
    (folder / "model.xml").write_text(xml, encoding="utf-8")
    return epistab.load(folder / "model.xml", **options)


def courses(model, until, steps):
    result = epistab.simulate(model, until=until, every=until / steps).to_dict()
    return {name: np.array(values) for name, values in result["mean"].items()}


def assert_roadrunner_agrees(xml, ours, until, tolerance=1e-5):
    """Each value to this relative error, down to a thousandth of its variable's peak."""
    runner = pytest.importorskip("roadrunner").RoadRunner(xml)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-16
    runner.integrator.maximum_num_steps = 10**6
    points = len(next(iter(ours.values())))
    theirs = np.array(runner.simulate(0, until, points, list(ours))).T
    for (name, values), expected in zip(ours.items(), theirs, strict=True):
        floor = 1e-3 * tolerance * abs(expected).max()
        np.testing.assert_allclose(values, expected, rtol=tolerance, atol=floor, err_msg=name)
