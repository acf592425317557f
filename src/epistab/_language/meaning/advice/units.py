"""Units typed after a value, as in gamma = 0.2 per day."""

from __future__ import annotations

import re

from epistab._errors import InputError
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import Definition, Outline
from epistab._language.syntax.tokens import spelling

_WORDS = (
    r"per|capita|(?:day|week|month|year|hour|minute|second|yr|wk|hr|person|individual|human|host|"
    r"case|cell|virion|bite|contact|death|birth)s?|people|mosquito(?:es)?|copies|"
    r"[muμ]l|[kmuμn]g|[mμ]?mol|cfu|pfu|mm3|km2?|percent|thousand|million|billion"
)
_UNIT = re.compile(rf"(?i:{_WORDS})")
_SHORT = ("d", "h", "y")  # units only with the power -1 or beside others, since 1/d is a formula
_FACTORS = {"percent": "/100", "thousand": "*1e3", "million": "*1e6", "billion": "*1e9"}
_POWER = r"(?:\s*(?:\^|\*\*)\s*[({]?[-−]?\d[)}]?|⁻?[¹²³])?"


def unit_slip(item: Definition, undefined: list[Node], outline: Outline) -> InputError | None:
    """If all that a value lacks are the names of units."""
    text = spelling(item.body.place)
    is_value = any(item is x for x in (*outline.definitions.values(), *outline.starts.values()))
    has_number = any(node.kind == "number" for node in item.body.walk())
    others = {node.text for node in undefined if not _is_unit(node.text, text)}
    beside_units = len(others) < len(undefined) and others <= {*_SHORT, "L", "l"}
    if not (is_value and has_number and beside_units):
        return None
    names = "|".join(sorted({node.text for node in undefined}, key=len, reverse=True))
    unit = rf"(?<![^\W\d])(?:{names})(?![^\W¹²³]){_POWER}"
    if re.search(rf"\*\s*{unit}", text):
        return None  # 70*year is a formula, and year needs a value
    value = text
    for word, factor in _FACTORS.items():
        value = re.sub(rf"\s*(?<![^\W\d]){word}\b", factor, value)
    value = re.sub(rf"\s*[(\[]\s*1?(?:[\s/]*{unit})+\s*[)\]]", "", value)
    value = re.sub(rf"(?:\s+1(?=/))?(?:[\s/]*{unit})+", "", value)
    place = item.body.place
    left = place.text[: place.column - 1] if place.line == item.place.line else ""
    left = left[item.place.column - 1 :] or f"{item.written} = "
    follows = "=" in place.text[place.column - 1 + place.width :].partition("#")[0]
    remedy = f"Write {left}{value}" + ("" if follows else f"  # {text}")
    if re.search(r"\bper\s+\d", text):
        remedy = "Write the value as a number or a formula, such as 5/1000."
    return InputError(
        "units go in a comment, and cannot be part of a value",
        f"{remedy}\nNothing is converted, so give all rates and times in one unit of time.",
        undefined[0].place,
    )


def _is_unit(name: str, text: str) -> bool:
    inverse = re.search(rf"\d\s*{re.escape(name)}\s*(\^\s*[({{]?[-−]1|⁻¹)", text)
    return bool(_UNIT.fullmatch(name) or (name in _SHORT and inverse))
