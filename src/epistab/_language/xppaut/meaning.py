"""What the names and functions in XPPAUT's formulas mean, in the terms of the model language."""

from __future__ import annotations

from collections.abc import Mapping

from epistab._errors import InputError, Place, did_you_mean, warn
from epistab._language.meaning.arithmetic import MAX_SIZE, too_large
from epistab._language.sbml.mathml import located
from epistab._language.sbml.trees import ONE, TIME, ZERO, Math, apply, named, number
from epistab._language.xppaut.declarations import OdeFile
from epistab._language.xppaut.formulas import pointing_at

MAX_PARTS = 400_000  # of all formulas, with sums and noisy quantities written out

PAST = "t'"  # the variable of integration
_ALIKE = ("exp", "ln", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "not", "min", "max")
_KINDS = {"log": "ln", "log10": "log", "sqrt": "root", "flr": "floor"}
_KINDS |= {name: name for name in (*_ALIKE, "mod")}
_COUNTS = {
    **dict.fromkeys([*_KINDS, "heav", "sign"], 1),
    **dict.fromkeys(["min", "max", "mod", "delay", "shift"], 2),
    **dict.fromkeys(["sum", "del_shft"], 3),
}
_WITHOUT = "Write the formula without it."
_REFUSED = {
    **dict.fromkeys(
        ["ran", "normal", "poisson"],
        "Give a fixed value. For white noise, declare wiener w and add a term such as sigma*w.",
    ),
    "ceil": "Write -flr(-x) for it.",
    **dict.fromkeys(["asin", "acos", "atan", "atan2", "erf", "erfc", "lgamma"], _WITHOUT),
    **dict.fromkeys(["besselj", "bessely", "besseli", "hom_bcs", "ishift"], _WITHOUT),
}
Scope = Mapping[str, Math]


def argument(name: str) -> str:
    """The key of a function's argument, which no declared name can have."""
    return f"({name})"


