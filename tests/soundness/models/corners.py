"""Families at the edges of their parameters' ranges, reached directly, through the price or through the cost."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import comb, factorial

import mpmath
import numpy as np

from tests.soundness.models import smooth
from tests.soundness.models.model import Model, between
from tests.soundness.oracles import families, laws, scanning
from tests.soundness.oracles.truth import real

_ONE, _HALF, _TINY = Fraction(1), Fraction(1, 2), Fraction(1, 10**9)
_COMPANION = smooth.member("uniform", Fraction(0), Fraction(3))


def _counting(mass, count):
    return laws.weighted([(mass(k), laws.atom(Fraction(k))) for k in range(count) if mass(k)])


def _binomial(n, p):
    return _counting(lambda k: comb(n, k) * p**k * (1 - p) ** (n - k), n + 1)


def _poisson(mean):
    with mpmath.workdps(50):
        return _counting(lambda k: mpmath.exp(-real(mean)) * real(mean) ** k / factorial(k), 32)


def _geometric(failure):
    return _counting(lambda k: (1 - failure) * failure**k, 50)


def _sure(place):
    return lambda: laws.atom(Fraction(place))


# In each text, T stands for 0. These are ordinary laws, and must be answered.
VALID = {
    "triangular(0, T, 1)": lambda: families.triangular(Fraction(0)),
    "triangular(0, 1 - T, 1)": lambda: families.triangular(_ONE),
    "triangular(T, 0, 1)": lambda: families.triangular(Fraction(0)),
    "triangular(0, 1, 1 + T)": lambda: families.triangular(_ONE),
    "triangular(0, 1 - T, 1, shift=1, stretch=2)": lambda: laws.affine(families.triangular(_ONE), 1, 2),
    "truncated(triangular(0, T, 1), 0, 1/2)": lambda: laws.truncated(families.triangular(Fraction(0)), 0, _HALF),
    f"triangular(0, 1 - T - {_TINY}, 1)": lambda: families.triangular(1 - _TINY),
    "beta(1 + T, 1 - T)": families.uniform,
    "beta(1/10 + T, 2)": lambda: families.beta(Fraction(1, 10), 2),
    "kumaraswamy(1 + T, 1 + T)": families.uniform,
    "gamma(shape=1 + T, scale=1)": families.exponential,
    "gamma(mean=1, sd=1 + T)": families.exponential,
    "gamma(shape=1/10 + T, scale=1)": lambda: families.gamma(Fraction(1, 10)),
    "weibull(1 + T, 1)": families.exponential,
    "weibull(200 + T, 1)": lambda: families.weibull(Fraction(200)),
    "pareto(1 + T, 1)": lambda: families.pareto(_ONE),
    "lomax(1 + T, 1)": lambda: families.lomax(_ONE),
    "loglogistic(1 + T, 1)": lambda: families.lomax(_ONE),
    "burr(1 + T, 1 + T, 1)": lambda: families.lomax(_ONE),
    "burr(2, 1/2 + T, 1)": lambda: families.burr(Fraction(2), _HALF),
    "gompertz(1/1000 + T, scale=1)": lambda: families.gompertz(Fraction(1, 1000)),
    f"lognormal(mu=T, sigma={_TINY})": lambda: families.lognormal(_TINY),
    "normal(T, 1)": families.normal,
    "laplace(T, 1)": families.laplace,
    "truncated(uniform(0, 1), T, 1 + T)": families.uniform,
    "T*exponential(mean=9) + (1 - T)*uniform(0, 1)": families.uniform,
    "binomial(1 + T, 3/4)": lambda: _binomial(1, Fraction(3, 4)),
    f"binomial(2, 1 - T - {_TINY})": lambda: _binomial(2, 1 - _TINY),
    f"poisson({_TINY} + T)": lambda: _poisson(_TINY),
    "negative_binomial(1 + T, p=4/5)": lambda: _geometric(Fraction(1, 5)),
}
# These may be refused, or read as their limits.
DEGENERATE = {
    **dict.fromkeys(("uniform(2, 2 + T)", "normal(2, T)", "normal(2, variance=T)", "logistic(2, T)"), _sure(2)),
    **dict.fromkeys(("laplace(2, T)", "gumbel(2, T)", "triangular(2, 2, 2 + T)", "gamma(mean=2, sd=T)"), _sure(2)),
    **dict.fromkeys(("lognormal(median=2, sigma=T)", "lognormal(mean=2, sd=T)", "binomial(2, 1 - T)"), _sure(2)),
    **dict.fromkeys(("inverse_gaussian(2, sd=T)", "beta(2, 2, shift=2, stretch=T)"), _sure(2)),
    **dict.fromkeys(("beta(2, T)", "kumaraswamy(2, T)", "truncated(normal(1, 1), 1, 1 + T)"), _sure(1)),
    **dict.fromkeys(("exponential(mean=T)", "gamma(shape=T, scale=1)", "gamma(shape=2, scale=T)"), _sure(0)),
    **dict.fromkeys(("weibull(2, T)", "pareto(2, T)", "lomax(2, T)", "loglogistic(2, T)", "rayleigh(T)"), _sure(0)),
    **dict.fromkeys(("beta(T, 2)", "kumaraswamy(T, 2)", "gompertz(1, scale=T)", "burr(2, 2, T)"), _sure(0)),
    **dict.fromkeys(("inverse_gaussian(T, 1)", "poisson(T)", "binomial(2, T)", "binomial(T, 1/2)"), _sure(0)),
    **dict.fromkeys(("negative_binomial(2, p=1 - T)", "negative_binomial(T, p=1/2)"), _sure(0)),
    "truncated(poisson(2), 2, 2 + T)": _sure(2),
    "negative_binomial(mean=1, sd=1 + T)": lambda: _poisson(_ONE),
}
# These have no limit that is a law.
INVALID = [
    *("pareto(T, 1)", "lomax(T, 1)", "weibull(T, 1)", "loglogistic(T, 1)", "burr(2, T, 1)", "gompertz(T, scale=1)"),
    *("exponential(rate=T)", "gamma(2, rate=T)", "negative_binomial(2, p=T)", "beta(T, T)"),
]


def at_a_point(rng):
    text, cost = rng.choice([*VALID, *VALID, *DEGENERATE, *INVALID]), between(rng, 0.05, 0.7, 23)
    zero, extra = rng.choice(
        [
            ("0", {}),
            ("k", {"parameters": {"k": 0}}),
            ("p - 1", {}),
            ("log(p)", {}),
            (f"c - {cost}", {}),
            ("(p - 1/2)*(p - 3/2)", {"price": {"values": ["1/2", "3/2"]}}),
            (f"c*(c - {2 * cost})", {"cost": {"values": [0, str(2 * cost)]}}),
            ("max(0, p - 2)", {"price": "uniform(1/2, 3/2)"}),
            ("(c > 2)", {"cost": f"uniform(0, {2 * cost})"}),
        ]
    )
    # Beside another law, even a sure demand of zero leaves a game to solve.
    share = rng.choice([_ONE, _HALF]) if text in VALID else _HALF
    demand = text.replace("T", f"({zero})")
    demand = demand if share == 1 else f"{share}*({demand}) + {1 - share}*{_COMPANION.text}"

    def oracle():
        parts = [(share, (VALID | DEGENERATE)[text]()), (1 - share, _COMPANION.law)]
        return scanning.solve(laws.weighted([part for part in parts if part[0]]), cost, 35)

    table = {"cost": str(cost), "price": "1", "demand": demand} | extra
    dearest = Fraction(3, 2) if "price" in extra else max(_ONE, 2 * cost) if "cost" in extra else None
    return Model((table,), None if text in INVALID else oracle, dearest, degenerate=text in DEGENERATE)


@dataclass(frozen=True)
class _Route:
    """`variable` runs over (0, 1), and E[P; variable in dt] is (level + slope*t) dt."""

    variable: str
    price: str
    cost: str
    mean_cost: Fraction
    dearest: float
    level: float
    slope: float

    def weight(self, t):
        return self.level + self.slope * t


_ROUTES = [
    _Route("p - 1", "uniform(1, 2)", "1/2", _HALF, 2, 1, 1),
    _Route("2 - p", "uniform(1, 2)", "p/4", Fraction(3, 8), 2, 2, -1),
    _Route("p", "uniform(0, 1)", "1/5", Fraction(1, 5), 1, 0, 1),
    _Route("p^2", "uniform(0, 1)", "1/7", Fraction(1, 7), 1, 0.5, 0),
    _Route("abs(p - 2)", "uniform(1, 3)", "3/5", Fraction(3, 5), 3, 2, 0),
    _Route("c", "3/2", "uniform(0, 1)", _HALF, 1.5, 1.5, 0),
    _Route("1 - c", "2", "uniform(0, 1)", _HALF, 2, 2, 0),
]
# A shape or a mean that falls to 0, of which the law is an analytic function.
_ANALYTIC = {
    "gamma(shape=T, scale=1)": families.gamma,
    "beta(T, 2)": lambda t: families.beta(t, 2),
    "lomax(T, 1)": families.lomax,
    "poisson(T)": _poisson,
    "binomial(3, T)": lambda t: _binomial(3, t),
    "binomial(3, 1 - T)": lambda t: _binomial(3, 1 - t),
    "negative_binomial(1, p=1 - T/5)": lambda t: _geometric(t / 5),
}
_TWO_SIDED = ("normal", "logistic", "laplace", "gumbel")


def _vanishing_scale(rng, route):
    name = rng.choice([*_TWO_SIDED, *(name for name in smooth.FAMILIES if name != "inverse_gaussian")])
    pattern, ranges, offsets = smooth.FAMILIES[name]
    shapes = [_HALF if name in ("triangular", "lognormal") else Fraction(2)] * len(ranges)
    place = Fraction(rng.randint(1, 3) if offsets[1] else 0)
    text = pattern.format(m=place, s="T", **dict(zip("ab", shapes, strict=False)))
    # The mean of weight(t)/t is infinite, and so is -h' at the centre of the law.
    failing = ("lemma-1",) if name in _TWO_SIDED and route.level else ()
    return text, lambda: laws.scale_average(getattr(families, name)(*shapes), place, _ONE, route.weight), failing


def _closing_window(rng, route):
    name, text, shapes = rng.choice([("uniform", "2 - T, 2 + T", ()), ("triangular", "2 - T, 2, 2 + T", (_HALF,))])

    def law():
        return laws.scale_average(laws.affine(getattr(families, name)(*shapes), -1, 2), 2, _ONE, route.weight)

    return f"{name}({text})", law, ("lemma-1",) if route.level else ()


def _moving_mode(rng, route):
    """With the mode at t, the law is t times a rising triangle on [0, t], and 1 - t times a falling one on [t, 1]."""

    def law():
        rising, falling = families.triangular(_ONE), laws.affine(families.triangular(Fraction(0)), -1, 1)
        left = laws.scale_average(rising, 0, _ONE, lambda t: t * route.weight(t))
        return laws.weighted([(1, left), (1, laws.scale_average(falling, 1, _ONE, lambda t: t * route.weight(1 - t)))])

    return "triangular(0, T, 1)", law, ()


def _vanishing_shape(rng, route):
    text = rng.choice(list(_ANALYTIC))

    def law():
        with mpmath.workdps(40):
            parts = [(weight * route.weight(t), _ANALYTIC[text](t)) for t, weight in laws.gauss_nodes()]
        return replace(laws.weighted(parts), grid=np.geomspace(1e-6, 1e6, 600), horizon=0)

    return text, law, ()


def _at_the_end_of_a_range(rng):
    route = rng.choice(_ROUTES)
    makers = [*[_vanishing_scale] * 5, *[_vanishing_shape] * 3, _closing_window, _moving_mode]
    text, law, failing = rng.choice(makers)(rng, route)
    table = {"cost": route.cost, "price": route.price, "demand": text.replace("T", f"({route.variable})")}
    return Model(
        (table,), lambda: scanning.solve(law(), route.mean_cost, 20), route.dearest, one_market=False, failing=failing
    )


def corner(rng):
    return rng.choice([at_a_point, at_a_point, _at_the_end_of_a_range])(rng)
