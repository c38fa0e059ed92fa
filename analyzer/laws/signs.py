"""Signs of constants, for the checks that can be made while a model is read.

These checks only refuse early what is proved bad. Passing one proves nothing: `measures` proves a model valid.
"""

from collections.abc import Callable
from typing import TypeAlias

from analyzer.algebra.calculus import operations
from analyzer.algebra.definedness import side_condition
from analyzer.algebra.expr import HALF, INF, MINUS_INF, ZERO, Expr, factors, node, remembered, terms
from analyzer.errors import CannotEnclose, InputError
from analyzer.laws.kinds import Requirement
from analyzer.spelling import shortened

# The functions whose arguments, all but the last, are orders or shapes.
ORDERED_FUNCTIONS = (
    "polygamma",
    "zeta",
    "besseli",
    "besselj",
    "besselk",
    "gammaq",
    "uppergamma",
    "lowergamma",
    "betareg",
)
_CONDITION_SECONDS = 0.2

Sign: TypeAlias = Callable[[Expr], int]


def known_sign(expr: Expr) -> int | None:
    """The proved sign of `expr`; None if it is not constant or the sign cannot be told."""
    if expr.op == "num":
        return int(expr.value > 0) - int(expr.value < 0)
    if expr.free:
        return None
    from analyzer.enclosures.balls import ball
    from analyzer.enclosures.constants import sign

    try:
        if operations(expr).isdisjoint(ORDERED_FUNCTIONS):
            return sign(_without_conditions(expr))
        value = ball(expr)  # Raising the precision on these functions can take minutes; the analysis has a time limit.
    except CannotEnclose:
        return None
    return 1 if value > 0 else -1 if value < 0 else None


def assumed_sign(expr: Expr) -> int:
    """The proved sign, or else a guess: negative if every term has a minus sign."""
    if (proved := known_sign(expr)) is not None:
        return proved
    return -1 if all((factors(term)[0].value or 0) < 0 for term in terms(expr)) else 1


def sign_condition(margin: Expr, *, strict: bool = True) -> Expr:
    """The side condition (see `algebra.definedness`) that `margin` is positive, or else zero if not `strict`."""
    if known_sign(margin) in ((1,) if strict else (0, 1)):
        return ZERO
    return side_condition("log", margin) if strict else side_condition("pow", margin, HALF)


def _without_conditions(constant: Expr) -> Expr:
    if "piecewise" not in operations(constant):
        return constant
    from analyzer.enclosures.budget import time_limit
    from analyzer.enclosures.domain import Domain
    from analyzer.enclosures.pieces import smooth_value

    with time_limit(_CONDITION_SECONDS):
        return smooth_value(constant, Domain())


def is_violated(requirement: Requirement) -> bool:
    return known_sign(requirement.margin) in ((-1, 0) if requirement.strict else (-1,))


def is_empty(low: Expr, high: Expr) -> bool:
    """True only if `low` is proved not to lie below `high`. Either may be infinite."""
    if low is INF or high is MINUS_INF:
        return True
    return low is not MINUS_INF and high is not INF and known_sign(high - low) in (-1, 0)


def check_real(expr: Expr) -> Expr:
    """Return `expr`, unless it holds a constant such as log(0) or sqrt(-1) outside any Piecewise."""
    _refuse_undefined(expr)
    return expr


@remembered
def _refuse_undefined(expr: Expr) -> None:
    if expr.op != "piecewise":
        for arg in expr.args:
            _refuse_undefined(arg)
        operation = node(expr.name, expr.args) if expr.op == "defined" else expr
        if not expr.free and _is_undefined(operation):
            raise InputError("", f"{shortened(repr(operation))} is not a real number")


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
