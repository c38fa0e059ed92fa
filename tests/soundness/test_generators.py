"""The generators keep their promises, so that a finding is the analyzer's fault."""

import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

from tests.soundness.models import grammar, invalid
from tests.soundness.oracles import formulas
from tests.soundness.product import case_from_table


def test_the_grammar_has_every_documented_function():
    page = (Path(__file__).parents[2] / "docs" / "case-files.md").read_text(encoding="utf-8")
    table = page.split("| kind | functions |")[1].split("\n\n")[0]
    written = re.findall(r"(\w+)\(", " ".join(grammar.SMOOTH + grammar.SWITCHES))
    assert set(re.findall(r"`([A-Za-z]\w+)", table)) - set(written) == {"arcsin"}


@pytest.mark.parametrize("template", grammar.SMOOTH)
def test_a_smooth_function_is_monotone_and_reads_the_same_in_floats(template):
    f, grid = formulas.function(grammar.filled(template, U="x")), np.linspace(0, 1, 33)
    values = f(np, x=grid)
    assert 0 <= values.min() < values.max() <= 1
    assert len(set(np.sign(np.diff(values)))) == 1
    assert values[11] == pytest.approx(float(f(mpmath, x=mpmath.mpf(grid[11]))), rel=1e-12)


@pytest.mark.parametrize("template", grammar.REWRITINGS + grammar.BEYOND_FLOATS)
def test_a_rewriting_keeps_the_value(template):
    f = formulas.function(grammar.filled(template.replace("sqrt(2)^2", "2"), U="u", V="v"))
    with mpmath.workdps(450 if "10^400" in template else 60):
        for u, v in [(0, 1), (1, 0), (0.3, 0.375), (0.9, 0.6)]:
            assert abs(f(mpmath, u=mpmath.mpf(u), v=mpmath.mpf(v)) - u) < 1e-25


@pytest.mark.parametrize("slot", invalid.SPOILT)
def test_a_spoilt_model_is_read_once_it_is_mended(slot):
    """So it is not refused for a slip in its text."""
    for change in invalid.SPOILT[slot]:
        table = {"cost": "1/4", "price": "1", "demand": "uniform(0, 1)"} | invalid.with_amounts(change, D=0, Z=1)
        assert case_from_table(table).game.scenarios
