"""The standard forms, with loc 0 and scale 1, of the SciPy laws that no family's record names.

A formula here is treated as if the user had typed it, so the analysis proves it to be a law before it is used.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import comb, factorial
from typing import TypeAlias

from analyzer.laws.kinds import FormulaKind


@dataclass(frozen=True)
class Definition:
    """`text` is a formula of this `kind` on the `support`, or a law in the case-file language if there is no kind.

    `needs` lists the conditions on the shapes. Where it is None, each shape must be positive.
    """

    text: str
    support: str = "0, inf"
    needs: str | None = None
    kind: FormulaKind | None = None


# A function chooses the definition by the signs of the shapes.
Entry: TypeAlias = Definition | Callable[..., Definition]
_LINE = "-inf, inf"
_ROOT = "sqrt(1 + x^2)"


def _of_kind(kind: FormulaKind) -> Callable[..., Definition]:
    return lambda text, support="0, inf", needs=None: Definition(text, support, needs, kind)


_density, _cdf, _survival = map(_of_kind, (FormulaKind.DENSITY, FormulaKind.CDF, FormulaKind.SURVIVAL))


def _law(text: str, needs: str | None = None) -> Definition:
    return Definition(text, needs=needs)


def _two_sided(half: str) -> Definition:
    return _law(f"0.5*{half} + 0.5*(-{half})")


def _kappa4(h: int, k: int) -> Definition:
    y = "(1 - k*x)^(1/k)" if k else "exp(-x)"
    low = ("(1 - h^(-k))/k" if k else "log(h)") if h > 0 else "1/k" if k < 0 else "-inf"
    return _cdf(f"(1 - h*{y})^(1/h)" if h else f"exp(-{y})", f"{low}, {'1/k' if k > 0 else 'inf'}", "")


def irwin_hall(n: int) -> Definition:
    """The sum of n uniform variables."""
    terms = (f"({(-1) ** k * comb(n, k)})*max({n - k} - x, 0)^{n}" for k in range(n))
    return _survival(f"({' + '.join(terms)})/{factorial(n)}", f"0, {n}")


DEFINITIONS: dict[str, Entry] = {
    "alpha(a)": _cdf("normcdf(a - 1/x)/normcdf(a)"),
    "anglit()": _density("cos(2*x)", "-pi/4, pi/4"),
    "argus(chi)": _survival("lowergamma(3/2, chi^2*(1 - x^2)/2)/lowergamma(3/2, chi^2/2)", "0, 1"),
    "betaprime(a, b)": _survival("betareg(b, a, 1/(1 + x))"),
    "bradford(c)": _cdf("log(1 + c*x)/log(1 + c)", "0, 1"),
    "burr(c, d)": _cdf("(1 + x^(-c))^(-d)"),
    "cauchy()": _survival("1/2 - atan(x)/pi", _LINE),
    "chi(df)": _law("generalized_gamma(shape=df/2, power=2, scale=sqrt(2))"),
    "cosine()": _density("cos(x/2)^2/pi", "-pi, pi"),
    "crystalball(beta, m)": _density(
        "Piecewise((exp(-x^2/2), x > -beta), (exp(-beta^2/2)*(1 - beta*(beta + x)/m)^(-m), True))"
        "/(m/beta/(m - 1)*exp(-beta^2/2) + sqrt(2*pi)*normcdf(beta))",
        _LINE,
        "beta > 0, m > 1",
    ),
    "dgamma(a)": _two_sided("gamma(shape=a, scale=1)"),
    "dpareto_lognorm(u, s, a, b)": _density(
        "a*b/(a + b)*(exp(a*u + (a*s)^2/2)*x^(-a - 1)*normcdf((log(x) - u)/s - a*s)"
        " + exp((b*s)^2/2 - b*u)*x^(b - 1)*normcdf((u - log(x))/s - b*s))",
        needs="s > 0, a > 0, b > 0",
    ),
    "dweibull(c)": _two_sided("weibull(c, 1)"),
    "exponnorm(K)": _density("exp(1/(2*K^2) - x/K)*normcdf(x - 1/K)/K", _LINE),
    "exponpow(b)": _survival("exp(1 - exp(x^b))"),
    "exponweib(a, c)": _cdf("(1 - exp(-x^c))^a"),
    "f(dfn, dfd)": _survival("betareg(dfd/2, dfn/2, 1/(1 + dfn/dfd*x))"),
    "fatiguelife(c)": _survival("normcdf((1/sqrt(x) - sqrt(x))/c)"),
    "foldcauchy(c)": _density("(1/(1 + (x - c)^2) + 1/(1 + (x + c)^2))/pi", needs="c >= 0"),
    "foldnorm(c)": _survival("normcdf(c - x) + normcdf(-c - x)", needs="c >= 0"),
    "gausshyper(a, b, c, z)": _density("x^(a - 1)*(1 - x)^(b - 1)*(1 + z*x)^(-c)", "0, 1", "a > 0, b > 0, z > -1"),
    "genexpon(a, b, c)": _survival("exp(b*(1 - exp(-c*x))/c - (a + b)*x)"),
    "gengamma(a, c)": lambda a, c: (
        _cdf("gammaq(a, x^c)", needs="a > 0") if c < 0 else _law("generalized_gamma(shape=a, power=c, scale=1)")
    ),
    "genhalflogistic(c)": _survival("2 - 2/(1 + (1 - c*x)^(1/c))", "0, 1/c"),
    "genhyperbolic(p, a, b)": _density(
        f"exp(b*x)*besselk(p - 1/2, a*{_ROOT})*({_ROOT}/a)^(p - 1/2)"
        "*(a^2 - b^2)^(p/2)/(sqrt(2*pi)*besselk(p, sqrt(a^2 - b^2)))",
        _LINE,
        "a > abs(b)",
    ),
    "geninvgauss(p, b)": _density("x^(p - 1)*exp(-b*(x + 1/x)/2)/(2*besselk(p, b))", needs="b > 0"),
    "genlogistic(c)": _cdf("(1 + exp(-x))^(-c)", _LINE),
    "gennorm(beta)": _two_sided("generalized_gamma(shape=1/beta, power=beta, scale=1)"),
    "gumbel_l()": _law("-gumbel(0, 1)"),
    "halfcauchy()": _survival("1 - 2*atan(x)/pi"),
    "halfgennorm(beta)": _law("generalized_gamma(shape=1/beta, power=beta, scale=1)"),
    "halflogistic()": _survival("2/(1 + exp(x))"),
    "hypsecant()": _survival("2*atan(exp(-x))/pi", _LINE),
    "invgamma(a)": _cdf("gammaq(a, 1/x)"),
    "invweibull(c)": _cdf("exp(-x^(-c))"),
    "jf_skew_t(a, b)": _survival("betareg(b, a, 1/(1 + (x + sqrt(a + b + x^2))^2/(a + b)))", _LINE),
    "johnsonsb(a, b)": _survival("normcdf(b*log(1/x - 1) - a)", "0, 1", "b > 0"),
    "johnsonsu(a, b)": _survival("normcdf(-a - b*asinh(x))", _LINE, "b > 0"),
    "kappa3(a)": _cdf("(1 + a*x^(-a))^(-1/a)"),
    "kappa4(h, k)": _kappa4,
    "laplace_asymmetric(kappa)": _law(
        "(1/(1 + kappa^2))*exponential(rate=kappa) + (1 - 1/(1 + kappa^2))*(-exponential(mean=kappa))"
    ),
    "levy()": _cdf("erfc(1/sqrt(2*x))"),
    "levy_l()": _survival("erfc(1/sqrt(-2*x))", "-inf, 0"),
    "loggamma(c)": _survival("gammaq(c, exp(x))", _LINE),
    "loglaplace(c)": _law("0.5*beta(c, 1) + 0.5*pareto(c, 1)"),
    **dict.fromkeys(("loguniform(a, b)", "reciprocal(a, b)"), _cdf("log(x/a)/log(b/a)", "a, b", "a > 0, b > a")),
    "maxwell()": _law("generalized_gamma(shape=3/2, power=2, scale=sqrt(2))"),
    "mielke(k, s)": _cdf("(1 + x^(-s))^(-k/s)"),
    "moyal()": _cdf("erfc(exp(-x/2)/sqrt(2))", _LINE),
    "nakagami(nu)": _law("generalized_gamma(shape=nu, power=2, scale=1/sqrt(nu))"),
    "ncx2(df, nc)": _density("exp(-(x + nc)/2)*(x/nc)^(df/4 - 1/2)*besseli(df/2 - 1, sqrt(nc*x))/2"),
    "norminvgauss(a, b)": _density(
        f"a/pi*exp(sqrt(a^2 - b^2) + b*x)*besselk(1, a*{_ROOT})/{_ROOT}", _LINE, "a > abs(b)"
    ),
    "pearson3(skew)": lambda skew: _law("gamma(4/skew^2, scale=1)*skew/2 - 2/skew" if skew else "normal(0, 1)", ""),
    "powerlognorm(c, s)": _survival("normcdf(-log(x)/s)^c"),
    "powernorm(c)": _survival("normcdf(-x)^c", _LINE),
    "rdist(c)": _law("2*beta(c/2, c/2) - 1"),
    "recipinvgauss(mu)": _density("exp(1/mu - x/2 - 1/(2*mu^2*x))/sqrt(2*pi*x)"),
    "rel_breitwigner(rho)": _density(
        "2*rho^2*sqrt(2*(rho^2 + 1)/(rho^2 + rho*sqrt(rho^2 + 1)))/pi/((x^2 - rho^2)^2 + rho^2)"
    ),
    "rice(b)": _density("x*exp(-(x^2 + b^2)/2)*besseli(0, b*x)", needs="b >= 0"),
    "semicircular()": _law("2*beta(3/2, 3/2) - 1"),
    "skewcauchy(a)": _density("1/(pi*(1 + (x/(1 + a*sign(x)))^2))", _LINE, "abs(a) < 1"),
    "trapezoid(c, d)": _density(
        "2/(1 + d - c)*Piecewise((x/c, x < c), (1, x <= d), ((1 - x)/(1 - d), True))", "0, 1", "c >= 0, d >= c, d <= 1"
    ),
    "truncnorm(a, b)": _law("truncated(normal(0, 1), a, b)", ""),
    "truncpareto(b, c)": _cdf("(1 - x^(-b))/(1 - c^(-b))", "1, c", "abs(b) > 0, c > 1"),
    "truncweibull_min(c, a, b)": _law("truncated(weibull(c, 1), a, b)", "c > 0, a >= 0"),
    "vonmises_line(kappa)": _density("exp(kappa*cos(x))/(2*pi*besseli(0, kappa))", "-pi, pi", "kappa >= 0"),
    "weibull_max(c)": _law("-weibull(c, 1)"),
    "wrapcauchy(c)": _density("(1 - c^2)/(2*pi*(1 + c^2 - 2*c*cos(x)))", "0, 2*pi", "c > 0, c < 1"),
    "bernoulli(p)": _law("binomial(n=1, p=p)", ""),
}
