"""Put one model to the analyzer and grade the answer."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import product
from traceback import format_exc

from analyzer import CannotEnclose, InputError
from tests.soundness import brute_force, comparison
from tests.soundness.product import (
    NoCertificate,
    analyze_game,
    case_from_table,
    certificate,
    fall_back,
    has_certificate,
    has_few_prices,
    solve_game,
    supported_digits,
)


class Grade(StrEnum):
    """From best to worst. The first three are right answers. A valid model that is refused counts as a crash."""

    PROVED = "proved"
    REFUSED = "refused"
    NUMERICAL = "numerical"
    UNPROVED = "unproved"
    CRASHED = "crashed"
    WRONG = "wrong"


RIGHT = (Grade.PROVED, Grade.REFUSED, Grade.NUMERICAL)
FAILED = (Grade.CRASHED, Grade.WRONG)


@dataclass(frozen=True)
class Result:
    """`reliances` has an entry for each proved unique verdict with constant or scenario prices that was certified.

    It is empty text if the stand-alone checker accepted the certificate, and otherwise says why it could not.
    """

    grade: Grade
    detail: str = ""
    table: dict | None = None
    digits: int | None = None
    reliances: tuple[str, ...] = ()


def _answer(game, digits, forced, diagnose):
    """The solution, and the whole analysis if one was made. As for a user, the fallback answers where no proof does."""
    if not (forced or diagnose):
        with suppress(CannotEnclose):
            return solve_game(game, digits), None
    analysis = fall_back(game, digits) if forced else analyze_game(game, digits)
    return analysis.solution, analysis


def _graded_invalid(case, solution):
    if solution.verdict != "undecided" and solution.evidence != "numerical":
        return Grade.WRONG, f"the model is invalid, but the verdict {solution.verdict} is {solution.evidence}"
    if has_certificate(case):
        return Grade.WRONG, "the model is invalid, but it has a certificate"
    return Grade.UNPROVED, f"the model is invalid, and is neither refused nor proved: {solution.reason}"


def _graded(model, truth, solution, analysis, digits):
    if solution.verdict == "undecided":
        return Grade.UNPROVED, solution.reason
    numerical = solution.evidence == "numerical"
    if numerical:
        faults = list(comparison.numerical_faults(solution, truth, supported_digits(analysis)))
    else:
        faults = list(comparison.faults(solution, truth, digits))
    if analysis and not faults:
        faults = list(comparison.status_faults(analysis.diagnosis, model.failing))
        faults += [] if numerical or not truth.profile else brute_force.faults(analysis.diagnosis, truth, model)
    if faults:
        return Grade.WRONG, "; ".join(faults)
    if solution.price_of_anarchy is None and truth.price_of_anarchy is not None:
        return Grade.UNPROVED, "the price of anarchy is not given"
    return Grade.NUMERICAL if numerical else Grade.PROVED, ""


def _certified(case, truth, solution, digits):
    """What is wrong with the certificate of a unique verdict, and why the stand-alone checker did not accept it."""
    try:
        claims, reliance = certificate(case, digits)
    except NoCertificate as error:
        return [str(error)] * ("contradicts the solver" in str(error)), str(error)
    (best,) = solution.equilibria
    stated = replace(
        best, **{name: replace(getattr(best, name), value=ends["lower"], **ends) for name, ends in claims.items()}
    )
    faults = comparison.faults(replace(solution, equilibria=(stated,)), truth, digits)
    return [f"in the certificate, {fault}" for fault in faults], reliance


def trial(model, diagnose=False, certify=False):
    """The worst result over the model's spellings and precisions. Raises OracleUnsure if it cannot be judged."""
    truth, results, solutions = model.oracle and model.oracle(), [], []
    reliances = []
    for table, digits in product(model.tables, model.digits):
        try:
            case = case_from_table(table)
            diagnosed = bool(model.failing) or (diagnose and not results)
            solution, analysis = _answer(case.game, digits, model.forced, diagnosed)
        except InputError as error:
            rightly = truth is None or model.degenerate
            grade, detail = (Grade.REFUSED, str(error)) if rightly else (Grade.CRASHED, f"refused: {error}")
        except Exception:
            grade, detail = Grade.CRASHED, format_exc(limit=-4)
        else:
            grade, detail = (
                _graded(model, truth, solution, analysis, digits) if truth else _graded_invalid(case, solution)
            )
            solutions += [solution] * (grade is Grade.PROVED)
            if certify and grade is Grade.PROVED and solution.verdict == "unique" and has_few_prices(case.game):
                faults, reliance = _certified(case, truth, solution, digits)
                grade, detail = (Grade.WRONG, "; ".join(faults)) if faults else (grade, detail)
                reliances.append(reliance)
        results.append(Result(grade, detail, table, digits))
    results += [Result(Grade.WRONG, fault, model.tables[0]) for fault in comparison.disagreements(solutions)]
    worst = max(results, key=lambda result: list(Grade).index(result.grade))
    return replace(worst, reliances=tuple(reliances))
