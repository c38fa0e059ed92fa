"""The counterexamples of docs/errata.md that `check` does not report as violated."""

import math

import numpy as np
import pytest

import learners
from analyzer.claims import Status, check
from analyzer.game.sampler import Sampler
from tests.claims.players import model


def test_near_tied_peaks_mislead_the_grid():
    analysis = model("0", "1", density="Piecewise((1.998, x < 1/3), (0.501, True))")
    finding = check(analysis, only="theorem-2.iterate", horizon=3363, density_floor=0.5).claims[0]
    assert (finding.observed, finding.bound) == pytest.approx((0.49925, 0.0517), abs=5e-5)
    assert finding.status is Status.INCONCLUSIVE and "nearly tied" in finding.erratum.error


@pytest.mark.parametrize("j", [0, 1, 2])
def test_ripples_at_the_peak_defeat_the_rate_at_ever_larger_horizons(j):
    def best_response(w):
        inside = (w > 0.5) & (w < 0.52)
        x = np.where(inside, w - 0.5, 0.01)
        return 1 - w + inside * 0.9999 * x**2 * np.sin(np.pi * np.log(0.02 / x) / np.log(9)) ** 2 / w

    horizon = (1125 * 9**j - 1) ** 2
    run = learners.run_etc(best_response, horizon, 0, vectorized=True)
    distance = abs(run.last_w - 0.5) + abs(run.last_q - 0.5)
    assert math.sqrt(horizon) * distance == pytest.approx(15, abs=0.2)
    assert distance > 7 * learners.bounds.theorem_2_iterate(horizon, 1, 0.9)


class PrintedProxy:
    """Algorithm 2 as printed: the last order times w − c, plus M times the distance to the nearest query."""

    def __init__(self, expected_cost, lipschitz):
        self.cost, self.slope, self.queries = expected_cost, lipschitz, [1.0]

    def propose(self):
        return self.queries[-1]

    def observe(self, quantity, cost):
        past = np.sort(self.queries)
        peaks = np.concatenate([[0.0], (past[1:] + past[:-1]) / 2])
        distances = np.concatenate([past[:1], np.diff(past) / 2])
        self.queries.append(peaks[np.argmax(quantity * (peaks - self.cost) + self.slope * distances)])


def test_the_proxy_as_printed_breaks_the_regret_bound():
    options = {"horizon": 1000, "density_floor": 0.99, "runs": 2, "learner": PrintedProxy}
    finding = check(model(), only="theorem-4.supplier", **options).claims[0]
    assert finding.status is Status.VIOLATED
    assert (finding.observed, finding.bound) == pytest.approx((0.1079, 0.0333), abs=5e-5)


def test_inequality_11_fails_more_often_than_it_may():
    analysis = model("0.6", "1", density="Piecewise((4.6, x < 0.1), (0.1, x < 0.9), (4.6, True))")
    draws, size, delta = Sampler(analysis.game), 21, 0.1 / 22
    allowed = math.sqrt(math.log(2 / delta) / (2 * size**2)) + 1 / (size + 1)
    runs = [learners.run_etc_ftl(draws, size**3, seed=seed, keep=size**3).trajectory for seed in range(300)]
    at_one_half = size**2 + 10
    assert runs[0].w[at_one_half] == 0.5
    assert np.mean([abs(run.q[at_one_half] - 0.5) > allowed for run in runs]) == pytest.approx(0.63, abs=0.09)
