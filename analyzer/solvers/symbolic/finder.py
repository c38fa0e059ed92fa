"""Replaces integrals and roots by closed forms, each checked against the enclosure of what it replaces."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from flint import arb

from analyzer.algebra.antiderivatives import Antiderivatives
from analyzer.algebra.calculus import derivative, operations, rebuild, substitute, walk
from analyzer.algebra.expr import BINDERS, ZERO, Expr, X, add, factors, node, split_factors, terms
from analyzer.algebra.polynomials import coefficients, expand
from analyzer.enclosures.budget import check_time
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.symbolic.algebraic import minimal_polynomial
from analyzer.solvers.symbolic.base_point import BasePoint, agree
from analyzer.solvers.symbolic.patterns import solutions
from analyzer.solvers.symbolic.process import Budget
from analyzer.solvers.symbolic.simplification import simplify, size
from analyzer.solvers.symbolic.tasks import Antiderivative, Integrate, Solve

_WAVES = ("sin", "cos", "tan")
_ELEMENTARY = ("add", "mul", "pow", "sym", "exp", "log", "sinh", "cosh", "tanh", "atan", "asin", "acos", *_WAVES)
_LONGEST_FOR_SYMPY = 120


def has_integral(expr: Expr) -> bool:
    return not operations(expr).isdisjoint(("integral", "primitive"))


def is_closed(expr: Expr) -> bool:
    """Whether `expr` has no integral, and no root but an algebraic number."""
    return all(part.op == "root" and minimal_polynomial(part) for part in walk(expr) if part.op in BINDERS)


class ClosedFormFinder:
    """Tries the package's own patterns first, and SymPy only where it may do better."""

    def __init__(self, base: BasePoint, budget: Budget) -> None:
        self.base, self.budget = base, budget
        self._closed: dict[Expr, Expr] = {}
        self._antiderivatives: dict[tuple[Expr, ...], Antiderivative | None] = {}
        self._given_up: set[tuple[Expr, ...]] = set()

    def close(self, expr: Expr) -> Expr:
        """`expr` with as many of its integrals and roots in closed form as could be found."""
        if expr not in self._closed:
            check_time()
            result = rebuild(expr, [self.close(arg) for arg in expr.args])
            if expr.op == "root":
                result = self._root(expr, result.args[0]) or expr
            elif result.op in ("integral", "primitive"):
                result = self._integral(result) or result
            self._closed[expr] = result
        return self._closed[expr]

    def constant(self, expr: Expr) -> Expr | None:
        """A closed form, if every part has one. Roots go first, since no integral is worth the wait if one fails."""
        for op in ("root", "primitive", "integral"):
            if not all(is_closed(self.close(part)) for part in walk(expr) if part.op == op and not part.free):
                return None
        return self.close(expr)

    def solve(self, function: Expr, fits: Callable[[Expr], bool]) -> Expr | None:
        """A zero in x of `function` that `fits` accepts."""
        for candidate in self._candidates(function):
            if is_closed(candidate) and fits(candidate):
                shorter = simplify(candidate)
                return shorter if fits(shorter) else candidate
        return None

    def _candidates(self, function: Expr) -> Iterator[Expr]:
        if has_integral(function):
            return
        yield from solutions(function)
        yield from solutions(simplify(function))
        if _may_be_solved(function):
            yield from self.budget.run(Solve(function, X, self.base.positive(function) | {X}))

    def _root(self, root: Expr, function: Expr) -> Expr | None:
        return self.solve(function, lambda candidate: agree(self.base.value(candidate), self.base.value(root)))

    def _integral(self, integral: Expr) -> Expr | None:
        if integral.op == "primitive":
            (integrand, low, high, end), variable = integral.args, X
        else:
            integrand, variable, low, high = integral.args
            end = high
        scale, integrand = split_factors(integrand, variable)
        # A primitive is enclosed only for a positive integrand.
        if scale.free <= self.base.values.keys() and self.base.sign(scale) == -1:
            scale, integrand = -scale, -integrand
        key = (integrand, variable, low, high)
        if key not in self._antiderivatives:
            self._antiderivatives[key] = None if has_integral(integrand) else self._antiderivative(*key)
        found = self._antiderivatives[key]
        if found is None:
            return None
        try:
            top = found.at_high if end is high else substitute(found.function, {variable: end})
            return scale * (top - found.at_low)
        except InputError:
            return None

    def _antiderivative(self, integrand: Expr, variable: Expr, low: Expr, high: Expr) -> Antiderivative | None:
        if (integrand.free | low.free | high.free) - {variable, X} - set(self.base.values):
            return None
        if variable is X:
            found = self._from_table(integrand, low, high)
            if found and self._is_right(found, integrand, variable, low, high):
                return found
        if (variable, low, high) in self._given_up or X in low.free | high.free:
            return None
        if not may_be_integrated(integrand, variable):
            return None
        positive = self.base.positive(integrand, low, high) | {X, variable}
        if self.base.below(low, ZERO):
            positive -= {variable}
        for answer in self.budget.run(Integrate(integrand, variable, positive, low, high)):
            env = {X: self.base.value(self.base.samples(low, high)[1])}
            found = Antiderivative(
                *[self._unbranched(part, env) for part in (answer.function, answer.at_low, answer.at_high)]
            )
            if self._is_right(found, integrand, variable, low, high):
                return found
        if variable is not X:  # h and its slope integrate kindred functions of the price, and a closed form needs both.
            self._given_up.add((variable, low, high))
        return None

    def _unbranched(self, expr: Expr, env: dict[Expr, arb]) -> Expr:
        return self.base.resolved(expr, env) if expr.free <= {X, *self.base.values} else expr

    def _from_table(self, integrand: Expr, low: Expr, high: Expr) -> Antiderivative | None:
        base = self.base
        points = [{X: base.value(point)} for point in base.samples(low, high)]

        def sign(expr: Expr) -> int | None:
            signs = {base.sign(expr, env) for env in points}
            return signs.pop() if len(signs) == 1 else None

        function = Antiderivatives(X, sign).antiderivative(integrand)
        ends = [base.limit(function, end) for end in (low, high)] if function else [None, None]
        return Antiderivative(function, ends[0], ends[1]) if function and ends[0] and ends[1] else None

    def _is_right(self, found: Antiderivative, integrand: Expr, variable: Expr, low: Expr, high: Expr) -> bool:
        """Its slope is the integrand at several points, and it gives the enclosed value of the whole integral.

        A jump between two branches of the formula would pass the first test and fail the second.
        """
        base = self.base
        try:
            slope = derivative(found.function, variable)
        except CannotEnclose:
            return False
        inside = [base.value(point) for point in base.samples(low, high)]
        others = [base.value(point) for point in base.samples(ZERO, ZERO + 2)]
        envs = [{X: other, variable: point} for point, other in zip(inside, others, strict=True)]
        if not all(agree(base.value(slope, env), base.value(integrand, env)) for env in envs):
            return False
        if variable is not X:
            whole = node("integral", (integrand, variable, low, high))
            return all(
                agree(base.value(found.at_high - found.at_low, {X: x}), base.value(whole, {X: x})) for x in others[1:3]
            )
        if not agree(
            base.value(found.at_high - found.at_low),
            base.value(node("primitive", (integrand, low, high, high))),
        ):
            return False
        part = node("primitive", (integrand, low, high, X))
        return agree(base.value(found.function - found.at_low, envs[2]), base.value(part, envs[2]))


