"""The empirical, histogram and kernel fits, on synthetic data."""

import subprocess
import sys
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import PPoly

from analyzer.data import fit_values
from analyzer.errors import InputError

RNG = np.random.default_rng(1)
SAMPLES = {
    "gamma": RNG.gamma(2, 30, 2000).round(2),
    "counts": RNG.poisson(3, 5000),
    "mostly zero": RNG.poisson(0.05, 1000),
    "heavy tail": RNG.pareto(0.7, 50_000),
    "outlier": np.append(RNG.normal(100, 5, 500), 1e9),
    "far from zero": RNG.normal(1e9, 1, 300).round(3),
    "tiny": RNG.random(100) * 1e-30,
    "two rows": np.array([3.0, 8.0]),
}


def masses(law):
    total = sum(map(int, law.weights))
    return [(value, Fraction(int(weight), total)) for value, weight in zip(law.values, law.weights, strict=True)]


def piece_masses(spline):
    return [
        sum(c * (high - low) ** (j + 1) / (j + 1) for j, c in enumerate(piece))
        for (low, high), piece in zip(pairwise(spline.knots), spline.coefficients, strict=True)
    ]


def density(spline):
    return PPoly(np.array(spline.coefficients, float).T[::-1], np.array(spline.knots, float))


def test_kaplan_meier_by_hand():
    # At risk: 5 at 1, 4 at 2 and 2 at 3, so the survival is 4/5, 3/5, 3/10; the last 3/10 stays at 4.
    rows = {"values": [1, 2, 2, 3, 4], "stockout": [0, 0, 1, 0, 1]}
    fit = fit_values(**rows, price=[9, 8, 7, 6, 5])
    assert masses(fit.demand) == [(1, Fraction(1, 5)), (2, Fraction(1, 5)), (3, Fraction(3, 10)), (4, Fraction(3, 10))]
    assert fit.price.values.tolist() == [9, 8, 6, 5]
    assert any("last 30%" in note for note in fit.notes)
    # If the stock-out at 2 may have been a demand of 2, only 3 rows are at risk there.
    assert masses(fit_values(**rows, stockout_means="at_least").demand)[1] == (2, Fraction(4, 15))


@pytest.mark.parametrize("size", [200, 30_000])
def test_kaplan_meier_matches_scipy(size):
    rng = np.random.default_rng(size)
    demand, stock = rng.gamma(3, 10, size).round(2), rng.uniform(10, 80, size).round(2)
    sales = np.minimum(demand, stock)
    fit = fit_values(sales, stockout=demand > stock)
    reference = stats.ecdf(stats.CensoredData.right_censored(sales, demand > stock)).sf
    for q in (5, 20, 41.5, 60):
        above = sum(mass for value, mass in masses(fit.demand) if value > q)
        assert float(above) == pytest.approx(reference.evaluate(q), abs=1e-11)
    assert any("rounded" in note for note in fit.notes) == (size > 200)


@pytest.mark.parametrize("kind", ["histogram", "kde"])
@pytest.mark.parametrize("name", SAMPLES)
def test_smooth_fits_are_small_exact_densities(kind, name):
    values = SAMPLES[name]
    fit = fit_values(values, kind)
    spline = fit.demand
    assert spline.knots[0] >= 0 and len(spline.coefficients) <= 300
    assert sum(piece_masses(spline)) == 1
    for (low, high), piece in zip(pairwise(spline.knots), spline.coefficients, strict=True):
        a, b, c, d = [value * (high - low) ** j for j, value in enumerate(piece)] + [0] * (4 - len(piece))
        assert low < high and min(a, a + b / 3, a + 2 * b / 3 + c / 3, a + b + c + d) >= 0  # Bernstein coefficients
    knots, above = np.array(spline.knots[:-1], float), 1 - np.cumsum([0, *map(float, piece_masses(spline))])[:-1]
    assert fit.estimator.refit(fit.sample.counts()).at_least(knots) == pytest.approx(above, abs=1e-5)
    if name in ("gamma", "heavy tail", "outlier"):
        assert above == pytest.approx([(values >= knot).mean() for knot in knots], abs=0.05)


def test_histogram_matches_numpy():
    values = SAMPLES["gamma"]
    heights, edges = np.histogram(values, 13, density=True)
    spline = fit_values(values, "histogram", bins=13).demand
    assert density(spline)((edges[1:] + edges[:-1]) / 2) == pytest.approx(heights)


def test_histogram_of_counts_centres_its_bins():
    spline = fit_values(np.repeat([0, 1, 2], [100, 600, 300]), "histogram").demand
    assert spline.knots == (0, 0.5, 1.5, 2.5)
    assert piece_masses(spline) == [Fraction(1, 10), Fraction(6, 10), Fraction(3, 10)]


def test_kde_is_close_to_a_reflected_gaussian_estimate():
    values, points = SAMPLES["gamma"], np.linspace(0, 200, 81)
    reference = sum(stats.norm.pdf(points[:, None], side * values, 8).mean(1) for side in (1, -1))
    assert density(fit_values(values, "kde", bandwidth=8).demand)(points) == pytest.approx(reference, abs=2e-4)


@pytest.mark.parametrize("kind", ["histogram", "kde"])
def test_smooth_fits_undo_censoring(kind):
    rng = np.random.default_rng(3)
    demand, stock = rng.exponential(10, 4000), rng.uniform(0, 40, 4000)
    spline = fit_values(np.minimum(demand, stock), kind, stockout=demand > stock).demand
    assert sum(piece_masses(spline)) == 1
    assert density(spline).integrate(0, 15) == pytest.approx(1 - np.exp(-1.5), abs=0.025)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1, -2]}, "index 1 is negative"),
        ({"values": [1, None]}, "index 1 is missing"),
        ({"values": ["1"]}, "sequence of numbers"),
        ({"values": []}, "at least one"),
        ({"values": [1, 2], "price": [1]}, "has 1 values"),
        ({"values": [1, 2], "stockout": [1, 1]}, "every row is a stock-out"),
        ({"values": [1, 2], "fit": "kde", "price": [1, 2]}, "only fit = 'empirical'"),
        ({"values": [5, 5], "fit": "kde"}, "no spread"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_values(**arguments)


def test_the_callers_array_is_left_alone():
    values = np.array([0.1, 2], np.float32)
    assert fit_values(values).demand.values.tolist() == [0.1, 2]
    assert values.flags.writeable


def test_the_options_load_without_numpy():
    code = "import sys, analyzer.data, analyzer.solvers.bootstrap; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
