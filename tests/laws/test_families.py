"""The families' formulas against SciPy's distributions and numerical integration."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

from analyzer.algebra.expr import ONE, num
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.families import FAMILY_NAMES, family


class Kumaraswamy(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - (1 - x**2.5) ** 3

    def _ppf(self, u):
        return (1 - (1 - u) ** (1 / 3)) ** 0.4

    def _pdf(self, x):
        return 7.5 * x**1.5 * (1 - x**2.5) ** 2


CONTINUOUS = {
    "uniform(2, 5)": stats.uniform(2, 3),
    "normal(mean=-1, variance=4)": stats.norm(-1, 2),
    "Normal(μ=1, σ=2)": stats.norm(1, 2),
    "beta(2.5, 0.7)": stats.beta(2.5, 0.7),
    "beta(3, 4)": stats.beta(3, 4),
    "beta(1, 2.5)": stats.beta(1, 2.5),
    "beta(alpha=2.5, beta=1, shift=3, stretch=10)": stats.beta(2.5, 1, 3, 10),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "triangular(1, 1, 5)": stats.triang(0, 1, 4),
    "triangular(1, 5, 5)": stats.triang(1, 1, 4),
    "triangular(one, 1, 5)": stats.triang(0, 1, 4),
    "triangular(0, one, 1)": stats.triang(1),
    "triangular(0, one, 4)": stats.triang(0.25, 0, 4),
    "exponential(lambda=4)": stats.expon(0, 0.25),
    "exponential(mean=4)": stats.expon(0, 4),
    "gamma(2.5, rate=2)": stats.gamma(2.5, 0, 0.5),
    "gamma(mean=6, sd=3)": stats.gamma(4, 0, 1.5),
    "gamma(shape=1, scale=3, shift=2)": stats.expon(2, 3),
    "weibull(0.6, 3)": stats.weibull_min(0.6, 0, 3),
    "lognormal(mu=1, sigma=0.5)": stats.lognorm(0.5, 0, math.e),
    "lognormal(mean=4, sd=3)": stats.lognorm(math.sqrt(math.log(25 / 16)), 0, 3.2),
    "pareto(2.5, 3)": stats.pareto(2.5, 0, 3),
    "pareto(1, 3)": stats.pareto(1, 0, 3),
    "pareto(2.5 one, 3)": stats.pareto(2.5, 0, 3),
    "lomax(2.5, 3)": stats.lomax(2.5, 0, 3),
    "lomax(1, 3)": stats.lomax(1, 0, 3),
    "lomax(0.5, 3)": stats.lomax(0.5, 0, 3),
    "log_logistic(2.5, 3)": stats.fisk(2.5, 0, 3),
    "loglogistic(0.5, 3)": stats.fisk(0.5, 0, 3),
    "logistic(2, 3)": stats.logistic(2, 3),
    "laplace(loc=2, scale=3)": stats.laplace(2, 3),
    "gumbel(2, 3)": stats.gumbel_r(2, 3),
    "rayleigh(3)": stats.rayleigh(0, 3),
    "inverse_gaussian(2, 5)": stats.invgauss(0.4, 0, 5),
    "inverse_gaussian(mean=2, sd=1)": stats.invgauss(0.25, 0, 8),
    "kumaraswamy(2.5, 3)": Kumaraswamy(a=0, b=1)(),
    "gompertz(shape=2, rate=0.5)": stats.gompertz(2, 0, 2),
    "burr(2, 3, 4)": stats.burr12(2, 3, 0, 4),
    "burr(c=2, k=0.25)": stats.burr12(2, 0.25),
    "student_t(4.5, 10, 2)": stats.t(4.5, 10, 2),
    "skew_normal(10, 2, -3)": stats.skewnorm(-3, 10, 2),
    "generalized_gamma(shape=2.5, power=1.7, scale=3)": stats.gengamma(2.5, 1.7, 0, 3),
    **{f"gev(10, 2, shape={xi})": stats.genextreme(-xi, 10, 2) for xi in (-0.25, 0, 0.25)},
    **{f"generalized_pareto(shape={xi}, scale=2)": stats.genpareto(xi, 0, 2) for xi in (-0.25, 0, 0.25, 1)},
    "gev(10, 2, shape=one - 1)": stats.gumbel_r(10, 2),
    "10 - 2*weibull(1.5, 1)": stats.weibull_max(1.5, 10, 2),
    "10 - 2*triangular(0, 1, 4)": stats.triang(0.75, 2, 8),
    "10 - 2*student_t(3, 1, 2)": stats.t(3, 8, 4),
}
DISCRETE = {
    "poisson(6.5)": stats.poisson(6.5),
    "binomial(12, 0.3)": stats.binom(12, 0.3),
    "negative_binomial(n=2.5, p=0.3)": stats.nbinom(2.5, 0.3),
    "negative_binomial(mean=6, sd=3)": stats.nbinom(12, 2 / 3),
    "negative_binomial(mean=6, n=2)": stats.nbinom(2, 0.25),
    "geometric(mean=3)": stats.geom(0.25, -1),
    "geometric(p=0.25)": stats.geom(0.25, -1),
}


def law(text):
    table = {"cost": 0, "price": 1, "demand": text, "parameters": {"one": 1}}
    return case_from_table(table).game.bound().scenarios[0].demand


def value(expr, x=0.0):
    return float(float_formula(expr)(np.array(x)))


def test_every_family_is_covered():
    assert {law(text).name for text in (*CONTINUOUS, *DISCRETE)} == set(FAMILY_NAMES)


@pytest.mark.parametrize("text", CONTINUOUS)
def test_continuous_formulas(text):
    made, reference = law(text), CONTINUOUS[text]
    assert (value(made.spans[0].low), value(made.spans[-1].high)) == reference.support()
    points = reference.ppf([0.01, 0.1, 0.2, 0.6, 0.8, 0.99])
    by_span = [(span, [x for x in points if value(span.low) < x < value(span.high)]) for span in made.spans]
    assert sum(len(inside) for _, inside in by_span) == len(points)
    for span, inside in by_span:
        assert [value(span.density, x) for x in inside] == pytest.approx(reference.pdf(inside), rel=1e-9)
        assert [value(span.survival, x) for x in inside] == pytest.approx(reference.sf(inside), rel=1e-9)
        if span.moment is not None and inside:
            area = integrate.quad(lambda x: x * reference.pdf(x), inside[0], inside[-1], limit=200)[0]
            assert value(span.moment, inside[-1]) - value(span.moment, inside[0]) == pytest.approx(area, rel=1e-7)
    assert (value(made.mean_margin) > 0) == (0 <= abs(reference.mean()) < np.inf)
    if made.mean is not None:
        assert value(made.mean) == pytest.approx(reference.mean(), rel=1e-7)


@pytest.mark.parametrize("text", DISCRETE)
def test_discrete_formulas(text):
    made, reference, counts = law(text), DISCRETE[text], np.arange(400)
    assert value(made.high) == reference.support()[1]
    assert value(made.mean) == pytest.approx(reference.mean())
    for x in (1, 2, 7, 12):
        assert value(made.at_least, x) == pytest.approx(reference.sf(x - 1), rel=1e-9)
        assert value(made.mean_from, x) == pytest.approx(counts[x:] @ reference.pmf(counts[x:]), rel=1e-9)


@pytest.mark.parametrize("text", ["normal(mean=-1, variance=4)", "gamma(2.5, rate=2)", "lognormal(mu=1, sigma=0.5)"])
def test_far_tails_keep_their_relative_accuracy(text):
    x = CONTINUOUS[text].isf(1e-100)
    assert value(law(text).spans[-1].survival, x) == pytest.approx(1e-100, rel=1e-8, abs=0)


@pytest.mark.parametrize("text", ["lomax(one, 3)", "pareto(one, 3)"])
def test_a_parameter_at_a_singular_value_gets_no_closed_moment(text):
    assert law(text).spans[0].moment is None


def test_a_family_can_be_built_from_numbers():
    assert family("uniform", low=0, high=Fraction(1, 2)).spans[0].density is num(2)
    assert family("poisson", mean=ONE).mean is ONE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(text, "ambiguous") for text in ("exponential(2)", "gamma(2, 3)", "lognormal(0, 1)", "gompertz(1, 2)")],
        ("gamma(3)", "ambiguous"),
        ("negative_binomial(3, 0.5)", "ambiguous"),
        ("lognormal(mean=1, sigma=2)", "not defined by mean and sigma"),
        ("gamma(shape=1, scale=1, rate=1)", "not defined by"),
        ("normal(1)", "not defined by mean"),
        ("normal(1, 2, 3)", "too many"),
        ("normal(1, mean=2)", "twice"),
        ("normal(sd=1, 2)", "follows"),
        ("weibull(shap=1, scale=2)", "did you mean 'shape'"),
        ("weibul(1, 2)", "did you mean 'weibull'"),
        ("normal", "needs its arguments"),
        ("normal(0, -1)", "sd must be positive"),
        ("normal(0, one - 1)", "sd must be positive"),
        ("normal(0, 1 - sqrt(2))", "sd must be positive"),
        ("uniform(one, 1)", "low must be below high"),
        ("triangular(0, 3, 2)", "mode must lie between"),
        ("binomial(2.5, 0.5)", "whole number"),
        ("binomial(2, 1.5)", "below 1"),
        ("negative_binomial(mean=4, sd=2)", "above the mean"),
        ("poisson(2, shift=1)", "no shift"),
        ("normal(beta(2, 3), 1)", "not the law beta"),
        ("normal(x, 1)", "x belongs in a density"),
        ("normal(0, inf)", "infinity"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        law(text)
    assert refusal.value.key == "demand"
