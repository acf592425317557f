"""Writes MathML as formulas of the model language."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping

from epistab._language.meaning.arithmetic import Unusable, too_large
from epistab._language.sbml.trees import ONE, ZERO, Math, apply, number

_MAX_WRITTEN = 2 * 10**7  # characters, counted again at each level of a formula
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
COMPARISONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_LOGIC = {*COMPARISONS, "and", "or", "not", "xor", "implies", "true", "false"}
_OF_ONE = {
    "exp": "exp({0})",
    "ln": "log({0})",
    "abs": "abs({0})",
    "floor": "floor({0})",
    "ceiling": "(-floor(-{1}))",
    "sin": "sin({0})",
    "cos": "cos({0})",
    "tanh": "tanh({0})",
    "tan": "(sin({0})/cos({0}))",
    "cot": "(cos({0})/sin({0}))",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "sinh": "((exp({0}) - exp(-{1}))/2)",
    "cosh": "((exp({0}) + exp(-{1}))/2)",
    "sech": "(2/(exp({0}) + exp(-{1})))",
    "csch": "(2/(exp({0}) - exp(-{1})))",
    "coth": "(1/tanh({0}))",
    "arcsinh": "log({0} + sqrt({1}^2 + 1))",
    "arccosh": "log({0} + sqrt({1}^2 - 1))",
    "arctanh": "(log((1 + {1})/(1 - {1}))/2)",
    "arccoth": "(log(({0} + 1)/({0} - 1))/2)",
    "arcsech": "log((1 + sqrt(1 - {1}^2))/{1})",
    "arccsch": "log(1/{1} + sqrt(1/{1}^2 + 1))",
}
# The language has no such functions, so they can be taken of numbers only.
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    "factorial": lambda x: math.gamma(x + 1),
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "arcsec": lambda x: math.acos(1 / x),
    "arccsc": lambda x: math.asin(1 / x),
    "arccot": lambda x: math.atan(1 / x),
}
_ANY = range(10**6)
ARGUMENTS = {
    **dict.fromkeys([*_OF_ONE, *_OF_NUMBERS, "not", "rateOf"], range(1, 2)),
    **dict.fromkeys(["divide", "power", "delay", "rem", "quotient", "implies"], range(2, 3)),
    **dict.fromkeys(["minus", "root", "log"], range(1, 3)),
    **dict.fromkeys(["plus", "times", "and", "or", "xor"], _ANY),
    **dict.fromkeys([*COMPARISONS, "min", "max", "piecewise"], _ANY[1:]),
    **dict.fromkeys(["true", "false", "pi", "exponentiale"], range(1)),
}


def decimal(value: float) -> str:
    if not math.isfinite(value):
        raise Unusable(f"the value {value} is not supported", "Use a finite number.")
    return repr(float(value) + 0.0).removesuffix(".0")


class Writer:
    def __init__(self, spellings: Mapping[str, str]) -> None:
        self._spellings = spellings
        self._spent = 0

    def formula(self, node: Math, least: int = _SUM) -> str:
        """In brackets, if it binds less tightly than `least`."""
        return _bracketed(*self._counted(node), least)

    def _counted(self, node: Math) -> tuple[str, int]:
        """sinh, xor and others repeat their arguments, so text can outgrow its tree."""
        text, binding = self._written(node)
        self._spent += len(text) + 20  # a part takes time, however short it is
        if self._spent > _MAX_WRITTEN:
            raise too_large()
        return text, binding

    def _written(self, node: Math) -> tuple[str, int]:
        write, parts = self.formula, node.parts
        match node.kind:
            case "number":
                return decimal(node.value), _SUM if node.value < 0 else _ATOM
            case "plus":
                text = write(parts[0])
                for term in map(write, parts[1:]):
                    text += f" - {term[1:]}" if term[0] == "-" else f" + {term}"
                return text, _SUM
            case "minus":
                head = f"{write(parts[0])} - " if parts[1:] else "-"
                return head + write(parts[-1], _PRODUCT), _SUM
            case "times" if parts[0].kind == "minus" and len(parts[0].parts) == 1:
                return self._written(apply("minus", apply("times", *parts[0].parts, *parts[1:])))
            case "times":
                return "*".join(write(part, _PRODUCT) for part in parts), _PRODUCT
            case "divide":
                return f"{write(parts[0], _PRODUCT)}/{write(parts[1], _POWER)}", _PRODUCT
            case "power":
                return f"{write(parts[0], _ATOM)}^{write(parts[1], _ATOM)}", _POWER
            case "root" if parts[1:] and not parts[0].is_number(2):
                return self._written(apply("power", parts[1], apply("divide", ONE, parts[0])))
            case "log":
                base = write(parts[0]) if parts[1:] else "10"
                return f"log({write(parts[-1])})/log({base})", _PRODUCT
            case "min" | "max" | "piecewise" if len(parts) == 1:
                return self._written(parts[0])
            case "rem" | "quotient":
                return self._written(_towards_zero(node.kind, *parts))
            case kind if kind in _OF_NUMBERS:
                return self._written(_worked_out(node))
        return self._atom(node), _ATOM

    def _atom(self, node: Math) -> str:
        write, parts = self.formula, node.parts
        match node.kind:
            case "name":
                return self._spellings[node.name]
            case "start":
                return f"{self._spellings[node.name]}(0)"
            case "time":
                return "t"
            case "delay":
                return f"{write(parts[0])}(t - {write(parts[1], _PRODUCT)})"
            case "pi":
                return repr(math.pi) if "pi" in self._spellings.values() else "pi"
            case "exponentiale":
                return "exp(1)"
            case "root":
                return f"sqrt({write(parts[-1])})"
            case "min" | "max" | "mod":
                return f"{node.kind}({', '.join(map(write, parts))})"
            case "piecewise":
                return self._choice(parts)
            case kind if kind in _OF_ONE:
                text, binding = self._counted(parts[0])
                return _OF_ONE[kind].format(text, _bracketed(text, binding, _ATOM))
            case kind if kind in _LOGIC:
                return f"if({self.condition(node)}, 1, 0)"
        raise _unsupported(node.kind)

    def _choice(self, parts: tuple[Math, ...]) -> str:
        if len(parts) < 2:
            return self.formula(parts[0] if parts else ZERO)
        pieces = len(parts) // 2
        if pieces > 8:  # halved, or a table of data would nest too deeply
            cut = pieces // 2 * 2
            early = self.condition(apply("or", *parts[1:cut:2]))
            return f"if({early}, {self._choice(parts[: cut - 1])}, {self._choice(parts[cut:])})"
        chosen, other = self.formula(parts[0]), self._choice(parts[2:])
        return f"if({self.condition(parts[1])}, {chosen}, {other})"

    def condition(self, node: Math) -> str:
        kind, parts = node.kind, node.parts
        if kind in COMPARISONS:
            pairs = itertools.pairwise(map(self.formula, parts))
            return " and ".join(f"{a} {COMPARISONS[kind]} {b}" for a, b in pairs) or "0 < 1"
        if kind not in _LOGIC:
            return f"{self.formula(node)} != 0"
        if not parts:
            return "0 < 1" if kind in ("true", "and") else "1 < 0"
        if kind in ("and", "or") and len(parts) == 1:
            return self.condition(parts[0])
        if kind == "not":
            return f"not ({self.condition(parts[0])})"
        if kind == "implies":
            return self.condition(apply("or", apply("not", parts[0]), parts[1]))
        if kind == "xor":
            count = apply("plus", *(apply("and", part) for part in parts))
            odd = (apply("eq", count, number(k)) for k in range(1, len(parts) + 1, 2))
            return self.condition(apply("or", *odd))
        texts = [(self.condition(part), part.kind in COMPARISONS) for part in parts]
        return f" {kind} ".join(text if plain else f"({text})" for text, plain in texts)


def _bracketed(text: str, binding: int, least: int) -> str:
    return text if binding >= least else f"({text})"


def _towards_zero(kind: str, above: Math, below: Math) -> Math:
    """MathML's quotient is cut towards zero, so its remainder has the sign of the dividend."""
    plain = below.kind == "number" and below.value > 0

    def of_size(size: Math) -> Math:
        if kind == "rem":
            return apply("mod", size, below if plain else apply("abs", below))
        return apply("floor", size)

    value = above if kind == "rem" else apply("divide", above, below)
    mirrored = apply("minus", of_size(apply("minus", value)))
    return apply("piecewise", of_size(value), apply("geq", value, ZERO), mirrored)


def _worked_out(node: Math) -> Math:
    if any(part.kind != "number" for part in node.parts):
        raise _unsupported(node.kind)
    try:
        return number(_OF_NUMBERS[node.kind](*(part.value for part in node.parts)))
    except (ValueError, ArithmeticError):
        raise Unusable(f"this {node.kind} has no finite value", "Check its argument.") from None


def _unsupported(kind: str) -> Unusable:
    return Unusable(
        f"the MathML function {kind} is not supported here",
        "Write the formula without it, with piecewise if need be.",
    )
