"""Noise written in another way than dW: dZ, xi(t), randn or dW/dt."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from epistab._language.syntax.habits import RANDOM_DRAWS
from epistab._language.syntax.nodes import Node
from epistab._language.syntax.outline import NOISE, Definition, Outline
from epistab._language.syntax.tokens import spelling

_INCREMENT = re.compile(r"d(?:Z|z|xi|ξ|eta|η|omega|ω)(_?\d+|_\w+|[A-Z])?")
_WHITE = re.compile(r"(?:xi|ξ|eta|η|zeta|ζ|epsilon|eps|ε|w|Gamma|Γ)(_?\d+|_\w+|[A-Z])?")
_WORD = re.compile(r"(?:(?:white_?)?noise|[WwB]_?dot|dot[WwB]|[ẆẇḂ])(_?\d+|_\w+)?")
_STANDARD = (["t"], ["1"], ["0", "1"], ["1", "0", "1"])  # arguments that leave the variance at 1
_FORM = "dS = (...) dt + (...) dW"


def is_noise(node: Node, outline: Outline) -> bool:
    name = node.text
    if name[0] == "d" and name[1:] in outline.equations:
        return False
    of_time = node.kind == "call" and node.parts[0].is_name("t") and len(node.parts) == 1
    plain = _INCREMENT.fullmatch(name) or _WORD.fullmatch(name) or NOISE.fullmatch(name)
    return bool(plain or name in RANDOM_DRAWS or (of_time and _WHITE.fullmatch(name)))


def noise_remedy(item: Definition, noises: list[Node], outline: Outline) -> str:
    """With the equation written anew, where each noise is a factor of a whole term."""
    first = noises[0]
    is_equation = any(item is x for x in outline.equations.values())
    right = _right_side(item, noises, outline) if is_equation else ""
    if right:
        remedy = f"Noise is written dW, in an equation with dt. Write d{item.written} = {right}"
    else:
        remedy = (
            f"Noise is written dW, as a factor of a whole term in an equation {_FORM}. "
            "A rate beta with noise gives two terms: beta*S*I dt + sigma*S*I dW."
        )
    if _WHITE.fullmatch(first.text):
        remedy += f"\nIf {first.text} is a given function of time, define {first.text}(t) = ..."
    return remedy


def _right_side(item: Definition, noises: list[Node], outline: Outline) -> str:
    body = item.body
    if any(node.place.line != body.place.line for node in body.walk()):
        return ""
    if "\\" in body.place.text:  # LaTeX cannot be cut into plain text
        return ""
    terms = body.parts if body.kind == "sum" else (body,)
    signs = ("+", *body.operators) if body.kind == "sum" else ("+",)
    drift, random = "", ""
    for sign, term in zip(signs, terms, strict=True):
        inside = [node for node in term.walk() if node in noises]
        if not inside:
            drift += f" {sign} {spelling(term.place)}"
        elif len(inside) == 1 and (text := _noisy_term(term, inside[0], outline)):
            random += f" {sign} {text}"
        else:
            return ""
    drift = drift.removeprefix(" + ")
    if drift and not item.differential:
        drift = f"({drift}) dt"
    return (drift + random).removeprefix(" + ").strip()


def _noisy_term(term: Node, noise: Node, outline: Outline) -> str:
    factors = list(_factors(term))
    if ("/", noise) in factors or not any(part is noise for _, part in factors):
        return ""
    if noise.kind == "call" and [spelling(x.place) for x in noise.parts] not in _STANDARD:
        return ""
    start, text = noise.place.column - term.place.column, spelling(term.place)
    text = text[:start] + _brownian(noise, outline) + text[start + noise.place.width :]
    text = re.sub(r"\s*/\s*dt\b|\s*[*/]\s*sqrt\(dt\)|sqrt\(dt\)\s*\*\s*", "", text)
    return "" if re.search(r"\bdt\b", text) else text


def _factors(node: Node, operator: str = "*") -> Iterator[tuple[str, Node]]:
    if node.kind == "sign":
        yield from _factors(node.parts[0], operator)
    elif node.kind == "product":
        for own, part in zip(("*", *node.operators), node.parts, strict=True):
            yield from _factors(part, own)
    else:
        yield operator, node


def _brownian(noise: Node, outline: Outline) -> str:
    """One name for each of the user's, and one for each random draw: those are independent."""
    if NOISE.fullmatch(noise.text):
        return noise.text
    nodes = [node for item in outline.changes() for node in item.body.mentions()]
    taken = {node.text for node in nodes} | {f"d{name}" for name in outline.equations}
    others = (x for x in nodes if not outline.defines(x.text) and not NOISE.fullmatch(x.text))
    keys = list(dict.fromkeys(_key(node) for node in others if is_noise(node, outline)))
    if len(keys) == 1 and "dW" not in taken:
        return "dW"
    free = (name for k in itertools.count(1) if (name := f"dW{k}") not in taken)
    return next(itertools.islice(free, keys.index(_key(noise)), None))


def _key(noise: Node) -> object:
    return noise if noise.text in RANDOM_DRAWS else noise.text
