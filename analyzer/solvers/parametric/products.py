"""Tight ranges of products such as x^k exp(-x)/gamma(k), whose factors move far more than the whole."""

from __future__ import annotations

from collections import Counter

from analyzer.algebra.calculus import derivative, operations, walk
from analyzer.algebra.expr import Expr, X, add, base_and_exponent, factors, log
from analyzer.algebra.polynomials import distribute
from analyzer.enclosures.arithmetic import interval_functions
from analyzer.enclosures.arithmetic.interval import NOTHING_BUT_ZERO, Interval
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.integrals import exactly, middle, values

_PLAIN = ("num", "sym", "pi", "add", "mul", "pow", "exp", "log", "gamma", "sin", "cos")


def has_repeated_variable(product: Expr) -> bool:
    """Whether one variable occurs in several factors, and `ProductRange` knows all their functions."""
    uses = Counter(name for factor in factors(product) for name in factor.free)
    return any(count > 1 for count in uses.values()) and operations(product).issubset(_PLAIN)


class ProductRange:
    """The mean value form of the logarithm. It needs the product analytic and never zero, which the guards prove."""

    def __init__(self, expr: Expr, bend: Expr) -> None:
        """`bend` is -(2*expr + x*expr'), for where the guards fail."""
        self.expr, self.bend = expr, bend
        self.log_slopes = {name: _log_slope(expr, name) for name in sorted(expr.free, key=lambda name: name.name)}
        self.bend_factor = -2 - distribute(X, _log_slope(expr, X))
        parts = [part for part in walk(expr) if part.free]
        powers = [part.args for part in parts if part.op == "pow"]
        self.positive = {part.args[0] for part in parts if part.op in ("log", "gamma")}
        self.positive |= {base for base, exponent in powers if not exponent.is_integer}
        self.nonzero = {base for base, exponent in powers if exponent.is_integer and exponent.value < 0}
        self.nonzero |= {base_and_exponent(factor)[0] for factor in factors(expr) if factor.op != "exp"}
        self.nonzero = {base for base in self.nonzero - self.positive if base.free and base.op != "gamma"}
        self._last: tuple[list[Interval], tuple[Interval, Interval]] | None = None

    def ranges(self, env: Env) -> tuple[Interval, Interval]:
        """Of the product and of its bend."""
        sides = [env[name] for name in self.log_slopes] + [env[X]]
        if self._last is None or any(new is not old for new, old in zip(sides, self._last[0], strict=True)):
            self._last = sides, self._ranges(env, all(side.is_finite for side in sides))
        return self._last[1]

    def _ranges(self, env: Env, is_bounded: bool) -> tuple[Interval, Interval]:
        plain = values(self.expr, env)
        is_guarded = (
            is_bounded
            and all(values(guard, env).low > 0 for guard in self.positive)
            and all(values(guard, env).sign for guard in self.nonzero)
        )
        if not is_guarded:
            return plain, values(self.bend, env)
        if plain.high - plain.low > plain.magnitude / 64:
            centre = {name: exactly(middle(env[name])) for name in self.log_slopes}
            wide = (name for name in centre if env[name].low != env[name].high)
            growth = sum((values(self.log_slopes[n], env) * (env[n] - centre[n]) for n in wide), NOTHING_BUT_ZERO)
            plain = plain.meet(values(self.expr, centre) * interval_functions.exp(growth))
        return plain, plain * values(self.bend_factor, env)


def _log_slope(product: Expr, name: Expr) -> Expr:
    parts = []
    for factor in factors(product):
        base, exponent = base_and_exponent(factor)
        if factor.op == "exp":
            parts.append(derivative(factor.args[0], name))
        else:
            parts += [distribute(exponent / base, derivative(base, name)), derivative(exponent, name) * log(base)]
    return add(*parts)
