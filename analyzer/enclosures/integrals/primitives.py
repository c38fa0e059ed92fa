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
from typing import Any

from flint import acb, arb, arb_poly, ctx

from analyzer.algebra.expr import INF, Expr, X, add
from analyzer.enclosures.arithmetic.interval import INFINITY, NOUGHT, Interval, down, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.arithmetic.taylor import taylor
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.balls import ball, interval_extension
from analyzer.enclosures.budget import check_time, precision
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, layout, position
from analyzer.errors import CannotEnclose

MAX_CELLS = 6000
_HIGH_PRECISION = 600
_LIGHT_REACH = 8
_NEXT_TO_NOTHING = arb(2) ** -(2**56)
_REACH = 4  # The function is bounded on a disc this many times as wide as the panel: two bits a term.


@dataclass(frozen=True)
class _Panel:
    """The integral from `low` to v is polynomial((v - centre)/radius), give or take `error`."""

    low: Any
    high: Any
    error: Any
    polynomial: Any = None
    centre: Any = None
    radius: Any = None

    def up_to(self, v: Any) -> Any:
        if self.polynomial is None:
            return NOUGHT.union(self.error)
        return self.polynomial((v - self.centre) / self.radius) + arb(0, self.error)

    @cached_property
    def whole(self) -> Any:
        return self.up_to(self.high)


@dataclass
class _Run:
    """The middle (`stretch` is None) or one stretch, and its panels."""

    integrand: Expr
    variable: Expr
    stretch: EndpointSubstitution | None
    nearby: Neighbourhood | None = None
    panels: list[_Panel] = field(default_factory=list)
    starts: list[Any] = field(default_factory=list)
    totals: list[Any] = field(default_factory=list)

    @cached_property
    def forms(self) -> set[Expr]:
        return {self.integrand, self.stretch.deflated} if self.stretch else {self.integrand}

    def close(self) -> None:
        self.panels.sort(key=lambda panel: panel.low.mid())
        self.starts = [panel.low.mid() for panel in self.panels]
        self.totals = list(accumulate((panel.whole for panel in self.panels), initial=NOUGHT))

    def up_to(self, v: Any) -> Any:
        """The integral from the start to the exact v, which may lie outside."""
        if v <= self.panels[0].low:
            return NOUGHT
        if v >= self.panels[-1].high:
            return self.totals[-1]
        index = max(bisect_right(self.starts, v) - 1, 0)
        return self.totals[index] + self.panels[index].up_to(v)

    def left_of(self, x: Interval) -> Any:
        v = position(self.stretch, x) if self.stretch else x
        value = self.up_to(v.low)
        if v.high != v.low:
            value = value.union(self.up_to(v.high))
        return self.totals[-1] - value if self.stretch and self.stretch.end.side > 0 else value


