"""Every function of the formula language against mpmath: on balls, boxes, intervals, series and derivatives."""

import os
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product
from math import inf
from random import Random

import mpmath
import pytest
from flint import acb, arb
from mpmath import mp, mpc, mpf

from analyzer.algebra.calculus import derivative, in_core
from analyzer.algebra.expr import X, num, symbol
from analyzer.algebra.functions import ARITY, SWITCHING, call
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.arithmetic.taylor import taylor
from analyzer.enclosures.balls import EVALUATOR, ball, interval_extension
from analyzer.enclosures.budget import precision

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", "12"))
SLACK = mpf(10) ** -32

_SAME_NAME = "exp log sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc gamma lambertw beta sign floor"
REFERENCE = {
    **{name: getattr(mpmath, name) for name in (*_SAME_NAME.split(), "besseli", "besselj", "besselk", "polygamma")},
    "abs": lambda u: u if u.real > 0 else -u,  # Off the real line, this is its analytic continuation.
    "zeta": mpmath.zeta,
    "min": min,
    "max": max,
    "gammaq": lambda a, u: mpmath.gammainc(a, u, regularized=True),
    "uppergamma": mpmath.gammainc,
    "lowergamma": lambda a, u: u**a / a * mpmath.hyp1f1(a, a + 1, -u),  # gammainc recurses for ever if u < 0.
    "betareg": lambda a, b, u: mpmath.betainc(a, b, 0, u, regularized=True),
    "power": lambda exponent, u: u**exponent,
    "exponential": lambda base, u: base**u,
}
# The arguments before the last.
LEADING = {
    "power": ["2", "3", "6", "-1", "-2", "-3", "1/2", "1/3", "-1/2", "7/2"],
    "exponential": ["2", "1/3"],
    "polygamma": ["0", "1"],
    "zeta": ["3", "7/2"],
    "besseli": ["0", "1", "1/2", "-1/2"],
    "besselj": ["0", "3", "1/3", "-1/2"],
    "besselk": ["1/3", "3/2"],
    "betareg": ["2 3", "1/2 1/2", "7/2 1/3"],
    **dict.fromkeys(("gammaq", "uppergamma", "lowergamma"), ("1/2", "3", "27/2")),
    **dict.fromkeys(("min", "max", "beta"), ("3/2",)),
}
CENTRES = [
    0,
    1,
    -1,
    2,
    -2,
    0.5,
    -0.5,
    -0.36787944117144233,
    1.4616,
    1.5707963267948966,
    3.14159,
    2**-30,
    7.25,
    -9.5,
    30,
]
RADII = [0, 2**-40, 2**-8, 0.25, 1, 5]
ENDS = [-inf, -30, -2.5, -1, -0.375, -0.25, 0, 2**-30, 0.5, 1, 1.5, 2, 5, 40, inf]


@dataclass(frozen=True)
class Function:
    name: str
    leading: tuple

    def __str__(self):
        return f"{self.name}({', '.join([*map(str, self.leading), 'x'])})"

    @property
    def expr(self):
        return build(self.name, *map(num, self.leading), X)

    def __call__(self, x):
        return reference(self.name, *(mpf(a.numerator) / a.denominator for a in self.leading), x)


FUNCTIONS = [
    Function(name, tuple(map(Fraction, leading.split()))) for name in REFERENCE for leading in LEADING.get(name, [""])
]
SMOOTH = [f for f in FUNCTIONS if f.name not in SWITCHING or f.name == "abs"]


def build(name, *args):
    if name in ("power", "exponential"):
        return args[1] ** args[0] if name == "power" else args[0] ** args[1]
    return call(name, *args)


def reference(name, *args):
    """mpmath's value; None at a pole, or where real arguments give no real value."""
    try:
        value = mpmath.mpmathify(REFERENCE[name](*args))
    except (ValueError, ZeroDivisionError):
        return None
    if not mpmath.isfinite(value):
        return None
    return value if isinstance(args[-1], mpc) else None if value.imag else value.real


@pytest.fixture(autouse=True)
def working_precision():
    with precision(64), mp.workdps(40):
        yield


def exactly(end):
    return mpf(tuple(map(int, end.man_exp()))) if end.is_finite() else mpf(float(end))


def between(low, high, value, slack=0):
    slack += abs(value) * SLACK
    return exactly(low) - slack <= value <= exactly(high) + slack


def holds(enclosure, value, slack=0):
    return between(enclosure.lower(), enclosure.upper(), value, slack)


