"""A few random models of each kind against their oracles. STACKELBERG_FUZZ_EXAMPLES sets how many."""

import os
from random import Random

import pytest

from tests.soundness.models import corners
from tests.soundness.models.kinds import PROVABLE, generate
from tests.soundness.oracles.truth import OracleUnsure
from tests.soundness.trial import FAILED, RIGHT, Grade, trial

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", "6"))
# A diagnosis that is left undecided uses up all its time, so the quick run leaves out the kinds where that is common.
DIAGNOSED = PROVABLE if EXAMPLES > 6 else ("atoms", "ties", "mixtures", "spellings", "empirical")


@pytest.mark.parametrize("kind", PROVABLE)
def test_no_answer_is_wrong_and_most_are_proved(kind):
    grades = []
    for number in range(EXAMPLES):
        try:
            diagnose, certify = kind in DIAGNOSED and number % 3 == 1, number == 2 or EXAMPLES > 6
            result = trial(generate(kind, number), diagnose, certify)
        except OracleUnsure:
            continue
        assert result.grade not in FAILED, (number, result)
        grades.append(result.grade)
    assert grades.count(Grade.PROVED) >= EXAMPLES / 2


def _mostly_right(models):
    results = [trial(model) for model in models]
    assert [result for result in results if result.grade in FAILED] == []
    assert sum(result.grade in RIGHT for result in results) >= 0.8 * len(results)


# Some models of these kinds run into the time limits, so the numbers are of quick ones. The campaign runs the rest.
QUICK = {
    "respelt": [*range(29, 34), *range(36, 41)],
    "invalid": range(100),
    "fallback": [2, 3, 14, 99],
    "corners": [7, 30],
}


@pytest.mark.parametrize("kind", QUICK)
def test_no_answer_is_wrong_on_an_awkward_model(kind):
    _mostly_right(generate(kind, number) for number in QUICK[kind])


def test_a_corner_is_answered_or_refused_however_it_is_reached():
    _mostly_right(corners.at_a_point(Random(number)) for number in range(60))