def _varying(expr: Expr, variable: Expr) -> list[Expr]:
    return [part for part in walk(expr) if variable in part.free]


def _may_be_solved(function: Expr) -> bool:
    """Whether SymPy has a chance where patterns failed: x is only in waves, in logarithms, or in square roots."""
    parts = _varying(function, X)
    if size(function) > _LONGEST_FOR_SYMPY or any(part.op not in _ELEMENTARY for part in parts):
        return False
    powers = [part.args[1] for part in parts if part.op == "pow" and not part.args[1].is_integer]
    if all(part.op in ("add", "mul", "pow", "sym") for part in parts):
        return bool(powers) and all((2 * power).is_integer for power in powers)
    return any(not _is_outside(function, kinds) for kinds in (_WAVES, ("log",)))


def _is_outside(expr: Expr, kinds: tuple[str, ...]) -> bool:
    return expr is X or (expr.op not in kinds and any(_is_outside(arg, kinds) for arg in expr.args))


def may_be_integrated(integrand: Expr, variable: Expr) -> bool:
    """False for shapes with no antiderivative among the package's functions, on which SymPy would use up its time."""
    if size(integrand) > _LONGEST_FOR_SYMPY or any(
        part.op not in _ELEMENTARY for part in _varying(integrand, variable)
    ):
        return False
    if variable is not X and any(_is_tangled(part, variable) for part in _varying(integrand, variable)):
        return False
    for term in terms(expand(integrand)):
        parts = [part for part in factors(split_factors(term, variable)[1]) if coefficients(part, variable) is None]
        linear = [part for part in parts if _is_plain_wave_or_exponential(part, variable)]
        waves = any(node.op in _WAVES for node in _varying(add(*linear), variable))
        others = [part for part in parts if part not in linear]
        if waves and others and not any(node.op in _WAVES for part in others for node in _varying(part, variable)):
            return False
    return True


def _is_tangled(part: Expr, price: Expr) -> bool:
    """An exponential of more than a polynomial, or one in a divisor. With x beside the price, SymPy closes neither."""
    if part.op == "exp":
        return coefficients(part.args[0], price) is None
    is_divisor = part.op == "pow" and part.args[1].op == "num" and part.args[1].value < 0
    return is_divisor and any(inner.op == "exp" for inner in _varying(part, price))


def _is_plain_wave_or_exponential(part: Expr, variable: Expr) -> bool:
    if part.op == "pow" and part.args[1].is_integer and part.args[1].value > 0:
        part = part.args[0]
    return part.op in ("sin", "cos", "exp") and len(coefficients(part.args[0], variable) or ()) == 2