def points_of(low, high, rng):
    """The ends, the special points inside, and one at random."""
    first, last = max(low, min(high, 0) - 200), min(high, max(low, 0) + 200)
    special = [point for point in (-2, -1, 0, 1, 1.4616, 1.5707963267948966) if low < point < high]
    return {mpf(point) for point in (first, last, min(last, rng.uniform(first, last)), *special)}


def some(rng, choices):
    choices = list(choices)
    return rng.sample(choices, min(len(choices), 3 * EXAMPLES))


def test_every_function_has_a_reference():
    assert set(ARITY) == set(REFERENCE) - {"power", "exponential"}
    assert all(len(f.leading) + 1 == ARITY.get(f.name, 2) for f in FUNCTIONS)


@pytest.mark.parametrize("f", FUNCTIONS, ids=str)
def test_a_finite_real_ball_holds_every_value(f):
    rng = Random(str(f))
    assert ball(f.expr, {X: arb(0.625)}).rel_accuracy_bits() > 12
    for centre, radius in [(0.625, 0), (0, 0), (1, 0), (0, 0.25), *some(rng, product(CENTRES, RADII))]:
        enclosure = ball(f.expr, {X: arb(centre, radius)})
        if enclosure.is_finite():
            for x in points_of(mpf(centre) - radius, mpf(centre) + radius, rng):
                assert f(x) is not None, f"finite on {centre} ± {radius}, but undefined at {x}"
                assert holds(enclosure, f(x)), (centre, radius, x)


@pytest.mark.parametrize("f", FUNCTIONS, ids=str)
def test_an_interval_extension_holds_every_value_where_the_function_is_defined(f):
    rng = Random(str(f))
    cells = [(low, high) for low, high in combinations_with_replacement(ENDS, 2) if low < inf and high > -inf]
    values = {}
    for low, high in [(-inf, inf), (0, inf), (0, 1), *some(rng, cells)]:
        enclosure = interval_extension(f.expr, {X: Interval(arb(low), arb(high))})
        for x in points_of(low, high, rng) if enclosure.low.is_finite() or enclosure.high.is_finite() else ():
            value = values[x] = values[x] if x in values else f(x)
            if value is not None and in_domain(f, x):
                assert between(enclosure.low, enclosure.high, value), (low, high, x)


def in_domain(f, x):
    """The incomplete functions are real beyond their range when a shape is whole, but the language stops there."""
    return (
        0 <= x <= 1 if f.name == "betareg" else x >= 0 or f.name not in ("gammaq", "uppergamma", "lowergamma", "zeta")
    )


@pytest.mark.parametrize("name", [name for name in LEADING if name != "polygamma"])
def test_every_argument_may_be_wide(name):
    rng, names = Random(name), [symbol(f"a{k}") for k in range(ARITY.get(name, 2))]
    expr = build(name, *names)
    for _ in range(EXAMPLES):
        lows = [rng.randint(1, 60 if name == "betareg" and a is names[-1] else 400) / 64 for a in names]
        lows[0] -= 3 * (name in ("power", "besseli", "besselj", "besselk"))
        cells = [Interval(arb(low), arb(low + rng.choice([2**-20, 2**-6, 2**-4, 1]))) for low in lows]
        values = interval_extension(expr, dict(zip(names, cells, strict=True)))
        enclosure = ball(expr, {a: cell.ball() for a, cell in zip(names, cells, strict=True)})
        for corner in product(*[(exactly(cell.low), exactly(cell.high)) for cell in cells]):
            if (value := reference(name, *corner)) is not None and (name != "betareg" or corner[-1] <= 1):
                assert between(values.low, values.high, value), corner
                assert not enclosure.is_finite() or holds(enclosure, value), corner


@pytest.mark.parametrize("f", SMOOTH, ids=str)
def test_a_finite_complex_box_holds_every_value(f):
    rng = Random(str(f))
    assert ball(f.expr, {X: acb(arb(0.625, 2**-8), arb(0, 2**-8))}).is_finite()
    boxes = list(product(CENTRES, [0, 0, 0.125, 1, -1, -2.5], RADII[1:5]))
    for x, y, radius in [(0.625, 0, 2**-8), *rng.sample(boxes, min(EXAMPLES, len(boxes)))]:
        enclosure = ball(f.expr, {X: acb(arb(x, radius), arb(y, radius))})
        for across, up in ((-1, -1), (1, 1), (rng.uniform(-1, 1), rng.uniform(-1, 1))) * enclosure.is_finite():
            value = f(mpc(x, y) + radius * mpc(across, up))
            assert value is not None
            slack = abs(value) * SLACK
            assert holds(enclosure.real, value.real, slack), (x, y, radius)
            assert holds(enclosure.imag, value.imag, slack), (x, y, radius)


