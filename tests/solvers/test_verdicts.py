"""Ties, plateaus, multiple roots and the ends of the price range. Expected values are worked by hand."""

from fractions import Fraction

import mpmath
import pytest
from flint import ctx

from analyzer.errors import InputError
from analyzer.solvers.certified import engine
from tests.solvers.games import analyze, holds, solve, typed


def survival(formula, high="inf"):
    return typed(formula, 0, high, "survival")


@pytest.mark.parametrize(
    "shape",
    ["exp(-{x})", "exp(-({x})^2)", "1 - ({x})^2", "1 - ({x})^3 - {x}"],
    ids=["rational", "surd", "quadratic", "cubic"],
)
def test_a_peak_and_its_rescaled_copy_tie_exactly(shape):
    # With no cost, x*S(x) and x*S(x/3)/3 have the same maximum.
    solution = solve(survival(f"max({shape.format(x='x')}, ({shape.format(x='x/3')})/3, 0)"), cost="0")
    assert solution.verdict == "multiple"
    far, near = solution.equilibria
    assert holds(far.q, 3 * Fraction(near.q.value), 1e-19)


def test_a_tie_in_irrational_units():
    # h is 1 - 2q, then (1 - q)/2: the peaks are (1 - c)^2/8 and (1/2 - c)^2/2, in a game scaled by sqrt(2).
    density = typed("Piecewise((2, x < sqrt(2)/3), (1/2, True))", 0, "sqrt(2)")
    assert solve(density, cost="0").verdict == "multiple"
    assert solve(density, cost="sqrt(3)*1e-60").verdict == "unique"


def test_a_tie_that_algebra_cannot_prove_is_undecided():
    solution = solve(survival("max(erfc(x), erfc(x/3)/3)"), cost="0")
    assert solution.verdict == "undecided"
    assert "agree to every digit" in solution.reason
    assert not solution.equilibria and len(solution.open_regions) == 2


def test_a_plateau_has_both_ends():
    (plateau,) = solve(survival("Piecewise((1 - x, x < 1/2), (1/(4x), x < 1), ((2 - x)/4, True))", 2), "0").equilibria
    assert plateau.kind == "interval"
    assert [n.exact for n in (plateau.w, plateau.q, plateau.w_end, plateau.q_end)] == ["1/4", "1", "1/2", "1/2"]


@pytest.mark.parametrize(
    ("demand", "cost", "verdict"),
    [
        (survival("1/(1 + x)"), "0", "none"),
        ("pareto(shape=1, scale=1)", "0", "multiple"),
        (typed("1/(1 + x^1.5)"), "0", "none"),
        ("normal(-50, 1)", "0.2", "no_trade"),
        ("uniform(0, 1)", "1", "no_trade"),
        ("0", "0.2", "no_trade"),
        ("0.5*atom(1) + 0.5*atom(2)", "0", "multiple"),
    ],
)
def test_the_ends_of_the_price_range(demand, cost, verdict):
    assert solve(demand, cost).verdict == verdict


@pytest.mark.parametrize("dip", ["(x - 2)^4/10", "sin(x - 2)^4/(10 sin(1)^4)"])
def test_a_maximum_at_a_triple_root(dip):
    solution = solve(survival(f"Piecewise((1, x < 1), ((1.1 - {dip})/x, x < 3), (0.3exp(3 - x), True))"), cost="0")
    assert (solution.verdict, solution.equilibria[0].q.exact) == ("unique", "2")


def test_a_double_root_is_an_inflection():
    solution = solve(survival("Piecewise((1, x < 1), ((1.1 + (x - 2)^3/10)/x, x < 3), (0.4exp(3 - x), True))"), "0")
    assert [(point.type, point.q.exact) for point in solution.stationary_set] == [("inflection", "2")]
    assert (solution.equilibria[0].kind, solution.theorem_one_agrees) == ("kink", False)


def test_an_unresolved_double_root_leaves_a_open_but_not_the_verdict():
    profit = "1 + ((x - log(9))^3*exp(-x) - (1 - log(9))^3/e)/10"
    solution = solve(survival(f"Piecewise((1, x < 1), (({profit})/x, x < 3), (0.3exp(3 - x), True))"), cost="0")
    assert (solution.verdict, solution.equilibria[0].q.exact) == ("unique", "3")
    (region,) = solution.open_regions
    assert float(region.low) == pytest.approx(mpmath.log(9), abs=1e-6)


def test_a_stationary_point_on_a_breakpoint_is_in_a():
    # The triangular density is continuous at its mode, and there u' = 3/4 - (1/4)*2 - c = 0.
    solution = solve("triangular(0, 1/4, 1)", cost="1/4")
    assert [(point.type, point.q.exact) for point in solution.stationary_set] == [("maximum", "1/4")]


def test_a_thousand_digits():
    with mpmath.workdps(1050):
        q = 1 - mpmath.lambertw(mpmath.e / 5).real
        # The same law twice: the second hides its antiderivative.
        for demand in ("exponential(rate=1)", typed("exp(-x)*(sin(x)^2 + cos(x)^2)")):
            found = solve(demand, digits=1000).equilibria[0].q
            assert holds(found, q, Fraction(1, 10**1040))
            assert Fraction(found.upper) - Fraction(found.lower) < Fraction(1, 10**999)


