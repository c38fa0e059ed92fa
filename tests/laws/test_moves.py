"""Laws that are moved and rescaled as papers write them, against SciPy."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, optimize, stats

import analyzer
from analyzer.cli import main
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.game.description import describe_law

PARAMETERS = {"a": 100, "b": 5, "w": 0.25}


def case(demand, price=10):
    return case_from_table({"cost": 2, "price": price, "demand": demand, "parameters": PARAMETERS})


def echo(demand):
    return describe_law(case(demand).game.scenarios[0].demand)


def proved(demand, price=10):
    result = analyzer.analyze(case(demand, price), symbolic=False)
    assert result.evidence in ("symbolic", "certified")
    (found,) = result.equilibria
    return float(found.q), float(found.retailer_profit)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("100 - 5p + normal(0, 10)", "100 - 5*p + normal(mean=0, sd=10)"),
        ("5000/p^2 * lognormal(mu=0, sigma=0.3)", "(5000/p^2)*lognormal(mu=0, sigma=0.3)"),
        ("0.5p + normal(0, 1)", "p/2 + normal(mean=0, sd=1)"),
        ("normal(0, 1)*0.1 + 0.5p", "p/2 + 0.1*normal(mean=0, sd=1)"),
        ("a - (10 + poisson(4))/2", "-5 + a - 0.5*poisson(mean=4)"),
        ("p*(0.5*atom(1) + 0.5*poisson(2))", "0.5*atom(p) + 0.5*(p*poisson(mean=2))"),
        ("0.3*0 + 0.7*(10 + poisson(4))", "0.3*atom(0) + 0.7*(10 + poisson(mean=4))"),
        # Valid mixtures keep their meaning.
        ("0.4*50 + 0.6*poisson(4)", "0.4*atom(50) + 0.6*poisson(mean=4)"),
        ("w*50 + poisson(4)*(1 - w)", "w*atom(50) + (1 - w)*poisson(mean=4)"),
        ("(poisson(1) + poisson(4))/2", "0.5*poisson(mean=1) + 0.5*poisson(mean=4)"),
        ("0.5*50 + p*poisson(4)", "0.5*atom(50) + p*poisson(mean=4)"),
    ],
)
def test_the_echo_shows_the_reading_and_reads_back(text, expected):
    assert sorted(echo(text).replace("- ", "+ -").split(" + ")) == sorted(expected.replace("- ", "+ -").split(" + "))
    assert echo(echo(text)) == echo(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(f"{start}normal(100, 10)", "ambiguous") for start in ("0.3*50 + 0.6*", "0.3*50 + ", "30*50 + 70*")],
        *[(text, "ambiguous") for text in ("0.3 + 0.7*poisson(4)", "poisson(4)*0.6 + 0.3*50", "w*50 + w*poisson(4)")],
        ("10 + 0.5*poisson(1) + 0.5*poisson(4)", "ambiguous"),
        *[(text, "Exp is ambiguous") for text in (r"\mathrm{Exp}(2)", "5/p*Exp(1)", "0.5*Exp(a) + 0.5*poisson(4)")],
        ("normal(1, 2) + normal(3, 4)", "never added"),
        ("poisson(1) - poisson(2)", "cannot be subtracted"),
        *[(text, "only be mixed") for text in ("100/poisson(4)", "poisson(4)*poisson(2)")],
        ("a/a + log(w - 1) + poisson(4)", "not a real number"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        case(text)


@pytest.mark.parametrize(
    ("text", "survival"),
    [
        ("a - b*p + 2*logistic(0, 5)", stats.logistic(50, 10).sf),
        ("200 - gamma(3, scale=20)", lambda q: stats.gamma(3, 0, 20).cdf(200 - q)),
        ("200 + (p - 11)*gamma(3, scale=20)", lambda q: stats.gamma(3, 0, 20).cdf(200 - q)),
        ("60 - 2*truncated(normal(0, 10), -5, 20)", stats.truncnorm(-2, 0.5, 60, 20).sf),
        ("(a - b*p)*exponential(1)", stats.expon(0, 50).sf),
    ],
)
def test_continuous_laws(text, survival):
    q = optimize.minimize_scalar(lambda q: q * (2 - 10 * survival(q)), bounds=(1, 150), options={"xatol": 1e-9}).x
    retailer = 10 * (integrate.quad(survival, 0, q)[0] - q * survival(q))
    assert proved(text) == pytest.approx((q, retailer), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("truncated(normal(1, 0.5), -0.5, 2)", stats.truncnorm(-3, 2, 1, 0.5)),
        ("halflogistic()", stats.halflogistic()),
    ],
)
def test_a_truncation_or_scipy_law_whose_factor_is_positive_zero_and_negative(text, law):
    demand, price = f"20 + (100 - 5p)*{text}", "0.5*atom(10) + 0.25*atom(20) + 0.25*atom(24)"

    def profit(q):
        return q * (5 * law.sf((q - 20) / 50) + 5 * (q <= 20) + 6 * law.cdf((20 - q) / 20) - 2)

    orders = np.linspace(0, 200, 200_001)
    assert proved(demand, price)[0] == pytest.approx(orders[profit(orders).argmax()], abs=1e-3)
    assert echo(echo(demand)) == echo(demand)


def test_a_factor_that_changes_sign_with_the_price():
    def profit(q):
        return q * (integrate.quad(lambda p: p * np.exp(-q / (100 - 5 * p)) / 20, 10, 20)[0] - 2)

    q = optimize.minimize_scalar(lambda q: -profit(q), bounds=(1, 60), options={"xatol": 1e-9}).x
    assert proved("max(100 - 5p, 0)*exponential(1)", "uniform(10, 30)")[0] == pytest.approx(q, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "shift", "stretch", "law"),
    [
        ("10 + poisson(4)", 10, 1, stats.poisson(4)),
        ("12*poisson(3)", 0, 12, stats.poisson(3)),
        ("poisson(20)/2 - 7.25", -7.25, 0.5, stats.poisson(20)),
        ("50 - 1.5*poisson(25)", 50, -1.5, stats.poisson(25)),
        ("20 - binomial(30, 0.5)", 20, -1, stats.binom(30, 0.5)),
        ("1 + sqrt(2)*poisson(3)", 1, 2**0.5, stats.poisson(3)),
        ("pi - binomial(5, 0.3)", np.pi, -1, stats.binom(5, 0.3)),
    ],
)
def test_counts(text, shift, stretch, law):
    values, masses = shift + stretch * np.arange(200), law.pmf(np.arange(200))
    q = max(values[values > 0], key=lambda q: q * (10 * masses[values >= q].sum() - 2))
    retailer = 10 * (masses @ values.clip(0, q) - q * masses[values >= q].sum())
    assert proved(text) == pytest.approx((q, retailer), rel=1e-10)


def test_a_truncation_below_zero_sees_each_mirrored_atom():
    values, masses = 10 - np.arange(13), stats.poisson(9).pmf(np.arange(13))
    q = max(values, key=lambda q: q * (10 * masses[values >= q].sum() / masses.sum() - 2))
    (found,) = analyzer.analyze(case("truncated(10 - poisson(9), low=-2)"), symbolic=False).equilibria
    assert (float(found.q), float(found.w)) == pytest.approx((q, 10 * masses[values >= q].sum() / masses.sum()))


def test_a_truncation_to_one_atom():
    assert proved("truncated(poisson(2), 2, 2)") == (2, 0)
    with pytest.raises(InputError, match="no mass"):
        proved("truncated(normal(2, 1), 2, 2)")


@pytest.mark.parametrize(
    "text",
    ["100 - 5p + normal(0, 10)", "200 - gamma(3, scale=20)", "p*exponential(1)", "1 + 2*poisson(4)", "randint(-2, 9)"],
)
def test_a_certificate_stands(text, tmp_path):
    path = str(tmp_path / "proof.json")
    model = ["--cost", "2", "--price", "10", "--demand", text]
    for arguments in (["analyze", *model, "--no-symbolic", "--certificate", path], ["verify", path]):
        assert CliRunner().invoke(main, arguments).exit_code == 0
