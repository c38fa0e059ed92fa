"""Valid models, spoilt in one place by an amount that is disguised and may be far too small for floats."""

import re
from fractions import Fraction

from tests.soundness.models import grammar, smooth
from tests.soundness.models.model import Model, terms

_RANDOM_PRICE = {"price": "uniform(1, 2)", "cost": "1/4"}
_RANDOM_COST = {"price": "2", "cost": "uniform(0, 1)"}
_AMOUNTS = ["1/2", "1/1000", "1/10^30", "exp(-800)", "pi - 3", "(1 < 2)/2", "355/113 - pi", "2^(-pi)"]


def _typed(key, formula, low="0", high="1"):
    return {"demand": {key: formula, "support": [low, high]}}


def _scenarios(*weights):
    return {"scenario": [{"weight": weight, "demand": f"uniform(0, {k + 1})"} for k, weight in enumerate(weights)]}


# D is in (0, 1/2] and Z is 0. Each model becomes valid if D is set to 0 and Z to 1.
SPOILT = {
    "scenario weights": [
        *(_scenarios(weight) for weight in ("1 + D", "1 - D", "Z", "2*Z - 1")),
        *(_scenarios(*pair) for pair in (("1/2", "1/2 + D"), ("1/2 - D", "1/2"), ("-D", "1 + D"), ("Z/2", "Z/2"))),
        {"parameters": {"k": "D"}, **_scenarios("1/2", "1/2 + (k > 0)")},
    ],
    "mixture weights": [
        {"demand": "(1/2 + D)*uniform(0, 1) + (1/2)*exponential(mean=2)"},
        {"demand": "(1 + D)*uniform(0, 2) + (-D)*uniform(0, 1)"},
        {"demand": "(1/2 - D)*atom(1) + (1/2)*poisson(3)"},
        {"demand": "truncated((1 + D)*normal(3, 1) + (-D)*uniform(9, 10), 0, 5)"},
        {"demand": {"values": [1, 2, 3], "probabilities": ["-D", "1/3 + D", "2/3"]}},
        {"demand": {"values": [1, 2], "probabilities": ["1/3", "1/3 + Z/3"]}},
        {"price": "(1 + D)*uniform(1, 3) + (-D)*uniform(1, 2)", "cost": "1/4"},
        {"cost": "(1/2 + D)*atom(1/8) + (1/2)*atom(1/4)"},
        {**_RANDOM_PRICE, "demand": "(p - 1 - D)*uniform(0, 1) + (2 - p + D)*uniform(0, 2)"},
        {**_RANDOM_PRICE, "demand": "(1/2 + D*(p > 3/2))*uniform(0, 1) + (1/2)*uniform(0, 2)"},
        {**_RANDOM_COST, "demand": "(c + D)*uniform(0, 1) + (1 - c - D)*uniform(0, 2)"},
    ],
    "arguments": [
        *({"demand": law} for law in ("triangular(0, 1 + D, 1)", "triangular(D, 0, 1)", "uniform(2, 1 + 2*Z)")),
        *({"demand": law} for law in ("binomial(5 + D, 1/2)", "binomial(5, 3/2 - Z)", "poisson(2*Z - 1)")),
        *({"demand": law} for law in ("negative_binomial(3, p=3/2 - Z)", "negative_binomial(mean=4, sd=1 + 2*Z)")),
        *({"demand": law} for law in ("normal(5, variance=2*Z - 1)", "gamma(mean=3, sd=2*Z - 1)", "atom(1/Z)")),
        {"demand": "lognormal(mean=3, sd=2*Z - 1)"},
        {"demand": "beta(2, 2, shift=2, stretch=2*Z - 1)"},
        {**_RANDOM_PRICE, "demand": "exponential(mean=p - 1 - D)"},
        {**_RANDOM_PRICE, "demand": "uniform(0, 1 - 2*(abs(p - 3/2) < D/2))"},
        {**_RANDOM_PRICE, "demand": "binomial(3, p/2 + D)"},
        {**_RANDOM_PRICE, "demand": "binomial(3 + D*p, 1/2)"},
        {**_RANDOM_COST, "demand": "uniform(0, 1 - c - D)"},
        {"price": {"values": [1, 2]}, "cost": "1/4", "demand": "triangular(0, p + D, 2)"},
    ],
    "support": [
        _typed("density", "1", "2", "1 + 2*Z"),
        _typed("density", "exp(-x)", "1", "1 + Z"),
        _typed("density", "x", "-D", "1"),
        _typed("density", "sqrt(1 - x)", "0", "1 + D"),
        _typed("density", "max(0, 1 - x)^pi", "1 - Z", "2"),
        {"demand": "truncated(uniform(0, 1), 1 - Z, 2)"},
        {"demand": "truncated(poisson(3), 5/4, 7/4 + Z)"},
        {"demand": "truncated(normal(3, 1), 3, 2 + 2*Z)"},
        {**_RANDOM_PRICE, **_typed("density", "1", "0", "p - 1 - D")},
    ],
    "density": [
        *(_typed("density", f) for f in ("(x - 1/3)^2 - D", "x - D", "1 - 2*(abs(x - 1/3) < D/2)", "x^pi - D")),
        *(_typed("density", f) for f in ("Z", "Z*exp(x)", "max(0, x + Z - 1)^pi", "indicator(Z^pi*x > 0)", "2*Z - 1")),
        *(_typed("density", f) for f in ("x^(Z/2 - 1)", "1 + D/x", "1 + D/abs(x - 1/3)", "1 + D/(1 - x)^sqrt(2)")),
        *(_typed("density", f) for f in ("1 + sqrt(x - D)", "2 + (x - D)^pi", "2 + asin(x + D)", "1 + x/Z")),
        _typed("density", "1 + max(Z, x - 1/2)^pi/max(Z, x - 1/2)^e"),
        *(_typed("density", f, high="inf") for f in ("exp(-x) + D/(1 + x)", "exp(-x) - D*exp(-x/2)", "exp(-Z*x)")),
        _typed("density", "exp(-x)*(1 - 2*D*x*(x > 1000))", high="inf"),
        _typed("density", "1/((2 + x)*log(2 + x)^(1 + Z))", high="inf"),
        {**_RANDOM_PRICE, **_typed("density", "x + p - 1 - D")},
        {**_RANDOM_PRICE, **_typed("density", "x^(p/2 - 1 - (1 - Z))")},
        {**_RANDOM_COST, **_typed("density", "1 + (x - 1)*(c + D)")},
    ],
    "cdf": [
        *(_typed("cdf", f) for f in ("x - D*(1/4 < x < 1/2)/4", "x^2 - D*x*(1 - x)", "x*(1 + D)", "x + (x - 1)*D")),
        *(_typed("survival", f) for f in ("1 - x - D*x", "(1 - x)*(1 + D)", "1 - x^2 + D*x*(1 - x)")),
        _typed("survival", "(1 + D)*exp(-x) - D", high="inf"),
        _typed("survival", "exp(-x) + D*(2 < x < 3)", high="inf"),
    ],
    "price and cost": [
        *({"cost": law} for law in ("-D", "uniform(-D, 1/2)", "1/(8*Z)", "1/8 + log(Z)", "1/8 + sqrt(-D)")),
        *({"cost": law} for law in ("Z^pi/Z^pi/8", "1/8 + 0*log(Z)", "Z^(-pi)/8", "1/8 + (-D)^pi", "gamma(Z)/8")),
        *({"price": law} for law in ("2*Z - 1", "uniform(-D, 2)", "pareto(1 + Z, 1)", "2 + acos(1 + D)", "2 + Z/Z")),
        {"price": {"values": ["-D", 2]}},
        {"cost": {"values": ["-D", "1/4"]}},
        {"price": "uniform(1, 2)", "cost": "(p - 1 - D)/2"},
        {"price": "uniform(1, 2)", "cost": "1/4 - (abs(p - 3/2) < D/2)"},
        {"price": "uniform(1, 2)", "cost": "1/4 + D/(p - 1)"},
    ],
}