def test_many_components():
    mixture = " + ".join(f"1/30*normal({100 * k}, 10)" for k in range(1, 31))
    solution = solve(mixture, cost="0.01")
    with mpmath.workdps(30):

        def profit(q):
            return q * (sum(mpmath.ncdf(100 * k - q, 0, 10) for k in range(1, 31)) / 30 - mpmath.mpf("0.01"))

        best = max(range(1000, 2000, 2), key=profit)
        q = mpmath.findroot(lambda q: mpmath.diff(profit, q), best)
        assert holds(solution.equilibria[0].q, q, 1e-24)
        assert holds(solution.equilibria[0].supplier_profit, profit(q), 1e-24)


def test_a_search_that_runs_out_of_time_is_undecided(monkeypatch):
    monkeypatch.setattr(engine, "SEARCH_SECONDS", 0.02)
    solution = solve(typed("1 + 0.99cos(4000pi x)", 0, 1))
    assert solution.verdict == "undecided"
    assert "time limit" in solution.reason


def test_what_cannot_be_enclosed_is_labelled_numerical():
    solution = analyze(typed("abs(sin(x))*exp(-x)")).solution
    assert (solution.evidence, solution.equilibria[0].w.lower) == ("numerical", None)


def test_flint_is_left_as_it_was_found():
    before = ctx.prec, ctx.cap
    analyze(typed("exp(-x^4)"))
    with pytest.raises(InputError):
        analyze(typed("cos(x)"))
    assert (ctx.prec, ctx.cap) == before


def test_an_endless_stair_does_not_hide_a_far_peak():
    # By q = 80 the Poisson part is below 1e-80.
    with mpmath.workdps(30):
        q = mpmath.findroot(
            lambda q: mpmath.diff(lambda q: q * (mpmath.ncdf(100 - q, 0, 10) / 2 - mpmath.mpf("0.1")), q), 83
        )
        assert holds(solve("0.5*poisson(3) + 0.5*normal(100, 10)", cost="0.1").equilibria[0].q, q, 1e-24)


def test_a_truncation_far_out_in_a_tail():
    with mpmath.workdps(40):

        def profit(q):
            return q * (mpmath.mpf("0.9") - mpmath.ncdf(q, 100, 2) / mpmath.ncdf(50, 100, 2))

        q = mpmath.findroot(lambda q: mpmath.diff(profit, q), 49.48)
        assert holds(solve("truncated(normal(100, 2), 0, 50)", cost="0.1").equilibria[0].q, q, 1e-24)


def test_a_valid_law_beyond_any_range_is_undecided():
    assert analyze("pareto(shape=1e-9, scale=1)", cost="0.1").solution.verdict == "undecided"


def test_a_needle_that_is_wild_off_the_axis():
    typed_needle = solve(typed("0.9exp(-x) + 1e5*exp(-(x - 20)*1e6 - exp(-(x - 20)*1e6))"), cost="0.01")
    with mpmath.workdps(40):

        def profit(z):
            q = 20 + z / 10**6
            return q * (9 * mpmath.exp(-q) / 10 - mpmath.expm1(-mpmath.exp(-z)) / 10 - mpmath.mpf("0.01"))

        z = mpmath.findroot(lambda z: mpmath.diff(profit, z) * 10**6, (-3.1, -2.9), solver="anderson")
        assert holds(typed_needle.equilibria[0].q, 20 + z / 10**6, 1e-25)


def test_a_vanishing_retailer_profit_keeps_its_digits():
    # The retailer earns E[D; D < 15], which is 15 - s times the needle's mass below 15, to a relative exp(-20/s).
    (best,) = solve("0.9999*uniform(15, 20) + 0.0001*logistic(35, 0.001)", cost="0.5").equilibria
    with mpmath.workdps(30):
        expected = mpmath.mpf("14.999e-4") * mpmath.exp(-20_000)
        assert abs(mpmath.mpf(best.retailer_profit.lower) / expected - 1) < 1e-18


def test_a_zero_cost_tail_in_tiny_units():
    with mpmath.workdps(30):
        q = mpmath.findroot(lambda q: mpmath.diff(lambda q: q / (1 + mpmath.exp(q - 10)), q), 8)
        solution = solve("logistic(1e-6, 1e-7)", cost="0")
        assert holds(solution.equilibria[0].q, q / 10**7, 1e-24) and not solution.open_regions


def test_a_steep_fall_after_a_needle_does_not_hide_its_peak(monkeypatch):
    """The normal part is below 1e-400000 there, so the peak is where the logistic failure rate is 1/q."""
    monkeypatch.setattr(engine, "SEARCH_SECONDS", 300.0)  # The limit on cells must come first, on any machine.
    found = solve("0.7*normal(4.5, 3) + 0.3*logistic(4500, 1/25000)", cost="0", price="18")
    with mpmath.workdps(40):
        z = mpmath.findroot(lambda z: mpmath.log((4500 * 25000 + z) / (1 + mpmath.exp(-z))), -18)
        assert found.verdict == "unique"
        assert holds(found.equilibria[0].q, 4500 + z / 25000, 1e-30)
