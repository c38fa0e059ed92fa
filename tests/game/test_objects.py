"""Each object's law is compared with the object's own survival function."""

import json
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats
from sympy import stats as symbolic

from analyzer.algebra.expr import INF, ZERO, X, exp, num, parameter
from analyzer.errors import InputError
from analyzer.floats.evaluation import ArrayFunction
from analyzer.game import case_from_objects, case_from_table
from analyzer.game.objects import from_scipy
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.families import family
from analyzer.laws.kinds import Constant, Family, Formula, FormulaKind, Lattice, Mixture, Opaque, Truncated

x, k = sympy.symbols("x k", positive=True)
needs_newer_scipy = pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")


def law(demand, **parameters):
    return case_from_objects(cost=0, price=1, demand=demand, parameters=parameters).game.scenarios[0].demand


def value(expr, point=0.0):
    return float(float_formula(expr)(np.array(point)))


def survival(made, q):
    match made:
        case Constant():
            return float(value(made.value) > q)
        case Family():
            return next(
                (
                    value(span.survival, q) if q > value(span.low) or span is not made.spans[0] else 1.0
                    for span in made.spans
                    if q < value(span.high)
                ),
                0.0,
            )
        case Lattice():
            return value(made.at_least, math.floor(q) + 1)
        case Mixture():
            return sum(value(weight) * survival(part, q) for weight, part in zip(made.weights, made.laws, strict=True))
        case Truncated():
            above = survival(made.law, value(made.high))
            return (survival(made.law, q) - above) / (survival(made.law, value(made.low)) - above)
        case Formula(kind=FormulaKind.DENSITY):
            from scipy.integrate import quad

            return quad(ArrayFunction(made.formula), q, value(made.high))[0]
    return value(made.formula, q) if made.kind is FormulaKind.SURVIVAL else 1 - value(made.formula, q)


@pytest.mark.parametrize(
    "number",
    [
        0.2,
        np.float64(0.2),
        np.float32(0.2),
        Fraction(1, 5),
        Decimal("0.2"),
        "1/5",
        sympy.Rational(1, 5),
        sympy.Float(0.2),
    ],
)
def test_a_number_means_the_decimal_that_it_prints_as(number):
    assert law(number) == Constant(num(Fraction(1, 5)))


CONTINUOUS = [name for name in from_scipy.TEMPLATES if isinstance(getattr(stats, name), stats.rv_continuous)]


FORMULAS = "cauchy halfcauchy halflogistic gumbel_l invweibull invgamma burr exponweib chi maxwell nakagami betaprime"


@pytest.mark.parametrize("name", [*CONTINUOUS, *FORMULAS.split(), "loguniform", "truncnorm"])
def test_frozen_scipy_distributions(name):
    distribution = getattr(stats, name)
    shapes = {"triang": [0.25], "erlang": [3]}.get(name, [1.5, 2.5][: distribution.numargs])
    for frozen in (distribution(*shapes), distribution(*shapes, 2, scale=3)):
        made, points = law(frozen), frozen.ppf([0.1, 0.5, 0.9])
        assert [survival(made, q) for q in points] == pytest.approx([0.9, 0.5, 0.1], rel=1e-7)
        if isinstance(made, Formula):
            assert (value(made.low), value(made.high)) == frozen.support()


@pytest.mark.parametrize(
    "frozen",
    [
        stats.poisson(6),
        stats.binom(9, 0.4),
        stats.nbinom(3, 0.4),
        stats.randint(2, 9),
        stats.binom(9, 0.4, loc=2),
        stats.rv_discrete(values=([1, 5], [0.25, 0.75])),
    ],
)
def test_discrete_scipy_distributions(frozen):
    assert [survival(law(frozen), q) for q in (1, 3, 5)] == pytest.approx(frozen.sf([1, 3, 5]))


@needs_newer_scipy
def test_newer_scipy_variables():
    normal, gamma = stats.Normal(mu=1, sigma=2), stats.make_distribution(stats.gamma)(a=2)
    mixture = stats.Mixture([normal, stats.Uniform(a=1, b=2), gamma])
    moved = (2 * normal + 3, (gamma + 1) * 2, 2 * stats.truncate(normal, 0, 5) + 1, 2 * stats.exp(normal))
    for variable in (stats.Normal(), mixture, stats.truncate(3 * gamma, lb=1), *moved):
        points = variable.icdf(np.array([0.1, 0.5, 0.9]))
        assert [survival(law(variable), q) for q in points] == pytest.approx([0.9, 0.5, 0.1])
    assert law(abs(normal)).function(1.0) == pytest.approx(stats.foldnorm(0.5, 0, 2).sf(1))


