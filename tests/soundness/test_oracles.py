"""The oracles against published values, against each other, and against their own definitions."""

from fractions import Fraction
from random import Random

import mpmath
import numpy as np
import pytest

from tests.soundness.models import smooth
from tests.soundness.models.kinds import generate
from tests.soundness.oracles import exact, laws, scanning


@pytest.mark.parametrize("name", smooth.FAMILIES)
def test_the_formulas_of_a_family_agree(name):
    law = smooth.random_member(Random(name), name).law
    for x in np.quantile(law.grid, [0.3, 0.6]):
        with mpmath.workdps(30):
            point = mpmath.mpf(x)
            assert abs(mpmath.diff(law.area, point) / law.survival(point) - 1) < 1e-20
            assert abs(mpmath.diff(law.survival, point) / law.density(point) + 1) < 1e-20
            assert [law.sf(x), law.pdf(x)] == pytest.approx([float(law.survival(point)), float(law.density(point))])


def test_both_oracles_reproduce_lariviere_and_porteus():
    """Uniform demand on [100, 500], p = 10 and c = 4 give w = 8.25 and q = 170."""
    mass = exact.Mass([exact.Slab(Fraction(100), Fraction(500), [Fraction(10, 400)])])
    law = laws.weighted([(10, smooth.member("uniform", Fraction(100), Fraction(400)).law)])
    for truth in (exact.solve(mass, Fraction(4)), scanning.solve(law, Fraction(4))):
        (best,) = truth.equilibria
        assert [best.w, best.q, best.retailer_profit] == pytest.approx([8.25, 170, 236.25], rel=1e-14)
        assert truth.price_of_anarchy == pytest.approx(1320 / 958.75, rel=1e-14)


def test_quadrature_copes_with_a_singular_end_and_a_heavy_tail():
    """The density x^(-1/2) (1 + x)^(-2) has the mean 1."""
    law = laws.integrated(lambda m, x, y: x**-0.5 / (1 + x) ** 2, bounded=False)
    with mpmath.workdps(30):
        assert abs(law.area(mpmath.mpf(10) ** 300) - law.area(mpmath.mpf(0)) - 1) < 1e-19
        assert abs(law.survival(mpmath.mpf(1)) - (0.5 - 1 / mpmath.pi)) < 1e-19


def test_planted_ties_are_ties_and_near_ties_are_not():
    assert sum(generate("ties", number).oracle().verdict == "multiple" for number in range(10)) >= 7
    assert {generate("near-ties", number).oracle().verdict for number in range(8)} == {"unique"}
