"""h in terms of the user's parameters, c and p. Branches and the order of breakpoints are those of one case."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

from analyzer.algebra.calculus import at, derivative, substitute, walk
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, C, Expr, P, X, add, node, parameter, symbol
from analyzer.algebra.polynomials import coefficients, distribute
from analyzer.errors import CannotEnclose
from analyzer.game.curves import Segment
from analyzer.game.stage import Game
from analyzer.laws.kinds import Constant, Family, Formula, FormulaKind, Law, Mixture, Truncated
from analyzer.laws.traversal import depends_on, expressions, substituted
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.curve_formulas import MOST_PIECES, FormulaPiece
from analyzer.solvers.symbolic.finder import ClosedFormFinder
from analyzer.solvers.symbolic.patterns import solutions


@dataclass(frozen=True)
class OpenGame:
    """A game whose constant cost and price are the symbols c and p. `base` holds their values."""

    game: Game
    base: BasePoint


def opened(game: Game) -> OpenGame:
    values = {parameter(name): value for name, value in game.parameters}
    scenarios = game.scenarios
    for field, name in (("price", P), ("cost", C)):
        laws = {getattr(scenario, field) for scenario in scenarios}
        law = laws.pop()
        if not laws and isinstance(law, Constant) and not law.value.free:
            values[name] = law.value
            opened = Constant(name)
            scenarios = tuple(replace(s, price=opened) if name is P else replace(s, cost=opened) for s in scenarios)
    return OpenGame(replace(game, scenarios=scenarios), BasePoint(values))


def mean_of(law: Law) -> Expr | None:
    if isinstance(law, Mixture):
        means = [mean_of(inner) for inner in law.laws]
        return add(*[w * mean for w, mean in zip(law.weights, means, strict=True) if mean]) if all(means) else None
    return law.value if isinstance(law, Constant) else getattr(law, "mean", None)


def general_cost(game: Game) -> Expr | None:
    """E[C]."""
    total = ZERO
    for scenario in game.scenarios:
        mean = mean_of(scenario.cost)
        if mean and isinstance(scenario.price, Constant):
            mean = substitute(mean, {P: scenario.price.value})
        elif mean and P in mean.free:
            price, is_linear = mean_of(scenario.price), len(coefficients(mean, P) or ()) in (1, 2)
            mean = substitute(mean, {P: price}) if price and is_linear else None
        if mean is None:
            return None
        total += scenario.weight * mean
    return total


def general_segments(open_game: OpenGame, finder: ClosedFormFinder, known: Sequence[Segment]) -> list[Segment]:
    """Unchecked. `known` is h at this case's values. Raises CannotEnclose if the model has no such form."""
    scenarios, base = open_game.game.scenarios, open_game.base
    laws = [(s.weight, s.price, s.demand, s.cost if depends_on(s.demand, C) else None) for s in scenarios]
    names = {name for expr in expressions(tuple(laws)) for name in expr.free if name in base.values}
    if not names or (names == {P} and not any(depends_on(s.demand, P) or depends_on(s.demand, C) for s in scenarios)):
        scale = P / base.values[P] if names else ONE
        return [Segment(part.low, part.high, scale * part.h, scale * part.weight) for part in known]
    builder, weights, survivals = _Survivals(finder), [], []
    for scenario in scenarios:
        demand, price = scenario.demand, mean_of(scenario.price)
        for name, law in ((C, scenario.cost), (P, scenario.price)):
            if depends_on(demand, name):
                if not isinstance(law, Constant):
                    raise CannotEnclose("demand depends on a random price or cost")
                demand = substituted(demand, {name: law.value})
        if price is None:
            raise CannotEnclose("the mean price has no formula")
        weights.append(scenario.weight * price)
        survivals.append(builder.of(demand))
    pieces = builder.overlay(survivals, lambda *parts: add(*map(Expr.__mul__, weights, parts)), [ZERO])
    kept = [piece for piece in pieces if base.below(ZERO, piece.high) and piece.formula is not ZERO]
    return [Segment(piece.low, piece.high, piece.formula, -derivative(piece.formula)) for piece in kept]


def defining_segments(game: Game) -> list[Segment]:
    """h as the integral that defines it, for one typed density that is free of price and cost; otherwise nothing."""
    law, price = game.scenarios[0].demand, mean_of(game.scenarios[0].price)
    if len(game.scenarios) > 1 or price is None or depends_on(law, P) or depends_on(law, C):
        return []
    if not isinstance(law, Formula) or law.kind is not FormulaKind.DENSITY:
        return []
    t = symbol("t")
    whole, tail = (node("integral", (at(law.formula, t), t, low, law.high)) for low in (law.low, X))
    start = law.low if BasePoint().below(ZERO, law.low) else ZERO
    falling = Segment(start, law.high, price * tail / whole, price * law.formula / whole)
    return [falling] if start is ZERO else [Segment(ZERO, start, price, ZERO), falling]


