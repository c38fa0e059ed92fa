from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from analyzer.algebra.expr import (
    INF,
    MINUS_INF,
    ONE,
    PI,
    TRUE,
    ZERO,
    P,
    X,
    add,
    less,
    mul,
    node,
    num,
    parameter,
    piecewise,
    power,
    symbol,
)
from analyzer.algebra.functions import ARITY, call
from analyzer.algebra.printing import to_text
from analyzer.errors import InputError
from analyzer.laws.formula import parse_formula
from analyzer.laws.formula.limits import check_size
from analyzer.laws.signs import check_real

K = parameter("k")


@pytest.mark.parametrize(
    "text",
    [
        *("0.2", "1/3", "-2.5", "1e-40", "1.5e20", "1000000", "1/1024", "0.000012", "0", "x/40", "0.7*x", "-2*x/3"),
        *("1 - x", "x - 1", "1 - 2*x + x^2", "-x - 1", "6*x*(1 - x)", "k^2*x*exp(-k*x)", "1/(2*sqrt(x))", "x^(3/2)"),
        *("x^1.3", "(1/2)^x", "(-2)^k", "x^(-k)", "(x^k)^p", "-(1 + x)^2", "x/(2*(1 + x))", "exp(1)", "gammaq(k, x)"),
        "Piecewise((1, (x > 1) & (x <= 2)), (x, Not(x < 5) | (x < p)), (0, True))",
    ],
)
def test_readable_text_is_kept_as_written(text):
    assert to_text(parse_formula(text, symbols="xp", parameters=["k"])) == text


def test_fractions_on_request():
    assert to_text(num(Fraction(3, 8)), decimals=False) == "3/8"
    assert to_text(X * Fraction(7, 10), decimals=False) == "7*x/10"


def test_numbers_longer_than_python_will_print():
    assert to_text(num(10**5000 + 1)) == "1" + "0" * 4999 + "1"


def test_infinities_and_binders():
    u = symbol("u")
    assert (to_text(INF), to_text(MINUS_INF)) == ("inf", "-inf")
    assert to_text(node("integral", (u**2, u, ZERO, INF))) == "integral(u^2, u, 0, inf)"
    assert to_text(node("primitive", (X**2, ZERO, INF, ONE))) == "integral(x^2, x, 0, 1)"
    assert to_text(node("root", (X**2 - 2, ZERO, num(2)))) == "root(x^2 - 2, x, 0, 2)"


RATIONALS = st.builds(Fraction, st.integers(-30, 30), st.sampled_from([1, 1, 2, 3, 8, 10, 1000, 10**12]))
LEAVES = st.sampled_from([X, X, P, K, PI]) | RATIONALS.map(num)
BUILDERS = [
    lambda a, b, c: add(a, b, c),
    lambda a, b, c: mul(a, b, c),
    lambda a, b, c: a * b,
    lambda a, b, c: a - b / c,
    lambda a, b, c: power(a, b),
    lambda a, b, c: piecewise([(a, node("or", (less(b, c), node("not", (less(a, X, or_equal=True),))))), (b, TRUE)]),
]
CALLS = [lambda *args, name=name, count=count: call(name, *args[:count]) for name, count in ARITY.items()]


def built(builder, *args):
    try:
        return check_real(check_size(builder(*args)))
    except InputError:
        assume(False)


EXPRESSIONS = st.recursive(
    LEAVES, lambda inner: st.builds(built, st.sampled_from(BUILDERS * 8 + CALLS), inner, inner, inner), max_leaves=14
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(EXPRESSIONS, st.booleans())
def test_text_parses_back_to_the_same_expression(expr, decimals):
    assert parse_formula(to_text(expr, decimals=decimals), symbols="xp", parameters=["k"]) is expr
