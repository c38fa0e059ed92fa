"""Evaluates closed forms in ball arithmetic at one case's values, to choose their branches and to check them.

Two functions appear only in closed forms: `erfcinv`, and `lambertw_lower`, the branch -1 of Lambert's W.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb

from analyzer.algebra.calculus import at, operations, rebuild, substitute, transform
from analyzer.algebra.expr import BINDERS, INF, MINUS_INF, ONE, PI, TWO, ZERO, Expr, X, num, symbol
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import OutOfTime
from analyzer.errors import CannotEnclose, InputError

W = symbol("w")
CHECK_BITS = 256
_AGREEMENT_BITS = 110
_INVERSES = {"erfcinv": lambda u: u.erfcinv(), "lambertw_lower": lambda u: u.lambertw(-1)}
_AT_INFINITY = {"erfc": (TWO, ZERO), "erf": (-ONE, ONE), "tanh": (-ONE, ONE), "atan": (-PI / 2, PI / 2)}
# Unlike halves and thirds, these are seldom special points of a formula.
SHARES = (Fraction(3, 211), Fraction(53, 193), Fraction(113, 199), Fraction(221, 223))


def agree(left: arb, right: arb) -> bool:
    """Whether two balls overlap and are both narrow enough for that to mean something."""
    if not (left.is_finite() and right.is_finite() and left.overlaps(right)):
        return False
    size = max(abs(left.mid()), abs(right.mid()))
    return bool(left.rad() + right.rad() <= (size if not left.contains(0) else 1) * arb(2) ** -_AGREEMENT_BITS)


def has_inverse(expr: Expr) -> bool:
    return not operations(expr).isdisjoint(_INVERSES)


@dataclass(frozen=True)
class BasePoint:
    """`values` are this case's values of the names that general formulas keep.

    `signs` collects each formula in those names whose sign was asked for, since what was built from the answer holds
    only while that sign does. `orderings` holds those of them that are the distance between two breakpoints.
    """

    values: Mapping[Expr, Expr] = field(default_factory=dict)
    signs: dict[Expr, int] = field(default_factory=dict, compare=False)
    orderings: set[Expr] = field(default_factory=set, compare=False)

    def value(self, expr: Expr, env: Mapping[Expr, arb] | None = None) -> arb:
        """A ball at flint's current precision; not finite if the value is undefined or not real."""
        known = dict(env or {})

        def without_inverses(part: Expr) -> Expr:
            if not has_inverse(part):
                return part
            args = [without_inverses(arg) for arg in part.args]
            if part.op not in _INVERSES:
                return rebuild(part, args)
            name = symbol(f"_inverse{len(known)}")
            known[name] = _INVERSES[part.op](ball(args[0], known))
            return name

        try:
            return ball(
                without_inverses(substitute(expr, {k: v for k, v in self.values.items() if k not in known})), known
            )
        except OutOfTime:
            raise
        except (CannotEnclose, InputError, ZeroDivisionError):
            return arb("nan")

    def sign(self, expr: Expr, env: Mapping[Expr, arb] | None = None) -> int | None:
        value = self.value(expr, env)
        side = (value > 0) - (value < 0)
        if expr.free and expr.free <= self.values.keys() and value.is_finite():
            self.signs[expr] = side
        return side or None

    def below(self, left: Expr, right: Expr) -> bool:
        """True only if `left` is seen to be less than `right`. Either may be infinite."""
        return bool(self.value(left) < self.value(right))

    def compare(self, left: Expr, right: Expr) -> int:
        """The sign of left - right, and 0 if they cannot be told apart. Either may be infinite."""
        if {left, right} & {INF, MINUS_INF}:
            return self.below(right, left) - self.below(left, right)
        self.orderings.add(left - right)
        return self.sign(left - right) or 0

    def positive(self, *exprs: Expr) -> frozenset[Expr]:
        return frozenset(name for expr in exprs for name in expr.free if name in self.values and self.sign(name) == 1)

    def samples(self, low: Expr, high: Expr, scale: float = 1.0) -> list[Expr]:
        """Rational points spread between the ends; where one is infinite, over a few times `scale`."""
        if low is MINUS_INF:
            return [-point for point in self.samples(ZERO if high is INF else -high, INF, scale)]
        start, stop = (end if end is INF else num(as_rational(self.value(end).mid())) for end in (low, high))
        width = 3 * num(Fraction(scale)) if high is INF else stop - start
        return [start + width * share for share in SHARES]

    def limit(self, expr: Expr, end: Expr) -> Expr | None:
        """The value that `expr` tends to as x tends to `end`, if substitution or a look at its terms gives it."""
        if end is not INF and end is not MINUS_INF:
            try:
                if self.value(value := transform(at(expr, end), self._without_powers_of_zero)).is_finite():
                    return value
            except InputError:
                pass
            if end is not ZERO:
                return None
        near, nearer = (
            {X: (-1 if end is MINUS_INF else 1) * arb(2) ** (-k if end is ZERO else k)} for k in (200, 4000)
        )
        found = self._limit(expr, near, nearer)
        if found is None:
            return None
        gap = abs(self.value(found) - self.value(expr, nearer))
        return found if gap < 1e-20 * (1 + abs(self.value(found))) else None

    def one_sided_limit(self, expr: Expr, end: Expr, side: int) -> Expr | None:
        """As `limit`, from above if `side` is 1 and from below if it is -1. It may be infinite."""
        if (found := self.limit(expr, end)) is not None:
            return found
        if end is INF or end is MINUS_INF:
            places = [-side * arb(2) ** k for k in (60, 120)]
        else:
            # Measured from the end, a base such as 1 + k*(x - m)/s is seen to vanish there.
            moved = transform(at(expr, end + side * X), lambda part: expand(part) if part.op == "add" else part)
            if end is not ZERO and (found := self.limit(moved, ZERO)) is not None:
                return found
            places = [self.value(end) + side * arb(2) ** -k for k in (60, 120)]
        near, nearer = (self.value(expr, {X: place}) for place in places)
        if abs(nearer) > 1.01 * abs(near):
            return INF if nearer > 0 else MINUS_INF
        return ZERO if 1.01 * abs(nearer) < abs(near) else None

    def _without_powers_of_zero(self, expr: Expr) -> Expr:
        if expr.op != "pow" or expr.args[0] is not ZERO:
            return expr
        if self.sign(expr.args[1]) != 1:  # Another factor that is zero must not hide it.
            raise InputError("", "a power of zero has no value")
        return ZERO

    def _limit(self, expr: Expr, near: Mapping[Expr, arb], nearer: Mapping[Expr, arb]) -> Expr | None:
        if X not in expr.free:
            return expr
        before, after = (abs(self.value(expr, env)).upper() for env in (near, nearer))
        if 4 * after <= before or after < arb(2) ** -4000:
            return ZERO
        if not after < 4 * before or expr.op in BINDERS:
            return None
        args = [self._limit(arg, near, nearer) for arg in expr.args]
        if args[-1] is None and expr.op in _AT_INFINITY:
            return _AT_INFINITY[expr.op][self.sign(expr.args[0], nearer) == 1]
        known = [arg for arg in args if arg is not None]
        return rebuild(expr, known) if len(known) == len(args) else None

    def resolved(self, expr: Expr, env: Mapping[Expr, arb]) -> Expr:
        """`expr` with each Piecewise, abs, sign, min and max replaced by the branch that holds at `env`."""
        if expr.op == "piecewise":
            chosen = (
                value for value, test in zip(expr.args[::2], expr.args[1::2], strict=True) if self._holds(test, env)
            )
            return self.resolved(next(chosen, ZERO), env)
        args = [arg if expr.op in BINDERS else self.resolved(arg, env) for arg in expr.args]
        if expr.op in ("abs", "sign"):
            sign = num(self.sign(args[0], env) or 0)
            return sign if expr.op == "sign" else sign * args[0]
        if expr.op in ("min", "max"):
            return args[(self.sign(args[0] - args[1], env) == 1) == (expr.op == "min")]
        return rebuild(expr, args)

    def _holds(self, test: Expr, env: Mapping[Expr, arb]) -> bool:
        if test.op in ("lt", "le"):
            sign = self.sign(self.resolved(test.args[1] - test.args[0], env), env)
            return sign == 1 or (sign is None and test.op == "le")
        results = [self._holds(arg, env) for arg in test.args]
        return any(results) if test.op == "or" else not results[0] if test.op == "not" else all(results)
