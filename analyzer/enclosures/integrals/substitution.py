"""Cut the range of an integral into a regular middle and, at each singular or infinite end, an integral in s.

With x = end ± exp(-s) or x = ±exp(s), powers and logarithms become analytic in s and decay exponentially, so a few
panels of doubling width reach any precision.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import factorial

from flint import acb, arb, ctx

from analyzer.algebra.calculus import derivative, rebuild, substitute, walk
from analyzer.algebra.expr import BINDERS, ONE, ZERO, Expr, add, exp, factors, log, mul, node, num, remembered, symbol
from analyzer.algebra.polynomials import coefficients, distribute
from analyzer.enclosures.arithmetic.evaluator import Env, Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ONE
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S

_T, _SHARE = symbol("_t"), symbol("_theta")
_MOST_ORDER = 6


@dataclass(frozen=True)
class EndpointSubstitution:
    """The integral of `integrand` in S from `start` to infinity is that of the original between there and `end`.

    `deflated` encloses the integrand without its cancellations, given `shares()`. It is tight only very near the end.
    """

    end: Endpoint
    integrand: Expr
    deflated: Expr
    start: arb

    @cached_property
    def cancels(self) -> bool:
        """Near a finite end, a difference such as exp(x) - 1 loses bits in proportion to s."""
        return not self.end.is_infinite and any(map(_may_cancel, walk(self.integrand)))

    @property
    def forms(self) -> tuple[Expr, ...]:
        return (self.integrand,) if self.deflated is self.integrand else (self.integrand, self.deflated)

    @staticmethod
    def shares() -> dict[Expr, arb]:
        return {_SHARE: arb(0.5, 0.5)}

    def form(self, low: arb, high: arb) -> tuple[Expr, int]:
        """The form of the integrand that is accurate on [low, high], and the extra bits that it needs."""
        if self.deflated is not self.integrand and low > 0.7 * ctx.prec:
            return self.deflated, 0
        return self.integrand, 32 * int(min(float(high) / 10, ctx.prec / 8)) if self.cancels else 0


def _may_cancel(expr: Expr) -> bool:
    """A sum of two terms or more that are not plain powers of exp(-s)."""
    inner = (part for term in expr.args for part in factors(term)) if expr.op == "add" else ()
    return expr.op in ("sin", "cos", "log") or any(
        part.free and part.op != "sym" and not _is_decay(part) for part in inner
    )


def _is_decay(expr: Expr) -> bool:
    return expr.op == "exp" and coefficients(expr.args[0], S) is not None


def layout(
    evaluator: Evaluator, integrand: Expr, ends: tuple[Endpoint, Endpoint], env: Env
) -> tuple[arb, arb, list[EndpointSubstitution]]:
    """The balls between which the middle runs, and the substitutions that cover the rest of the range."""
    points = [evaluator.ball(end.point) for end in ends]
    finite = [abs(point) for point in points if point.is_finite()]
    width = points[1] - points[0] if len(finite) == 2 else ARB_ONE
    substitutions = []
    for i, end in enumerate(ends):
        if end.is_infinite:
            start = (max([ARB_ONE, *(size.upper() for size in finite)]).log().upper() + 1).mid()
        elif _is_regular(evaluator, integrand, end, width, env) or (
            not env and _is_regular(evaluator, integrand, end, _least_width(points[i]), env)
        ):
            continue
        else:
            start = max(ARB_ONE, (1.5 - width.log()).upper())
        plain = in_log_variable(integrand, evaluator, end, False)
        deflated = plain if end.is_infinite else in_log_variable(integrand, evaluator, end, True)
        substitutions.append(EndpointSubstitution(end, plain, deflated, start))
        points[i] = evaluator.ball(end.path, {S: start})
    return points[0], points[1], substitutions


def _least_width(point: arb) -> arb:
    """A width for an end that is regular, but very near a singular point."""
    return abs(point) * arb(2) ** (48 - ctx.prec) if point != 0 else ARB_ONE


def _is_regular(evaluator: Evaluator, integrand: Expr, end: Endpoint, width: arb, env: Env) -> bool:
    reach = arb(0, (min(ARB_ONE, width.upper()) * arb(2) ** -24).upper())
    return evaluator.ball(integrand, {**env, end.variable: acb(evaluator.ball(end.point) + reach, reach)}).is_finite()


@remembered
def in_log_variable(integrand: Expr, evaluator: Evaluator, end: Endpoint, deflate: bool) -> Expr:
    """integrand * |dx/ds|, with powers of exp(s) taken out of every base and logarithm."""
    return distribute(end.jacobian, _Rewriter(evaluator, end, deflate).plain(integrand))


class _Rewriter:
    def __init__(self, evaluator: Evaluator, end: Endpoint, deflate: bool) -> None:
        self.evaluator, self.end, self.deflate = evaluator, end, deflate
        self.means: dict[Expr, int] = {}
        self.done: dict[Expr, Expr] = {end.variable: end.path}

    def plain(self, expr: Expr) -> Expr:
        if self.end.variable not in expr.free:
            return expr
        if expr not in self.done:
            if expr.op == "log":
                rate, rest = self.factored(expr.args[0])
                self.done[expr] = rate * S + log(rest)
            elif expr.op == "pow" and not (expr.args[1].is_integer and expr.args[1].value > 0):
                rate, rest = self.factored(expr.args[0])
                exponent = self.plain(expr.args[1])
                self.done[expr] = exp(rate * exponent * S) * rest**exponent
            elif (
                expr.op in ("add", "sin", "cos")
                and coefficients(expr, self.end.variable) is None
                and (found := self._zero_at_end(expr))
            ):
                self.done[expr] = exp(found[0] * S) * found[1]
            elif expr.op in BINDERS or (expr.op == "betareg" and self.end.is_infinite):
                # Factored, an argument near 1 is a ratio of like terms, whose boxes reach across the branch point.
                self.done[expr] = substitute(expr, {self.end.variable: self.end.path})
            else:
                self.done[expr] = rebuild(expr, [self.plain(arg) for arg in expr.args])
        return self.done[expr]

    def factored(self, expr: Expr) -> tuple[Expr, Expr]:
        """(b, g) with expr = exp(b*s) * g, where g usually has a finite, nonzero limit."""
        end = self.end
        if end.variable not in expr.free:
            return ZERO, expr
        if expr is end.variable and end.is_infinite:
            return ONE, num(-end.side)
        if not end.is_infinite and expr.op in ("add", "sym") and coefficients(expr, end.variable):
            shifted = coefficients(substitute(expr, {end.variable: end.point + end.side * _T}), _T) or []
            return self._dominant(
                [(num(-k), weight) for k, weight in enumerate(shifted) if not self.evaluator.exact.is_zero(weight)]
            )
        if expr.op not in ("mul", "pow") and (found := self._zero_at_end(expr)):
            return found
        if expr.op == "add":
            return self._dominant([self.factored(term) for term in expr.args])
        if expr.op == "mul":
            parts = [self.factored(factor) for factor in expr.args]
            return add(*[rate for rate, _ in parts]), mul(*[rest for _, rest in parts])
        if expr.op == "pow" and end.variable not in expr.args[1].free:
            rate, rest = self.factored(expr.args[0])
            return rate * expr.args[1], rest ** expr.args[1]
        return ZERO, self.plain(expr)

    def _zero_at_end(self, expr: Expr) -> tuple[Expr, Expr] | None:
        """At a zero of order k where `expr` is analytic, expr/t^k is a mean of its k-th derivative over k!."""
        end, slope = self.end, expr
        if end.is_infinite or len(expr.free) > 1 or not _is_regular(self.evaluator, expr, end, arb(2) ** -40, {}):
            return None
        for order in range(_MOST_ORDER + 1):
            if self.evaluator.ball(slope, {end.variable: self.evaluator.ball(end.point)}) != 0:
                break
            if order == _MOST_ORDER or not self.evaluator.exact.is_zero(substitute(slope, {end.variable: end.point})):
                return None
            slope = derivative(slope, end.variable)
        if not order:
            return None
        if not self.deflate:
            return num(-order), exp(order * S) * substitute(expr, {end.variable: end.path})
        within = substitute(slope, {end.variable: end.point + end.side * _SHARE * exp(-S)})
        # The mean lies in any ball that holds `within` for all shares, but need not be one of its values. So no
        # algebra may reach inside: 1/exp(share*t) has no pole, and t/(exp(t) - 1) has.
        # Nor may two means cancel because they are taken of the same function, so each is numbered.
        mean = node("mean", (within,), str(self.means.setdefault(expr, len(self.means))))
        return num(-order), mean * end.side**order / factorial(order)

    def _dominant(self, parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
        top = max(
            (rate for rate, _ in parts if not rate.free),
            key=lambda rate: float(self.evaluator.ball(rate)),
            default=ZERO,
        )
        return top, add(*[exp((rate - top) * S) * rest for rate, rest in parts])
