"""The search for pieces on which the checker can prove that a typed formula is a law, and can integrate it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from flint import acb, arb, ctx, fmpq

from analyzer.certificates.findings import BeyondChecker
from analyzer.certificates.points import decade, middle, near, outward, short_between, text
from analyzer.certificates.trees import Json
from analyzer.checker.errors import Refuted, Unproved, require
from analyzer.checker.formulas import Formula, evaluate
from analyzer.checker.pieces import Piece
from analyzer.checker.ranges import accuracy, analytic
from analyzer.checker.reals import INF, MINUS_INF, ONE, ZERO, Real, is_infinite
from analyzer.checker.typed import require_density, require_survival
from analyzer.enclosures.budget import check_time

_MAX_TRIES = 2_000
_TINY = fmpq(1, 2**20)


def hints(formula: Formula, kind: str, low: Real, high: Real) -> Json:
    """The entry of `pieces` for a density, or else a survival function. Raises OutOfReach, or Refuted if it is none."""
    pieces, size = _Cutter(formula, kind, None).pieces(low, high), ONE
    if kind == "density":
        # The first pieces only serve to estimate the mass, which says how small an error is small enough.
        size = _rough_mass(pieces)
        if any(piece.method != "quadrature" for piece in pieces):
            pieces = _Cutter(formula, kind, near(size) * accuracy()).pieces(low, high)
    cuts = [{"to": "end" if piece.high is high else text(piece.high), "by": piece.method} for piece in pieces]
    return {"size": text(size), "cuts": cuts}


def _rough_mass(pieces: list[Piece]) -> fmpq:
    mass = arb(0)
    for piece in sorted(pieces, key=lambda piece: piece.method != "quadrature"):
        if piece.method == "quadrature" and piece.formula.polynomial is None:
            part = _rough_integral(piece, mass / 1000)
        else:
            part = arb(piece.integral(ONE))
        mass += part.lower() if part > 0 else 0
    return fmpq(10) ** max(-50_000, decade(mass)) if mass > 0 else ONE


def _rough_integral(piece: Piece, tolerance: arb) -> arb:
    integrand = analytic(piece.formula)
    return acb.integral(
        lambda z, _: integrand(z), acb(piece.low), acb(piece.high), rel_tol=1e-3, abs_tol=tolerance
    ).real


def _breakpoints(formula: Formula, seen: set[Formula]) -> Iterator[fmpq]:
    """The rational zeros of the polynomials at whose zeros `formula` may switch, vanish or be singular."""
    if formula in seen:
        return
    seen.add(formula)
    test = formula.args[0] - formula.args[1] if formula.op == "max" else formula
    if test.polynomial is not None and test.polynomial.degree() > 0:
        yield from (root for root, _ in test.polynomial.roots())
    if formula.polynomial is None:
        for arg in formula.args:
            yield from _breakpoints(arg, seen)


class _Cutter:
    """The mass of a piece that is not integrated must be known to within `tolerance`, if there is one."""

    def __init__(self, formula: Formula, kind: str, tolerance: fmpq | None) -> None:
        self.formula, self.is_density, self.tolerance = formula, kind == "density", tolerance
        self.closed = "quadrature" if self.is_density else "range"
        self.breakpoints = sorted(set(_breakpoints(formula, set())))
        self.anchors: list[Real] = [ZERO]
        self.cuts: list[Real] = []
        self.tries, self.shortest = 0, accuracy() * 2**8

    def pieces(self, low: Real, high: Real) -> list[Piece]:
        inner = [point for point in self.breakpoints if low < point < high]
        self.cuts = [low, *(inner or [ZERO] * (low is MINUS_INF and high is INF)), high]
        joined: list[Piece] = []
        for piece in [piece for ends in pairwise(self.cuts) for piece in self._cut(*ends)]:
            is_alike = joined and joined[-1].method == piece.method == self.closed and piece.continues(joined[-1])
            if is_alike and (both := self._valid(joined[-1].low, piece.high, self.closed)):
                joined[-1] = both
            else:
                joined.append(piece)
        return joined

    def _valid(self, low: Real, high: Real, method: str) -> Piece | None:
        check_time()
        self.tries += 1
        if self.tries > _MAX_TRIES + 4 * len(self.breakpoints):
            raise BeyondChecker("the checker's rules do not show in a few steps that the formula is a law")
        with suppress(Unproved):
            piece = Piece(self.formula, low, high, method)
            (require_density if self.is_density else require_survival)(piece)
            return piece if self._is_accurate(piece) else None
        return None

    def _is_accurate(self, piece: Piece) -> bool:
        if not self.is_density:
            ends = ((piece.low, ONE), (piece.high, ZERO))
            return all(piece.limit(end) == level for end, level in ends if is_infinite(end))
        if piece.method == "quadrature":
            return all(analytic(piece.formula)(acb(end)).is_finite() for end in (piece.low, piece.high))
        mass = arb(piece.integral(ONE))
        if self.tolerance is None:
            return bool(mass.is_finite())
        # Inside such a piece only its whole mass is known, so it must be light, or else too short to matter.
        is_short = piece.high - piece.low < self.shortest
        return bool(mass < self.tolerance or (is_short and mass.rad() < self.tolerance))

    def _cut(self, low: Real, high: Real) -> list[Piece]:
        piece: Piece | None
        if is_infinite(low) or is_infinite(high):
            piece = self._tail(low, high)
        elif whole := self._valid(low, high, self.closed):
            return [whole]
        else:
            self._look_for_a_fault(low, high)
            piece = self._singular_end(low, high) or self._sliver(low, high)
        if piece is None:
            point = middle(low, high, self.anchors)
            return self._cut(low, point) + self._cut(point, high)
        before = [] if piece.low is low else self._cut(low, piece.low)
        return [*before, piece, *([] if piece.high is high else self._cut(piece.high, high))]

    def _tail(self, low: Real, high: Real) -> Piece:
        other = near(low if high is INF else -high)
        for start in outward(max(2 * other, fmpq(3))):
            for method in ("exponential", "high" if high is INF else "low"):
                if piece := self._valid(start if high is INF else low, high if high is INF else -start, method):
                    return piece
        raise BeyondChecker("the checker has no majorant for the tail")

    def _singular_end(self, low: Real, high: Real) -> Piece | None:
        for end, side, method in ((low, 1, "low"), (high, -1, "high")):
            room = min(abs(near(point - end)) or near(high - low) for point in (low, high, *self.anchors))
            if self._valid(*self._beside(end, side * room * _TINY), self.closed):
                continue
            # Beside any end but zero, the distance to it must survive rounding.
            for scale in outward(max(3 / near(high - low), fmpq(3)), 2_000 if end == 0 else ctx.prec // 5):
                if piece := self._valid(*self._beside(end, side * fmpq(10) ** -(decade(scale) + 1)), method):
                    self.anchors.insert(0, end)
                    return piece
            if any(end is cut for cut in self.cuts):
                raise BeyondChecker(
                    f"the checker's rules do not show that the formula is a law near {float(near(end)):.6g}"
                )
        return None

    @staticmethod
    def _beside(end: Real, step: fmpq) -> tuple[Real, Real]:
        other = (
            end + step if isinstance(end, fmpq) else short_between(*sorted([near(end) + step, near(end) + 2 * step]))
        )
        return (end, other) if step > 0 else (other, end)

    def _sliver(self, low: Real, high: Real) -> Piece | None:
        """A piece around a switch that is not rational, so short that the range of both branches will do."""
        width, size = near(high - low), abs(near(low)) + abs(near(high))
        if width < size * accuracy() * _TINY:
            raise BeyondChecker(
                f"the checker's rules do not show that the formula is a law near {float(near(low)):.6g}"
            )
        return self._valid(low, high, "range") if width < size * _TINY else None

    def _look_for_a_fault(self, low: Real, high: Real) -> None:
        """Raises Refuted if points that are unlikely to be special show that the formula is no law."""
        try:
            first, second = (evaluate(self.formula, low + (high - low) * fmpq(k, 1009)) for k in (383, 631))
        except Refuted:
            raise
        except Unproved:
            return
        require(not first < 0, "the formula is nowhere negative", refuted=True)
        require(self.is_density or not first < second, "the survival function never rises", refuted=True)
