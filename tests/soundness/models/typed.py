"""Models whose demand is typed as a formula."""

from fractions import Fraction

import mpmath
import numpy as np
from scipy import special

from tests.soundness.models.model import between, terms
from tests.soundness.models.smooth import member, model_of
from tests.soundness.oracles import laws

_ON_ARRAYS = {
    "atan": np.arctan,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "besseli": special.iv,
    "besselj": special.jv,
    "lambertw": lambda x: special.lambertw(x).real,
}


def _call(m, name, *args):
    return (_ON_ARRAYS[name] if m is np else getattr(mpmath, name))(*args)


# Each formula as typed, and as a function of a module m, x, y = 1 - x and the shapes. a is in [0.3, 3], b in [1.5, 4]
# and n in 1..6; a < 1 gives a singular end.
_ON_HALF_LINE = {
    "exp(-x^({b}))*(2 + sin({n}*x))": lambda m, x, y, a, b, n: m.exp(-(x**b)) * (2 + m.sin(n * x)),
    "x^({a} - 1)*exp(-x^2)*(3 + 2cos({n}*x))": lambda m, x, y, a, b, n: (
        x ** (a - 1) * m.exp(-x * x) * (3 + 2 * m.cos(n * x))
    ),
    "x^({a} - 1)*exp(-x)/(1 + {n}*x^2)": lambda m, x, y, a, b, n: x ** (a - 1) * m.exp(-x) / (1 + n * x * x),
    "exp(-x^2 - ({a})*x^3 + {n}*x)": lambda m, x, y, a, b, n: m.exp(-x * x - a * x**3 + n * x),
    "1/(1 + x + x^({b} + 1))": lambda m, x, y, a, b, n: 1 / (1 + x + x ** (b + 1)),
    "log(2 + x)/(1 + x)^({b} + 1)": lambda m, x, y, a, b, n: m.log(2 + x) / (1 + x) ** (b + 1),
    "x^({a} - 1)/({n} + x^({a} + {b}))": lambda m, x, y, a, b, n: x ** (a - 1) / (n + x ** (a + b)),
    "exp(-({a})*sqrt(x))/(1 + x)": lambda m, x, y, a, b, n: m.exp(-a * m.sqrt(x)) / (1 + x),
    "x^({a})/(exp(x) + {n})": lambda m, x, y, a, b, n: x**a * m.exp(-x) / (1 + n * m.exp(-x)),
    "exp(-x - ({a})/x)": lambda m, x, y, a, b, n: m.exp(-x - a / x),
    "atan({n}*x)/(1 + x)^({b} + 1)": lambda m, x, y, a, b, n: _call(m, "atan", n * x) / (1 + x) ** (b + 1),
    "erfc(x - {a})/(1 + {n}*x)": lambda m, x, y, a, b, n: _call(m, "erfc", x - a) / (1 + n * x),
    "x*exp(-x^2)*besseli(0, ({a})*x)": lambda m, x, y, a, b, n: x * m.exp(-x * x) * _call(m, "besseli", 0, a * x),
}
_ON_UNIT_INTERVAL = {
    "1 + besselj(1, 2*{n}*x)": lambda m, x, y, a, b, n: 1 + _call(m, "besselj", 1, 2 * n * x),
    "1/gamma({a} + {n}*x)": lambda m, x, y, a, b, n: 1 / _call(m, "gamma", a + n * x),
    "lambertw({n}*x)*exp(-x^2)": lambda m, x, y, a, b, n: _call(m, "lambertw", n * x) * m.exp(-x * x),
    "exp(sin({n}*x))": lambda m, x, y, a, b, n: m.exp(m.sin(n * x)),
    "x^({a} - 1)*(1 - x)^({b} - 2)*exp(-{n}*x)": lambda m, x, y, a, b, n: x ** (a - 1) * y ** (b - 2) * m.exp(-n * x),
    "x^({n}*x)": lambda m, x, y, a, b, n: x ** (n * x),
    "(1 - log(x))/(1 + {n}*x)": lambda m, x, y, a, b, n: (1 - m.log(x)) / (1 + n * x),
    "sqrt(1 + {n}*x^3)/sqrt(1 - x)": lambda m, x, y, a, b, n: m.sqrt(1 + n * x**3) / m.sqrt(y),
}


