"""The quadrature for large orders, against sums of masses and Arb's series at a far higher precision."""

import pytest
from flint import arb

from analyzer.enclosures.arithmetic import ball_functions, large_orders
from analyzer.enclosures.budget import precision


@pytest.mark.parametrize("bits", [53, 130, 400])
@pytest.mark.parametrize("z", [-40, -3, 0, 0.01, 2, 40])
def test_gamma_tail_is_enclosed_to_the_working_precision(bits, z):
    a, u = arb(30_000.5), arb(30_000 + 173 * z)
    with precision(2000):
        true = u.gamma_upper(a, regularized=1)
    with precision(bits):
        found = large_orders.gammaq(a, u)
    assert found.contains(true) and found.rel_accuracy_bits() > bits - 6


@pytest.mark.parametrize(("n", "k"), [(2500, 1000), (2500, 1100), (2500, 900), (2500, 2490), (2500, 2500), (2500, 3)])
def test_beta_tail_is_a_sum_of_binomial_masses(n, k):
    p = arb(0.4)
    with precision(600):
        true = sum(arb.bin_uiui(n, j) * p**j * (1 - p) ** (n - j) for j in range(k, n + 1))
    with precision(100):
        found = large_orders.betareg(arb(k), arb(n - k + 1), p)
    assert found.overlaps(true) and found.rel_accuracy_bits() > 94


@pytest.mark.parametrize("b", [0.375, 1, 6.25, 30])
@pytest.mark.parametrize("scaled", [8, 25, 60, 300])
def test_beta_tail_with_one_small_order(b, scaled):
    a, u = arb(4096), arb(1 - scaled / 4096)
    with precision(2000):
        true = u.beta_lower(a, arb(b), regularized=1)
    with precision(80):
        found = ball_functions.betareg(a, arb(b), u)
    assert found.overlaps(true) and found.rel_accuracy_bits() > 55


def test_a_vast_order_meets_ramanujans_expansion():
    with precision(100):
        n = arb(10**14)
        mass = (n * n.log() - n - (n + 1).lgamma()).exp()
        assert abs(large_orders.gammaq(n, n) - (arb(0.5) - mass / 3)) < 1e-20


def test_a_wide_ball_holds_the_values_at_its_ends():
    with precision(80):
        a = arb(10**6)
        wide = ball_functions.gammaq(a, arb(10**6, 500))
        assert wide.is_finite() and all(wide.contains(large_orders.gammaq(a, a + end)) for end in (-500, 500))
