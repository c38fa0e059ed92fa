"""A few random models of each kind against their oracles. STACKELBERG_FUZZ_EXAMPLES sets how many."""

import os

import pytest

from tests.soundness.models.kinds import KINDS, generate
from tests.soundness.oracles.truth import OracleUnsure
from tests.soundness.trial import Grade, trial

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", "6"))
# A diagnosis that is left undecided uses up all its time, so the quick run leaves out the kinds where that is common.
DIAGNOSED = KINDS if EXAMPLES > 6 else ("atoms", "ties", "mixtures", "spellings", "empirical")


@pytest.mark.parametrize("kind", KINDS)
def test_no_answer_is_wrong_and_most_are_proved(kind):
    grades = []
    for number in range(EXAMPLES):
        try:
            result = trial(generate(kind, number), diagnose=kind in DIAGNOSED and number % 3 == 1)
        except OracleUnsure:
            continue
        assert result.grade in (Grade.PROVED, Grade.UNPROVED), (number, result)
        grades.append(result.grade)
    assert grades.count(Grade.PROVED) >= EXAMPLES / 2
