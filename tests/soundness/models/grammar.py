"""Random formulas with values in [0, 1], and rewritings of them that keep the value.

Numbers are eighths, which floats and mpmath hold exactly, so that the oracle decides every condition rightly.
"""

import re
from fractions import Fraction
from random import Random

# Each is analytic and strictly monotone a little beyond [0, 1], and maps it into itself.
SMOOTH = [
    *(f"{name}(U)" for name in ("sin", "cos", "atan", "tanh", "sech", "asinh", "erf", "erfc", "log1p", "lambertw")),
    *(f"{name}(U/2)" for name in ("expm1", "tan", "asin", "sinh", "atanh")),
    *(f"{name}(1 + U)/2" for name in ("sqrt", "cbrt", "log", "ln", "log2", "log10", "acot", "coth", "csch")),
    *(f"{name}(2 + U)/6" for name in ("gamma", "loggamma", "factorial", "digamma", "acosh", "normpdf")),
    *("exp(-U)", "sigmoid(3*U)", "normcdf(2*U - 1)", "acos(U/2)/2", "sec(U)/2", "csc(1/2 + U)/3", "cosh(1 + U)/4"),
    *("root(1 + U, 5)/2", "pow(1 + U, -pi)", "log(1 + U, 3)", "e^(-U)", "2^(-U)", "1/(1 + U)", "(2 + U)^(-1 - U)"),
    *("binomial(3 + U, 2)/6", "beta(1 + U, 2)", "cot(1 + U/2)", "(polygamma(1, 2 + U) + zeta(3, 2 + U))/2"),
    "betareg(2, 3/2, (1 + U)/3)",
    *("uppergamma(3/2, 1 + U)", "lowergamma(3/2, 1 + U)", "gammaq(5/2, 1 + U)"),
    *("besseli(1, U)", "besselj(1, U)", "besselk(1/2, 1 + U)"),
]
EXPONENTS = ["pi", "e", "sqrt(2)", "EulerGamma", "log(5)", "1/2", "2", "3"]
_JOINS = ["U*W", "(U + W)/2", "U/(1 + W)", "(1 + U - W)/2", "U^(1 + W)"]
# Each switches only where the variable V passes K; U and W are formulas and A an exponent.
SWITCHES = [
    *("abs(V - K)", "abs(V - K)^A", "max(0, K - V)^A", "max(0, V - K)^A", "min(V, K)", "max(V, K)"),
    *("(V < K)*U", "(V >= K)*U", "indicator(V > K)*U", "(1 + (V <= K))/2", "(V != K)*U", "(U + (V == K))/2"),
    *("Piecewise((U, V < K), (W, True))", "Piecewise((U, V > K))", "((V > K) & (V < 2))*U", "((V < K) | (V > 2))*U"),
    *("(2 + sign(V - K))/3", "Heaviside(K - V)*U", "(2 + floor(V - K))/2", "(1 + ceil(V - K))/2"),
    *("frac(V - K)", "mod(V + 1 - K, 1)", "indicator(max(0, V - K)^A > 0)*U"),
]
# Each equals U, if U and V are in [0, 1].
REWRITINGS = [
    *("exp(log(1 + U)) - 1", "sqrt(U^2)", "abs(-U)", "(U^pi)^(1/pi)", "tan(atan(U))", "sqrt((U - 2)^2)*(-1) + 2"),
    *("((U - 1)^2)^(1/2)*(-1) + 1", "log((U - 2)^2)/2 - log(2 - U) + U", "lambertw(U*exp(U))", "asin(sin(U))"),
    *("pi - acos(cos(pi + 1 + U)) - 1", "U*(sin(V)^2 + cos(V)^2)", "U*(erf(V) + erfc(V))", "U*(cosh(V) - sinh(V))*e^V"),
    *("U*gamma(2 + V)/gamma(1 + V)/(1 + V)", "U*(1 + V)^sqrt(2)/(1 + 2*V + V^2)^(1/sqrt(2))", "U*log(8)/log(2)/3"),
    *("U*(1 < 2)", "U*(pi > 3 and not e > 3)", "U + (V > 2 or V < -1)", "U*(-1 < V <= 2)", "U*(sqrt(2)^2 == 2)"),
    *("Piecewise((5, V > 2), (U, True))", "Piecewise((U, V < 3/8), (U, V >= 3/8))", "U*(V < 3/8) + U*(V >= 3/8)"),
    *("min(U, 2)", "max(U, -V)", "mod(U + 4, 2)", "U*sign(1 + V)", "U + floor(V/2)", "U*ceil((1 + V)/3)"),
    *("U + 0^pi", "U + max(0, V - 2)^pi", "U + (max(0, V - 2)^e > 0)", "U + sign(max(0, -1 - V)^sqrt(2))"),
]
# The same, with a part that overflows, underflows or cancels in floats.
BEYOND_FLOATS = [
    "U*(3 + V)^900/(9 + 6*V + V^2)^450",
    "U*(1/(1 + (2 + V)^800) + (2 + V)^800/(1 + (2 + V)^800))",
    "U*(1 + (2 + V)^(-799))*(2 + V)^799/(1 + (2 + V)^799)",
    "U*(1 + exp(-720*V))*exp(360*V)^2/(1 + exp(720*V))",
    "U*2*exp(-700 - 20*V)*cosh(700 + 20*V)/(1 + exp(-1400 - 40*V))",
    "U*gamma(171 + 2*V)/gamma(170 + 2*V)/(170 + 2*V)",
    "log(1 + exp(800 + U)) - log(1 + exp(-800 - U)) - 800",
    "-log(exp(-1000*U))/1000",
    "(U + 10^400) - 10^400",
    "U + cosh(20 + V)^2 - sinh(20 + V)^2 - 1",
    "log(1 + expm1(U/10^20))*10^20",
    "U*(exp(-800 - V) > 0)",
    "U*erfc(30 + V)/normcdf(-sqrt(2)*(30 + V))/2",
]
# Other ways to type the same thing, which Python could not read.
_TYPOGRAPHY = [
    (r"\^", "**"),
    (r"(?<!\*)\*(?!\*)", "·"),
    (r"\bsqrt\(", "√("),
    (r"\bpi\b", "π"),
    (r"<=", "≤"),
    (r"\bgamma\((?!shape)", "Γ("),
    (r"\ba(sin|cos|tan)", r"arc\1"),
    (r"\b(exp|log|abs|max|min)\(", lambda found: found[0].upper()),
    (r"\)\^2\b(?![.^])", ")²"),
]


