"""The lines that state flows, jumps, regimes and interventions."""

from __future__ import annotations

from epistab._errors import InputError
from epistab._language.grammar import parse_expression, parse_statement
from epistab._language.syntax import (
    Assignment,
    FlowLine,
    InterventionLine,
    JumpLine,
    Node,
    RegimeLine,
    Side,
    Statement,
)
from epistab._language.tokens import Token, span, split_at

_FLOW = "Write S -> I: beta*S*I, -> S: b for a birth, or I ->: mu*I for a death."
_JUMP = "Write jumps J: 0.5, and use it in an equation as c*I dJ."
_REGIME = "Write regime r: [[-1, 1], [2, -2]], with a row for each of its states."
_INTERVENTION = "Write at t = 30: beta = 0.2, S = 0.5*S."


def parse_model_line(tokens: list[Token]) -> Statement:
    first, kinds = tokens[0], [token.kind for token in tokens]
    if "ARROW" in kinds:
        return _flow(tokens)
    if kinds[:2] == ["NAME", "NAME"]:
        if first.text in ("jumps", "jump"):
            return JumpLine(*_named(tokens, _JUMP))
        if first.text == "regime":
            return _regime(*_named(tokens, _REGIME))
    if first.text == "at" and kinds[1:2] in (["NAME"], ["NUMBER"]):
        return _intervention(tokens)
    return parse_statement(tokens)


def _halves(tokens: list[Token], remedy: str) -> tuple[list[Token], list[Token]]:
    parts = split_at(tokens, "COLON")
    if len(parts) != 2 or not parts[1]:
        raise _malformed("this needs one colon, and something after it", remedy, tokens)
    return parts[0], parts[1]


def _flow(tokens: list[Token]) -> FlowLine:
    head, rate = _halves(tokens, _FLOW)
    sides = split_at(head, "ARROW")
    if len(sides) != 2 or not any(sides):
        remedy = f"{_FLOW} Each flow has a line of its own."
        raise _malformed("a flow needs one arrow with a compartment beside it", remedy, tokens)
    source, target = map(_side, sides)
    if rate[-1].text in (",", ";", ".") and len(rate) > 1:
        rate = rate[:-1]
    return FlowLine(source, target, parse_expression(rate), span(head[0].place, head[-1].place))


def _side(tokens: list[Token]) -> Side:
    """Compartments joined by +, each perhaps with a count before it."""
    if [token.text for token in tokens] in ([], ["0"], ["∅"]):
        return ()
    members = []
    for part in split_at(tokens, "ADD"):
        words = [token for token in part if token.text != "*"]
        kinds = [token.kind for token in words]
        if kinds not in (["NAME"], ["NUMBER", "NAME"]) or any(x.text == "-" for x in tokens):
            remedy = f"{_FLOW} Several are joined by +, as in S + I -> 2 I."
            raise _malformed("only compartments can stand beside an arrow", remedy, tokens)
        count = parse_expression(words[:1]) if len(words) == 2 else None
        members.append((Node("name", words[-1].place, words[-1].text), count))
    return tuple(members)


def _named(tokens: list[Token], remedy: str) -> tuple[Node, Node]:
    head, body = _halves(tokens, remedy)
    if len(head) != 2:
        raise _malformed(f"one name must follow {head[0].text}", remedy, head)
    return Node("name", head[1].place, head[1].text), parse_expression(body)


def _regime(name: Node, matrix: Node) -> RegimeLine:
    rows = matrix.parts if matrix.kind == "group" else ()
    if len(rows) < 2 or any(row.kind != "group" or len(row.parts) != len(rows) for row in rows):
        raise InputError("this is not a square matrix of two rows or more", _REGIME, matrix.place)
    return RegimeLine(name, tuple(row.parts for row in rows))


def _intervention(tokens: list[Token]) -> InterventionLine:
    head, body = _halves(tokens, _INTERVENTION)
    if [token.text for token in head[1:3]] != ["t", "="] or len(head) < 4:
        remedy = f"{_INTERVENTION} A change that waits for a state is written with if(...)."
        raise _malformed("an intervention needs a set time", remedy, head)
    changes = []
    for part in split_at(body, "COMMA"):
        if [token.kind for token in part[:2]] != ["NAME", "EQUALS"] or len(part) < 3:
            remedy = f"{_INTERVENTION} Decimals take a point, not a comma."
            raise _malformed("this is not a name with its new value", remedy, part or body)
        name = Node("name", part[0].place, part[0].text)
        changes.append(Assignment(name, parse_expression(part[2:])))
    place = span(head[0].place, head[-1].place)
    return InterventionLine(parse_expression(head[3:]), tuple(changes), place)


def _malformed(problem: str, remedy: str, tokens: list[Token]) -> InputError:
    return InputError(problem, remedy, span(tokens[0].place, tokens[-1].place))