class _Survivals:
    """P(D > x) as pieces that cover the real line."""

    def __init__(self, finder: ClosedFormFinder) -> None:
        self._finder, self._base = finder, finder.base

    def of(self, law: Law) -> list[FormulaPiece]:
        if isinstance(law, Constant):
            return self._padded([FormulaPiece(ONE, law.value, law.value)])
        if isinstance(law, Family):
            spans = [span for span in law.spans if self._base.below(span.low, span.high)]
            return self._padded([self._branch(span.survival, span.low, span.high) for span in spans])
        if isinstance(law, Formula):
            return self._padded(self._typed(law))
        if isinstance(law, Mixture):
            inner = [self.of(part) for part in law.laws]
            return self.overlay(inner, lambda *parts: add(*map(Expr.__mul__, law.weights, parts)), [])
        if isinstance(law, Truncated):
            pieces = self.overlay([self.of(law.law)], lambda part: part, [law.low, law.high])
            inside = [p for p in pieces if self._base.below(law.low, p.high) and self._base.below(p.low, law.high)]
            top = ONE if law.low is MINUS_INF else self._limit(inside[0].formula, law.low)
            bottom = ZERO if law.high is INF else self._limit(inside[-1].formula, law.high)
            return self._padded([replace(p, formula=(p.formula - bottom) / (top - bottom)) for p in inside])
        raise CannotEnclose("the law has no formula")

    def overlay(
        self, laws: list[list[FormulaPiece]], combine: Callable[..., Expr], extra: list[Expr]
    ) -> list[FormulaPiece]:
        ends = self._ordered([*extra, *[piece.high for pieces in laws for piece in pieces]], MINUS_INF, INF)
        return [
            FormulaPiece(
                combine(*[next(p.formula for p in pieces if self._base.below(low, p.high)) for pieces in laws]),
                low,
                high,
            )
            for low, high in pairwise(ends)
        ]

    def _ordered(self, points: list[Expr], low: Expr, high: Expr) -> list[Expr]:
        """`low`, the distinct points between, and `high`."""
        below, ends = self._base.below, [low]
        inside = [point for point in points if below(low, point) and below(point, high)]
        for point in sorted(inside, key=lambda point: self._base.value(point).mid()):
            ends += [point] if below(ends[-1], point) else []
        if len(ends) > MOST_PIECES + 2:
            raise CannotEnclose("the law has too many pieces")
        return [*ends, high]

    def _padded(self, pieces: list[FormulaPiece]) -> list[FormulaPiece]:
        whole = [FormulaPiece(ONE, MINUS_INF, pieces[0].low), *pieces, FormulaPiece(ZERO, pieces[-1].high, INF)]
        return [piece for piece in whole if self._base.below(piece.low, piece.high)]

    def _limit(self, expr: Expr, end: Expr) -> Expr:
        if (value := self._base.limit(expr, end)) is None:
            raise CannotEnclose("a limit has no formula")
        return value

    def _branch(self, formula: Expr, low: Expr, high: Expr) -> FormulaPiece:
        inside = self._base.value(self._base.samples(low, high)[1])
        return FormulaPiece(self._base.resolved(formula, {X: inside}), low, high)

    def _typed(self, law: Formula) -> list[FormulaPiece]:
        switches = [part.args[0] for part in walk(law.formula) if part.op in ("abs", "sign")]
        for part in walk(law.formula):
            switches += [a - b for a, b in combinations(part.args, 2)] if part.op in ("lt", "le", "min", "max") else []
        ends = self._ordered([root for switch in switches for root in solutions(switch)], law.low, law.high)
        pieces = [self._branch(law.formula, low, high) for low, high in pairwise(ends)]
        if law.kind is not FormulaKind.DENSITY:
            return [replace(p, formula=1 - p.formula) if law.kind is FormulaKind.CDF else p for p in pieces]
        tails, above = [], ZERO
        for piece in reversed(pieces):
            whole, part = (self._area(piece, end) for end in (piece.high, X))
            above += whole
            tails.append(replace(piece, formula=above - part))
        return [replace(piece, formula=distribute(1 / above, piece.formula)) for piece in reversed(tails)]

    def _area(self, piece: FormulaPiece, end: Expr) -> Expr:
        if piece.formula is ZERO:
            return ZERO
        return self._finder.close(node("primitive", (piece.formula, piece.low, piece.high, end)))
