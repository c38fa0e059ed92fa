"""Counts with very many likely values, against SciPy at every step."""

import numpy as np
import pytest
from scipy import stats

import analyzer
from analyzer.game.curves import StepCurve
from analyzer.report.records.curves import sample_curves

POISSON, LUMPY = stats.poisson(100_000), stats.nbinom(550**2 / (900**2 - 550), 550 / 900**2)
LAWS = {
    "poisson(100000)": POISSON.sf,
    "binomial(500000, 0.2)": lambda k: _sum_above(stats.binom(500_000, 0.2), k),
    "negative_binomial(mean=550, sd=900)": LUMPY.sf,
    "0.2*atom(0) + 0.8*negative_binomial(n=6, p=0.001)": lambda k: 0.8 * stats.nbinom.sf(k, 6, 0.001),
    "0.6*poisson(2000) + 0.4*poisson(3500)": lambda k: (
        0.6 * stats.poisson.sf(k, 2000) + 0.4 * stats.poisson.sf(k, 3500)
    ),
    "truncated(poisson(100000), high=99500)": lambda k: np.maximum(1 - POISSON.cdf(k) / POISSON.cdf(99_500), 0),
    "12*negative_binomial(n=3, p=0.01)": lambda k: stats.nbinom.sf(k // 12, 3, 0.01),
}


def _sum_above(law, counts):
    """The binomial's own survival function has only 11 digits in SciPy 1.13."""
    masses = law.pmf(np.arange(120_000))
    return np.cumsum(masses[::-1])[::-1][counts.astype(int) + 1] / masses.sum()


@pytest.mark.parametrize("demand", LAWS)
def test_the_answer_figure_and_tables_are_right_without_listing_the_steps(demand, monkeypatch):
    result = analyzer.analyze(cost=2, price=10, demand=demand, symbolic=False)
    counts = np.arange(110_000.0)
    h = 10 * LAWS[demand](counts)
    profits = (counts + 1) * (h - 2)
    assert result.evidence in ("certified", "symbolic") and float(result.equilibrium.q) == profits.argmax() + 1
    assert float(result.margin) == pytest.approx(np.diff(np.sort(profits)[-2:])[0], abs=1e-6)

    assert np.abs(result.h(counts[h > 1e-12] + 0.5) - h[h > 1e-12]).max() < 2e-11
    falls = np.flatnonzero(h[:-1] - h[1:] > 1e-9)
    assert (result.g((h[falls] + h[falls + 1]) / 2) == falls + 1).all()
    assert (result.g(np.full(100, float(result.equilibrium.w))) == float(result.equilibrium.q)).all()

    monkeypatch.delattr(StepCurve, "steps")
    drawn = sample_curves(result._findings.analysis)
    assert drawn["h"][2::2] == pytest.approx(10 * LAWS[demand](np.array(drawn["q"][2::2])), abs=1e-9)
    assert float(result.equilibrium.q) in drawn["q"] and max(np.abs(np.diff(drawn["h"])[2::2])) < 0.3
    assert sum(drawn["atoms"]["mass"]) == pytest.approx(1, abs=2e-4)


def test_a_flat_peak_among_millions_of_atoms_takes_few_cells(monkeypatch):
    cells, split = [], StepCurve.split
    monkeypatch.setattr(StepCurve, "split", lambda *cell: cells.append(cell) or split(*cell))
    result = analyzer.analyze(cost=2, price=10, demand="negative_binomial(n=2, p=1e-6)", symbolic=False)
    assert result.evidence == "certified" and len(cells) < 200
    orders = float(result.equilibrium.q) + np.array([-300, 0, 300])
    assert (orders * (10 * stats.nbinom.sf(orders - 1, 2, 1e-6) - 2)).argmax() == 1
    prices = np.linspace(1, 9, 70)
    assert (result.g(prices) == stats.nbinom.isf(prices / 10, 2, 1e-6)).all()
