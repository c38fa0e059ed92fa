from fractions import Fraction

import pytest

from analyzer import claims
from analyzer.errors import InputError
from analyzer.game import case_from_table, load_case
from analyzer.studies import refute
from analyzer.studies.case_text import case_text
from tests.studies.models import case

UNIFORM = case("uniform(0, 1)", price=0.95)


def test_a_counterexample_to_the_queried_price_is_found_and_written(tmp_path):
    path = tmp_path / "found.toml"
    options = {"horizon": 3000, "points": 10, "seconds": 600, "workers": 1}
    result = refute(UNIFORM, "theorem-3.queried", "cost=0.4:0.44", save=path, **options)
    (cost,), finding = result.point, result.finding
    # Against uniform demand, the regret of a price w is (w - w*)^2/p, with w* = (p + c)/2.
    assert (finding.witness.w - (0.95 + cost) / 2) ** 2 / 0.95 == pytest.approx(finding.observed)
    assert finding.observed > finding.bound and 10**4 % cost.denominator == 0
    assert claims.check(load_case(path).game, only="theorem-3.queried", horizon=3000).violated


@pytest.mark.parametrize("edge", [0.31234567, 0.40404041, 0.48888123])
def test_the_search_climbs_a_spike_that_sampling_would_miss(monkeypatch, edge):
    def spike(game, *_, **__):
        """Above 1 on a twenty-thousandth of the range, as the regret of Algorithm 2 is."""
        gap = float(game.scenarios[0].cost.value.fraction) - edge
        value = (1e-5 / gap) ** 0.5 if gap > 1e-7 else 0.001
        return claims.Ratio(value, value, 1, claims.Witness())

    monkeypatch.setattr(claims, "largest_ratio", spike)
    monkeypatch.setattr("analyzer.studies.refuting._MOST_CONFIRMATIONS", 1)
    assert refute(UNIFORM, "theorem-3.lipschitz", "cost=0.3:0.5", workers=1).best.ratio > 1


def test_the_witness_is_rounded_to_the_shortest_decimal_that_violates():
    # The slope 1 + c/p exceeds M = 1 + (1 - c)/p exactly when c > 1/2.
    result = refute(UNIFORM, "theorem-3.lipschitz", "cost=0.1:0.67891", points=8, workers=1)
    assert result.point == (Fraction("0.6"),) and result.best.point == (Fraction("0.67891"),)


def test_finding_none_is_only_a_search(tmp_path):
    result = refute(UNIFORM, "theorem-3.lipschitz", "cost=-0.1:0.4", points=8, save=tmp_path / "no.toml", workers=1)
    assert not result.found and len(result.trials) == 8 and not list(tmp_path.iterdir())
    assert result.best.ratio == pytest.approx(1.35 / 1.55) and any("negative" in trial.error for trial in result.trials)


def test_a_ratio_above_one_is_not_believed_without_proof(monkeypatch):
    monkeypatch.setattr(claims, "largest_ratio", lambda *_, **__: claims.Ratio(2, 2, 1, claims.Witness()))
    result = refute(UNIFORM, "theorem-3.lipschitz", "cost=0.1:0.4", points=2, workers=1)
    assert not result.found and result.doubts


@pytest.mark.parametrize(
    ("claim", "over", "words"),
    [
        ("theorem-3", "cost=0:1", "name one of"),
        ("lemma-1", "cost=0:inf", "finite"),
        ("lemma-1", "cost=-2:-1", "negative"),
    ],
)
def test_bad_searches_are_refused(claim, over, words):
    with pytest.raises(InputError, match=words):
        refute(UNIFORM, claim, over, points=2, workers=1)


def test_a_written_case_finds_its_data_from_another_folder(tmp_path):
    (tmp_path / "sales.csv").write_text("sold\n1\n2\n5\n")
    (folder := tmp_path / "found").mkdir()
    table = {"name": 'a "b"\n', "cost": "1/3", "price": "1.10", "demand": {"data": "sales.csv", "column": "sold"}}
    original = case_from_table(table, folder=tmp_path)
    (folder / "case.toml").write_text(case_text(original, ["two\nlines"], folder))
    (before,), (after,) = original.game.scenarios, load_case(folder / "case.toml").game.scenarios
    assert (before.cost, before.price, list(before.demand.values)) == (after.cost, after.price, [1, 2, 5])


@pytest.mark.parametrize(("edge", "side"), [(0.31234567, 1), (0.48888123, -1)])
def test_a_spike_that_the_default_horizon_cuts_short_is_followed_further(monkeypatch, edge, side):
    def spike(game, _, horizon=None, **__):
        """A bad query that comes ever later toward the edge, and exceeds the bound only after round 40,000."""
        gap = side * (float(game.scenarios[0].cost.value.fraction) - edge)
        t = int(10 / gap**0.5) if gap > 0 else 10**9
        value, t = (t / 40_000, t) if t <= (horizon or 10_000) else (1e-5, 50)
        return claims.Ratio(value, value, 1, claims.Witness(t))

    monkeypatch.setattr(claims, "largest_ratio", spike)
    monkeypatch.setattr("analyzer.studies.refuting._CounterexampleSearch._candidates", lambda _: ())
    best = refute(UNIFORM, "theorem-3.queried", "cost=0.3:0.5", workers=1).best
    assert 40_000 < best.t <= best.horizon and 0 < side * (best.point[0] - edge) < (10 / 40_000) ** 2
    assert refute(UNIFORM, "theorem-3.queried", "cost=0.3:0.5", horizon=10_000, workers=1).best.ratio <= 0.25
