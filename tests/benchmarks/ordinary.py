"""Models that a new user would try, as the flags of `analyze`. The data are synthetic."""

import numpy as np

SMALL_AND_LARGE = {
    "uniform": ("uniform(0, 1)", "uniform(20000, 75000)"),
    "normal": ("normal(5, 2)", "normal(250000, 40000)"),
    "beta": ("beta(2, 5)", "beta(2.5, 3.5, shift=10000, stretch=40000)"),
    "triangular": ("triangular(0, 3, 10)", "triangular(10000, 35000, 90000)"),
    "exponential": ("exponential(mean=2)", "exponential(mean=120000)"),
    "gamma": ("gamma(shape=2, scale=1.5)", "gamma(mean=80000, sd=6000)"),
    "weibull": ("weibull(1.5, 4)", "weibull(3.2, 60000)"),
    "lognormal": ("lognormal(mu=0, sigma=0.5)", "lognormal(mean=50000, sd=20000)"),
    "pareto": ("pareto(3, 1)", "pareto(2.2, 15000)"),
    "lomax": ("lomax(3, 2)", "lomax(4.5, 90000)"),
    "loglogistic": ("loglogistic(3, 2)", "loglogistic(4.5, 30000)"),
    "logistic": ("logistic(5, 1)", "logistic(70000, 8000)"),
    "laplace": ("laplace(5, 1)", "laplace(40000, 3000)"),
    "gumbel": ("gumbel(4, 1.5)", "gumbel(55000, 9000)"),
    "rayleigh": ("rayleigh(2)", "rayleigh(45000)"),
    "inverse-gaussian": ("inverse_gaussian(2, 5)", "inverse_gaussian(mean=30000, sd=7000)"),
    "kumaraswamy": ("kumaraswamy(2, 3)", "kumaraswamy(1.7, 4.2, stretch=80000)"),
    "gompertz": ("gompertz(0.5, scale=2)", "gompertz(0.05, scale=20000)"),
    "burr": ("burr(2, 3, 5)", "burr(3.5, 1.5, 40000)"),
    "student-t": ("student_t(5, 10, 2)", "student_t(7.5, 60000, 5000)"),
    "skew-normal": ("skew_normal(4, 2, 3)", "skew_normal(50000, 12000, -2)"),
    "generalized-gamma": (
        "generalized_gamma(shape=2, power=1.5, scale=3)",
        "generalized_gamma(shape=3.5, power=0.8, scale=9000)",
    ),
    "extreme-value": ("gev(5, 1, shape=0.1)", "gev(50000, 8000, shape=-0.2)"),
    "generalized-pareto": ("gpd(shape=0.2, scale=3)", "gpd(shape=-0.3, scale=40000)"),
    "poisson": ("poisson(6)", "poisson(100000)"),
    "binomial": ("binomial(20, 0.3)", "binomial(500000, 0.2)"),
    "negative-binomial": ("negative_binomial(mean=8, sd=4)", "negative_binomial(mean=50000, sd=20000)"),
    "geometric": ("geometric(mean=9)", "geometric(mean=20000)"),
}
DEMANDS = {
    "poisson-million": "poisson(1e6)",
    "lumpy-counts": "negative_binomial(mean=550, sd=900)",
    "zero-inflated-poisson": "0.3*atom(0) + 0.7*poisson(12)",
    "zero-inflated-large-poisson": "0.2*atom(0) + 0.8*poisson(40000)",
    "zero-inflated-negative-binomial": "0.4*atom(0) + 0.6*negative_binomial(mean=300, sd=250)",
    "zero-inflated-gamma": "0.25*atom(0) + 0.75*gamma(shape=2, scale=40)",
    "two-poissons": "0.6*poisson(2000) + 0.4*poisson(9000)",
    "count-or-density": "0.5*poisson(20) + 0.5*normal(60, 10)",
    "large-count-or-density": "0.5*poisson(3000) + 0.5*normal(5000, 600)",
    "lumpy-count-or-density": "0.6*negative_binomial(mean=80, sd=60) + 0.4*lognormal(mean=200, sd=80)",
    "truncated-poisson": "truncated(poisson(3), low=1)",
    "truncated-negative-binomial": "truncated(negative_binomial(mean=4000, sd=2500), 500, 10000)",
    "truncated-normal": "truncated(normal(80, 30), 0, 200)",
    "two-normals": "0.7*normal(100, 10) + 0.3*normal(300, 20)",
    "three-lognormals": (
        "0.5*lognormal(mu=3, sigma=0.3) + 0.3*lognormal(mu=4, sigma=0.2) + 0.2*lognormal(mu=5, sigma=0.4)"
    ),
}
DENSITIES = {
    "polynomial": ("6x(1 - x)", "1"),
    "gamma-kernel": ("x^2 e^(-x/30)", "inf"),
    "rational": ("1/(1 + x^4)", "inf"),
    "no-antiderivative": ("exp(-x^3)*(2 + sin(9x))", "inf"),
}
PRICES = {
    "uniform": "uniform(8, 12)",
    "normal": "truncated(normal(10, 1), 6, 14)",
    "lognormal": "lognormal(mu=2.3, sigma=0.2)",
    "two-point": "0.5*atom(8) + 0.5*atom(12)",
}
RESPONSES = {
    "additive": "100 - 5p + normal(0, 10)",
    "multiplicative": "5000/p^2 * lognormal(mu=0, sigma=0.3)",
    "gamma": "gamma(shape=4, scale=2000/p^2)",
}
PRICE_AND_DEMAND = {
    "triangular-log-linear": ("triangular(6, 10, 15)", "500*exp(-0.1p)*lognormal(mu=0, sigma=0.25)"),
    "lognormal-log-linear": ("lognormal(mean=10, sd=3)", "500*exp(-0.1p)*lognormal(mu=0, sigma=0.25)"),
    "exponential-elastic": ("exponential(mean=10)", "1000*p^(-1.5)*gamma(mean=1, sd=0.3)"),
    "weibull-additive-uniform": ("weibull(5, 11)", "150 - 4p + uniform(-30, 30)"),
    "lognormal-linear-gamma": ("lognormal(mean=10, sd=3)", "(100 - 5p)*gamma(mean=1, sd=0.2)"),
    "lognormal-linear-normal": ("lognormal(mean=10, sd=3)", "(100 - 5p)*normal(1, 0.2)"),
    "lognormal-linear-truncated": ("lognormal(mean=10, sd=3)", "(100 - 5p)*truncated(normal(1, 0.2), 0, 2)"),
    "uniform-additive-student": ("uniform(8, 12)", "200 - 8p + student_t(5, 0, 10)"),
    "uniform-poisson": ("uniform(8, 12)", "poisson(50000/p)"),
    "uniform-binomial": ("uniform(8, 12)", "binomial(200, 5/p)"),
    "uniform-additive-poisson": ("uniform(8, 12)", "100 - 5p + poisson(4)"),
}
FITS = {
    "counts": ("empirical", "poisson", "negative_binomial", "best"),
    "amounts": ("empirical", "histogram", "kde", "normal", "gamma", "lognormal", "weibull", "best"),
}


