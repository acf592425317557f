"""Long sums w_1 v_1 + ... + w_n v_n with constant weights, each kept as one node.

A force of infection is such a sum, with a row of the contact matrix for its weights. As one node
it is moved or differentiated through its values alone, which all rows share, and machine code
takes it as a loop.
"""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy as sp

from epistab._algebra.cancellation import accurate_form
from epistab._algebra.derivatives import LONG_SUM, derivative, is_long_sum, product, symbols_in
from epistab._algebra.symbols import Composite, symbol

Factors = tuple[sp.Expr, ...]


class Weights(sp.Atom):
    """Constants that no walk through an expression visits, so `xreplace` cannot change them."""

    __slots__ = ("entries",)
    entries: sp.Tuple

    def __new__(cls, entries: Sequence[sp.Expr]) -> Weights:
        made: Weights = super().__new__(cls)
        made.entries = sp.Tuple(*entries, sympify=False)
        return made

    def _hashable_content(self) -> tuple[sp.Tuple]:
        return (self.entries,)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer.doprint(self.entries[0])}, ...)"


class WeightedSum(Composite):
    """Of its `Weights` and a tuple of as many values."""

    nargs = 2
    is_commutative = True

    @classmethod
    def eval(cls, _weights: Weights, values: sp.Tuple) -> sp.Expr | None:
        return None if _not_zero(values) else sp.S.Zero

    @property
    def weights(self) -> Weights:
        weights: Weights = self.args[0]
        return weights

    @property
    def values(self) -> sp.Tuple:
        return self.args[1]

    def elementary(self) -> sp.Expr:
        return _written_out(self)

    def of(self, values: sp.Tuple) -> sp.Expr:
        """The same weights on other values. It is written out if few of them are not 0."""
        places = _not_zero(values)
        if len(places) >= LONG_SUM:
            return WeightedSum(self.weights, values)
        return sp.Add(*(product(self.weights.entries[k], values[k]) for k in places))

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self.of(_derivatives(self.values, variable))


@functools.lru_cache(maxsize=2**10)
def _written_out(total: WeightedSum) -> sp.Expr:
    return sp.Add(*map(product, total.weights.entries, total.values))


@functools.lru_cache(maxsize=2**10)
def _not_zero(values: sp.Tuple) -> list[int]:
    return [k for k, value in enumerate(values) if value is not sp.S.Zero]


@functools.lru_cache(maxsize=2**10)
def _derivatives(values: sp.Tuple, variable: sp.Symbol) -> sp.Tuple:
    return sp.Tuple(*(derivative(value, variable) for value in values))


