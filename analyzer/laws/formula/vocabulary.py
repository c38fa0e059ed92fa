"""The built-in names of the formula language, each written in terms of the algebra's functions."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from analyzer.algebra.expr import HALF, INF, ONE, PI, TRUE, TWO, ZERO, Expr, exp, less, log, node, num, piecewise, sqrt
from analyzer.algebra.functions import ARITY, call

FALSE = node("not", (TRUE,))
CONSTANTS = {
    **dict.fromkeys(("pi", "Pi", "PI", "π"), PI),
    **dict.fromkeys(("e", "E"), exp(ONE)),
    **dict.fromkeys(("inf", "Inf", "oo", "infinity", "Infinity"), INF),
    **dict.fromkeys(("True", "true", "otherwise"), TRUE),
    **dict.fromkeys(("False", "false"), FALSE),
    "EulerGamma": -call("polygamma", ZERO, ONE),
}
# These take conditions or pairs, so the reader treats them itself.
SPECIAL_FORMS = ("piecewise", "indicator", "and", "or", "not", "eq", "ne")


@dataclass(frozen=True)
class Function:
    build: Callable[..., Expr]
    fewest: int = 1
    most: int = 1


def indicator(condition: Expr) -> Expr:
    return piecewise([(ONE, condition), (ZERO, TRUE)])


def _extreme(name: str, *args: Expr) -> Expr:
    """Halved at each level, so that a long list stays shallow."""
    middle = (len(args) + 1) // 2
    return args[0] if len(args) == 1 else call(name, _extreme(name, *args[:middle]), _extreme(name, *args[middle:]))


def _logarithm(u: Expr, base: Expr | None = None) -> Expr:
    return log(u) if base is None else log(u) / log(base)


def _factorial(u: Expr) -> Expr:
    return call("gamma", u + 1)


def _reciprocal_of(name: str) -> Function:
    return Function(lambda u: 1 / call(name, u))


FUNCTIONS: dict[str, Function] = {
    **{name: Function(partial(call, name), count, count) for name, count in ARITY.items()},
    **{name: Function(partial(_extreme, name), 2, 1000) for name in ("min", "max")},
    "log": Function(_logarithm, 1, 2),
    "log10": Function(lambda u: _logarithm(u, num(10))),
    "log2": Function(lambda u: _logarithm(u, TWO)),
    "log1p": Function(lambda u: log(1 + u)),
    "expm1": Function(lambda u: exp(u) - 1),
    "sqrt": Function(sqrt),
    "cbrt": Function(lambda u: u ** Fraction(1, 3)),
    "root": Function(lambda u, n: u ** (1 / n), 2, 2),
    "pow": Function(lambda u, v: u**v, 2, 2),
    "rational": Function(lambda u, v: u / v, 2, 2),
    "sec": _reciprocal_of("cos"),
    "csc": _reciprocal_of("sin"),
    "sech": _reciprocal_of("cosh"),
    "csch": _reciprocal_of("sinh"),
    "coth": _reciprocal_of("tanh"),
    "cot": Function(lambda u: call("cos", u) / call("sin", u)),
    "acot": Function(lambda u: call("atan", 1 / u)),
    "acosh": Function(lambda u: log(u + sqrt(u**2 - 1))),
    "sigmoid": Function(lambda u: 1 / (1 + exp(-u))),
    "normcdf": Function(lambda u: call("erfc", -u / sqrt(TWO)) / 2),
    "normpdf": Function(lambda u: exp(-(u**2) / 2) / sqrt(2 * PI)),
    "factorial": Function(_factorial),
    "binomial": Function(lambda n, k: _factorial(n) / _factorial(k) / _factorial(n - k), 2, 2),
    "loggamma": Function(lambda u: log(call("gamma", u))),
    "digamma": Function(lambda u: call("polygamma", ZERO, u)),
    "ceil": Function(lambda u: -call("floor", -u)),
    "frac": Function(lambda u: u - call("floor", u)),
    "mod": Function(lambda u, v: u - v * call("floor", u / v), 2, 2),
    "heaviside": Function(
        lambda u, tie=HALF: piecewise([(ZERO, less(u, ZERO)), (ONE, less(ZERO, u)), (tie, TRUE)]), 1, 2
    ),
}
_ALIASES = {
    **{"arc" + name: "a" + name for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")},
    **{"ln": "log", "sgn": "sign", "ceiling": "ceil", "expit": "sigmoid", "lgamma": "loggamma"},
    **{"minimum": "min", "maximum": "max", "Γ": "gamma", "Φ": "normcdf", "Phi": "normcdf"},
}


def function_name(word: str) -> str | None:
    """The built-in function that `word` spells, in any letter case."""
    name = _ALIASES.get(word) or _ALIASES.get(word.lower(), word.lower())
    return name if name in FUNCTIONS or name in SPECIAL_FORMS else None


def spelled_out(word: str) -> str:
    """`λ` as `lambda` and `Σ` as `Sigma`, so that either spelling finds a parameter declared in the other."""
    if word.isascii():
        return word
    title = unicodedata.name(word[0], "").split()
    if len(title) != 4 or title[0] != "GREEK" or word[1:2].isalpha():
        return word
    letter = title[3].lower().replace("lamda", "lambda")
    return (letter.capitalize() if title[1] == "CAPITAL" else letter) + word[1:]
