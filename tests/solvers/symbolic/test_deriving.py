"""Closed forms are read back by SymPy, which had no part in finding most of them, and compared with known answers."""

import json
import pickle
import re
import subprocess
import sys
from dataclasses import asdict, replace
from functools import cache

import pytest
import sympy
from sympy import E, LambertW, Rational, exp, log, sqrt

from analyzer.algebra.expr import ONE, ZERO, X
from analyzer.analysis import analyze_game
from analyzer.enclosures.budget import OutOfTime
from analyzer.game import case_from_table
from analyzer.laws.formula import parse_formula
from analyzer.solvers.symbolic import derive, derive_family, plain_derivation
from analyzer.solvers.symbolic import finder as closing
from analyzer.solvers.symbolic.derivation import Notation
from analyzer.solvers.symbolic.expressions import g_expression, h_expression
from analyzer.solvers.symbolic.general import general_cost
from analyzer.solvers.symbolic.process import Budget
from analyzer.solvers.symbolic.tasks import Antiderivative

q, w, c, p, k, s = sympy.symbols("q w c p k s")


def game(demand, cost="0.2", price="1", top="inf", **parameters):
    law = {"density": demand, "support": [0, top]} if re.search(r"\bx\b", demand) else demand
    return case_from_table({"cost": cost, "price": price, "demand": law, "parameters": parameters}).game


@cache
def analysis(demand, **options):
    return analyze_game(game(demand, **options), 30)


def read(text):
    return sympy.sympify(text, {"E": E})


def assert_same(text, expected, **values):
    point = {sympy.Symbol(name): Rational(value) for name, value in {"q": "0.37", "w": "0.41", **values}.items()}
    assert abs((read(text) - expected).subs(point).evalf(40)) < 1e-30


def test_the_exponential_needs_no_sympy():
    result, derivation = derive(analysis("exp(-x)"), seconds=0)
    assert result.solution.equilibria[0].q.exact == result.solution.stationary_set[0].q.exact == "1 - LambertW(E/5)"
    assert [piece.text for piece in (*derivation.h.pieces, *derivation.g.pieces)] == ["exp(-q)", "-log(w)"]
    assert_same(derivation.g_prime.pieces[0].text, -1 / w)
    assert_same(derivation.equation.pieces[0].text, (1 - q) * exp(-q) - Rational(1, 5))
    assert_same(derivation.general.q, 1 - LambertW(E * c / p), c="0.3", p="2")
    assert result.solution.verdict is analysis("exp(-x)").solution.verdict and not derivation.notes


@pytest.mark.parametrize(
    "demand",
    ["weibull(shape=0.5, scale=3)", "laplace(5, 1)", "beta(2, 2)", "triangular(0, 1, 4)", "lomax(shape=0.8, scale=1)"],
)
def test_exact_values_lie_in_their_enclosures(demand):
    solution = derive(analysis(demand), seconds=0)[0].solution
    point = solution.equilibria[0]
    for number in (point.q, point.w, point.supplier_profit, point.retailer_profit, solution.price_of_anarchy):
        assert Rational(number.lower) <= read(number.exact).evalf(45) <= Rational(number.upper)


@pytest.mark.parametrize(
    ("demand", "options", "g"),
    [
        ("x*exp(-x)", {}, -1 - LambertW(-w / E, -1)),
        ("0.5*exponential(rate=1) + 0.5*exponential(rate=2)", {}, -log((sqrt(1 + 8 * w) - 1) / 2)),
        ("sin(x)", {"top": "pi"}, sympy.acos(2 * w - 1)),
        ("logistic(5, 1)", {}, 5 + log(1 / w - 1)),
        ("beta(2, 2)", {}, Rational(1, 2) + sympy.sin(sympy.asin(1 - 2 * w) / 3)),
        ("1/(1 + x^2)", {}, sympy.cot(sympy.pi * w / 2)),
    ],
)
def test_inverses(demand, options, g):
    derivation = derive(analysis(demand, **options), seconds=60)[1]
    assert derivation.g.form is Notation.CLOSED
    assert_same(derivation.g.pieces[0].text, g)
    assert_same(derivation.g_prime.pieces[0].text, g.diff(w))


def test_an_atom_is_a_level_piece_of_g():
    pieces = derive(analysis("0.5*3 + 0.5*uniform(0, 5)"), seconds=0)[1].g.pieces
    ranges = [(piece.low, piece.high) for piece in pieces]
    assert (ranges, pieces[1].text) == ([("0", "1/5"), ("1/5", "7/10"), ("7/10", "1")], "3")


def test_general_forms_hold_at_other_values():
    general = derive(analysis("x^(k - 1)*exp(-(x/s)^k)", k=2, s=10), seconds=0)[1].general
    values = {"k": "1.7", "s": "3", "c": "0.3", "p": "2"}
    assert set(general.parameters) == set(values) and "k = 2" in general.caveat
    assert_same(general.h.pieces[0].text, p * exp(-((q / s) ** k)), **values)
    assert_same(general.q, s * (1 / k - LambertW(c * exp(1 / k) / (k * p))) ** (1 / k), **values)


