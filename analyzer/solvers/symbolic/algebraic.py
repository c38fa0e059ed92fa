"""Real roots of polynomials: by radicals where that is short, and otherwise as `root` nodes, which print as CRootOf."""

from __future__ import annotations

from fractions import Fraction
from math import gcd

from flint import arb, fmpq_mat, fmpq_poly

from analyzer.algebra.calculus import walk
from analyzer.algebra.expr import PI, ZERO, Expr, X, add, node, num, sqrt
from analyzer.algebra.functions import call
from analyzer.algebra.polynomials import coefficients, expand, from_coefficients, rational_function
from analyzer.enclosures.arithmetic.points import as_rational
from analyzer.enclosures.balls import ball

MAX_DEGREE = 40


def polynomial_roots(weights: list[Expr]) -> list[Expr]:
    """Candidates for the real roots, from the coefficients by rising power. Some may not be real."""
    while weights[0] is ZERO and len(weights) > 1:
        weights = weights[1:]
    ratios = [expand(weight / weights[-1]) for weight in weights]
    if not all(ratio.op == "num" for ratio in ratios):
        return _by_radicals(weights) or (_cubic(*ratios[:3]) if len(weights) == 4 else [])
    roots = []
    for factor, _ in fmpq_poly([ratio.value for ratio in ratios]).factor()[1]:
        roots += _by_radicals([num(weight) for weight in factor.coeffs()]) or _isolated(factor)
    return roots


def _by_radicals(weights: list[Expr]) -> list[Expr]:
    """Linear and quadratic polynomials in x, in a power of x, or in a power of x less the mean of the roots."""
    degree = len(weights) - 1
    if degree < 3:
        if degree < 2:
            return [-weights[0] / weights[1]] if degree else []
        c, b, a = weights
        if b is ZERO:
            return [sign * sqrt(-c / a) for sign in (1, -1)]
        return [(sign * sqrt(expand(b**2 - 4 * a * c)) - b) / (2 * a) for sign in (1, -1)]
    step = gcd(*[power for power, weight in enumerate(weights) if weight is not ZERO])
    if step > 1:
        return [root for power in polynomial_roots(weights[::step]) for root in real_roots_of(power, step)]
    if weights[-2] is ZERO or degree > 8:
        return []
    centre = -weights[-2] / (degree * weights[-1])
    moved = add(*[weight * (X + centre) ** power for power, weight in enumerate(weights)])
    shifted = [expand(weight) for weight in coefficients(moved) or weights]
    return [centre + root for root in _by_radicals(shifted)] if shifted[-2] is ZERO else []


def real_roots_of(value: Expr, degree: int) -> list[Expr]:
    """Candidates for x with x^degree = value."""
    other = value if degree % 2 == 0 else -value
    return [value ** Fraction(1, degree), -(other ** Fraction(1, degree))]


def _cubic(d: Expr, c: Expr, b: Expr) -> list[Expr]:
    """x^3 + b*x^2 + c*x + d: Viète's three roots, and Cardano's one."""
    p, q = expand(c - b**2 / 3), expand(2 * b**3 / 27 - b * c / 3 + d)
    if p is ZERO:
        return [root - b / 3 for root in real_roots_of(-q, 3)]
    radius = sqrt(-p / 3)
    angle = call("acos", expand(-q / (2 * radius**3))) / 3
    roots = [2 * radius * call("cos", angle - 2 * PI * k / 3) for k in range(3)]
    for sign in (1, -1):
        cube = sign * (sqrt(expand(q**2 / 4 + p**3 / 27)) - sign * q / 2) ** Fraction(1, 3)
        roots.append(cube - p / (3 * cube))
    return [root - b / 3 for root in roots]


def _real_balls(polynomial: fmpq_poly) -> list[arb]:
    return sorted((root.real for root, _ in polynomial.complex_roots() if root.imag == 0), key=lambda x: x.mid())


def _isolated(factor: fmpq_poly) -> list[Expr]:
    """The real roots of an irreducible polynomial."""
    if factor.degree() > MAX_DEGREE:
        return []
    function = from_coefficients(factor.numer().coeffs())
    brackets = [(num(as_rational(x.lower())), num(as_rational(x.upper()))) for x in _real_balls(factor)]
    return [node("root", (function, *bracket)) for bracket in brackets]


def minimal_polynomial(root: Expr) -> tuple[fmpq_poly, int] | None:
    """For a `root` of a polynomial over the rationals: its irreducible factor, and its rank among the real roots."""
    parts = rational_function(root.args[0])
    if parts is None:
        return None
    value = ball(root)
    for factor, _ in parts[0].factor()[1]:
        hits = (
            [i for i, x in enumerate(_real_balls(factor)) if x.overlaps(value)] if factor.degree() <= MAX_DEGREE else []
        )
        if len(hits) == 1:
            return factor, hits[0]
    return None


def generator(expr: Expr) -> tuple[Expr, fmpq_poly] | None:
    """The one irrational algebraic number in `expr` and its polynomial, if there is just one."""
    found = [
        part
        for part in walk(expr)
        if part.op == "root" or (part.op == "pow" and part.args[0].op == "num" and not part.free)
    ]
    if len(found) != 1:
        return None
    if found[0].op == "root":
        known = minimal_polynomial(found[0])
        return (found[0], known[0]) if known else None
    base, exponent = found[0].args
    if exponent.op != "num" or not 1 < exponent.value.q <= MAX_DEGREE or abs(exponent.value.p) > MAX_DEGREE:
        return None
    return found[0], fmpq_poly([0, 1]) ** int(exponent.value.q) - base.value ** int(exponent.value.p)


def reduced(function: Expr, modulus: fmpq_poly) -> list[Expr]:
    """For a rational function of x, at a root of `modulus`: the same as a polynomial in x, and candidates free of x."""
    parts = rational_function(function)
    if parts is None:
        return []
    common, inverse, _ = parts[1].xgcd(modulus)
    if common != 1:
        return []
    rest, degree = parts[0] * inverse % modulus, modulus.degree()
    forms = [from_coefficients(rest.coeffs() or [0])]
    if 2 < degree <= 12 and X in forms[0].free:
        # The number is an eigenvalue of multiplication by it.
        rows = [rest.left_shift(k) % modulus for k in range(degree)]
        own = fmpq_mat([[row[j] for j in range(degree)] for row in rows]).minpoly()
        forms += polynomial_roots([num(weight) for weight in own.coeffs()])
    return forms
