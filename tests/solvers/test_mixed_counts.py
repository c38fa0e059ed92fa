"""A count mixed with a density, against a scan of every step with SciPy's laws."""

import numpy as np
import pytest
from scipy import stats

from analyzer.analysis import analyze_game
from analyzer.game import case_from_table, mixed_curve

MODELS = {
    "0.5*poisson(3000) + 0.5*normal(5000, 600)": (0.5, stats.poisson(3000), stats.norm(5000, 600)),
    "0.3*poisson(3000) + 0.7*normal(9000, 600)": (0.3, stats.poisson(3000), stats.norm(9000, 600)),
    "0.5*geometric(mean=50) + 0.5*exponential(mean=100)": (0.5, stats.geom(1 / 51, loc=-1), stats.expon(scale=100)),
    "0.6*negative_binomial(n=2, p=0.02) + 0.4*gamma(shape=3, scale=70)": (
        0.6,
        stats.nbinom(2, 0.02),
        stats.gamma(3, scale=70),
    ),
    "0.2*binomial(900, 0.1) + 0.8*uniform(0, 700.5)": (0.2, stats.binom(900, 0.1), stats.uniform(0, 700.5)),
    "0.6*poisson(300) + 0.4*uniform(350, 900)": (0.6, stats.poisson(300), stats.uniform(350, 550)),
}


def analyze(demand, **terms):
    return analyze_game(case_from_table({"cost": "0.2", "price": "1", "demand": demand, **terms}).game)


@pytest.mark.parametrize("demand", MODELS)
def test_the_equilibrium_and_the_stationary_set_match_a_scan(demand):
    share, count, smooth = MODELS[demand]
    solution = analyze(demand).solution
    whole = np.arange(12_000)[:, None]
    q = whole + np.linspace(0, 1, 17)  # A row is one step, with both of its ends.
    margin = share * count.sf(whole) + (1 - share) * smooth.sf(q) - 0.2
    profit, slope = q * margin, margin - (1 - share) * q * smooth.pdf(q)
    (point,) = solution.equilibria
    assert (solution.verdict, solution.evidence, solution.open_regions) == ("unique", "certified", ())
    assert float(point.supplier_profit) == pytest.approx(profit.max(), rel=1e-7)
    assert float(point.q) == pytest.approx(q.flat[profit.argmax()], abs=1 / 16)
    assert float(solution.integrated_quantity) == pytest.approx(q[margin >= 0].max(), abs=1 / 16)
    crossings = q[:, 1:-1][(slope[:, 1:-1] * slope[:, 2:] < 0) & (q[:, 2:] != 350)]
    found = np.array([float(each.q) for each in solution.stationary_set])
    assert all(abs(found - crossing).min() <= 1 / 16 for crossing in crossings)


@pytest.mark.parametrize(
    ("demand", "terms"),
    [
        ("0.5*binomial(160, 0.4) + 0.5*uniform(0, 170)", {}),
        ("0.1*binomial(160, 0.2) + 0.9*triangular(0, 10, 160)", {}),
        ("0.5*binomial(160, 0.4) + 0.5*uniform(70, 200)", {}),
        ("0.3*poisson(60) + 0.7*normal(90, 50)", {}),
        ("0.3*poisson(60) + 0.7*normal(90, 50)", {"contract": {"buyback": "0.3"}, "salvage": "0.1"}),
        ("0.3*poisson(60) + 0.7*normal(90, 50)", {"salvage": "0.1", "shortage": "0.2"}),
    ],
)
def test_pruning_changes_no_result_or_constant(monkeypatch, demand, terms):
    def stated(analysis):
        solution, diagnosis = analysis.solution, analysis.diagnosis
        constants = (
            diagnosis.lipschitz.sharp,
            diagnosis.lipschitz.at_maximum,
            *vars(diagnosis.lipschitz.own_units).values(),
        )
        numbers = [solution.equilibria[0].w, solution.runner_up.q, solution.price_of_anarchy]
        numbers += [point.q for point in solution.stationary_set] + [constant.number for constant in constants]
        return [each and f"{float(each):.8g}" for each in numbers], [each.status for each in diagnosis.conditions]

    pruned = analyze(demand, **terms)
    monkeypatch.setattr(mixed_curve, "_has_many_atoms", lambda part: False)
    listed = analyze(demand, **terms)
    assert isinstance(pruned.curve, mixed_curve.MixedCurve)
    assert len(pruned.solution.candidates) < len(listed.solution.candidates)
    assert stated(pruned) == stated(listed)
