"""A corner of a family's parameters means the same whether it is typed, or reached through p, c or a parameter."""

import numpy as np
import pytest

import analyzer
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.game.sampler import Sampler
from analyzer.laws.families import FAMILY_NAMES

# Each of these is 1.
ROUTES = ("p", "(4*c)", "one", "min(2*p, 1)")
# A corner, and the same law written without the family's general formulas.
VALID = {
    "triangular(0, {}, 1)": {"density": "2x", "support": [0, 1]},
    "triangular({}, 1, 3)": {"density": "3 - x", "support": [1, 3]},
    "beta({}, 1)": "uniform(0, 1)",
    "kumaraswamy(1, {})": "uniform(0, 1)",
    "gamma(shape={}, scale=2)": {"survival": "exp(-x/2)"},
    "weibull({}, 2)": {"survival": "exp(-x/2)"},
    "pareto({}, 2)": {"survival": "2/x", "support": [2, "inf"]},
    "lomax({}, 2)": {"survival": "2/(2 + x)"},
    "loglogistic({}, 2)": {"survival": "2/(2 + x)"},
    "burr(2, {}/2, 1)": {"survival": "1/sqrt(1 + x^2)"},
    "binomial(5, {})": "5",
    "0.5*binomial(5, 1 - {}) + 0.5*atom(3)": {"values": [0, 3]},
    "0.5*binomial(1 - {}, 0.5) + 0.5*atom(3)": {"values": [0, 3]},
    "0.5*poisson(1 - {}) + 0.5*atom(3)": {"values": [0, 3]},
    "0.5*negative_binomial(n=0.5, p={}) + 0.5*atom(3)": {"values": [0, 3]},
    "0.5*negative_binomial(mean=1 - {}, n=2) + 0.5*atom(3)": {"values": [0, 3]},
}
INVALID = (
    *("uniform({}, 1)", "normal(1, 1 - {})", "beta(1 - {}, 2)", "triangular({}, 1, 1)", "exponential(rate=1 - {})"),
    *("gamma(mean=1, sd=1 - {})", "weibull(1 - {}, 1)", "lognormal(median=1 - {}, sigma=1)", "pareto(2, 1 - {})"),
    *("lomax(2, 1 - {})", "loglogistic(1 - {}, 1)", "logistic(1, 1 - {})", "laplace(1, 1 - {})", "gumbel(1, 1 - {})"),
    *("rayleigh(1 - {})", "inverse_gaussian(1 - {}, 1)", "kumaraswamy(1 - {}, 1)", "gompertz(1, scale=1 - {})"),
    *("burr(1 - {}, 1)", "poisson(-{})", "binomial(3, 2*{})", "negative_binomial(mean=1, sd={})"),
    *("negative_binomial(n=1, p=1 - {})", "normal(1, 1, stretch=1 - {})"),
    *("geometric(p=1 - {})", "student_t(1 - {}, 1, 1)", "skew_normal(1, 1 - {}, 1)"),
    *("generalized_gamma(shape=2, power=1 - {}, scale=1)", "generalized_pareto(shape=1, scale=1 - {})"),
    "generalized_extreme_value(1, 1 - {}, shape=1)",
)


def case(demand, price=1):
    return case_from_table({"cost": "1/4", "price": price, "demand": demand, "parameters": {"one": 1}})


def answer(demand, price=1):
    result = analyzer.analyze(case(demand, price), symbolic=False)
    assert result.evidence in ("symbolic", "certified")
    return [float(number) for each in result.equilibria for number in (each.w, each.q)]


@pytest.mark.parametrize("corner", VALID)
def test_a_corner_that_is_a_law(corner):
    expected = answer(VALID[corner])
    for one in ("1", *ROUTES):
        assert answer(corner.format(one)) == pytest.approx(expected, rel=1e-13), one


@pytest.mark.parametrize("corner", INVALID)
def test_a_corner_that_is_no_law_names_the_argument(corner):
    for one in ("1", *ROUTES):
        with pytest.raises(InputError, match=rf"^demand: in {corner.partition('(')[0]}, .* must "):
            answer(corner.format(one))


def test_every_family_is_covered():
    assert {corner.partition("(")[0] for corner in INVALID} == set(FAMILY_NAMES)


def test_a_mode_that_meets_the_end():
    # h = 1 - q^2, so the supplier's slope 1 - 3q^2 - 1/4 vanishes at q = 1/2.
    assert answer("triangular(0, p, 1)") == [0.75, 0.5]
    # All prices are on or beyond the corner, and their mean is 2: the slope is 2 - 6q^2 - 1/4.
    assert answer("triangular(0, min(p, 1), 1)", "uniform(1, 3)")[1] == pytest.approx((7 / 24) ** 0.5)
    assert answer("triangular(0, 1, 1 + max(0, p - 2))", "uniform(1/2, 3/2)") == pytest.approx([0.75, 0.5])
    draws = Sampler(case("triangular(0, p, 1)").game)(np.random.default_rng(0), 4000)
    assert draws[-1].mean() == pytest.approx(2 / 3, abs=0.02)


def test_a_component_with_no_weight_need_not_be_a_law():
    assert answer("(1 - p)*uniform(p, 1) + p*atom(3)") == [1, 3]
