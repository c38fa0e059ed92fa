"""The guarantees, and what is marked as proved. Reference figures come from a separate program on SciPy's quantiles."""

import math
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import analyzer
import learners
from analyzer.analysis import analyze_game
from analyzer.claims import Status, check, guarantees, simulate
from analyzer.claims.checking import _SECTIONS
from analyzer.claims.results import OnePercent
from analyzer.errors import InputError
from analyzer.game import load_case
from analyzer.report.document import Proposition, Table, plain
from analyzer.report.pages import build_report
from analyzer.report.pages.symbols import statement
from analyzer.results.analysis import LipschitzConstant, OwnUnits, Verdict
from analyzer.results.number import Number
from analyzer.solvers.numerical import analyze_numerically
from tests.claims.players import Stubborn, model

ETC, AVERAGE, BEST, MONOTONE = (claim.id for claim in guarantees.CLAIMS)
PAPER = ["theorem-2.supplier", "theorem-3.best", "theorem-3.average", "theorem-4.supplier"]
SHIFTED = ("2", "10", "uniform(50, 150)")


def proved(result):
    return [finding.id for finding in result.claims if finding.proved]


@pytest.mark.parametrize(
    ("laws", "etc", "monotone", "slope"),
    [
        (("0.2", "0.8", "uniform(0, 1)"), (0.000378492, 0.003375), (3.05702e-05, 0.001035), 0.375),
        (("2", "10", "gamma(shape=3, scale=20)"), (0.50473, 4.92834), (0.0504998, 1.57468), 65.5794),
        (("2", "10", "normal(100, 20)"), (1.86413, 11.22), (0.0983279, 2.14972), 486.43),
        (SHIFTED, (1.14801, 9.425), (0.112453, 2.392), 65),
        (("2", "10", "poisson(20)"), (1.27193, 2.2427), (0.0249647, 0.4416), None),
    ],
)
def test_reference_values(laws, etc, monotone, slope):
    result = check(model(*laws), only="guarantee", horizon=10_000)
    for claim, expected in ((ETC, etc), (MONOTONE, monotone)):
        assert (result[claim].observed, result[claim].bound) == pytest.approx(expected, rel=1e-5)
        assert result[claim].status is Status.HOLDS
    assert [learner.learner for learner in result.comparison] == ["etc", "piyavskii", "monotone"]
    assert result.comparison[2].ladder[-1].observed == result[MONOTONE].observed
    if slope is None:
        assert proved(result) == [ETC, MONOTONE]
        assert result[AVERAGE].status is Status.NOT_APPLICABLE
        assert "jump" in result[AVERAGE].reason and MONOTONE in result[AVERAGE].reason
    else:
        total = slope * (float(laws[1]) - float(laws[0]))
        assert proved(result) == [ETC, AVERAGE, BEST, MONOTONE]
        assert result[AVERAGE].bound == pytest.approx(total * (2 + math.log(10_000)) / 10_000, rel=1e-5)
        assert result[BEST].bound == pytest.approx(total / 9999, rel=1e-5)


def test_bounds_are_rounded_outward():
    # c = 1/3 and p = 1 on the unit interval: q* = 1/3, u* = 1/9, and Q = D = 2/3.
    result = check(model("1/3", "1"), only="guarantee", horizon=9)
    for claim, exact in ((ETC, Fraction(1, 9)), (BEST, Fraction(1, 36)), (MONOTONE, Fraction(32, 81))):
        assert exact <= Fraction(result[claim].bound) < exact * (1 + Fraction(1, 10**9))
    assert "0.333334/√T" in result[ETC].statement


@pytest.mark.parametrize("horizon", [1, 2, 3])
def test_the_shortest_horizons(horizon):
    result = check(model(), only=["guarantee", *PAPER], horizon=horizon)
    assert len(proved(result)) == 8
    assert all(finding.bound is None or finding.observed <= finding.bound for finding in result.claims)


