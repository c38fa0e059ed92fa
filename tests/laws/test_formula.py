"""Each formula is compared with the same thing written in Python."""

from fractions import Fraction
from math import acosh, asin, cos, cosh, e, erf, exp, gamma, log, pi, sin, sqrt, tan

import pytest

from analyzer.algebra.expr import INF, MINUS_INF, P, X, num, parameter
from analyzer.errors import InputError
from analyzer.floats.evaluation import ArrayFunction
from analyzer.laws.formula import parse_formula

x, p, k, lam = 0.7, 1.9, 2.5, 3.0
VALUES = {"k": num(Fraction(5, 2)), "lambda": num(3)}


def read(text, parameters=VALUES):
    return parse_formula(text, "demand.density", "xp", parameters)


READINGS = {
    "6x(1-x)": 6 * x * (1 - x),
    "12x^2(1-x)": 12 * x**2 * (1 - x),
    "(1-x)(1+x)**2": (1 - x) * (1 + x) ** 2,
    "lambda^2 x e^(-lambda x)": lam**2 * x * exp(-lam * x),
    "x²·exp(−λ·x)": x**2 * exp(-lam * x),
    "λ²xe⁻ˣ": lam**2 * x * exp(-x),
    "x²˙⁵ × 𝑥⁻¹": x**1.5,
    "x^2e^(-x)": x**2 * exp(-x),
    "x^2exp(-x)": x**2 * exp(-x),
    "xexp(-kx)": x * exp(-k * x),
    "kx(1 - x)": k * x * (1 - x),
    "k(1 - x)": k * (1 - x),
    "e^-x": exp(-x),
    "e^-x^2": exp(-(x**2)),
    "e^-x sin(x)": exp(-x) * sin(x),
    "e^-x/(1 + e^-x)^2": exp(-x) / (1 + exp(-x)) ** 2,
    "e^{-x/2}[1 + x]": exp(-x / 2) * (1 + x),
    "10^-3 x + 2^k x": x / 1000 + 2**k * x,
    "-x^2": -(x**2),
    "2^3^2": 512,
    "2*-x - -1": 1 - 2 * x,
    "1/2/x": 1 / 2 / x,
    "1/2*x": x / 2,
    "x^2/2": x**2 / 2,
    "½x": x / 2,
    "2e-3 + 2e-x + .5 + 1. + 1_000": 2e-3 + 2 * e - x + 1001.5,
    "1.e-1x": 0.1 * x,
    "√(2π) + √x + 2√3": sqrt(2 * pi) + sqrt(x) + 2 * sqrt(3),
    "2pix": 2 * pi * x,
    "2 + sin 9x": 2 + sin(9 * x),
    "sin x cos x": sin(x) * cos(x),
    "-lnx": -log(x),
    "sin^2(x) + cos²(2x) + sin^2 x": 2 * sin(x) ** 2 + cos(2 * x) ** 2,
    "2|x - 1| + |3 - |x| |": 2 * abs(x - 1) + 3 - x,
    "exp(-|x|)": exp(-x),
    "Abs(x - 1) + Min(x, 2, p) + Max(x, 1)": 0.3 + x + 1,
    "ln(x) + log(x, 3) + log10(x) + log2(x)": log(x) * (1 + 1 / log(3) + 1 / log(10) + 1 / log(2)),
    "sec(x) + sech(x) + cot(x) + arcsin(x) + acosh(p)": 1 / cos(x) + 1 / cosh(x) + 1 / tan(x) + asin(x) + acosh(p),
    "x! + factorial(3) + Γ(k) + binomial(5, 2)": gamma(x + 1) + 6 + gamma(k) + 10,
    "Φ(x)": (1 + erf(x / sqrt(2))) / 2,
    "mod(10x, 4) + ceiling(x) + frac(p)": 3 + 1 + 0.9,
    "Rational(1, 3)*E**x": exp(x) / 3,
    "Piecewise((1, x < 0.5), (2, (x >= 0.5) & (x <= 1)), (0, True))": 2,
    "Piecewise((1, x < 0.5 | x > 0.6), (2, otherwise))": 1,
    "Piecewise((1, x > 0 and not x > 0.5), (2, And(x > 0, Or(x < 0, p > 1))))": 2,
    "Piecewise((1, 0 ≤ x < ∞))": 1,
    "Piecewise((1, -oo < x < 0))": 0,
    "3(x < 1) + 5(0 < x < 0.5) + indicator(x != 1) + (x == 1)": 4,
    "Heaviside(x - 0.5) + Heaviside(x - 1)": 1,
}


@pytest.mark.parametrize("text", READINGS)
def test_formulas_are_read_as_people_write_them(text):
    function = ArrayFunction(read(text), (X, P, parameter("k"), parameter("lambda")))
    assert function(x, p, k, lam) == pytest.approx(READINGS[text], rel=1e-12)


