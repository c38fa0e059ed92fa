"""Nothing is proved of a model unless it is proved valid, however its fault is disguised."""

from fractions import Fraction

import pytest
from scipy import integrate, optimize, stats

from analyzer.errors import CannotEnclose, InputError
from analyzer.game import case_from_table
from analyzer.solvers.certified.engine import solve_game
from tests.solvers.games import holds, typed

NOUGHT = "(log(6) - log(2) - log(3))"  # Zero, which neither balls nor our algebra can prove.
ZERO = "(sqrt(2)*sqrt(3) - sqrt(6))"  # Zero, which algebra proves but simplifying does not see.


def solve(**table):
    return solve_game(case_from_table({"cost": "0.2", "price": "1", "demand": "uniform(0, 1)"} | table).game)


def scenarios(*weights):
    return {"scenario": [{"weight": weight} for weight in weights]}


def mixture(*weights):
    """A lone weight is split in two, since a factor of one law rescales it."""
    shares = weights if weights[1:] else [f"({weights[0]})/2"] * 2
    return {"demand": " + ".join(f"({weight})*uniform(0, 1)" for weight in shares)}


def listed(*weights):
    return {"cost": {"values": ["0.2"] * len(weights), "probabilities": list(weights)}}


SLOTS = {
    "weight": lambda one: scenarios(one),
    "mixture": lambda one: mixture(one),
    "probability": lambda one: listed(one),
    "price": lambda one: {"price": one},
    "cost": lambda one: {"cost": f"0.2*({one})"},
    "argument": lambda one: {"demand": f"uniform(0, {one})"},
    "truncation": lambda one: {"demand": f"truncated(uniform(0, 2), 0, {one})"},
    "support": lambda one: {"demand": typed("1", 0, one)},
    "density": lambda one: {"demand": typed(one, 0, 1)},
    "cdf": lambda one: {"demand": typed(f"x*({one})", 0, 1, "cdf")},
    "parameter": lambda one: {"parameters": {"a": one}, "demand": "uniform(0, a)"},
    "definition": lambda one: {"parameters": {"a": f"b*({one})", "b": 1}, "demand": "uniform(0, a)"},
}


def is_uniform_answer(solution):
    """For demand uniform on [0, 1], q* = (1 - c)/2."""
    return solution.verdict == "unique" and holds(solution.equilibria[0].q, Fraction(2, 5))


@pytest.mark.parametrize("slot", [scenarios, mixture, listed])
@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (["5*(1 < 2)"], "sum to 1"),
        (["-(1 < 2)", "2"], "negative"),
        (["1/2", "(1 > 2)/2"], "sum to 1"),
        (["Piecewise((3/2, pi > 3))", "Piecewise((-1/2, e < 3))"], "negative"),
        (["besseli(0, 1)*(1 < 2)"], "sum to 1"),
        (["1 + 1e-60*besselk(0, 1)"], "sum to 1"),
        (["-1e-60*besselk(0, 1)*(1 < 2)", "1 + 1e-60*besselk(0, 1)"], "negative"),
    ],
)
def test_weights_that_are_no_probabilities_are_refused(slot, weights, cause):
    with pytest.raises(InputError, match=f"weight.*{cause}"):
        solve(**slot(*weights))


@pytest.mark.parametrize("slot", [scenarios, mixture, listed])
@pytest.mark.parametrize("weights", [[f"1 + ({NOUGHT} >= 0)"], ["1", f"-({NOUGHT} >= 0)", f"({NOUGHT} >= 0)"]])
def test_weights_that_cannot_be_told_give_no_proof(slot, weights):
    with pytest.raises(CannotEnclose):
        solve(**slot(*weights))


@pytest.mark.parametrize("slot", SLOTS)
@pytest.mark.parametrize(
    "one",
    [
        "(1 < 2)",
        f"1 + {ZERO}^pi",
        f"1 - ({ZERO}^pi > 0)",
        "1 + 0^pi",
        "Piecewise((1/0, 1 > 2), (1, True))",
        "Piecewise((sqrt(-1)^2, pi < 3), (1, True))",
        "((1 < 2) | (log(-1) > 0))",
        "betareg(2, 3, min(pi, 1))*gammaq(2, max(-pi, 0))",
    ],
)
def test_a_valid_model_is_proved_in_any_spelling(slot, one):
    assert is_uniform_answer(solve(**SLOTS[slot](one)))


@pytest.mark.parametrize("slot", SLOTS)
@pytest.mark.parametrize(
    "one",
    [
        "0^pi/0^pi",
        f"{ZERO}/{ZERO}",
        f"{ZERO}^pi/{ZERO}^pi",
        "(1 > 2)/(1 > 2)",
        "-sqrt(-1)^2",
        "-exp(log(-1))",
        "1 + 0*log(1 > 2)",
        "log(-pi)^0",
        "1^asin(2)",
        "1 + gamma(0) - gamma(0)",
        "1 + 0*tan(pi/2)",
        "-(-1)^pi*(-1)^(1 - pi)",
        "1 + 0*gammaq(-1, 0)",
        "1 + 0*Piecewise((sqrt(-2), 1 < 2))",
        "1 + 0*((1 < 2) & (0*log(-1) < 1))",
    ],
)
def test_a_constant_that_is_undefined_as_typed_is_refused(slot, one):
    with pytest.raises(InputError, match=r"not a real number|division by zero"):
        solve(**SLOTS[slot](one))


