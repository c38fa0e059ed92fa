import math
from fractions import Fraction

import numpy as np
import pytest

from learners import (
    BestResponder,
    LearnerError,
    PiecewisePolynomial,
    PiyavskiiShubert,
    bounds,
    maximize,
    play,
    run_piyavskii,
)
from tests.learners import literal
from tests.learners.models import (
    SUPPLIER_PROFIT,
    UNIFORM,
    assert_same_run,
    broken_line,
    uniform_draws,
    uniform_response,
    uniform_revenue,
)

both_paths = pytest.mark.parametrize("compiled", [False, True])


@both_paths
@pytest.mark.parametrize(("horizon", "regret"), [(1000, 0.001668083), (10_000, 0.000168658)])
def test_reference_regrets(horizon, regret, compiled):
    run = run_piyavskii(UNIFORM, horizon, 0.2, 2, keep=horizon, compiled=compiled)
    assert SUPPLIER_PROFIT - run.supplier_utility(0.2) == pytest.approx(regret, abs=1e-9)
    assert run.trajectory.w[:5] == pytest.approx([1, 0, 0.55, 0.35234375, 0.74765625], abs=1e-15)
    assert run.best_profit <= SUPPLIER_PROFIT + 1e-16 <= run.upper_bound
    assert run.contradiction is None


@both_paths
def test_ties_go_to_the_lowest_price_as_in_exact_arithmetic(compiled):
    expected = literal.algorithm_2(lambda w: max(1 - w / Fraction(4, 5), 0) * (w - Fraction(1, 5)), 24, 2)
    run = run_piyavskii(UNIFORM, 24, 0.2, 2, keep=24, compiled=compiled)
    assert run.trajectory.w == pytest.approx([float(w) for w in expected], abs=1e-14)


@both_paths
def test_the_envelope_of_all_cones_is_not_that_of_neighbours(compiled):
    response = broken_line([(0, 1), (0.61, 0.95), (0.7, 0.05), (1, 0)])
    run = run_piyavskii(response, 5, 0.9, bounds.paper_lipschitz(0.9, 1, 0.099), keep=5, compiled=compiled)
    assert run.trajectory.w == pytest.approx([1, 0, 0.723869, 0.583788, 0.866786], abs=1e-6)
    assert run.contradiction.round == 4


def random_model(seed):
    """A best response with steep stretches, and a constant that is often too small for it."""
    rng = np.random.default_rng(seed)
    w, q = np.sort(rng.random((2, 6)))
    return broken_line([(0, 1), *zip(w, q[::-1], strict=True), (1, 0)]), rng.uniform(0, 0.95), rng.uniform(0.7, 4)


@pytest.mark.parametrize("seed", range(40))
def test_each_query_maximises_the_whole_envelope_whatever_the_constant(seed):
    response, cost, slope = random_model(seed)
    trajectory = run_piyavskii(response, 40, cost, slope, keep=40).trajectory
    w, values = trajectory.w, trajectory.supplier_profit(cost)
    for t in range(1, 40):
        candidates = literal.envelope_candidates(list(zip(w[:t].tolist(), values[:t].tolist(), strict=True)), slope)
        points = np.array([w[t], *candidates], dtype=float)
        envelope = (values[:t] + slope * abs(points[:, None] - w[:t])).min(axis=1)
        assert envelope[0] == pytest.approx(envelope.max(), abs=1e-13)


@pytest.mark.parametrize("seed", range(60))
def test_compiled_and_python_searches_agree(seed):
    response, cost, slope = random_model(seed)
    fast, slow = (run_piyavskii(response, 1500, cost, slope, keep=1500, compiled=flag) for flag in (True, False))
    assert_same_run(fast, slow)
    for name in ("best_w", "best_profit", "upper_bound", "contradiction"):
        assert getattr(fast, name) == getattr(slow, name)


@pytest.mark.parametrize("response", [UNIFORM, PiecewisePolynomial([0, 1], [[0.0]])], ids=["uniform", "all tied"])
def test_a_long_compiled_run_matches_step_by_step_play(response, monkeypatch):
    monkeypatch.setattr("learners._kernels.search._FIRST_CAPACITY", 100)
    options = {"keep": 50_000, "expected_revenue": uniform_revenue}
    slow = play(PiyavskiiShubert(0.2, 2), BestResponder(response), 50_000, draws=uniform_draws, **options)
    assert_same_run(run_piyavskii(response, 50_000, 0.2, 2, compiled=True, **options), slow)


@pytest.mark.parametrize(
    ("cost", "price", "floor", "rounds"), [(0.43, 0.95, 1, (2322, 2323)), (0.327, 1, 0.99, (1054, 1055))]
)
def test_theorem_3_fails_for_the_query_and_holds_for_the_best(cost, price, floor, rounds):
    slope = bounds.paper_lipschitz(cost, price, floor)
    trajectory = run_piyavskii(uniform_response(price), 3000, cost, slope, keep=3000).trajectory
    regret = (price - cost) ** 2 / (4 * price) - trajectory.supplier_profit(cost)
    bound = np.array([bounds.theorem_3_simple(t, slope) for t in range(1, 3001)])
    worst = np.argmax(regret > bound)
    assert worst + 1 in rounds
    assert (np.minimum.accumulate(regret) <= bound).all()
    if floor == 1:
        assert trajectory.w[worst] == pytest.approx(0.313225093, abs=1e-9)
        assert regret[worst] == pytest.approx(0.149431, abs=1e-6)
        assert bound[worst] == pytest.approx(0.07355, abs=4e-5)


