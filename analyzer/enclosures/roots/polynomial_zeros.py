"""The exact sign chart of a rational function over the rationals, multiple zeros included."""

from __future__ import annotations

from functools import cmp_to_key

from flint import arb, fmpq, fmpq_poly

from analyzer.algebra.expr import Expr, node, num, sqrt
from analyzer.algebra.polynomials import from_coefficients
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.balls import ball, hull
from analyzer.enclosures.constants import compare, proved
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.errors import CannotEnclose


def polynomial_runs(top: fmpq_poly, bottom: fmpq_poly, low: Expr, high: Expr) -> list[SignRun] | None:
    """The runs of top/bottom, which has no pole in (low, high); None if a zero cannot be told from an end."""
    if top.is_zero():
        return [SignRun(low, high, 0)]
    # The sign at +infinity, flipped by every zero or pole of odd order to the right.
    side = 1 if top.leading_coefficient() * bottom.leading_coefficient() > 0 else -1
    reach = hull(low, high)
    inside = []
    try:
        for factor, order in (top * bottom).factor()[1]:
            for place, zero in _real_zeros(factor, reach):
                if place > reach.high or (zero is not None and _order(zero, high) >= 0):
                    side *= (-1) ** order
                elif zero is not None and _order(zero, low) > 0:
                    inside.append((zero, order))
        rank = cmp_to_key(_order)
        inside.sort(key=lambda item: rank(item[0]), reverse=True)
    except CannotEnclose:
        return None
    runs, end = [], high
    for zero, order in [*inside, (low, 0)]:
        runs.append(SignRun(zero, end, side, zero_at_high=end is not high))
        side, end = side * (-1) ** order, zero
    return runs[::-1]


def _order(left: Expr, right: Expr) -> int:
    return proved(compare(left, right), "the place of a zero")


def _real_zeros(factor: fmpq_poly, reach: Interval) -> list[tuple[arb, Expr | None]]:
    """Each real zero of an irreducible polynomial as a ball and, if it may be within `reach`, exactly."""
    if factor.degree() == 1:
        zero = -factor[0] / factor[1]
        return [(arb(zero), num(zero))]
    if factor.degree() == 2:
        centre = -factor[1] / (2 * factor[2])
        square = centre * centre - factor[0] / factor[2]
        pair = [num(centre) + side * _root_of(square) for side in (-1, 1)] if square > 0 else []
        return [(ball(zero), zero) for zero in pair]
    places = [zero.real for zero, _ in factor.numer().complex_roots() if zero.imag.is_zero()]
    polynomial = from_coefficients(factor.numer().coeffs())
    return [
        (place, None if place < reach.low or place > reach.high else _isolated(polynomial, place)) for place in places
    ]


def _root_of(square: fmpq) -> Expr:
    """sqrt(a/b) as sqrt(a*b)/b with small square factors taken out, so that equal surds look alike."""
    inside, outside = square.p * square.q, fmpq(1, square.q)
    for prime, count in inside.factor_smooth(12) if inside.bit_length() < 2000 else ():
        inside, outside = inside // prime ** (count - count % 2), outside * prime ** (count // 2)
    return num(outside) * sqrt(num(inside))


def _isolated(polynomial: Expr, place: arb) -> Expr:
    """Arb's ball holds this zero and no other. Its ends are rational, so neither is a zero."""
    middle, radius = as_expr(place.mid()), as_expr(place.rad())
    return node("root", (polynomial, middle - radius, middle + radius))
