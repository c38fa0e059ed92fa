import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

import learners
from learners import BestResponder, LearnerError, PiecewisePolynomial, play
from tests.learners.models import UNIFORM, random_draws, uniform_draws, uniform_revenue


class Spy:
    def __init__(self, move):
        self.move, self.seen = move, []

    def propose(self, *revealed):
        self.seen.extend(revealed)
        return self.move

    def observe(self, *revealed):
        self.seen.extend(revealed)


def test_each_player_sees_only_what_the_protocol_reveals():
    supplier, retailer = Spy(0.5), Spy(0.25)
    run = play(supplier, retailer, 2, draws=lambda rng, n: ([0.1, 0.2], [0.7, 0.8], [0.3, 0.4]))
    assert supplier.seen == [0.25, 0.1, 0.25, 0.2]
    assert retailer.seen == [0.5, 0.7, 0.3, 0.5, 0.8, 0.4]
    with pytest.raises(LearnerError, match="expected_revenue"):
        run.retailer_utility()


SUPPLIERS = [
    lambda: learners.ExploreThenCommit(300, 0.2),
    lambda: learners.PiyavskiiShubert(0.2, 2),
    lambda: learners.ExploreThenCommitUnknownCost(300),
    lambda: Spy(0.5),
]
RETAILERS = [lambda: BestResponder(UNIFORM), lambda: learners.FollowTheLeader(300), lambda: Spy(0.25)]


@pytest.mark.parametrize(("supplier", "retailer"), list(itertools.product(SUPPLIERS, RETAILERS)))
def test_any_supplier_meets_any_retailer(supplier, retailer):
    assert isinstance(supplier(), learners.Supplier)
    options = {"price_range": (0, 1), "quantity_range": (0, 1), "expected_revenue": uniform_revenue, "keep": 300}
    run = play(supplier(), retailer(), 300, draws=uniform_draws, **options)
    w, q = run.trajectory.w, run.trajectory.q
    assert run.supplier_utility(0.2) == pytest.approx(np.mean(q * (w - 0.2)))
    assert run.retailer_utility() == pytest.approx(np.mean(uniform_revenue(q) - q * w))


@pytest.mark.parametrize(
    ("supplier", "retailer", "message"),
    [
        (Spy(math.nan), Spy(0), "supplier's price: must be finite, not nan, in round 1"),
        (Spy(0), Spy(None), "retailer's quantity: must be a number"),
        (Spy(1.5), Spy(0), r"1.5 is outside \[0, 1\]"),
        (Spy, Spy(0), "not the class Spy"),
        (Spy(0), UNIFORM, "retailer: PiecewisePolynomial has no method propose"),
    ],
)
def test_a_player_outside_the_protocol_is_refused(supplier, retailer, message):
    with pytest.raises(LearnerError, match=message):
        play(supplier, retailer, 5, draws=uniform_draws, price_range=(0, 1))


@pytest.mark.parametrize("keep", [1, 2, 7, 500])
def test_a_thinned_trajectory_has_the_running_means_of_all_rounds(keep):
    full, thin = (
        learners.run_etc_ftl(random_draws, 200_000, keep=k, expected_revenue=uniform_revenue).trajectory
        for k in (200_000, keep)
    )
    assert len(thin.t) <= keep
    assert thin.t[-1] == 200_000
    np.testing.assert_array_equal(thin.q, full.q[thin.t - 1])
    earned = np.cumsum(uniform_revenue(full.q) - full.q * full.w)
    np.testing.assert_allclose(thin.retailer_utility(), earned[thin.t - 1] / thin.t, atol=1e-11)
    with pytest.raises(ValueError, match="read-only"):
        thin.q[0] = 0


LONG_RUNS = [
    lambda **options: learners.run_etc(UNIFORM, 10**9, 0.2, **options),
    lambda **options: learners.run_piyavskii(UNIFORM, 10**5, 0.2, 2, **options),
    lambda **options: learners.run_etc_ftl(uniform_draws, 10**6, **options),
    lambda **options: learners.run_exp3_vi(learners.builtin_markets()["drifting"], 10**5, **options),
    lambda **options: play(Spy(0), Spy(0), 5000, draws=uniform_draws, **options),
]


@pytest.mark.parametrize("start", LONG_RUNS)
def test_progress_counts_every_round_and_can_stop_the_run(start):
    def interrupt(rounds):
        raise KeyboardInterrupt

    reports = []
    assert start(progress=reports.append).horizon == sum(reports)
    assert len(reports) > 2
    with pytest.raises(KeyboardInterrupt):
        start(progress=interrupt)


def test_a_seed_sequence_repeats_and_its_children_differ():
    first, second = np.random.SeedSequence(1).spawn(2)
    runs = [learners.run_etc_ftl(random_draws, 500, seed=seed) for seed in (first, first, second)]
    assert runs[0] == runs[1] != runs[2]


def test_a_table_reads_like_scipy_inside_its_pieces():
    from scipy.interpolate import PPoly

    rng = np.random.default_rng(0)
    ends, coefficients = np.sort(rng.random(9)), rng.normal(size=(5, 8))
    table, w = PiecewisePolynomial(ends, coefficients), rng.uniform(ends[0], ends[-1], 200)
    np.testing.assert_allclose(table(w), PPoly(coefficients, ends)(w), atol=1e-14)
    assert table(w).tolist() == [table(x) for x in w.tolist()]


@pytest.mark.parametrize("compiled", [False, True])
def test_at_a_jump_the_retailer_orders_the_most(compiled):
    table, w = PiecewisePolynomial([0, 1, 2], [[5, 3]]), [-1, 0, 1, 1.5, 2, 9]
    assert [table(x) for x in w] == table(np.array(w)).tolist() == [5, 5, 5, 3, 3, 3]
    assert learners.run_piyavskii(table, 1, 0, 9, compiled=compiled).last_q == 5


@pytest.mark.parametrize(("ends", "table"), [([0], [[]]), ([0, 0], [[1]]), ([0, 1], [1]), ([0, 1], [[math.nan]])])
def test_a_bad_table_is_refused(ends, table):
    with pytest.raises(LearnerError, match=r"breakpoints|coefficients"):
        PiecewisePolynomial(ends, table)


def test_light_work_loads_neither_numba_nor_the_analyzer():
    program = (
        "import sys, learners; learners.maximize(abs, 1); learners.run_etc(abs, 99, 0);"
        "print({'numba', 'analyzer', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"


def test_a_kernel_compiles_where_nothing_can_be_cached():
    from learners._kernels import kernel

    # numba finds no cache folder for code without a file, just as when every folder is read-only.
    namespace = {}
    exec(compile("def double(x): return 2 * x", "<no file>", "exec"), namespace)
    assert kernel(namespace["double"])(21) == 42
