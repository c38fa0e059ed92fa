"""Maximum likelihood, checked with scipy.stats on synthetic data."""

import numpy as np
import pytest
from scipy import integrate, stats

from analyzer.data import FITS, fit_values
from analyzer.errors import InputError
from analyzer.floats.evaluation import ArrayFunction
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.families import FAMILY_NAMES
from analyzer.laws.kinds import Lattice


class Kumaraswamy(stats.rv_continuous):
    def _pdf(self, x, a, b):
        return a * b * x ** (a - 1) * (1 - x**a) ** (b - 1)

    def _cdf(self, x, a, b):
        return 1 - (1 - x**a) ** b

    def _ppf(self, u, a, b):
        return (1 - (1 - u) ** (1 / b)) ** (1 / a)


FAMILIES = {
    "normal": (stats.norm, (100, 15)),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), (3, 0.6)),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), (3, 20)),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), (1.7, 50)),
    "exponential": (lambda mean: stats.expon(scale=mean), (40,)),
    "logistic": (stats.logistic, (100, 6)),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), (3, 40)),
    "gumbel": (stats.gumbel_r, (80, 12)),
    "laplace": (stats.laplace, (100, 7)),
    "rayleigh": (lambda scale: stats.rayleigh(scale=scale), (30,)),
    "inverse_gaussian": (lambda mean, shape: stats.invgauss(mean / shape, scale=shape), (50, 80)),
    "gompertz": (lambda shape, scale: stats.gompertz(shape, scale=scale), (0.2, 30)),
    "lomax": (lambda shape, scale: stats.lomax(shape, scale=scale), (1.5, 60)),
    "burr": (lambda c, k, scale: stats.burr12(c, k, scale=scale), (4, 0.7, 50)),
    "pareto": (lambda shape, scale: stats.pareto(shape, scale=scale), (2.5, 10)),
    "uniform": (lambda low, high: stats.uniform(low, high - low), (20, 70)),
    "triangular": (lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low), (10, 30, 90)),
    "beta": (stats.beta, (2, 5)),
    "kumaraswamy": (Kumaraswamy(a=0, b=1), (2, 3)),
    "poisson": (stats.poisson, (7,)),
    "negative_binomial": (lambda mean, n: stats.nbinom(n, n / (n + mean)), (12, 3)),
    "binomial": (stats.binom, (12, 0.6)),
    "geometric": (lambda mean: stats.geom(1 / (1 + mean), -1), (9,)),
    "student_t": (stats.t, (4, 200, 10)),
    "skew_normal": (lambda location, scale, shape: stats.skewnorm(shape, location, scale), (100, 20, -3)),
    "generalized_gamma": (lambda shape, power, scale: stats.gengamma(shape, power, scale=scale), (2, 1.5, 30)),
    "generalized_extreme_value": (lambda mu, scale, shape: stats.genextreme(-shape, mu, scale), (100, 15, 0.2)),
    "generalized_pareto": (lambda shape, scale: stats.genpareto(shape, scale=scale), (-0.3, 40)),
}


def test_every_family_can_be_fitted():
    assert set(FAMILIES) == set(FAMILY_NAMES) == set(FITS) - {"empirical", "histogram", "kde", "best"}


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_estimates_maximise_scipys_likelihood(name, censored):
    make, truth = FAMILIES[name]
    rng = np.random.default_rng(5)
    demand = make(*truth).rvs(600, random_state=rng)
    stock = make(*truth).ppf(rng.uniform(0.4, 0.999, 600)) if censored else np.inf
    sales, out = np.minimum(demand, stock), demand > stock
    fit = fit_values(sales, name, stockout=out)

    def log_likelihood(parameters):
        law = make(*parameters)
        seen = law.logpmf if isinstance(fit.demand, Lattice) else law.logpdf
        return np.nan_to_num(seen(sales[~out]).sum() + law.logsf(sales[out]).sum(), nan=-np.inf)

    estimate = np.array([float(value) for _, value in fit.parameters])
    if name in ("uniform", "pareto"):  # Rounding to 12 digits may move an end of the support past a value.
        estimate *= [1 - 1e-11, 1 + 1e-11] if name == "uniform" else [1, 1 - 1e-11]
    best = log_likelihood(estimate)
    assert fit.ranking[0].log_likelihood == pytest.approx(best, abs=1e-6)
    assert fit.ranking[0].aic == pytest.approx(2 * len(truth) - 2 * best, abs=1e-5)
    assert best >= log_likelihood(truth)
    for step in np.vstack([np.eye(len(truth)), -np.eye(len(truth))]):
        assert best >= log_likelihood(estimate * (1 + 1e-5 * step)) - 1e-9
    # The exact law must be the one that was fitted, whatever the conventions for its arguments.
    law, middle = fit.demand, float(np.sort(sales)[400])
    if isinstance(law, Lattice):
        assert ArrayFunction(law.at_least)(middle) == pytest.approx(make(*estimate).sf(middle - 1))
    else:
        span = next(span for span in law.spans if span is law.spans[-1] or middle < span.high.fraction)
        assert float_formula(span.survival)(np.array(middle)) == pytest.approx(make(*estimate).sf(middle))


