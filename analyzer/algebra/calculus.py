"""Substitution and differentiation."""

from collections.abc import Callable, Iterator, Mapping

from analyzer.algebra.expr import (
    BINDERS,
    ONE,
    UNDEFINED,
    ZERO,
    DivisionByZero,
    Expr,
    X,
    add,
    log,
    mul,
    node,
    power,
    remembered,
)
from analyzer.algebra.functions import ARITY, DEFINED, DERIVATIVES, call
from analyzer.errors import CannotEnclose


def rebuild(expr: Expr, args: list[Expr]) -> Expr:
    """The same operation on other arguments, simplified."""
    if tuple(args) == expr.args:
        return expr
    if expr.op == "add":
        return add(*args)
    if expr.op == "mul":
        return mul(*args)
    if expr.op == "pow":
        return power(*args)
    if expr.op == "primitive" and args[3] is args[1]:
        return ZERO
    return call(expr.op, *args) if expr.op in ARITY else node(expr.op, tuple(args), expr.name)


def substitute(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Replace free symbols or parameters, all at once."""
    done = dict(values)
    names = frozenset(values)

    def visit(part: Expr) -> Expr:
        if names.isdisjoint(part.free):
            return part
        if part not in done:
            if part.op in BINDERS:
                bound, start = (part.args[1], 2) if part.op == "integral" else (X, 1)
                body = substitute(part.args[0], {key: new for key, new in values.items() if key is not bound})
                done[part] = rebuild(part, [body, *part.args[1:start], *map(visit, part.args[start:])])
            else:
                each = in_branch if part.op in ("piecewise", "lt", "le") else visit
                done[part] = rebuild(part, [each(arg) for arg in part.args])
        return done[part]

    def in_branch(part: Expr) -> Expr:
        try:
            return visit(part)
        except DivisionByZero:
            return UNDEFINED

    return visit(expr)


def at(expr: Expr, point: Expr) -> Expr:
    return _at_root(point, expr) if point.op == "root" else substitute(expr, {X: point})


@remembered
def _at_root(root: Expr, expr: Expr) -> Expr:
    """Every result of a game is some formula at the same few roots."""
    return substitute(expr, {X: root})


def transform(expr: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Apply `rule` to every node, arguments first."""
    done: dict[Expr, Expr] = {}

    def visit(part: Expr) -> Expr:
        if part not in done:
            done[part] = rule(rebuild(part, [visit(arg) for arg in part.args]))
        return done[part]

    return visit(expr)


def walk(expr: Expr) -> Iterator[Expr]:
    """Every distinct node once, arguments first."""
    seen: set[Expr] = set()

    def visit(part: Expr) -> Iterator[Expr]:
        seen.add(part)
        for arg in part.args:
            if arg not in seen:
                yield from visit(arg)
        yield part

    return visit(expr)


@remembered
def operations(expr: Expr) -> frozenset[str]:
    """The `op` of every node in the tree."""
    return frozenset((expr.op,)).union(*map(operations, expr.args))


def in_core(expr: Expr) -> Expr:
    """`expr` with every defined function written out in the core ones."""
    if operations(expr).isdisjoint(DEFINED):
        return expr
    return transform(expr, lambda part: DEFINED[part.op](*part.args) if part.op in DEFINED else part)


def derivative(expr: Expr, variable: Expr = X) -> Expr:
    """The derivative wherever `expr` is smooth. Switches (abs, pieces, ...) must be resolved first."""
    if variable not in expr.free:
        return ZERO
    return ONE if expr is variable else _derivative(expr, variable)


@remembered
def _derivative(expr: Expr, variable: Expr) -> Expr:
    args = expr.args
    if expr.op == "add":
        return add(*[derivative(term, variable) for term in args])
    if expr.op == "mul":
        varying = [i for i, factor in enumerate(args) if variable in factor.free]
        return add(*[mul(derivative(args[i], variable), *args[:i], *args[i + 1 :]) for i in varying])
    if expr.op == "pow":
        base, exponent = args
        slope = mul(exponent, power(base, exponent - 1), derivative(base, variable))
        return slope + expr * log(base) * derivative(exponent, variable) if variable in exponent.free else slope
    if expr.op == "integral" and variable not in args[2].free | args[3].free:
        return node("integral", (derivative(args[0], variable), *args[1:]))
    if expr.op == "primitive" and variable not in (args[0].free - {X}) | args[1].free:
        return at(args[0], args[3]) * derivative(args[3], variable)
    if expr.op in DERIVATIVES and not any(variable in arg.free for arg in args[:-1]):
        return DERIVATIVES[expr.op](*args) * derivative(args[-1], variable)
    if expr.op in DEFINED:
        return derivative(DEFINED[expr.op](*args), variable)
    raise CannotEnclose(f"no rule differentiates {expr} in {variable}")
