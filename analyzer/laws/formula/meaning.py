"""From a syntax tree to an Expr."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from typing import TypeVar

from flint import fmpq, fmpz

from analyzer.algebra.calculus import substitute
from analyzer.algebra.definedness import side_condition, side_conditions
from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    MINUS_ONE,
    TRUE,
    UNDEFINED,
    ZERO,
    DivisionByZero,
    Expr,
    add,
    less,
    mul,
    node,
    num,
    parameter,
    piecewise,
    power,
    symbol,
    terms,
)
from analyzer.errors import InputError
from analyzer.laws.formula.limits import MAX_DECIMAL_EXPONENT, MAX_DIGITS, MAX_OPERANDS, check_operands, check_size
from analyzer.laws.formula.syntax import Form, Tree, parse
from analyzer.laws.formula.vocabulary import CONSTANTS, FALSE, FUNCTIONS, function_name, indicator
from analyzer.laws.kinds import Written
from analyzer.laws.signs import check_real
from analyzer.spelling import did_you_mean, shortened

Part = TypeVar("Part", bound=Written)
_CONDITIONS = ("lt", "le", "and", "or", "not", "true")
_OUT_OF_SCOPE = {
    "x": 'x belongs in a density, cdf or survival formula, as in [demand] with density = "exp(-x)"',
    "p": "only the cost and the demand may depend on the price p",
    "c": "only the demand may depend on the cost c",
    "t": "the round t belongs in the [integrated] table",
    "T": "the horizon T belongs in the [integrated] table",
}


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Name `key` in any InputError that does not yet say where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(error.key or key, error.cause) from None


@dataclass(frozen=True)
class Scope:
    """The names that a formula may use.

    `values` holds each parameter's constant value. A parameter in `definitions` stands for that expression in the
    others, so that it follows them when they vary. `pending` holds the side conditions of what has been read, until
    `written` gives them to a law.
    """

    variables: Collection[str] = ()
    values: Mapping[str, Expr] = field(default_factory=dict)
    definitions: Mapping[str, Expr] = field(default_factory=dict)
    pending: list[Expr] = field(default_factory=list)

    def parse(self, text: str) -> Tree:
        return parse(text, self.variables, self.values)

    def read(self, tree: Tree, *, may_be_infinite: bool = False) -> Expr:
        """The Expr of `tree`. It is within the limits, both as it stands and with the parameters' values put in."""
        expr, defined = self._bound(tree, may_be_infinite)
        named = {name: self.definitions.get(name) or parameter(name) for name in names_in(tree) & self.values.keys()}
        if named:
            expr, defined = self._reader(named).whole(tree, may_be_infinite)
        self.pending.append(defined)
        return expr

    def written(self, read: Callable[[], Part]) -> Part:
        """What `read` returns, with the side conditions of the formulas that it read in this scope."""
        start = len(self.pending)
        part = read()
        defined = add(part.defined, *self.pending[start:])
        del self.pending[start:]
        return part if defined is part.defined else replace(part, defined=defined)

    def read_bound(self, tree: Tree) -> Expr:
        """The Expr of `tree` with the parameters' values put in."""
        return self._bound(tree, False)[0]

    def _bound(self, tree: Tree, may_be_infinite: bool) -> tuple[Expr, Expr]:
        expr, defined = self._reader(self.values).whole(tree, may_be_infinite)
        return check_real(expr), check_real(defined)

    def _reader(self, parameters: Mapping[str, Expr]) -> _Reader:
        return _Reader({**{name: symbol(name) for name in self.variables}, **parameters})

    def bind(self, expr: Expr) -> Expr:
        """`expr` with the parameters' values put in."""
        return substitute(expr, {name: self.values[name.name] for name in expr.free if name.op == "param"})


def parse_formula(
    text: str,
    key: str = "formula",
    symbols: Collection[str] = ("x",),
    parameters: Mapping[str, Expr] | Iterable[str] = (),
    *,
    may_be_infinite: bool = False,
) -> Expr:
    """Read `text`, a formula in the variables named by `symbols`. Raises only InputError, which names `key`.

    `parameters` gives their names, or maps the names to values, to which the limits on size then apply too.
    """
    values = parameters if isinstance(parameters, Mapping) else {name: parameter(name) for name in parameters}
    scope = Scope(tuple(symbols), values)
    with blaming(key):
        return scope.read(scope.parse(text), may_be_infinite=may_be_infinite)


def names_in(tree: Tree) -> set[str]:
    return {tree.text} if tree.form is Form.NAME else {name for part in tree.parts for name in names_in(part)}


