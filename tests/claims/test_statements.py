"""Lemma 1, Theorem 1, Proposition 1 and Appendix A.3, which need no learner."""

import pytest

from analyzer.claims import CLAIM_IDS, Status, check, largest_ratio
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.solvers.numerical import analyze_numerically
from tests.claims.players import model

KINK = "Piecewise((1/4, x < 1), (3/2*exp(-2(x-1)), True))"
BOUNDED_KINK = "Piecewise((1/5, x < 1/2), (9/5, True))"
FIRST = ("lemma-1", "theorem-1")


@pytest.mark.parametrize(
    ("cost", "density", "top", "w", "q"), [("0", KINK, "inf", 0.75, 1), ("0.2", BOUNDED_KINK, 1, 0.9, 0.5)]
)
def test_a_kink_refutes_lemma_1_and_theorem_1(cost, density, top, w, q):
    for finding in check(model(cost, "1", density=density, top=top), only=FIRST).claims:
        assert finding.status is Status.VIOLATED
        assert (finding.witness.w, finding.witness.q) == pytest.approx((w, q))
        assert "kink" in finding.erratum.error


def test_a_kink_away_from_the_peak_refutes_only_the_lemma():
    result = check(model("0", "1", density="Piecewise((1, x < 0.8), (1.5, x < 0.9), (0.5, True))"), only=FIRST)
    assert [finding.status for finding in result.claims] == [Status.VIOLATED, Status.HOLDS]


@pytest.mark.parametrize("demand", ["uniform(0, 1)", "weibull(shape=2, scale=3)"])
def test_the_conclusions_hold_just_outside_assumption_1(demand):
    for finding in check(model(demand=demand), only=FIRST).claims:
        assert finding.status is Status.HOLDS
        assert "Assumption 1 (item 3)" in finding.reason


@pytest.mark.parametrize("demand", ["poisson(5)", "0.5*uniform(0, 1) + 0.5*uniform(4, 6)"])
def test_atoms_and_gaps_refute_nothing(demand):
    for finding in check(model(demand=demand), only=FIRST).claims:
        assert finding.status is Status.NOT_APPLICABLE
        assert "Assumption 1" in finding.reason


def test_numerical_evidence_neither_proves_nor_refutes():
    kink = analyze_numerically(model("0.2", "1", density=BOUNDED_KINK).game, 8, "a test")
    assert {finding.status for finding in check(kink, only=FIRST).claims} == {Status.INCONCLUSIVE}
    smooth = analyze_numerically(model("0.43", "0.95").game, 8, "a test")
    result = check(smooth, only=[*FIRST, "theorem-3"], horizon=3000)
    assert result["theorem-1"].status is result["theorem-3.lipschitz"].status is Status.CONSISTENT
    assert result["theorem-3.queried"].status is Status.INCONCLUSIVE and result["theorem-3.queried"].ratio > 2
    assert "numerical" in result["theorem-3.best"].reason


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"demand": "weibull(shape=2.5, scale=100)"}, Status.HOLDS),
        ({"demand": "exponential(mean=3)"}, Status.HOLDS),
        ({"density": "x*exp(-x^2)", "top": "inf"}, Status.HOLDS),
        ({"demand": "weibull(shape=0.5, scale=1)"}, Status.NOT_APPLICABLE),
        ({"demand": "gamma(shape=2, scale=1)"}, Status.NOT_APPLICABLE),
        ({"demand": "0.5*exponential(mean=1) + 0.5*0"}, Status.NOT_APPLICABLE),
        ({"demand": "exponential(mean=3)", "cost": "0"}, Status.NOT_APPLICABLE),
        ({"demand": "exponential(mean=3)", "cost": "uniform(0.1, 0.2)"}, Status.NOT_APPLICABLE),
    ],
)
def test_proposition_1_is_about_weibull_demand(options, status):
    assert check(model(**options), only="proposition").claims[0].status is status


def test_the_price_of_anarchy():
    for demand in ("uniform(0, 1)", "uniform(0, 70)"):
        finding = check(model(demand=demand), only="price").claims[0]
        assert (finding.status, finding.observed) == (Status.HOLDS, pytest.approx(4 / 3))
    # F(q) = q^a has the efficiency (2 + a)/(1 + a)^((1 + a)/a).
    finding = check(model(density="2x"), only="price").claims[0]
    assert (finding.status, finding.observed) == (Status.NOT_APPLICABLE, pytest.approx(3**1.5 / 4))


def test_without_trade_every_claim_of_the_game_names_its_assumption():
    result = check(model("0.9", "0.8"), only=[claim for claim in CLAIM_IDS if "6" not in claim])
    assert {finding.status for finding in result.claims} == {Status.NOT_APPLICABLE}
    assert all("ssum" in finding.reason for finding in result.claims)


def test_a_case_with_only_a_market():
    game = case_from_table({"integrated": {"cost": "0.2", "demand": "1 - p"}}).game
    result = check(game, horizon=200, runs=2)
    assert tuple(finding.id for finding in result.claims) == CLAIM_IDS
    statuses = [Status.NOT_APPLICABLE] * 17 + [Status.VACUOUS] * 2 + [Status.NOT_APPLICABLE] * 4
    assert [finding.status for finding in result.claims] == statuses


def test_the_ratio_of_a_claim_that_is_true_or_false():
    assert largest_ratio(model(), "theorem-1").value == 0
    assert largest_ratio(model("0.2", "1", density=BOUNDED_KINK), "theorem-1").value > 1
    assert largest_ratio(model(), "proposition-1") is None
    assert largest_ratio(model(), "theorem-4.iterate", horizon=100) is None


@pytest.mark.parametrize(
    ("options", "key", "words"),
    [
        ({"only": "theorm-3"}, "only", "did you mean 'theorem-3'"),
        ({"horizon": 0}, "horizon", "at least 1"),
        ({"horizon": 2.5}, "horizon", "whole"),
        ({"seed": -1}, "seed", "at least 0"),
        ({"runs": 0}, "runs", "at least 1"),
        ({"constant": "sharpest"}, "constant", "at_maximum"),
        ({"constant": "1e999999999"}, "constant", "positive"),
        ({"constant": float("nan")}, "constant", "positive"),
        ({"density_floor": 1.01}, "density_floor", "infimum"),
        ({"gamma": 2}, "gamma", "at most 1"),
        ({"learner": "no_such_module:Thing"}, "learner", "cannot import"),
        ({"learner": "learners:Nothing"}, "learner", "has no Nothing"),
        ({"learner": object()}, "learner", "propose"),
        ({"market": "drifing", "only": "theorem-6"}, "market", "'drifting'"),
    ],
)
def test_bad_options_name_the_key(options, key, words):
    with pytest.raises(InputError, match=words) as raised:
        check(model(), **options)
    assert raised.value.key == key
