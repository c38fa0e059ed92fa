from math import nan

from analyzer.claims.judging import Claim, by_interval, judge_bound, judge_eventually
from analyzer.claims.results import Rung, Status


def test_an_observation_that_is_no_number_never_meets_a_bound():
    claim, ladder = Claim("made-up", "", bound=lambda horizon: 1 / horizon, worst=1.0), [Rung(100, nan, 0.01)]
    assert judge_bound(claim, ladder, random=False, confirm=by_interval).status is Status.INCONCLUSIVE
    assert judge_eventually(claim, ladder, None).status is Status.INCONCLUSIVE
