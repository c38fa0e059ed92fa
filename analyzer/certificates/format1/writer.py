"""From the solver's answer to a certificate of format 1. Nothing here is trusted: the checker has the last word."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, log10

from flint import arb, ctx

from analyzer.algebra.expr import INF, PI, ZERO, Expr
from analyzer.algebra.printing import to_text
from analyzer.certificates.findings import NoCertificate, Verification
from analyzer.certificates.format1.covering import CoverSearch, decimal_between, density_cells, room_above
from analyzer.certificates.format1.profit import Profit
from analyzer.certificates.format1.reading import KIND, SCHEMA, CoverCell, Cut
from analyzer.certificates.format1.storing import stored_model
from analyzer.certificates.layout import laid_out
from analyzer.enclosures.arithmetic.interval import down
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import OutOfTime, bits_for, precision, time_limit
from analyzer.enclosures.constants import enclose
from analyzer.errors import CannotEnclose, InputError
from analyzer.files import JsonObject
from analyzer.game.case import Case
from analyzer.game.curves import ExactCurve, PieceCurve
from analyzer.game.reduced_form import ReducedForm
from analyzer.solvers.certified.solution import number
from analyzer.solvers.certified.verdict import Outcome

_BASE_BITS = 96
_SPARE_BITS = 16  # The checker gets more than the writer needed, so that no step stands on the edge of rounding.
_SECONDS = 120.0
_CLOSE = 0.9999


def certify(
    case: Case,
    game: ReducedForm[ExactCurve],
    outcome: Outcome,
    digits: int,
    check: Callable[[bytes, float], Verification],
) -> bytes:
    """The content of a certificate of a unique `outcome` that `check` has accepted. Raises NoCertificate."""
    model, seconds, failure = stored_model(case), _SECONDS * (1 + (digits / 300) ** 2), ""
    for effort in (1, 3, 9):
        try:
            with time_limit(seconds), precision(_BASE_BITS):
                proof = _Draft(game, outcome, digits).proof(effort)
            content = laid_out({"schema": SCHEMA, "kind": KIND, "model": model, **proof})
            result = check(content, seconds)
        except (OutOfTime, InputError) as error:
            raise NoCertificate(f"the proof is beyond the limits of a certificate: {error}") from None
        except CannotEnclose as error:
            failure = str(error)
            continue
        if result.stands:
            return content
        failure = f"{result.step}: {result.cause}"
    raise NoCertificate(f"the solver's proof could not be put in a form that the checker accepts ({failure})")


def _digits(bits: int) -> int:
    return ceil(bits * log10(2))


def _bracket(q: Expr, bits: int) -> tuple[Expr, Expr]:
    """Decimals on either side of q that agree with it to about `bits` bits."""
    with precision(bits + 48):
        place, share = enclose(q, _digits(bits + 4)), arb(2) ** -bits
        first = decimal_between(place * (1 - 2 * share), place * (1 - share))
        return first, decimal_between(place * (1 + share), place * (1 + 2 * share))


class _Draft:
    def __init__(self, game: ReducedForm[ExactCurve], outcome: Outcome, digits: int) -> None:
        self.outcome, self.digits, self.profit = outcome, digits, Profit(game)
        self.curve = curve = self.profit.curve
        self.best = outcome.winners[0][1]
        self.pieces = {piece.low: piece for piece in curve.pieces} if isinstance(curve, PieceCurve) else {}

    def proof(self, effort: int) -> JsonObject:
        best, found = self.best, self.outcome.found
        rivals = [point for _, point in (*found.peaks, *found.stationary) if point.q is not best.q]
        profits = [*(point.profit for point in rivals), found.tail_limit or ZERO]
        bits = effort * _BASE_BITS + max(map(self._bits_to_tell, profits))
        with precision(bits):
            top, slack = enclose(best.profit, _digits(bits - 48)), arb(2) ** (64 - bits)
            floor = decimal_between(top * (1 - 2 * slack), top * (1 - slack))
            covering = CoverSearch(self.profit, floor)
            points = [cut for point in rivals if ball(point.profit) > top * _CLOSE for cut in self._around(point.q)]
            peak = None if self._is_cut(best.q) else covering.peak(best.q)
            cover = covering.cells(points if peak else [*points, best.q], peak)
            density = density_cells(self.curve) if isinstance(self.curve, PieceCurve) else []
            accuracy = max(bits - 32, bits_for(self.digits) + 32 * (effort - 1))
            # At a stationary point q h' = c - w, so w and the profit are as accurate as q is.
            first, last = _bracket(best.q, accuracy) if peak else (best.q, best.q)
            needed = accuracy + 48 * effort
            with precision(needed):
                claims = self._claims(first, last)
            return {
                "precision": {"digits": self.digits, "cover_bits": bits + _SPARE_BITS, "equilibrium_bits": needed},
                "equilibrium": claims,
                "isolating_interval": {"from": self._cut(first), "to": self._cut(last)},
                "floor": to_text(floor),
                "cover": [self._cell(cell) for cell in cover[:-1]],
                "tail": self._cell(cover[-1]),
                "density": [self._cell(cell) for cell in density],
            }

    def _bits_to_tell(self, rival: Expr) -> int:
        share = ball(1 - rival / self.best.profit)
        if not share > 0:
            share = enclose(self.best.profit - rival, 3) / enclose(self.best.profit, 3)
        return max(0, -int(float(share.log()) * 1.45)) if share > 0 else 0

    def _is_cut(self, q: Expr) -> bool:
        return q in self.pieces or q.op == "num" or (q / PI).op == "num"

    def _around(self, q: Expr) -> tuple[Expr, ...]:
        """Cuts at a close rival, which bisection would take one step for each bit of the gap to reach."""
        return (q,) if self._is_cut(q) else _bracket(q, ctx.prec - 48)

    def _claims(self, first: Expr, last: Expr) -> dict[str, dict[str, str | None]]:
        return {
            name: {"lower": number(least, self.digits).lower, "upper": number(most, self.digits).upper}
            for name, (least, most) in self.profit.results(first, last).items()
        }

    def _cut(self, point: Cut) -> str | JsonObject:
        assert isinstance(point, Expr)
        if point is INF or point.op == "num":
            return to_text(point)
        if point not in self.pieces:
            return f"{to_text(point / PI)}*pi"
        room = min(room_above(point, self.pieces[point].high), down(ball(point) / 10**9))
        ends = (-room, -room / 2), (room / 2, room)
        return {"breakpoint_in": [to_text(decimal_between(ball(point) + a, ball(point) + b)) for a, b in ends]}

    def _cell(self, cell: CoverCell) -> JsonObject:
        parts = {"reason": cell.reason, "by": cell.by, "bound": cell.bound and to_text(cell.bound)}
        ends = {"from": self._cut(cell.low), "to": self._cut(cell.high)}
        return ends | {name: part for name, part in parts.items() if part}
