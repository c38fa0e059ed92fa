"""Densities that are laws of demand for some prices or costs only."""

import re

import pytest

from analyzer.errors import CannotEnclose, InputError
from tests.solvers.games import analyze, solve, typed

PRICES, COSTS = "uniform(0.5, 2)", "uniform(0, 0.4)"


@pytest.mark.parametrize(
    ("density", "cost", "price", "diverges"),
    [
        (typed("1/(1 + x^p)"), "0.1", PRICES, lambda p: p <= 1),
        (typed("exp(-(p - 1)*x)"), "0.1", PRICES, lambda p: p <= 1),
        (typed("x^(-p)", 0, 1), "0.1", PRICES, lambda p: p >= 1),
        (typed("x^(-p)*exp(-x^3 - x)"), "0.1", PRICES, lambda p: p >= 1),
        (typed("1/(1 + x)^p"), "5", PRICES, lambda p: p <= 1),  # With no trade, h is never evaluated.
        (typed("x^(-5c)*exp(-x)"), COSTS, "1", lambda c: 5 * c >= 1),
        (typed("x^(-p - c)*exp(-x)"), COSTS, "uniform(0.5, 0.9)", lambda p, c: p + c >= 1),
    ],
)
def test_the_refusal_names_a_place_where_the_mass_is_infinite(density, cost, price, diverges):
    with pytest.raises(InputError, match="not integrable") as refusal:
        analyze(density, cost, price)
    assert diverges(**{name: float(value) for name, value in re.findall(r"\b([pc]) = ([\d.]+)", str(refusal.value))})


def test_nothing_is_proved_if_the_mass_is_infinite_in_the_middle_of_the_range():
    """The exponent is at most 1 within 0.23 of p = 1.25, and above 5 at the ends."""
    with pytest.raises(CannotEnclose):
        solve(typed("1/(1 + x)^(0.5 + 9*(p - 1.25)^2)"), "5", PRICES)


def test_no_trade_is_still_proved_for_a_mass_with_no_closed_form():
    assert solve(typed("exp(-p*x^3 - x)", 0, 1), "5", PRICES).verdict == "no_trade"