def exact_number(text: str) -> Expr:
    """An unsigned decimal such as 0.2 or 1e-40, exactly."""
    mantissa, _, exponent = text.replace("_", "").lower().partition("e")
    whole, _, places = mantissa.partition(".")
    if len(whole + places) > MAX_DIGITS:
        raise InputError("", f"a number is too long: the limit is {MAX_DIGITS} digits")
    if len(exponent) > 20 or abs(int(exponent or 0)) > MAX_DECIMAL_EXPONENT:
        raise InputError("", f"the exponent of {shortened(text)} is too large: the limit is ±{MAX_DECIMAL_EXPONENT}")
    return num(fmpz((whole + places).lstrip("0") or "0") * fmpq(10) ** (int(exponent or 0) - len(places)))


class _Reader:
    def __init__(self, names: Mapping[str, Expr]) -> None:
        self._names = names
        self._work = 0
        self._needed: list[Expr] = []

    def whole(self, tree: Tree, may_be_infinite: bool) -> tuple[Expr, Expr]:
        """The value of a formula, and its side conditions."""
        return self.value(tree, may_be_infinite=may_be_infinite), add(*dict.fromkeys(self._needed))

    def _apart(self, read: Callable[[Tree], Expr], tree: Tree, undefined: Expr) -> tuple[Expr, Expr]:
        """A part that counts only where it is reached, and its side conditions. It may well divide by zero."""
        outer, self._needed = self._needed, []
        try:
            return read(tree), add(*dict.fromkeys(self._needed))
        except DivisionByZero:
            return undefined, side_condition("pow", ZERO, MINUS_ONE)
        finally:
            self._needed = outer

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        self._needed.append(side_condition("pow", base, exponent))
        return power(base, exponent)

    def _test(self, tree: Tree) -> tuple[Expr, Expr]:
        """A condition; and one that has the same truth, but is defined only where the side conditions hold too."""
        condition, defined = self._apart(self._condition, tree, less(UNDEFINED, ZERO))
        return condition, condition if defined is ZERO else node("and", (less(defined, ZERO, or_equal=True), condition))

    def _piecewise(self, pairs: tuple[Tree, ...]) -> Expr:
        values, needs = zip(*(self._apart(self.value, pair.parts[0], UNDEFINED) for pair in pairs), strict=True)
        conditions, strict = zip(*(self._test(pair.parts[1]) for pair in pairs), strict=True)
        if strict != conditions or set(needs) != {ZERO}:
            self._needed.append(piecewise(zip(needs, strict, strict=True)))
        return piecewise(zip(values, conditions, strict=True))

    def _connected(self, name: str, parts: tuple[Tree, ...]) -> Expr:
        """`and` and `or` stop at the first part that settles them."""
        conditions, strict = zip(*map(self._test, parts), strict=True)
        joined = [reduce(lambda left, right: node(name, (left, right)), each) for each in (conditions, strict)]
        if strict != conditions:
            self._needed.append(piecewise([(ZERO, joined[1])]))
        result: Expr = joined[0]
        return result

    def value(self, tree: Tree, *, may_be_infinite: bool = False) -> Expr:
        """A number or a function. A condition counts as 1 where it holds and 0 elsewhere."""
        if tree.form is Form.NEGATIVE and may_be_infinite and self._is_infinity(tree.parts[0]):
            return MINUS_INF
        expr = self._any(tree)
        if expr is INF and not may_be_infinite:
            raise InputError("", "infinity can only be an end of a support or of a truncation")
        return check_size(indicator(expr) if expr.op in _CONDITIONS else expr)

    def _is_infinity(self, tree: Tree) -> bool:
        return tree.form is Form.NAME and self._name(tree.text) is INF

    def _condition(self, tree: Tree) -> Expr:
        expr = self._any(tree)
        if expr.op not in _CONDITIONS:
            raise InputError("", f"expected a condition such as x < 1, not '{shortened(repr(expr))}'")
        return check_size(expr)

    def _any(self, tree: Tree) -> Expr:
        match tree.form:
            case Form.NUMBER:
                return exact_number(tree.text)
            case Form.NAME:
                return self._name(tree.text)
            case Form.SUM:
                return add(*self._operands([self.value(part) for part in tree.parts]))
            case Form.PRODUCT | Form.NEGATIVE | Form.RECIPROCAL:
                return mul(*self._operands(self._factors(tree)))
            case Form.POWER:
                return self._power(*map(self.value, tree.parts))
            case Form.COMPARISON:
                return self._comparison(tree.text, *tree.parts)
            case Form.CALL:
                return self._call(tree.text, tree.parts)
            case Form.KEYWORD:
                raise InputError("", f"'{shortened(tree.text)}=' is out of place: only a family takes keywords")
        problem = "unexpected ',': write decimals with a point" if tree.parts[1:] else "the brackets hold no formula"
        raise InputError("", problem)

    def _operands(self, operands: list[Expr]) -> list[Expr]:
        """A long sum is rebuilt each time it is scaled or added to, so its terms count again at every level."""
        self._work += sum(len(terms(operand)) for operand in operands)
        if self._work > MAX_OPERANDS:
            raise InputError("", f"too long when multiplied out: the limit is {MAX_OPERANDS} terms and factors")
        return check_operands(operands)

    def _factors(self, tree: Tree) -> list[Expr]:
        """All factors at once, so that a number is not multiplied into a bracket that other factors follow."""
        if tree.form is Form.PRODUCT:
            return [factor for part in tree.parts for factor in self._factors(part)]
        if tree.form is Form.NEGATIVE:
            return [MINUS_ONE, *self._factors(tree.parts[0])]
        if tree.form is Form.RECIPROCAL:
            return [self._power(factor, MINUS_ONE) for factor in self._factors(tree.parts[0])]
        return [self.value(tree)]

    def _name(self, name: str) -> Expr:
        known = self._names.get(name) or CONSTANTS.get(name)
        if known is not None:
            return known
        if name in _OUT_OF_SCOPE:
            advice = "; for formulas in free names, use `stackelberg derive`" * (name != "x")
            raise InputError("", f"unknown name '{name}' here: {_OUT_OF_SCOPE[name]}{advice}")
        suggestion = did_you_mean(name, [*self._names, "pi", "inf"])
        if name[:1] in self._names and name[1:].isdigit():
            suggestion = f" (did you mean {name[0]}^{shortened(name[1:])}?)"
        advice = "declare it under [parameters] (with no case file, by --set)"
        advice += ", or write the formula in x" if "x" in self._names else ""
        advice += ", or use `stackelberg derive` for formulas in free names"
        raise InputError("", f"unknown name '{shortened(name)}'{suggestion}: {advice}")

    def _comparison(self, sign: str, first: Tree, second: Tree) -> Expr:
        left, right = (self.value(side, may_be_infinite=True) for side in (first, second))
        if sign in ("==", "!="):
            equal = node("and", (_ordered(left, right, True), _ordered(right, left, True)))
            return equal if sign == "==" else node("not", (equal,))
        return _ordered(*((left, right) if "<" in sign else (right, left)), "=" in sign)

    def _call(self, word: str, arguments: tuple[Tree, ...]) -> Expr:
        name = function_name(word)
        if name is None:
            suggestion = did_you_mean(word, [*FUNCTIONS, "Piecewise", *self._names])
            raise InputError("", f"unknown name '{shortened(word)}'{suggestion}: no function is called that")
        if name == "piecewise":
            if not arguments or any(pair.form is not Form.TUPLE or len(pair.parts) != 2 for pair in arguments):
                raise InputError("", f"{word} takes pairs, as in Piecewise((1, x < 2), (0, True))")
            return self._piecewise(arguments)
        if name in ("and", "or"):
            _check_count(word, arguments, 2, 90)
            return self._connected(name, arguments)
        if name in ("not", "indicator"):
            _check_count(word, arguments, 1, 1)
            condition = self._condition(arguments[0])
            return node("not", (condition,)) if name == "not" else indicator(condition)
        if name in ("eq", "ne"):
            _check_count(word, arguments, 2, 2)
            return self._comparison("==" if name == "eq" else "!=", *arguments)
        function = FUNCTIONS[name]
        values = [self.value(argument) for argument in arguments]
        _check_count(word, arguments, function.fewest, function.most)
        result = function.build(*values)
        places, needs = _needs_of(name, len(values))
        for need in needs:
            args = (substitute(arg, dict(zip(places, values, strict=True))) for arg in need.args)
            self._needed.append(side_condition(need.name, *args))
        return result


@cache
def _needs_of(name: str, count: int) -> tuple[list[Expr], list[Expr]]:
    """Symbols for the arguments of a built-in function, and its side conditions in them."""
    places = [symbol(f"_argument{index}") for index in range(count)]
    return places, sorted(side_conditions(FUNCTIONS[name].build(*places)), key=lambda need: need.order)


def _ordered(left: Expr, right: Expr, or_equal: bool) -> Expr:
    if {left, right}.isdisjoint((INF, MINUS_INF)):
        return less(left, right, or_equal=or_equal)
    holds = or_equal if left is right else left is MINUS_INF or right is INF
    return TRUE if holds else FALSE


def _check_count(word: str, arguments: tuple[Tree, ...], fewest: int, most: int) -> None:
    if not fewest <= len(arguments) <= most:
        wanted = str(fewest) if fewest == most else f"{fewest} to {most}"
        raise InputError("", f"{word} takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)}")
