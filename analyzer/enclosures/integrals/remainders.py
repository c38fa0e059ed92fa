"""Bounds on what is left of an integral near an end, shared between close values of its other symbols."""

from __future__ import annotations

from flint import arb

from analyzer.algebra.complex_parts import complex_parts
from analyzer.algebra.expr import Expr, symbol
from analyzer.enclosures.arithmetic.evaluator import Box, Env, Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, INFINITY, Interval, up
from analyzer.enclosures.asymptotics.bounds import Asymptotics
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import OutOfTime
from analyzer.enclosures.integrals.weights import beyond, separated, weight_of
from analyzer.errors import CannotEnclose


class Remainders:
    def __init__(self, evaluator: Evaluator, integrand: Expr, end: Endpoint) -> None:
        self.evaluator, self.integrand, self.end = evaluator, integrand, end
        self._parts: dict[object, list[Asymptotics]] = {}
        self._signs: dict[object, list[tuple[Asymptotics, bool]]] = {}
        self._bounds: dict[object, arb | None] = {}
        self._fails_at_zero = False

    def beyond(self, start: arb, env: Env) -> arb | None:
        """A bound, perhaps infinite, on the size of the integral over s >= start; None if there is none.

        A finite bound for complex boxes also proves that the integral is analytic in them.
        """
        real = {name: Interval.of(value) for name, value in env.items() if type(value) is arb}
        if len(real) == len(env) and (quick := self._by_weights(start, real)) is not None:
            return quick
        box, moved = {}, []
        for name, value in env.items():
            box[name] = _widened(value.real, abs(value))
            if type(value) is not arb:
                moved.append(name)
                box[_imaginary(name)] = _widened(value.imag, abs(value))
        bound = self._over(box, moved, start)
        if bound is None and not moved:
            # Near a point at which the integrand degenerates, a shared box is too wide to show how fast it decays.
            return self._over(real, moved, start)
        return bound

    def past(self, point: arb, box: Box) -> arb:
        """The same bound, perhaps infinite, between the exact `point` and the end, for real values in `box`."""
        start = self.end.depth(point, self.evaluator.extension(self.end.point))
        if not start.is_finite():
            return INFINITY
        bound = self._by_weights(start, box)
        # A box that starts at zero hides a sign from the expansion, and so will every smaller one that starts there.
        is_at_zero = any(side.low.is_zero() for side in box.values())
        if bound is None and not (is_at_zero and self._fails_at_zero):
            bound = self._over(box, [], start)
            self._fails_at_zero |= is_at_zero and bound is None
        return INFINITY if bound is None else bound

    def _by_weights(self, start: arb, box: Box) -> arb | None:
        """|integral of w*g| <= sup|g| * integral of |w|. Only w needs an expansion, and one serves every box.

        None if that can never give a bound.
        """
        near = {**box, self.end.variable: beyond(self.evaluator, self.end, start)}
        bound = ARB_ZERO
        for factor, rest in separated(self.integrand, self.end.variable):
            size = self.evaluator.extension(rest, near).magnitude
            mass = (
                weight_of(self.evaluator, factor, self.end.variable).tail(self.end, start) if size.is_finite() else None
            )
            if mass is None:
                return None
            bound += size * mass
        return up(bound)

    def _over(self, box: Box, moved: list[Expr], start: arb) -> arb | None:
        region = tuple((name, side.key) for name, side in box.items())
        if (region, start) not in self._bounds:
            try:
                if region not in self._parts:
                    signs: dict[Expr, bool] = {}
                    parts = complex_parts(self.integrand, {name: (name, _imaginary(name)) for name in moved}, signs)
                    self._signs[region] = [
                        (Asymptotics(self.evaluator, test, self.end, box), positive) for test, positive in signs.items()
                    ]
                    self._parts[region] = [Asymptotics(self.evaluator, part, self.end, box) for part in parts]
                bound = up(sum((part.mass(start) for part in self._parts[region]), ARB_ZERO))
                needed = self._signs[region]
                is_off_cuts = all(test.sign(start) in (1, 1 if positive else -1) for test, positive in needed)
                self._bounds[region, start] = bound if is_off_cuts else INFINITY
            except CannotEnclose as error:
                if not box or isinstance(error, OutOfTime):
                    raise
                self._bounds[region, start] = None  # Other values of the symbols may do better.
        return self._bounds[region, start]


def _imaginary(name: Expr) -> Expr:
    return symbol(f"_im_{name.name}")


def _widened(value: arb, size: arb) -> Interval:
    """Rounded outward to a coarse grid, but not across zero."""
    if size.is_zero():
        return Interval.of(value)
    step = arb(2) ** (size.upper().log_base(2).mid().floor() - 2).mid()
    exact, wide = Interval.of(value), Interval.of(value / step)
    coarse = Interval((wide.low.floor() * step).lower(), (wide.high.ceil() * step).upper())
    return coarse if coarse.sign == exact.sign or abs(value) < step else exact