def test_a_reciprocal_root_holds_the_edge_of_a_box_across_the_real_line():
    """FLINT's own reciprocal root misses this point."""
    with precision(128):
        box = acb(1.0625, arb(2.0**-70, 2.0**-20))
        enclosure = ball(X ** Fraction(-1, 2), {X: box})
    with precision(500):
        edge = acb(box.real, box.imag.mid() - box.imag.rad())
        assert enclosure.contains((-edge.log() / 2).exp())


def singularities(f):
    """Poles, branch points, and points on the cuts."""
    whole = all(a.denominator == 1 for a in f.leading)
    negative_axis, outside = (0, -0.01, -1, -7.5), (1, -1, 1.5, -4)
    if f.name == "power":
        return negative_axis if not whole else [0] * (f.leading[0] < 0)
    if f.name in ("besseli", "besselj", "gammaq", "uppergamma", "lowergamma", "betareg") and whole:
        return []
    return {
        **dict.fromkeys(("log", "besseli", "besselj", "besselk", "gammaq", "uppergamma", "lowergamma"), negative_axis),
        **dict.fromkeys(("asin", "acos", "atanh"), outside),
        **dict.fromkeys(("atan", "asinh"), tuple(1j * y for y in outside)),
        **dict.fromkeys(("gamma", "polygamma", "beta"), (0, -1, -6)),
        **dict.fromkeys(("abs", "sign", "floor"), (0, 1j)),
        **dict.fromkeys(("min", "max"), (1.5, 1.5 + 1j)),
        "betareg": [*negative_axis, 1, 2.5],
        "lambertw": [-0.36787944117144233, -0.5, -3],
        "tan": [1.5707963267948966, -4.71238898038469],
        "tanh": [1.5707963267948966j],
    }.get(f.name, [])


@pytest.mark.parametrize("f", [f for f in FUNCTIONS if singularities(f)], ids=str)
def test_no_box_that_meets_a_pole_or_a_cut_is_finite(f):
    """An outer function that is bounded on the real line must not hide it either."""
    wrapped = [f.expr, *(call(outer, f.expr) for outer in ("sin", "atan", "erfc"))]
    for point, radius, shift in product(singularities(f), (2**-30, 2**-6, 0.5, 4), (0, 0.75, -0.75j)):
        centre = complex(point) + shift * radius
        box = acb(arb(centre.real, radius), arb(centre.imag, radius))
        for expr in wrapped:
            assert not ball(expr, {X: box}).is_finite(), (expr, box)


def smooth_points(f):
    points = [mpf(x) for x in (0.625, 2.75, -0.3125, -2.25)[: 3 if EXAMPLES < 50 else 4]]
    return [x for x in points if f(x) is not None and in_domain(f, x)]


@pytest.mark.parametrize("f", SMOOTH, ids=str)
def test_taylor_coefficients_hold_those_of_mpmath(f):
    """Of f(x + x^2/64) as well, which exercises the composition of series."""
    bent = build(f.name, *map(num, f.leading), X + X**2 / 64)
    for x in smooth_points(f):
        with mp.workdps(25):
            expected = mpmath.taylor(lambda t, x=x: f((x + t / 4) + (x + t / 4) ** 2 / 64), 0, 3, chop=False)
        for centre in (arb(float(x)), arb(float(x) + 2**-12, 2**-11)):
            found = taylor(EVALUATOR, in_core(bent), X, centre, arb(0.25), 4, {})
            for coefficient, value in zip([*found, *[arb(0)] * 4], expected, strict=False):
                assert not centre.is_exact() or coefficient.rad() < 1e-9 * (1 + abs(float(value))), x
                assert not coefficient.is_finite() or holds(coefficient, value, 1e-22 * (1 + abs(value))), x


def test_a_series_may_hold_a_function_of_another_symbol():
    other = symbol("a")
    found = taylor(EVALUATOR, call("exp", other) * X, X, arb(1), arb(1), 2, {other: arb(2)})
    assert [holds(coefficient, mpmath.exp(2)) for coefficient in found] == [True, True]


@pytest.mark.parametrize("f", SMOOTH, ids=str)
def test_derivatives_agree_with_mpmath(f):
    first = derivative(f.expr)
    for x, (order, expr) in product(smooth_points(f), [(1, first), (2, derivative(first))]):
        with mp.workdps(25):
            expected = mpmath.diff(f, x, order)
        found = ball(expr, {X: arb(float(x))})
        assert found.rad() < 1e-9 * (1 + abs(float(expected))), (x, order)
        assert holds(found, expected, 1e-22 * (1 + abs(expected))), (x, order)
