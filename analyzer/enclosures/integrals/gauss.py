"""A Gauss-Legendre rule with a proved error, for all values of an integrand's other symbols in some balls or boxes.

If |f| <= M inside the Bernstein ellipse with parameter r, and f is analytic there, the n-point rule on [-1, 1] errs by
at most 64M/(15(r - 1) r^(2n - 1)) (Trefethen, Approximation Theory and Approximation Practice, Theorem 19.3). `ball` on
a box around the ellipse proves both conditions. A panel is left out only when a bound shows that it is negligible.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import ceil, inf, log

from flint import acb, arb, ctx

from analyzer.algebra.calculus import derivative, rebuild
from analyzer.algebra.expr import Expr, remembered, symbol
from analyzer.enclosures.arithmetic.evaluator import Env, Evaluator
from analyzer.enclosures.arithmetic.interval import ARB_ZERO, INFINITY, Interval, up
from analyzer.enclosures.arithmetic.large_orders import legendre_rule
from analyzer.enclosures.arithmetic.points import between
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import S
from analyzer.enclosures.budget import check_time, precision
from analyzer.enclosures.integrals.remainders import Remainders
from analyzer.enclosures.integrals.substitution import EndpointSubstitution, layout

# The parameter of each ellipse that is tried, and a box that holds it.
_ELLIPSES = {r: acb(arb(0, (r + 1 / r) / 2), arb(0, (r - 1 / r) / 2)) for r in (2, 4, 16, 256)}
_MOST_DEPTH = 2**24
_MOST_PANELS = 600
_DEEP = 16  # From about this s on, rounding hides what is left after a cancellation.


class NoRule(Exception):
    """The integrand is not shown to be analytic and integrable for these values of its symbols."""


@dataclass(frozen=True)
class GaussPanel:
    """`points` nodes for `form` on centre ± radius. It needs `extra` bits, and the values `fixed` of symbols."""

    form: Expr
    variable: Expr
    centre: arb
    radius: arb
    points: int
    extra: int
    fixed: dict[Expr, arb]

    def nodes(self) -> Iterator[tuple[arb, arb]]:
        """Each node with its weight."""
        check_time()
        return ((self.centre + self.radius * x, self.radius * w) for x, w in legendre_rule(self.points, ctx.prec))


@remembered
def _with_named_steps(form: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """`form` with a symbol for each distribution function of s that is a factor of one of its terms."""
    names: dict[Expr, Expr] = {}

    def named(part: Expr) -> Expr:
        if part.op in ("erfc", "gammaq", "betareg") and S in part.free:
            return names.setdefault(part, symbol(f"_step{len(names)}"))
        return rebuild(part, list(map(named, part.args))) if part.op in ("add", "mul") else part

    return named(form), names


class QuadratureRule:
    """For every value in `env`, the integral is within `error` of the weighted sum over the nodes of `panels`.

    The error is about 2^-goal of the integral of the absolute value. If `env` holds complex boxes, the rule also
    proves that the integral is analytic in them. Raises NoRule.
    """

    def __init__(
        self, evaluator: Evaluator, integral: Expr, tails: Mapping[int, Remainders], env: Env, goal: int
    ) -> None:
        self.panels: list[GaussPanel] = []
        self.error = self._mass = ARB_ZERO
        self._evaluator, self._tails, self._env = evaluator, tails, env
        self._integrand, self._variable, low, high = integral.args
        self._scope = {**env, **EndpointSubstitution.shares()}
        self._typical = {name: value.mid() for name, value in env.items()}
        self._box = {name: Interval.of(value) for name, value in self._scope.items() if type(value) is arb}
        self._share, self._most_points = arb(2) ** -goal, goal // 2 + 8
        self._waiting: list[tuple[arb, int, EndpointSubstitution | None, arb, arb]] = []
        self._tickets = count()
        ends = Endpoint(low, 1, self._variable), Endpoint(high, -1, self._variable)
        first, last, substitutions = layout(evaluator, self._integrand, ends, env)
        self._queue(None, first, last)
        for substitution in substitutions:
            self._queue(substitution, substitution.start, INFINITY)
        while self._waiting:
            check_time()
            size, ticket, end, start, stop = heappop(self._waiting)
            if ticket > _MOST_PANELS + 4 * goal:
                raise NoRule
            self._settle(size.neg(exact=True), end, start, stop)

    def _forms(self, end: EndpointSubstitution | None) -> tuple[Expr, tuple[Expr, ...]]:
        return (S, end.forms) if end else (self._variable, (self._integrand,))

    def _queue(self, end: EndpointSubstitution | None, low: arb, high: arb) -> None:
        """Cells that may hold most go first, so that the rest can be judged against a mass already found."""
        variable, forms = self._forms(end)
        if end and high is INFINITY:
            size = self._beyond(self._tails[end.end.side], low)
        elif len(self._box) == len(self._scope):
            box = {**self._box, variable: Interval.of(low.union(high))}
            size = up(min(self._evaluator.extension(form, box).magnitude for form in forms) * abs(high - low))
        else:
            size = up(self._bound(forms, {variable: acb(low.union(high))}) * abs(high - low))
        heappush(self._waiting, (size.neg(exact=True), next(self._tickets), end, low, high))

    def _beyond(self, tail: Remainders, start: arb) -> arb:
        size = tail.beyond(start, self._env) if start < _MOST_DEPTH else None
        # A first look from further out shows whether these values of the symbols will ever give a bound.
        if size is None or not (size.is_finite() or (tail.beyond(64 * start, self._env) or ARB_ZERO).is_finite()):
            raise NoRule
        return size

    def _bound(self, forms: tuple[Expr, ...], scope: Env) -> arb:
        values = (self._evaluator.ball(form, {**self._scope, **scope}) for form in forms)
        return min((value.abs_upper() for value in values if value.is_finite()), default=INFINITY)

    def _settle(self, size: arb, end: EndpointSubstitution | None, low: arb, high: arb) -> None:
        # Until a panel has been fitted nothing shows that the integrand is defined, so no finite cell is dropped.
        if size <= self._mass * self._share and (self.panels or high is INFINITY):
            self.error = up(self.error + size)
        elif high is INFINITY or not self._fit(end, low, high):
            middle = (2 * low).mid() if high is INFINITY else between(low.upper(), high.lower())
            if not low < middle < high:
                raise NoRule
            self._queue(end, low, middle)
            if not (
                end and end.cancels and high is not INFINITY and low > _DEEP and self._drops_by_tails(end, middle, high)
            ):
                self._queue(end, middle, high)

    def _drops_by_tails(self, end: EndpointSubstitution, low: arb, high: arb) -> bool:
        """Leave out a cell between two negligible tails. Where terms cancel, only an expansion shows their size."""
        size = ARB_ZERO
        for start in (low, high):
            bound = self._tails[end.end.side].beyond(start, self._env) if self.panels else None
            if bound is None or not (size := up(size + bound)) <= self._mass * self._share:
                return False
        self.error = up(self.error + size)
        return True

    def _frozen(self, form: Expr, low: arb, high: arb) -> tuple[Expr, dict[Expr, arb], arb] | None:
        """`form` with its distribution functions held at fixed values, and the negligible change in the integral.

        Toward an end such a function is all but constant on the real axis, yet so wild off it that panels stay short.
        """
        frozen, names = _with_named_steps(form)
        if not (names and self.panels):
            return None
        box = {**self._box, S: Interval.of(low.union(high))}
        ranges = {name: self._evaluator.extension(part, box).ball() for part, name in names.items()}
        box |= {name: Interval.of(values) for name, values in ranges.items()}
        slopes = {name: self._evaluator.extension(derivative(frozen, name), box).magnitude for name in ranges}
        change = sum((slopes[name] * values.rad() for name, values in ranges.items()), ARB_ZERO) * abs(high - low)
        fixed = {name: values.mid() for name, values in ranges.items()} | EndpointSubstitution.shares()
        return (frozen, fixed, up(change)) if change <= self._mass * self._share else None

    def _fit(self, end: EndpointSubstitution | None, low: arb, high: arb) -> bool:
        variable, forms = self._forms(end)
        form, extra = end.form(low, high) if end else (self._integrand, 0)
        centre, radius = (low + high) / 2, (high - low) / 2
        fixed, change = EndpointSubstitution.shares(), ARB_ZERO
        if end and len(self._box) == len(self._scope) and (frozen := self._frozen(form, low, high)):
            form, fixed, change = frozen
            forms = (form,)
        with precision(ctx.prec + extra):
            sample = self._evaluator.ball(form, {**self._typical, **fixed, variable: centre}) * radius
        if not sample.is_finite():
            raise NoRule
        # More points would not help against noise in the integrand's own values.
        allowed = up(self._mass.max(sample.abs_upper()) * self._share + sample.rad())

        def attempt(r: int) -> tuple[float, int, arb]:
            factor = up(
                self._bound(forms, {**fixed, variable: centre + radius * _ELLIPSES[r]})
                * abs(radius)
                * 64
                * r
                / (15 * (r - 1))
            )
            ratio = factor / allowed
            return (
                1 if factor <= allowed else float(ratio.log()) / (2 * log(r)) if ratio.is_finite() else inf,
                r,
                factor,
            )

        best = attempt(4)
        for r in (16, 256) if best[0] <= self._most_points else (2,):
            if best[0] <= 4 or (other := attempt(r))[0] >= best[0]:
                break
            best = other
        if not best[0] <= self._most_points:
            # If even the least box has no bound, the other symbols are too wide, and no shorter panel will help.
            least = centre + radius * _ELLIPSES[2] * arb(2) ** -ctx.prec
            if best[0] == inf and not self._bound((form, *forms), {**fixed, variable: least}).is_finite():
                raise NoRule
            return False
        points = 2 * max(1, ceil(best[0] / 2))
        points += -points % (1 << max(1, points.bit_length() - 3))  # Few sizes, so that nodes are computed once.
        self.panels.append(GaussPanel(form, variable, centre, radius, points, extra, fixed))
        self.error = up(self.error + change + best[2] / arb(best[1]) ** (2 * points))
        self._mass = (self._mass + sample.abs_lower()).lower()
        return True
