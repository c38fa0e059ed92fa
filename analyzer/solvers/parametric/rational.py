"""Factor an expression as a rational function of its symbols and of its other parts, which are called kernels."""

from __future__ import annotations

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from analyzer.algebra.expr import ONE, Expr, add, exp, factors, mul, node, num, remembered, terms
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.budget import check_time
from analyzer.errors import CannotEnclose

_MOST_TERMS = 200
_HIGHEST_POWER = 24
Powers = list[tuple[Expr, int]]


@remembered
def _powers(expr: Expr) -> Powers:
    """Bases with whole exponents whose product is `expr`, so that x^(2k - 1) is seen to share x^k with x^k."""
    if expr.op == "mul":
        return [(factor, 1) for factor in expr.args]
    if expr.op == "pow" and expr.args[1].is_integer and abs(expr.args[1].value) <= _HIGHEST_POWER:
        return [(expr.args[0], int(expr.args[1].value.p))]
    if expr.op not in ("pow", "exp") or (expr.args[-1].is_integer and expr.op == "pow"):
        return [(expr, 1)]
    found = []
    for term in terms(expand(expr.args[-1])):
        weight = factors(term)[0]
        count = int(weight.value.p) if weight.op == "num" and abs(weight.value.p) <= _HIGHEST_POWER else 1
        unit = term / count
        if expr.op == "exp":
            found.append((node("exp", (unit,)) if exp(unit).op != "exp" else exp(unit), count))
        else:
            found.append((expr.args[0] if unit is ONE else node("pow", (expr.args[0], unit)), count))
    return found


def _parts(expr: Expr) -> list[Expr]:
    """What `expr` is a sum or a product of; nothing for a number or a kernel."""
    if expr.op == "add":
        return list(expr.args)
    return [] if _powers(expr) == [(expr, 1)] else [base for base, _ in _powers(expr)]


def kernels(expr: Expr) -> list[Expr]:
    """The symbols and other parts of which `expr` is a rational function, in the same order in every process."""
    seen, waiting = {expr}, [expr]
    while waiting:
        fresh = set(_parts(waiting.pop())) - seen
        seen |= fresh
        waiting += fresh
    return sorted((part for part in seen if part.op != "num" and not _parts(part)), key=lambda part: part.order)


class Factorization:
    """`expr` is the rational `constant` times `powers` of irreducible polynomials in `kernels`, where it is defined.

    The base of a power that is not whole must be positive. Raises CannotEnclose if the polynomials grow too long.
    """

    def __init__(self, expr: Expr) -> None:
        self.kernels = kernels(expr)
        self._ring = fmpq_mpoly_ctx.get(("v", len(self.kernels) + 1))
        self._one = self._ring.constant(1)
        self._known = {kernel: (v, self._one) for kernel, v in zip(self.kernels, self._ring.gens(), strict=False)}
        (scale, above), (divisor, below) = (side.factor() for side in self._fraction(expr))
        self.constant = num(scale / divisor)
        self.powers = [(base, int(count)) for base, count in above] + [(base, -int(count)) for base, count in below]

    def written(self, polynomial: fmpq_mpoly, values: dict[Expr, Expr] | None = None) -> Expr:
        """A polynomial as an expression, with `values` in place of some kernels."""
        bases = [(values or {}).get(kernel, kernel) for kernel in self.kernels]
        monomials = (
            mul(num(weight), *[base ** int(count) for base, count in zip(bases, counts, strict=False)])
            for weight, counts in zip(polynomial.coeffs(), polynomial.monoms(), strict=True)
        )
        return add(*monomials)

    def used(self, polynomial: fmpq_mpoly) -> list[Expr]:
        return [kernel for k, kernel in enumerate(self.kernels) if any(counts[k] for counts in polynomial.monoms())]

    def _fraction(self, expr: Expr) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        if expr.op == "num":
            return self._ring.constant(expr.value), self._one
        if expr not in self._known:
            top, bottom = self._ring.constant(int(expr.op != "add")), self._one
            for part, count in [(term, 1) for term in expr.args] if expr.op == "add" else _powers(expr):
                check_time()
                above, below = self._fraction(part)[:: 1 if count > 0 else -1]
                if below.is_zero() or max(len(above), len(below)) ** min(abs(count), 3) > 100 * _MOST_TERMS:
                    raise CannotEnclose("a formula is too long to factor")
                above, below = above ** abs(count), below ** abs(count)
                if (len(top) + len(bottom)) * (len(above) + len(below)) > 10 * _MOST_TERMS:
                    raise CannotEnclose("a formula is too long to factor")
                top, bottom = (top * below + above * bottom if expr.op == "add" else top * above), bottom * below
                shared = top.gcd(bottom)
                top, bottom = top / shared, bottom / shared
                if len(top) + len(bottom) > _MOST_TERMS:
                    raise CannotEnclose("a formula is too long to factor")
            self._known[expr] = top, bottom
        return self._known[expr]
