"""Immutable, interned expression trees in a light canonical form.

Equal trees are the same object, so `is` compares them. Every rewrite here keeps the real value wherever the
original is defined; `definedness` keeps what that forgets. SymPy is not used because importing it takes longer than a
whole proof.

| op | args | meaning |
|---|---|---|
| num | | the rational `value` |
| sym, param | | a variable of the game (x, p, c, ...), or a user's parameter, by `name` |
| pi, inf | | constants; `inf` is only ever an end of a support |
| add, mul | terms, factors | a rational term or factor comes first |
| pow | base, exponent | real powers: a negative base needs an integer exponent |
| a key of `functions.ARITY` | its arguments | |
| piecewise | value, condition, value, condition, ... | the first true condition wins; 0 if none is |
| lt, le, and, or, not, true | | conditions |
| integral | integrand, variable, low, high | a definite integral |
| primitive | f, low, high, end | the integral of f(x) >= 0 from low to end, where low <= end <= high |
| root | f, low, high | the only zero of f(x) between two rationals, at which f has opposite signs |
| mean | f | some average of the values of f over the ball of one of its symbols |
| at | f, point | f(point), left unexpanded because f is long |
| defined | those of the operation `name` | 0 where that operation has a real value |
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import wraps
from operator import attrgetter
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar, cast, final
from weakref import ref
from zlib import crc32

from flint import arb, fmpq, fmpz

from analyzer.algebra.printing import to_text
from analyzer.errors import InputError

MAX_POWER_BITS = 200_000
BINDERS = ("integral", "primitive", "root", "at")
_LONG_SUM = 24
Like: TypeAlias = "Expr | int | Fraction"
Keys = ParamSpec("Keys")
Result = TypeVar("Result")


class DivisionByZero(InputError):
    """An exact zero was raised to a negative power."""


@final
class Expr:
    """A node. Build one with the functions of this module or with arithmetic operators.

    Only a `num` has a `value`. A constant keeps its enclosure at each precision in `balls`. Whatever else is
    worked out about a node is kept by `remembered`, which gives each fact a slot of its own type.
    """

    __slots__ = ("__weakref__", "args", "balls", "free", "memo", "name", "op", "order", "value")
    op: str
    args: tuple[Expr, ...]
    name: str
    value: fmpq
    free: frozenset[Expr]
    order: int
    balls: dict[int, arb]
    memo: dict[Hashable, Any]

    def __add__(self, other: Like) -> Expr:
        return add(self, num(other))

    def __sub__(self, other: Like) -> Expr:
        return add(self, -num(other))

    def __rsub__(self, other: Like) -> Expr:
        return add(num(other), -self)

    def __mul__(self, other: Like) -> Expr:
        return mul(self, num(other))

    def __truediv__(self, other: Like) -> Expr:
        return mul(self, power(num(other), MINUS_ONE))

    def __rtruediv__(self, other: Like) -> Expr:
        return mul(num(other), power(self, MINUS_ONE))

    def __pow__(self, other: Like) -> Expr:
        return power(self, num(other))

    def __rpow__(self, other: Like) -> Expr:
        return power(num(other), self)

    def __neg__(self) -> Expr:
        return _scaled(MINUS_ONE, self)

    __radd__ = __add__
    __rmul__ = __mul__

    @property
    def fraction(self) -> Fraction:
        """The value of a `num`."""
        return Fraction(int(self.value.p), int(self.value.q))

    @property
    def is_integer(self) -> bool:
        return self.op == "num" and self.value.q == 1

    def __reduce__(self) -> tuple[object, ...]:
        if self.op == "num":
            return num, (self.fraction,)
        if self.op in ("add", "mul"):
            return (add if self.op == "add" else mul), self.args
        return node, (self.op, self.args, self.name)

    def __repr__(self) -> str:
        return to_text(self)


def remembered(function: Callable[Concatenate[Expr, Keys], Result]) -> Callable[Concatenate[Expr, Keys], Result]:
    """Cache `function(expr, *keys)` on the node, so that the result lives as long as the node does."""

    @wraps(function)
    def recall(expr: Expr, *keys: Hashable) -> Result:
        slot = (recall, keys) if keys else recall
        if slot not in expr.memo:
            expr.memo[slot] = compute(expr, *keys)
        return expr.memo[slot]

    compute: Callable[..., Result] = function
    return cast("Callable[Concatenate[Expr, Keys], Result]", recall)


class _Entry(ref):
    """A weak reference that knows its key. WeakValueDictionary does the same, but costs a third of all time."""

    __slots__ = ("key",)
    key: Hashable


_INTERNED: dict[Hashable, _Entry] = {}
_NO_SYMBOLS: frozenset[Expr] = frozenset()
_NO_VALUE = cast(fmpq, None)
_order = attrgetter("order")


def _forget(dead: _Entry, interned: dict[Hashable, _Entry] = _INTERNED) -> None:
    if interned.get(dead.key) is dead:
        del interned[dead.key]


def _intern(key: Hashable, op: str, args: tuple[Expr, ...], name: str, value: fmpq) -> Expr:
    made = Expr()
    made.op, made.args, made.name, made.value, made.balls, made.memo = op, args, name, value, {}, {}
    entry = _INTERNED[key] = _Entry(made, _forget)
    entry.key = key
    return made


def node(op: str, args: tuple[Expr, ...] = (), name: str = "") -> Expr:
    """The node as given, with no simplification."""
    key = (op, name, *map(id, args))  # Holding the arguments themselves would keep their memos alive for ever.
    known = _INTERNED.get(key)
    made: Expr | None = known() if known else None
    if made is None:
        made = _intern(key, op, args, name, _NO_VALUE)
        # Unlike hash(), `order` is the same in every process, so results are reproducible.
        made.order = hash((crc32((op + name).encode()), *map(_order, args)))
        made.free = frozenset((made,)) if op in ("sym", "param") else _free_symbols(op, args)
    return made


def _free_symbols(op: str, args: tuple[Expr, ...]) -> frozenset[Expr]:
    free = _NO_SYMBOLS
    if op == "integral":
        free, args = args[0].free - {args[1]}, args[2:]
    elif op in ("primitive", "root", "at"):
        free, args = args[0].free - {X}, args[1:]
    for arg in args:
        if not arg.free <= free:
            free = free | arg.free if free else arg.free
    return free


def num(value: Like | fmpz | fmpq) -> Expr:
    """An exact rational from an int, Fraction or fmpq. An Expr passes through; a float is refused."""
    if type(value) is Expr:
        return value
    key = (int(value.p), int(value.q)) if type(value) is fmpq else (int(value.numerator), int(value.denominator))
    known = _INTERNED.get(key)
    made: Expr | None = known() if known else None
    if made is None:
        made = _intern(key, "num", (), "", value if type(value) is fmpq else fmpq(*key))
        made.order, made.free = hash((2 * key[0], key[1])), _NO_SYMBOLS
    return made


def symbol(name: str) -> Expr:
    return node("sym", name=name)


def parameter(name: str) -> Expr:
    """A user's parameter. It differs from the symbol of the same name."""
    return node("param", name=name)


