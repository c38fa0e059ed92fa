import math

import pytest

from learners import LearnerError, bounds
from learners.grids import ceil_cbrt


def test_formulas_at_values_worked_by_hand():
    assert bounds.paper_lipschitz(0.8, 0.9, 1) == pytest.approx(11 / 9)
    assert bounds.corrected_lipschitz(0.8, 0.9, 1) == pytest.approx(17 / 9)
    assert bounds.corrected_lipschitz(0, 1, 0.1) == pytest.approx(10)
    assert bounds.theorem_2_supplier(100, 0.2, 0.8, 1) == pytest.approx(0.3)
    assert bounds.theorem_2_retailer(100, 0.5) == pytest.approx(0.4)
    assert bounds.theorem_2_iterate(100, 0.8, 1) == pytest.approx(0.225)
    assert bounds.theorem_3_simple(8, 2) == pytest.approx(9)
    assert bounds.theorem_3_average(25, 2) == bounds.theorem_4_supplier(25, 2) == pytest.approx(0.16 * math.log(100))
    assert bounds.theorem_6_regret(100, 0.5, 0.1) == pytest.approx(0.2 * math.log(4 * math.e) + 0.4 * math.log(3) + 2)


def theorem_5(horizon):
    return bounds.theorem_5_supplier(horizon, 0.2, 0.8, 1)


@pytest.mark.parametrize(
    ("bound", "worst", "horizon"),
    [
        (theorem_5, 0.3125, 2_784_770),
        (theorem_5, 0.1125, 71_866_308),
        (theorem_5, 100, 12),
        (theorem_5, 0, None),
        (bounds.theorem_6_regret, 1, 14_851),
        (bounds.theorem_6_tuned, 1, 3_156_049),
        (lambda horizon: bounds.theorem_6_regret(horizon, 0.5, 0.1), 1, None),
    ],
)
def test_horizons_from_which_the_bounds_say_something(bound, worst, horizon):
    assert bounds.nonvacuous_from(bound, worst, least=12) == horizon


@pytest.mark.parametrize("bound", [bounds.theorem_6_regret, lambda t: bounds.theorem_3_simple(t, 1.1)])
def test_bounds_that_are_not_monotone_against_a_full_scan(bound):
    values = [bound(horizon) for horizon in range(1, 4000)]
    for worst in (1.5 + step / 37 for step in range(140)):
        last_vacuous = max((horizon for horizon, value in enumerate(values, 1) if value >= worst), default=0)
        assert bounds.nonvacuous_from(bound, worst) == last_vacuous + 1


def test_without_a_density_floor_the_bounds_are_infinite():
    assert bounds.theorem_2_supplier(100, 0.2, 0.8, 0) == bounds.corrected_lipschitz(0, 1, 0) == math.inf
    assert bounds.nonvacuous_from(lambda t: bounds.theorem_3_simple(t, math.inf), 1) is None


def test_refusals():
    with pytest.raises(LearnerError, match="at least 12"):
        theorem_5(11)
    with pytest.raises(LearnerError, match="expected_cost"):
        bounds.paper_lipschitz(4, 10, 1)


@pytest.mark.parametrize("root", [*range(2, 12), 1000, 10**5, 10**20 + 7])
def test_cube_roots_are_exact(root):
    assert [ceil_cbrt(root**3 + step) for step in (-1, 0, 1)] == [root, root, root + 1]
