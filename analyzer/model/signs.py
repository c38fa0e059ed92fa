"""Signs of constants, for the checks that can be made while a model is read."""

from analyzer.algebra.expr import INF, MINUS_INF, Expr
from analyzer.errors import InputError
from analyzer.model.laws import Requirement
from analyzer.model.spelling import shortened


def known_sign(expr: Expr) -> int | None:
    """The proved sign of `expr`; None if it is not constant or the sign cannot be told."""
    if expr.op == "num":
        return int(expr.value > 0) - int(expr.value < 0)
    if expr.free:
        return None
    from analyzer.enclosures.constants import sign

    return sign(expr)


def is_violated(requirement: Requirement) -> bool:
    return known_sign(requirement.margin) in ((-1, 0) if requirement.strict else (-1,))


def is_empty(low: Expr, high: Expr) -> bool:
    """True only if `low` is proved not to lie below `high`. Either may be infinite."""
    if low is INF or high is MINUS_INF:
        return True
    return low is not MINUS_INF and high is not INF and known_sign(high - low) in (-1, 0)


def check_real(expr: Expr) -> Expr:
    """Return `expr`, unless it holds a constant such as log(0) or sqrt(-1) outside any Piecewise."""
    seen, waiting = {expr}, [expr]
    while waiting:
        part = waiting.pop()
        if not part.free and _is_undefined(part):
            raise InputError("", f"{shortened(repr(part))} is not a real number")
        fresh = [arg for arg in part.args if arg not in seen and part.op != "piecewise"]
        seen.update(fresh)
        waiting += fresh
    return expr


def _is_undefined(constant: Expr) -> bool:
    op, args = constant.op, constant.args
    if op == "log":
        return known_sign(args[0]) in (-1, 0)
    if op == "pow" and args[1].op == "num":
        sign = known_sign(args[0])
        return (sign == -1 and not args[1].is_integer) or (sign == 0 and args[1].value < 0)
    if op in ("asin", "acos", "atanh"):
        return known_sign(1 - args[0] ** 2) in ((-1, 0) if op == "atanh" else (-1,))
    return op == "gamma" and args[0].is_integer and bool(args[0].value <= 0)
