"""Majorants at a singular end or at infinity.

Near the end, x is written in a variable t that falls to zero, and L = log(1/t). A formula is then enclosed, all the way
to the end, as constant + factor·t^order·L^logs with `factor` an interval. The certificate chooses the variable and
where it starts; the enclosure follows from the formula by one rule for each operation.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from flint import arb, fmpq, fmpq_poly

from .errors import Unproved, require
from .formulas import Formula, X, apply, derivative, evaluate, exp, number
from .functions import FUNCTIONS
from .ranges import bounds, operate
from .reals import INF, MINUS_INF, NON_NEGATIVE, ONE, UNIT, ZERO, Interval, Real, floor, is_infinite, least

_MAX_ORDER = fmpq(10**6)
# For u ≥ 0 each of these functions lies between 0 and the formula. The second is Chernoff's bound.
_MAJORANTS: dict[str, Callable[..., Formula]] = {
    "erfc": lambda u: exp(-(u**2)),
    "gammaq": lambda a, u: number(2) ** a * exp(-u / 2),
    "besseli": lambda n, u: exp(u),
}


class Term(NamedTuple):
    """A function that lies in constant + factor·t^order·L^logs for every t. The second part is its remainder."""

    factor: Interval
    order: Real = ZERO
    logs: Real = ZERO
    constant: Real = ZERO

    @property
    def converges(self) -> bool:
        """If true, it tends to `constant`."""
        is_small = self.order > 0 or (self.order == 0 and self.logs < 0)
        return self.factor.is_zero or (self.factor.is_bounded and is_small)

    def times(self, value: Real) -> Term:
        return self._replace(factor=self.factor * Interval(value, value), constant=self.constant * value)


def _constant(value: Real) -> Term:
    return Term(Interval(ZERO, ZERO), constant=value)


class End:
    """The points from `start` to `end`, without `end` itself. On them L runs from `depth`, at least 1, to infinity.

    t is |x − end| at a finite end. At an infinite one it is 1/|x|, or exp(−|x|) if `is_exponential`.
    """

    def __init__(self, start: Real, end: Real, is_exponential: bool = False) -> None:
        require(not is_infinite(start) and (is_infinite(end) or not is_exponential), "the piece suits its method")
        side = ONE if start < end else -ONE
        self._step = -side
        # |dx| = t^measure·dL.
        if is_exponential:
            self.x, self.depth, self.measure = Term(Interval(side, side), ZERO, ONE), arb(side * start), ZERO
        elif is_infinite(end):
            self.x, self.depth, self.measure = Term(Interval(side, side), -ONE), arb(side * start).log(), -ONE
        else:
            self.x, self.depth = Term(Interval(-side, -side), ONE, ZERO, end), -arb(side * (end - start)).log()
            self.measure = ONE
        require(self.depth >= 1, "the piece starts near enough to its end")

    def range(self, term: Term) -> Interval:
        return Interval(term.constant, term.constant) + term.factor * self._scale(term.order, term.logs)

    def merged(self, term: Term) -> Term:
        """The same function with no constant part, so that `factor` has its sign."""
        return self._sum(term._replace(constant=ZERO), Term(Interval(term.constant, term.constant)))

    def integral(self, f: Formula) -> Real:
        """The integral of f over the whole piece. Fails unless it converges absolutely."""
        term = self.merged(self.expand(f))
        if term.factor.is_zero:
            return ZERO
        rate, shape = arb(term.order + self.measure), arb(term.logs + 1)
        require(term.factor.is_bounded and rate > 0, "an integral converges at its end")
        # The integral of exp(−rate·L)·L^logs from `depth` up.
        return term.factor.member * (rate * self.depth).gamma_upper(shape) / rate**shape

    def expand(self, f: Formula) -> Term:
        """Encloses f. Fails unless f is defined at every point."""
        if not f.args:
            return self.x if f is X else _constant(f.value)
        if f.op == "+" and f.polynomial is not None and self.measure == 1 and isinstance(self.x.constant, fmpq):
            # Exactly in powers of t, so that terms which cancel at the end are gone.
            shifted = f.polynomial(fmpq_poly([self.x.constant, self._step]))
            powers = [Term(Interval(c, c), fmpq(k)) for k, c in enumerate(shifted.coeffs()) if k]
            return reduce(self._sum, powers, _constant(shifted[0]))
        terms = [self.expand(arg) for arg in f.args]
        if f.op in ("+", "*"):
            return self._sum(*terms) if f.op == "+" else self._product(*terms)
        if f.op == "^":
            return self._power(terms[0], f.args[1].value)
        ranges = [self.range(term) for term in terms]
        if f.op in FUNCTIONS and terms[-1].converges:
            with suppress(Unproved):
                return self._mean_value(apply(f.op, *f.args[:-1], X), terms[-1])
        if f.op == "log":
            return self._logarithm(self.merged(terms[0]))
        plain = Term(operate(f, ranges))
        if f.op == "exp" and not ranges[0].is_bounded:
            return self._exponential(terms[0]).times(FUNCTIONS["exp"].at([], terms[0].constant))
        if f.op in _MAJORANTS and ranges[-1].low >= 0 and ranges[-1].high is INF:
            return self._product(Term(UNIT), self.expand(_MAJORANTS[f.op](*f.args)))
        if f.op == "erfc" and ranges[0].high <= 0 and ranges[0].low is MINUS_INF:
            return self.expand(2 - apply("erfc", -f.args[0]))
        return plain

    def _scale(self, order: Real, logs: Real) -> Interval:
        """The range of exp(−order·L)·L^logs, from its values at the two ends and at its only turning point."""
        if order == 0 and logs == 0:
            return Interval(ONE, ONE)
        decay = -logs if order == 0 else order
        if not (decay > 0 or decay < 0):
            return NON_NEGATIVE
        places = [self.depth] if order == 0 or logs / order <= self.depth else [self.depth, arb(logs / order)]
        values = [(logs * place.log() - order * place).exp() for place in places]
        return Interval.around(ZERO if decay > 0 else INF, *values) & NON_NEGATIVE

    def _sum(self, a: Term, b: Term) -> Term:
        """Either remainder may be rescaled to the other's order; taking the smaller keeps the factor bounded."""
        is_larger = b.order < a.order or (b.order == a.order and b.logs > a.logs)
        if a.factor.is_zero or (is_larger and not b.factor.is_zero):
            a, b = b, a
        factor = a.factor + b.factor * self._scale(b.order - a.order, b.logs - a.logs)
        return Term(factor, a.order, a.logs, a.constant + b.constant)

    def _product(self, a: Term, b: Term) -> Term:
        if a.factor.is_zero or b.factor.is_zero:
            return b.times(a.constant) if a.factor.is_zero else a.times(b.constant)
        if a.converges and b.converges and a.constant != 0 and b.constant != 0:
            return self._sum(b.times(a.constant), self._product(a._replace(constant=ZERO), b))
        a, b = self.merged(a), self.merged(b)
        return Term(a.factor * b.factor, a.order + b.order, a.logs + b.logs)

    def _power(self, base: Term, exponent: Real) -> Term:
        if base.converges and base.constant != 0:
            return self._mean_value(X**exponent, base)
        base = self.merged(base)
        return Term(base.factor**exponent, base.order * exponent, base.logs * exponent)

    def _mean_value(self, outer: Formula, inner: Term) -> Term:
        """outer(c + r) = outer(c) + outer′(somewhere between)·r, for an `inner` that converges to c."""
        reach = self.range(inner)
        bounds(outer, reach)  # It is defined there.
        slope = bounds(derivative(outer), reach)
        return inner._replace(factor=inner.factor * slope, constant=evaluate(outer, inner.constant))

    def _logarithm(self, u: Term) -> Term:
        """log u = log(factor) − order·L + logs·log L, and 0 ≤ log L ≤ √L."""
        first, second = Term(FUNCTIONS["log"].over([], u.factor)), Term(Interval(ONE, ONE), ZERO, ONE).times(-u.order)
        return self._sum(self._sum(first, second), Term(UNIT, ZERO, fmpq(1, 2)).times(u.logs))

    def _exponential(self, u: Term) -> Term:
        """exp of the remainder of u. If that is rate·L, this is t^−rate; a bound on the rate gives one on the power."""
        rate = u.factor * self._scale(u.order, u.logs - 1)
        if rate.low == rate.high:
            return Term(Interval(ONE, ONE), -rate.low)
        if rate.high < _MAX_ORDER:
            return Term(UNIT, floor(64 * least(-rate.high, _MAX_ORDER)) / 64)
        if rate.low > 0:
            return Term(Interval(ONE, INF), -floor(64 * least(rate.low, _MAX_ORDER)) / 64)
        return Term(NON_NEGATIVE)