def _flags(demand, price="10"):
    return ["--cost", "2", "--price", price, "--demand", demand]


def _typed(density, top, cost="0.1", price="1"):
    return ["--cost", cost, "--price", price, "--density", density, "--support", "0", top]


def models(folder):
    """The flags by name. It writes the data files, of 200 rows each, to `folder`."""
    found = {}
    for family, laws in SMALL_AND_LARGE.items():
        found |= {f"{family}-{size}": _flags(law) for size, law in zip(("small", "large"), laws, strict=True)}
    found |= {name: _flags(law) for name, law in DEMANDS.items()}
    found |= {f"typed-{name}": _typed(*density) for name, density in DENSITIES.items()}
    for name, price in PRICES.items():
        found |= {f"price-{name}-{kind}": _flags(demand, price) for kind, demand in RESPONSES.items()}
    found |= {f"price-{name}": _flags(demand, price) for name, (price, demand) in PRICE_AND_DEMAND.items()}
    found["price-independent"] = _flags("normal(100, 20)", PRICES["lognormal"])
    found["price-uniform-additive-uniform"] = _flags("100 - 5p + uniform(-20, 20)", PRICES["uniform"])
    found["price-uniform-exponential"] = _flags("exponential(mean=500/p)", PRICES["uniform"])
    found["price-two-point-poisson"] = _flags("poisson(20000/p)", PRICES["two-point"])
    found["price-exponential-typed"] = _typed("exp(-p*x)", "1", price="exponential(mean=1)")
    random = np.random.default_rng(0)
    rows = {"counts": random.negative_binomial(0.8, 0.8 / 550.8, 200), "amounts": random.gamma(4, 250, 200).round(2)}
    for kind, fits in FITS.items():
        path = folder / f"{kind}.csv"
        path.write_text("".join(f"{row}\n" for row in ["demand", *rows[kind]]))
        for fit in fits:
            found[f"fit-{kind}-{fit}"] = ["--cost", "2", "--price", "10", "--data", str(path), "--fit", fit]
    return found
