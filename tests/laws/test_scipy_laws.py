"""SciPy's laws, written from their definitions, against SciPy's own functions."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy.stats
from scipy import integrate, stats
from scipy.stats._distr_params import distcont, distdiscrete

import analyzer
from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.domain import Domain
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.game.description import describe_law
from analyzer.game.sampler import Sampler
from analyzer.game.tables.formulas import float_formula
from analyzer.laws.kinds import Family, Formula, Mixture
from analyzer.laws.measures.measure import measure_of
from analyzer.laws.scipy_laws.calls import SHAPES

OTHER_SIGNS = [
    *[["kappa4", (h, k)] for h in (-0.5, 0, 0.5) for k in (-0.3, 0.3)],
    *[["pearson3", (0,)], ["genextreme", (0.3,)], ["genpareto", (-0.3,)], ["skewcauchy", (-0.5,)], ["rice", (0,)]],
    *[["trapezoid", (0, 1)], ["geninvgauss", (-1.5, 2)], ["johnsonsu", (-1, 0.5)], ["gausshyper", (2, 3, -1, -0.5)]],
]
CONTINUOUS = [(name, shapes) for name, shapes in (*distcont, *OTHER_SIGNS) if name in SHAPES]
DISCRETE = [(name, shapes) for name, shapes in distdiscrete if name in SHAPES]


def case(text, **parameters):
    return case_from_table({"cost": 0.3, "price": 1, "demand": text, "parameters": parameters})


def law(text, **parameters):
    return case(text, **parameters).game.bound().scenarios[0].demand


def value(expr, x=0.0):
    return float(float_formula(expr)(np.array(x)))


def functions(made, x):
    """The density and the survival function at x. The second is None for a law that is given by its density."""
    if isinstance(made, Mixture):
        return sum(value(w) * np.array(functions(part, x)) for w, part in zip(made.weights, made.laws, strict=True))
    if isinstance(made, Family):
        span = next((span for span in made.spans if value(span.low) < x < value(span.high)), None)
        return (value(span.density, x), value(span.survival, x)) if span else (0, x < value(made.spans[0].low))
    if not isinstance(made, Formula):
        ends = [value(end) for end in (made.low, made.high)]
        (density, above), top, bottom = functions(made.law, x), *(functions(made.law, end + 1e-13)[1] for end in ends)
        return density / (top - bottom), (above - bottom) / (top - bottom)
    if made.kind == "density":
        return value(made.formula, x), None
    survival = 1 - made.formula if made.kind == "cdf" else made.formula
    if made.name == "scipy.irwinhall":
        return (value(survival, x - 1e-4) - value(survival, x + 1e-4)) / 2e-4, value(survival, x)
    return -value(derivative(survival), x), value(survival, x)


def test_enough_of_scipys_examples_have_a_definition():
    assert sum(name in SHAPES for name, _ in distcont) >= 100
    for name, shapes in SHAPES.items():
        assert not hasattr(stats, name) or shapes == (getattr(stats, name).shapes or "").replace(",", " ").split()


@pytest.mark.parametrize(("name", "shapes"), CONTINUOUS)
def test_continuous_laws(name, shapes):
    made, frozen = law(f"scipy.{name}({', '.join(map(str, (*shapes, 2, 3)))})"), getattr(stats, name)(*shapes, 2, 3)
    low, high = frozen.support()
    mass = 1
    if isinstance(made, Formula):
        assert (value(made.low), value(made.high)) == pytest.approx((low, high))
        if name == "gausshyper":  # The analysis finds its constant.
            mass = integrate.quad(lambda x: value(made.formula, x), low, high, epsabs=0)[0]
    for x in frozen.ppf([0.05, 0.45, 0.93]):
        density, survival = functions(made, x)
        assert density / mass == pytest.approx(frozen.pdf(x), rel=1e-6)
        assert survival is None or survival == pytest.approx(frozen.sf(x), rel=1e-6)


@pytest.mark.parametrize(("name", "shapes"), DISCRETE)
def test_discrete_laws(name, shapes):
    made, frozen = law(f"scipy.{name}({', '.join(map(str, shapes))}, loc=-1)"), getattr(stats, name)(*shapes, -1)
    measure, counts = measure_of(made, Domain(), []).clipped(Domain())[0].with_discrete_atoms(), np.arange(1, 3000)
    assert float(ball(measure.mean())) == pytest.approx(counts @ frozen.pmf(counts), rel=1e-9)
    for k in (1, 2, 9, 20):
        discrete = sum(float(ball(each.mass_from(each.index(num(k))))) for each in measure.discrete)
        piecewise = sum(float(ball(p.atom)) for each in measure.piecewise for p in each.pieces if p.low.fraction >= k)
        assert discrete + piecewise == pytest.approx(frozen.sf(k - 1), rel=1e-8, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "frozen"),
    [
        ("foldnorm(k, loc=10, scale=k)", stats.foldnorm(2, 10, 2)),
        ("scipy.stats.burr(3, k)", stats.burr(3, 2)),
        ("lognorm(s=0.5, scale=10)", stats.lognorm(0.5, 0, 10)),
        ("stats.gamma(k, 3, 4)", stats.gamma(2, 3, 4)),
        ("20 - 2*hypsecant(loc=3)", stats.hypsecant(14, 2)),
        ("pearson3(-k, 10)", stats.pearson3(-2, 10)),
        ("zipf(9.5, loc=4)", stats.zipf(9.5, 4)),
        ("logser(0.4)", stats.logser(0.4)),
        ("yulesimon(k + 9)", stats.yulesimon(11)),
    ],
)
def test_named_laws_are_proved_drawn_and_echoed(text, frozen):
    model = case(text, k=2, pi=3, exp=1)
    result = analyzer.analyze(model, symbolic=False)
    (found,), is_discrete = result.equilibria, isinstance(frozen.dist, stats.rv_discrete)
    grid = np.arange(1, 60) if is_discrete else np.linspace(0, frozen.isf(0.3), 4001)
    profits = grid * (frozen.sf(grid - is_discrete) - 0.3)
    assert result.evidence in ("certified", "symbolic")
    assert float(found.q) == pytest.approx(grid[profits.argmax()], rel=1e-3)
    draws = Sampler(model.game)(np.random.default_rng(0), 4000)[2]
    assert np.mean(draws > frozen.median()) == pytest.approx(frozen.sf(frozen.median()), abs=0.03)
    echo = describe_law(law(text, k=2))
    assert describe_law(law(echo)) == echo


@pytest.mark.parametrize(
    ("demand", "q"),
    [
        (stats.geom(0.1, loc=2), 6),
        (stats.binom(10, 0.5, loc=0.5), 4.5),
        (sympy.stats.Geometric("G", Fraction(1, 10)) + 2, 6),
        (2 * sympy.stats.Poisson("N", 6), 8),  # 8*(0.849 - 0.3) beats 6*(0.938 - 0.3) and 10*(0.715 - 0.3).
    ],
)
def test_moved_counts_as_objects(demand, q):
    result = analyzer.analyze(cost=0.3, price=1, demand=demand, symbolic=False)
    assert result.evidence in ("certified", "symbolic")
    assert [float(each.q) for each in result.equilibria] == [q]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("foldnorm(-1)", "needs c >= 0"),
        ("foldnorm(1, scale=-k)", "needs scale > 0"),
        ("foldnorm(1, 2, 3, 4)", r"write scipy.foldnorm\(c, loc=0, scale=1\)"),
        ("geom(0.5, scale=2)", r"write scipy.geom\(p, loc=0\)"),
        ("scipy.foldnrom(1)", "did you mean 'foldnorm'"),
        ("hypergeom(5, 9, 2)", "out of range"),
        ("hypergeom(9, 5, k)", "plain numbers"),
        ("zipf(1.5)", "finite mean"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        law(text, k=2)


def test_a_shape_that_leaves_its_range_with_the_price_is_refused():
    with pytest.raises(InputError):
        analyzer.analyze(cost=0.3, price="uniform(1, 3)", demand="foldnorm(p - 2)", symbolic=False)


def test_a_named_law_loads_no_scipy():
    script = "import sys, analyzer as a; a.analyze(cost=1, price=3, demand='moyal(9)', symbolic=False); "
    run = subprocess.run([sys.executable, "-c", script + "sys.exit('scipy' in sys.modules)"], timeout=60)
    assert run.returncode == 0


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs a newer SciPy")
def test_make_distribution_gives_the_same_law():
    made = 2 * stats.make_distribution(stats.bradford)(c=3) + 1
    result = analyzer.analyze(cost=0.3, price=1, demand=made, symbolic=False)
    assert result.evidence in ("certified", "symbolic")
    assert float(result.equilibria[0].w) == pytest.approx(made.ccdf(float(result.equilibria[0].q)))


@pytest.mark.parametrize("size", ["2.5", "pi", "3 + exp(-40)"])
def test_a_boltzmann_law_needs_a_whole_size(size):
    with pytest.raises(InputError):
        analyzer.analyze(cost=0.1, price=1, demand=f"scipy.boltzmann(1, {size})", symbolic=False)
