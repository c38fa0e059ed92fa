"""The quicker likelihood that resamples use, against SciPy's probabilities of rounding."""

import numpy as np
import pytest
from scipy import stats

from analyzer.data.likelihood import Likelihood
from analyzer.game import case_from_table
from analyzer.laws.families import FITTED


@pytest.mark.parametrize(("shape", "scale"), [(0.8, 700), (40, 6), (2, 3)])
def test_the_rough_likelihood_is_near_the_probability_of_rounding(shape, scale):
    law = stats.gamma(shape, scale=scale)
    rows = law.rvs(200, random_state=np.random.default_rng(1)).round()
    table = {"cost": 1, "price": 2, "demand": {"observations": rows.tolist(), "fit": "poisson"}}
    counts = case_from_table(table).fits[0].sample.counts()
    with np.errstate(all="ignore"):
        rough = Likelihood(FITTED["gamma"], counts, rounded=True, rough=True)(np.array([shape, scale]))
    assert rough == pytest.approx(np.log(law.sf(rows - 0.5) - law.sf(rows + 0.5)).sum(), abs=0.02)
