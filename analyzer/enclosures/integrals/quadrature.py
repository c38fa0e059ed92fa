"""Definite integrals that depend on other symbols, such as h(x) under a random price.

| asked for | method |
|---|---|
| a value | a Gauss-Legendre `QuadratureRule` |
| the range on a cell, or many values close together | a Taylor model: a polynomial with a remainder, kept for reuse |
| the range on a cell where the integrand is monotone | the values at its ends |
| the range on a wide or unbounded box | an interval Riemann sum |
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from flint import acb, arb, arb_poly, ctx

from analyzer.algebra.calculus import derivative, operations, rebuild, walk
from analyzer.algebra.definedness import side_conditions
from analyzer.algebra.expr import BINDERS, Expr, X, base_and_exponent, factors, remembered, terms
from analyzer.algebra.functions import SWITCHING
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import (
    ARB_ZERO,
    ENTIRE,
    INFINITY,
    NAN,
    NON_NEGATIVE,
    NOTHING_BUT_ZERO,
    Interval,
    down,
    up,
)
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.arithmetic.taylor import NoSeries, taylor
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import check_time, if_proved, precision, rough_bits
from analyzer.enclosures.integrals.gauss import NoRule, QuadratureRule
from analyzer.enclosures.integrals.remainders import Remainders
from analyzer.enclosures.integrals.weights import (
    gamma_kernel,
    gamma_kernel_range,
    normal_kernel,
    normal_kernel_range,
    split,
    weight_of,
)

_ROUGH_BITS = 10
_RIEMANN_SPLITS, _NESTED_RIEMANN_SPLITS = 16, 6
_MOST_UNBOUNDED_SPLITS = 4
_MOST_REMEMBERED, _MOST_MODELS = 20_000, 64
_MOST_MODEL_BITS = 200
_CLOSE = 2.0**-9  # Values asked for within this share of each other are worth a model.


@dataclass(frozen=True)
class _TaylorModel:
    """At centre + radius*t, for each t in [-1, 1], the integral is within `error` of polynomial(t)."""

    centre: arb
    radius: arb
    polynomial: arb_poly
    error: arb
    bits: int

    def covers(self, x: arb) -> bool:
        return abs(x - self.centre) <= self.radius

    def over(self, x: arb) -> arb:
        """The polynomial's values on a ball that the model covers, from its Taylor form there."""
        t = (x - self.centre) / self.radius
        return self.polynomial(arb_poly([t.mid(), 1]))(arb(0, t.rad()))


@remembered
def integral_of(expr: Expr, evaluator: Evaluator) -> Integral:
    return Integral(evaluator, expr)


@remembered
def as_function_of_root(expr: Expr) -> tuple[Expr, Expr] | None:
    """(I, r) such that the constant integral `expr` is I at x = r, a root. Then h(q*) reuses what is known about h."""
    roots = [part for part in walk(expr) if part.op == "root"]
    if expr.free or not roots:
        return None

    def lifted(part: Expr) -> Expr:
        if part.op in BINDERS and not (part.op == "integral" and part.args[1] is not X):
            return X if part is roots[-1] else part  # x is bound inside these.
        inner = part.args[:1] if part.op == "integral" else part.args
        return rebuild(part, [*map(lifted, inner), *part.args[len(inner) :]]) if "root" in operations(part) else part

    function = lifted(expr)
    return (function, roots[-1]) if function.free else None


