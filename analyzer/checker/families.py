"""The named families. That these formulas are laws, for arguments in range, is taken from the textbooks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache

from flint import fmpq

from .errors import require
from .formulas import Formula, Operand, X, apply, erfc, evaluate, exp, log, number, sqrt
from .functions import FUNCTIONS
from .laws import Law
from .reals import INF, MINUS_INF, ONE, ZERO, Real, compare, floor, is_whole, power
from .typed import Span, Survival


def _normal(z: Formula) -> Formula:
    return erfc(z / sqrt(2)) / 2


def _inverse_gaussian(mean: Formula, shape: Formula) -> Formula:
    rising, falling = sqrt(shape * X) / mean, sqrt(shape / X)
    return _normal(rising - falling) - exp(2 * shape / mean) * _normal(rising + falling)


def _triangular(low: Formula, mode: Formula, high: Formula) -> list[Operand]:
    rising, falling = (X - low) ** 2 / (mode - low), (high - X) ** 2 / (high - mode)
    return [low, 1 - rising / (high - low), mode, falling / (high - low), high]


def _laplace(location: Formula, scale: Formula) -> list[Operand]:
    return [MINUS_INF, 1 - exp((X - location) / scale) / 2, location, exp((location - X) / scale) / 2, INF]


# The ends of the pieces of the support, with the survival function between each two.
CONTINUOUS: dict[str, Callable[..., list[Operand]]] = {
    "uniform": lambda low, high: [low, (high - X) / (high - low), high],
    "triangular": _triangular,
    "normal": lambda mean, sd: [MINUS_INF, _normal((X - mean) / sd), INF],
    "logistic": lambda location, scale: [MINUS_INF, 1 / (1 + exp((X - location) / scale)), INF],
    "laplace": _laplace,
    "gumbel": lambda location, scale: [MINUS_INF, 1 - exp(-exp((location - X) / scale)), INF],
    "beta": lambda a, b: [0, 1 - apply("betareg", a, b, X), 1],
    "kumaraswamy": lambda a, b: [0, (1 - X**a) ** b, 1],
    "exponential": lambda mean: [0, exp(-X / mean), INF],
    "gamma": lambda shape, scale: [0, apply("gammaq", shape, X / scale), INF],
    "weibull": lambda shape, scale: [0, exp(-((X / scale) ** shape)), INF],
    "rayleigh": lambda scale: [0, exp(-((X / scale) ** 2) / 2), INF],
    "lognormal": lambda mu, sigma: [0, _normal((log(X) - mu) / sigma), INF],
    "inverse_gaussian": lambda mean, shape: [0, _inverse_gaussian(mean, shape), INF],
    "gompertz": lambda shape, scale: [0, exp(shape * (1 - exp(X / scale))), INF],
    "pareto": lambda shape, scale: [scale, (X / scale) ** -shape, INF],
    "lomax": lambda shape, scale: [0, (1 + X / scale) ** -shape, INF],
    "loglogistic": lambda shape, scale: [0, 1 / (1 + (X / scale) ** shape), INF],
    "burr": lambda c, k, scale: [0, (1 + (X / scale) ** c) ** -k, INF],
}


class Counts(Law):
    """A law on 0, 1, 2, ... For whole k ≥ 1, `tail(k, 0)` is P(D ≥ k) and mean·`tail(k, 1)` is E[D; D > k]."""

    def __init__(self, mean: Real, tail: Callable[[fmpq, int], Real]) -> None:
        self._mean, self._tail = mean, cache(lambda k, bias: tail(k, bias) if k > 0 else ONE)

    def above(self, x: Real, inclusive: bool = False) -> Real:
        return self._tail(-floor(-x) if inclusive else floor(x) + 1, 0)

    def excess(self, x: Real) -> Real:
        return self._mean * self._tail(floor(x), 1) - x * self.above(x)

    def area(self, low: Real, high: Real) -> Real:
        return self.excess(low) - self.excess(high)

    def density(self, low: Real, high: Real) -> Formula | None:
        return number(0) if high <= floor(low) + 1 else None


def _poisson(mean: Real) -> Counts:
    require(mean >= 0, "the mean of poisson is not negative")
    return Counts(mean, lambda k, bias: 1 - FUNCTIONS["gammaq"].at([k], mean))


def _binomial(n: Real, p: Real) -> Counts:
    require(is_whole(n) and n >= 0 and 0 <= p <= 1, "binomial has a whole n and a probability p")
    return Counts(n * p, lambda k, bias: FUNCTIONS["betareg"].at([k, n - bias - k + 1], p) if k <= n - bias else ZERO)


def _negative_binomial(n: Real, p: Real) -> Counts:
    require(n > 0 and 0 < p <= 1, "negative_binomial has a positive n and a positive probability p")
    return Counts(n * (1 - p) / p, lambda k, bias: FUNCTIONS["betareg"].at([k, n + bias], 1 - p))


DISCRETE: dict[str, Callable[..., Counts]] = {
    "poisson": _poisson,
    "binomial": _binomial,
    "negative_binomial": _negative_binomial,
    "geometric": lambda mean: _negative_binomial(ONE, power(1 + mean, -ONE)),
}
KEYWORDS = {name: f.__code__.co_varnames[: f.__code__.co_argcount] for name, f in (CONTINUOUS | DISCRETE).items()}


def family(name: str, arguments: Mapping[str, Real]) -> Law:
    """Every argument of a continuous family must be positive, except one that is a position."""
    if name in DISCRETE:
        return DISCRETE[name](**arguments)
    for keyword, value in arguments.items():
        is_position = keyword in ("low", "mode", "high", "location", "mu") or (name, keyword) == ("normal", "mean")
        require(is_position or value > 0, f"the {keyword} of {name} is positive", refuted=value <= 0)
    parts = list(map(number, CONTINUOUS[name](**{keyword: number(value) for keyword, value in arguments.items()})))
    ends, spans = [part.value for part in parts[::2]], []
    require(ends[0] < ends[-1], f"the ends of {name} are in order", refuted=ends[0] >= ends[-1])
    for low, formula, high in zip(ends, parts[1::2], ends[1:], strict=False):
        require(compare(low, high) <= 0, f"the ends of {name} are in order", refuted=True)
        if compare(low, high):
            first = ONE if compare(low, ends[0]) == 0 else evaluate(formula, low)
            last = ZERO if compare(high, ends[-1]) == 0 else evaluate(formula, high)
            spans.append(Span(low, high, formula, first, last))
    return Survival(spans)