def rewriter(rule: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Applies a rule to each node, the innermost first, and to a shared part only once."""

    @functools.cache
    def rewritten(node: sp.Basic) -> Any:
        parts = tuple(map(rewritten, node.args))
        return rule(node if parts == node.args else node.func(*parts))

    return rewritten


def opener() -> Callable[[sp.Expr], sp.Expr]:
    """Writes out each weighted sum in an expression."""
    return rewriter(lambda node: node.elementary() if isinstance(node, WeightedSum) else node)


class NamedSums:
    """Call it on an expression to put a symbol in the place of each weighted sum."""

    def __init__(self) -> None:
        self.sums: dict[sp.Symbol, WeightedSum] = {}  # each after those within its values
        self._rewrite = rewriter(self._named)

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        return self._rewrite(expression)

    def _named(self, node: sp.Basic) -> sp.Basic:
        if not isinstance(node, WeightedSum):
            return node
        self.sums[name := symbol(f"@sum{len(self.sums)}")] = node
        return name


@functools.lru_cache(maxsize=2**12)
def outer_sums(expression: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, WeightedSum]]:
    """The expression with symbols for its outermost weighted sums, and those sums."""
    found: dict[WeightedSum, sp.Symbol] = {}
    walk = sp.preorder_traversal(expression)
    for node in walk:
        if isinstance(node, WeightedSum):
            found.setdefault(node, symbol(f"@sum{len(found)}"))
            walk.skip()
    return expression.xreplace(found), {name: total for total, name in found.items()}


def gatherer(constants: Sequence[sp.Symbol]) -> Callable[[sp.Expr], sp.Expr]:
    """Makes a weighted sum of each long sum in an expression."""
    fixed = frozenset(constants)
    return rewriter(lambda node: gathered(node, lambda part: symbols_in(part) <= fixed))


def gathered(total: sp.Expr, is_constant: Callable[[sp.Expr], bool]) -> sp.Expr:
    """The same at the top level only. The factors that many terms share go in front."""
    if not is_long_sum(total) or is_constant(total):
        return total
    if accurate_form(total) is not total:  # two of its terms belong together
        return total
    terms = _with_layers_apart([sp.Mul.make_args(term) for term in total.args], is_constant)
    counts = Counter(factor for term in terms for factor in term)
    groups: dict[tuple[Factors, tuple[type, ...]], list[tuple[Factors, Factors]]] = defaultdict(
        list
    )
    for term in terms:
        shared = tuple(factor for factor in term if counts[factor] >= LONG_SUM)
        own = [factor for factor in term if counts[factor] < LONG_SUM]
        weight, value = sp.sift(own, is_constant, binary=True)
        # A term of another form is no part of the sum over groups that stands beside it.
        groups[shared, tuple(map(type, value))].append((tuple(weight), tuple(value)))
    sums, others = [], []
    for (shared, _), members in groups.items():
        # Without weights of their own, terms gain only by losing a varying factor.
        varies = not all(map(is_constant, shared))
        inside, outside = sp.sift(members, lambda x, v=varies: bool(x[1] and (x[0] or v)), True)
        if len(inside) < LONG_SUM:
            outside = members
        else:
            weights = Weights([product(*weight) for weight, _ in inside])
            values = _values(tuple(value for _, value in inside))
            sums.append(sp.Mul(*shared, WeightedSum(weights, values)))
        others += [(*shared, *weight, *value) for weight, value in outside]
    return sp.Add(*sums, *(sp.Mul(*term) for term in others)) if sums else total


@functools.lru_cache(maxsize=2**6)
def _values(products: tuple[Factors, ...]) -> sp.Tuple:
    return sp.Tuple(*(sp.Mul(*factors) for factors in products))


def _with_layers_apart(
    terms: list[Factors], is_constant: Callable[[sp.Expr], bool]
) -> list[Factors]:
    """Opens weights that vary alike in many terms, as home[a, b] + u(t)*work[a, b] does."""
    counts = Counter(factor for term in terms for factor in term)
    layers = {
        factor: list(_layers(factor, is_constant))
        for factor, count in counts.items()
        if count < LONG_SUM
        and isinstance(factor, sp.Add | sp.Piecewise)
        and not is_constant(factor)
    }
    patterns = {factor: frozenset(x for _, x in parts) for factor, parts in layers.items()}
    alike = Counter(patterns.values())
    opened = []
    for term in terms:
        bracket = next((x for x in term if x in layers and alike[patterns[x]] >= LONG_SUM), None)
        if bracket is None:
            opened.append(term)
            continue
        rest = tuple(factor for factor in term if factor is not bracket)
        opened += [(*rest, *weight, *varying) for weight, varying in layers[bracket]]
    return opened


def _layers(
    expression: sp.Expr, is_constant: Callable[[sp.Expr], bool]
) -> Iterator[tuple[Factors, Factors]]:
    """Terms that add up to the expression, each as its constant factors and its others."""
    for term in sp.Add.make_args(expression):
        weight, varying = sp.sift(sp.Mul.make_args(term), is_constant, binary=True)
        if len(varying) == 1 and _chooses_a_constant(varying[0], is_constant):
            tests = tuple(test for _, test in varying[0].args)
            for place, (piece, _) in enumerate(varying[0].args):
                for inner, others in _layers(piece, is_constant):
                    yield (*weight, *inner), (_indicator(tests, place), *others)
        else:
            yield tuple(weight), tuple(varying)


def _chooses_a_constant(node: sp.Expr, is_constant: Callable[[sp.Expr], bool]) -> bool:
    """Any other choice may guard a division by zero, and so must stay whole."""
    return isinstance(node, sp.Piecewise) and all(
        is_constant(piece) or _chooses_a_constant(piece, is_constant) for piece, _ in node.args
    )


@functools.lru_cache(maxsize=2**6)
def _indicator(tests: tuple[sp.Basic, ...], place: int) -> sp.Expr:
    """1 where this is the first of the tests to hold, and else 0."""
    return sp.Piecewise(*((int(k == place), test) for k, test in enumerate(tests)))