def test_gamma_agrees_with_scipy_to_nine_digits_on_many_rows():
    values = np.random.default_rng(0).gamma(2.5, 1e6, 20_000)
    shape, _, scale = stats.gamma.fit(values, floc=0)
    fit = fit_values(values, "gamma")
    assert [float(value) for _, value in fit.parameters] == pytest.approx([shape, scale], rel=1e-9)
    distance = stats.kstest(values, stats.gamma(shape, scale=scale).cdf).statistic
    assert fit.ranking[0].ks_distance == pytest.approx(distance, rel=1e-5)


@pytest.mark.parametrize("name", ["lognormal", "gumbel", "uniform", "poisson"])
def test_best_finds_the_family(name):
    make, truth = FAMILIES[name]
    fit = fit_values(make(*truth).rvs(4000, random_state=np.random.default_rng(4)), "best")
    assert next(row.delta_aic for row in fit.ranking if row.family == name) < 2
    assert [row.aic for row in fit.ranking] == sorted(row.aic for row in fit.ranking)
    assert {row.family for row in (*fit.ranking, *fit.refused)} == set(FAMILIES)


def test_best_scores_whole_numbers_by_probability():
    values = np.random.default_rng(2).poisson(0.4, 500)
    fit = fit_values(values, "best")
    counts = np.bincount(values)
    assert fit.ranking[0].log_likelihood <= counts @ np.log(counts / 500) + 1e-9  # No law beats the frequencies.
    row = next(row for row in fit.ranking if row.family == "gamma")
    law = FAMILIES["gamma"][0](*(float(value) for _, value in row.parameters))
    chances = [integrate.quad(law.pdf, max(k - 0.5, 0), k + 0.5)[0] for k in range(len(counts))]
    assert row.log_likelihood == pytest.approx(counts @ np.log(chances))


def test_a_poor_fit_is_called_poor():
    values = np.random.default_rng(0).normal([20, 80], 3, (200, 2)).ravel()
    assert any("The fit is poor" in note for note in fit_values(values, "normal").notes)


@pytest.mark.parametrize(
    ("values", "name", "options", "message"),
    [
        ([3, 0, 5], "lognormal", {}, "zero.*index 1"),
        ([3, 2.5], "poisson", {}, "whole numbers.*index 1 has 2.5"),
        ([0.5, 1], "beta", {}, "between 0 and 1"),
        ([4, 4, 4], "normal", {}, "no spread"),
        ([0, 0], "poisson", {}, "above zero"),
        ([4, 5, 6, 5], "negative_binomial", {}, "try poisson"),
        ([4, 5, 6, 5], "lomax", {}, "try exponential"),
        ([0, 9, 1, 30], "binomial", {}, "variance"),
        ([4, 9], "binomial", {"trials": 8}, "more than trials"),
    ],
)
def test_a_fit_that_cannot_apply_says_why(values, name, options, message):
    with pytest.raises(InputError, match=f"{name} cannot apply.*{message}"):
        fit_values(values, name, **options)


OFFSETS = np.array([-0.2, -0.1, 0, 0.1, 0.3])


@pytest.mark.parametrize("mean", [1e5, 1e8])
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        *[(name, stats.norm) for name in ("normal", "lognormal", "gamma", "inverse_gaussian", "beta")],
        ("weibull", stats.gumbel_l),
        ("loglogistic", stats.logistic),
        ("gumbel", stats.gumbel_r),
    ],
)
def test_a_huge_mean_with_a_tiny_spread(name, limit, mean):
    """As the spread vanishes beside the mean, each family tends to a law of location and scale."""
    unit = 2 * mean if name == "beta" else 1
    fit = fit_values((mean + OFFSETS) / unit, name)
    expected = limit.logpdf(OFFSETS, *limit.fit(OFFSETS)).sum() + 5 * np.log(unit)
    assert fit.ranking[0].log_likelihood == pytest.approx(expected, abs=1e-4)


def test_counts_with_a_huge_mean():
    values = np.random.default_rng(0).normal(1e9, 1e5, 200).round()
    wide = fit_values(values, "negative_binomial").ranking[0]
    assert wide.log_likelihood == pytest.approx(stats.norm.logpdf(values, *stats.norm.fit(values)).sum(), abs=0.01)
    # With nearly every trial a success, the failures are Poisson.
    narrow = fit_values(1e9 + 10 * OFFSETS, "binomial").ranking[0]
    failures = [top - 10 * OFFSETS for top in range(3, 30)]
    best = max(stats.poisson.logpmf(each.round(), each.mean()).sum() for each in failures)
    assert narrow.log_likelihood == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("name", "scale"), [("gompertz", 1), ("kumaraswamy", 200)])
def test_parameters_that_grow_exponentially_as_the_spread_shrinks(name, scale):
    fit = fit_values((100 + 2 * OFFSETS) / scale, name)
    expected = stats.gumbel_l.logpdf(OFFSETS, *stats.gumbel_l.fit(OFFSETS)).sum() + 5 * np.log(scale / 2)
    assert fit.ranking[0].log_likelihood == pytest.approx(expected, abs=0.01)
    with pytest.raises(InputError, match="range of floats"):
        fit_values((100 + OFFSETS / 1000) / scale, name)


def test_a_censored_binomial_with_a_huge_mean():
    demand = 10**12 + np.rint(np.random.default_rng(1).normal(0, 3e5, 200))
    sales, out = np.minimum(demand, 10**12 + 2e5), demand > 10**12 + 2e5
    counted, smooth = (fit_values(sales, name, stockout=out).ranking[0] for name in ("binomial", "normal"))
    assert counted.log_likelihood == pytest.approx(smooth.log_likelihood, abs=0.05)
