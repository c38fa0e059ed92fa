"""Pasted LaTeX means what its keyboard form means."""

import pytest

from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.game.toml_file import parse_toml
from analyzer.laws.formula import parse_formula

NAMES = ("lambda", "k", "α", "beta", "theta", "nu", "sigma1", "x_min")


def read(text):
    return parse_formula(text, parameters=NAMES)


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        (r"\lambda e^{-\lambda x}", "lambda*exp(-lambda*x)"),
        (r"$\frac{1}{\sqrt{2\pi}}\,\exp\left(-\frac{x^2}{2}\right)$", "exp(-x^2/2)/sqrt(2*pi)"),
        (r"\[\dfrac{x^{k-1}\mathrm{e}^{-x/\theta}}{\Gamma(k)\theta^k}.\]", "x^(k - 1)*exp(-x/theta)/(Γ(k)*theta^k)"),
        (r"\frac k\lambda\Bigl(\frac{x}{\lambda}\Bigr)^{k-1}", "(k/lambda)*(x/lambda)^(k - 1)"),
        (r"x^\alpha(1-x)^{\beta} \cdot 2\times10^{-3}", "0.002*x^α*(1 - x)^beta"),
        (r"\sqrt[3]{x}+\frac12\sqrt x", "x^(1/3) + sqrt(x)/2"),
        (r"\exp\{-\left|x-1\right|\}\lvert x\rvert\lfloor x\rfloor", "exp(-abs(x - 1))*abs(x)*floor(x)"),
        (r"\sigma_1x+x_{\min}+\sigma_{1}", "sigma1*x + x_min + sigma1"),
        (r"\operatorname{erf}(x)\ln x + \log_{10}(x)\sin^2 x", "erf(x)*log(x) + log10(x)*sin(x)^2"),
        (r"\mathbf{1}_{\{0 \le x < \infty\}}\mathbb{1}\{x \neq 2\}", "(0 <= x < inf)*(x != 2)"),
        (
            r"\begin{cases} x, & \text{if } x \leq 1 \\ 2-x & \text{otherwise.} \end{cases}",
            "Piecewise((x, x <= 1), (2 - x, True))",
        ),
        (r"(1-x)^+ + 2", "max(1 - x, 0) + 2"),
        (r"\left[1-x\right]^{+} x", "max(1 - x, 0)*x"),
        (r"\log_e(x) + \log_2 x", "log(x) + log(x, 2)"),
        (r"\\frac{1}{x}", "1/x"),
        ("\frac{\beta}{\theta}\times\nu", "beta/theta*nu"),  # Not a raw string.
        ("x +\ne^x", "x + exp(x)"),
    ],
)
def test_formulas(pasted, typed):
    assert read(pasted) is read(typed)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"2\frac{1}{2}", "ambiguous"),
        (r"2 \dfrac{1}{2}", "ambiguous"),
        (r"(1-x)^+ x", "ambiguous"),
        (r"\log_k x", r"log\(x, k\)"),
        (r"1/2\pi", "ambiguous"),
        (r"\mathcal{N}(100, 10)", "ambiguous"),
        (r"\lamda x", "did you mean 'lambda'"),
        (r"\frac{1}{x", "never closed"),
        (r"\begin{array}x\end{array}", "not read"),
        (r"\sqrt" * 5000, "too deeply"),
        ("$5", "currency"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_law():
    pasted = r"100 - 5p + \mathcal{N}\left(0, 10^2\right)"
    games = [
        case_from_table({"cost": 1, "price": 2, "demand": text}).game
        for text in (pasted, "100 - 5p + normal(0, variance=100)")
    ]
    assert games[0] == games[1]


@pytest.mark.parametrize("quotes", ['"', "'", '"""'])
@pytest.mark.parametrize("formula", [r"\frac{\beta}{x}", r"\frac{\beta}{\sqrt{x}^2}", r"\(\beta/x\)", r"\\beta/x"])
def test_any_quotes_of_a_case_file(quotes, formula):
    content = f'# it\'s a case\npath = "a\\\\b"\ndensity = {quotes}{formula}{quotes}'
    table = parse_toml(content.encode(), "case")
    assert read(table["density"]) is read("beta/x")
    assert table["path"] == "a\\b"
