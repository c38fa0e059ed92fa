"""The model in a certificate, read into a game. printing.py shows the same entries to the reader."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from operator import le
from typing import TypeAlias

from .errors import Malformed, require, step
from .families import KEYWORDS, family
from .formulas import ARITY, Formula, X, apply, combine, evaluate, number
from .game import Game, Scenario, Terms
from .laws import EXACT, Atom, Law, Mixture, Moved, Sample, Truncated, rational
from .pieces import METHODS, Piece
from .reading import NUMBER, Json, choice, column, exact, expect, fields, items, tables
from .reals import INF, MINUS_INF, ONE, ZERO, Real, between, compare
from .typed import Density, Survival

Names: TypeAlias = Mapping[str, Formula]
# Given a typed law's key, formula, kind and ends: the entry of `pieces` that says how to cut it up.
Hints: TypeAlias = Callable[[str, Formula, str, Real, Real], Json]
ASSOCIATIVE = ("+", "*", "and", "or", "max", "min")
FORMS = ("family", "mixture", "truncated", "moved", "density", "cdf", "survival", "observations", "knots")
_PARAMETER = re.compile(r"(?!(x|p|c|e|pi|inf)$)[A-Za-z][A-Za-z0-9_]{0,70}")


def formula(tree: Json, key: str, names: Names) -> Formula:
    """A tree is a number, a name, or a list of an operation and its arguments."""
    if isinstance(tree, str):
        expect(tree in names or NUMBER.fullmatch(tree), key, "a number, or a name that has a value here")
        return names.get(tree) or number(exact(tree, key))
    (head, _), *rest = items(tree, key)
    op = choice(head, f"{key}[0]", (*ARITY, "cases"))
    args = [formula(*item, names) for item in rest]
    if op == "cases":  # value, condition, value, condition, ...: the first that holds, and otherwise 0.
        expect(args and len(args) % 2 == 0, key, "pairs of a value and a condition")
        pairs = list(zip(args[1::2], args[::2], strict=True))
        return reduce(lambda otherwise, pair: apply("if", *pair, otherwise), reversed(pairs), number(0))
    expect(len(args) == ARITY[op] or (op in ASSOCIATIVE and len(args) > 2), key, f"{ARITY[op]} arguments for {op}")
    return combine(op, args) if op in ASSOCIATIVE else apply(op, *args)


def constant(tree: Json, key: str, names: Names) -> Real:
    value = evaluate(formula(tree, key, names), ZERO)
    require(MINUS_INF < value < INF, "a constant is finite")
    return value


def point(tree: Json, key: str, names: Names) -> Real:
    return INF if tree == "inf" else MINUS_INF if tree == "-inf" else constant(tree, key, names)


def probabilities(entries: list[tuple[Json, str]], names: Names) -> list[Real]:
    """The `weight` of each entry, proved not to be negative and to sum to exactly 1."""

    def terms(tree: Json, sign: int) -> list[tuple[int, Real]]:
        if isinstance(tree, list) and tree[0] in ("+", "-"):
            return [term for part in tree[1:] for term in terms(part, sign if tree[0] == "+" else -sign)]
        return [(sign, constant(tree, "weight", names))]

    weights = [constant(entry["weight"], f"{key}.weight", names) for entry, key in entries]
    for weight in weights:
        require(weight >= 0, "no weight is negative", refuted=weight < 0)
    # An irrational term must cancel against itself, as in a and 1 − a.
    counted: dict[int, tuple[int, Real]] = {}
    for sign, value in [term for entry, _ in entries for term in terms(entry["weight"], 1)]:
        counted[id(value)] = counted.get(id(value), (0, value))[0] + sign, value
    total = sum((count * value for count, value in counted.values() if count), ZERO)
    require(total == 1, "the weights sum to 1", refuted=total != 1)
    return weights


def parameters(entries: Json) -> dict[str, Formula]:
    """Each parameter may use those before it."""
    names: dict[str, Formula] = {}
    for entry, key in items(entries, "model.parameters", 0):
        name, tree = fields(entry, key, "name", "value")
        expect(isinstance(name, str) and _PARAMETER.fullmatch(name) and name not in names, key, "a new, plain name")
        with step(key):
            constant(tree, f"{key}.value", names)
            names[name] = formula(tree, f"{key}.value", names)
    return names


class Reader:
    """Reads a model. `hints` and `far`, a point far out in every tail, help the proof and do not change the meaning."""

    def __init__(self, model: Json, hints: Hints, far: Real) -> None:
        entries, self._terms, self._scenarios = fields(model, "model", "parameters", "terms", "scenarios")
        self.names, self._hints, self.far = parameters(entries), hints, far
        require(far > 0, "the far point is positive")

    def game(self) -> Game:
        entries = tables(self._scenarios, "model.scenarios", "weight", "cost", "price", "demand")
        with step("model"):
            weights = probabilities(entries, self.names)
            scenarios = [self._scenario(weight, *entry) for weight, entry in zip(weights, entries, strict=True)]
            trees = zip(fields(self._terms, "model.terms", *Terms._fields), Terms._fields, strict=True)
            terms = Terms(*[constant(tree, f"model.terms.{name}", self.names) for tree, name in trees])
            return Game(scenarios, terms, self.far)

    def _scenario(self, weight: Real, entry: Json, key: str) -> Scenario:
        """The cost may use the price as p, and the demand both as p and c, if they are constants."""
        cost, price, demand = entry["cost"], entry["price"], entry["demand"]
        names, means, is_paired = dict(self.names), {}, isinstance(price, dict) and "paired" in price
        with step(key):
            for role, symbol, tree in [("price", "p", price), ("cost", "c", cost)][is_paired:]:
                means[role] = self._mean(self.law(tree, f"{key}.{role}", names), role)
                if not isinstance(tree, dict):
                    names[symbol] = formula(tree, f"{key}.{role}", names)
            law = self.law(demand, f"{key}.demand", names)
        if not is_paired:
            return Scenario(weight, means["cost"], means["price"], law)
        prices = column(fields(price, f"{key}.price", "paired")[0], f"{key}.price.paired")
        if not isinstance(law, Sample) or len(prices) != len(law.values):
            raise Malformed(f"{key}.price", "expected one price for each observation of demand")
        priced = Sample(law.values, list(map(EXACT.multiply, prices, law.weights)), law.total)
        return Scenario(weight, means["cost"], rational(min(prices)), law, priced)

    def _mean(self, law: Law, role: str) -> Real:
        require(law.above(ZERO, True) == 1, f"the {role} is never negative", refuted=law.above(ZERO, True) < 1)
        if isinstance(law, Atom):
            return law.point
        mean = law.area(ZERO, self.far) + between(ZERO, law.excess(self.far))
        require(mean < INF, f"the {role} has a finite mean")
        return mean

    def law(self, entry: Json, key: str, names: Names) -> Law:
        """A table is a law of one of the FORMS; a tree is a sure value."""
        with step(key):
            if not isinstance(entry, dict):
                return Atom(constant(entry, key, names))
            form = choice(next((form for form in FORMS if form in entry), None), key, FORMS)
            inner = f"{key}.{form}"
            if form == "family":
                name, trees = fields(entry, key, form, "arguments")
                words = KEYWORDS[choice(name, inner, KEYWORDS)]
                fields(trees, f"{key}.arguments", *words)
                return family(name, {word: constant(trees[word], f"{key}.arguments.{word}", names) for word in words})
            if form == "mixture":
                parts = tables(*fields(entry, key, form), inner, "weight", "law")
                laws = [self.law(part["law"], f"{place}.law", names) for part, place in parts]
                return Mixture(list(zip(probabilities(parts, names), laws, strict=True)))
            if form == "truncated":
                law, *ends = fields(entry, key, form, "low", "high")
                return Truncated(self.law(law, inner, names), *[point(end, key, names) for end in ends])
            if form == "moved":
                law, *moves = fields(entry, key, form, "shift", "stretch")
                return Moved(self.law(law, inner, names), *[constant(move, key, names) for move in moves])
            if form in ("observations", "knots"):
                return _sample(entry, key) if form == "observations" else _spline(entry, key)
            return self._typed(entry, key, form, names)

    def _typed(self, entry: Json, key: str, form: str, names: Names) -> Law:
        tree, support = fields(entry, key, form, "support")
        typed = formula(tree, f"{key}.{form}", {**names, "x": X})
        typed = 1 - typed if form == "cdf" else typed
        low, high = (point(*item, names) for item in items(support, f"{key}.support", 2, 2))
        require(low < high, "the ends of the support are in order")
        size, cuts = fields(self._hints(key, typed, form, low, high), f"pieces.{key}", "size", "cuts")
        pieces: list[Piece] = []
        for cut, place in items(cuts, f"pieces.{key}.cuts"):
            to, method = fields(cut, place, "to", "by")
            start, end = pieces[-1].high if pieces else low, high if to == "end" else point(to, place, names)
            with step(place):
                pieces.append(Piece(typed, start, end, choice(method, f"{place}.by", METHODS)))
        require(compare(pieces[-1].high, high) == 0, "the pieces end where the support does")
        size = exact(size, f"pieces.{key}.size")
        return Density(pieces, size) if form == "density" else Survival.checked(pieces)


def _sample(entry: Json, key: str) -> Sample:
    values, counts = (column(text, key) for text in fields(entry, key, "observations", "counts"))
    expect(len(values) == len(counts) and min(counts) > 0, key, "a positive count for each observation")
    expect(all(map(le, values, values[1:])), key, "the observations in rising order")
    return Sample(values, counts, reduce(EXACT.add, counts, Decimal(0)))


def _spline(entry: Json, key: str) -> Density:
    """From each knot to the next, the density is a polynomial in the distance from the first."""
    knots, rows = fields(entry, key, "knots", "coefficients")
    knots, pieces = [exact(*item) for item in items(knots, f"{key}.knots", 2)], []
    rows = items(rows, f"{key}.coefficients", len(knots) - 1, len(knots) - 1)
    for (low, high), row in zip(pairwise(knots), rows, strict=True):
        terms = [(X - low) ** k * exact(*item) for k, item in enumerate(items(*row, 1, 20))]
        pieces.append(Piece(combine("+", terms), low, high, "quadrature"))
    return Density(pieces, ONE)