class Meaning:
    """Whatever holds a white noise is written out, since the language cannot name such a thing."""

    def __init__(self, file: OdeFile) -> None:
        self._file = file
        self._bodies: dict[str, Math | None] = {}
        self._varying: set[str] = set(file.with_role("state"))
        self._noisy: set[str] = set()
        self._parts = 0

    def of(self, tree: Math, place: Place, scope: Scope | None = None) -> Math:
        with located(place):
            return self._resolved(tree, place, scope or {})

    def body(self, name: str) -> Math:
        """The formula of a fixed quantity or a function."""
        item = self._file.names[name]
        if name not in self._bodies:
            self._bodies[name] = None
            try:
                scope = {x: named(argument(x)) for x in item.arguments}
                self._bodies[name] = found = self.of(item.formula, item.place, scope)
            except InputError:
                self._bodies[name] = ZERO  # so that the fault is told once
                raise
            if self.varies(found):
                self._varying.add(name)
            if found.has("noise"):
                self._noisy.add(name)
        if (body := self._bodies[name]) is None:
            problem = f"{item.written} is defined in terms of itself"
            raise InputError(problem, f"For a state, write {item.written}'=...", item.place)
        return body

    def varies(self, tree: Math) -> bool:
        return tree.has("time") or tree.has("integral") or bool(tree.names() & self._varying)

    def _spend(self, parts: int) -> None:
        self._parts += parts
        if self._parts > MAX_PARTS:
            raise too_large()

    def _resolved(self, tree: Math, place: Place, scope: Scope) -> Math:
        self._spend(1)
        if tree.kind == "name":
            return scope.get(tree.name) or self._name(tree.name, place)
        if tree.kind == "call":
            return self._call(tree.parts[0].name, tree.parts[1:], place, scope)
        if tree.kind == "int":
            return self._integral(tree, place, scope)
        return tree.mapped(lambda part: self._resolved(part, place, scope))

    def _name(self, name: str, place: Place) -> Math:
        role = self._file.role(name)
        if name in ("t", "pi"):
            return TIME if name == "t" else Math("pi")
        if role is None:
            raise self.unknown(name, place)
        if role == "function":
            problem = f"{self._file.names[name].written} is a function"
            raise InputError(problem, "Give its arguments in brackets.", pointing_at(name, place))
        if role == "fixed":
            body = self.body(name)
            if name in self._noisy:
                self._spend(body.size)
                return body
        return Math("noise", name=name) if role == "noise" else named(name)

    def unknown(self, name: str, place: Place) -> InputError:
        remedy = did_you_mean(name, [item.written for item in self._file.names.values()])
        if any(item.name == name for item in self._file.auxiliaries):
            remedy = f"A formula cannot use an aux quantity. Add a line {name}=... as well."
        elif name == "e":
            remedy = "Write exp(x) for e^x."
        spot = pointing_at(name, place)
        written = name if spot is place else place.text[spot.column - 1 :][: len(name)]
        remedy = remedy or "Declare it with par, or give its formula."
        return InputError(f"{written} is not declared", remedy, spot)

    def _call(self, name: str, given: tuple[Math, ...], place: Place, scope: Scope) -> Math:
        role = self._file.role(name)
        if role == "refused":
            return named(name)
        self._check_call(name, len(given), place)
        if name == "sum" and role != "function":
            return self._sum(given, place, scope)
        parts = [self._resolved(part, place, scope) for part in given]
        if role == "function":
            self.body(name)
            call = Math("call", (named(name), *parts))
            return self._written_out(call) if name in self._noisy or call.has("noise") else call
        if name in ("shift", "del_shft"):
            parts[:2] = [self._shifted(parts[0], _whole_number(parts[1], name, place), place)]
        return self._built_in(name, parts, place)

    def _check_call(self, name: str, count: int, place: Place) -> None:
        role, wanted = self._file.role(name), _COUNTS.get(name)
        if role == "function":
            wanted = len(self._file.names[name].arguments)
        if count == wanted:
            return
        spot = pointing_at(name, place)
        if wanted:
            problem = f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {count}"
            raise InputError(problem, "Check its commas and brackets.", spot)
        if role:
            remedy = "XPPAUT needs * in every product, and delay(x,tau) for an earlier value."
            raise InputError(f"{self._file.names[name].written} is not a function", remedy, spot)
        if name in _REFUSED:
            raise InputError(f"XPPAUT's function {name} is not supported", _REFUSED[name], spot)
        raise self.unknown(name, place)

    def _built_in(self, name: str, parts: list[Math], place: Place) -> Math:
        x = parts[0]
        match name:
            case "shift":
                return x
            case "heav":
                return Math("piecewise", (ONE, _compared("geq", x), ZERO))
            case "sign":
                signs = (ONE, _compared("gt", x), number(-1), _compared("lt", x), ZERO)
                return Math("piecewise", signs)
            case "delay" | "del_shft":
                if x.kind != "name" or self._file.role(x.name) not in ("state", "refused"):
                    remedy = "Delay each state by itself, as in delay(s,tau)*delay(i,tau)."
                    raise InputError("XPPAUT can delay only a state", remedy, place)
                return Math("delay", tuple(parts))
        return Math(_KINDS[name], tuple(parts))

    def _sum(self, given: tuple[Math, ...], place: Place, scope: Scope) -> Math:
        low, high = (
            _whole_number(self._resolved(x, place, scope), "sum", place) for x in given[:2]
        )
        if high - low > MAX_SIZE:
            raise too_large()
        scopes = ({**scope, "i'": number(index)} for index in range(low, high + 1))
        return apply("plus", *(self._resolved(given[2], place, inner) for inner in scopes))

    def _shifted(self, first: Math, steps: int, place: Place) -> Math:
        """The name that is declared so many places after another of its kind."""
        role = self._file.role(first.name)
        self._spend(len(self._file.names) // 100)
        alike = list(self._file.with_role(role)) if role and first.kind == "name" else []
        if role == "refused":
            return first
        if not alike or not 0 <= alike.index(first.name) + steps < len(alike):
            remedy = "Start from the first member of an array, and stay within it."
            raise InputError("this shift does not lead to a name of the same kind", remedy, place)
        return self._name(alike[alike.index(first.name) + steps], place)

    def _written_out(self, call: Math) -> Math:
        name = call.parts[0].name
        keys = map(argument, self._file.names[name].arguments)
        values = dict(zip(keys, call.parts[1:], strict=True))

        def filled(tree: Math) -> Math:
            if tree.kind == "call" and (inner := tree.mapped(filled)).has("noise"):
                return self._written_out(inner)
            if tree.kind == "call":
                return inner
            return values.get(tree.name, tree) if tree.kind == "name" else tree.mapped(filled)

        self._spend((tree := filled(self.body(name))).size + self.body(name).size)
        return tree

    def _integral(self, tree: Math, place: Place, scope: Scope) -> Math:
        """From 0 to t. In the kernel t is the age; in the integrand it is the present."""
        age = apply("minus", TIME, named(PAST))
        power = self._resolved(tree.parts[0], place, scope)
        kernel = self._resolved(tree.parts[1], place, {**scope, "t": age})
        integrand = self._resolved(tree.parts[2], place, {**scope, PAST: named(PAST)})
        if kernel.names() & self._varying:
            remedy = "Before the #, use only parameters and t, as in int{exp(-a*t)#x}."
            raise InputError("this kernel is not a function of age alone", remedy, place)
        if any(integrand.has(kind) for kind in ("delay", "integral")):
            remedy = "Write the integrand with present states."
            raise InputError("a delay or integral within int{} is not supported", remedy, place)
        weight = ONE if power.is_number(0) else Math("power", (age, apply("minus", power)))
        return Math("integral", (apply("times", weight, kernel, self._in_the_past(integrand)),))

    def _in_the_past(self, tree: Math) -> Math:
        if tree.kind == "call" and tree.parts[0].name in self._varying:
            return self._in_the_past(self._written_out(tree))
        if tree.kind == "name" and tree.name in self._varying:
            return Math("call", (tree, named(PAST)))
        return tree.mapped(self._in_the_past)

    def warn_of_order(self) -> None:
        fixed = self._file.with_role("fixed")
        pending = set(fixed) & self._varying
        for name, item in fixed.items():
            pending.discard(name)
            for later in sorted(item.formula.names() & pending):
                warn(
                    f"line {item.place.line}: {fixed[later].written} is used before its own line. "
                    "Its present value is taken here, where XPPAUT would take a stale one"
                )


def _compared(kind: str, x: Math) -> Math:
    """t - a >= 0 reads better as t >= a."""
    if x.kind == "plus" and len(x.parts) == 2:
        first, second = x.parts
        if second.kind == "minus" or second.value < 0:
            return Math(kind, (first, negated(second)))
    return Math(kind, (x, ZERO))


def negated(tree: Math) -> Math:
    is_negation = tree.kind == "minus" and len(tree.parts) == 1
    return tree.parts[0] if is_negation else apply("minus", tree)


def _whole_number(tree: Math, function: str, place: Place) -> int:
    values = [_whole_number(part, function, place) for part in tree.parts]
    if tree.kind == "number" and tree.value % 1 == 0:
        return int(tree.value)
    if tree.kind == "plus":
        return sum(values)
    if tree.kind == "minus" and len(values) == 1:
        return -values[0]
    if tree.kind == "times" and len(values) == 2:
        return values[0] * values[1]
    remedy = "Write whole numbers there. They fix the model's shape, so they cannot be parameters."
    raise InputError(f"{function} with these limits or steps is not supported", remedy, place)
