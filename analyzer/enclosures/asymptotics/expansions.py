"""The germ of an expression as its variable approaches a point or infinity."""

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
from analyzer.enclosures.arithmetic.interval import FRACTIONS, INFINITY, NOUGHT, UNIT, WAVE, Interval
from analyzer.enclosures.asymptotics.series import (
    Divergent,
    Expansion,
    ExpansionArithmetic,
    S,
    as_terms,
    scale_parts,
    scale_power,
)
from analyzer.enclosures.balls import interval_extension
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


class Expander:
    """Germs of expressions at one end. The expression must be defined near that end."""

    def __init__(self, end: Endpoint, germs: ExpansionArithmetic) -> None:
        self.end, self.germs = end, germs
        self._known: dict[Expr, Expansion] = {end.variable: germs.germ(self._path_terms())}

    def _path_terms(self) -> list[tuple[Expr, Expr]]:
        end = self.end
        return [(exp(S), num(-end.side))] if end.is_infinite else [(ONE, end.point), (exp(-S), num(end.side))]

    def of(self, expr: Expr) -> Expansion:
        if expr not in self._known:
            varies = self.end.variable in expr.free
            self._known[expr] = self._expanded_or_bounded(expr) if varies else self.germs.constant(expr)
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
            start = _FAR if self.germs.start is None else self.germs.start
            near = interval_extension(self.end.path, {**self.germs.env, S: Interval(start, INFINITY)})
            values = interval_extension(expr, {**self.germs.env, self.end.variable: near})
            if not values.is_finite:
                raise
            return Expansion((), (ONE, values))

    def mass(self, density: Expr) -> Expansion:
        """The integral of `density` between the variable and the end, taken from left to right."""
        stretch = exp(S) if self.end.is_infinite else exp(-S)
        return self.germs.integral(self.germs.scaled(self.of(density), stretch))

    def _expand(self, expr: Expr) -> Expansion:
        germs, args = self.germs, expr.args
        if expr.op == "add":
            return germs.sum(map(self.of, args))
        if expr.op == "mul":
            product = self.of(args[0])
            for factor in args[1:]:
                product = germs.times(product, self.of(factor))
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
            side = germs.sign_of(inner)
            return (
                germs.scaled(inner, ONE, num(side))
                if side
                else Expansion((), (inner.scale, abs(germs.relative(inner))))
            )
        raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")

    def _split(self, germ: Expansion) -> tuple[Expr, Expansion]:
        """The exact limit of a germ that has one, and the part that tends to zero."""
        if germ.scale is None or self.germs.growth(germ.scale) < 0:
            return ZERO, germ
        return germ.terms[0][1], Expansion(germ.terms[1:], germ.rest)

    def _converges(self, germ: Expansion) -> bool:
        growth = -1 if germ.scale is None else self.germs.growth(germ.scale)
        return growth < 0 or (growth == 0 and germ.leading is not None)

    def _taylor(self, function: Expr, germ: Expansion) -> Expansion:
        """`function` of _U at a bounded germ; it must be analytic on the germ's range."""
        germs = self.germs
        if not self._converges(germ):
            return Expansion((), (ONE, self._bounded(function, germs.range(germ))))
        centre, small = self._split(germ)
        parts, power = [], Expansion(((ONE, ONE),))
        for k in range(germs.order if small.scale else 1):
            parts.append(germs.times(power, germs.constant(substitute(function, {_U: centre}) / factorial(k))))
            function, power = derivative(function, _U), germs.times(power, small)
        if power.scale is not None:
            reach = germs.size(centre) + germs.range(small).hull(Interval(NOUGHT, NOUGHT))
            lagrange = self._bounded(function / factorial(germs.order), reach) * germs.relative(power)
            parts.append(Expansion((), (power.scale, lagrange)))
        return germs.sum(parts)

    def _bounded(self, function: Expr, reach: Interval) -> Interval:
        values = interval_extension(function, {**self.germs.env, _U: reach})
        if not values.is_finite and (self.germs.start is not None or not self.germs.env):
            raise CannotEnclose("an expansion does not hold this far from the end")
        return values

    def _normalised(self, germ: Expansion, *, positive: bool) -> tuple[Expr, Expansion]:
        side = self.germs.sign_of(germ)
        if germ.scale is None or not side or (positive and side < 0):
            raise CannotEnclose(f"cannot tell the sign of a divisor or a base near {self.end.point}")
        return germ.scale, self.germs.scaled(germ, 1 / germ.scale)

    def _power(self, base: Expansion, exponent: Expr) -> Expansion:
        germs = self.germs
        if base.scale is None and germs.sign(exponent) == 1:
            return base
        if exponent is TWO and base.leading is not None:
            return germs.times(base, base)
        if base.scale is not None and not germs.sign_of(base) and germs.sign(exponent) == 1:
            if base.leading is not None and exponent.is_integer and exponent.value < 9:
                return germs.times(base, self._power(base, exponent - 1)) if exponent is not ONE else base
            return Expansion((), (scale_power(base.scale, exponent), self._bounded(_U**exponent, germs.relative(base))))
        scale, unit = self._normalised(base, positive=not exponent.is_integer)
        return germs.scaled(self._taylor(_U**exponent, unit), scale_power(scale, exponent))

    def _exp(self, germ: Expansion) -> Expansion:
        germs = self.germs
        if germ.rest and germs.growth(germ.rest[0]) > 0:
            return self._exp_of_rough(germ)
        large = [term for term in germ.terms if germs.growth(term[0]) > 0]
        # A rate that may be anything from negative to zero gives no decay, only a factor between 0 and 1.
        vague = [term for term in large if germs.sign(term[1]) is None and germs.size(term[1]).high <= 0]
        scale = scale_power(exp(add(*[m * a for m, a in large if (m, a) not in vague])), ONE)
        germs.growth(scale)  # Raises here if the scale cannot be ordered, so that a plain bound is tried.
        result = germs.scaled(self._taylor(exp(_U), Expansion(germ.terms[len(large) :], germ.rest)), scale)
        return germs.times(result, Expansion((), (ONE, FRACTIONS))) if vague else result

    def _exp_of_rough(self, germ: Expansion) -> Expansion:
        """The exponent is known only roughly. If it is below -a*M, then exp(-a*M) is a bound from above."""
        germs = self.germs
        if germ.scale is None or germ.leading is None or germs.sign(germ.leading) != -1:
            raise CannotEnclose("an exponent is not known well enough")
        half = germs.germ([(germ.scale, -germ.leading / 2)])
        excess = germs.range(germs.sum([germ, half]))
        if not (excess.high <= 0 or germs.start is None):
            raise CannotEnclose("an expansion does not hold this far from the end")
        return Expansion((), (scale_power(exp(germ.scale * germ.leading), HALF), Interval(NOUGHT, UNIT)))

    def _log(self, germ: Expansion) -> Expansion:
        scale, unit = self._normalised(germ, positive=True)
        degree, exponent = scale_parts(scale)
        # log(s) is no scale, but it lies between 0 and 1.5*s^(1/4).
        slow = [] if degree is ZERO else [(sqrt(sqrt(S)), self.germs.size(degree) * Interval(NOUGHT, arb(1.5)))]
        return self.germs.sum([self.germs.germ(as_terms(exponent), slow), self._taylor(log(_U), unit)])

    def _from_slope(self, expr: Expr, limit: Expr) -> Expansion:
        change = self.mass(derivative(expr, self.end.variable))
        return self.germs.sum([self.germs.constant(limit), self.germs.scaled(change, ONE, num(self.end.side))])

    def _function(self, expr: Expr) -> Expansion:
        germs, name = self.germs, expr.op
        *leading, argument = expr.args
        inner = self.of(argument)
        if inner.scale is not None and germs.growth(inner.scale) > 0:
            return self._at_infinity(expr, germs.sign_of(inner))
        if name in ("sin", "cos", "atan", "erfc") or (name in ("besseli", "besselj") and leading[0].is_integer):
            return self._taylor(call(name, *leading, _U), inner)
        centre = self._split(inner)[0] if self._converges(inner) else None
        if name in ("gammaq", "betareg") and centre is ZERO:
            return self._from_slope(expr, ONE if name == "gammaq" else ZERO)
        if name == "betareg" and centre is not None and germs.sign(centre - 1) == 0:
            return self._from_slope(expr, ONE)
        if name == "gamma" and centre is ZERO:
            return self.of(call("gamma", argument + 1) / argument)
        if name == "besseli" and centre is ZERO and germs.sign(leading[0] + 1) == 1:
            # The series over its first term lies between 1 and exp(u^2/(4(order + 1))) (DLMF 10.25.2).
            first = (argument / 2) ** leading[0] / call("gamma", leading[0] + 1)
            return self._within(first, exp(argument**2 / (4 * (leading[0] + 1))), UNIT)
        if name == "besselk" and centre is ZERO:
            return self._besselk_near(leading[0], argument)
        values = germs.range(inner)
        if values.low > 0 and (name != "betareg" or values.high < 1):
            return self._taylor(call(name, *leading, _U), inner)
        if name == "lambertw" and values.low > -0.36:
            return self._taylor(call(name, _U), inner)
        raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")

    def _within(self, first: Expr, most: Expr, least: object) -> Expansion:
        """`first` times something between `least` and `most`."""
        bound = self.germs.range(self.of(most)).high
        if bound == INFINITY:
            raise CannotEnclose("an expansion does not hold this far from the end")
        return self.germs.times(self.of(first), Expansion((), (ONE, Interval(least, bound))))

    def _besselk_far(self, order: Expr, u: Expr) -> Expansion:
        """sqrt(u) exp(u) K(u) moves steadily from its value at 1 to sqrt(pi/2) (DLMF 10.32.8)."""
        ends = self.germs.size(exp(ONE) * call("besselk", order, ONE)).hull(self.germs.size(sqrt(PI / 2)))
        return self.germs.times(self.of(exp(-u) / sqrt(u)), Expansion((), (ONE, ends)))

    def _besseli_far(self, order: Expr, u: Expr) -> Expansion:
        """I falls with its order, I_0(u) <= exp(u) sqrt(pi/(8u)), and sqrt(u) exp(-u) I(u) rises for orders over 1/2.

        The last two follow from DLMF 10.32.1 and 10.32.2.
        """
        least = self.germs.size(exp(MINUS_ONE) * call("besseli", order + 1, ONE)).low
        return self._within(exp(u) / sqrt(u), sqrt(PI / 8), least)

    def _besselk_near(self, order: Expr, u: Expr) -> Expansion:
        """u^n K_n(u) falls from 2^(n-1) Gamma(n) for n > 0 (DLMF 10.29.4, 10.30.2), and K rises with |order|."""
        germs = self.germs
        side = germs.sign(order)
        if side is None or not germs.range(self.of(u)).high <= 1:
            raise CannotEnclose("an expansion does not hold this far from the end")
        size = side * order if side else HALF**3
        least = germs.size(call("besselk", size, ONE)).low if side else NOUGHT
        return self._within(u**-size, 2 ** (size - 1) * call("gamma", size), least)

    def _at_infinity(self, expr: Expr, side: int) -> Expansion:
        *leading, u = expr.args
        name = expr.op
        whole_or_positive = bool(leading) and (leading[0].is_integer or self.germs.sign(leading[0]) == 1)
        if name in ("sin", "cos") or (name == "besselj" and whole_or_positive):
            return Expansion((), (ONE, WAVE))
        rules: dict[str, Callable[[], Expansion]] = {
            "erfc": lambda: self._from_slope(expr, ZERO if side > 0 else TWO),
            "atan": lambda: self.of(side * PI / 2 + call("atan", MINUS_ONE / u)),
        }
        if side > 0:
            rules["gammaq"] = lambda: self._from_slope(expr, ZERO)
            # Stirling (DLMF 5.6.1).
            rules["gamma"] = lambda: self._within(sqrt(2 * PI) * exp((u - HALF) * log(u) - u), exp(1 / (12 * u)), UNIT)
            if self.germs.start is None or self.germs.range(self.of(u)).low >= 1:
                # Between log(1 + u)/2 and log(1 + u): w*exp(w) rises, and is below u at one and above u at the other.
                rules["lambertw"] = lambda: self._within(log(1 + u), ONE, UNIT / 2)
                rules["besselk"] = lambda: self._besselk_far(leading[0], u)
                if whole_or_positive:
                    rules["besseli"] = lambda: self._besseli_far(leading[0], u)
        if not side or name not in rules:
            raise CannotEnclose(f"{expr} has no expansion near {self.end.point}")
        return rules[name]()
