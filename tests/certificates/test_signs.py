"""No one-step test proves a sign that a polynomial with planted zeros does not have."""

import random
from fractions import Fraction
from math import prod

from analyzer.algebra.expr import INF, X, exp, mul, num
from analyzer.algebra.polynomials import expand
from analyzer.certificates.format1.reading import SignMethod
from analyzer.certificates.format1.signs import CellSigns
from analyzer.enclosures.budget import precision

SIGN_METHODS = set(SignMethod) - {SignMethod.SHAPE, SignMethod.MODEL}


def test_planted_zeros():
    chance, proved, turns = random.Random(5), set(), set()
    with precision(80):
        for _ in range(120):
            zeros = [Fraction(chance.randint(-4, 24), 8) for _ in range(chance.randint(1, 4))]
            zeros += zeros[: chance.randint(0, 1)]
            scale = chance.choice([-3, Fraction(-1, 7), 2])
            signs = CellSigns(
                expand(scale * mul(*[X - zero for zero in zeros])) * chance.choice([1, exp(-X), 1 / (1 + X)])
            )
            low = Fraction(chance.randint(0, 30), 8)
            high = low + chance.choice([Fraction(1, 8), Fraction(1, 4), 2, 1000])
            ends = num(low), INF if high > 1000 else num(high)
            crossings = sum(low < zero < high and zeros.count(zero) % 2 for zero in set(zeros))
            side = 1 if scale * prod(low + Fraction(1, 99) - zero for zero in zeros) > 0 else -1
            for by in SIGN_METHODS:
                assert not signs.has_sign(-side, *ends, by), (signs.expr, ends, by)
                if signs.has_sign(side, *ends, by):
                    assert not crossings, (signs.expr, ends, by)
                    proved.add(by)
                if signs.turns_once(*ends, by):
                    assert crossings <= 1
                    turns.add(by)
    assert proved == SIGN_METHODS and turns == {SignMethod.MONOTONE, SignMethod.DESCARTES}
