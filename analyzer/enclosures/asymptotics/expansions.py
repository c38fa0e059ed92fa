"""The asymptotic expansion of an expression as its variable approaches a point or infinity."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial

from flint import arb

from analyzer.algebra.calculus import derivative, substitute
from analyzer.algebra.expr import (
    HALF,
    INF,
    MINUS_INF,
    MINUS_ONE,
    ONE,
    PI,
    TWO,
    ZERO,
    Expr,
    X,
    add,
    exp,
    log,
    num,
    sqrt,
    symbol,
)
from analyzer.algebra.functions import CORE, DEFINED, call
from analyzer.enclosures.arithmetic.interval import (
    ARB_ONE,
    ARB_ZERO,
    FRACTIONS,
    INFINITY,
    MINUS_INFINITY,
    SINE_RANGE,
    Interval,
    down,
    up,
)
from analyzer.enclosures.asymptotics.series import (
    Divergent,
    Expansion,
    ExpansionArithmetic,
    S,
    as_terms,
    scale_parts,
    scale_power,
)
from analyzer.enclosures.budget import OutOfTime
from analyzer.errors import CannotEnclose

_U = symbol("_u")
_FAR = arb(64)


@dataclass(frozen=True)
class Endpoint:
    """`variable` approaches `point` from above (side 1) or below (side -1), as x = point + side*exp(-s) or ±exp(s)."""

    point: Expr
    side: int
    variable: Expr = X

    @property
    def is_infinite(self) -> bool:
        return self.point is INF or self.point is MINUS_INF

    @property
    def path(self) -> Expr:
        return -self.side * exp(S) if self.is_infinite else self.point + self.side * exp(-S)

    @property
    def jacobian(self) -> Expr:
        """|dx/ds|."""
        return exp(S) if self.is_infinite else exp(-S)

    def depths(self, x: Interval, place: Interval) -> Interval:
        """The values of s over `x`, given that `point` is in `place`: infinite at or beyond a finite end."""
        distance = x if self.is_infinite else x - place
        distance = distance if (self.side > 0) != self.is_infinite else -distance
        low, high = (size.log() if size > 0 else MINUS_INFINITY for size in (distance.low, distance.high))
        return Interval(down(low), up(high)) if self.is_infinite else Interval(down(-high), up(-low))

    def depth(self, x: arb, place: Interval) -> arb:
        """A lower bound on s at the exact `x`: all that lies between it and the end has a greater s."""
        least = self.depths(Interval(x, x), place).low
        return least if least.is_finite() else MINUS_INFINITY


class Expander:
    """Expansions of expressions at one end. The expression must be defined near that end."""

    def __init__(self, end: Endpoint, ring: ExpansionArithmetic) -> None:
        self.end, self.ring = end, ring
        path = [(exp(S), num(-end.side))] if end.is_infinite else [(ONE, end.point), (exp(-S), num(end.side))]
        self._known: dict[Expr, Expansion] = {end.variable: ring.collected(path)}

    def of(self, expr: Expr) -> Expansion:
        if expr not in self._known:
            varies = self.end.variable in expr.free
            self._known[expr] = self._expanded_or_bounded(expr) if varies else self.ring.constant(expr)
        return self._known[expr]

    def _expanded_or_bounded(self, expr: Expr) -> Expansion:
        """What has no expansion may still be bounded near the end."""
        try:
            return self._expand(expr)
        except (Divergent, OutOfTime):
            raise
        except CannotEnclose:
            if expr.op in ("add", "mul", "integral"):
                raise
            start = _FAR if self.ring.start is None else self.ring.start
            near = self.ring.evaluator.extension(self.end.path, {**self.ring.env, S: Interval(start, INFINITY)})
            values = self.ring.evaluator.extension(expr, {**self.ring.env, self.end.variable: near})
            if not values.is_finite:
                raise
            return Expansion((), (ONE, values))

    def mass(self, density: Expr) -> Expansion:
        """The integral of `density` between the variable and the end, taken from left to right."""
        return self.ring.integral(self.ring.scaled(self.of(density), self.end.jacobian))

    def _expand(self, expr: Expr) -> Expansion:
        ring, args = self.ring, expr.args
        if expr.op == "add":
            return ring.sum(map(self.of, args))
        if expr.op == "mul":
            product = self.of(args[0])
            for factor in args[1:]:
                product = ring.times(product, self.of(factor))
            return product
        if expr.op == "pow":
            varies = self.end.variable in args[1].free
            return self.of(exp(args[1] * log(args[0]))) if varies else self._power(self.of(args[0]), args[1])
        if expr.op == "exp":
            return self._exp(self.of(args[0]))
        if expr.op == "log":
            return self._log(self.of(args[0]))
        if expr.op == "primitive" and args[3] is self.end.variable and args[2] is not args[3]:
            return self._from_slope(expr, substitute(expr, {args[3]: self.end.point}))
        if expr.op in DEFINED:
            return self.of(DEFINED[expr.op](*args))
        if expr.op in CORE and not any(self.end.variable in arg.free for arg in args[:-1]):
            return self._function(expr)
        if expr.op == "abs" and (inner := self.of(args[0])).scale is not None:
            side = ring.sign_of(inner)
            return (
                ring.scaled(inner, ONE, num(side)) if side else Expansion((), (inner.scale, abs(ring.relative(inner))))
            )
        raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")

    def _split(self, series: Expansion) -> tuple[Expr, Expansion]:
        """The exact limit of an expansion that has one, and the part that tends to zero."""
        if series.scale is None or self.ring.growth(series.scale) < 0:
            return ZERO, series
        return series.terms[0][1], Expansion(series.terms[1:], series.rest)

    def _converges(self, series: Expansion) -> bool:
        growth = -1 if series.scale is None else self.ring.growth(series.scale)
        return growth < 0 or (growth == 0 and series.leading is not None)

    def _taylor(self, function: Expr, series: Expansion) -> Expansion:
        """`function` of _U at a bounded expansion, on whose range it must be analytic."""
        ring = self.ring
        if not self._converges(series):
            return Expansion((), (ONE, self._bounded(function, ring.range(series))))
        centre, small = self._split(series)
        parts, power = [], Expansion(((ONE, ONE),))
        for k in range(ring.order if small.scale else 1):
            parts.append(ring.times(power, ring.constant(substitute(function, {_U: centre}) / factorial(k))))
            function, power = derivative(function, _U), ring.times(power, small)
        if power.scale is not None:
            reach = ring.size(centre) + ring.range(small).hull(Interval(ARB_ZERO, ARB_ZERO))
            lagrange = self._bounded(function / factorial(ring.order), reach) * ring.relative(power)
            parts.append(Expansion((), (power.scale, lagrange)))
        return ring.sum(parts)

    def _bounded(self, function: Expr, reach: Interval) -> Interval:
        values = self.ring.evaluator.extension(function, {**self.ring.env, _U: reach})
        if not values.is_finite and (self.ring.start is not None or not self.ring.env):
            raise CannotEnclose("an expansion does not hold this far from the end")
        return values

    def _normalised(self, series: Expansion, *, positive: bool) -> tuple[Expr, Expansion]:
        side = self.ring.sign_of(series)
        if series.scale is None or not side or (positive and side < 0):
            raise CannotEnclose(f"cannot tell the sign of a divisor or a base near {self.end.point}")
        return series.scale, self.ring.scaled(series, 1 / series.scale)

    def _power(self, base: Expansion, exponent: Expr) -> Expansion:
        ring = self.ring
        if base.scale is None and ring.sign(exponent) == 1:
            return base
        if exponent is TWO and base.leading is not None:
            return ring.times(base, base)
        if base.scale is not None and not ring.sign_of(base) and ring.sign(exponent) == 1:
            if base.leading is not None and exponent.is_integer and exponent.value < 9:
                return ring.times(base, self._power(base, exponent - 1)) if exponent is not ONE else base
            return Expansion((), (scale_power(base.scale, exponent), self._bounded(_U**exponent, ring.relative(base))))
        scale, unit = self._normalised(base, positive=not exponent.is_integer)
        return ring.scaled(self._taylor(_U**exponent, unit), scale_power(scale, exponent))

    def _exp(self, series: Expansion) -> Expansion:
        ring = self.ring
        if series.rest and ring.growth(series.rest[0]) > 0:
            return self._exp_of_rough(series)
        large = [term for term in series.terms if ring.growth(term[0]) > 0]
        # A rate that may be anything from negative to zero gives no decay, only a factor between 0 and 1.
        vague = [term for term in large if ring.sign(term[1]) is None and ring.size(term[1]).high <= 0]
        scale = scale_power(exp(add(*[m * a for m, a in large if (m, a) not in vague])), ONE)
        ring.growth(scale)  # Raises here if the scale cannot be ordered, so that a plain bound is tried.
        result = ring.scaled(self._taylor(exp(_U), Expansion(series.terms[len(large) :], series.rest)), scale)
        return ring.times(result, Expansion((), (ONE, FRACTIONS))) if vague else result

    def _exp_of_rough(self, series: Expansion) -> Expansion:
        """The exponent is known only roughly. If it is below -a*M, then exp(-a*M) is a bound from above."""
        ring = self.ring
        if series.scale is None or series.leading is None or ring.sign(series.leading) != -1:
            raise CannotEnclose("an exponent is not known well enough")
        half = ring.collected([(series.scale, -series.leading / 2)])
        excess = ring.range(ring.sum([series, half]))
        if not (excess.high <= 0 or ring.start is None):
            raise CannotEnclose("an expansion does not hold this far from the end")
        return Expansion((), (scale_power(exp(series.scale * series.leading), HALF), Interval(ARB_ZERO, ARB_ONE)))

    def _log(self, series: Expansion) -> Expansion:
        scale, unit = self._normalised(series, positive=True)
        degree, exponent = scale_parts(scale)
        # log(s) is no scale, but it lies between 0 and 1.5*s^(1/4).
        slow = [] if degree is ZERO else [(sqrt(sqrt(S)), self.ring.size(degree) * Interval(ARB_ZERO, arb(1.5)))]
        return self.ring.sum([self.ring.collected(as_terms(exponent), slow), self._taylor(log(_U), unit)])

    def _from_slope(self, expr: Expr, limit: Expr) -> Expansion:
        change = self.mass(derivative(expr, self.end.variable))
        return self.ring.sum([self.ring.constant(limit), self.ring.scaled(change, ONE, num(self.end.side))])

    def _function(self, expr: Expr) -> Expansion:
        ring, name = self.ring, expr.op
        *leading, argument = expr.args
        inner = self.of(argument)
        if inner.scale is not None and ring.growth(inner.scale) > 0:
            return self._at_infinity(expr, ring.sign_of(inner))
        if name in ("sin", "cos", "atan", "erfc") or (name in ("besseli", "besselj") and leading[0].is_integer):
            return self._taylor(call(name, *leading, _U), inner)
        centre = self._split(inner)[0] if self._converges(inner) else None
        if name in ("gammaq", "betareg") and centre is ZERO:
            return self._from_slope(expr, ONE if name == "gammaq" else ZERO)
        if name == "betareg" and centre is not None and ring.sign(centre - 1) == 0:
            return self._from_slope(expr, ONE)
        if name == "gamma" and centre is ZERO:
            return self.of(call("gamma", argument + 1) / argument)
        if name == "besseli" and centre is ZERO and ring.sign(leading[0] + 1) == 1:
            # The series over its first term lies between 1 and exp(u^2/(4(order + 1))) (DLMF 10.25.2).
            first = (argument / 2) ** leading[0] / call("gamma", leading[0] + 1)
            return self._within(first, exp(argument**2 / (4 * (leading[0] + 1))), ARB_ONE)
        if name == "besselk" and centre is ZERO:
            return self._besselk_near(leading[0], argument)
        values = ring.range(inner)
        if values.low > 0 and (name != "betareg" or values.high < 1):
            return self._taylor(call(name, *leading, _U), inner)
        if name == "lambertw" and values.low > -0.36:
            return self._taylor(call(name, _U), inner)
        raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")

    def _within(self, first: Expr, most: Expr, least: arb) -> Expansion:
        """`first` times something between `least` and `most`."""
        bound = self.ring.range(self.of(most)).high
        if bound == INFINITY:
            raise CannotEnclose("an expansion does not hold this far from the end")
        return self.ring.times(self.of(first), Expansion((), (ONE, Interval(least, bound))))

    def _besselk_far(self, order: Expr, u: Expr) -> Expansion:
        """sqrt(u) exp(u) K(u) moves steadily from its value at 1 to sqrt(pi/2) (DLMF 10.32.8)."""
        ends = self.ring.size(exp(ONE) * call("besselk", order, ONE)).hull(self.ring.size(sqrt(PI / 2)))
        return self.ring.times(self.of(exp(-u) / sqrt(u)), Expansion((), (ONE, ends)))

    def _besseli_far(self, order: Expr, u: Expr) -> Expansion:
        """I falls with its order, I_0(u) <= exp(u) sqrt(pi/(8u)), and sqrt(u) exp(-u) I(u) rises for orders over 1/2.

        The last two follow from DLMF 10.32.1 and 10.32.2.
        """
        least = self.ring.size(exp(MINUS_ONE) * call("besseli", order + 1, ONE)).low
        return self._within(exp(u) / sqrt(u), sqrt(PI / 8), least)

    def _besselk_near(self, order: Expr, u: Expr) -> Expansion:
        """u^n K_n(u) falls from 2^(n-1) Gamma(n) for n > 0 (DLMF 10.29.4, 10.30.2), and K rises with |order|."""
        ring = self.ring
        side = ring.sign(order)
        if side is None or not ring.range(self.of(u)).high <= 1:
            raise CannotEnclose("an expansion does not hold this far from the end")
        size = side * order if side else HALF**3
        least = ring.size(call("besselk", size, ONE)).low if side else ARB_ZERO
        return self._within(u**-size, 2 ** (size - 1) * call("gamma", size), least)

    def _at_infinity(self, expr: Expr, side: int) -> Expansion:
        *leading, u = expr.args
        name = expr.op
        whole_or_positive = bool(leading) and (leading[0].is_integer or self.ring.sign(leading[0]) == 1)
        if name in ("sin", "cos") or (name == "besselj" and whole_or_positive):
            return Expansion((), (ONE, SINE_RANGE))
        rules: dict[str, Callable[[], Expansion]] = {
            "erfc": lambda: self._from_slope(expr, ZERO if side > 0 else TWO),
            "atan": lambda: self.of(side * PI / 2 + call("atan", MINUS_ONE / u)),
        }
        if side > 0:
            rules["gammaq"] = lambda: self._from_slope(expr, ZERO)
            # Stirling (DLMF 5.6.1).
            rules["gamma"] = lambda: self._within(
                sqrt(2 * PI) * exp((u - HALF) * log(u) - u), exp(1 / (12 * u)), ARB_ONE
            )
            if self.ring.start is None or self.ring.range(self.of(u)).low >= 1:
                # Between log(1 + u)/2 and log(1 + u): w*exp(w) rises, and is below u at one and above u at the other.
                rules["lambertw"] = lambda: self._within(log(1 + u), ONE, ARB_ONE / 2)
                rules["besselk"] = lambda: self._besselk_far(leading[0], u)
                if whole_or_positive:
                    rules["besseli"] = lambda: self._besseli_far(leading[0], u)
        if not side or name not in rules:
            raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")
        return rules[name]()
