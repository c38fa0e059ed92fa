"""Check a certificate step by step, with no search. docs/certificates-format-1.md gives the argument.

The claim: U has its maximum over q >= 0 at one point q*, and that maximum is positive. The cells (low, high] cover
the axis. Each one shows that its points earn less than `floor`, which q* reaches, or less than a point further uphill.
Going uphill never turns back, so it ends at q* or below the floor.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from analyzer.algebra.calculus import at
from analyzer.algebra.expr import INF, ZERO, Expr, X, num
from analyzer.certificates.findings import Rejected, Verification, require
from analyzer.certificates.format1.profit import Profit, at_most, below
from analyzer.certificates.format1.reading import (
    Breakpoint,
    CoverCell,
    Cut,
    Reason,
    SignMethod,
    StoredCertificate,
    is_complete,
    read_certificate,
)
from analyzer.certificates.format1.signs import CellSigns, hull
from analyzer.certificates.format1.stored_model import read_model
from analyzer.enclosures.budget import check_time, precision, time_limit
from analyzer.enclosures.signs import is_never_negative
from analyzer.errors import CannotEnclose, InputError
from analyzer.game.case import Case
from analyzer.game.curves import PieceCurve
from analyzer.game.description import describe
from analyzer.game.reduction import reduce_game

_DIRECTIONS = {Reason.RISING: 1, Reason.LIMIT: 1, Reason.FALLING: -1}


def check(content: bytes, seconds: float) -> Verification:
    """Raises InputError if `content` is not a certificate. The time limit is looked at between steps."""
    certificate = read_certificate(content)
    proof = _Proof(certificate)
    with time_limit(seconds), precision(certificate.cover_bits):
        try:
            case = read_model(certificate.model)
        except (Rejected, CannotEnclose) as error:
            return Verification(False, "model", str(error))
        try:
            proof.check(case)
        except (Rejected, CannotEnclose, InputError) as error:
            return Verification(False, proof.step, str(error))
    claims = certificate.claims
    is_partial = proof.profit.has_transfers or any(cell.by is SignMethod.MODEL for cell in certificate.density)
    return Verification(
        stands=True,
        model=_in_words(case),
        w=claims["w"].text,
        q=claims["q"].text,
        supplier_profit=claims["supplier_profit"].text,
        cells=len(certificate.cover),
        density_rechecked=not is_partial,
    )


class _Proof:
    """`step` names the part of the file that is being checked."""

    def __init__(self, certificate: StoredCertificate) -> None:
        self.certificate, self.floor, self.step = certificate, certificate.floor, "model"

    def check(self, case: Case) -> None:
        certificate = self.certificate
        self.profit = Profit(reduce_game(case.game))
        if isinstance(self.profit.curve, PieceCurve) or certificate.density:
            for cell, low, high, _ in self.tiles(certificate.density, "density"):
                self.check_density(low, high, cell.by)
        self.step = "isolating_interval"
        self.first, self.last = map(self.point, certificate.isolating)
        require(below(ZERO, self.first) and below(self.last, INF), "it lies in (0, inf)")
        holders = sum(self.check_cell(*tile) for tile in self.tiles(certificate.cover, "cover"))
        self.step = "isolating_interval"
        require(holders == 1, "it lies inside a peak cell, or is the one point that ends a rising cell")
        with precision(certificate.equilibrium_bits):
            self.check_equilibrium()

    def point(self, cut: Cut) -> Expr:
        if not isinstance(cut, Breakpoint):
            return cut
        require(at_most(ZERO, cut.high), "a breakpoint lies in the interval given for it")
        point = self.profit.piece_from(cut.high).low
        require(at_most(cut.low, point), "a breakpoint lies in the interval given for it")
        return point

    def tiles(self, cells: tuple[CoverCell, ...], key: str) -> Iterator[tuple[CoverCell, Expr, Expr, Reason | None]]:
        """Each cell, its ends and the next cell's reason, if the cells run from 0 to infinity without a gap."""
        reached, self.step = ZERO, key
        for index, cell in enumerate(cells):
            check_time()
            is_last = index + 1 == len(cells)
            self.step = "tail" if is_last and key == "cover" else f"{key}[{index}]"
            low, high = self.point(cell.low), self.point(cell.high)
            require(low is reached, "the cell starts where the one before it ends (the first, at 0)")
            require(below(low, high), "the cell ends above its start")
            yield cell, low, high, None if is_last else cells[index + 1].reason
            reached = high
        require(reached is INF, "the cells reach infinity")

    def check_density(self, low: Expr, high: Expr, by: SignMethod | None) -> None:
        """Building h has proved this once, by a search. The cover relies on it, so it is proved again without one."""
        piece = self.profit.piece_from(low)
        require(at_most(high, piece.high), "h has one formula on the cell")
        if by is SignMethod.SHAPE:
            require(is_never_negative(piece.density, {X: hull(low, high)}), "the density is not negative (by shape)")
        elif by is not SignMethod.MODEL:
            require(CellSigns(piece.density).has_sign(1, low, high, by), f"the density is not negative (by {by})")

    def check_cell(self, cell: CoverCell, low: Expr, high: Expr, following: Reason | None) -> bool:
        """Raises unless each point is q*, lies below the floor, or is beaten uphill. True if the cell holds q*."""
        profit, reason = self.profit, cell.reason
        require(is_complete(cell), f"the cell has just the parts that the reason '{reason}' needs")
        if reason in _DIRECTIONS:
            side = _DIRECTIONS[reason]
            has_sign = profit.marginal(profit.piece_over(low, high)).has_sign(side, low, high, cell.by)
            require(has_sign, f"u' is {'positive' if side > 0 else 'negative'} on the cell (by {cell.by})")
        if reason is Reason.LIMIT:
            # The limit is never reached, so it may even equal the maximum.
            require(
                at_most(profit.ceiling(reason, low, high), profit.at(self.first)), "the limit is no more than U(q*)"
            )
        if cell.bound is None:
            # A falling cell needs no more: U can only jump down at `low`, which belongs to the cell before.
            if reason is Reason.PEAK:
                return self.check_peak(low, high, cell.by)
            return reason is Reason.RISING and self.check_summit(high, following)
        if reason is Reason.UNPROFITABLE:
            require(at_most(profit.h(low), cell.bound), "h is at most the bound from here on")
            require(at_most(cell.bound, profit.cost), "the bound on h is at most the expected cost")
            is_low = not profit.has_transfers or below(profit.right.profit(low), self.floor)
            require(is_low, "the profit is below the floor where it starts to fall for good")
        else:
            require(at_most(profit.ceiling(reason, low, high), cell.bound), "the profit is at most the cell's bound")
            require(at_most(ZERO, cell.bound) and below(cell.bound, self.floor), "the bound lies in [0, floor)")
        return False

    def check_summit(self, q: Expr, following: Reason | None) -> bool:
        """The end of a rising cell is q*, or the climb goes on past it, or it lies below the floor."""
        require(q is not INF, "the rise ends")
        if q is self.first is self.last:
            return True
        if not (following in (Reason.RISING, Reason.PEAK, Reason.LIMIT) and self.profit.jump(q) is ZERO):
            require(below(self.profit.at(q), self.floor), "the profit at the end of the rise is below the floor")
        return False

    def check_peak(self, low: Expr, high: Expr, by: SignMethod | None) -> bool:
        """u' changes its sign once in the cell: from plus to minus, inside the isolating interval."""
        first, last, marginal = self.first, self.last, self.profit.marginal(self.profit.piece_over(low, high))
        require(below(low, first) and below(first, last) and below(last, high), "the isolating interval lies inside")
        require(marginal.turns_once(low, high, by), f"u' changes its sign only once on the cell (by {by})")
        self.step = "isolating_interval"
        with precision(self.certificate.equilibrium_bits):
            require(below(ZERO, at(marginal.expr, first)), "u' is positive at its start")
            require(below(at(marginal.expr, last), ZERO), "u' is negative at its end")
        return True

    def check_equilibrium(self) -> None:
        """q* lies in [first, last], earns no less than `first`, and h does not rise."""
        profit, first, last = self.profit, self.first, self.last
        self.step = "floor"
        require(below(ZERO, self.floor), "the floor is positive")
        require(at_most(self.floor, profit.at(first)), "the equilibrium earns at least the floor")
        tolerance = num(10) ** (1 - self.certificate.digits)
        for name, (least, most) in profit.results(first, last).items():
            self.step, claim = f"equilibrium.{name}", self.certificate.claims[name]
            require(at_most(claim.lower, least) and at_most(most, claim.upper), f"{name} lies in the claimed interval")
            require(at_most(claim.upper - claim.lower, claim.lower * tolerance), "the interval has the claimed digits")


def _in_words(case: Case) -> tuple[str, ...]:
    text = describe(replace(case, table={}))
    lines = [f"{parameter.name} = {parameter.value}" for parameter in text.parameters]
    for scenario in text.scenarios:
        weight = f"with probability {scenario.weight}: " if scenario.weight != "1" else ""
        lines.append(f"{weight}cost {scenario.cost}; price {scenario.price}; demand {scenario.demand}")
    return (*lines, *(f"{name.replace('_', ' ')} {value}" for name, value in case.game.contract.terms.items()))