class Primitive:
    """Accurate to about the working precision relative to the whole integral. Raises Divergent if that is infinite."""

    def __init__(self, integrand: Expr, low: Expr, high: Expr) -> None:
        self.bits = ctx.prec
        self._share = arb(2) ** (12 - ctx.prec)
        self._mass = NOUGHT
        self._waiting: list[tuple[Any, int, _Run, Any, Any]] = []
        self._tickets = count()
        self._shares = {name: Interval.of(share) for name, share in EndpointSubstitution.shares().items()}
        first, last, stretches = layout(integrand, (Endpoint(low, 1), Endpoint(high, -1)), {})
        if not first < last:
            raise CannotEnclose("an interval is too short for the working precision")
        self._runs = [_Run(integrand, X, None)]
        for stretch in stretches:
            nearby, start = Neighbourhood(integrand, stretch.end), stretch.start
            if stretch.end.point is INF and self.bits >= _HIGH_PRECISION and _has_light_tail(nearby, start):
                # Long series are much cheaper in x than in s, and a light tail needs no stretching.
                start = (start + _LIGHT_REACH).mid()
                last = start.exp()
            self._runs.append(_Run(stretch.integrand, S, stretch, nearby))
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
        self._below_middle = sum(run.totals[-1] for run in self._runs if run.stretch and run.stretch.end.side > 0)

    def at(self, x: Any) -> Any:
        """The integral up to the ball x; the whole if x is None."""
        if x is None:
            return sum(run.totals[-1] for run in self._runs)
        if not (type(x) is arb and x.is_finite()):
            return arb.nan()
        if x.is_exact():
            return self._left_of(Interval(x, x))
        return self.over(Interval.of(x)).ball()

    def over(self, x: Interval) -> Interval:
        if x.is_finite and x.high - x.low < abs(x.high) * 2.0**-20:
            return Interval.of(self._left_of(x))
        lower, upper = (Interval.of(self._left_of(Interval(end, end))) for end in (x.low, x.high))
        return Interval(lower.low, upper.high)

    def _left_of(self, x: Interval) -> Any:
        middle = self._runs[0]
        if middle.panels[0].low < x.low and x.high < middle.panels[-1].high:
            return middle.left_of(x) + self._below_middle
        return sum(run.left_of(x) for run in self._runs)

    def _queue(self, run: _Run, low: Any, high: Any) -> None:
        """Cells that may hold most go first, so that the rest can be judged against a mass already found."""
        if run.nearby and high is INFINITY:
            size = run.nearby.mass(low)
        else:
            cell = Interval(low.lower(), high.upper())
            box = {run.variable: cell, **self._shares}
            size = up(min(interval_extension(form, box).magnitude for form in run.forms) * (cell.high - cell.low))
        heappush(self._waiting, (size.neg(exact=True), next(self._tickets), run, low, high))

    def _settle(self, run: _Run, low: Any, high: Any, size: Any) -> None:
        if size <= self._mass * self._share or size < _NEXT_TO_NOTHING or self._is_noise(run, low, high, size):
            run.panels.append(_Panel(low, high, size))
            return
        if high is not INFINITY:
            form, extra = run.stretch.form(low, high) if run.stretch else (run.integrand, 0)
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

    def _is_noise(self, run: _Run, low: Any, high: Any, size: Any) -> bool:
        """Whether all that the cell may hold is lost in the rounding of the function's own values."""
        if self._mass > 0 or run.stretch or not size.is_finite():
            return False
        middle = ball(run.integrand, {X: ((low + high) / 2).mid()})
        return bool(middle.is_finite() and middle.contains(0) and size < middle.rad() * (high - low) * 4096)

    def _fit_main_terms(self, run: _Run, low: Any, high: Any) -> _Panel | None:
        """A far needle is next to nothing on the real cell, however wild it is off the axis: count it as error."""
        if run.integrand.op != "add" or len(run.forms) > 1:
            return None
        cell = Interval(low.lower(), high.upper())
        sizes = {
            t: interval_extension(t, {run.variable: cell}).magnitude * (cell.high - cell.low)
            for t in run.integrand.args
        }
        typical = ball(run.integrand, {run.variable: ((low + high) / 2).mid()}).abs_lower() * (high - low)
        allowed = max(self._mass, down(typical)) * self._share
        minor = [term for term, size in sizes.items() if size <= allowed]
        main = add(*[term for term in sizes if term not in minor])
        panel = self._fit(run, main, {main}, low, high) if minor and main.free else None
        return panel and replace(panel, error=up(panel.error + sum(sizes[term] for term in minor)))

    def _fit(self, run: _Run, form: Expr, bounds: set[Expr], low: Any, high: Any) -> _Panel | None:
        centre = ((low + high) / 2).mid()
        radius = max((high - centre).upper(), (centre - low).upper())
        reach = arb(0, radius * _REACH)
        shares = EndpointSubstitution.shares()
        discs = (ball(each, {**shares, run.variable: acb(centre + reach, reach)}) for each in bounds)
        bound = min((disc.abs_upper() for disc in discs if disc.is_finite()), default=None)
        if bound is None:
            return None
        middle = ball(form, {**shares, run.variable: centre}) * radius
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
            polynomial = arb_poly(taylor(form, run.variable, centre, radius, length, shares)).integral() * radius
        polynomial -= polynomial((low - centre) / radius)
        panel = _Panel(low, high, (error / arb(_REACH) ** length).upper(), polynomial, centre, radius)
        whole = panel.whole
        # A smaller cell would not help against noise in the function's own values, or in the place of the cell.
        placing = abs(centre) / radius * (typical + abs(whole)) * self._share + (low.rad() + high.rad()) * bound
        return panel if whole.is_finite() and whole.rad() < (allowed + placing + middle.rad()) * 4096 else None


def _has_light_tail(nearby: Neighbourhood, start: Any) -> bool:
    near, far = (nearby.mass((start + distance).mid()) for distance in (_LIGHT_REACH - 1, _LIGHT_REACH))
    return bool(near.is_finite() and far < near * 2.0**-50)


def primitive_of(expr: Expr) -> Primitive:
    """The panels behind a `primitive` node, shared by all nodes with the same integrand and range."""
    integrand, low, high, _ = expr.args
    if low.free or high.free or integrand.free - {X}:
        raise CannotEnclose("a running integral depends on a second variable")
    key = ("primitive", low, high)
    known: Primitive | None = integrand.memo.get(key)
    if known is None or known.bits < ctx.prec:
        known = integrand.memo[key] = Primitive(integrand, low, high)
    return known