@pytest.mark.parametrize("slot", SLOTS)
def test_a_divisor_that_cannot_be_told_from_zero_gives_no_proof(slot):
    with pytest.raises(CannotEnclose):
        solve(**SLOTS[slot](f"{NOUGHT}/{NOUGHT}"))


@pytest.mark.parametrize(
    "density",
    [
        "2 + sqrt(x - 1)^2",
        "2 + exp(log(x - 1))",
        "2 + cbrt((x - 1)^3)",
        "2 + (x - 1)^pi*(x - 1)^(1 - pi)",
        "max(0, x - 1)/max(0, x - 1)",
        "max(0, x - 1)^pi/max(0, x - 1)^pi",
        "1 + log(x - 1) - log(x - 1)",
        "1 + k*log(x - 1)",
        "asin(x)^k",
        "1 + (p - 1)*sqrt(1 - x)",
        "Piecewise((sqrt(x - 1)^4, x > 1/2), (1, True))",
        "exp(-floor(100000 x)) + sqrt(x - 1)^4",
    ],
)
def test_a_density_that_is_undefined_on_an_interval_is_refused(density):
    with pytest.raises(InputError, match=r"not a real number|division by zero"):
        solve(demand=typed(density, 0, 2), parameters={"k": 0})


@pytest.mark.parametrize(
    "density",
    [
        "(x - 1/3)/(x - 1/3)",
        "1 + sqrt(x)^2 - x",
        "Piecewise((sqrt(x - 1/2)^2 + 3/2 - x, x > 1/2), (1, True))",
        "Piecewise((1, (x > 1/2) & (exp(log(x - 1/2)) < 3)), (1, True))",
        "Piecewise((1/k, k > 0), (1, True))",
        "Piecewise((x/(p - 1), p > 1), (1, True))",
        "1 + max(0, x - 1)^(1 + x)",
    ],
)
def test_a_density_that_is_defined_almost_everywhere_is_proved(density):
    assert is_uniform_answer(solve(demand=typed(density, 0, 1), parameters={"k": 0}))


def test_side_conditions_count_for_every_price_at_which_their_law_has_weight():
    law, prices = "uniform(0, 1 + 0*sqrt(1 - p))", "uniform(0.5, 1.5)"
    assert is_uniform_answer(solve(price=prices, demand=f"(p < 1)*{law} + (p >= 1)*uniform(0, 1)"))
    with pytest.raises(InputError, match=r"demand.*not a real number at p = 1\.\d"):
        solve(price=prices, demand=law)


def test_a_fault_is_refused_even_after_a_part_that_cannot_be_enclosed():
    rows = [{"weight": "1/2", "price": f"1 + ({NOUGHT} > 0)"}, {"weight": "1/2", "demand": typed("x - 1", 0, 2)}]
    with pytest.raises(InputError, match="negative"):
        solve(scenario=rows)


@pytest.mark.parametrize(("price", "low", "high"), [("0", 0, 1), ("1", -1, 0)], ids=["free", "negative"])
def test_the_mass_of_a_density_that_adds_nothing_to_h_must_be_finite(price, low, high):
    def model(peak):
        demand = typed(f"abs(x)^(-{peak} + 20*(c - 0.2)^2)*exp(x^3 + x)", low, high)
        return {"price": price, "cost": "uniform(0, 0.4)", "demand": demand}

    assert solve(**model("0.9")).verdict == "no_trade"
    with pytest.raises(CannotEnclose):
        solve(**model("1.1"))  # The mass is infinite for c within 0.07 of 0.2.


def test_the_edges_of_a_histogram_must_be_defined_as_typed():
    with pytest.raises(InputError, match="not a real number"):
        solve(demand={"edges": ["0", f"{ZERO}/{ZERO}"], "probabilities": ["1"]})


def test_the_equilibrium_is_proved_beside_a_point_where_the_density_is_infinite():
    def marginal_profit(q):
        def at_price(p):
            z = (q - 1) / p**2
            return p * (stats.norm.sf(z) - q * stats.norm.pdf(z) / p**2)

        return integrate.quad(at_price, 0, 1, epsabs=1e-12)[0] - 0.1

    solution = solve(cost="0.1", price="uniform(0, 1)", demand="normal(1, p^2)")
    assert solution.verdict == "unique"
    assert holds(solution.equilibria[0].q, optimize.brentq(marginal_profit, 0.7, 0.9), 1e-9)
