"""Every proved unique verdict gets a certificate, whose claims hold a value found by another route.

`written` gives format 1; test_reach.py does the same for format 2.
"""

import json
from fractions import Fraction

import jsonschema
import mpmath
import numpy as np
import pytest

from analyzer.certificates import NoCertificate, Verification
from analyzer.certificates.isolation import check_here as check
from analyzer.certificates.writer import certify
from analyzer.game import case_from_objects, case_from_table, load_case
from analyzer.results.analysis import Verdict
from analyzer.solvers.certified.engine import solve_game
from tests.certificates.support import ROOT, TWO_BLOCKS, checked, encloses, model, revenue, typed, written

SCHEMA, SCHEMA_2 = (
    jsonschema.Draft202012Validator(json.loads((ROOT / f"analyzer/certificates/{name}.schema.json").read_text()))
    for name in ("certificate", "certificate-2")
)
mp = mpmath.mp.clone()
mp.dps = 1100


def exact(value):
    return Fraction(value) if isinstance(value, int | Fraction) else Fraction(mp.nstr(value, 1050))


def root(function, start):
    with mp.workdps(40):
        return mp.findroot(function, mp.mpf(start))


def average(function, low, high):
    return mp.quad(function, [low, high]) / (high - low)


HALF = Fraction(1, 2)
KNOWN = {
    "uniform": (model("0.2", "uniform(0, 1)", "0.8"), lambda: Fraction(3, 8)),
    "exponential": (model("0.2", "exponential(rate=1)"), lambda: 1 - mp.lambertw(mp.e / 5)),
    "tiny units": (model("0.2", "exponential(mean=1e-200)"), lambda: (1 - mp.lambertw(mp.e / 5)) / 10**200),
    "near tie": (model("1e-40", TWO_BLOCKS), lambda: (1 - Fraction(1, 10**40)) / 4),
    "nearer tie": (model("1e-900", TWO_BLOCKS), lambda: (1 - Fraction(1, 10**900)) / 4),
    "sure demand": (model(2, "uniform(80, 120)", 10), lambda: 80),
    "constant demand": (model(1, "sqrt(2)", 3), lambda: mp.sqrt(2)),
    "gap": (model(1, "0.5*uniform(0, 10) + 0.5*uniform(40, 60)", 10), lambda: 40),
    "kink at a root": (
        model("0.2", typed("density", "Piecewise((1/5, x < cos(x)), (4, True))", 1)),
        lambda: root(lambda x: x - mp.cos(x), 0.7),
    ),
    "singular end": (model("0.02", typed("density", "x^(-19/20)/20", 1)), lambda: (mp.mpf(98) / 105) ** 20),
    "free, heavy tail": (model(0, "lomax(shape=1.000001, scale=1)"), lambda: 10**6),
    "free, infinite mean": (
        model(0, "0.5*atom(1.000001) + 0.5*lomax(shape=1, scale=1.5)"),
        lambda: Fraction("1.000001"),
    ),
    "free, lognormal": (
        model(0, "lognormal(mu=0, sigma=3)"),
        lambda: mp.exp(3 * root(lambda z: 3 * mp.ncdf(-z) - mp.npdf(z), 2.7)),
    ),
    "limit equals the peak": (revenue("(1, x < 1)", "((1 - 1/(2x))/x, True)"), lambda: 1),
    "plateau just below": (revenue("(1, x < 1/4)", "(0.249999999999/x, x < 1)", "(0, True)"), lambda: HALF / 2),
    "fourth-order maximum": (model(0, typed("survival", "2*(1/16 - (x - 1/2)^4)/x", 1)), lambda: HALF),
    "fourth-order at a surd": (
        revenue("(1, x < 1/2)", "((1/2 + 1/256 - (x^2 - 1/2)^4)/x, x < 1)", "(0, True)"),
        lambda: mp.sqrt(0.5),
    ),
    "fourth-order at pi/2": (revenue("(1, x < 1)", "((1.001 - cos(x)^4/10)/x, x < 2)", "(0, True)"), lambda: mp.pi / 2),
    "stationary breakpoint": (revenue("(1 - x, x < 1/2)", "(exp(1 - 2x)/2, True)"), lambda: HALF),
    "beside a double root": (
        revenue("(1 - x/2, x < 3/2)", "((0.35 - (x - sin(x) - 1)^3/20)/x, x < 2.5)", "(0, True)"),
        lambda: 1,
    ),
    "atom and density": (model(1, "0.3*atom(50) + 0.7*exponential(mean=40)", 5), lambda: 50),
    "endless atoms and density": (model(0, "0.5*negative_binomial(n=1, p=0.6) + 0.5*uniform(0, 20)"), None),
    "free poisson": (model(0, "poisson(mean=30)"), lambda: best_count(30, 0)),
    "large poisson": (model("0.2", "poisson(mean=20000)"), lambda: best_count(20000, 0.2)),
    "random price": (
        model("0.2", "exponential(rate=2p)", "uniform(0.5, 1)"),
        lambda: root(
            lambda q: average(lambda p: p * (1 - 2 * p * q) * mp.exp(-2 * p * q), 0.5, 1) - mp.mpf("0.2"), 0.3
        ),
    ),
    "no antiderivative": (
        model("0.2", typed("density", "1/(1 + x^3)")),
        lambda: root(lambda q: cubic_tail(q) - q / (1 + q**3) - cubic_tail(0) / 5, 0.5),
    ),
    "needle": (model("0.01", "0.9*exponential(rate=1) + 0.1*normal(6.3, 0.00001)"), None),
    "singular at both ends": (model("0.1", "beta(0.5, 0.5)", "0.9"), None),
    "density touches zero": (model("0.1", typed("density", "(x - sin(x))*exp(-x)")), None),
}


