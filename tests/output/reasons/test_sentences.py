import ast
import collections
import functools
import inspect
import pickle
import re
import string
from pathlib import Path

import epistab
from epistab._errors import InputError, Undecided, note_of
from epistab._output.documents import noted
from epistab._output.reasons import SENTENCES, said
from epistab._reasons import NO_NOTE, Code, joined
from epistab._reasons.general import General

PACKAGE = Path(epistab.__file__).parent
AREAS = {area.__name__: area for area in Code.__subclasses__()}
CODES = [code for area in AREAS.values() for code in area]


@functools.cache
def nodes_outside_the_tables():
    """Those that name a code or call one."""
    paths = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "reasons")
    nodes = ((x, node) for x in paths for node in ast.walk(ast.parse(x.read_text("utf-8"))))
    return [(path, node) for path, node in nodes if code_in(getattr(node, "func", node))]


def code_in(node):
    if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in AREAS:
        return AREAS[node.value.id][node.attr]
    return None


def fits(words, details):
    if not callable(words):
        return details == {name for _, name, *_ in string.Formatter().parse(words) if name}
    arguments = inspect.signature(words).parameters
    needed = {name for name, it in arguments.items() if it.default is it.empty}
    return needed <= details <= set(arguments)


def test_no_two_areas_share_a_code():
    assert [code for code, count in collections.Counter(CODES).items() if count > 1] == []


def test_every_code_has_a_sentence_and_a_use():
    assert set(CODES) == set(SENTENCES)
    used = {code_in(node) for _, node in nodes_outside_the_tables()}
    assert set(CODES) - used == set()


def test_every_reason_is_given_the_details_that_its_sentence_needs():
    """Most reasons are rare, so a missing detail would otherwise first be met by a user."""
    wrong = [
        f"{path.relative_to(PACKAGE)}, line {node.lineno}"
        for path, node in nodes_outside_the_tables()
        if isinstance(node, ast.Call)
        and (code := code_in(node.func))
        and not fits(SENTENCES[code], {keyword.arg for keyword in node.keywords})
    ]
    assert wrong == []


def test_the_json_gives_the_codes_beside_the_note():
    refusal = note_of(InputError("{S} has no starting value", "Add one."), remedy=True)
    assert noted({"value": None}, NO_NOTE, refusal, General.OUT_OF_MEMORY(), refusal) == {
        "value": None,
        "note": "{S} has no starting value. Add one. There was not enough memory.",
        "code": "unusable_input",
        "codes": ["unusable_input", "out_of_memory"],
    }
    assert noted({"value": 1}, NO_NOTE, None) == {"value": 1}


def test_a_reason_keeps_its_code_on_the_way_to_another_process():
    note = joined(General.INACCURATE(problem="no root was found"), General.OUT_OF_MEMORY())
    back = pickle.loads(pickle.dumps(Undecided(note))).note
    assert back == note
    assert back.has(General.INACCURATE)
    assert not back.has(General.UNUSABLE_INPUT)
    assert said(back) == "No root was found. There was not enough memory."


def test_a_name_at_the_start_of_a_sentence_keeps_its_spelling():
    assert said(note_of(InputError("s has no starting value"))) == "s has no starting value."
    assert said(note_of(InputError("this lag is -1"))) == "This lag is -1."


def test_the_codes_in_the_manuals_tables_exist():
    pages = "\n".join(
        page.read_text("utf-8") for page in (Path(__file__).parents[3] / "docs").glob("*.md")
    )
    tables = "".join(re.findall(r"^\| `?[Cc]ode`? \|.*\n(?:\|.*\n)+", pages, re.MULTILINE))
    named = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|(.*?)\|", tables, re.MULTILINE)))
    assert "inaccurate" in named
    assert set(named) - {"code"} - set(CODES) == set()
