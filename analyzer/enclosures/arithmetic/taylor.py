"""Taylor coefficients as balls. The caller proves that the function is analytic at the centre."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from operator import methodcaller
from typing import Any

from flint import arb, arb_series, ctx

from analyzer.algebra.expr import Expr, symbol
from analyzer.algebra.functions import CORE, DERIVATIVES
from analyzer.enclosures.arithmetic import ball_functions
from analyzer.enclosures.arithmetic.evaluator import Evaluator
from analyzer.enclosures.arithmetic.tape import Arithmetic
from analyzer.errors import CannotEnclose

_ARGUMENTS = (symbol("_1"), symbol("_2"), symbol("_3"))


class NoSeries(CannotEnclose):
    """The expression has a part whose Taylor coefficients are not implemented."""


def taylor(
    evaluator: Evaluator, expr: Expr, variable: Expr, centre: arb, radius: arb, count: int, env: Mapping[Expr, arb]
) -> list[arb]:
    """The first `count` coefficients in t of expr(centre + radius*t); trailing zeros may be left out."""
    before, ctx.cap = ctx.cap, count
    try:
        value = _arithmetic(evaluator).compiled(expr)({**env, variable: arb_series([centre, radius], prec=count)})
    except (ValueError, ZeroDivisionError):
        return [arb.nan()]  # flint raises if a divisor may be zero.
    finally:
        ctx.cap = before
    return list(value.coeffs()) if type(value) is arb_series else [value]


def _integer_power(base: arb | arb_series, exponent: int) -> arb | arb_series:
    if type(base) is not arb_series:
        return ball_functions.integer_power(base, exponent).real
    if exponent < 0:
        return 1 / _integer_power(base, -exponent)
    if exponent == 1:
        return base
    half = _integer_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _fixed(name: str, leading: tuple[object, ...]) -> None:
    if any(type(value) is arb_series for value in leading):
        raise NoSeries(f"only the last argument of {name} may depend on x")


def _from_derivative(evaluator: Evaluator, name: str) -> Callable[..., Any]:
    names = _ARGUMENTS[: CORE[name]]
    formula = DERIVATIVES[name](*names)

    def function(*args: Any) -> Any:
        *leading, u = args
        _fixed(name, tuple(leading))
        slope = _arithmetic(evaluator).compiled(formula)(dict(zip(names, args, strict=True)))
        return (slope * u.derivative()).integral() + ball_functions.FUNCTIONS[name](*leading, u[0])

    return function


def _composed(coefficients: list[arb], u: arb_series) -> arb_series:
    return arb_series(coefficients, prec=u.prec)(arb_series([0, *u.coeffs()[1:]], prec=u.prec))


def _polygamma(order: arb, u: arb_series) -> arb_series:
    _fixed("polygamma", (order,))
    coefficients = [ball_functions.polygamma(order + k, u[0]).real / arb.fac_ui(k) for k in range(u.prec)]
    return _composed(coefficients, u)


def _zeta(order: arb, u: arb_series) -> arb_series:
    _fixed("zeta", (order,))
    factors = ((-1) ** k * order.rising(k) / arb.fac_ui(k) for k in range(u.prec))
    return _composed([factor * ball_functions.zeta(order + k, u[0]).real for k, factor in enumerate(factors)], u)


def _bessel(name: str, lower: int, higher: int) -> Callable[[arb, arb_series], arb_series]:
    """For a family whose derivative is (lower * f[n - 1] + higher * f[n + 1]) / 2."""

    def function(order: arb, u: arb_series) -> arb_series:
        _fixed(name, (order,))
        row = [ball_functions.FUNCTIONS[name](order + k, u[0]).real for k in range(1 - u.prec, u.prec)]
        coefficients = []
        for k in range(1, u.prec + 1):
            coefficients.append(row[len(row) // 2])
            row = [(lower * row[i] + higher * row[i + 2]) / (2 * k) for i in range(len(row) - 2)]
        return _composed(coefficients, u)

    return function


def _binder(evaluator: Evaluator, expr: Expr, env: Mapping[Expr, arb | arb_series]) -> arb:
    balls = {name: value for name, value in env.items() if type(value) is arb}
    if not expr.free <= balls.keys():
        raise NoSeries("an integral has no Taylor series here")
    return evaluator.ball(expr, balls)


def _or_constant(name: str, rule: Callable[..., Any]) -> Callable[..., Any]:
    """A function of other symbols alone is a ball. flint would crash on a ball in place of a series."""
    on_balls = ball_functions.FUNCTIONS[name]
    return lambda *args: rule(*args) if any(type(arg) is arb_series for arg in args) else on_balls(*args)


_RULES: dict[str, Callable[..., Any]] = {
    "pow": lambda base, exponent: (base.log() * exponent).exp(),
    **{name: methodcaller(name) for name in ("exp", "log", "sin", "cos", "atan", "erfc", "gamma")},
    "abs": lambda u: u * u[0].sgn(),
    "mean": lambda u: u,
    "lambertw": methodcaller("lambertw"),
    "polygamma": _polygamma,
    "zeta": _zeta,
    "besseli": _bessel("besseli", 1, 1),
    "besselj": _bessel("besselj", 1, -1),
    "besselk": _bessel("besselk", -1, -1),
}


@cache
def _arithmetic(evaluator: Evaluator) -> Arithmetic[arb | arb_series]:
    rules = _RULES | {name: _from_derivative(evaluator, name) for name in ("gammaq", "betareg")}
    functions = {name: _or_constant(name, rule) for name, rule in rules.items()}
    return Arithmetic(functions, _integer_power, partial(_binder, evaluator), evaluator.ball)