def cubic_tail(q):
    return mp.quad(lambda x: 1 / (1 + x**3), [q, 2, mp.inf])


def best_count(mean, cost):
    from scipy.stats import poisson

    orders = np.arange(2 * mean)
    return int(np.argmax(orders * (poisson.sf(orders - 1, mean) - cost)))


def agrees_with_solver(document, case):
    (best,) = solve_game(case.game).equilibria
    numbers = {name: Fraction(getattr(best, name).value) for name in document["equilibrium"]}
    return all(encloses(document, name, value, value / 10**14) for name, value in numbers.items())


@pytest.mark.parametrize("name", KNOWN)
def test_a_unique_verdict_has_a_certificate(name):
    table, quantity = KNOWN[name]
    document = written(table)
    SCHEMA.validate(document)
    assert checked(document).density_rechecked
    assert agrees_with_solver(document, case_from_table(table))
    assert quantity is None or encloses(document, "q", exact(quantity()))


@pytest.mark.parametrize("path", sorted((ROOT / "cases").glob("*.toml")), ids=lambda path: path.stem)
def test_the_bundled_cases(path):
    case = load_case(path)
    if case.game.scenarios and solve_game(case.game).verdict is Verdict.UNIQUE:
        content = certify(case, 15, check).content
        document = json.loads(content)
        (SCHEMA if document["schema"] == 1 else SCHEMA_2).validate(document)
        assert check(content, 60).stands and agrees_with_solver(document, case)
    else:
        with pytest.raises(NoCertificate):
            certify(case, 15, check)


@pytest.mark.parametrize("digits", [1, 40, 1000])
def test_the_claims_have_the_digits_asked_for(digits):
    document, q = written(model("0.2", "exponential(rate=1)"), digits), 1 - mp.lambertw(mp.e / 5)
    for name, value in {"q": q, "w": mp.exp(-q), "supplier_profit": q * (mp.exp(-q) - mp.mpf("0.2"))}.items():
        lower, upper = map(Fraction, document["equilibrium"][name].values())
        assert lower <= exact(value) <= upper <= lower * (1 + Fraction(10) ** (1 - digits))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (model(0, TWO_BLOCKS), "multiple"),
        (model(0, "lomax(shape=0.5, scale=1)"), "none"),
        (model(5, "uniform(0, 1)", 4), "no_trade"),
        ({"integrated": {"cost": "0.1", "demand": "1 - p"}}, "no stage game"),
    ],
)
def test_other_verdicts_have_none(table, words):
    with pytest.raises(NoCertificate, match=words):
        certify(case_from_table(table), 15, check)


def test_numerical_evidence_has_none():
    with pytest.raises(NoCertificate, match="numerical"):
        certify(case_from_objects(cost=0.2, price=1, demand=lambda x: 2.0**-x), 15, check)


def test_nothing_is_given_out_that_the_checker_refuses():
    with pytest.raises(NoCertificate, match="tail: doubted"):
        certify(case_from_table(model(1, 7, 3)), 15, lambda *_: Verification(False, "tail", "doubted"))


@pytest.fixture
def rows(tmp_path):
    """Synthetic demand, price, cost and stock-outs."""
    random = np.random.default_rng(1)
    table = np.c_[random.gamma(5, 20, 300).round(), random.integers(4, 7, 300), random.integers(1, 3, 300)]
    table = np.c_[table, random.random(300) < 0.2].astype(int)
    np.savetxt(tmp_path / "rows.csv", table, "%d", ",", header="d,p,c,s", comments="")
    return table


@pytest.mark.parametrize("options", [{"fit": "kde"}, {"fit": "histogram"}, {"fit": "gamma"}, {"stockout_column": "s"}])
def test_a_fitted_law_verifies_without_its_file(rows, tmp_path, options):
    demand = {"data": "rows.csv", "column": "d", **options}
    seasons = [{"weight": "0.9", "demand": demand}, {"weight": "0.1", "demand": "gamma*1"}]
    table = {"cost": 1, "price": 5, "scenario": seasons, "parameters": {"gamma": 30}}
    case, document = case_from_table(table, folder=tmp_path), written(table, folder=tmp_path)
    (tmp_path / "rows.csv").unlink()
    SCHEMA.validate(document)
    assert "rows.csv" not in json.dumps(document)
    assert checked(document).stands and agrees_with_solver(document, case)


def test_prices_stay_paired_with_their_rows(rows, tmp_path):
    demand = {"data": "rows.csv", "column": "d", "price_column": "p", "cost_column": "c"}
    document = written({"demand": demand}, folder=tmp_path)
    d, p, c, _ = rows.T
    profit, q = max((Fraction(int(q * (p[d >= q].sum() - c.sum())), len(d)), int(q)) for q in set(d))
    assert encloses(document, "q", q) and encloses(document, "supplier_profit", profit)


def test_many_observations_need_few_cells():
    values = np.sort(np.random.default_rng(2).gamma(5, 20, 100_000).round(7))
    document = json.loads(certify(case_from_objects(cost=1, price=5, demand=values), 15, check).content)
    best = values[np.argmax(values * (5 * (1 - np.arange(len(values)) / len(values)) - 1))]
    assert encloses(document, "q", repr(float(best))) and len(document["cover"]) < 2000
