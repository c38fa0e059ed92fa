"""What the writer gives to the stand-alone checker, and what keeps the check that rests on the solver."""

import json
import tomllib
from fractions import Fraction

import mpmath
import pytest

from analyzer.certificates.findings import BeyondChecker
from analyzer.certificates.isolation import check_here
from analyzer.certificates.statement import model_of
from analyzer.certificates.trees import from_syntax
from analyzer.certificates.writer import certify
from analyzer.checker.formulas import X, evaluate
from analyzer.checker.reading import exact as rational
from analyzer.checker.statement import formula
from analyzer.enclosures.balls import ball
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import smooth_value
from analyzer.game import case_from_table, load_case
from analyzer.laws.formula import Scope
from analyzer.laws.formula.vocabulary import FUNCTIONS
from tests.certificates.support import ROOT, encloses, model, typed
from tests.certificates.test_writer import KNOWN, SCHEMA_2, exact

REFERENCE = ROOT / "tests/solvers/reference"


def alone(case, digits=15):
    """The certificate, which the stand-alone checker has accepted."""
    certificate = certify(case, digits, check_here)
    assert certificate.reliance == ""
    return json.loads(certificate.content)


def answer_of(path):
    return json.loads(path.with_suffix(".json").read_text())


def has_a_proof_with_few_prices(path):
    answer, price = answer_of(path), tomllib.loads(path.read_text()).get("price")
    is_proved = answer.get("verdict") == "unique" and "tolerance" not in answer
    return is_proved and "(" not in str(price)


@pytest.mark.parametrize(
    "path", sorted(filter(has_a_proof_with_few_prices, REFERENCE.glob("*.toml"))), ids=lambda path: path.stem
)
def test_a_reference_case(path):
    document, (expected,) = alone(load_case(path)), answer_of(path)["equilibria"]
    SCHEMA_2.validate(document)
    for name in document["equilibrium"]:
        assert encloses(document, name, expected[name], abs(Fraction(expected[name])) / 10**25)


@pytest.mark.parametrize(
    "name",
    ["tiny units", "nearer tie", "constant demand", "free, lognormal", "stationary breakpoint", "atom and density"],
)
def test_an_awkward_model(name):
    table, quantity = KNOWN[name]
    assert encloses(alone(case_from_table(table)), "q", exact(quantity()))


SHARE = "1/pi"
EXACT = {
    # u(q) = q·Σ (1/2)·p·(1 − q/p) − q·E[C], with p = 2 or 4.
    "listed prices": (model("p/6", "uniform(0, p)", {"values": [2, 4]}), Fraction(5, 4)),
    "listed costs": (model("0.5*atom(1) + 0.5*atom(2)", "uniform(0, 4c)", 4), Fraction(5, 3)),
    "independent price and cost": (model("uniform(0, 1)", "uniform(0, 1)", "exponential(mean=2)"), Fraction(3, 8)),
    "irrational weights": (model("0.2", f"({SHARE})*uniform(0, 1) + (1 - {SHARE})*uniform(0, 1)"), Fraction(2, 5)),
    "reserved names": (model("c", "uniform(0, λ)", "p", parameters={"c": "p/5", "p": 1, "λ": 5}), 2),
    "a moved family": (model("0.2", "2p + 10*uniform(0, 1)"), 5),
    "a mirrored family": (model("0.2", "5 - 5*uniform(0, 1)"), 2),
    "moved counts": (model(1, "10 + 2*binomial(1, 1/2)", 9), 10),
    "mirrored counts": (model(1, "50 - 40*binomial(1, 1/2)", 9), 50),
    # S = (1 + q/2)^-2, so that q·S is largest at 2.
    "a family that the table lacks": (model(0, "generalized_pareto(shape=1/2, scale=1)"), 2),
    "a histogram": (model("0.2", {"edges": [0, 1, 9], "probabilities": ["0.999", "0.001"]}), Fraction(400, 999)),
    "a sure count": (model(1, "0.5*poisson(0) + 0.5*binomial(7, 1)", 4), 7),
    "a cdf that is divided by its end": (model(0, typed("cdf", "log(1 + x)/log(2)", 1)), None),
    "an irrational switch": (model("0.2", typed("density", "1 + 0*max(x^2, 1/2)", 1)), Fraction(2, 5)),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_way_to_give_a_model(name):
    table, quantity = EXACT[name]
    document = alone(case_from_table(table))
    SCHEMA_2.validate(document)
    assert quantity is None or encloses(document, "q", quantity)


def test_prices_stay_with_their_rows(tmp_path):
    (tmp_path / "rows.csv").write_text("d,p,c\n10,9,1\n10,9,2\n20,2,1\n40,1,0\n")
    table = {"demand": {"data": "rows.csv", "column": "d", "price_column": "p", "cost_column": "c"}}
    claims = alone(case_from_table(table, folder=tmp_path))["equilibrium"]
    assert [claims[name]["lower"] for name in ("q", "w", "supplier_profit")] == ["10", "5.25", "42.5"]


@pytest.mark.parametrize("digits", [1, 60])
def test_the_claims_have_the_digits_asked_for(digits):
    document = alone(case_from_table(KNOWN["exponential"][0]), digits)
    lower, upper = map(Fraction, document["equilibrium"]["q"].values())
    assert lower <= exact(KNOWN["exponential"][1]()) <= upper <= lower * (1 + Fraction(10) ** (1 - digits))


def test_a_formula_is_stated_as_it_was_typed():
    stated = model_of(case_from_table(model("0.20", typed("density", "x*x/x - 0*k", 1), parameters={"k": "1 + 1"})))
    assert stated["parameters"] == [{"name": "k", "value": ["+", "1", "1"]}]
    assert stated["scenarios"][0]["cost"] == "0.20"
    assert stated["scenarios"][0]["demand"]["density"] == ["+", ["/", ["*", "x", "x"], "x"], ["-", ["*", "0", "k"]]]


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "zeta"])  # The checker has no zeta.
def test_the_checker_and_the_solver_mean_the_same_by_a_function(name):
    arguments = ["2", "3", "1.3" if name == "acosh" else "0.3"][-FUNCTIONS[name].fewest :]
    scope, text = Scope(), f"{name}({', '.join(arguments)})"
    ours = evaluate(formula(from_syntax(scope.parse(text), {}), "", {"x": X}), rational("0", ""))
    assert abs(ball(smooth_value(scope.read(scope.parse(text)), Domain())) - ours) < 1e-9