def _negative_argument(rng):
    pattern = rng.choice(list(smooth.FAMILIES.values()))[0]
    used = [name for name in "sab" if f"{{{name}}}" in pattern]
    values = {"m": 1, "s": 2, "a": Fraction(1, 2), "b": 3, rng.choice(used): "k"}
    return {"demand": pattern.format(**values), "parameters": {"k": "Z/2 - D"}}


def with_amounts(part, **amounts):
    if isinstance(part, dict):
        return {key: with_amounts(value, **amounts) for key, value in part.items()}
    if isinstance(part, list):
        return [with_amounts(item, **amounts) for item in part]
    return re.sub(r"\b[DZ]\b", lambda found: f"({amounts[found[0]]})", part) if isinstance(part, str) else part


def _disguised(rng, text):
    luck = rng.random()
    return text if luck < 0.1 else grammar.rewritten(rng, text if luck < 0.8 else grammar.rewritten(rng, text))


def spoilt(rng):
    change = _negative_argument(rng) if rng.random() < 0.1 else rng.choice([c for cs in SPOILT.values() for c in cs])
    amounts = {"D": _disguised(rng, rng.choice(_AMOUNTS)), "Z": _disguised(rng, "0")}
    return Model((terms(rng).table("uniform(0, 1)") | with_amounts(change, **amounts),), oracle=None)