def test_parameters_do_not_clash_with_the_names_of_the_game():
    derivation = derive(analysis("exp(-x/E/q)", E=5, q=2), seconds=0)[1]
    assert set(derivation.general.parameters) == {"E", "q_", "c", "p"}
    assert "exp(1)" in derivation.general.q


def test_a_family_is_reused_only_where_it_is_confirmed():
    family = pickle.loads(pickle.dumps(derive_family(analysis("exponential(mean=s)", s=1))))
    other = family.apply(analysis("exponential(mean=s)", cost="0.5", s=7))
    assert_same(other.solution.equilibria[0].q.exact, 7 - 7 * LambertW(E / 2))
    stranger = family.apply(analysis("rayleigh(s)", s=7))
    assert stranger.solution.equilibria[0].q.exact is None


def test_a_family_is_not_reused_where_h_has_gained_a_tiny_term():
    # Below a, h = 1 - 0.9q and q* = 4/9. Above it the normal's tail, near 1e-212, moves q* off 4/9.
    demand = "0.9*uniform(0, 1) + 0.1*truncated(normal(2, 0.05), a, 3)"
    family = derive_family(analysis(demand, a="1.2"), seconds=0)
    assert read(family.general.q).subs({c: Rational(1, 5), p: 1}) == Rational(4, 9)
    assert family.apply(analysis(demand, a=0)).solution.equilibria[0].q.exact is None


def test_a_family_is_reused_where_only_another_piece_has_changed():
    demand = "truncated(exponential(mean=1), a, inf)"
    point = derive_family(analysis(demand, a="0.1"), seconds=0).apply(analysis(demand, a=0)).solution.equilibria[0]
    assert_same(point.q.exact, 1 - LambertW(E / 5))


def survival(formula, top="inf", cost="0.2", price="1", **parameters):
    law = {"survival": formula, "support": [0, top]}
    case = case_from_table({"cost": cost, "price": price, "demand": law, "parameters": parameters})
    return derive(analyze_game(case.game, 15), seconds=0)[1]


@pytest.mark.parametrize("zero", ["1", "1/100", "1/10**30", "3 - 1/10**30"])
def test_an_inverse_is_not_shown_beyond_its_branch(zero):
    # g = zero + cbrt(a - b*w), and the cube root is of a negative number for the orders below `zero`.
    derivation = derive(analysis(f"(x - ({zero}))^2", top=3), seconds=0)[1]
    for formulas in (derivation, derivation.general):
        assert formulas.g.form is formulas.g_prime.form is Notation.IMPLICIT and not formulas.g.pieces


def test_an_inverse_is_not_shown_beyond_its_branch_in_a_far_tail():
    assert not survival("exp(-((x - 50)^3 + 125000)/1000)").g.pieces


def test_the_range_of_an_inverse_stops_at_h_of_zero_in_any_units():
    formula = "Piecewise((1 - sqrt(1 + 1000000/(1 - log(x)))/2000, x < 1), (0, True))"
    pieces = survival(formula, top=2, cost="2e-31", price="1e-30").g.pieces
    assert pieces and all(read(piece.high) * 10**30 <= Rational(1999, 2000) for piece in pieces)


@pytest.mark.parametrize("beyond", ["exp(-2x/s)", "0"])
def test_a_general_h_does_not_miss_a_breakpoint(beyond):
    # The switch, at 5.6176, has no formula in which to write the ends of the pieces.
    assert survival(f"Piecewise((exp(-x/s), x + sin(x) < 5), ({beyond}, True))", s=1).general is None


def test_a_shortened_formula_keeps_the_sign_of_a_base():
    general = survival("((x - 1)^k)^(1/2)", top=1, k=2).general
    assert_same(general.h.pieces[0].text, 1 - q, k=2, p=1)
    assert_same(general.equation.pieces[0].text, 1 - 2 * q - c, k=2, p=1, c="0.2")


def test_a_cost_that_is_not_linear_in_the_price_is_not_taken_at_the_mean_price():
    model = game("abs(sin(x))*exp(-x)", cost="Piecewise((0.1, p < 1), (0.3, True))", price="uniform(0.5, 2)")
    assert general_cost(model.bound()) is None
    assert str(general_cost(game("exp(-x)", cost="(p + 1)/10", price="uniform(0.5, 2)").bound()).value) == "9/40"


