"""Proposition 1 (Weibull demand gives a unique equilibrium) and Appendix A.3 (uniform demand loses a quarter)."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, base_and_exponent, factors, num
from analyzer.claims.context import CheckContext
from analyzer.claims.judging import Claim
from analyzer.claims.normalised import NormalisedGame, exactly
from analyzer.claims.results import Finding, Status, Witness
from analyzer.enclosures.budget import precision, time_limit
from analyzer.enclosures.constants import compare, is_zero
from analyzer.errors import CannotEnclose
from analyzer.game.curves import Segment
from analyzer.laws.kinds import Constant
from analyzer.results.analysis import Verdict

PROPOSITION = Claim("proposition-1", "With sure 0 < c < p and Weibull demand of shape k ≥ 1, A has one best point.")
ANARCHY = Claim("price-of-anarchy", "With sure 0 < c < p and uniform demand from 0, the price of anarchy is 4/3.")
_FOUR_THIRDS = num(Fraction(4, 3))


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    for claim, judge in ((PROPOSITION, _proposition), (ANARCHY, _anarchy)):
        finding = claim.finding(Status.INCONCLUSIVE, "The time allowed for the algebra ran out.")
        with suppress(CannotEnclose), precision(128), time_limit(10):
            finding = judge(context.normalised)
        yield finding


def _not_sure(normalised: NormalisedGame) -> str | None:
    """Why the cost and the price are not numbers with 0 < c < p, if they are not."""
    laws = {(each.cost, each.price) for each in normalised.analysis.game.bound().scenarios}
    if len(laws) != 1 or not all(isinstance(law, Constant) for law in laws.pop()):
        return "It assumes a sure cost and price."
    cost = normalised.solution.expected_cost
    if cost is None or normalised.solution.verdict is Verdict.NO_TRADE or not Fraction(cost.value) > 0:
        return "It assumes 0 < c < p."
    return None


def _only_segment(normalised: NormalisedGame) -> Segment | None:
    segments = normalised.analysis.curve.segments() or ()
    return segments[0] if len(segments) == 1 and segments[0].low is ZERO else None


def _weibull_shape(normalised: NormalisedGame) -> Expr | None:
    """k, if h is p·exp(−a·x^k), however the law was written."""
    segment = _only_segment(normalised)
    if segment is None or segment.high is not INF:
        return None
    varying = [part for part in factors(segment.h) if part.free]
    if len(varying) != 1 or varying[0].op != "exp":
        return None
    powers = [base_and_exponent(part) for part in factors(varying[0].args[0]) if part.free]
    if len(powers) != 1 or powers[0][1].free or (powers[0][0] / X).free:
        return None
    return powers[0][1] if is_zero(segment.h / varying[0] - exactly(normalised.solution.expected_price)) else None


def _unrecognised(claim: Claim, normalised: NormalisedGame, assumption: str) -> Finding:
    unknown = "" if normalised.proved else " A numerical analysis cannot recognise that form."
    return claim.finding(Status.NOT_APPLICABLE, f"It assumes {assumption}.{unknown}")


def _proposition(normalised: NormalisedGame) -> Finding:
    if reason := _not_sure(normalised):
        return PROPOSITION.finding(Status.NOT_APPLICABLE, reason)
    shape, solution = _weibull_shape(normalised), normalised.solution
    if shape is None:
        return _unrecognised(PROPOSITION, normalised, "Weibull demand")
    if compare(shape, ONE) not in (0, 1):
        return PROPOSITION.finding(Status.NOT_APPLICABLE, f"It assumes a Weibull shape of at least 1, not {shape}.")
    if solution.verdict is Verdict.UNIQUE and solution.theorem_one_agrees:
        reason = (
            f"Demand is Weibull of shape {shape}, and A has one best point, w = {float(solution.equilibria[0].w):.6g}."
        )
        return PROPOSITION.finding(Status.HOLDS, reason)
    if solution.verdict is Verdict.MULTIPLE:
        witness = Witness(w=float(solution.equilibria[0].w), detail=solution.reason)
        return replace(PROPOSITION.finding(Status.VIOLATED, solution.reason), witness=witness)
    return PROPOSITION.finding(Status.INCONCLUSIVE, solution.reason)


def _is_uniform(normalised: NormalisedGame) -> bool:
    segment = _only_segment(normalised)
    if segment is None or segment.high is INF or derivative(segment.weight) is not ZERO:
        return False
    return is_zero(segment.weight * segment.high - exactly(normalised.solution.expected_price))


def _anarchy(normalised: NormalisedGame) -> Finding:
    loss = normalised.solution.price_of_anarchy
    observed = None if loss is None else float(loss)
    if (reason := _not_sure(normalised)) or not _is_uniform(normalised):
        reason = reason or _unrecognised(ANARCHY, normalised, "demand that is uniform from 0").reason
        here = "" if observed is None else f" Here the price of anarchy is {observed:.6g}."
        return replace(ANARCHY.finding(Status.NOT_APPLICABLE, reason + here), observed=observed)
    order = None if loss is None or not normalised.proved else compare(exactly(loss), _FOUR_THIRDS)
    if observed is None or order is None:
        return ANARCHY.finding(Status.INCONCLUSIVE, "The price of anarchy was not found exactly.")
    finding = ANARCHY.finding(Status.HOLDS, "The price of anarchy is exactly 4/3.")
    if order:
        witness = Witness(w=float(normalised.solution.equilibria[0].w), detail=f"The price of anarchy is {loss}.")
        finding = replace(ANARCHY.finding(Status.VIOLATED, witness.detail), witness=witness)
    return replace(finding, observed=observed, bound=4 / 3, ratio=observed / (4 / 3))
