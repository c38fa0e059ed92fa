"""Theorems 2 to 6. Expected figures are worked out by hand for uniform demand, or come from a separate program."""

import dataclasses
import json
import math
from itertools import islice

import numpy as np
import pytest
from flint import arb

from analyzer.claims import CLAIM_IDS, Status, Witness, check, largest_ratio
from analyzer.claims.confirming import BallGame, replay
from analyzer.claims.judging import Claim, by_interval, judge_bound
from analyzer.claims.normalised import NormalisedGame
from analyzer.claims.options import Options
from analyzer.claims.results import Rung
from analyzer.claims.statistics import exponent, rung
from analyzer.claims.theorems_3_and_4 import _largest_bound_from
from analyzer.enclosures.budget import precision
from analyzer.errors import InputError
from analyzer.execution import Executor
from analyzer.game import case_from_table
from tests.claims.players import Erratic, Giveaway, Hoarder, Stubborn, model

HERE = Executor(1)


def test_every_claim_is_reported_and_the_result_is_json():
    shares = []
    result = check(model(), horizon=1000, runs=4, executor=HERE, progress=lambda task, share: shares.append(share))
    assert tuple(finding.id for finding in result.claims) == CLAIM_IDS
    assert not result.violated
    assert json.loads(json.dumps(dataclasses.asdict(result), allow_nan=False))["horizon"] == 1000
    assert shares == sorted(shares) and shares[-1] == 1
    assert result["theorem-2.supplier"].observed == pytest.approx(0.002536572, abs=1e-9)
    assert result["theorem-2.supplier"].bound == pytest.approx(3 / math.sqrt(1000))
    assert result["theorem-2.retailer"].observed == pytest.approx(-0.001472192, abs=1e-9)
    assert result["theorem-4.supplier"].observed == pytest.approx(0.001668083, abs=1e-9)
    starts = {"theorem-5.supplier": 2_784_770, "theorem-6.regret": 14_851, "theorem-6.tuned": 3_156_049}
    for claim, start in starts.items():
        assert (result[claim].status, result[claim].nonvacuous_from) == (Status.VACUOUS, start)
    assert [path.learner for path in result.paths] == ["etc", "piyavskii", "etc-ftl", "exp3-vi"]
    assert len(result["theorem-6.regret"].parts) == 4


def test_the_default_ladders_show_the_theory_s_exponents():
    result = check(model(), only="theorem-2,theorem-4")
    for claim, theory in (("theorem-2.supplier", 0.5), ("theorem-4.supplier", 1)):
        assert result[claim].status is Status.HOLDS
        assert result[claim].exponent.value == pytest.approx(theory, abs=0.15)
    assert {result[f"theorem-{n}.{part}"].status for n in "24" for part in ("retailer", "iterate")} == {"consistent"}


def test_the_paper_s_constant_is_too_small_for_a_high_cost():
    analysis = model("0.8", "0.9")
    finding = check(analysis, only="theorem-3.lipschitz").claims[0]
    assert (finding.status, finding.witness.w) == (Status.VIOLATED, 0)
    assert (finding.observed, finding.bound) == pytest.approx((17 / 9, 11 / 9))
    assert "1 + κc" in finding.erratum.correction
    for options, status in (
        ({"constant": "corrected"}, Status.HOLDS),
        ({"constant": "17/9"}, Status.HOLDS),
        ({"constant": 1.888}, Status.VIOLATED),
        ({"constant": "at_maximum"}, Status.NOT_APPLICABLE),
        ({"density_floor": 0.25}, Status.HOLDS),
        ({"density_floor": 0.26}, Status.VIOLATED),
    ):
        assert check(analysis, only="theorem-3.lipschitz", **options).claims[0].status is status, options


@pytest.mark.parametrize(
    ("cost", "price", "floor", "horizon", "rounds"),
    [("0.43", "0.95", None, 3000, (2322, 2323)), ("0.327", "1", 0.99, 1100, (1054, 1055))],
)
def test_the_queried_price_breaks_the_bound_that_the_best_one_meets(cost, price, floor, horizon, rounds):
    result = check(model(cost, price), only="theorem-3", horizon=horizon, density_floor=floor)
    finding, c, p = result["theorem-3.queried"], float(cost), float(price)
    assert finding.status is Status.VIOLATED and finding.witness.t in rounds
    assert finding.observed == pytest.approx((finding.witness.w - (c + p) / 2) ** 2 / p)
    assert "best price" in finding.erratum.correction and "ball arithmetic" in finding.witness.detail
    assert result["theorem-3.best"].status is Status.HOLDS
    ratio = largest_ratio(model(cost, price), "theorem-3.queried", horizon=horizon, density_floor=floor)
    assert (ratio.value, ratio.witness.t) == (finding.ratio, finding.witness.t)
    again = check(model(cost, price), only="theorem-3.queried", horizon=ratio.witness.t, density_floor=floor)
    assert again.violated