def test_the_rounds_until_the_regret_is_below_one_percent():
    result, level = check(model(*SHIFTED), only="guarantee"), 4.225
    T = np.arange(2, 100_000)
    rates = (1 / np.sqrt(T), (2 + np.log(T)) / T, 1 / (T - 1), (1.5 * np.ceil(np.log2(T)) + 2) / T)
    for finding, total, rate in zip(result.claims, (942.5, 520, 520, 1040), rates, strict=True):
        assert finding.one_percent.guaranteed == T[total * rate >= level][-1] + 1
        assert finding.one_percent.observed < finding.one_percent.guaranteed

    def regret(horizon):
        w = np.linspace(2, 10, math.isqrt(horizon) + 2)[1:-1]
        losses = 10 * (w - 8.5) ** 2
        return (losses.sum() + (horizon - len(w)) * losses.min()) / horizon

    first = result[ETC].one_percent.observed
    assert regret(first - 1) >= level > max(map(regret, range(first, 3000)))


def test_piyavskii_s_run_is_lengthened_until_it_is_within_one_percent():
    needed = check(model(*SHIFTED), only=AVERAGE, constant=15_000).claims[0].one_percent
    run = learners.run_piyavskii(lambda w: 150 - 10 * w, 50_000, 2, 15_000, price_range=(2, 10), keep=50_000)
    averages = np.cumsum(10 * (run.trajectory.w - 8.5) ** 2) / run.trajectory.t
    assert needed.observed == pytest.approx(np.flatnonzero(averages >= 4.225)[-1] + 2, rel=1e-3)
    assert needed.observed > 10_000 and needed.more_than is None


def test_a_run_that_never_gets_within_one_percent_says_how_long_it_was():
    # So small an M makes the learner stay at the price 10, which loses 22.5 of 422.5 a round.
    laws = dict(zip(("cost", "price", "demand"), SHIFTED, strict=True))
    result = analyzer.check(**laws, only=AVERAGE, constant=0.5, symbolic=False)
    assert result[AVERAGE].one_percent == OnePercent(None, None, 10_000)
    tables = [block for block in build_report(result.to_dict()).summary if isinstance(block, Table)]
    assert plain(tables[-1].rows[0][-2]) == "over 10,000"


@pytest.mark.parametrize("demand", ["0.8*atom(10) + 0.2*atom(100)", "0.8*uniform(0, 10) + 0.2*uniform(100, 110)"])
def test_the_order_at_cost_price_is_the_larger_of_a_tie(demand):
    # P(D ≥ q) = c/p from 10 to 100, so at cost price the retailer is indifferent there.
    found = check(model("2", "10", demand), only=MONOTONE, horizon=16).claims[0]
    assert found.proved and found.bound == pytest.approx(100 * 8 * (1.5 * 4 + 2) / 16)


@pytest.mark.parametrize("demand", ["uniform(0, 1)", "uniform(0, 1e30)"])
def test_every_bound_in_a_statement_is_typeset(demand):
    def words(text):
        return text if isinstance(text, str) else " ".join(map(words, text)) if isinstance(text, list) else ""

    stated = [finding.statement for finding in check(model("0.2", "0.8", demand), only="guarantee", horizon=4).claims]
    stated += [claim.statement for section in _SECTIONS for claim in section.claims]
    assert [text for text in stated if set(words(statement(text))) & set("√∛·=*≥<")] == []
    if demand == "uniform(0, 1)":  # u* = 0.1125, q* = 0.375 and D = 0.6.
        assert "0.3375/sqrt(T), from u* = 0.1125, q* = 0.375, D = E[P] - E[C] = 0.6," in plain(statement(stated[0]))


@pytest.mark.parametrize("laws", [("2", "10", "uniform(80, 120)"), ("2", "10", "100"), ("0", "1", "uniform(0, 1)")])
def test_a_best_price_at_the_top_and_a_cost_of_zero(laws):
    assert len(proved(check(model(*laws), only="guarantee", horizon=500))) == 4


def test_any_one_of_several_equilibria_will_do():
    analysis = analyze_game(load_case(Path(__file__).parents[2] / "cases" / "exact-tie.toml").game)
    assert analysis.solution.verdict is Verdict.MULTIPLE
    assert {ETC, MONOTONE} <= set(proved(check(analysis, only="guarantee", horizon=500)))


