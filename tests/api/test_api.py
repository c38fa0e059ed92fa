import dataclasses
import json
import math
import sys

import flint
import mpmath
import numpy as np
import pytest
import scipy.stats
import sympy

import analyzer
from tests.cli.running import CASES

UNIFORM = {"cost": 0.2, "price": 0.8, "demand": "uniform(0, 1)", "symbolic": False}


@pytest.fixture(scope="module")
def exponential():
    return analyzer.analyze(cost=0.1, price=1, demand="exponential(rate=2)", symbolic=False)


def test_every_public_name_exists():
    assert all(getattr(analyzer, name) for name in analyzer.__all__)
    assert not hasattr(analyzer, "analyse")


def test_a_result_is_typed_and_frozen(exponential):
    assert (exponential.verdict, exponential.evidence) == (analyzer.Verdict.UNIQUE, "certified")
    # u'(q) = 0 gives (1 - 2q) e^(-2q) = 0.1.
    order = (1 - mpmath.lambertw(0.1 * math.e).real) / 2
    assert float(exponential.equilibrium.q) == pytest.approx(float(order), rel=1e-14)
    with pytest.raises(dataclasses.FrozenInstanceError):
        exponential.verdict = "none"
    exponential.to_dict()["equilibria"].clear()
    assert len(json.loads(exponential.report("json"))["equilibria"]) == 1


@pytest.mark.parametrize("count", [4, 1000])
def test_h_and_g_on_arrays(exponential, count):
    points = np.linspace(0.01, 0.99, count).reshape(2, -1)
    np.testing.assert_allclose(exponential.h(points), np.exp(-2 * points), rtol=1e-10)
    np.testing.assert_allclose(exponential.g(points), -np.log(points) / 2, rtol=1e-10)
    np.testing.assert_allclose(exponential.supplier_profit(points), -np.log(points) / 2 * (points - 0.1), atol=1e-10)


def test_h_and_g_at_the_edges(exponential):
    assert exponential.h(100.0) == pytest.approx(math.exp(-200), rel=1e-14, abs=0)
    assert type(exponential.h(np.float32(1))) is float
    np.testing.assert_array_equal(exponential.h([-1, 0, np.inf, np.nan]), [1, 1, 0, np.nan])
    assert [exponential.best_response(w) for w in (-1, 0, 1, 2)] == [math.inf, math.inf, 0, 0]
    # An indifferent retailer orders the most.
    assert analyzer.analyze(cost=0.1, price=0.8, demand="uniform(80, 120)", symbolic=False).g(0.8) == 80


def test_h_and_g_in_sympy():
    result = analyzer.analyze(**UNIFORM)
    assert result.h_expression.subs(sympy.Symbol("q"), sympy.Rational(1, 4)) == sympy.Rational(3, 5)
    assert result.g_expression.subs(sympy.Symbol("w"), sympy.Rational(1, 2)) == sympy.Rational(3, 8)


@pytest.mark.parametrize(
    ("demand", "proved"),
    [(scipy.stats.expon(), True), (sympy.exp(-sympy.Symbol("x")), True), (lambda x: math.exp(-x), False)],
)
def test_python_objects_as_demand(demand, proved):
    result = analyzer.analyze(cost=0, price=1, demand=demand, symbolic=False, digits=8)
    assert float(result.equilibrium.q) == pytest.approx(1)
    assert (result.evidence != "numerical", "appears to be" not in str(result)) == (proved, proved)


def test_a_case_is_loaded_or_named_and_can_be_changed():
    path = CASES / "uniform.toml"
    for case in (path, str(path), analyzer.load(path)):
        assert analyzer.analyze(case, cost=0.4, symbolic=False).equilibrium.w.exact == "3/5"
    assert analyzer.analyze(CASES / "exact-tie.toml", symbolic=False).equilibrium is None


def test_check_and_simulate():
    result = analyzer.check(CASES / "kink.toml", only=["lemma-1", "theorem-2.supplier"], horizon=1e2, symbolic=False)
    assert [claim.id for claim in result.violated] == ["lemma-1"]
    assert result["lemma-1"].status is analyzer.Status.VIOLATED
    assert result.analysis.equilibrium.kind == "kink"
    with pytest.raises(KeyError, match="did you mean 'lemma-1'"):
        result["lemma1"]
    run = analyzer.simulate(CASES / "uniform.toml", learner="etc", horizon=1000)
    assert (run.last.w, run.last.q) == pytest.approx((0.5, 0.375))


def test_figures_and_notebook_display_leave_the_caller_alone(tmp_path):
    import matplotlib

    def state():
        settings = dict(dict.items(matplotlib.rcParams))  # Reading the backend the usual way would choose one.
        return flint.ctx.prec, mpmath.mp.prec, settings, "matplotlib.pyplot" in sys.modules

    with mpmath.workprec(77), flint.ctx.workprec(99):
        before = state()
        result = analyzer.analyze(cost=1, price=5, demand="poisson(mean=6)", digits=40, symbolic=False)
        result.g(2.5)
        assert [axes.get_xlabel() for axes in result.plot("profit").axes] == ["wholesale price w", "order q"]
        assert result.plot("density")._repr_png_().startswith(b"\x89PNG")
        assert "<math" in result._repr_html_()
        assert "Proposition" in result.save(tmp_path / "report.txt").read_text(encoding="utf-8")
        assert state() == before


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda _: analyzer.analyze(cost=1, price=2), "demand"),
        (lambda _: analyzer.analyze(CASES / "uniform.toml", demand="uniform(0, 2)"), "demand"),
        (lambda _: analyzer.analyze(42), "path"),
        (lambda _: analyzer.analyze(**UNIFORM, digits="many"), "digits"),
        (lambda _: analyzer.analyze(**UNIFORM, parameters=[1]), "parameters"),
        (lambda _: analyzer.check(**UNIFORM, horizon=2.5), "horizon"),
        (lambda result: result.h("one"), "q"),
        (lambda result: result.plot("pie"), "name"),
        (lambda result: result.report("docx"), "format"),
    ],
)
def test_errors_are_our_own(exponential, call, key):
    with pytest.raises(analyzer.InputError) as caught:
        call(exponential)
    assert caught.value.key == key


def test_observations_can_be_fitted_and_censored():
    table = {"observations": np.array([1.5, 4, 2.5, 8]), "stockout": np.array([0, 0, 0, 1]) > 0, "fit": "exponential"}
    result = analyzer.analyze(cost=0, price=1, demand=table, bootstrap=0, symbolic=False)
    # At zero cost q* is the mean, whose censored estimate is the total over the number seen in full.
    assert float(result.equilibrium.q) == pytest.approx(16 / 3)
    assert "not a proof about the market" in result.report()
    with pytest.raises(analyzer.InputError, match=r"demand\.counts"):
        analyzer.analyze(cost=0, price=1, demand=table | {"counts": [1, 1, 1, 2]})