def density(rng):
    """No elementary antiderivative; often a singular end or a heavy tail."""
    text, formula = rng.choice([*_ON_HALF_LINE.items(), *_ON_UNIT_INTERVAL.items()])
    # Eighths are exact as floats, so both readings of the formula get the very same shapes.
    a, b, n = between(rng, 0.375, 3, 8), between(rng, 1.5, 4, 8), rng.randint(1, 6)
    bounded = text in _ON_UNIT_INTERVAL
    law = laws.integrated(lambda m, x, y: formula(m, x, y, float(a), float(b), n), bounded)
    demand = {"density": text.format(a=a, b=b, n=n), "support": [0, 1 if bounded else "inf"]}
    return model_of(terms(rng), [demand], law, 29)


# family: (a multiple of its density, its survival function), in z = (x - location)/scale, and the support in z.
_SPELLINGS = {
    "exponential": ("exp(-{z})", "exp(-{z})", 0, "inf"),
    "weibull": ("{z}^({a} - 1)*exp(-{z}^({a}))", "exp(-{z}^({a}))", 0, "inf"),
    "gamma": ("{z}^({a} - 1)*exp(-{z})", "uppergamma({a}, {z})/gamma({a})", 0, "inf"),
    "lomax": ("(1 + {z})^(-({a}) - 1)", "(1 + {z})^(-({a}))", 0, "inf"),
    "pareto": ("{z}^(-({a}) - 1)", "{z}^(-({a}))", 1, "inf"),
    "loglogistic": ("{z}^({a} - 1)/(1 + {z}^({a}))^2", "1/(1 + {z}^({a}))", 0, "inf"),
    "lognormal": ("exp(-(log({z})/({a}))^2/2)/x", "erfc(log({z})/(({a})*sqrt(2)))/2", 0, "inf"),
    "rayleigh": ("x*exp(-({z}^2)/2)", "exp(-({z}^2)/2)", 0, "inf"),
    "gompertz": ("exp({z} - ({a})*exp({z}))", "exp(({a})*(1 - exp({z})))", 0, "inf"),
    "normal": ("exp(-({z}^2)/2)", "(1 - erf({z}/sqrt(2)))/2", "-inf", "inf"),
    "logistic": ("1/cosh({z}/2)^2", "(1 - tanh({z}/2))/2", "-inf", "inf"),
    "laplace": ("exp(-abs({z}))", "Piecewise((1 - exp({z})/2, {z} < 0), (exp(-{z})/2, True))", "-inf", "inf"),
    "gumbel": ("exp(-{z} - exp(-{z}))", "1 - exp(-exp(-{z}))", "-inf", "inf"),
    "beta": ("{z}^({a} - 1)*(1 - {z})^({b} - 1)", "1 - betareg({a}, {b}, {z})", 0, 1),
    "kumaraswamy": ("{z}^({a} - 1)*(1 - {z}^({a}))^({b} - 1)", "(1 - {z}^({a}))^({b})", 0, 1),
}
_SHAPE_COUNTS = {"beta": 2, "kumaraswamy": 2, "exponential": 0, "rayleigh": 0}


def spellings(rng):
    """One law written as a family, a density, a cdf and a survival function."""
    name = rng.choice(list(_SPELLINGS))
    pdf, survival, low, high = _SPELLINGS[name]
    scale = between(rng, 0.5, 20, 2)
    location = scale * between(rng, 1, 6, 2) if low == "-inf" else Fraction(0)
    count = 0 if low == "-inf" else _SHAPE_COUNTS.get(name, 1)
    least, most = {"pareto": (1.25, 4), "lomax": (1.25, 4), "loglogistic": (1.25, 4), "lognormal": (0.25, 1.5)}.get(
        name, (0.5, 4)
    )
    shapes = [between(rng, least, most, 4) for _ in range(count)]
    names = {"z": f"((x - {location})/({scale}))", **dict(zip("ab", shapes, strict=False))}
    support = [end if isinstance(end, str) else str(end * scale) for end in (low, high)]
    formulas = {"density": pdf, "survival": survival, "cdf": f"1 - ({survival})"}
    typed = [{key: formula.format(**names), "support": support} for key, formula in formulas.items()]
    family = member(name, location, scale, shapes)
    return model_of(terms(rng), [family.text, *typed], family.law)
