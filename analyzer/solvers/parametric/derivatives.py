"""Derivatives in the parameters, also in the shapes of the incomplete gamma and beta functions (see `mean_logs`)."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from analyzer.algebra.calculus import derivative, operations, substitute, transform, walk
from analyzer.algebra.expr import ONE, ZERO, Expr, add, log, node, remembered, sqrt, symbol
from analyzer.algebra.functions import DERIVATIVES, call
from analyzer.errors import CannotEnclose

ARGUMENTS = symbol("_first"), symbol("_second"), symbol("_third")
DENSITY, SHARE = symbol("_density"), symbol("_share")
_LAWS = {"gammaq": "gammaq", "mean_log_gamma": "gammaq"}
_LAWS |= dict.fromkeys(("betareg", "mean_log_beta", "mean_log_rest"), "betareg")


def density_of(op: str) -> Expr | None:
    """The derivative, in its last argument, of the incomplete gamma or beta function that `op` is or belongs to."""
    return DERIVATIVES[_LAWS[op]](*ARGUMENTS[: 2 + (_LAWS[op] == "betareg")]) if op in _LAWS else None


@cache
def partials(op: str, count: int) -> tuple[Expr | None, ...]:
    """The derivative of a function in each of its `count` `ARGUMENTS`; None where there is no formula.

    `DENSITY` stands for `density_of(op)`, and `SHARE` for some number from 0 to 1. The derivative of a mean logarithm
    in a shape is a conditional variance or covariance. Truncating a log-concave law, such as that of log T for a
    gamma T, lowers its variance. For any law, it raises it at most by one over the probability that is kept.
    """
    args = ARGUMENTS[:count]
    if op not in _LAWS:
        return *[None] * (count - 1), DERIVATIVES[op](*args) if op in DERIVATIVES else None
    *shapes, x = args
    kept = node(_LAWS[op], args)

    def cumulant(order: Expr, shape: Expr) -> Expr:
        return call("polygamma", order, shape) - (call("polygamma", order, add(*shapes)) if count == 3 else ZERO)

    if op == "gammaq":
        return kept * node("mean_log_gamma", args), DENSITY
    if op == "mean_log_gamma":
        return -SHARE * cumulant(ONE, shapes[0]), DENSITY / kept * (log(x) - node(op, args) - cumulant(ZERO, shapes[0]))
    if op == "betareg":
        means = zip(("mean_log_beta", "mean_log_rest"), shapes, strict=True)
        return *(kept * (node(mean, args) - cumulant(ZERO, shape)) for mean, shape in means), DENSITY
    across = DENSITY / kept * (log(1 - x if op == "mean_log_rest" else x) - node(op, args))
    first, second = (cumulant(ONE, shape) / kept for shape in shapes)
    shared = -SHARE * sqrt(first * second)
    return (SHARE * first, shared, across) if op == "mean_log_beta" else (shared, SHARE * second, across)


@remembered
def plain_slope(expr: Expr, name: Expr) -> Expr | None:
    """The partial derivative, if it has a closed form. An average over the price has none, as it can have kinks."""
    with suppress(CannotEnclose):
        return (
            None if any(part.op == "integral" and name in part.free for part in walk(expr)) else derivative(expr, name)
        )
    return None


@remembered
def slope_in(expr: Expr, name: Expr) -> Expr | None:
    """As `plain_slope`, but the formula may hold mean logarithms."""
    if (slope := plain_slope(expr, name)) or not operations(expr).isdisjoint(("integral", "primitive")):
        return slope
    special = [part for part in walk(expr) if part.op in ("gammaq", "betareg") and name in part.free]
    marks = {part: symbol(f"_special{index}") for index, part in enumerate(special)}
    plain = transform(expr, lambda part: marks.get(part, part))
    with suppress(CannotEnclose):
        inner = (derivative(plain, mark) * _of_special(part, name) for part, mark in marks.items())
        return substitute(add(derivative(plain, name), *inner), {mark: part for part, mark in marks.items()})
    return None


def _of_special(part: Expr, name: Expr) -> Expr:
    known = dict(zip(ARGUMENTS, part.args, strict=False)) | {DENSITY: DERIVATIVES[part.op](*part.args)}
    pairs = zip(partials(part.op, len(part.args)), part.args, strict=True)
    return add(*[substitute(partial, known) * derivative(arg, name) for partial, arg in pairs if partial])
