"""The functions of the formula language: exact values, derivatives, and definitions by a small core.

Only the core needs enclosures, which keeps the code that a proof trusts short.
"""

from collections.abc import Callable
from fractions import Fraction
from math import comb, factorial

from flint import fmpq

from analyzer.algebra.expr import (
    HALF,
    MINUS_ONE,
    ONE,
    PI,
    TWO,
    ZERO,
    Expr,
    exp,
    factors,
    is_plainly_positive,
    log,
    node,
    num,
    sqrt,
)

# besseli(order, x), gammaq(a, x), betareg(a, b, x): only the last argument may vary in a derivative.
# gammaq is the regularised upper incomplete gamma function and betareg the regularised incomplete beta function.
# zeta(s, x) is Hurwitz's function, for s > 1 and x > 0.
CORE = {
    **dict.fromkeys(("exp", "log", "sin", "cos", "atan", "erfc", "gamma", "lambertw"), 1),
    **dict.fromkeys(("polygamma", "besseli", "besselj", "besselk", "gammaq", "zeta"), 2),
    "betareg": 3,
}
SWITCHING = {"abs": 1, "sign": 1, "floor": 1, "min": 2, "max": 2}


def call(name: str, *args: Expr) -> Expr:
    """The function `name` of `args`, with exact values filled in."""
    last = args[-1]
    if name in ("exp", "log"):
        return exp(last) if name == "exp" else log(last)
    if name in ("sin", "cos", "atan") and last.op != "add" and (factors(last)[0].value or 0) < 0:
        return call(name, -last) * (1 if name == "cos" else -1)
    if name in ("sin", "cos") and (last is ZERO or PI in (last, *last.args)):
        quarter_turns = last / PI * 2
        if quarter_turns.is_integer:
            return (ZERO, ONE, ZERO, MINUS_ONE)[(int(quarter_turns.value.p) + (name == "cos")) % 4]
    if last is ZERO and name in _AT_ZERO:
        return _AT_ZERO[name]
    if last is ONE and name in ("betareg", "atan"):
        return ONE if name == "betareg" else PI / 4
    if name in ("besseli", "besselj") and args[0].is_integer:
        if args[0].value < 0:
            return call(name, -args[0], last) * (MINUS_ONE ** args[0] if name == "besselj" else 1)
        if last is ZERO:
            return ONE if args[0] is ZERO else ZERO
    if name == "erfc" and not last.free and is_plainly_positive(-last):
        return 2 - call(name, -last)  # So that the 2 can cancel exactly, and a far tail keeps its digits.
    if name == "betareg" and all(arg.op == "num" for arg in args) and (exact := _binomial_tail(*args)):
        return exact
    if name == "gamma" and last.is_integer and 0 < last.value < 500:
        return num(factorial(int(last.value.p) - 1))
    if name == "gamma" and last is HALF:
        return sqrt(PI)
    if name in SWITCHING and all(arg.op == "num" for arg in args):
        return num(_ON_RATIONALS[name](*[arg.fraction for arg in args]))
    return node(name, args)


def _binomial_tail(a: Expr, b: Expr, u: Expr) -> Expr | None:
    """For small whole a and b the incomplete beta function is rational, so that ties can be proved (DLMF 8.17.5)."""
    if not (a.is_integer and b.is_integer and a.value > 0 and b.value > 0 and 0 < u.value < 1):
        return None
    least, trials = int(a.value.p), int((a.value + b.value - 1).p)
    if trials * u.value.height_bits() > _MOST_EXACT_BITS:
        return None
    top, rest = u.value.p, u.value.q - u.value.p
    return num(
        sum(comb(trials, k) * top**k * rest ** (trials - k) for k in range(least, trials + 1)) / fmpq(u.value.q**trials)
    )


_MOST_EXACT_BITS = 2000
_AT_ZERO = {"atan": ZERO, "erfc": ONE, "lambertw": ZERO, "gammaq": ONE, "betareg": ZERO}
_ON_RATIONALS: dict[str, Callable[..., int | Fraction]] = {
    "abs": abs,
    "sign": lambda a: (a > 0) - (a < 0),
    "floor": lambda a: a // 1,
    "min": min,
    "max": max,
}


def _gamma(a: Expr) -> Expr:
    return call("gamma", a)


def _beta(a: Expr, b: Expr) -> Expr:
    return _gamma(a) * _gamma(b) / _gamma(a + b)


def _asin(u: Expr) -> Expr:
    return 2 * call("atan", u / (1 + sqrt(1 - u**2)))


DEFINED: dict[str, Callable[..., Expr]] = {
    "tan": lambda u: call("sin", u) / call("cos", u),
    "asin": _asin,
    "acos": lambda u: PI / 2 - _asin(u),
    "sinh": lambda u: (exp(u) - exp(-u)) / 2,
    "cosh": lambda u: (exp(u) + exp(-u)) / 2,
    "tanh": lambda u: 1 - 2 / (1 + exp(2 * u)),
    "asinh": lambda u: log(u + sqrt(1 + u**2)),
    "atanh": lambda u: (log(1 + u) - log(1 - u)) / 2,
    "erf": lambda u: 1 - call("erfc", u),
    "beta": _beta,
    "uppergamma": lambda a, u: _gamma(a) * call("gammaq", a, u),
    "lowergamma": lambda a, u: _gamma(a) * (1 - call("gammaq", a, u)),
}
ARITY = {**CORE, **SWITCHING, **{name: rule.__code__.co_argcount for name, rule in DEFINED.items()}}

# The derivative in the last argument.
DERIVATIVES: dict[str, Callable[..., Expr]] = {
    "exp": exp,
    "log": lambda u: 1 / u,
    "abs": lambda u: call("abs", u) / u,
    "sin": lambda u: call("cos", u),
    "cos": lambda u: -call("sin", u),
    "atan": lambda u: 1 / (1 + u**2),
    "asin": lambda u: 1 / sqrt(1 - u**2),
    "acos": lambda u: -1 / sqrt(1 - u**2),
    "asinh": lambda u: 1 / sqrt(1 + u**2),
    "erfc": lambda u: -TWO / sqrt(PI) * exp(-(u**2)),
    "gamma": lambda u: _gamma(u) * call("polygamma", ZERO, u),
    "lambertw": lambda u: exp(-call("lambertw", u)) / (1 + call("lambertw", u)),
    "polygamma": lambda n, u: call("polygamma", n + 1, u),
    "zeta": lambda s, u: -s * call("zeta", s + 1, u),
    "besseli": lambda n, u: (call("besseli", n - 1, u) + call("besseli", n + 1, u)) / 2,
    "besselj": lambda n, u: (call("besselj", n - 1, u) - call("besselj", n + 1, u)) / 2,
    "besselk": lambda n, u: -(call("besselk", n - 1, u) + call("besselk", n + 1, u)) / 2,
    "gammaq": lambda a, u: -(u ** (a - 1)) * exp(-u) / _gamma(a),
    "betareg": lambda a, b, u: u ** (a - 1) * (1 - u) ** (b - 1) / _beta(a, b),
}
