"""Sign charts, exact signs and suprema."""

import math

import pytest

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import INF, ONE, TWO, ZERO, X, node, num
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import precision
from analyzer.enclosures.constants import enclose, sign
from analyzer.enclosures.extrema import Part, supremum
from analyzer.enclosures.roots.zeros import sign_chart
from analyzer.laws.formula import parse_formula


def read(text):
    return in_core(parse_formula(text))


@pytest.fixture(autouse=True)
def _working_precision():
    with precision(100):
        yield


@pytest.mark.parametrize(
    ("text", "high", "zeros", "signs"),
    [
        ("(x - 1)^2*(x^2 - 2)*(x^3 - 5)", INF, [1, 2**0.5, 5 ** (1 / 3)], [1, 1, -1, 1]),
        ("sin(x)", num(10), [math.pi, 2 * math.pi, 3 * math.pi], [1, -1, 1, -1]),
        ("1 + cos(x)", num(5), [math.pi], [1, 1]),
        ("exp(-x) - x", INF, [0.5671432904097838], [1, -1]),
        ("exp(x) - 1 - x", INF, [], [1]),
        ("1 - 2exp(-((x - 3)*1e6)^2)", INF, [3 + side * 1e-6 * math.log(2) ** 0.5 for side in (-1, 1)], [1, -1, 1]),
        ("log(x) + 100", ONE, [math.exp(-100)], [-1, 1]),
    ],
)
def test_every_zero_is_found(text, high, zeros, signs):
    chart = sign_chart(read(text), ZERO, high)
    assert [float(ball(zero)) for zero in chart.zeros] == pytest.approx(zeros, rel=1e-14, abs=0)
    assert [run.sign for run in chart.runs] == signs


def test_what_cannot_be_isolated_is_left_open():
    chart = sign_chart(read("exp(2x) - 6exp(x) + 9"), ZERO, TWO)
    (run,) = [run for run in chart.runs if run.sign is None]
    assert float(ball(run.low)) < math.log(3) + 1e-15 and float(ball(run.high)) > math.log(3) - 1e-15


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(2) + sqrt(3) - sqrt(5 + 2sqrt(6))", 0),
        ("sqrt(2) + sqrt(3) - sqrt(5 + 2sqrt(6)) + 1e-200", 1),
        ("(2 + sqrt(5))^(1/3) - (1 + sqrt(5))/2", 0),
        ("1/(1 - 1/e) - e/(e - 1)", 0),
        ("exp(pi*sqrt(163)) - 640320^3 - 744", -1),
        ("4atan(1/2) + 4atan(1/3) - pi", None),
    ],
)
def test_the_sign_of_a_constant(text, expected):
    assert sign(read(text)) == expected


def test_a_bracket_narrower_than_the_precision_is_still_refined():
    near = num(math.isqrt(2 * 10**120)) / 10**60
    root = node("root", (X**2 - 2, near, near + ONE / 10**60))
    ball(root)
    assert enclose(root, 100).rel_accuracy_bits() > 330


@pytest.mark.parametrize(
    ("text", "high", "value"),
    [
        ("x*exp(-x)", INF, 1 / math.e),
        ("sin(x)/x", num(20), 1),
        ("sin(x) + 3exp(-((x - 4)*1e8)^2)", num(5), 3 + math.sin(4)),
    ],
)
def test_suprema(text, high, value):
    assert float(supremum([Part(read(text), ZERO, high)]).value) == pytest.approx(value, rel=1e-9)