def test_no_cost_and_unbounded_demand_leave_out_the_monotone_learner():
    analysis = model("0", "1", "exponential(mean=1)")
    result = check(analysis, only="guarantee", horizon=500)
    assert proved(result) == [ETC, AVERAGE, BEST]
    assert result[MONOTONE].status is Status.NOT_APPLICABLE and ETC in result[MONOTONE].reason
    with pytest.raises(InputError, match="demand is unbounded"):
        simulate(analysis, "monotone", horizon=10)


def test_a_model_beyond_the_range_of_floats_is_proved_without_a_run():
    result = check(model("1", "2", "uniform(0, 1e400)"), only=ETC)
    assert result[ETC].proved and result[ETC].observed is None and "3.75e+399/√T" in result[ETC].statement


@pytest.mark.parametrize("demand", ["uniform(50, 150)", "exponential(mean=1)"])
def test_a_margin_below_the_resolution_of_floats_is_proved_without_a_run(demand):
    analysis = model("9.9999999999999999999", "10", demand)
    result = check(analysis, only=[ETC, MONOTONE, "theorem-2"], horizon=10)
    assert proved(result) == [ETC, MONOTONE] and result[ETC].observed is None
    with pytest.raises(InputError, match="too near the price"):
        simulate(analysis, "monotone", horizon=10)


def test_nothing_is_proved_from_numerical_evidence_or_an_undecided_verdict():
    numerical = analyze_numerically(model().game, 8, "a test")
    result = check(numerical, only=["lemma", "theorem-1", "price", "theorem-3", "guarantee", *PAPER], horizon=1000)
    assert not proved(result) and result[MONOTONE].status is Status.HOLDS and "numerical" in result[MONOTONE].reason
    assert not simulate(numerical, "monotone", horizon=100).proved
    undecided = replace(model(), solution=replace(model().solution, verdict=Verdict.UNDECIDED, equilibria=()))
    result = check(undecided, only=["guarantee", *PAPER], horizon=100)
    assert not proved(result) and {finding.status for finding in result.claims} == {Status.INCONCLUSIVE}


def test_the_paper_s_bounds_are_proved_under_assumption_2_alone():
    result = check(model(), only="lemma,theorem-1,price,theorem-2,theorem-3,theorem-4", horizon=1000)
    assert set(proved(result)) == {"lemma-1", "theorem-1", "price-of-anarchy", "theorem-3.lipschitz", *PAPER}
    # The paper's M is no Lipschitz constant here, but still bounds the slopes towards the maximum.
    assert proved(check(model("0.8", "0.9"), only=["theorem-3", *PAPER], horizon=1000)) == PAPER
    assert not proved(check(model(*SHIFTED), only=PAPER, horizon=100))


def test_a_constant_below_at_maximum_proves_nothing():
    only = [*PAPER[1:], AVERAGE]
    # at_maximum is 5/8 on the prices [0, 1], and 3/8 on [0.2, 0.8]. At t = 1, 9M·log₂(Mt)/t is negative for M < 1.
    for constant, expected in (
        ("0.37499999999999999999", []),
        ("3/8", [AVERAGE]),
        ("0.62499999999999999999", [AVERAGE]),
        ("5/8", only[1:]),
        ("corrected", only),
    ):
        assert proved(check(model(), only=only, horizon=200, constant=constant)) == expected, constant
    # The paper's M is 2 on the cube, where a unit of quantity is 100.
    finding = check(model("2", "10", "uniform(0, 100)"), only=BEST, horizon=101, constant="paper")[BEST]
    assert finding.proved and finding.bound == pytest.approx(1.8 * 100 * 8 / 100)


@pytest.mark.parametrize(
    ("constant", "given"),
    [
        (LipschitzConstant(None, None, detail="time ran out"), None),
        (LipschitzConstant(Number("1", "0.3", "1"), bound_only=True), 0.5),
    ],
)
def test_a_constant_that_is_not_settled_proves_nothing(constant, given):
    diagnosis = model().diagnosis
    constants = replace(diagnosis.lipschitz, own_units=OwnUnits(at_maximum=constant))
    analysis = replace(model(), diagnosis=replace(diagnosis, lipschitz=constants))
    finding = check(analysis, only=AVERAGE, horizon=100, constant=given)[AVERAGE]
    assert (finding.status, finding.proved) == (Status.INCONCLUSIVE, False)


