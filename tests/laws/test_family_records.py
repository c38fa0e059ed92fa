"""One record is all that a family needs, and reading the records loads no heavy library."""

import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from scipy import optimize, stats

import analyzer
from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, ZERO, X, exp
from analyzer.game import case_from_table
from analyzer.game.sampler import Sampler
from analyzer.laws.families import CATALOG, FITTED, catalog
from analyzer.laws.families.record import Formulas, record
from analyzer.laws.kinds import Span


def test_a_family_that_is_only_a_formula_is_read_proved_and_drawn(monkeypatch):
    @record()
    def half_logistic(scale):
        survival = 2 / (1 + exp(X / scale))
        return Formulas((Span(ZERO, INF, -derivative(survival), survival),), None)

    monkeypatch.setitem(CATALOG, "half_logistic", half_logistic)
    monkeypatch.setitem(catalog._SPELLINGS, "halflogistic", "half_logistic")
    case, law = (
        case_from_table({"cost": 0.3, "price": 1, "demand": "half_logistic(2, shift=1)"}),
        stats.halflogistic(1, 2),
    )
    result = analyzer.analyze(case, symbolic=False)
    q = optimize.brentq(lambda q: law.sf(q) - q * law.pdf(q) - 0.3, 1, 9)
    assert (result.evidence, float(result.equilibria[0].q)) == ("certified", pytest.approx(q))
    assert stats.kstest(Sampler(case.game)(np.random.default_rng(0), 2000)[2], law.cdf).pvalue > 0.01


@pytest.mark.parametrize("name", FITTED)
def test_a_fit_gives_one_of_the_familys_signatures(name):
    assert FITTED[name].keywords in [signature.keywords for signature in CATALOG[name].signatures]


def test_a_fit_travels_to_a_worker():
    weibull = cloudpickle.loads(cloudpickle.dumps(FITTED["weibull"]))
    assert weibull.log_density(3.0, 2, 5) == pytest.approx(stats.weibull_min(2, scale=5).logpdf(3))


def test_a_proof_loads_neither_numpy_nor_scipy():
    script = """
import sys, analyzer
assert analyzer.analyze(cost=1, price=3, demand="weibull(2, 10)", symbolic=False).evidence == "certified"
print(sorted({"numpy", "scipy"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60).stdout == "[]\n"