def test_the_replay_uses_the_envelope_of_all_cones():
    analysis = model("0.9", "1", density="Piecewise((6, x < 0.05), (0.1, x < 0.95), (12.2, True))")
    with precision(192):
        game = BallGame(NormalisedGame(analysis, Options()))
        queries = list(islice(replay(game, 1 + arb(100) / 99), 5))
    assert [float(query.w) for query in queries] == pytest.approx([1, 0, 0.723869, 0.583788, 0.866786], abs=1e-6)
    assert all(query.w.rad() < 1e-30 for query in queries)


def test_orders_are_enclosed_where_h_has_no_closed_form():
    from scipy.integrate import quad

    analysis = model("1", "4", density="1 + exp(-x^3)", top=2)
    mass = quad(lambda x: 1 + math.exp(-(x**3)), 0, 2)[0]
    with precision(192):
        order = BallGame(NormalisedGame(analysis, Options())).order(arb(0.25))
    assert order.rad() < 1e-30
    assert quad(lambda x: 1 + math.exp(-(x**3)), 2 * float(order), 2)[0] / mass == pytest.approx(0.25, abs=1e-12)


def test_a_sharper_constant_saves_regret():
    result = check(model(), only="theorem-3.average", horizon=1000, constant="sharp")
    assert [(run.name, run.value, run.chosen) for run in result.constants] == [
        ("paper", 2, False),
        ("corrected", 1.25, False),
        ("sharp", 1.25, True),
        ("at_maximum", pytest.approx(0.625), False),
    ]
    assert result.constants[2].regret == pytest.approx(result.claims[0].observed)
    assert result.constants[2].saving == pytest.approx(1 - result.claims[0].observed / 0.001668083)
    envelope = result.envelope
    heights = np.interp(envelope.curve_w, envelope.envelope_w, envelope.envelope_height)
    cones = np.array(envelope.query_profit) + 1.25 * abs(np.subtract.outer(envelope.curve_w, envelope.query_w))
    assert heights == pytest.approx(cones.min(axis=1), abs=1e-8)
    too_small = check(model(), only="theorem-3.average", horizon=1000, constant=0.1).claims[0]
    assert too_small.status is Status.NOT_APPLICABLE and "0.625" in too_small.reason


def test_a_model_is_rescaled_to_the_unit_cube():
    small, large = (
        check(analysis, only="theorem-2.s,theorem-3,theorem-5.s", horizon=1000, runs=3, executor=HERE)
        for analysis in (model("0.25", "1"), model("2.5e8", "1e9", "uniform(0, 4e6)"))
    )
    assert (large.units.price_unit, large.units.quantity_unit) == (1e9, 4e6)
    for ours, theirs in zip(small.claims, large.claims, strict=True):
        assert (ours.status, ours.observed) == (theirs.status, pytest.approx(theirs.observed, abs=1e-9))


def test_off_the_cube_the_learners_run_but_no_bound_applies():
    result = check(
        model("2", "10", "exponential(mean=100)"), only="theorem-2,theorem-4,theorem-5", horizon=2000, runs=3
    )
    assert result.units.price_range == (2, 10)
    for finding in result.claims:
        assert finding.status is Status.NOT_APPLICABLE and "unbounded" in finding.reason
        assert finding.observed is not None and finding.bound is None
    w = 2 + 8 * np.arange(1, 45) / 45
    profits, fine = 100 * np.log(10 / w) * (w - 2), np.linspace(2, 10, 10**6)
    best = (100 * np.log(10 / fine) * (fine - 2)).max()
    assert result.claims[0].observed == pytest.approx(best - (profits.sum() + 1956 * profits.max()) / 2000)


def test_a_bad_supplier_breaks_the_regret_bounds():
    result = check(model(), only="theorem-2,theorem-3,theorem-4", horizon=10_000, runs=2, learner=Stubborn)
    for claim in ("2.supplier", "3.queried", "3.best", "3.average", "4.supplier"):
        finding = result[f"theorem-{claim}"]
        assert (finding.status, finding.erratum) == (Status.VIOLATED, None)
        assert finding.observed == pytest.approx(0.2**2 / 0.8)
        assert "Ball arithmetic" in finding.witness.detail and "Stubborn" in finding.reason
    assert result["theorem-4.iterate"].status is result["theorem-2.iterate"].status is Status.INCONCLUSIVE


def test_a_random_supplier_is_judged_by_its_interval():
    options = {"only": "theorem-4.supplier", "horizon": 2000, "learner": Erratic}
    finding = check(model(), runs=5, **options).claims[0]
    assert finding.status is Status.VIOLATED and "interval" in finding.witness.detail
    # The mean of the profit over [0, 1] is 0.08/3.
    assert finding.ladder[0].low < 0.1125 - 0.08 / 3 < finding.ladder[0].high
    assert check(model(), runs=1, **options).claims[0].status is Status.INCONCLUSIVE


def test_a_user_s_retailer_meets_algorithm_4():
    result = check(model(), only="theorem-5", horizon=1000, runs=2, retailer=Hoarder())
    assert result["theorem-5.retailer"].status is Status.INCONCLUSIVE
    assert result.paths[0].w[-1] == pytest.approx(10 / 11)


