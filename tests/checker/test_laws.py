"""The checker's table of families, and its ways of combining laws, against SciPy."""

import math

import pytest
from flint import arb, ctx, fmpq
from scipy import integrate, stats

from analyzer.checker.families import CONTINUOUS, DISCRETE, KEYWORDS, family
from analyzer.checker.formulas import evaluate
from analyzer.checker.laws import Moved, Truncated


class Kumaraswamy(stats.rv_continuous):
    def _pdf(self, x):
        return 6 * x * (1 - x**2) ** 2


PEERS = {
    "uniform": ("1/4 3", stats.uniform(0.25, 2.75)),
    "triangular": ("0 1 4", stats.triang(0.25, 0, 4)),
    "normal": ("1 2", stats.norm(1, 2)),
    "logistic": ("1 2", stats.logistic(1, 2)),
    "laplace": ("1 2", stats.laplace(1, 2)),
    "gumbel": ("1 2", stats.gumbel_r(1, 2)),
    "beta": ("1/2 3", stats.beta(0.5, 3)),
    "kumaraswamy": ("2 3", Kumaraswamy(a=0, b=1)()),
    "exponential": ("2", stats.expon(0, 2)),
    "gamma": ("1/2 2", stats.gamma(0.5, 0, 2)),
    "weibull": ("3/2 2", stats.weibull_min(1.5, 0, 2)),
    "rayleigh": ("2", stats.rayleigh(0, 2)),
    "lognormal": ("1 1/2", stats.lognorm(0.5, 0, math.e)),
    "inverse_gaussian": ("2 4", stats.invgauss(0.5, 0, 4)),
    "gompertz": ("1/2 3", stats.gompertz(0.5, 0, 3)),
    "pareto": ("3 1/2", stats.pareto(3, 0, 0.5)),
    "lomax": ("3 2", stats.lomax(3, 0, 2)),
    "loglogistic": ("3 2", stats.fisk(3, 0, 2)),
    "burr": ("2 3 2", stats.burr12(2, 3, 0, 2)),
    "poisson": ("3", stats.poisson(3)),
    "binomial": ("6 1/4", stats.binom(6, 0.25)),
    "negative_binomial": ("5/2 1/4", stats.nbinom(2.5, 0.25)),
    "geometric": ("3", stats.geom(0.25, -1)),
}


@pytest.fixture(autouse=True)
def bits():
    with ctx.workprec(96):
        yield


def law_of(name):
    return family(name, dict(zip(KEYWORDS[name], map(fmpq, PEERS[name][0].split()), strict=True)))


def area(survival, low, high):
    return integrate.quad(survival, low, high, points=[k / 4 for k in range(4 * low + 1, 4 * high)], limit=200)[0]


@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_a_family(name):
    law, peer, x = law_of(name), PEERS[name][1], fmpq(3, 4)
    for point in (fmpq(-1), fmpq(0), x, fmpq(2), fmpq(7)):
        atom = peer.pmf(float(point)) if name in DISCRETE else 0
        assert float(law.above(point)) == pytest.approx(peer.sf(float(point)), abs=1e-9)
        assert float(law.above(point, True)) == pytest.approx(peer.sf(float(point)) + atom, abs=1e-9)
    assert float(law.area(fmpq(-1), fmpq(2))) == pytest.approx(area(peer.sf, -1, 2), abs=1e-7)
    density = 0 if name in DISCRETE else peer.pdf(0.75)
    assert float(evaluate(law.density(fmpq(2, 3), fmpq(4, 5)), x)) == pytest.approx(density)
    beyond = sum(peer.sf(range(9, 300))) if name in DISCRETE else integrate.quad(peer.sf, 9, 60)[0]
    assert not arb(law.excess(fmpq(9))) < float(beyond) * (1 - 1e-6) - 1e-12


def test_a_truncation_keeps_the_atoms_at_its_ends():
    law, masses = Truncated(law_of("poisson"), fmpq(2), fmpq(4)), stats.poisson(3).pmf([2, 3, 4])
    levels = [float(law.above(fmpq(x), inclusive)) for x in (2, 4) for inclusive in (True, False)]
    assert levels == pytest.approx([1, 1 - masses[0] / masses.sum(), masses[2] / masses.sum(), 0])
    assert float(law.area(fmpq(0), fmpq(9))) == pytest.approx(masses @ [2, 3, 4] / masses.sum())


def test_a_negative_stretch_mirrors_a_law():
    counts, peer = Moved(law_of("poisson"), fmpq(9), fmpq(-2)), PEERS["poisson"][1]
    assert [float(counts.above(fmpq(5), inclusive)) for inclusive in (False, True)] == pytest.approx(peer.cdf([1, 2]))
    assert float(counts.area(fmpq(0), fmpq(20))) == pytest.approx(peer.pmf(range(5)) @ [9, 7, 5, 3, 1])
    assert counts.excess(fmpq(9)) == 0
    smooth = Moved(law_of("weibull"), fmpq(9), fmpq(-2)).density(fmpq(4), fmpq(6))
    assert float(evaluate(smooth, fmpq(5))) == pytest.approx(PEERS["weibull"][1].pdf(2) / 2)
