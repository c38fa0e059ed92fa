"""The incomplete gamma and beta functions where Arb is slow: by sums at moderate orders, else by quadrature.

Arb's series take about the root of the order in terms, or cancel. But the densities fall smoothly and fast, so a tail
is a few Gauss-Legendre panels and a remainder. Floats choose the panels; every bound on an error is a ball.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import accumulate
from math import ceil, comb, log, sqrt
from operator import mul, truediv

from flint import arb, arb_poly, ctx

from analyzer.enclosures.arithmetic.interval import NAN
from analyzer.enclosures.budget import precision

Factors = list[tuple[arb, arb]]
"""The pairs (w, k) of a product of powers (1 + k·s)^w, with w positive wherever k is not."""

# Outside these limits Arb is quicker, or the panels would be many.
_LEAST_GAMMA_ORDER, _LEAST_BETA_SUM, _LEAST_BETA_ORDER, _FAR_TAIL = 20_000, 2000, 20, 4
_MOST_FINITE_SUM, _MOST_SUM_BITS = 400, 140
_MOST_ORDER, _MOST_BITS, _MOST_PANELS = 1e30, 1500, 60


def gammaq(a: arb, u: arb) -> arb:
    """Q(a, u), for a > 0 and u >= 0. It may not be finite, above all on wide balls."""
    if not (_LEAST_GAMMA_ORDER < a < _MOST_ORDER and a / 64 < u < 64 * a and ctx.prec <= _MOST_BITS):
        return _gammaq_at_small_order(a, u)
    if not _are_narrow(a, a, u):
        return NAN
    bits, side = ctx.prec, 1 if u > a else -1
    with precision(_working_bits(a)):
        tail = ((a - 1) * u.log() - u - a.lgamma()).exp() * _tail([(a - 1, side / u)], -side, bits)
    return +tail if side > 0 else 1 - tail


def _gammaq_at_small_order(a: arb, u: arb) -> arb:
    if a.is_integer() and a <= _MOST_FINITE_SUM:
        return (-u).exp() * _rising(arb(0), int(float(a)), ctx.prec)(u)  # DLMF 8.4.10; no term is negative.
    if not (
        a.is_exact() and _MOST_FINITE_SUM < a <= _LEAST_GAMMA_ORDER and a / 2 < u < 2 * a and ctx.prec <= _MOST_SUM_BITS
    ):
        return u.gamma_upper(a, regularized=1)
    # The terms of both series fall ever faster, so the last one bounds the rest as a geometric series would.
    count = int(sqrt(1.5 * float(a) * ctx.prec)) + ctx.prec // 2
    with precision(ctx.prec + 24):
        density = ((a - 1) * u.log() - u - a.lgamma()).exp()
        if u > a:  # DLMF 8.11.2, with count < a - 1.
            series, z, ratio = _falling(a, count, ctx.prec), 1 / u, (a - count) / u
        else:  # DLMF 8.7.1.
            series, z, ratio = _rising(a, count, ctx.prec), u, u / (a + count)
        total = series(z) + arb(0, (series[count - 1] * z ** (count - 1) / (1 - ratio)).abs_upper())
        return NAN if not ratio < 1 else density * total if u > a else 1 - density * total * u / a


@lru_cache(maxsize=256)
def _rising(a: arb, count: int, _bits: int) -> arb_poly:
    """The sum of z^j/((a + 1)...(a + j)) over j < count."""
    return arb_poly(list(accumulate((a + j for j in range(1, count)), truediv, initial=arb(1))))


@lru_cache(maxsize=64)
def _falling(a: arb, count: int, _bits: int) -> arb_poly:
    """The sum of (a - 1)...(a - j) z^j over j < count."""
    return arb_poly(list(accumulate((a - j for j in range(1, count)), mul, initial=arb(1))))


@lru_cache(maxsize=64)
def _binomials(trials: int, least: int, _bits: int) -> arb_poly:
    ratios = (arb(trials - k) / (k + 1) for k in range(least, trials))
    return arb_poly(list(accumulate(ratios, mul, initial=arb(comb(trials, least)))))


def betareg(a: arb, b: arb, u: arb) -> arb | None:
    """I_u(a, b), or None if the orders are neither large nor whole. It may not be finite, above all on wide balls."""
    if a.is_integer() and b.is_integer() and a + b <= _LEAST_BETA_SUM and 0 < u < 1:  # DLMF 8.17.5.
        least, trials = int(float(a)), int(float(a + b)) - 1
        return u**least * (1 - u) ** (trials - least) * _binomials(trials, least, ctx.prec)(u / (1 - u))
    if not (_LEAST_BETA_SUM < a + b < _MOST_ORDER and u > 1e-40 and 1 - u > 1e-40 and ctx.prec <= _MOST_BITS):
        return None
    bits, side = ctx.prec, 1 if u > a / (a + b) else -1
    ahead, behind, covered = (b, a, u) if side > 0 else (a, b, 1 - u)
    if not (ahead > _LEAST_BETA_ORDER and (behind > _LEAST_BETA_ORDER or (behind > 0 and ahead * covered > _FAR_TAIL))):
        return None
    if not _are_narrow(a + b, a, b, u):
        return NAN
    with precision(_working_bits(a + b)):
        density = ((a - 1) * u.log() + (b - 1) * (-u).log1p() + (a + b).lgamma() - a.lgamma() - b.lgamma()).exp()
        tail = density * _tail([(a - 1, side / u), (b - 1, -side / (1 - u))], 0, bits)
    return 1 - tail if side > 0 else +tail


def _are_narrow(order: arb, *balls: arb) -> bool:
    """A relative error in an argument is multiplied by about the order."""
    return min(ball.rel_accuracy_bits() for ball in balls) > int(float(order)).bit_length() + 20


def _working_bits(order: arb) -> int:
    """Logarithms as large as order·log(order) cancel. Whole words let calls share their nodes."""
    return -(-(ctx.prec + int(float(order)).bit_length() + 16) // 64) * 64


def _tail(factors: Factors, rate: int, bits: int) -> arb:
    """The integral of exp(f(s)) = exp(rate·s)·∏(1 + k·s)^w from 0, for as far as every base is positive."""

    def f(s: arb) -> arb:
        value = rate * s
        for w, k in factors:
            value += w * (k * s).log1p()
        return value

    def about(s: arb) -> tuple[arb, Factors]:
        """f'(s), and the factors of exp(f(s + z) - f(s)) in z."""
        moved = [(w, k / (1 + k * s)) for w, k in factors]
        return sum((w * k for w, k in moved), arb(rate)), moved

    start, total, depth = arb(0), arb(0), (bits + 8) * log(2)
    for _ in range(_MOST_PANELS):
        height, (_, moved) = f(start), about(start)
        # (1 + k·z)^w is at most exp(k·z·w) if w is positive, and else at most 1.
        slope = sum((w.max(0) * k for w, k in moved), arb(rate))
        if slope < 0 and (rest := height.exp() / -slope) < total * arb(2) ** -bits:
            return total + arb(0, rest.upper())
        fall, bend = -float(slope), sum(float(abs(w) * k * k) for w, k in moved)
        drop = max(depth + float(height), 8.0)
        reach = 2.2 * drop / (fall + sqrt(fall * fall + 2 * bend * drop))
        half = arb(min(reach, *(1 / float(k) if k > 0 else -0.5 / float(k) for _, k in moved)) / 2)
        middle = start + half
        # The Bernstein ellipse with ρ = 3 lies in this disc. There |log(1 + z) - z| <= -log(1 - |z|) - |z|.
        radius, (slope, moved) = half * 5 / 3, about(middle)
        most = f(middle) + abs(slope) * radius
        most -= sum(abs(w) * ((-abs(k) * radius).log1p() + abs(k) * radius) for w, k in moved)
        if not most < 8 * depth:
            break
        count = 8 * max(ceil((float(most) + depth) / log(9) / 8), 1)
        total += half * sum(weight * f(middle + half * node).exp() for node, weight in legendre_rule(count, ctx.prec))
        # Trefethen, Approximation Theory and Approximation Practice, Theorem 19.3, with ρ = 3.
        total += arb(0, (half * most.exp() * 8 / 15 / 9 ** (count - 1)).upper())
        start = middle + half
    return NAN


@lru_cache(maxsize=256)
def legendre_rule(count: int, bits: int) -> list[tuple[arb, arb]]:
    """The Gauss-Legendre nodes and weights on [-1, 1], for an even `count`."""
    with precision(bits):
        upper = [arb.legendre_p_root(count, index, weight=True) for index in range(count // 2)]
        return [(side * node, weight) for node, weight in upper for side in (1, -1)]
