"""Signs that follow from the shape of an expression, where its interval alone would touch zero."""

from analyzer.algebra.expr import Expr, factors, num, terms
from analyzer.algebra.polynomials import distribute
from analyzer.enclosures.arithmetic.evaluator import Box
from analyzer.enclosures.balls import hull, interval_extension


def strict_sign(expr: Expr, box: Box) -> int:
    """1 or -1 if `expr` has that sign all over the open box; else 0.

    `expr` must be analytic there, so that divisors are not zero and the varying bases of fractional powers are
    positive. A constant is analytic even if it is 0^pi, so the sign of a constant base is never assumed.
    """
    op = expr.op
    if op == "exp" or (
        op == "pow" and expr.args[0].free and not expr.args[1].is_integer and _is_fractional(expr.args[1])
    ):
        return 1
    if op in ("erfc", "gammaq", "betareg", "besselk") and (expr.args[-1] if op == "betareg" else expr).free:
        return 1
    if op == "besseli" and interval_extension(expr.args[0], box).low > -1 and strict_sign(expr.args[1], box) > 0:
        return 1
    if op == "integral" and not (expr.args[2].free or expr.args[3].free):
        return (
            strict_sign(expr.args[0], {**box, expr.args[1]: hull(*expr.args[2:])}) or interval_extension(expr, box).sign
        )
    if op in ("sym", "param"):
        cell = box[expr]
        return cell.sign if cell.low == cell.high else 1 if cell.low >= 0 else -1 if cell.high <= 0 else 0
    if op == "mul":
        product = 1
        for factor in expr.args:
            product *= strict_sign(factor, box)
            if not product:
                break
        return product
    if op == "pow":
        base, exponent = expr.args
        if exponent.is_integer and exponent.value.p % 2 == 0:
            return 1 if exponent.value < 0 else abs(strict_sign(base, box))
        side = strict_sign(base, box)
        return side if exponent.is_integer or side > 0 else 0
    values = interval_extension(expr, box)
    if values.sign or op != "add" or not (values.low >= 0 or values.high <= 0):
        return values.sign
    side = 1 if values.low >= 0 else -1
    sides = [side * strict_sign(term, box) for term in expr.args]
    weak = all(s > 0 or is_never_negative(side * term, box) for s, term in zip(sides, expr.args, strict=True))
    return side if weak and 1 in sides else 0


def _is_fractional(exponent: Expr) -> bool:
    return not exponent.free and not interval_extension(exponent).ball().contains_integer()


def is_never_negative(expr: Expr, box: Box) -> bool:
    """True only if `expr` is proved at least zero wherever it is defined in the box."""
    if interval_extension(expr, box).low >= 0:
        return True
    if expr.op == "mul":
        below = 0
        for factor in expr.args:
            if not is_never_negative(factor, box):
                if not interval_extension(factor, box).high <= 0:
                    return False
                below += 1
        return below % 2 == 0
    if expr.op != "add":
        return False
    # 0.3 + 0.3*cos(x) reaches below zero by rounding; 1 + cos(x) does not.
    first = factors(terms(expr)[0])[0]
    if first.op == "num" and interval_extension(distribute(num(1 / abs(first.value)), expr), box).low >= 0:
        return True
    return all(is_never_negative(term, box) for term in expr.args)