@pytest.mark.parametrize(
    "demand", ["exp(-x^3)*(2 + sin(9x))", "beta(1.5, 2.5)", "gamma(shape=2.5, scale=4)", "poisson(6)"]
)
def test_derivations_survive_json_and_can_be_typeset(demand):
    for derivation in (plain_derivation(analysis(demand)), derive(analysis(demand), seconds=0)[1]):
        stored = json.loads(json.dumps(asdict(derivation)))
        assert [piece["text"] for piece in stored["h"]["pieces"]] == [piece.text for piece in derivation.h.pieces]
        assert stored["g"]["form"] == "implicit"
        assert derivation.g.form is Notation.IMPLICIT and "inverse of h" in derivation.g.words
        for piece in (*derivation.h.pieces, *derivation.equation.pieces):
            for text in (piece.outline or piece.text, *[integral.integrand for integral in piece.integrals]):
                names = {name.name for name in parse_formula(text, symbols=derivation.symbols).free}
                assert names <= set(derivation.symbols)


def test_h_is_its_defining_integral_when_there_is_no_antiderivative():
    (piece,) = derive(analysis("x^x", top=1), seconds=0)[1].h.pieces
    t = sympy.Symbol("t")
    expected = sympy.Integral(t**t, (t, Rational(1, 2), 1)).evalf() / sympy.Integral(t**t, (t, 0, 1)).evalf()
    assert abs(read(piece.text).subs(q, Rational(1, 2)).evalf() - expected) < 1e-12


def test_wrong_answers_are_not_used(monkeypatch):
    right_slope = parse_formula("atan(x)")
    lies = [Antiderivative(X / (1 + X), ZERO, ONE), Antiderivative(right_slope, ZERO, ONE)]
    monkeypatch.setattr(Budget, "run", lambda self, task: lies if hasattr(task, "low") else [])
    assert derive(analysis("1/(1 + x^2)"))[1].h.form is Notation.INTEGRAL
    close = parse_formula("1 - LambertW(e/5) + 1e-40")
    monkeypatch.setattr(closing, "solutions", lambda function: (close,))
    assert derive(analysis("exp(-x)"))[0].solution.equilibria[0].q.exact is None


def test_a_bug_in_the_search_is_not_hidden_in_a_note(monkeypatch):
    monkeypatch.setattr(closing, "solutions", lambda function: [][0])
    with pytest.raises(IndexError):
        derive(analysis("exp(-x)"))


def test_a_search_that_gives_up_loses_only_closed_forms(monkeypatch):
    def give_up(function):
        raise OutOfTime("the time limit was reached")

    monkeypatch.setattr(closing, "solutions", give_up)
    after, derivation = derive(analysis("exp(-x)"))
    assert after == analysis("exp(-x)") and derivation.h.pieces[0].text == "exp(-q)"
    assert "cut short" in derivation.notes[0]


def test_a_spent_budget_is_noted_and_changes_no_result():
    before = analysis("1/(3 + x^3)")
    after, derivation = derive(before, seconds=1e-3)
    assert "cut short" in derivation.notes[0] and derivation.h.form is Notation.INTEGRAL
    assert replace(after.solution.equilibria[0].q, exact=None) == before.solution.equilibria[0].q


@pytest.mark.parametrize(
    ("demand", "asked"), [("normal(100 - 20p, 10)", 0), ("weibull(shape=1.5, scale=10/p)", 0), ("rayleigh(1/p)", 1)]
)
def test_sympy_is_not_kept_at_integrals_over_the_price_that_lead_nowhere(demand, asked, monkeypatch):
    tasks = []
    monkeypatch.setattr(Budget, "run", lambda self, task: tasks.extend([task] * (self.seconds > 0)) or [])
    derivation = derive(analyze_game(game(demand, price="uniform(1, 2)"), 15))[1]
    assert (len(tasks), derivation.h.form, derivation.notes) == (asked, Notation.INTEGRAL, ())


def test_sympy_expressions():
    assert h_expression(analysis("exp(-x)")) == exp(-q)
    assert g_expression(analysis("uniform(1, 3)")).subs(w, Rational(1, 4)) == Rational(5, 2)
    g = g_expression(analysis("gamma(shape=2.5, scale=1)"))
    order = g.subs(w, Rational(1, 2)).evalf(60)
    assert abs(sympy.uppergamma(Rational(5, 2), order) / sympy.gamma(Rational(5, 2)) - Rational(1, 2)).evalf(70) < 1e-58
    slope = -sympy.gamma(Rational(5, 2)) * exp(order) / order ** Rational(3, 2)
    assert abs(g.diff(w).subs(w, Rational(1, 2)).evalf(30) - slope.evalf(30)) < 1e-25
    assert sympy.lambdify(w, g)(0.5) == pytest.approx(float(order))
    assert h_expression(analysis("poisson(2)")).subs(q, 0).evalf() == pytest.approx(float(1 - exp(-2)))


def test_sympy_stays_out_of_the_callers_process():
    script = "import sys, analyzer.solvers.symbolic; print('sympy' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "False\n"
    )
