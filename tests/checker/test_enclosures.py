"""The checker's enclosures hold the values that mpmath gives, on random formulas.

Set STACKELBERG_FUZZ_EXAMPLES for a long run.
"""

import os
import random
from contextlib import suppress

import mpmath
import pytest
from flint import arb, ctx, fmpq

from analyzer.checker.ends import End
from analyzer.checker.errors import Unproved
from analyzer.checker.formulas import ARITY, X, derivative, evaluate
from analyzer.checker.pieces import Piece
from analyzer.checker.ranges import bounds, integral
from analyzer.checker.reals import INF, MINUS_INF, ONE, Interval
from analyzer.checker.statement import formula

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", 500))
mp = mpmath.mp.clone()
mp.dps = 150


class Undefined(Exception):
    pass


def within(value, low, high=mp.inf):
    if not low <= value <= high:
        raise Undefined
    return value


MEANINGS = {
    **{name: getattr(mp, name) for name in ARITY if hasattr(mp, name)},
    **{"pi": lambda: +mp.pi, "e": lambda: +mp.e, "abs": abs, "max": max, "min": min},
    **{"+": lambda a, b: a + b, "*": lambda a, b: a * b, "/": lambda a, b: a / b, "-": lambda a: -a},
    **{"^": lambda a, b: a**b, "<": lambda a, b: mp.mpf(a < b), "<=": lambda a, b: mp.mpf(a <= b)},
    "gammaq": lambda a, u: mp.gammainc(a, within(u, 0), regularized=True),
    "uppergamma": lambda a, u: mp.gammainc(a, within(u, 0)),
    "lowergamma": lambda a, u: mp.gammainc(a, 0, within(u, 0)),
    "betareg": lambda a, b, u: mp.betainc(a, b, 0, within(u, 0, 1), regularized=True),
}
NUMBERS = ["0", "1", "1", "2", "-1", "1/2", "-1/3", "3", "5/2", "-2"]
PARAMETERS = {"polygamma": ["1"], "besseli": ["1"], "besselj": ["0"], "besselk": ["1/3"], "betareg": ["1/2", "2"]}
PARAMETERS |= {name: ["3/2"] for name in ("gammaq", "uppergamma", "lowergamma")}
COMMON = ["+", "+", "+", "*", "*", "/", "-", "^", "^", "exp", "exp", "log", "erfc"]


def random_tree(chance, depth):
    if depth == 0 or chance.random() < 0.1:
        return "x" if chance.random() < 0.65 else chance.choice(NUMBERS)
    op = chance.choice(COMMON if chance.random() < 0.75 else sorted(MEANINGS))
    if op == "^" and chance.random() < 0.85:
        return [op, random_tree(chance, depth - 1), chance.choice([*NUMBERS, ["pi"]])]
    fixed = PARAMETERS.get(op, [])
    return [op, *fixed, *[random_tree(chance, depth - 1) for _ in range(ARITY[op] - len(fixed))]]


def real(number):
    if isinstance(number, fmpq):
        return mp.mpf(int(number.p)) / int(number.q)
    if not number.is_finite():
        return mp.inf if number is INF else -mp.inf
    return mp.ldexp(*map(int, number.mid().man_exp()))


def meaning(tree, x):
    """Raises Undefined where there is no real value, and OverflowError where mpmath would be slow."""
    if isinstance(tree, str):
        return x if tree == "x" else real(fmpq(tree))
    args = [meaning(part, x) for part in tree[1:]]
    if tree[0] not in "+*/-" and any(
        arg and not 1e-60 < abs(arg) < (1e5 if tree[0] in COMMON else 200) for arg in args
    ):
        raise OverflowError
    try:
        value = MEANINGS[tree[0]](*args)
    except (ZeroDivisionError, ValueError):
        raise Undefined from None
    if mp.im(value) or not mp.isfinite(value):
        raise Undefined
    return mp.re(value)


def holds(interval, value, slack=1e-100):
    slack = slack * (1 + abs(value))
    return real(interval.low) - slack <= value <= real(interval.high) + slack


def examples(seed, count=EXAMPLES):
    chance = random.Random(seed)
    for _ in range(count):
        tree = random_tree(chance, chance.randint(1, 4))
        with suppress(Unproved):
            yield chance, tree, formula(tree, "", {"x": X})


@pytest.fixture(autouse=True)
def bits():
    with ctx.workprec(128):
        yield


