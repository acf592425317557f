import ast
import importlib.util
from pathlib import Path

import pytest

import epistab

PACKAGE = Path(epistab.__file__).parent
LAYERS = [
    "_version",
    "_errors",
    "_model",
    "_language",
    "_engine",
    "_analysis",
    "_studies",
    "_output",
    "_api",
    "__init__",
    "_cli",
    "__main__",
]


def imported_layers(source, package="epistab"):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, layer, *_ in (f"{name}.".split(".") for name in names):
            if top == "epistab":
                yield layer if layer in LAYERS else "__init__"


def test_imports_run_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        package = ".".join(["epistab", *parts[:-1]])
        for layer in imported_layers(path.read_text(encoding="utf-8"), package):
            if LAYERS.index(layer) > LAYERS.index(parts[0]):
                wrong.append(f"{'.'.join(parts)} imports {layer}")
    assert wrong == []


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("import epistab._cli.main", "_cli"),
        ("from epistab import _api", "_api"),
        ("from epistab import load", "__init__"),
        ("from .._engine import ensemble", "_engine"),
        ("def late():\n    from epistab._output.text import table", "_output"),
    ],
)
def test_every_way_to_write_an_import_is_seen(source, layer):
    assert list(imported_layers(source, "epistab._model")) == [layer]
