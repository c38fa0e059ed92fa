"""Models with known answers, and shortcuts that check a certificate within the test's own process."""

import json
from fractions import Fraction
from functools import cache
from pathlib import Path

from analyzer.certificates.format1.checker import check
from analyzer.certificates.format1.writer import certify
from analyzer.game import case_from_table
from analyzer.solvers.certified.engine import build, search

ROOT = Path(__file__).parents[2]


def model(cost, demand, price=1, **more):
    return {"cost": cost, "price": price, "demand": demand, **more}


def typed(kind, formula, high="inf"):
    return {kind: formula, "support": [0, high]}


def revenue(*pieces, high="inf"):
    """Free supply, with a survival function that is 1 or u(x)/x on each piece."""
    return model(0, typed("survival", f"Piecewise({', '.join(pieces)})", high))


TWO_BLOCKS = typed("density", "Piecewise((2, x < 1/3), (1/2, True))", 1)
SAMPLES = {
    "smooth": model(1, "0.7*normal(100, 10) + 0.3*normal(300, 20)", 10),
    "near tie": model("1e-40", TWO_BLOCKS),
    "kink": model("0.2", typed("density", "Piecewise((1/5, x^2 < 1/3), (2, True))", 1)),
    "poisson": model(1, "poisson(mean=6)", 5),
    "free": model(0, typed("density", "(2 + sin(x))*exp(-x)")),
    "observed": model(1, {"observations": [3, 5, 8, 13], "counts": [2, 3, 4, 1]}, 4),
    "terms": model(
        3, "uniform(0, 120/p)", "uniform(8, 12)", salvage=1, contract={"buyback": 2, "revenue_share": "0.2"}
    ),
}


def written(table, digits=15, folder=ROOT):
    """A certificate of format 1."""
    case = case_from_table(table, folder=folder)
    game, bits = build(case.game, digits)
    return json.loads(certify(case, game, search(game, bits), digits, check))


@cache
def _sample(name):
    return json.dumps(written(SAMPLES[name]))


def sample(name):
    return json.loads(_sample(name))


def checked(document, seconds=20):
    return check(json.dumps(document).encode(), seconds)


def encloses(document, name, value, slack=0):
    claim = document["equilibrium"][name]
    return Fraction(claim["lower"]) - slack <= Fraction(value) <= Fraction(claim["upper"]) + slack


def places(value, path=()):
    """The path of every part of a JSON value."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def holder(document, path):
    for key in path[:-1]:
        document = document[key]
    return document
