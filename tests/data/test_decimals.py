from fractions import Fraction

import numpy as np

from analyzer.floats.decimals import printed_decimals


def test_numerators_are_what_repr_prints():
    rng = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-30, 70), 10.0 ** np.arange(-9, 24)])
    spread = np.exp(rng.uniform(-15, 40, 20_000))
    short = [float(f"{value:.{rng.integers(1, 17)}g}") for value in spread[:5000]]
    halves = rng.integers(2**40, 2**46, 2000) / 2.0 ** rng.integers(1, 9, 2000)
    near = [np.nextafter(edges, side) for side in (0, np.inf)]
    values = np.concatenate([spread, short, halves, edges, *near, [0.0, -1 / 3, 1e100, 1e-100]])
    numerators, denominator = printed_decimals(values)
    assert [Fraction(top, denominator) for top in numerators] == [Fraction(repr(value)) for value in values.tolist()]