ZERO, ONE, TWO, MINUS_ONE, HALF = num(0), num(1), num(2), num(-1), num(Fraction(1, 2))
X, P, C = symbol("x"), symbol("p"), symbol("c")
PI, INF, TRUE = node("pi"), node("inf"), node("true")
MINUS_INF = node("mul", (MINUS_ONE, INF))
UNDEFINED = node("pow", (ZERO, MINUS_ONE))  # Stands for a division by zero in a branch that may never be taken.


def terms(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if expr.op == "add" else (expr,)


def factors(expr: Expr) -> tuple[Expr, ...]:
    return expr.args if expr.op == "mul" else (expr,)


def is_long_sum(expr: Expr) -> bool:
    return expr.op == "add" and len(expr.args) > _LONG_SUM and expr.free == {X}


def base_and_exponent(expr: Expr) -> tuple[Expr, Expr]:
    return (expr.args[0], expr.args[1]) if expr.op == "pow" else (expr, ONE)


def split_factors(expr: Expr, variable: Expr) -> tuple[Expr, Expr]:
    """(a, b) with expr = a*b and a free of `variable`."""
    if expr.op != "mul":
        return (ONE, expr) if variable in expr.free else (expr, ONE)
    parts = expr.args
    return mul(*[f for f in parts if variable not in f.free]), mul(*[f for f in parts if variable in f.free])


def add(*parts: Expr) -> Expr:
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2:
        left, right = parts
        if left is ZERO or right is ZERO:
            return right if left is ZERO else left
        if left.op == "num":
            return _shifted(left, right)
        if right.op == "num":
            return _shifted(right, left)
    constant = ZERO
    alike: dict[tuple[Expr, ...], list[Expr]] = {}
    for part in parts:
        for term in part.args if part.op == "add" else (part,):
            if term.op == "num":
                constant = term if constant is ZERO else num(constant.value + term.value)
            elif term.op == "mul":
                alike.setdefault(term.args[1:] if term.args[0].op == "num" else term.args, []).append(term)
            else:
                alike.setdefault((term,), []).append(term)
    kept = []
    for rest, group in alike.items():
        if len(group) == 1:
            kept.append(group[0])
        elif weight := sum((factors(term)[0].value or 1 for term in group), ZERO.value):
            kept.append(_product(num(weight), rest))
    kept.sort(key=_order)
    if constant is not ZERO or not kept:
        kept.insert(0, constant)
    return kept[0] if len(kept) == 1 else node("add", tuple(kept))


def _shifted(constant: Expr, expr: Expr) -> Expr:
    """add(constant, expr) for a rational that is not zero. The other terms keep their order."""
    rest = terms(expr)
    if rest[0].op == "num":
        constant, rest = num(constant.value + rest[0].value), rest[1:]
    kept = rest if constant is ZERO and rest else (constant, *rest)
    return kept[0] if len(kept) == 1 else node("add", kept)


def _scaled(weight: Expr, expr: Expr) -> Expr:
    """mul(weight, expr) for a rational weight. The other factors keep their order."""
    if weight is ONE or weight is ZERO:
        return expr if weight is ONE else ZERO
    op = expr.op
    if op == "num":
        return num(weight.value * expr.value)
    if op == "add":
        return add(*[_scaled(weight, term) for term in expr.args])
    if op != "mul":
        return node("mul", (weight, expr))
    first = expr.args[0]
    if first.op == "num":
        return _product(num(weight.value * first.value), expr.args[1:])
    return node("mul", (weight, *expr.args))


def _product(weight: Expr, rest: tuple[Expr, ...]) -> Expr:
    if weight is not ONE:
        return node("mul", (weight, *rest))
    return rest[0] if len(rest) == 1 else node("mul", rest)


def mul(*parts: Expr) -> Expr:
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2:
        left, right = parts
        if left.op == "num":
            return _scaled(left, right)
        if right.op == "num":
            return _scaled(right, left)
    weight, repeats = ONE, False
    groups: dict[Expr | None, list[Expr]] = {}
    for part in parts:
        for factor in part.args if part.op == "mul" else (part,):
            op = factor.op
            if op == "num":
                weight = factor if weight is ONE else num(weight.value * factor.value)
            elif (base := None if op == "exp" else factor.args[0] if op == "pow" else factor) in groups:
                groups[base].append(factor)
                repeats = True
            else:
                groups[base] = [factor]
    if weight is ZERO or not groups:
        return weight
    if repeats:
        return mul(weight, *[_merged(base, group) for base, group in groups.items()])
    rest = [group[0] for group in groups.values()]
    if len(rest) == 1:
        return _scaled(weight, rest[0])
    rest.sort(key=_order)
    return _product(weight, tuple(rest))


def _merged(base: Expr | None, group: list[Expr]) -> Expr:
    if len(group) == 1:
        return group[0]
    if base is None:
        return exp(add(*[factor.args[0] for factor in group]))
    return power(base, add(*[base_and_exponent(factor)[1] for factor in group]))


def is_plainly_positive(expr: Expr) -> bool:
    """True only if the shape of `expr` shows that it is positive."""
    if expr.op == "num":
        return bool(expr.value > 0)
    if expr.op in ("add", "mul"):
        return all(map(is_plainly_positive, expr.args))
    return expr.op in ("pi", "exp") or (expr.op == "pow" and is_plainly_positive(expr.args[0]))


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent is ZERO or base is ONE:
        return ONE
    if exponent is ONE:
        return base
    if base.op == "num" and exponent.op == "num":
        return _rational_power(base, exponent)
    if base is ZERO and is_plainly_positive(exponent):
        return ZERO
    if base.op == "exp":
        return exp(mul(base.args[0], exponent))
    if base.op == "pow":
        inner, first = base.args
        odd_or_fractional = first.op == "num" and (first.value.q != 1 or first.value.p % 2 == 1)
        if exponent.is_integer or odd_or_fractional or is_plainly_positive(inner):
            return power(inner, mul(first, exponent))
        if first.is_integer:
            return power(node("abs", (inner,)), mul(first, exponent))
    if base.op == "mul" and exponent.is_integer:
        return mul(*[power(factor, exponent) for factor in base.args])
    return node("pow", (base, exponent))


def _rational_power(base: Expr, exponent: Expr) -> Expr:
    value, top, bottom = base.value, exponent.value.p, exponent.value.q
    if not value:
        if top < 0:
            raise DivisionByZero("", "division by zero")
        return ZERO
    bits = max(value.p.bit_length(), value.q.bit_length())
    if bottom != 1:
        if value < 0 or bottom > bits:
            return node("pow", (base, exponent))
        root = fmpq(fmpz(value.p).root(int(bottom)), fmpz(value.q).root(int(bottom)))
        if root ** int(bottom) != value:
            return node("pow", (base, exponent))
        value = root
    if bits * abs(top) > MAX_POWER_BITS:
        return node("pow", (base, exponent))  # Too long to write out; balls can still evaluate it.
    return num(value ** int(top))


def sqrt(expr: Expr) -> Expr:
    return power(expr, HALF)


def exp(exponent: Expr) -> Expr:
    powers, rest = [], []
    for term in terms(exponent):
        parts = factors(term)
        if parts[-1].op == "log" and (len(parts) == 1 or (len(parts) == 2 and parts[0].op == "num")):
            powers.append(power(parts[-1].args[0], mul(*parts[:-1])))
        else:
            rest.append(term)
    if powers:
        return mul(*powers, exp(add(*rest)))
    return ONE if exponent is ZERO else node("exp", (exponent,))


def log(expr: Expr) -> Expr:
    if expr is ONE:
        return ZERO
    return expr.args[0] if expr.op == "exp" else node("log", (expr,))


def piecewise(branches: Iterable[tuple[Expr, Expr]]) -> Expr:
    """From (value, condition) pairs."""
    args = tuple(part for branch in branches for part in branch)
    return args[0] if args[1] is TRUE else node("piecewise", args)


def less(left: Expr, right: Expr, *, or_equal: bool = False) -> Expr:
    return node("le" if or_equal else "lt", (left, right))