def filled(template, **parts):
    return re.sub(r"\b[UWVKA]\b", lambda found: f"({parts[found[0]]})", template)


def rewritten(rng, text, variable=None):
    """`text` and `variable` must lie in [0, 1]. With no variable, a constant takes its place."""
    template = rng.choice(rng.choice([REWRITINGS, REWRITINGS, BEYOND_FLOATS]))
    return filled(template, U=text, V=variable or Fraction(rng.randint(0, 8), 8))


def retyped(rng, text):
    for pattern, replacement in rng.sample(_TYPOGRAPHY, 2):
        text = re.sub(pattern, replacement, text)
    return text


class Writer:
    """Writes formulas in a `variable` with values in [0, 1], or constants if there is none.

    Writers with one `seed` give the same functions. Each `spelling` but 0 rewrites one part of every formula.
    `switches` collects the values of the variable at which a formula may fail to be analytic.
    """

    def __init__(self, seed, spelling, variable=None):
        self.rng, self.variable, self.switches = Random(seed), variable, set()
        self._speller = Random(f"{seed} {spelling}") if spelling else None

    def formula(self, depth=2):
        return self.respelt(self._grown(depth))

    def respelt(self, text):
        """Rewrite the whole of `text` or one of its parts in ⟨ ⟩, all of which must lie in [0, 1]."""
        text = f"⟨{text}⟩"
        if self._speller:
            start = self._speller.choice([k for k, letter in enumerate(text) if letter == "⟨"])
            end = next(
                k for k in range(start + 1, len(text) + 1) if text.count("⟨", start, k) == text.count("⟩", start, k)
            )
            text = f"{text[:start]}({rewritten(self._speller, text[start + 1 : end - 1], self.variable)}){text[end:]}"
        return text.replace("⟨", "(").replace("⟩", ")")

    def _leaf(self):
        return self.variable or Fraction(self.rng.randint(1, 7), 8)

    def _grown(self, depth):
        if not depth:
            return self._leaf()
        rng = self.rng
        group = rng.choice([SMOOTH, SMOOTH, SMOOTH, ["U^A", "(1 - U)^A"], _JOINS, SWITCHES, SWITCHES])
        # Outside a formula in x, these two names are families.
        allowed = [each for each in group if "x" in (self.variable or "") or not re.match(r"(beta|binomial)\(", each)]
        template, place = rng.choice(allowed), Fraction(rng.randint(1, 3), 4)
        if group is SWITCHES:
            self.switches.add(place)
        parts = {name: self._grown(depth - 1) for name in "UW" if re.search(rf"\b{name}\b", template)}
        marked = re.sub(r"\b[UW]\b", lambda found: f"⟨{parts[found[0]]}⟩", template)
        return filled(marked, V=self._leaf(), K=place, A=rng.choice(EXPONENTS))