def test_a_subclass_is_not_taken_for_the_family_whose_name_it_bears():
    class Impostor(stats.rv_continuous):
        def _cdf(self, x):
            return x**2

    made = law(Impostor(a=0, b=1, name="uniform")())
    assert isinstance(made, Opaque)
    assert made.function(0.5) == 0.75


@pytest.mark.parametrize(
    "name",
    [
        *("Normal", "Uniform", "Beta", "Gamma", "Weibull", "LogNormal", "Pareto", "Lomax", "LogLogistic", "Logistic"),
        *(
            "Laplace",
            "Gumbel",
            "GaussianInverse",
            "Kumaraswamy",
            "Gompertz",
            "Exponential",
            "ChiSquared",
            "Rayleigh",
            "Triangular",
        ),
    ],
)
def test_sympy_variables_become_families(name):
    arguments = {"Triangular": (2, 5, 4), **dict.fromkeys(("Exponential", "ChiSquared", "Rayleigh"), (3,))}
    variable = getattr(symbolic, name)("D", *arguments.get(name, (2, 3)))
    point = 0.4 if name in ("Beta", "Kumaraswamy", "Gompertz") else 2.5
    expected = float(symbolic.density(variable)(point))
    for made, at, stretch in ((law(variable), point, 1), (law(2 * variable + 1), 2 * point + 1, 2)):
        span = next(span for span in made.spans if at < value(span.high))
        assert value(span.density, at) * stretch == pytest.approx(expected)


def test_other_sympy_variables():
    assert law(symbolic.Poisson("D", 2)) == family("poisson", mean=2)
    assert survival(law(symbolic.Die("D")), 2) == pytest.approx(2 / 3)
    assert survival(law(10 * symbolic.Die("D")), 25) == pytest.approx(2 / 3)
    assert survival(law(symbolic.Maxwell("D", 2)), 3) == pytest.approx(stats.maxwell(0, 2).sf(3))
    assert survival(law(5 - symbolic.Exponential("D", 1)), 4) == pytest.approx(1 - math.exp(-1))
    assert survival(law(symbolic.ContinuousRV(x, 2 * x, sympy.Interval(0, 1))), 0.5) == pytest.approx(0.75)
    failures = symbolic.NegativeBinomial("D", 3, sympy.Rational(1, 4))
    assert survival(law(failures), 0) == pytest.approx(float(1 - symbolic.density(failures)(0)))


def test_sympy_expressions_are_densities():
    assert law(k * sympy.exp(-k * x), k=2) == Formula(
        FormulaKind.DENSITY, parameter("k") * exp(-parameter("k") * X), ZERO, INF
    )
    formula = sympy.Piecewise((sympy.sqrt(x) / 3 - x**-2, (x > 1) & (x < 2)), (sympy.Max(x, 1) ** -1.5 * sympy.E, True))
    made = law({"density": formula, "support": (0, sympy.oo)})
    assert [value(made.formula, at) for at in (1.5, 3)] == pytest.approx(
        [float(formula.subs(x, at)) for at in (1.5, 3)]
    )


def test_observations_survive_json():
    case = case_from_objects(cost=0, price=1, demand=np.array([0.1, 3, 0.1], dtype=np.float32))
    for game in (case.game, case_from_table(json.loads(json.dumps(case.table))).game):
        made = game.scenarios[0].demand
        assert (made.values.tolist(), made.weights.tolist()) == ([0.1, 3], [2, 1])


def test_functions_are_opaque_and_cannot_be_read_back():
    case = case_from_objects(cost=0, price=1, demand={"cdf": math.sqrt, "support": [0, 1]})
    made = case.game.scenarios[0].demand
    assert (made.kind, made.function, made.low, made.high) == (FormulaKind.CDF, math.sqrt, 0, 1)
    with pytest.raises(InputError, match="Python function"):
        case_from_table(json.loads(json.dumps(case.table)))


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (None, "not a law"),
        (True, "true or false"),
        (1j, "not a law"),
        ([], "one column"),
        ([[1, 2], [3, 4]], "one column"),
        (["a"], "real numbers"),
        ([1, math.nan], "observation 2 .* missing"),
        ([1, -1], "negative"),
        (stats.gamma, "give the distribution its shapes"),
        (stats.norm(0, -1), "out of range"),
        (stats.norm([0, 1]), "arrays"),
        (stats.zipf(1.5), "discrete law must be"),
        (stats.multivariate_normal([0, 0]), "one number"),
        (sympy.zeta(x), "no counterpart"),
        (k * x, "unknown name 'k'"),
        (symbolic.Normal("D", 0, 1) ** 2, "a \\+ b\\*X"),
    ],
)
def test_refusals(demand, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        law(demand)
    assert refusal.value.key.startswith("demand")