def test_the_proxy_as_printed_fails_the_bound_that_the_corrected_one_meets():
    slope, seen = bounds.paper_lipschitz(0.2, 0.8, 0.99), np.array([1.0])
    for _ in range(999):
        ordered = np.sort(seen)
        points = np.concatenate([[0], (ordered[1:] + ordered[:-1]) / 2, [1]])
        distances = np.concatenate([ordered[:1], np.diff(ordered) / 2, [0]])
        seen = np.append(seen, points[np.argmax(UNIFORM(seen[-1]) * (points - 0.2) + slope * distances)])
    bound = bounds.theorem_4_supplier(1000, slope)
    assert bound == pytest.approx(0.0333, abs=1e-4)
    assert SUPPLIER_PROFIT - np.mean(UNIFORM(seen) * (seen - 0.2)) == pytest.approx(0.1079, abs=1e-4)
    assert SUPPLIER_PROFIT - run_piyavskii(UNIFORM, 1000, 0.2, slope).supplier_utility(0.2) < bound


@both_paths
def test_at_a_kink_the_search_reaches_float_precision_and_stays(compiled):
    response = broken_line([(0, 1), (0.7, 0.9), (1, 0)])
    run = run_piyavskii(response, 10**12, 0.1, 3.0, compiled=compiled)
    assert run.last_w == pytest.approx(0.7, abs=1e-14)
    assert run.upper_bound == pytest.approx(0.54, abs=1e-14)
    assert 0 < 0.54 - run.supplier_utility(0.1) < bounds.theorem_3_average(10**12, 3.0)
    assert run.contradiction is None


def test_a_domain_of_few_floats_is_searched_to_the_last_one():
    step = math.ulp(1.0)
    found = maximize(lambda x: -abs(x - (1 + 37 * step)), 5, (1, 1 + 100 * step))
    assert (found.x, found.value, found.gap) == (1 + 37 * step, 0, 0)
    assert found.evaluations <= 101


def test_maximize_encloses_a_known_maximum():
    found = maximize(lambda x: -math.sin(x) - math.sin(10 * x / 3), 13 / 3, (2.7, 7.5), gap=1e-5)
    x = np.linspace(2.7, 7.5, 10**6)
    values = -np.sin(x) - np.sin(10 * x / 3)
    assert found.value - 1e-10 <= values.max() <= found.upper_bound
    assert found.x == pytest.approx(x[values.argmax()], abs=1e-3)
    assert found.gap <= 1e-5
    assert found.contradiction is None


def test_maximize_stops_at_its_budget():
    found = maximize(lambda x: 0.0, 1, max_evaluations=5)
    assert (found.evaluations, found.gap, found.x) == (5, 0.125, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_constant_that_is_too_small_is_reported_with_two_points(sign):
    contradiction = maximize(lambda x: sign * 3 * x, 1).contradiction
    assert (contradiction.round, contradiction.x, contradiction.earlier_x, contradiction.slope) == (2, 0, 1, 3)
    assert maximize(lambda x: sign * 3 * x, 1, tolerance=2).contradiction is None


def test_a_refuted_constant_gives_no_gap():
    assert maximize(lambda x: math.sin(math.pi * x), 0.1).gap == math.inf


def test_a_constant_that_holds_only_towards_the_maximum_still_finds_it():
    found = maximize(lambda x: -abs(x - 0.8) * (1.4 if 0.2 < x < 0.3 else 0.02), 1.5)
    assert found.contradiction is not None
    assert (found.x, found.upper_bound) == pytest.approx((0.8, 0))


def test_an_exact_constant_is_not_contradicted_by_rounding():
    found = maximize(lambda x: 1e6 - 0.3 * abs(x - 1 / 3), 0.3)
    assert found.contradiction is None
    assert found.x == pytest.approx(1 / 3, abs=1e-8)


def test_two_answers_at_one_price_contradict_every_constant():
    supplier = PiyavskiiShubert(0, 1)
    for quantity in (1, 0, 0.5):
        supplier.propose()
        supplier.observe(quantity, 0)
    assert supplier.contradiction.slope == math.inf
    assert supplier.propose() == 0.75


@pytest.mark.parametrize("slope", [0, -1, math.inf, math.nan, "steep"])
def test_a_bad_constant_is_refused(slope):
    with pytest.raises(LearnerError, match="lipschitz"):
        run_piyavskii(UNIFORM, 10, 0.2, slope)


@both_paths
def test_a_response_that_overflows_is_refused(compiled):
    with pytest.raises(LearnerError, match="must be finite"):
        run_piyavskii(PiecewisePolynomial([0, 1], [[1e308], [1e308]]), 10, 0.2, 2, compiled=compiled)


def test_a_search_that_outgrows_its_limit_stops_with_a_message(monkeypatch):
    monkeypatch.setattr("learners.piyavskii._MOST_CONES", 1000)
    with pytest.raises(LearnerError, match="limited to 1,000 new prices"):
        run_piyavskii(UNIFORM, 10**12, 0.2, 2)
