"""h in terms of the user's parameters, c and p. Branches and the order of breakpoints are those of one case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

from analyzer.algebra.calculus import at, derivative, substitute, walk
from analyzer.algebra.expr import (
    INF,
    ONE,
    ZERO,
    C,
    Expr,
    P,
    X,
    add,
    is_plainly_positive,
    node,
    parameter,
    symbol,
)
from analyzer.algebra.polynomials import coefficients
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import SmoothPiece
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.curves import Segment
from analyzer.game.objective import Objective, Survival
from analyzer.game.stage import Game
from analyzer.laws.kinds import Constant, Formula, FormulaKind, Law, Mixture
from analyzer.laws.measures.base_distributions import Builder
from analyzer.laws.measures.discrete import DiscreteMeasure
from analyzer.laws.measures.measure import Measure, built
from analyzer.laws.measures.piecewise import Piece, PiecewiseMeasure
from analyzer.laws.traversal import depends_on, expressions, mapped, substituted
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.curve_formulas import MOST_PIECES, GamePiece, price_only
from analyzer.solvers.symbolic.finder import ClosedFormFinder, has_integral
from analyzer.solvers.symbolic.patterns import solutions


@dataclass(frozen=True)
class OpenGame:
    """A game whose constant cost and price are the symbols c and p. `base` holds their values."""

    game: Game
    base: BasePoint


def opened(game: Game) -> OpenGame:
    values = {parameter(name): value for name, value in game.parameters}
    scenarios = game.scenarios
    for role, name in (("price", P), ("cost", C)):
        laws = {getattr(scenario, role) for scenario in scenarios}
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


def general_pieces(open_game: OpenGame, finder: ClosedFormFinder, known: Sequence[Segment]) -> list[GamePiece]:
    """As `game_pieces`, but from `known`, which is h at this case's values, if only c and p are left open."""
    game, scenarios, base = open_game.game, open_game.game.scenarios, open_game.base
    laws = [(s.weight, s.price, s.demand, s.cost if depends_on(s.demand, C) else None) for s in scenarios]
    names = {name for expr in expressions(tuple(laws)) for name in expr.free if name in base.values}
    follows = any(depends_on(s.demand, P) or depends_on(s.demand, C) for s in scenarios)
    if not game.contract and (not names or (names == {P} and not follows)):
        scale = P / base.values[P] if names else ONE
        return price_only([Segment(s.low, s.high, scale * s.h, scale * s.weight) for s in known], _cost(game))
    try:
        return game_pieces(game, finder, moments=game.contract.has_transfers)
    except InputError:  # A negative base is allowed only while its exponent is whole, so that must keep its value.
        powers = [part.args[1] for expr in expressions(scenarios) for part in walk(expr) if part.op == "pow"]
        fixed = {name: base.values[name] for power in powers for name in power.free & names}
        return game_pieces(substituted(game, fixed), finder, moments=game.contract.has_transfers)


def game_pieces(game: Game, finder: ClosedFormFinder, *, moments: bool = False) -> list[GamePiece]:
    """The game from an order of 0 to the top of the support, in the form that it has at the finder's base point.

    Nothing is checked. The retailer's and the chain's profits need `moments`. Raises CannotEnclose if there are no
    formulas, and InputError if the model is seen to be invalid at that point.
    """
    builder = _PointBuilder(_PointDomain(base=finder.base), [], moments)
    weighted, plain = Measure(), Measure()
    for weight, price, demand in _demands(game):
        measure = built(demand, builder)
        weighted, plain = weighted + measure.scaled(weight * price), plain + measure.scaled(weight)
    pieces = _closed_pieces(weighted, builder.domain, finder)
    survivals = _closed_pieces(plain, builder.domain, finder) if game.contract else pieces
    if len(survivals) != len(pieces):
        raise CannotEnclose("a scenario has no price")
    mean = finder.close(plain.mean()) if moments and game.contract.shortage is not ZERO else None
    found, cost = [], _cost(game)
    for piece, survival in zip(pieces, survivals, strict=True):
        h, share = (Survival.of(p.survival, -derivative(p.survival), p.moment) for p in (piece, survival))
        objective = Objective.under(game.contract, lambda term: term, cost, h, share, mean)
        found.append(GamePiece(piece.low, piece.high, piece.survival, h.density(X), objective))
    return found


def _cost(game: Game) -> Expr:
    if (cost := general_cost(game)) is None:
        raise CannotEnclose("the mean cost has no formula")
    return cost


