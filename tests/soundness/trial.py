"""Put one model to the analyzer and grade the answer."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from traceback import format_exc

from analyzer.equilibrium.engine import analyze_game, solve_game
from analyzer.errors import CannotEnclose
from analyzer.model import case_from_table
from tests.soundness import brute_force, comparison


class Grade(StrEnum):
    """From best to worst. A valid model that is refused counts as a crash."""

    PROVED = "proved"
    UNPROVED = "unproved"
    CRASHED = "crashed"
    WRONG = "wrong"


@dataclass(frozen=True)
class Result:
    grade: Grade
    detail: str = ""
    table: dict | None = None
    digits: int | None = None


def _graded(model, truth, solution, diagnosis, digits):
    if solution.verdict == "undecided" or solution.evidence == "numerical":
        return Grade.UNPROVED, solution.reason
    faults = list(comparison.faults(solution, truth, digits))
    if diagnosis and not faults:
        faults = brute_force.faults(diagnosis, truth, model)
    if faults:
        return Grade.WRONG, "; ".join(faults)
    if solution.price_of_anarchy is None and truth.price_of_anarchy is not None:
        return Grade.UNPROVED, "the price of anarchy is not given"
    return Grade.PROVED, ""


def trial(model, diagnose=False):
    """The worst result over the model's spellings and precisions. Raises OracleUnsure if it cannot be judged."""
    truth, results, solutions = model.oracle(), [], []
    for table, digits in product(model.tables, model.digits):
        try:
            game = case_from_table(table).game
            analysis = analyze_game(game, digits) if diagnose and not results else None
            solution = analysis.solution if analysis else solve_game(game, digits)
        except CannotEnclose as error:
            grade, detail = Grade.UNPROVED, str(error)
        except Exception:
            grade, detail = Grade.CRASHED, format_exc(limit=-4)
        else:
            grade, detail = _graded(model, truth, solution, analysis and analysis.diagnosis, digits)
            solutions += [solution] * (grade is Grade.PROVED)
        results.append(Result(grade, detail, table, digits))
    results += [Result(Grade.WRONG, fault, model.tables[0]) for fault in comparison.disagreements(solutions)]
    return max(results, key=lambda result: list(Grade).index(result.grade))