class Integral:
    """An `integral` node with constant limits, whose integrand must be analytic inside its range."""

    def __init__(self, evaluator: Evaluator, expr: Expr) -> None:
        integrand, variable, low, high = expr.args
        self._evaluator, self._expr, self._names = evaluator, expr, sorted(expr.free, key=lambda name: name.name)
        self._tails = {
            side: Remainders(evaluator, integrand, Endpoint(end, side, variable))
            for end, side in ((low, 1), (high, -1))
        }
        self._values: dict[object, Ball] = {}
        self._ranges: dict[object, Interval] = {}
        self._models: list[_TaylorModel] = []
        self._has_series = len(self._names) == 1 and operations(integrand).isdisjoint(SWITCHING)
        self._recent, self._reach_at_zero = (NAN, NAN), INFINITY

    def ball(self, env: Env) -> Ball:
        """The value for all values in `env`. On complex boxes, a finite result also proves it analytic there."""
        env = {name: env[name] for name in self._names}
        if not all(value.is_finite() for value in env.values()):
            return NAN
        # An outer quadrature asks an inner one for the same nodes again and again.
        key = (ctx.prec, *((type(v), v.real.mid(), v.real.rad(), v.imag.mid(), v.imag.rad()) for v in env.values()))
        if key not in self._values:
            if len(self._values) > _MOST_REMEMBERED:
                self._values.clear()
            value = self._from_model(x) if self._has_series and type(x := env[self._names[0]]) is arb else None
            self._values[key] = self._by_rule(env) if value is None else value
        return self._values[key]

    def _by_rule(self, env: Env) -> Ball:
        # No more accuracy is sought than the inputs can give.
        goal = max(_ROUGH_BITS, min([ctx.prec - 8, *(value.rel_accuracy_bits() + 4 for value in env.values())]))
        try:
            rule = QuadratureRule(self._evaluator, self._expr, self._tails, env, goal)
        except NoRule:
            return NAN
        error = arb(0, rule.error)
        total = acb(error, error) if acb in map(type, env.values()) else error
        for panel in rule.panels:
            with precision(ctx.prec + panel.extra):
                integrand, scope = self._evaluator.balls.compiled(panel.form), {**env, **panel.fixed}
                for node, weight in panel.nodes():
                    scope[panel.variable] = node
                    total += weight * integrand(scope)
        return total if total.is_finite() else NAN

    def _from_model(self, x: arb) -> arb | None:
        """The value, if a model gives it about as accurately as a rule would."""
        spread = max(up(abs(x - earlier) + x.rad()) for earlier in self._recent)
        self._recent = self._recent[1], x
        value = self._looked_up(x)
        if value is None and ctx.prec <= _MOST_MODEL_BITS and 2.0 ** (-ctx.prec // 2) < spread / abs(x) < _CLOSE:
            self._add_model(x.mid(), up(2 * spread))
            value = self._looked_up(x)
        return value

    def _looked_up(self, x: arb) -> arb | None:
        """From a model whose error is near the rounding, or small beside the spread of its values on x."""
        for model in reversed(self._models):
            if model.bits >= ctx.prec and model.covers(x):
                values = model.over(x)
                if model.error <= values.rad() / 2 + abs(model.polynomial(ARB_ZERO)) * arb(2) ** (16 - ctx.prec):
                    return values + arb(0, model.error)
        return None

    def _add_model(self, centre: arb, radius: arb) -> _TaylorModel | None:
        """The rule holds on the whole cell, so only its weighted sum is expanded, with Lagrange's remainder."""
        name, cell = self._names[0], centre + arb(0, radius)
        narrowness = max(1.0, float((abs(centre) / radius + 1).log_base(2)))
        goal = int(min(ctx.prec - 8, _MOST_MODEL_BITS, 8 * narrowness if narrowness < 8 else ctx.prec))
        order = max(4, int(goal / narrowness) + 3)
        polynomial, remainder, rough = arb_poly(), ARB_ZERO, rough_bits()
        try:
            rule = QuadratureRule(self._evaluator, self._expr, self._tails, {name: cell}, goal)
            for panel in rule.panels:
                with precision(ctx.prec + panel.extra):
                    for node, weight in panel.nodes():
                        scope = {**panel.fixed, panel.variable: node}
                        polynomial += (
                            arb_poly(taylor(self._evaluator, panel.form, name, centre, radius, order, scope)) * weight
                        )
                        with precision(rough + panel.extra):
                            anywhere = taylor(self._evaluator, panel.form, name, cell, radius, order + 1, scope)
                        if not all(term.is_finite() for term in anywhere):
                            return None
                        remainder += sum(anywhere[order:], ARB_ZERO) * weight
        except NoRule:
            return None
        except NoSeries:
            self._has_series = False
            return None
        self._models = [
            *self._models[-_MOST_MODELS:],
            _TaylorModel(centre, radius, polynomial, up(rule.error + abs(remainder)), ctx.prec),
        ]
        return self._models[-1]

    def extension(self, env: Box) -> Interval:
        """An interval that holds the values at all points of the box `env` at which the integral is defined."""
        box = {name: env[name] for name in self._names}
        key = (ctx.prec, *(side.key for side in box.values()))
        if key not in self._ranges:
            if len(self._ranges) > _MOST_REMEMBERED:
                self._ranges.clear()
            with precision(min(ctx.prec, 128)):
                self._ranges[key] = self._range(box)
        return self._ranges[key]

    def _range(self, box: Box) -> Interval:
        sides, values = list(box.values()), ENTIRE
        if trend := self._trend(box):
            ends = (sides[0].low, sides[0].high)[::trend]
            for bits in (rough_bits(), ctx.prec):
                with precision(bits):
                    least, most = (self.ball({self._names[0]: end}).real for end in ends)
                if not most.mid() - least.mid() < 64 * (least.rad() + most.rad()):  # The range is not mostly rounding.
                    break
            values = Interval(down(least), up(most))
            if values.is_finite:
                return values
        elif all(map(self._is_narrow, sides)):
            values = Interval.of(self._on_balls([side.ball() for side in sides]))
            if values.sign and values.high - values.low < values.magnitude * 0.75:
                return values
            if self._has_series and not sides[0].sign:
                self._reach_at_zero = sides[0].magnitude / 4
        return values.meet(self._riemann_sum(box))

    def _is_narrow(self, side: Interval) -> bool:
        """A ball that is wide beside its distance from zero costs much and gives little. At zero, trials tell."""
        width = side.magnitude / 2 if side.sign else self._reach_at_zero
        return side.is_finite and side.high - side.low < width

    def _trend(self, env: Box) -> int:
        """1 or -1 if the integrand is proved monotone in the one symbol on a cell that is not narrow; else 0."""
        integrand, variable, low, high = self._expr.args
        if not self._has_series or (cell := env[name := self._names[0]]).high - cell.low < cell.magnitude * _CLOSE:
            return 0
        box = {**env, variable: Interval(down(self._evaluator.ball(low)), up(self._evaluator.ball(high)))}
        # The sign of a derivative says nothing across a pole or a branch point.
        for need in side_conditions(integrand):
            if name in need.free:
                if need.name not in ("pow", "log", "gammaq") or (need.name == "gammaq" and name in need.args[0].free):
                    return 0
                for factor in factors(need.args[-1 if need.name == "gammaq" else 0]):
                    base = base_and_exponent(factor)[0]
                    if name in base.free and not (
                        cell.low >= 0 if base is name else self._evaluator.extension(base, box).sign
                    ):
                        return 0
        slope = if_proved(lambda: self._evaluator.extension(derivative(integrand, name), box)) or ENTIRE
        return 1 if slope.low >= 0 else -1 if slope.high <= 0 else 0

    def _on_balls(self, sides: list[arb]) -> arb:
        if self._has_series and (x := sides[0]).rel_accuracy_bits() < ctx.prec - 16:
            if (values := self._looked_up(x)) is not None:
                return values
            if model := self._add_model(x.mid(), up(max(up(x.rad() * 1.001), min(up(abs(x) * _CLOSE), 64 * x.rad())))):
                return model.over(x) + arb(0, model.error)
            if self._has_series:
                return NAN
        return self.ball(dict(zip(self._names, sides, strict=True))).real

    def _kernel(self, term: Expr, box: Box) -> tuple[Callable[..., Interval] | None, tuple[Expr, ...]]:
        """(f, (r, *args)): on the box, the term is r times a kernel whose range is f of the ranges of the args."""
        if len(self._names) == 1:
            if gamma := gamma_kernel(term, self._names[0]):
                bases = (base_and_exponent(factor)[0] for factor in factors(gamma[1]))
                if all(self._evaluator.extension(base, box).low >= 0 for base in bases):
                    return gamma_kernel_range, gamma
            elif normal := normal_kernel(term, self._names[0]):
                return normal_kernel_range, normal
        return None, (term,)

    def _riemann_sum(self, env: Box) -> Interval:
        """It needs no smoothness. The cell that adds most to the width is split first."""
        integrand, variable, *limits = self._expr.args
        first, last = (self._evaluator.ball(limit) for limit in limits)
        whole = {variable: Interval(down(first), up(last))}
        parts = []
        for term in terms(integrand):
            kernel, (factor, *args) = self._kernel(term, {**env, **whole})
            weight, rest = split(factor, variable, lambda part: self._evaluator.extension(part, whole).low >= 0)
            parts.append((weight, rest, kernel, args))
        cells: list[tuple[arb, int, arb, arb, Interval]] = []
        tickets = count()

        def queue(low: arb, high: arb) -> None:
            box, values = {**env, variable: Interval(down(low), up(high))}, NOTHING_BUT_ZERO
            for weight, rest, kernel, args in parts:
                mass = weight_of(self._evaluator, weight, variable).mass((limits[0], limits[1]), low, high)
                if not mass.sign:
                    length = Interval.of(high - low) if (high - low).is_finite() else NON_NEGATIVE
                    mass = mass.meet(self._evaluator.extension(weight, box) * length)
                if kernel:
                    mass *= kernel(*(self._evaluator.extension(arg, box) for arg in args))
                values += mass * self._evaluator.extension(rest, box)
            if not values.is_finite and (low is first) != (high is last):
                size = self._tails[1].past(high, env) if low is first else self._tails[-1].past(low, env)
                values = values.meet(Interval(down(-size), size))
            heappush(cells, (down(values.low - values.high), next(tickets), low, high, values))

        queue(first, last)
        failures = 0
        for _ in range(_NESTED_RIEMANN_SPLITS if "integral" in operations(integrand) else _RIEMANN_SPLITS):
            check_time()
            _, _, low, high, values = cells[0]
            failures += not values.is_finite and (high - low).is_finite()
            if failures > _MOST_UNBOUNDED_SPLITS:
                break
            heappop(cells)
            middle = between(low.mid(), high.mid())
            queue(low, middle)
            queue(middle, high)
        return sum((cell[-1] for cell in cells), NOTHING_BUT_ZERO)
