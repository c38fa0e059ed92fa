"""Run one check under a time limit and state its result as a Condition."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from flint import ctx

from analyzer.algebra.calculus import at, operations, substitute
from analyzer.algebra.expr import INF, C, Expr, P, X, factors, terms
from analyzer.enclosures.asymptotics.endpoints import integrals_in
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time, if_proved, precision, time_limit
from analyzer.enclosures.domain import Straddle
from analyzer.enclosures.roots.positivity import hull, point_inside, zero_point
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import CannotEnclose
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.laws.measures.averaging import share_of
from analyzer.results.analysis import Condition, Truth
from analyzer.results.number import Number, from_ball

Result = TypeVar("Result")
SECONDS_PER_CHECK = 1.5
_SECONDS_FOR_AVERAGES = 1.0
PLACE_DIGITS = 12
STATEMENTS = {
    "assumption-1.1": "E[C], E[P], E[D] and E[PD] are finite",
    "assumption-1.2": "E[C] < E[P]",
    "assumption-1.3": "Demand has a positive density on [0, inf), given cost and price",
    "assumption-2.0": "Cost, price and demand are bounded, so they fit the unit cube",
    "assumption-2.1": "E[C] < E[P]",
    "assumption-2.2": "Demand and cost are independent, given the price",
    "assumption-2.3": "Demand has a density of at least some L > 0, given the price",
    "assumption-2.4": "The equilibrium is unique, by condition 2 of Theorem 1",
    "ifr": "The failure rate f/(1 - F) never falls (IFR)",
    "igfr": "The generalized failure rate x f/(1 - F) never falls (IGFR)",
    "lemma-1": "h is differentiable with a negative derivative inside the support",
}


@dataclass(frozen=True)
class Decision:
    holds: bool
    detail: str
    q: Expr | None = None
    w: Expr | None = None


def checked(identifier: str, check: Callable[[], Decision]) -> Condition:
    statement = STATEMENTS[identifier]
    try:
        with time_limit(SECONDS_PER_CHECK):
            answer = check()
            status = Truth.HOLDS if answer.holds else Truth.FAILS
            return Condition(identifier, statement, status, answer.detail, place(answer.q), place(answer.w))
    except CannotEnclose as error:
        return Condition(identifier, statement, Truth.UNDECIDED, str(error))
    except Straddle:
        return Condition(identifier, statement, Truth.UNDECIDED, "the answer changes with the price or the cost")


def persistently(job: Callable[[], Result]) -> Result:
    """Run `job` under the time limit of two checks, and again at a higher precision if it fails in good time."""
    with time_limit(2 * SECONDS_PER_CHECK):
        if (result := if_proved(job)) is not None:
            return result
        check_time()
        with precision(4 * ctx.prec):
            return job()


def limit_for_averages(curve: ExactCurve) -> AbstractContextManager[None]:
    """A shorter limit for an extreme value if h is a quadrature: one that is slow there seldom succeeds at all."""
    is_average = isinstance(curve, PieceCurve) and any(integrals_in(piece.survival, X) for piece in curve.outline)
    return time_limit(_SECONDS_FOR_AVERAGES if is_average else inf)


def density_zero(density: Expr, low: Expr, high: Expr) -> Expr | None:
    """A point of (low, high) where a density is zero, or None if there provably is none.

    An average of densities over prices is positive wherever the density for one price is. A price whose
    density has several pieces gives a sum of such averages.
    """
    if all(_is_positive_average(term, low, high) for term in terms(density)):
        return None
    return zero_point(density, low, high)


def _is_positive_average(term: Expr, low: Expr, high: Expr) -> bool:
    averages = [part for part in factors(term) if _is_over_prices(part)]
    if len(averages) != 1:
        return False
    integrand, variable, first, last = averages[0].args
    sample = term / averages[0] * substitute(integrand, {variable: point_inside(first, last)})
    if strict_sign(sample, {X: hull(low, high)}) > 0:
        return True
    is_positive = "integral" not in operations(sample) and ball(at(sample, point_inside(low, high))) > 0
    return is_positive and bool(if_proved(lambda: zero_point(sample, low, high) is None))


def _is_over_prices(part: Expr) -> bool:
    return part.op == "integral" and part.args[1] in (P, C, share_of(P), share_of(C)) and X in part.free


def place(expr: Expr | None) -> Number | None:
    if expr is None or expr is INF or expr.free or not ball(expr).is_finite():
        return None
    short = expr.op != "num" or expr.value.height_bits() < 60
    return from_ball(ball(expr), PLACE_DIGITS, expr if short else None)


def shown(expr: Expr) -> str:
    return str(expr) if expr.free else f"{float(ball(expr)):.6g}"
