"""Small models, with answers worked out by hand."""

import numpy as np

from learners import PiecewisePolynomial


def broken_line(points):
    """The best response through the given (w, q) points."""
    w, q = np.array(points, dtype=float).T
    return PiecewisePolynomial(w, [np.diff(q) / np.diff(w), q[:-1]])


def uniform_response(price):
    return broken_line([(0, 1), (price, 0), (2, 0)])


def uniform_revenue(q):
    return 0.8 * (q - q * q / 2)


def uniform_draws(rng, n):
    return 0.2, 0.8, rng.random(n)


def random_draws(rng, n):
    price = rng.uniform(0.5, 1, n)
    return rng.uniform(0, 0.4, n), price, rng.beta(2, 3 * price)


# Uniform demand on [0, 1], c = 0.2, p = 0.8: the equilibrium is (1/2, 3/8).
UNIFORM = uniform_response(0.8)
SUPPLIER_PROFIT, RETAILER_PROFIT = 0.1125, 0.05625


def assert_same_run(fast, slow):
    """The plays agree bit for bit; the means were summed in different groups."""
    np.testing.assert_array_equal(fast.trajectory.t, slow.trajectory.t)
    np.testing.assert_array_equal(fast.trajectory.w, slow.trajectory.w)
    np.testing.assert_array_equal(fast.trajectory.q, slow.trajectory.q)
    assert (fast.horizon, fast.last_w, fast.last_q) == (slow.horizon, slow.last_w, slow.last_q)
    for name in ("mean_quantity", "mean_payment", "mean_revenue"):
        if getattr(slow, name) is not None:
            np.testing.assert_allclose(getattr(fast, name), getattr(slow, name), rtol=1e-11)
            np.testing.assert_allclose(getattr(fast.trajectory, name), getattr(slow.trajectory, name), rtol=1e-10)
