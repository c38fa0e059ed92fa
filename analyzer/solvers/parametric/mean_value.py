"""Mean value forms, by automatic differentiation in interval arithmetic.

Each node of a formula gets its value at the centre of the box and its gradient on the box, and the two narrow its
range before the next node uses it. Products such as x^k exp(-x)/gamma(k) go through their logarithm, where the large
changes of their factors cancel.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

from analyzer.algebra.expr import BINDERS, Expr, base_and_exponent
from analyzer.enclosures.arithmetic import interval_functions
from analyzer.enclosures.arithmetic.interval import ARB_ONE, ARB_ZERO, ENTIRE, FRACTIONS, NOTHING_BUT_ZERO, Interval
from analyzer.solvers.parametric.derivatives import ARGUMENTS, DENSITY, SHARE, density_of, partials, slope_in
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.integrals import ARITHMETIC, exactly, middle, values

Gradient = dict[Expr, Interval]
_ENTIRE_FUNCTIONS = ("exp", "erfc", "atan", "sin", "cos")


@dataclass(frozen=True, slots=True)
class MeanValueForm:
    """A function lies in `span` on the box and in `centre` at its centre. A name not in `gradient` has slope zero.

    A slope is finite only if the function is differentiable in that name all over the box.
    """

    centre: Interval
    span: Interval
    gradient: Gradient


def mean_value_form(expr: Expr, env: Env, define: Callable[[FormEvaluator], None] | None = None) -> MeanValueForm:
    """The form of `expr`, whose span holds its values at all points of the box where it is defined.

    Its gradient has just the names with a finite range and a finite slope. The others keep their ranges in its centre.
    `define` gives the evaluator the forms of any symbols that stand for functions of the parameters.
    """
    moving = [name for name, side in env.items() if side.is_finite and side.low != side.high]
    span = ENTIRE
    while True:
        centre = {name: exactly(middle(env[name])) for name in moving}
        evaluator = FormEvaluator({name: env[name] - centre[name] for name in moving}, {})
        for name, side in env.items():
            evaluator.define(
                name, MeanValueForm(centre.get(name, side), side, {name: exactly(ARB_ONE)} if name in centre else {})
            )
        if define:
            define(evaluator)
        form = evaluator.of(expr)
        span, gradient = span.meet(form.span), {name: form.gradient.get(name, NOTHING_BUT_ZERO) for name in moving}
        if all(slope.is_finite for slope in gradient.values()):
            return MeanValueForm(form.centre, span, gradient)
        moving = [name for name in moving if gradient[name].is_finite]


class FormEvaluator:
    """Forms on one box. `steps` has the distance from its centre for each name that the gradients are taken in."""

    def __init__(self, steps: Env, symbols: Mapping[Expr, MeanValueForm]) -> None:
        self.steps, self.known, self.moving = steps, dict[Expr, MeanValueForm](), set[Expr]()
        self.spans, self.centres = dict[Expr, Interval](), dict[Expr, Interval]()
        for name, form in symbols.items():
            self.define(name, form)

    def define(self, name: Expr, form: MeanValueForm) -> None:
        self.known[name], self.spans[name], self.centres[name] = form, form.span, form.centre
        self.moving |= {name} if form.gradient else set()

    def of(self, expr: Expr) -> MeanValueForm:
        if expr not in self.known:
            self.known[expr] = self._node(expr)
        return self.known[expr]

    def chained(
        self, centre: Interval, span: Interval, links: Iterable[tuple[Interval | None, MeanValueForm]]
    ) -> MeanValueForm:
        """The chain rule, from each argument with the range of the partial derivative in it; None stands for 1."""
        gradient: Gradient = {}
        for partial, inner in links:
            for name, slope in inner.gradient.items():
                change = slope if partial is None else partial * slope
                gradient[name] = gradient[name] + change if name in gradient else change
        changes = (slope * self.steps[name] for name, slope in gradient.items())
        return MeanValueForm(centre, span.meet(sum(changes, centre)), gradient)

    def _sum(self, parts: list[MeanValueForm]) -> MeanValueForm:
        centre, span = (
            reduce(Interval.__add__, each) for each in zip(*((p.centre, p.span) for p in parts), strict=True)
        )
        return self.chained(centre, span, ((None, part) for part in parts))

    def _times(self, a: MeanValueForm, b: MeanValueForm) -> MeanValueForm:
        return self.chained(a.centre * b.centre, a.span * b.span, ((b.span, a), (a.span, b)))

    def _node(self, expr: Expr) -> MeanValueForm:
        if self.moving.isdisjoint(expr.free):
            return MeanValueForm(span := values(expr, self.spans), span, {})
        if expr.op in BINDERS:
            slopes = ((slope_in(expr, name), self.known[name]) for name in expr.free & self.moving)
            links = [(values(slope, self.spans) if slope else ENTIRE, form) for slope, form in slopes]
            return self.chained(values(expr, self.centres), values(expr, self.spans), links)
        if expr.op == "add":
            return self._sum([self.of(term) for term in expr.args])
        if expr.op == "mul":
            return self._product(expr.args)
        if expr.op == "pow" and not expr.args[1].is_integer:
            if logarithm := self._log_of(expr):
                return self._exp(logarithm)
            span = values(expr, self.spans)  # Its base may be zero or less.
            return self.chained(span, span, [(ENTIRE, self.of(arg)) for arg in expr.args])
        args = [self.of(arg) for arg in expr.args]
        if expr.op in ("exp", "log"):
            return self._exp(*args) if expr.op == "exp" else self._log(*args)
        centre, span = (
            ARITHMETIC.apply(expr, list(each)) for each in zip(*((a.centre, a.span) for a in args), strict=True)
        )
        if expr.op == "pow":
            return self.chained(
                centre, span, [(args[1].span * args[0].span ** (int(expr.args[1].value.p) - 1), args[0])]
            )
        return self.chained(centre, span, self._links(expr.op, args))

    def _links(self, op: str, args: list[MeanValueForm]) -> Iterable[tuple[Interval, MeanValueForm]]:
        last, named = args[-1].span, dict(zip(ARGUMENTS, args, strict=False))
        is_smooth = op in _ENTIRE_FUNCTIONS or (last.low > 0 and (len(args) < 3 or last.high < 1))
        env = {SHARE: FRACTIONS, **{name: form.span for name, form in named.items()}}
        if is_smooth and args[-1].gradient and (density := density_of(op)):
            env[DENSITY] = FormEvaluator(self.steps, named).of(density).span
        for partial, arg in zip(partials(op, len(args)), args, strict=True):
            if arg.gradient:
                yield values(partial, env) if partial and is_smooth else ENTIRE, arg

    def _exp(self, u: MeanValueForm) -> MeanValueForm:
        span = interval_functions.exp(u.span)
        return self.chained(interval_functions.exp(u.centre), span, [(span, u)])

    def _log(self, u: MeanValueForm) -> MeanValueForm:
        slope = u.span.reciprocal() if u.span.low > 0 else ENTIRE
        return self.chained(interval_functions.log(u.centre), interval_functions.log(u.span), [(slope, u)])

    def _product(self, factors: tuple[Expr, ...]) -> MeanValueForm:
        logs = {factor: found for factor in factors if (found := self._log_of(factor))}
        rest = [self.of(factor) for factor in factors if factor not in logs]
        return reduce(self._times, [*rest, self._exp(self._sum(list(logs.values())))] if logs else rest)

    def _log_of(self, factor: Expr) -> MeanValueForm | None:
        """Of a factor that is an exponential, a power that is not whole, or a power of a positive gamma function."""
        base, exponent = base_and_exponent(factor)
        if factor.op == "exp":
            return self.of(factor.args[0])
        if base.op == "gamma" and (u := self.of(base.args[0])).span.low > 0:
            centre, span = (interval_functions.log(interval_functions.gamma(each)) for each in (u.centre, u.span))
            inner = self.chained(centre, span, [(interval_functions.polygamma(exactly(ARB_ZERO), u.span), u)])
            return self._times(self.of(exponent), inner)
        if not exponent.is_integer and self.of(base).span.low > 0:
            return self._times(self.of(exponent), self._log(self.of(base)))
        return None
