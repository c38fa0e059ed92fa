"""The first cell of a search, for a test that builds it in two processes."""

from fractions import Fraction

from analyzer.solvers.parametric import worker
from analyzer.solvers.parametric.boxes import read_box
from analyzer.solvers.parametric.cells import Cell, Question
from analyzer.solvers.parametric.claims.reading import read_question
from analyzer.solvers.parametric.family import family_of
from tests.studies.models import two_markets


def first_cell():
    sides = read_box("a=0.5:0.7", may_be_infinite=True, most=1)
    family = family_of(two_markets(), {"a": Fraction(3, 5)})
    question = Question(*read_question(family, tuple(sides.values()), (), "unique"), 15, "first cell")
    return question, worker._step(question, Cell(question.whole, question.whole))[0]


if __name__ == "__main__":
    print(first_cell()[1].fingerprint)
