"""A study sees a model become invalid at values of its parameters other than those of the case file."""

from fractions import Fraction

import pytest

from analyzer.analysis import analyze_game
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.solvers.parametric.family import family_of
from analyzer.studies import BoxVerdict, prove
from tests.studies.models import case, typed


def weighted(*weights):
    rows = [{"weight": weight} for weight in weights]
    return case_from_table(
        {"cost": 0.2, "price": 1, "demand": "uniform(0, 1)", "scenario": rows, "parameters": {"a": 1}}
    )


def proved(model, over):
    return prove(model, [over], workers=1, seconds=300, digits=3)


INVALID_AT_ZERO = {
    "argument": case("uniform(0, a/a)", a=1),
    "cost": case("uniform(0, 1)", "0.2*a^2/a^2", a=1),
    "price": case("uniform(0, 1)", 0.2, "1 + 0*log(a^2)", a=1),
    "density": case(typed("a*x/a", 0, 1), a=1),
    "support": case(typed("1", 0, "1 + (1/a)^0"), a=1),
    "definition": case("uniform(0, b)", a=1, b="a/a"),
    "truncation": case("truncated(uniform(0, 2), 0, a/a)", a=1),
    "mixture": case("(a/a)*uniform(0, 1)", a=1),
    "undefined weight": weighted("a/a"),
    "weight": weighted("(a != 0)"),
    "negative weight": weighted("1 + (a == 0)", "-(a == 0)"),
}


@pytest.mark.parametrize("model", INVALID_AT_ZERO.values(), ids=list(INVALID_AT_ZERO))
def test_one_bad_value_of_a_parameter_is_found(model):
    assert proved(model, "a=0.5:2").verdict is BoxVerdict.UNIQUE_EVERYWHERE
    with pytest.raises(InputError, match="not valid at a = 0,"):
        proved(model, "a=-1:2")
    with pytest.raises(InputError, match=r"not a real number|weight"):
        analyze_game(family_of(model, {"a": Fraction(1)}).named_at((Fraction(0),)))  # As a sweep does.


def test_a_formula_must_be_defined_as_typed_all_over_the_box():
    model = case(typed("sqrt(x + a)^4", 0, 1), a=1)
    assert proved(model, "a=0.5:2").verdict is BoxVerdict.UNIQUE_EVERYWHERE
    with pytest.raises(InputError, match="not a real number"):
        proved(model, "a=-0.5:2")


def test_a_bad_irrational_value_stays_undecided():
    assert proved(case("uniform(0, (a^2 - 2)/(a^2 - 2))", a=1), "a=1:2").verdict is BoxVerdict.UNDECIDED


def test_a_branch_that_is_not_taken_may_divide_by_zero():
    model = case("uniform(0, Piecewise((1 + a^2/a, a > 0), (1 + 0/(a - 1), True)))", a=1)
    assert proved(model, "a=-1:2").verdict is BoxVerdict.UNIQUE_EVERYWHERE