def test_ranges_values_and_branches():
    tested = 0
    for chance, tree, f in examples(1):
        low = fmpq(chance.randint(-12, 12), 6)
        high = low + fmpq(chance.choice([1, 6, 60]), 36)
        with suppress(Unproved, OverflowError):
            piece, x = Piece(f, low, high, "range"), low + (high - low) * fmpq(chance.randint(1, 1008), 1009)
            found, value = bounds(piece.formula, Interval(low, high)), meaning(tree, real(x))
            assert holds(found, value) and holds(Interval.around(evaluate(piece.formula, x)), value), tree
            tested += 1
    assert tested > EXAMPLES / 3


def test_derivatives():
    tested = 0
    for chance, tree, f in examples(2):
        x, step = fmpq(chance.randint(-500, 2000), 1009), mp.mpf(10) ** -40
        with suppress(Unproved, OverflowError):
            evaluate(f, x)
            found = Interval.around(evaluate(derivative(f), x))
            slope = (meaning(tree, real(x) + step) - meaning(tree, real(x) - step)) / (2 * step)
            assert holds(found, slope, 1e-50), tree
            tested += 1
    assert tested > EXAMPLES / 3


ENDS = [(fmpq(1, 4), fmpq(0), False), (fmpq(9, 10), ONE, False), (fmpq(-1, 100), fmpq(0), False)]
ENDS += [(fmpq(3 * side), end, kind) for side, end in ((1, INF), (-1, MINUS_INF)) for kind in (False, True)]


def test_majorants_hold_all_the_way_to_the_end():
    tested = 0
    for chance, tree, f in examples(3, 2 * EXAMPLES):
        start, point, is_exponential = chance.choice(ENDS)
        with suppress(Unproved, OverflowError):
            term = End(start, point, is_exponential).expand(f)
            for ratio in (1, 1.3, 2.9, 11, 170, 9_000, 1e7, 1e25):
                is_finite = isinstance(point, fmpq)
                x = real(point) + real(start - point) / ratio if is_finite else real(start) * ratio
                depth = -mp.log(abs(x - real(point))) if is_finite else abs(x) if is_exponential else mp.log(abs(x))
                scale = mp.exp(-real(term.order) * depth) * depth ** real(term.logs)
                value, constant = meaning(tree, x), real(term.constant)
                low, high = (constant + real(end) * scale for end in (term.factor.low, term.factor.high))
                slack = (abs(value) + abs(constant)) * 1e-30 + 1e-100 + real(arb(term.constant).rad())
                assert low - slack <= value <= high + slack, (tree, start, point, is_exponential, ratio)
                tested += 1
    assert tested > 4 * EXAMPLES


@pytest.mark.parametrize(
    ("tree", "low", "high"),
    [
        (["sqrt", "x"], 1, 4),
        (["log", ["+", "1", ["^", "x", "2"]]], -5, 5),
        (["atan", ["*", "9", "x"]], -1, 3),
        (["lambertw", "x"], 0, 9),
        (["gammaq", "1/2", "x"], 1, 9),
        (["betareg", "1/2", "1/2", ["/", "x", "10"]], 1, 9),
    ],
)
def test_quadrature_keeps_off_branch_cuts(tree, low, high):
    found = integral(formula(tree, "", {"x": X}), fmpq(low), fmpq(high), ONE)
    with mp.workdps(25):
        value = mp.quad(lambda x: meaning(tree, x), mp.linspace(low, high, 5))
    assert found.rad() < 1e-15 and holds(Interval.around(found), value, 1e-14)


def test_quadrature_does_not_cross_a_switch():
    with ctx.workprec(32):
        assert not arb(integral(formula(["abs", "x"], "", {"x": X}), -ONE, 2 * ONE, ONE)).is_finite()


@pytest.mark.parametrize(
    ("tree", "start", "end", "is_exponential", "value"),
    [
        (["^", "x", "-0.95"], "1/4", fmpq(0), False, lambda: 20 * mp.mpf(4) ** (-mp.mpf(1) / 20)),
        (["-", ["log", "x"]], "1/4", fmpq(0), False, lambda: (1 + mp.log(4)) / 4),
        (["^", "x", "-2"], "3", INF, False, lambda: 1 / mp.mpf(3)),
        (["*", "x", ["exp", ["*", "2", "x"]]], "-3", MINUS_INF, True, lambda: -7 * mp.exp(-6) / 4),
    ],
)
def test_the_integral_of_a_majorant(tree, start, end, is_exponential, value):
    found = End(fmpq(start), end, is_exponential).integral(formula(tree, "", {"x": X}))
    assert found.rad() < 1e-25 and holds(Interval.around(found), value())