def test_a_key_that_the_statement_would_drop_is_out_of_reach():
    case = case_from_table(model(1, 7, 3))
    case.table["rebate"] = 1
    with pytest.raises(BeyondChecker, match="rebate"):
        model_of(case)


@pytest.mark.parametrize(
    ("table", "words"),
    [(KNOWN["random price"][0], "depends on a price"), (model("0.1", typed("density", "sin(x)", "pi")), "near 3.14")],
)
def test_what_is_out_of_reach_keeps_the_other_check(table, words):
    certificate = certify(case_from_table(table), 15, check_here)
    result = check_here(certificate.content, 60)
    assert words in certificate.reliance and result.stands and not result.independent


def test_terms_of_trade_beyond_the_checker_keep_the_other_check():
    written = certify(case_from_table(model("0.1", typed("density", "sin(x)", "pi"), salvage="0.05")), 15, check_here)
    q = mpmath.findroot(lambda x: 0.95 * (1 + mpmath.cos(x) - x * mpmath.sin(x)) / 2 - 0.05, 1.2)
    assert written.reliance and encloses(json.loads(written.content), "q", float(q), 1e-13)


# The answers were computed independently, from the payoffs of the two firms.
CONTRACTS = {
    "every term": (
        {
            "cost": 3,
            "salvage": 1,
            "shortage": "0.5",
            "contract": {"buyback": "1.5", "revenue_share": "0.25"},
            "scenario": [
                {"weight": "0.6", "price": 8, "demand": "gamma(shape=3, scale=20)"},
                {"weight": "0.4", "price": 14, "demand": "normal(150, 25)"},
            ],
        },
        ["5.6387903487953181741180", "115.62613382555864528196", "491.66765930136726892482"],
    ),
    "poisson buyback": (
        {"cost": 2, "price": 10, "demand": "poisson(12)", "salvage": "0.5", "contract": {"buyback": 6}},
        ["8.7846970385603991578519", "11.0", "69.166761505865949675248"],
    ),
    "disposal fee": (
        {"cost": 1, "price": 5, "demand": "lognormal(mu=4, sigma=0.6)", "salvage": "-0.4"},
        ["3.7466923060413618644903", "35.192012397218729294772", "96.661629685552906800966"],
    ),
    "share with no antiderivative": (
        {
            "cost": "0.1",
            "price": 1,
            "contract": {"revenue_share": "0.3"},
            "demand": {"density": "exp(-x^3)*(2 + sin(9*x))", "support": [0, "inf"]},
        },
        ["0.2471603822974902448262", "0.6266438753835805046268", "0.2071297982264410947930"],
    ),
    "buyback at the support end": (
        {"cost": 2, "price": 10, "demand": "uniform(90, 110)", "salvage": "0.5", "contract": {"buyback": 1}},
        ["10.0", "90.0", "720.0"],
    ),
}


@pytest.mark.parametrize("name", CONTRACTS)
def test_terms_of_trade(name):
    table, answers = CONTRACTS[name]
    document = alone(case_from_table(table))
    for key, value in zip(("w", "q", "supplier_profit"), answers, strict=True):
        assert encloses(document, key, value, Fraction(value) / 10**20)
