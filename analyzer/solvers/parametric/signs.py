"""Exact signs on open regions of several parameters, whose ranges may be unbounded or depend on each other.

Intervals cannot show that (b - x)/(b - a) is positive for a < x < b. So the expression is factored, and in each factor
every range is mapped onto the positive numbers: x = (a + bt)/(1 + t). A polynomial in positive numbers has a sign if
all its coefficients share it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq_mpoly

from analyzer.algebra.calculus import at, derivative, operations, transform, walk
from analyzer.algebra.expr import BINDERS, INF, MINUS_INF, ONE, ZERO, Expr, X, mul, symbol, terms
from analyzer.algebra.inverses import inverse
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.arithmetic.interval import INFINITY, MINUS_INFINITY, NON_NEGATIVE, Interval
from analyzer.enclosures.balls import interval_extension
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.roots.sign_runs import SignRun
from analyzer.enclosures.signs import is_never_negative, strict_sign
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.rational import Factorization

_MOST_STEPS = 400
_LONG = 30  # Nodes of a formula.
Values = frozenset[int]  # The signs that an expression may take.
_ANY: Values = frozenset((-1, 0, 1))


class RegionSigns:
    """Signs at the points of `domain` at which an expression is analytic; only where x > 0, if `positive_x`."""

    def __init__(self, domain: Domain, *, positive_x: bool = False) -> None:
        self._domain, self.box = domain, domain.box
        self._ranges = {part.variable: [(part.low, part.high)] for part in domain.ranges}
        if positive_x:
            self.box[X] = self.box[X].meet(NON_NEGATIVE)
            self._ranges[X] = list(dict.fromkeys([*self._ranges[X], (ZERO, self._ranges[X][0][1])]))
        self._positive: dict[Expr, Expr] = {}  # For each kernel, the positive symbol that it is written in.
        self._known: dict[Expr, Values] = {}
        self._steps = 0

    def possible(self, expr: Expr) -> Values:
        """A set that holds every sign that `expr` takes."""
        self._steps = 0
        return _ANY if self._sampled(expr) >= {-1, 1} else self._of(expr)

    def strict(self, expr: Expr) -> int:
        """1 or -1 if `expr` is proved to have that sign; else 0."""
        found = self.possible(expr)
        return min(found) if len(found) == 1 else 0

    def never_negative(self, expr: Expr) -> bool:
        return -1 not in self._sampled(expr) and -1 not in self.possible(expr)

    def _sampled(self, expr: Expr) -> set[int]:
        """Signs that a long formula in x takes at a few points. They only spare a slow proof that must fail."""
        if X not in expr.free or sum(1 for _ in walk(expr)) < _LONG or not operations(expr).isdisjoint(BINDERS):
            return set()
        return {interval_extension(expr, point).sign for point in self._points}

    @cached_property
    def _points(self) -> list[dict[Expr, Interval]]:
        with suppress(CannotEnclose, InputError):
            point = {name: interval_extension(value) for name, value in self._domain.sample().items()}
            low, high = self._ranges[X][0]
            first = MINUS_INFINITY if low is MINUS_INF else interval_extension(low, point).high
            last = INFINITY if high is INF else interval_extension(high, point).low
            places = (arb(2.0 ** (step / 2)) for step in range(-12, 28))
            return [{**point, X: Interval(x, x)} for x in places if first < x < last]
        return []

    def _of(self, expr: Expr) -> Values:
        if expr not in self._known:
            self._steps += 1
            if self._steps > _MOST_STEPS:
                return _ANY
            if side := strict_sign(expr, self.box):
                self._known[expr] = frozenset((side,))
                return self._known[expr]
            found = _ANY
            try:
                found = self._by_factors(expr)
            except (CannotEnclose, InputError):
                check_time()
            for side in (1, -1):
                found -= {-side} if is_never_negative(side * expr, self.box) else set()
            self._known[expr] = found
        return self._known[expr]

    def _by_factors(self, expr: Expr) -> Values:
        if expr.op == "mul":  # As written first: 1 + (x - a)^2 loses its plain sign when it is multiplied out.
            found = _product([self._of(factor) for factor in expr.args])
            if found != _ANY:
                return found
        rest = [term for term in terms(expr) if term.op != "num"]
        weight = rest[0] - expr if len(rest) == 1 else ZERO
        if weight is not ZERO and (power := rest[0] / weight).op in ("exp", "pow"):
            low, high = self._range_of(power)  # Of weight*(power - 1), whose exponent factoring would take apart.
            if ONE in (low, high):
                return frozenset((1 if (low is ONE) == (weight.value > 0) else -1,))
        whole = Factorization(expr)
        parts = [frozenset(((whole.constant.value > 0) - (whole.constant.value < 0),))]
        for base, count in whole.powers:
            signs = frozenset((1,)) if count < 0 and count % 2 == 0 else self._of_polynomial(whole, base)
            parts.append(frozenset(sign ** abs(count) for sign in signs if sign or count > 0))
            if {-1, 1} <= parts[-1]:
                return _ANY
        return _product(parts)

    def _of_polynomial(self, whole: Factorization, polynomial: fmpq_mpoly) -> Values:
        waiting = [kernel for kernel in whole.used(polynomial) if kernel not in self._positive.values()]
        if not waiting:
            signs = frozenset(1 if weight > 0 else -1 for weight in polynomial.coeffs())
            return signs if len(signs) == 1 else _ANY
        # The ends of a range may hold earlier symbols, so those come later; other kernels come first.
        order = list(self._ranges)
        kernel = max(waiting, key=lambda each: order.index(each) if each in order else len(order))
        if kernel not in self._positive:
            self._positive[kernel] = symbol(f"_positive{len(self._positive)}")
            self.box[self._positive[kernel]] = NON_NEGATIVE
        found = _ANY
        for low, high in self._ranges.get(kernel) or [self._range_of(kernel)]:
            cases: set[int] = set()
            for value in _covering(low, high, self._positive[kernel]):
                cases |= _ANY if {-1, 1} <= cases else self._of(whole.written(polynomial, {kernel: value}))
            found &= cases
            if len(found) == 1:
                break
        return found

    def _range_of(self, kernel: Expr) -> tuple[Expr, Expr]:
        """An open range that holds the values of a kernel that is not a symbol."""
        if kernel.op == "exp" or (kernel.op == "pow" and self._of(kernel.args[0]) == {1}):
            growth = kernel.args[0] if kernel.op == "exp" else (kernel.args[0] - 1) * kernel.args[1]
            signs = self._of(growth)
            return (ONE, INF) if signs == {1} else (ZERO, ONE) if signs == {-1} else (ZERO, INF)
        signs = self._of(kernel.args[0] - 1) if kernel.op == "log" else frozenset((strict_sign(kernel, self.box),))
        return (ZERO, INF) if signs == {1} else (MINUS_INF, ZERO) if signs == {-1} else (MINUS_INF, INF)

    def simplified(self, expr: Expr) -> Expr:
        """`expr` with powers of positive products taken apart, so that ((1 - c)/k)^(1/k) cancels against (1 - c)."""

        def rule(part: Expr) -> Expr:
            if part.op != "pow" or part.args[1].is_integer:
                return part
            constant, powers = self._oriented(part.args[0])
            if constant.value <= 0 or any(self.strict(base) != 1 for base, _ in powers):
                return part
            raised = [(constant, ONE)] + [
                (base.args[0], count * base.args[1])
                if base.op == "pow" and self.strict(base.args[0]) == 1
                else (base, count * ONE)
                for base, count in powers
            ]
            return mul(*[base ** expand(count * part.args[1]) for base, count in raised])

        try:
            constant, powers = self._oriented(transform(expr, rule))
        except CannotEnclose:
            check_time()
            return expr
        return mul(constant, *[base**count for base, count in powers])

    def _oriented(self, expr: Expr) -> tuple[Expr, list[tuple[Expr, int]]]:
        """The factors of `expr`, each turned positive if it is proved negative."""
        whole = Factorization(expr)
        constant, powers = whole.constant, []
        for polynomial, count in whole.powers:
            base = whole.written(polynomial)
            if self.strict(base) == -1:
                base, constant = -base, constant * (-ONE) ** count
            powers.append((base, count))
        return constant, powers


def _product(parts: list[Values]) -> Values:
    found = frozenset((1,))
    for part in parts:
        found = frozenset(left * right for left in found for right in part)
    return found


def _covering(low: Expr, high: Expr, t: Expr) -> Iterator[Expr]:
    """Formulas whose values for t > 0 together cover the open range."""
    if low is MINUS_INF:
        yield from (t, -t, ZERO) if high is INF else (high - t,)
    else:
        yield low + t if high is INF else (low + high * t) / (1 + t)


@dataclass(frozen=True)
class RegionDomain(Domain):
    """A domain that also tries exact signs, and finds the moving zero of a monotone formula."""

    @cached_property
    def exact(self) -> RegionSigns:
        return RegionSigns(self)

    def within(self, variable: Expr, low: Expr, high: Expr) -> RegionDomain:
        return RegionDomain(super().within(variable, low, high).ranges)

    def sign(self, expr: Expr) -> int:
        if len(expr.free) > 1 and len(found := self.exact.possible(expr)) == 1:
            return min(found)
        return super().sign(expr)

    def runs(self, expr: Expr, low: Expr, high: Expr) -> tuple[SignRun, ...]:
        if X not in expr.free or (expr.free == {X} and not (low.free or high.free)):
            return super().runs(expr, low, high)
        signs = RegionSigns(self.within(X, low, high))
        if side := signs.strict(expr):
            return (SignRun(low, high, side),)
        with suppress(CannotEnclose, InputError):
            solved = inverse(expr, X, ZERO)
            if solved and not solved[0].free and (side := signs.strict(derivative(expr))):
                zero = solved[0]
                if self.compare(low, zero) < 0 and self.compare(zero, high) < 0 and at(expr, zero) is ZERO:
                    return SignRun(low, zero, -side, zero_at_high=True), SignRun(zero, high, side)
        return super().runs(expr, low, high)

    def negative_point(self, expr: Expr, low: Expr, high: Expr) -> str | None:
        if expr.free - {X} and RegionSigns(self.within(X, low, high)).never_negative(expr):
            return None
        return super().negative_point(expr, low, high)


class Signs:
    """Signs that hold all over a domain. `straddles` records where one was seen to change."""

    def __init__(self, domain: RegionDomain) -> None:
        self.domain, self.box = domain, domain.box
        self.straddles: list[Straddle] = []
        self._known: dict[Expr, int | None] = {}

    def of(self, expr: Expr) -> int | None:
        if expr not in self._known:
            self._known[expr] = None
            try:
                self._known[expr] = self.domain.sign(expr)
            except Straddle as straddle:
                self.straddles.append(straddle)
            except CannotEnclose:
                check_time()
        return self._known[expr]

    def never_negative(self, expr: Expr) -> bool:
        return is_never_negative(expr, self.box) or self.domain.exact.never_negative(expr) or self.of(expr) in (0, 1)
