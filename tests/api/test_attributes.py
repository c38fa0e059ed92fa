"""mypy cannot follow the path of a `Forwarded` attribute, so its declared type is held here."""

from types import UnionType
from typing import get_args, get_origin

import pytest

import analyzer
from analyzer.api.base import Forwarded

LAWS = {"price": 1, "demand": "uniform(0, 1)"}
ALONE = {**LAWS, "workers": 1}
RESULTS = {
    "analyze": lambda: analyzer.analyze(**LAWS, cost=0.2, wholesale=0.5, symbolic=False),
    "check": lambda: analyzer.check(**ALONE, cost=0.2, only="guarantee.etc", horizon=100, symbolic=False),
    "simulate": lambda: analyzer.simulate(**ALONE, cost=0.2, learner="monotone", horizon=100),
    "prove": lambda: analyzer.prove(**ALONE, over={"cost": (0.1, 0.2)}),
    "sweep": lambda: analyzer.sweep(**ALONE, vary={"cost": (0.1, 0.2, 2)}, symbolic=False),
    "refute": lambda: analyzer.refute(**ALONE, claim="theorem-3.lipschitz", over={"cost": (0.7, 0.8)}, points=2),
}


def has_type(value, declared):
    if get_origin(declared) is tuple:
        return isinstance(value, tuple) and all(has_type(item, get_args(declared)[0]) for item in value)
    if get_origin(declared) is UnionType:
        return any(has_type(value, option) for option in get_args(declared))
    return isinstance(value, int | float if declared is float else declared)


@pytest.mark.parametrize("name", RESULTS)
def test_forwarded_attributes_have_their_declared_types(name):
    result = RESULTS[name]()
    forwarded = {key: each for key, each in vars(type(result)).items() if isinstance(each, Forwarded)}
    assert forwarded
    for key, attribute in forwarded.items():
        assert has_type(getattr(result, key), get_args(attribute.__orig_class__)[0]), key
