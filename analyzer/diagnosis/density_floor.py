"""The units of the learners' game, and L, the infimum of the density f(d | p) in those units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, cmp_to_key, partial

from flint import arb

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, P, X
from analyzer.diagnosis.conditions import density_zero, persistently, shown
from analyzer.diagnosis.prices import PriceGroup, can_be_free, price_groups, uncut
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.asymptotics.endpoints import limit
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.balls import ball
from analyzer.enclosures.boxes import Least
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.extrema import TOLERANCE, Part, Supremum, supremum
from analyzer.enclosures.roots.positivity import point_inside
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.game.joint import (
    Given,
    demand_follows_price,
    demand_measure,
    over_costs,
    top_of_amount,
    weighted,
)
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Empirical
from analyzer.laws.measures.averaging import averaged
from analyzer.laws.measures.measure import Measure, observed
from analyzer.laws.measures.piecewise import Pieces, cut


@dataclass(frozen=True)
class UnitCube:
    """`unbounded` names what keeps the model off the unit cube, if anything does."""

    unbounded: str | None
    price: Expr = ONE
    quantity: Expr = ONE


@dataclass(frozen=True)
class Infimum:
    """A ball for an infimum, its exact value if known, and where it is reached or approached."""

    value: arb
    exact: Expr | None
    q: Expr | None
    detail: str = ""


class DensityFloor:
    """L and the units that it is stated in, each found when first asked for."""

    def __init__(self, game: Game, curve: ExactCurve) -> None:
        self.game, self.curve = game, curve
        self._failure: CannotEnclose | None = None

    @cached_property
    def unseen(self) -> Measure:
        """The laws of demand at a price of zero, which add nothing to h."""
        return sum((_free_demand(scenario) for _, scenario in weighted(self.game.scenarios)), Measure())

    @cached_property
    def top(self) -> Expr:
        """The top of the support of demand, at any price."""
        return INF if self.curve.top is INF else _highest([self.curve.top, *self.unseen.tops()])

    @cached_property
    def units(self) -> UnitCube:
        if self.top is INF:
            return UnitCube("demand")
        scenarios = [scenario for _, scenario in weighted(self.game.scenarios)]
        tops = {key: [top for s in scenarios for top in top_of_amount(key, s)] for key in ("price", "cost")}
        if unbounded := next((key for key, values in tops.items() if INF in values), None):
            return UnitCube(unbounded)
        compare = Domain().compare
        largest = _highest([*tops["price"], *tops["cost"]]), self.top
        if all(compare(top, ONE) <= 0 for top in largest):
            return UnitCube(None)
        return UnitCube(None, *(top if compare(top, ZERO) else ONE for top in largest))

    @cached_property
    def lowest(self) -> Infimum:
        """L. Raises CannotEnclose if it is not settled."""
        if self._failure:
            raise self._failure
        try:
            found = persistently(self._in_own_units)
        except (CannotEnclose, Straddle) as error:
            self._failure = CannotEnclose(
                str(error) if isinstance(error, CannotEnclose) else "the pieces of the density change order"
            )
            raise self._failure from None
        unit = self.units.quantity
        return replace(found, value=found.value * ball(unit), exact=found.exact and found.exact * unit)

    def _in_own_units(self) -> Infimum:
        curve = self.curve
        if curve.price is ZERO:
            raise CannotEnclose("the price is always zero")
        if self.top is INF:
            return _zero(None, "an integrable density on an unbounded support comes arbitrarily near zero")
        if not isinstance(curve, PieceCurve):
            return _zero(None, "demand is discrete")
        top = self.top if self.units.unbounded else self.units.quantity
        overall = _lowest_of(curve.outline, top, Domain())
        scenarios = [scenario for _, scenario in weighted(self.game.scenarios)]
        # -h' is E[P f(x | P)]: where it has no floor, neither has f.
        if overall.exact is ZERO or (len(scenarios) == 1 and not demand_follows_price(scenarios[0])):
            return replace(
                overall, value=overall.value / ball(curve.price), exact=overall.exact and overall.exact / curve.price
            )
        job = partial(_lowest_in, top=top)
        return _least([found for group in price_groups(self.game) for found in uncut(group, job)])


def _highest(tops: list[Expr]) -> Expr:
    return max(tops, key=cmp_to_key(Domain().compare))


def _free_demand(scenario: Scenario) -> Measure:
    """The law of demand given P = 0; nothing if that has no probability."""
    if not can_be_free(scenario):
        return Measure()
    if columns := scenario.priced_rows:
        demand, price = columns
        rows = price.values == 0
        return observed(Empirical(demand.values[rows], None if demand.weights is None else demand.weights[rows]))
    return conditional_demand(scenario, Given({P: ZERO}))


def _zero(q: Expr | None, detail: str) -> Infimum:
    return Infimum(ball(ZERO), ZERO, q, detail)


def _least(found: list[Infimum]) -> Infimum:
    best = min(found, key=lambda item: item.value.upper())
    rivals = [item for item in found if item.value.lower() <= best.value.upper()]
    if best.exact is ZERO or all(item.exact is best.exact is not None for item in rivals):
        return best
    return replace(best, value=min(item.value.lower() for item in rivals).union(best.value.upper()), exact=None)


def _lowest_in(group: PriceGroup, top: Expr) -> Infimum:
    domain = group.given.domain
    measure = sum((conditional_demand(s, group.given).scaled(weight) for weight, s in group.members), Measure())
    found = _lowest_of(measure.pieces(domain), top, domain)
    price = f"at p = {shown(group.given.values[P])}" if P in group.given.values else ""
    return replace(found, detail=" ".join(filter(None, (found.detail, price))))


def conditional_demand(scenario: Scenario, price: Given) -> Measure:
    """The law of demand given the price alone."""

    def job(given: Given) -> list[Measure]:
        return [averaged(demand_measure(scenario, given, [])[0], given.weight, given.domain, len(price.domain.ranges))]

    return sum(over_costs(scenario, price, job), Measure())


def _lowest_of(pieces: Pieces, top: Expr, domain: Domain) -> Infimum:
    inside = cut(pieces, top, domain)[0]
    for piece in inside:
        if piece.density is ZERO:
            where = None if piece.low.free or piece.high.free else point_inside(piece.low, piece.high)
            return _zero(where, f"the density is zero from {shown(piece.low)} to {shown(piece.high)}")
    if not inside:
        return _zero(None, "demand is always zero")
    fixed = [piece for piece in inside if piece.density.free <= {X} and not (piece.low.free or piece.high.free)]
    for piece in fixed:
        if (zero := density_zero(piece.density, piece.low, piece.high)) is not None:
            return _zero(zero, f"the density is zero at {shown(zero)}")
        for point, side in ((piece.low, 1), (piece.high, -1)):
            if "integral" in operations(piece.density) and limit(piece.density, point, side) is ZERO:
                return _zero(point, f"the density tends to zero at {shown(point)}")
    found = [_lowest_on_box(piece.density, piece.low, piece.high, domain) for piece in inside if piece not in fixed]
    if fixed:
        found.append(_negated(supremum(Part(-piece.density, piece.low, piece.high) for piece in fixed)))
    return _least(found)


def _negated(peak: Supremum) -> Infimum:
    """L from the supremum of -f. It is proved either positive or zero."""
    if peak.value < 0:
        return Infimum(-peak.value, peak.exact and -peak.exact, peak.place)
    # A limit of zero is the infimum even if `peak.exact` is lost, because rounding cannot tell another value from it.
    assert peak.part
    value = limit(peak.part.expr, peak.place, 1 if peak.place is peak.part.low else -1)
    if value is None or Domain().sign(value):
        raise CannotEnclose("the least density cannot be told from zero")
    return _zero(peak.place, f"the density tends to zero at {shown(peak.place)}")


def _lowest_on_box(density: Expr, low: Expr, high: Expr, domain: Domain) -> Infimum:
    def enough(found: Least) -> bool:
        return bool(found.upper - found.lower <= found.upper * TOLERANCE)

    for point, side in ((low, 1), (high, -1)):
        value = domain.limit(density, Endpoint(point, side))
        if value is not None and value is not INF and domain.known_sign(value) == 0:
            return _zero(point, f"the density tends to zero at {shown(point)}")
    if corner := _exact_corner(density, low, high, domain):
        return corner
    _, box, x = domain.flattened(density, low, high)
    found = domain.least(density, low, high, enough)
    spot = {**{name: side.ball().mid() for name, side in box.items()}, **found.place}
    price = f"near p = {float(spot[P]):.6g}" if P in found.place else ""
    if not (enough(found) and found.lower > 0):
        raise CannotEnclose("the least density over demand and price could not be enclosed")
    return Infimum(found.lower.union(found.upper), None, as_expr(ball(x, spot).mid()), price)


def _exact_corner(density: Expr, low: Expr, high: Expr, domain: Domain) -> Infimum | None:
    """A floor of exactly zero, approached at an end of the price range."""
    prices = domain.ranges[-1]
    for point, side in ((low, 1), (high, -1), (low + (high - low) / 3, 1)):
        edge = domain.limit(density, Endpoint(point, side))
        for price, way in ((prices.low, 1), (prices.high, -1)):
            value = edge and edge is not INF and Domain().limit(edge, Endpoint(price, way, prices.variable))
            if isinstance(value, Expr) and Domain().known_sign(value) == 0:
                return _zero(point, f"the density tends to zero at {shown(point)} as p tends to {shown(price)}")
    return None