def test_nothing_is_proved_of_a_user_s_learner():
    options = {"only": ["guarantee", *PAPER], "horizon": 2000, "runs": 2}
    result = check(model(), learner=learners.MonotoneSearch, **options)
    assert not proved(result) and {finding.status for finding in result.claims} == {Status.HOLDS}
    # It plays in the units of the cube, so 0.3 is the price 3, which loses 10·(8.5 − 3)².
    for finding in check(model(*SHIFTED), learner=Stubborn, **options | {"only": "guarantee"}).claims:
        assert (finding.status, finding.proved, finding.observed) == (Status.VIOLATED, False, pytest.approx(302.5))


@pytest.mark.parametrize("demand", ["gamma(shape=3, scale=20)", "poisson(20)"])
def test_a_bound_made_too_small_is_violated(monkeypatch, demand):
    true = guarantees.coefficient_of

    def shrunk(context, guarantee):
        known = true(context, guarantee)
        return (known[0] * Decimal("1e-4"), known[1]) if isinstance(known, tuple) else known

    monkeypatch.setattr(guarantees, "coefficient_of", shrunk)
    result = check(model("2", "10", demand), only="guarantee", horizon=30)
    assert len(result.violated) == (2 if "poisson" in demand else 4) and not proved(result)
    assert all("Ball arithmetic" in finding.witness.detail for finding in result.violated)


class Giveaway:
    def propose(self):
        return 0.0

    def observe(self, quantity, cost):
        pass


def test_a_learner_that_sells_below_cost_can_break_a_bound_above_the_whole_profit():
    # It loses u* = 422.5 and the cost of 150 units. The bound at T = 2 is 942.5/√2, which is above u*.
    found = check(model(*SHIFTED), only=ETC, learner=Giveaway, horizon=2).claims[0]
    assert found.status is Status.VIOLATED and (found.observed, found.bound) == pytest.approx((722.5, 942.5 / 2**0.5))


def test_simulate_runs_the_monotone_learner_in_the_model_s_units():
    result = simulate(model(*SHIFTED), "monotone", horizon=10_000)
    assert (result.supplier_regret.mean, result.guarantee) == pytest.approx((0.112453, 2.392), rel=1e-5)
    assert result.proved and result.bound == result.guarantee and result.path.w[:2] == (2, 6)
    gamma = model("2", "10", "gamma(shape=3, scale=20)")
    assert simulate(gamma, "etc", horizon=10_000).guarantee == pytest.approx(4.92834, rel=1e-5)
    assert simulate(gamma, "piyavskii", horizon=100).proved
    assert simulate(gamma, "piyavskii", horizon=100, constant=1).guarantee is None
    assert simulate(gamma, "monotone", horizon=100, retailer="ftl", runs=1).guarantee is None


def test_checking_the_guarantees_loads_neither_numba_nor_scipy():
    code = (
        "import sys, analyzer;"
        "analyzer.check(cost=2, price=10, demand='gamma(shape=3, scale=20)', only='guarantee', symbolic=False);"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


@pytest.mark.parametrize("top", [1, 100])
def test_the_table_of_claims_says_when_it_mixes_units(top):
    only = [ETC, "theorem-2.supplier"]
    result = analyzer.check(cost=0.2, price=1, demand=f"uniform(0, {top})", only=only, horizon=100, symbolic=False)
    table = next(block for block in build_report(result.to_dict()).blocks if isinstance(block, Table))
    assert ("quantities by 100" in plain(table.caption)) == ("other units" in plain(table.caption)) == (top == 100)


def test_the_report_gives_an_argument_for_what_is_proved_and_for_nothing_else():
    laws = {"cost": 0.2, "price": 0.8, "demand": "uniform(0, 1)", "symbolic": False, "horizon": 100}
    only = ["theorem-2.supplier", ETC, AVERAGE]
    report = build_report(analyzer.check(**laws, only=only, constant=0.1).to_dict())
    statements = [plain(block.statement) for block in report.blocks if isinstance(block, Proposition)]
    assert "Explore-Then-Commit" in statements[0] and "Algorithm 1" in statements[1]
    assert not any("Piyavskii" in statement for statement in statements)
    assert report.figures[0].name == "learners" and "2 are proved" in plain(report.blocks[0].text)
