"""Definite integrals that depend on other symbols, by Arb's rigorous Gauss-Legendre quadrature."""

from __future__ import annotations

from itertools import pairwise

from flint import acb, arb, ctx

from analyzer.algebra.calculus import operations
from analyzer.algebra.expr import Expr, remembered
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import NAN, NON_NEGATIVE, NOTHING_BUT_ZERO, NOUGHT, Interval, down, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.asymptotics.bounds import Asymptotics
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.budget import OutOfTime, check_time, precision
from analyzer.enclosures.integrals.remainders import Remainders
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, layout
from analyzer.errors import CannotEnclose

_ROUGH_BITS = 10
_RIEMANN_HALVINGS = 3
_MOST_REMEMBERED = 20_000
_MOST_DOUBLINGS = 24
_MOST_END_CELLS = 10


@remembered
def integral_of(expr: Expr, evaluator: Evaluator) -> Integral:
    return Integral(evaluator, expr)


class Integral:
    """An `integral` node with constant limits, whose integrand must be analytic inside its range."""

    def __init__(self, evaluator: Evaluator, expr: Expr) -> None:
        integrand, variable, low, high = self.args = expr.args
        self.evaluator, self.names = evaluator, sorted(expr.free, key=lambda name: name.name)
        ends = Endpoint(low, 1, variable), Endpoint(high, -1, variable)
        self._remainders = {end.side: Remainders(evaluator, integrand, end) for end in ends}
        self._values: dict[object, Ball] = {}

    def ball(self, env: Env) -> Ball:
        """The value for all values in `env`. On complex boxes, a finite result also proves it analytic there."""
        env = {name: env[name] for name in self.names}
        if not all(value.is_finite() for value in env.values()):
            return NAN
        # An outer quadrature asks an inner one for the same nodes again and again.
        known = self._values
        parts = (
            part for value in env.values() for part in ((value,) if type(value) is arb else (value.real, value.imag))
        )
        key = (ctx.prec, *map(type, env.values()), *((part.mid(), part.rad()) for part in parts))
        if key not in known:
            if len(known) > _MOST_REMEMBERED:
                known.clear()
            known[key] = self._integral(env)
        return known[key]

    def _integral(self, env: Env) -> Ball:
        integrand, variable, low, high = self.args
        # No more accuracy is sought than the inputs can give.
        goal = max(_ROUGH_BITS, min([ctx.prec - 8, *(value.rel_accuracy_bits() + 4 for value in env.values())]))
        first, last, substitutions = layout(
            self.evaluator, integrand, (Endpoint(low, 1, variable), Endpoint(high, -1, variable)), env
        )
        total = self._quadrature((integrand,), variable, first, last, env, goal, NOUGHT)
        for substitution in substitutions:
            if total.is_finite():
                total = self._with_end(total, substitution, env, goal)
        if not total.is_finite():
            return NAN
        return total.real if all(type(value) is arb for value in env.values()) else total

    def _quadrature(
        self, forms: tuple[Expr, ...], variable: Expr, low: arb, high: arb, env: Env, goal: int, scale: arb
    ) -> acb:
        """`forms` all enclose the integrand; the first that is finite is used."""
        scope = dict(env)
        failures: list[BaseException] = []

        def function(z: acb, _analytic: bool) -> acb:
            # `ball` is finite on a box only where the integrand is analytic, so the flag is always honoured.
            scope[variable] = z
            try:
                check_time()
                for form in () if failures else forms:
                    if (value := self.evaluator.ball(form, scope)).is_finite():
                        return acb(value)
            except BaseException as error:  # No exception, not even Ctrl-C, may cross Arb's C code.
                failures.append(error)
            return acb(NAN)

        check_time()
        result = acb(NAN)
        sizes = [function(acb(low + (high - low) * share), False) for share in (0.02, 0.3, 0.6, 0.98)]
        if all(size.is_finite() for size in sizes):
            scale = max(scale, (max(size.abs_upper() for size in sizes) * (high - low) / 16).upper())
            tolerance = arb(2) ** -goal
            effort = 300 + 20 * goal + goal * goal // 4
            result = acb.integral(
                function, low, high, rel_tol=tolerance, abs_tol=(scale * tolerance).upper(), eval_limit=effort
            )
        if failures:
            raise failures[0]
        return result

    def _with_end(self, total: acb, substitution: EndpointSubstitution, env: Env, goal: int) -> acb:
        remainders = self._remainders[substitution.end.side]
        start, scope = substitution.start, {**env, **substitution.shares()}
        for _ in range(_MOST_DOUBLINGS):
            rest = remainders.beyond(start, env)
            if rest is None:
                break
            if rest <= max((total.abs_upper() * arb(2) ** -goal).upper(), (total.rad() / 16).upper()):
                return total + acb(arb(0, rest), arb(0, rest))
            # A first look from further out shows whether these values of the symbols will ever give a bound.
            if not rest.is_finite() and not (remainders.beyond(64 * start, env) or NOUGHT).is_finite():
                break
            stop = (2 * start).mid()
            form, extra = substitution.form(start, stop)
            with precision(ctx.prec + extra):
                total += self._quadrature(
                    tuple(dict.fromkeys((form, substitution.deflated))), S, start, stop, scope, goal, total.abs_upper()
                )
            if not total.is_finite():
                break
            start = stop
        return acb(NAN)

    def extension(self, env: Box) -> Interval:
        """An interval Riemann sum, which needs no smoothness, and quadrature where the box is narrow enough for it."""
        integrand, variable, low, high = self.args
        points = [self.evaluator.ball(low), self.evaluator.ball(high)]
        nested = "integral" in operations(integrand)
        for _ in range(_RIEMANN_HALVINGS - nested):
            points = [point for a, b in pairwise(points) for point in (a, between(a.mid(), b.mid()))] + points[-1:]
        values = sum((self._on_cell(a, b, env) for a, b in pairwise(points[1:-1])), NOTHING_BUT_ZERO)
        values += self._on_end_cell(Endpoint(low, 1, variable), points[1], env)
        values += self._on_end_cell(Endpoint(high, -1, variable), points[-2], env)
        sides = [env[name] for name in self.names]
        # A ball that is wide beside its distance from zero costs much and gives little.
        if all(side.is_finite and (not side.sign or side.high - side.low < side.magnitude / 2) for side in sides):
            with precision(min(ctx.prec, 128)):
                return values.meet(Interval.of(self.ball({name: env[name].ball() for name in self.names}).real))
        return values

    def _on_cell(self, low: arb, high: arb, env: Box) -> Interval:
        length = Interval.of(high - low) if (high - low).is_finite() else NON_NEGATIVE
        return self.evaluator.extension(self.args[0], {**env, self.args[1]: Interval(down(low), up(high))}) * length

    def _on_end_cell(self, end: Endpoint, inner: arb, env: Box) -> Interval:
        """Between an end and the exact point `inner`; by an expansion if the integrand or the cell is unbounded."""

        def on_cell(nearer: arb, farther: arb) -> Interval:
            low, high = (nearer, farther)[:: end.side]
            return self._on_cell(low, high, env)

        outer, passed = self.evaluator.ball(end.point), NOTHING_BUT_ZERO
        whole = on_cell(outer, inner)
        tail = Asymptotics(self.evaluator, self.args[0], end, env)
        for _ in range(0 if whole.is_finite else _MOST_END_CELLS):
            try:
                rest = tail.mass(end.depth(inner, self.evaluator.extension(end.point, env)))
            except OutOfTime:
                raise
            except CannotEnclose:
                break
            if rest.is_finite():
                return whole.meet(passed + Interval(down(-rest), rest))
            nearer = between(*(outer.mid(), inner)[:: end.side])
            passed += on_cell(nearer, inner)
            inner = nearer
        return whole
