import math
from fractions import Fraction
from itertools import combinations_with_replacement, count, product
from math import ceil, inf
from random import Random

from flint import arb

from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.arithmetic.interval_functions import gamma
from analyzer.enclosures.arithmetic.points import simplest_between
from analyzer.enclosures.budget import precision

ENDS = [-inf, -7.3, -0.1, 0.0, 0.7, 3.3, inf]
SPANS = [(a, b) for a, b in combinations_with_replacement(ENDS, 2) if a < inf and b > -inf]


def exact(end):
    if not end.is_finite():
        return float(end)
    mantissa, exponent = end.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def corners(first, second):
    return [a * b if inf in (abs(a), abs(b)) else Fraction(a) * Fraction(b) for a in first for b in second if a and b]


def assert_tight(found, values):
    for end, true in ((exact(found.low), min(values)), (-exact(found.high), -max(values))):
        assert end == true or true - abs(true) / 2**16 <= end < true


def test_a_product_is_the_hull_of_its_corners_rounded_outward():
    with precision(20):
        for first, second in product(SPANS, SPANS):
            found = Interval(*map(arb, first)) * Interval(*map(arb, second))
            assert_tight(found, corners(first, second) + [0] * (0 in (*first, *second)))


def test_a_square_is_never_negative():
    with precision(20):
        for low, high in SPANS:
            squares = [value for end in (low, high) for value in corners([end], [end])]
            assert_tight(Interval(arb(low), arb(high)) ** 2, squares + [0] * (low <= 0 <= high))


def test_the_simplest_fraction_has_the_least_denominator():
    rng = Random(4)
    for _ in range(300):
        low = rng.uniform(-5, 5)
        high = low + 10 ** rng.uniform(-5, 0)
        found = simplest_between(arb(low), arb(high), 60).fraction
        assert low <= found <= high
        assert found.denominator == next(q for q in count(1) if Fraction(ceil(Fraction(low) * q), q) <= high)


def test_gamma_is_tight_on_both_sides_of_its_minimum_and_holds_the_minimum():
    for x in (1.41, 1.4616, 1.4617, 1.49):
        values = gamma(Interval(arb(x), arb(x)))
        assert abs(float(values.low) - math.gamma(x)) < 1e-14 > abs(float(values.high) - math.gamma(x))
    with precision(200):
        least = arb("1.46163214496836234126266").gamma()  # The zero of the digamma function, from mpmath.
        assert least - 1e-14 < gamma(Interval(arb(1.25), arb(1.5))).low < least - 1e-30
