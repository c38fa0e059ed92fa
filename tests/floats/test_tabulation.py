"""The tabulator and the maximiser, against closed forms."""

import numpy as np
import pytest

from analyzer.floats.search import maximise, maximum
from analyzer.floats.tabulation import Goal, Tolerance, fit, fit_monotone, tanh_sinh_rule

X = np.array([0.01, 0.3, 1.7, 3.9])


def test_the_calculus_of_a_function_with_a_singular_end():
    panels = fit(np.sqrt, np.array([0.0, 4.0]), Goal(1e-15, 1000, by_area=True), lambda: False)
    assert panels.value(X) == pytest.approx(np.sqrt(X), rel=1e-12)
    assert panels.slope(X) == pytest.approx(0.5 / np.sqrt(X), rel=1e-9)
    assert panels.area_before(X) == pytest.approx(X**1.5 / 1.5, rel=1e-12)
    assert panels.area_after(X) == pytest.approx((8 - X**1.5) / 1.5, rel=1e-12)
    assert panels.times_x().area_before(X) == pytest.approx(X**2.5 / 2.5, rel=1e-12)


def test_a_fit_that_is_cut_short_says_how_far_it_got():
    panels = fit(lambda x: np.sin(400 * x), np.array([0.0, 4.0]), Goal(1e-15, 40, by_area=True), lambda: False)
    assert len(panels.errors) <= 60
    assert 1e-9 < np.abs(panels.value(X) - np.sin(400 * X)).max() <= panels.errors.max()


def test_a_falling_function_is_inverted():
    panels = fit_monotone(lambda low, step: np.exp(-low - step), np.array([0.0, 4.0]), 10, Tolerance(1e-13, 0), 1000)
    assert panels.falls_to(np.exp(-X), panels.index(X)) == pytest.approx(X, abs=1e-12)


def test_maxima_in_many_brackets_at_a_kink_and_beside_undefined_values():
    places, values = maximise(np.sin, np.array([1.0, 7.0]), np.array([2.0, 9.0]))
    assert places == pytest.approx([np.pi / 2, 5 * np.pi / 2]) and values == pytest.approx([1, 1])
    kinked = maximum(lambda x: np.where(x < 0.2, np.nan, -np.abs(x - 1 / 3)), np.linspace(0, 1, 11))
    assert kinked == pytest.approx((1 / 3, 0), abs=1e-10)


def test_tanh_sinh_integrates_a_pole():
    nodes, weights = tanh_sinh_rule(1 / 16, 4.0)
    assert weights @ nodes**-0.5 == pytest.approx(2, rel=1e-14)
