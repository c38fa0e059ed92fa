"""The campaign can fail: each fault that is planted in the analyzer is found by the kind that is meant to find it."""

import re
import sys

import numpy as np
import pytest

from analyzer import InputError
from tests.soundness.models.kinds import generate
from tests.soundness.trial import FAILED, Grade, trial


def plant(monkeypatch, name, spoil):
    """Replace the analyzer's object `name` by spoil(object), in every module that holds it."""
    solver = [module for path, module in sys.modules.items() if re.match(r"analyzer\.(?!checker)", path)]
    modules = [module for module in solver if name in vars(module)]
    (original,) = {id(vars(module)[name]): vars(module)[name] for module in modules}.values()
    spoilt = spoil(original)
    for module in modules:
        monkeypatch.setattr(module, name, spoilt)


def _ceiling_is_floor(function_name):
    return lambda word: function_name("floor" if word == "ceil" else word)


def _trusts_the_weights(_):
    return lambda weights, *rest: weights


def _always_true(_):
    return lambda *arguments: True


def _single_precision(unproved):
    return lambda text, digits: unproved(repr(float(np.float32(text))), digits)


def _divides_by_zero(_):
    def family(*arguments):
        raise InputError("", "division by zero")

    return family


# The kind, the number of a model that shows the fault, the function, how it is spoilt, the grade and the complaint.
FAULTS = [
    ("respelt", 62, "function_name", _ceiling_is_floor, Grade.WRONG, "but the oracle has"),
    ("respelt", 63, "function_name", _ceiling_is_floor, Grade.WRONG, "but the oracle has"),
    ("invalid", 145, "probabilities", _trusts_the_weights, Grade.WRONG, "the model is invalid"),
    ("invalid", 253, "prove_defined", _always_true, Grade.WRONG, "the model is invalid"),
    ("fallback", 107, "unproved", _single_precision, Grade.WRONG, "digits or more"),
    ("corners", 88, "_mapped_family", _divides_by_zero, Grade.CRASHED, "division by zero"),
]


@pytest.mark.parametrize(("kind", "number", "name", "spoil", "grade", "complaint"), FAULTS)
def test_a_planted_fault_is_found(monkeypatch, kind, number, name, spoil, grade, complaint):
    model = generate(kind, number)
    assert trial(model).grade not in FAILED
    plant(monkeypatch, name, spoil)
    result = trial(model)
    assert result.grade is grade
    assert complaint in result.detail
