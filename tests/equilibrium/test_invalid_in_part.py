"""Densities that are laws of demand for some prices or costs only."""

import re

import pytest

from analyzer.errors import InputError
from tests.equilibrium.games import analyze, typed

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