def test_decimals_are_exact():
    assert read("0.2") is num(Fraction(1, 5))
    assert read("1e-40") is num(Fraction(1, 10**40))


@pytest.mark.parametrize("name", ["lambda", "gamma", "beta", "S", "E", "e", "pi", "exp", "p", "oo", "and", "θ"])
def test_a_declared_parameter_beats_a_built_in_name(name):
    assert read(f"{name}(x)", [name]) is parameter(name) * X


def test_a_call_with_several_arguments_is_never_a_product():
    assert read("beta(2, beta)", ["beta"]).args == (num(2), parameter("beta"))


def test_infinity_only_where_it_is_allowed():
    assert parse_formula("∞", may_be_infinite=True) is INF
    assert parse_formula("-oo", may_be_infinite=True) is MINUS_INF
    with pytest.raises(InputError, match="infinity"):
        parse_formula("inf - inf", may_be_infinite=True)


REFUSALS = {
    "ambiguous": [
        *("1/2x", "1/2 x", "x/2(1 - x)", "1/sqrt(2pi) exp(-x)", "e^-2x", "e^-2 x", "e^-lambda x", "e^-kx", "2^3x"),
        *("k^2x", "e^-x/2", "e^-x(1 + x)", "x^1/2", "sin x/2", "sin x^2", "sin 2*x", "sin^-1(x)", "√2x", "1 000"),
        *("(x)2", "1½", "20%", "max(x, 1,000)", "1.2.3"),
    ],
    "code": [
        *("x.__class__", "__import__('os')", "np.exp(x)", "lambda x: x", "1 if x < 1 else 0", "x; 1", "x[0]"),
        *("eval(x)", "import os", "x.real"),
    ],
    "unknown name 'rate'": ["exp(-rate*x)"],
    "did you mean 'exp'": ["epx(-x)", "xp(-x)"],
    "did you mean 'lambda'": ["lamda*x"],
    r"did you mean x\^2": ["x2"],
    "only the demand": ["c*x"],
    "division by zero": ["1/0", "x/(k - 2.5)", "0^-1"],
    "not a real number": ["sqrt(-1)", "x + log(0)", "(2 - k)^0.5", "gamma(0)", "asin(2)"],
    "never closed|matches no other": ["(x", "x)", "(x]", "|x"],
    "empty|ends too soon|no formula": ["", " ", "x +", "()"],
    "takes": ["exp(1, 2)", "besseli(x)", "Piecewise(1, x < 2)"],
    "condition": ["Piecewise((1, x))", "x & 1"],
    "point": ["0,5", "(0,5)*x"],
    "right-hand side": ["f(x) = x"],
    "LaTeX": [r"\int_0^x t", r"\frac{1}", r"x \\ 2"],
    "is a function": ["gamma*x", "exp"],
    "too large": [
        *("9^9^9^9", "x + 9**9**9", "x^1e9", "(x^9999)^9999", "1e99999", "1e" + "9" * 5000, "exp(exp(exp(exp(9))))"),
        *("k^k^k^k^k", "e^e^e^e^e", "(((9!)!)!)!", "gamma(1e9)", "cosh(cosh(99))", "(9^9999)^9999", "exp(-exp(99))"),
        *(
            "besseli(0, 1e9)",
            "polygamma(1e9, 2)",
            "+".join(f"1/{n}^3000" for n in range(2, 900)),
            "9^9999*" * 3000 + "x",
        ),
    ],
    "too long": ["x+" * 30_000 + "x", "1" * 3000, "mod(" * 30 + "x" + ", 2)^2" * 30],
    "too deeply": ["(" * 500 + "x" + ")" * 500, "x^" * 5000 + "x", "~" * 5000 + "x"],
}


@pytest.mark.parametrize(
    ("cause", "text"),
    [(cause, text) for cause, texts in REFUSALS.items() for text in texts],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_key_and_the_cause(cause, text):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text)
    assert refusal.value.key == "demand.density"
    assert len(str(refusal.value)) < 300


def test_names_that_run_together_in_two_ways_are_ambiguous():
    with pytest.raises(InputError, match="ambiguous"):
        read("abx", ["a", "b", "ab"])


def test_the_limits_leave_room_for_three_hundred_typed_normals():
    text = " + ".join(f"0.0033333*exp(-(x - {n}.125)^2/(2*0.123456^2))/(0.123456*sqrt(2*pi))" for n in range(300))
    assert len(read(text).args) == 300


def test_the_deepest_nesting_allowed_is_read():
    assert X in read("sin(1 + " * 40 + "x" + ")" * 40).free