def test_theorem_5_holds_once_its_bound_says_something():
    finding = check(model(), only="theorem-5.supplier", horizon=4_000_000, runs=4, executor=HERE).claims[0]
    assert finding.status is Status.HOLDS and finding.ladder[0].high < finding.bound < 0.3125
    assert check(model(), only="theorem-5", horizon=11).claims[0].status is Status.NOT_APPLICABLE


def test_theorem_6_holds_for_exp3_and_fails_for_a_bad_chain():
    game = case_from_table({"integrated": {"cost": "0.9", "demand": "1 - p*t/T"}}).game
    assert check(game, only="theorem-6.regret", horizon=16_000, runs=3).claims[0].status is Status.HOLDS
    options = {"horizon": 25_000, "runs": 2, "learner": Giveaway, "executor": HERE}
    finding = check(game, only="theorem-6.regret", market=(1.0, lambda p, t, T: 0.0), **options).claims[0]
    assert (finding.status, finding.observed) == (Status.VIOLATED, pytest.approx(1, abs=1e-4))
    assert check(game, only="theorem-6.tuned", gamma=0.1).claims[0].status is Status.NOT_APPLICABLE


def test_a_market_from_a_file_sets_the_longest_horizon(tmp_path):
    (tmp_path / "buyers.csv").write_text("cost,valuation\n" + "0.1,0.9\n0.1,0.3\n" * 150)
    game = case_from_table({"integrated": {"data": "buyers.csv"}}, folder=tmp_path).game
    result = check(game, only="theorem-6.regret", runs=3)
    assert [step.horizon for step in result.claims[0].ladder] == [10, 30, 100, 300]
    assert (result.paths[0].target_w, result.paths[0].target_q) == (0.9, 1)
    assert "300 rounds" in check(game, only="theorem-6", horizon=1000, runs=2).notes[0]


@pytest.mark.parametrize(("demand", "words"), [("p", "rises with price in round 1"), ("2 - p", "above 1 in round 1")])
def test_a_bad_market_is_refused_with_a_witness(demand, words):
    with pytest.raises(InputError, match=words) as raised:
        check(case_from_table({"integrated": {"cost": "0.2", "demand": demand}}).game, horizon=100)
    assert raised.value.key == "integrated.demand"


@pytest.mark.parametrize(
    ("step", "status"),
    [
        (Rung(9, 0.1, 0.5, 0.0, 0.4, 5), Status.HOLDS),
        (Rung(9, 0.1, 0.5, -0.4, 0.6, 5), Status.INCONCLUSIVE),
        (Rung(9, 0.7, 0.5, 0.4, 1.0, 5), Status.INCONCLUSIVE),
        (Rung(9, 0.7, 0.5, 0.6, 0.8, 5), Status.VIOLATED),
        (Rung(9, 0.1, 1.0, 0.0, 0.2, 5), Status.VACUOUS),
    ],
)
def test_only_the_interval_decides(step, status):
    claim = Claim("id", "", None, lambda horizon: 1 / horizon, worst=1.0)
    assert judge_bound(claim, [step], random=True, confirm=by_interval).status is status


def test_an_excess_that_is_not_confirmed_is_not_a_violation():
    claim, steps = Claim("id", "", None, lambda horizon: 1 / horizon, worst=1.0), [Rung(9, 0.7, 0.5)]
    assert judge_bound(claim, steps, random=False, confirm=lambda _: "no").status is Status.INCONCLUSIVE
    unproved = judge_bound(claim, steps, random=False, confirm=lambda _: Witness(9), proved=False)
    assert unproved.status is Status.INCONCLUSIVE


def test_a_ball_that_is_no_number_confirms_nothing():
    # The density's mass, 1e80*(exp(1e-80) - 1), cancels at this precision. Demand is all but uniform, so w* = 0.6.
    analysis = model("0.2", "1", density="exp(x/1e80)")
    with precision(192):
        game = BallGame(NormalisedGame(analysis, Options()))
        assert not any(regret > 1e-9 for regret in game.regrets(np.array([0.6])))


def test_intervals_agree_with_scipy():
    from scipy import stats

    values = [0.3, 0.1, 0.7, 0.4, 0.45]
    step = rung(10, values)
    assert (step.low, step.high) == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval(0.99)))
    horizons = [10, 100, 1000, 10_000, 100_000]
    line = stats.linregress(np.log(horizons), np.log(values))
    fitted = exponent([Rung(*pair) for pair in zip(horizons, values, strict=True)], None)
    assert (fitted.value, fitted.high) == pytest.approx(
        (-line.slope, -line.slope + stats.t.ppf(0.975, 3) * line.stderr)
    )


@pytest.mark.parametrize(("slope", "earliest"), [(0.125, 3), (0.5, 3), (0.5, 40), (2, 3)])
def test_a_query_whose_round_is_in_doubt_must_beat_the_bound_of_every_later_round(slope, earliest):
    largest = max(9 * slope * math.log2(slope * t) / t for t in range(earliest, 1000))
    assert largest * (1 - 1e-12) <= float(_largest_bound_from(arb(slope), earliest)) <= largest * 1.01
