"""From the solver's answer to a certificate. Nothing here is trusted: the checker has the last word."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, log2

from flint import arb, fmpq

from analyzer.algebra.expr import num
from analyzer.certificates import cutting
from analyzer.certificates.covering import Covering, SolverAnswer, TooClose
from analyzer.certificates.findings import BeyondChecker, NoCertificate, Verification
from analyzer.certificates.isolation import check_apart
from analyzer.certificates.layout import laid_out
from analyzer.certificates.points import near, text
from analyzer.certificates.statement import model_of
from analyzer.certificates.trees import Json
from analyzer.checker import CLAIMS, KIND, MAX_BITS, SCHEMA, Malformed
from analyzer.checker.argument import enclosures
from analyzer.checker.errors import Refuted, Unproved, require
from analyzer.checker.formulas import Formula
from analyzer.checker.laws import Law
from analyzer.checker.ranges import accuracy
from analyzer.checker.reading import exact
from analyzer.checker.reals import INF, Interval, Real
from analyzer.checker.statement import Names, Reader, constant
from analyzer.enclosures.budget import precision, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.case import Case
from analyzer.results.analysis import Verdict
from analyzer.results.number import from_ball
from analyzer.solvers.certified.engine import build, search
from analyzer.solvers.certified.peaks import Point
from analyzer.solvers.certified.solution import number

_SECONDS = 30.0
_SPARE_DIGITS = 3


@dataclass(frozen=True)
class Certificate:
    """`reliance` is empty if the stand-alone checker has accepted it, and otherwise says why it is of format 1."""

    content: bytes
    reliance: str = ""


def certify(case: Case, digits: int = 15, check: Callable[[bytes, float], Verification] = check_apart) -> Certificate:
    """A certificate that `check` has accepted. Raises NoCertificate if there is none."""
    if not case.game.scenarios:
        raise NoCertificate("the case has no stage game")
    try:
        game, bits = build(case.game, digits)
        outcome = search(game, bits)
    except CannotEnclose as error:
        raise NoCertificate(f"the evidence is only numerical, as {error}") from None
    if outcome.verdict is not Verdict.UNIQUE:
        raise NoCertificate(f"the verdict is {outcome.verdict}, and only a unique equilibrium has one")
    try:
        return Certificate(_independent(case, outcome.winners[0][1], digits, check))
    except Refuted as fault:
        # Format 1 might repeat the solver's fault, so it is not tried.
        raise NoCertificate(f"the checker contradicts the solver ({fault}); please report this") from None
    except (BeyondChecker, Unproved, CannotEnclose) as error:
        reason = str(error)
    except (Malformed, InputError) as error:
        reason = f"it is beyond the checker's limits ({error.key}: {error.cause})"
    from analyzer.certificates.format1 import writer

    try:
        return Certificate(writer.certify(case, game, outcome, digits, check), reason)
    except NoCertificate as error:
        raise NoCertificate(f"{reason}, and {error}") from None


def _independent(case: Case, best: Point, digits: int, check: Callable[[bytes, float], Verification]) -> bytes:
    model, seconds, working, failures = model_of(case), _SECONDS * (1 + (digits / 300) ** 2), max(digits, 12), 0
    with time_limit(seconds):
        while (bits := 2 * (ceil((working + _SPARE_DIGITS) * log2(10)) + 20)) <= MAX_BITS:
            answer = solver_answer(best, working + _SPARE_DIGITS)
            try:
                with precision(bits):
                    content = laid_out({"schema": SCHEMA, "kind": KIND, **draft(model, answer, digits, bits)})
                if (result := check(content, seconds)).stands:
                    return content
                raise Unproved(f"{result.step}: {result.cause}")
            except Refuted:
                raise
            except Unproved:
                # Rounding may be the cause, so more digits get one chance.
                if (failures := failures + 1) == 2:
                    raise
            except TooClose:
                if working > 2_000 + digits:
                    break
            working = 2 * working + 20
    raise BeyondChecker("another order earns too nearly as much")


def solver_answer(best: Point, digits: int) -> SolverAnswer:
    numbers = [number(expr, digits, may_hold_zero=True) for expr in (best.w, best.q, best.profit)]
    w, q, profit = (Interval(exact(each.lower, "w"), exact(each.upper, "w")) for each in numbers)
    is_exact = best.q.op == "num"
    return SolverAnswer(w, q, profit, best.q.value if is_exact else near(q.low + q.high) / 2, is_exact)


def draft(model: Json, answer: SolverAnswer, digits: int, bits: int) -> dict[str, Json]:
    """The model, the claims and the hints. The working precision must be `bits`."""
    reader = _Reader(model)
    game = reader.game()
    cover = Covering(game, answer).cells()
    claims = {name: _claim(found, digits) for name, found in enclosures(game, cover).items()}
    cells = [{"to": reader.spelled(cell.high), "reason": cell.reason} for cell in cover]
    stated = {"model": model, "equilibrium": {name: claims[name] for name in CLAIMS}}
    return {**stated, "bits": bits, "far": text(reader.far), "pieces": reader.pieces, "cover": cells}


def _claim(found: Interval, digits: int) -> dict[str, str | None]:
    require(found.is_bounded, "the equilibrium is finite")
    size = max(abs(arb(found.low)), abs(arb(found.high)))
    require(found.high - found.low <= size / fmpq(10) ** digits, "the equilibrium has the digits asked for")
    low, high = (
        from_ball(arb(end), digits, num(end) if isinstance(end, fmpq) else None) for end in (found.low, found.high)
    )
    return {"lower": low.lower, "upper": high.upper}


class _Reader(Reader):
    """Reads a model as the checker will, and looks for each hint when it is asked for."""

    def __init__(self, model: Json) -> None:
        super().__init__(model, self._hints_for, fmpq(10))
        self._model = model
        self.pieces: dict[str, Json] = {}
        self._laws: dict[str, Law] = {}

    def _hints_for(self, key: str, formula: Formula, kind: str, low: Real, high: Real) -> Json:
        self.pieces[key] = cutting.hints(formula, kind, low, high)
        return self.pieces[key]

    def law(self, entry: Json, key: str, names: Names) -> Law:
        if key not in self._laws:
            try:
                self._laws[key] = super().law(entry, key, names)
            except Refuted as fault:
                # To the solver, a part that has no weight need not be a law.
                weights = [
                    part["weight"] for part in _trees(self._model) if isinstance(part, dict) and "weight" in part
                ]
                if any(self._is_zero(weight, names) for weight in weights):
                    raise BeyondChecker(str(fault)) from None
                raise
            if key.rpartition("].")[2] in ("cost", "price", "demand"):
                self._push_far(self._laws[key], is_demand=key.endswith("demand"))
        return self._laws[key]

    def _is_zero(self, tree: Json, names: Names) -> bool:
        with suppress(Malformed, Unproved):
            return constant(tree, "", names) == 0
        return False

    def _push_far(self, law: Law, is_demand: bool) -> None:
        """Far enough to enclose the mean of a price or a cost, or to show that demand has one."""
        if is_demand and self._model["terms"]["shortage"] == "0":
            return
        while self.far < fmpq(10) ** 300:
            with suppress(Unproved):
                excess = law.excess(self.far)
                if excess < INF if is_demand else excess <= accuracy() * law.area(fmpq(0), self.far):
                    return
            self.far *= self.far

    def spelled(self, point: Real) -> Json:
        """An irrational cut is one of the model's own constants, and is written as the model writes it."""
        if point is INF or isinstance(point, fmpq):
            return "inf" if point is INF else text(point)
        for tree in _trees(self._model["scenarios"]):
            with suppress(Malformed, Unproved):
                if constant(tree, "", self.names) is point:
                    return tree
        raise BeyondChecker("the maximum lies at a breakpoint that is not given as a number")


def _trees(entry: Json) -> Iterator[Json]:
    yield entry
    for part in entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else ():
        yield from _trees(part)