def _demands(game: Game) -> Iterator[tuple[Expr, Expr, Law]]:
    """Probabilities and mean prices, each with a law of demand that is free of price and cost."""
    for scenario in game.scenarios:
        prices = scenario.price
        if not isinstance(prices, Mixture) or not depends_on(scenario.demand, P):
            prices = Mixture((ONE,), (prices,))
        for share, price in zip(prices.weights, prices.laws, strict=True):
            demand = scenario.demand
            for name, law in ((C, scenario.cost), (P, price)):
                if depends_on(demand, name):
                    if not isinstance(law, Constant):
                        raise CannotEnclose("demand depends on a random price or cost")
                    demand = substituted(demand, {name: law.value})
            if (mean := mean_of(price)) is None:
                raise CannotEnclose("the mean price has no formula")
            yield scenario.weight * share, mean, demand


def _closed_pieces(measure: Measure, domain: Domain, finder: ClosedFormFinder) -> list[Piece]:
    pieces = Measure(tuple(map(_multiplied, measure.piecewise)), measure.discrete).clipped(domain)[0].pieces(domain)
    if len(pieces) > MOST_PIECES + 1:
        raise CannotEnclose("the law has too many pieces")
    return [mapped(piece, finder.close) for piece in pieces if piece.high is not INF or not piece.is_flat]


def _multiplied(part: PiecewiseMeasure) -> PiecewiseMeasure:
    """With its weight as a factor of each formula, where a normalising constant can cancel."""
    pieces = (Piece(p.low, p.high, *[part.weight * value for value in p.values()]) for p in part.unweighted)
    return PiecewiseMeasure(tuple(pieces), part.mean)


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


@dataclass(frozen=True)
class _PointDomain(Domain):
    """Answers as things are at the base point, in formulas that keep the parameters. It proves nothing."""

    base: BasePoint = field(default_factory=BasePoint)

    def sign(self, expr: Expr) -> int:
        return self.base.sign(expr) or 0

    def compare(self, left: Expr, right: Expr) -> int:
        return self.base.compare(left, right)

    def limit(self, expr: Expr, end: Endpoint) -> Expr | None:
        return self.base.one_sided_limit(expr, end.point, end.side)

    def runs(self, expr: Expr, low: Expr, high: Expr) -> tuple[SignRun, ...]:
        if X not in expr.free:
            return (SignRun(low, high, self.sign(expr)),)
        base, ends = self.base, [low]
        roots = [] if is_plainly_positive(expr) else [root for root in solutions(expr) if base.value(root).is_finite()]
        for root in sorted(roots, key=lambda root: base.value(root).mid()):
            ends += [root] if self.compare(ends[-1], root) < 0 < self.compare(high, root) else []
        return tuple(SignRun(*pair, self._sign_between(expr, *pair)) for pair in pairwise((*ends, high)))

    def _sign_between(self, expr: Expr, low: Expr, high: Expr) -> int:
        signs = {self.base.sign(expr, {X: self.base.value(point)}) for point in self.base.samples(low, high)} - {None}
        if len(signs) > 1:
            raise CannotEnclose(f"the zeros of {expr} have no formula")
        return next(iter(signs), 0) or 0


class _PointBuilder(Builder):
    """Leaves the proof that the model is a law to the solver, against which the formulas are checked."""

    def density(self, piece: SmoothPiece) -> tuple[Expr, str | None]:
        with suppress(CannotEnclose):
            for run in self.domain.runs(piece.expr, piece.low, piece.high) if self.moments else ():
                if run.sign == -1:
                    return piece.expr, f"some x above {run.low}"
        return piece.expr, None

    def _moment_from_low(self, piece: Piece, antiderivative: Expr | None) -> Expr:
        """An integral keeps the form in which it is printed, and in which the finder can close it."""
        moment = super()._moment_from_low(piece, antiderivative)
        return node("primitive", (X * piece.density, piece.low, piece.high, X)) if has_integral(moment) else moment

    def check_mass(self, pieces: list[SmoothPiece], masses: Sequence[Expr]) -> None:
        return

    def numeric_tail(self, piece: SmoothPiece) -> tuple[Expr, Expr]:
        mass, part = (node("primitive", (piece.expr, piece.low, piece.high, end)) for end in (piece.high, X))
        return mass - part, mass

    def discrete(self, measure: DiscreteMeasure) -> DiscreteMeasure:
        if measure.stop is None or measure.stop > MOST_PIECES:
            raise CannotEnclose("demand has too many values to list")
        return measure
