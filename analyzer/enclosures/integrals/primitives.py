"""The running integral of a function that is analytic and nowhere negative inside an interval.

The interval is covered once with Taylor polynomials whose error is bounded by Cauchy's estimate. After that, the
integral up to any point costs one polynomial evaluation. No peak can be missed: a cell is dropped only when an
interval bound shows that it holds next to nothing.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import accumulate, count

from flint import acb, arb, arb_poly, ctx

from analyzer.algebra.expr import INF, Expr, X, add, remembered
from analyzer.enclosures.arithmetic.ball_functions import Ball
from analyzer.enclosures.arithmetic.evaluator import Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, INFINITY, Interval, down, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.arithmetic.taylor import taylor
from analyzer.enclosures.asymptotics.bounds import Asymptotics
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.budget import check_time, precision
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, layout
from analyzer.errors import CannotEnclose

MAX_CELLS = 6000
_HIGH_PRECISION = 600
_LIGHT_REACH = 8
_NEXT_TO_NOTHING = arb(2) ** -(2**56)
_REACH = 4  # The function is bounded on a disc this many times as wide as the panel: two bits a term.


@dataclass(frozen=True)
class _Panel:
    """The integral from `low` to v is polynomial((v - centre)/radius), give or take `error`."""

    low: arb
    high: arb
    error: arb
    polynomial: arb_poly | None = None
    centre: arb = ARB_ZERO
    radius: arb = ARB_ZERO

    def up_to(self, v: arb) -> arb:
        if self.polynomial is None:
            return ARB_ZERO.union(self.error)
        return self.polynomial((v - self.centre) / self.radius) + arb(0, self.error)

    @cached_property
    def whole(self) -> arb:
        return self.up_to(self.high)


@dataclass
class _Run:
    """The panels of the middle of the range, or of one end under its `substitution`."""

    integrand: Expr
    variable: Expr
    substitution: EndpointSubstitution | None
    tail: Asymptotics | None = None
    panels: list[_Panel] = field(default_factory=list)
    starts: list[arb] = field(default_factory=list)
    totals: list[arb] = field(default_factory=list)

    @cached_property
    def forms(self) -> set[Expr]:
        return set(self.substitution.forms) if self.substitution else {self.integrand}

    def close(self) -> None:
        self.panels.sort(key=lambda panel: panel.low.mid())
        self.starts = [panel.low.mid() for panel in self.panels]
        self.totals = list(accumulate((panel.whole for panel in self.panels), initial=ARB_ZERO))

    def up_to(self, v: arb) -> arb:
        """The integral from the start to the exact v, which may lie outside."""
        if v <= self.panels[0].low:
            return ARB_ZERO
        if v >= self.panels[-1].high:
            return self.totals[-1]
        index = max(bisect_right(self.starts, v) - 1, 0)
        return self.totals[index] + self.panels[index].up_to(v)

    def left_of(self, evaluator: Evaluator, x: Interval) -> arb:
        v = (
            self.substitution.end.depths(x, evaluator.extension(self.substitution.end.point))
            if self.substitution
            else x
        )
        value = self.up_to(v.low)
        if v.high != v.low:
            value = value.union(self.up_to(v.high))
        return self.totals[-1] - value if self.substitution and self.substitution.end.side > 0 else value


class Primitive:
    """Accurate to about the working precision relative to the whole integral. Raises Divergent if that is infinite."""

    def __init__(self, evaluator: Evaluator, integrand: Expr, low: Expr, high: Expr) -> None:
        self._evaluator, self.bits = evaluator, ctx.prec
        self._share = arb(2) ** (12 - ctx.prec)
        self._mass = ARB_ZERO
        self._waiting: list[tuple[arb, int, _Run, arb, arb]] = []
        self._tickets = count()
        self._shares = {name: Interval.of(share) for name, share in EndpointSubstitution.shares().items()}
        first, last, substitutions = layout(evaluator, integrand, (Endpoint(low, 1), Endpoint(high, -1)), {})
        if not first < last:
            raise CannotEnclose("an interval is too short for the working precision")
        self._runs = [_Run(integrand, X, None)]
        for substitution in substitutions:
            tail, start = Asymptotics(evaluator, integrand, substitution.end, {}), substitution.start
            if substitution.end.point is INF and self.bits >= _HIGH_PRECISION and _has_light_tail(tail, start):
                # Long series are much cheaper in x than in s, and a light tail needs no substitution.
                start = (start + _LIGHT_REACH).mid()
                last = start.exp()
            self._runs.append(_Run(substitution.integrand, S, substitution, tail))
            self._queue(self._runs[-1], start, INFINITY)
        self._queue(self._runs[0], first, last)
        while self._waiting:
            check_time()
            size, ticket, run, start, stop = heappop(self._waiting)
            if ticket > MAX_CELLS or (stop is INFINITY and start > arb(2) ** (4 * self.bits)):
                raise CannotEnclose(f"the integral of {integrand} needs too many pieces")
            self._settle(run, start, stop, size.neg(exact=True))
        for run in self._runs:
            run.close()
        self._below_middle = sum(
            run.totals[-1] for run in self._runs if run.substitution and run.substitution.end.side > 0
        )

    def at(self, x: Ball | None) -> arb:
        """The integral up to the ball x; the whole if x is None."""
        if x is None:
            return sum((run.totals[-1] for run in self._runs), ARB_ZERO)
        if not (type(x) is arb and x.is_finite()):
            return arb.nan()
        if x.is_exact():
            return self._left_of(Interval(x, x))
        return self.over(Interval.of(x)).ball()

    def over(self, x: Interval) -> Interval:
        """The integrals up to all points of x. This rests on the integrand being nowhere negative."""
        if x.is_finite and x.high - x.low < abs(x.high) * 2.0**-20:
            return Interval.of(self._left_of(x))
        lower, upper = (Interval.of(self._left_of(Interval(end, end))) for end in (x.low, x.high))
        return Interval(lower.low, upper.high)

    def _left_of(self, x: Interval) -> arb:
        middle = self._runs[0]
        if middle.panels[0].low < x.low and x.high < middle.panels[-1].high:
            return middle.left_of(self._evaluator, x) + self._below_middle
        return sum((run.left_of(self._evaluator, x) for run in self._runs), ARB_ZERO)

    def _queue(self, run: _Run, low: arb, high: arb) -> None:
        """Cells that may hold most go first, so that the rest can be judged against a mass already found."""
        if run.tail and high is INFINITY:
            size = run.tail.mass(low)
        else:
            cell = Interval(low.lower(), high.upper())
            box = {run.variable: cell, **self._shares}
            size = up(
                min(self._evaluator.extension(form, box).magnitude for form in run.forms) * (cell.high - cell.low)
            )
        heappush(self._waiting, (size.neg(exact=True), next(self._tickets), run, low, high))

    def _settle(self, run: _Run, low: arb, high: arb, size: arb) -> None:
        if size <= self._mass * self._share or size < _NEXT_TO_NOTHING or self._is_noise(run, low, high, size):
            run.panels.append(_Panel(low, high, size))
            return
        if high is not INFINITY:
            form, extra = run.substitution.form(low, high) if run.substitution else (run.integrand, 0)
            with precision(self.bits + extra):
                panel = self._fit(run, form, run.forms, low, high) or self._fit_main_terms(run, low, high)
            if panel:
                run.panels.append(panel)
                self._mass = (self._mass + panel.whole.abs_lower()).lower()
                return
        middle = (2 * low).mid() if high is INFINITY else between(low.upper(), high.lower())
        if not low < middle < high:
            raise CannotEnclose("the density is not analytic inside a piece, or changes too fast for the precision")
        self._queue(run, low, middle)
        self._queue(run, middle, high)

    def _is_noise(self, run: _Run, low: arb, high: arb, size: arb) -> bool:
        """Whether all that the cell may hold is lost in the rounding of the function's own values."""
        if self._mass > 0 or run.substitution or not size.is_finite():
            return False
        middle = self._evaluator.ball(run.integrand, {X: ((low + high) / 2).mid()})
        return bool(middle.is_finite() and middle.contains(0) and size < middle.rad() * (high - low) * 4096)

    def _fit_main_terms(self, run: _Run, low: arb, high: arb) -> _Panel | None:
        """A far needle is next to nothing on the real cell, however wild it is off the axis: count it as error."""
        if run.integrand.op != "add" or len(run.forms) > 1:
            return None
        cell = Interval(low.lower(), high.upper())
        sizes = {
            t: self._evaluator.extension(t, {run.variable: cell}).magnitude * (cell.high - cell.low)
            for t in run.integrand.args
        }
        typical = self._evaluator.ball(run.integrand, {run.variable: ((low + high) / 2).mid()}).abs_lower() * (
            high - low
        )
        allowed = max(self._mass, down(typical)) * self._share
        minor = [term for term, size in sizes.items() if size <= allowed]
        main = add(*[term for term in sizes if term not in minor])
        panel = self._fit(run, main, {main}, low, high) if minor and main.free else None
        return panel and replace(panel, error=up(panel.error + sum(sizes[term] for term in minor)))

    def _fit(self, run: _Run, form: Expr, bounds: set[Expr], low: arb, high: arb) -> _Panel | None:
        centre = ((low + high) / 2).mid()
        radius = max((high - centre).upper(), (centre - low).upper())
        reach = arb(0, radius * _REACH)
        shares = EndpointSubstitution.shares()
        discs = (self._evaluator.ball(each, {**shares, run.variable: acb(centre + reach, reach)}) for each in bounds)
        bound = min((disc.abs_upper() for disc in discs if disc.is_finite()), default=None)
        if bound is None:
            return None
        middle = self._evaluator.ball(form, {**shares, run.variable: centre}) * radius
        typical = middle.abs_lower()
        allowed = max(self._mass, typical.lower()) * self._share
        # The k-th coefficient is at most bound/REACH^k, and t^k integrates to at most 2 over [-1, 1].
        error = bound * radius * 2 * _REACH / (_REACH - 1)
        terms = (error / allowed).log() / arb(_REACH).log()
        if not terms < 0.6 * self.bits + 12:
            return None
        length = max(int(float(terms.upper())) + 1, 2)
        # A panel that holds little of the mass needs as few bits as it needs terms.
        spare = 0 if self.bits < _HIGH_PRECISION else max(0, self.bits - 2 * length - 200) // 128 * 128
        with precision(ctx.prec - spare):
            polynomial = (
                arb_poly(taylor(self._evaluator, form, run.variable, centre, radius, length, shares)).integral()
                * radius
            )
        polynomial -= polynomial((low - centre) / radius)
        panel = _Panel(low, high, (error / arb(_REACH) ** length).upper(), polynomial, centre, radius)
        whole = panel.whole
        # A smaller cell would not help against noise in the function's own values, or in the place of the cell.
        placing = abs(centre) / radius * (typical + abs(whole)) * self._share + (low.rad() + high.rad()) * bound
        return panel if whole.is_finite() and whole.rad() < (allowed + placing + middle.rad()) * 4096 else None


def _has_light_tail(tail: Asymptotics, start: arb) -> bool:
    near, far = (tail.mass((start + distance).mid()) for distance in (_LIGHT_REACH - 1, _LIGHT_REACH))
    return bool(near.is_finite() and far < near * 2.0**-50)


def primitive_of(evaluator: Evaluator, expr: Expr) -> Primitive:
    """The panels behind a `primitive` node, shared by all nodes with the same integrand and range."""
    integrand, low, high, _ = expr.args
    if low.free or high.free or integrand.free - {X}:
        raise CannotEnclose("a running integral depends on a second variable")
    built = _primitives(integrand, low, high)
    if not built or built[0].bits < ctx.prec:
        built[:] = [Primitive(evaluator, integrand, low, high)]
    return built[0]


@remembered
def _primitives(integrand: Expr, low: Expr, high: Expr) -> list[Primitive]:
    """Holds the most precise one so far."""
    return []
