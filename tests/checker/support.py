"""Certificates written by hand, with no help from the solver."""

import json

from analyzer import checker

# Uniform demand on [0, 1], cost 0.2 and price 1: U(q) = q·(0.8 − q), so q* = 0.4, w* = 0.6 and the profit is 0.16.
COVER = [("0.4", "rising"), ("1", "falling"), ("inf", "bounded")]
DEMAND = "model.scenarios[0].demand"


def family(name, **arguments):
    return {"family": name, "arguments": {keyword: str(value) for keyword, value in arguments.items()}}


def mixture(*parts):
    return {"mixture": [{"weight": weight, "law": law} for weight, law in parts]}


def typed(kind, tree, low="0", high="1"):
    return {kind: tree, "support": [low, high]}


UNIFORM = family("uniform", low=0, high=1)


def by_hand(demand=UNIFORM, cover=COVER, cuts=None, *, cost="0.2", price="1", weight="1", claims=None, **terms):
    """Claims that are not given are so wide that they hold."""
    claims = dict.fromkeys(checker.CLAIMS, ("-1e9", "1e9")) | (claims or {})
    return {
        "schema": 2,
        "kind": "stackelberg-certificate",
        "model": {
            "parameters": [],
            "terms": dict.fromkeys(("salvage", "shortage", "buyback", "revenue_share"), "0") | terms,
            "scenarios": [{"weight": weight, "cost": cost, "price": price, "demand": demand}],
        },
        "equilibrium": {name: {"lower": lower, "upper": upper} for name, (lower, upper) in claims.items()},
        "bits": 128,
        "far": "100",
        "pieces": {DEMAND: {"size": "1", "cuts": [{"to": to, "by": by} for to, by in cuts]}} if cuts else {},
        "cover": [{"to": to, "reason": reason} for to, reason in cover],
    }


def checked(document):
    return checker.check(checker.load(json.dumps(document).encode()))
