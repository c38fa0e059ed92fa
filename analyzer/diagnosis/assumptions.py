"""Each item of the paper's Assumptions 1 and 2, proved to hold or shown to fail."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, P, X, add
from analyzer.algebra.polynomials import distribute
from analyzer.diagnosis.conditions import Decision, checked, density_zero, shown
from analyzer.diagnosis.density_floor import DensityFloor
from analyzer.diagnosis.independence import conditionally_independent
from analyzer.diagnosis.prices import representatives
from analyzer.enclosures.arithmetic.interval import ARB_ONE
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball
from analyzer.enclosures.constants import compare, proved
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import smooth_value
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.game.joint import Given, demand_follows_price, demand_measure, over_demands, weighted
from analyzer.game.stage import Game, Scenario
from analyzer.laws.kinds import Constant, Law, Mixture
from analyzer.laws.measures.averaging import total
from analyzer.laws.measures.measure import Measure
from analyzer.laws.measures.piecewise import Pieces
from analyzer.laws.traversal import expressions, substituted
from analyzer.results.analysis import Condition, Verdict
from analyzer.solvers.certified.verdict import Outcome, theorem_one_agrees


def assumptions(game: Game, curve: ExactCurve, outcome: Outcome, floor: DensityFloor) -> tuple[Condition, ...]:
    checks = {
        "1.1": lambda: _finite_means(game, curve),
        "1.2": lambda: _profitable(curve),
        "1.3": lambda: _positive(game, curve),
        "2.0": lambda: _bounded(floor),
        "2.1": lambda: _profitable(curve),
        "2.2": lambda: conditionally_independent(game),
        "2.3": lambda: _floored(game, curve, floor),
        "2.4": lambda: _unique(outcome),
    }
    return tuple(checked(f"assumption-{item}", check) for item, check in checks.items())


def _profitable(curve: ExactCurve) -> Decision:
    below = proved(compare(curve.cost, curve.price), "whether E[C] < E[P]") < 0
    return Decision(below, f"E[C] = {shown(curve.cost)} and E[P] = {shown(curve.price)}")


def _finite_means(game: Game, curve: ExactCurve) -> Decision:
    scenarios = [scenario for _, scenario in weighted(game.scenarios)]
    if (
        curve.price is not ZERO
        and curve.top is not INF
        and not any(map(demand_follows_price, scenarios))
        and len(scenarios) == 1
    ):
        return Decision(True, "demand is bounded")
    try:
        last = curve.pieces[-1] if type(curve) is PieceCurve else None
        if (
            last
            and curve.price is not ZERO
            and not last.rough
            and len(scenarios) == 1
            and not demand_follows_price(scenarios[0])
        ):
            try:
                Neighbourhood(distribute(X, last.density), Endpoint(INF, -1)).mass(ARB_ONE)
                return Decision(True, "the tail of demand is light enough")
            except Divergent:
                raise
            except CannotEnclose:
                pass
        means = [curve.measure.mean()]
        for scenario in scenarios:
            means += over_demands(scenario, partial(_mean_demand, scenario))
        if not all(ball(mean).is_finite() for mean in means):
            raise CannotEnclose("the mean of demand could not be enclosed")
    except Divergent:
        tied = any(map(demand_follows_price, scenarios))
        return Decision(False, "E[D] or E[PD] is infinite" if tied else "the mean of demand is infinite")
    return Decision(True, f"E[PD] = {shown(means[0])}")


def _mean_demand(scenario: Scenario, given: Given) -> list[Expr]:
    return [total(given.weight * demand_measure(scenario, given, [])[0].mean(), given.domain)]


def _positive(game: Game, curve: ExactCurve) -> Decision:
    if curve.price is ZERO:
        raise CannotEnclose("the price is always zero")
    if not isinstance(curve, PieceCurve):
        return Decision(False, "demand is discrete, so it has no density")
    # What -h' = E[P f] lacks, some conditional density lacks too.
    if fault := _not_positive(curve.leading, Domain()):
        return fault
    scenarios = _by_price_and_cost(game)
    for scenario in scenarios:

        def job(given: Given, scenario: Scenario = scenario) -> list[Decision | None]:
            return [_not_positive(demand_measure(scenario, given, [])[0].pieces(given.domain), given.domain)]

        if len(scenarios) == 1 and not any(expr.free - {X} for expr in expressions(scenario.demand)):
            break
        if fault := next(filter(None, over_demands(scenario, job)), None):
            if len(scenarios) > 1 and not all(
                isinstance(s.price, Constant) and isinstance(s.cost, Constant) for s in scenarios
            ):
                raise CannotEnclose(f"in one scenario {fault.detail}, but another may share its price and cost")
            return replace(fault, detail=f"for some price and cost, {fault.detail}")
    return Decision(True, "the density is positive everywhere")


def _by_price_and_cost(game: Game) -> list[Scenario]:
    """Scenarios that share their laws of price and cost, as one with a mixed demand."""
    pairs = weighted(game.scenarios)
    prices = _written_alike([s.price for _, s in pairs])
    costs = _written_alike(
        [substituted(s.cost, {P: s.price.value}) if isinstance(s.price, Constant) else s.cost for _, s in pairs]
    )
    groups: dict[object, list[tuple[Expr, Scenario]]] = {}
    for price, cost, pair in zip(prices, costs, pairs, strict=True):
        groups.setdefault((price, cost), []).append(pair)
    merged = []
    for members in groups.values():
        whole = add(*[weight for weight, _ in members])
        demand = Mixture(tuple(weight / whole for weight, _ in members), tuple(s.demand for _, s in members))
        merged.append(replace(members[0][1], demand=demand))
    return merged


def _written_alike(laws: list[Law]) -> list[Law]:
    """The same laws, with equal constants written in one way."""
    fixed = (law for law in laws if isinstance(law, Constant) and not law.value.free)
    values: dict[Law, Expr] = {law: in_core(smooth_value(law.value, Domain())) for law in fixed}
    chosen = representatives(list(values.values()))
    return [Constant(chosen[values[law]]) if law in values else law for law in laws]


def _not_positive(pieces: Pieces, domain: Domain) -> Decision | None:
    for piece in pieces:
        if piece.density is ZERO and not piece.rough:
            span = (
                f"above {shown(piece.low)}" if piece.high is INF else f"from {shown(piece.low)} to {shown(piece.high)}"
            )
            return Decision(False, f"the density is zero {span}", piece.low)
        if piece.atom is not ZERO:
            return Decision(False, f"demand has an atom at {shown(piece.low)}", piece.low)
    for left, right in pairwise((None, *pieces)):
        assert right is not None
        sides = [(right, 1), *([(left, -1)] if left else [])]
        limits = [domain.limit(piece.density, Endpoint(right.low, side)) for piece, side in sides]
        if None in limits:
            raise CannotEnclose(f"the density has no proved limit at {shown(right.low)}")
        if all(value is not None and value is not INF and domain.sign(value) == 0 for value in limits):
            return Decision(False, f"the density is zero at {shown(right.low)}", right.low)
    for piece in pieces:
        if piece.density.free <= {X} and not (piece.low.free or piece.high.free):
            zero = density_zero(piece.density, piece.low, piece.high)
        else:
            runs = domain.runs(piece.density, piece.low, piece.high)
            zero = runs[0].high if len(runs) > 1 else None
        if zero is not None:
            return Decision(False, f"the density is zero at {shown(zero)}", zero)
    return None


def _bounded(floor: DensityFloor) -> Decision:
    units = floor.units
    if units.unbounded:
        return Decision(False, f"the {units.unbounded} is unbounded")
    if units.price is units.quantity is ONE:
        return Decision(True, "they lie in [0, 1] as they are")
    return Decision(True, f"prices are divided by {shown(units.price)} and quantities by {shown(units.quantity)}")


def _floored(game: Game, curve: ExactCurve, floor: DensityFloor) -> Decision:
    for piece in curve.leading if isinstance(curve, PieceCurve) else ():
        if piece.atom is not ZERO:
            return Decision(False, f"demand has an atom at {shown(piece.low)}", piece.low)
    lowest = floor.lowest
    if lowest.exact is ZERO:
        return Decision(False, lowest.detail, lowest.q)
    if _has_atom(floor.unseen):
        return Decision(False, "demand has an atom when the price is zero")
    for _, scenario in weighted(game.scenarios):

        def has_atom(given: Given, scenario: Scenario = scenario) -> list[bool]:
            return [_has_atom(demand_measure(scenario, given, [])[0])]

        if demand_follows_price(scenario) and any(over_demands(scenario, has_atom)):
            raise CannotEnclose("demand has an atom that moves with the price or the cost")
    return Decision(True, f"L = {float(lowest.value):.6g}", lowest.q)


def _has_atom(measure: Measure) -> bool:
    return bool(measure.discrete) or any(piece.atom is not ZERO for part in measure.piecewise for piece in part.pieces)


def _unique(outcome: Outcome) -> Decision:
    agrees = theorem_one_agrees(outcome)
    if outcome.verdict is Verdict.UNDECIDED or (outcome.verdict is Verdict.UNIQUE and agrees is None):
        raise CannotEnclose(outcome.reason)
    if outcome.verdict is not Verdict.UNIQUE:
        return Decision(False, outcome.reason)
    point = outcome.winners[0][1]
    detail = "it is the best point of A" if agrees else "the equilibrium is unique, but it lies outside A"
    return Decision(bool(agrees), detail, point.q, point.w)
