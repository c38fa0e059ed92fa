"""Find the changes of unit that turn a family of models into itself.

If quantities or money are multiplied by any t > 0, and each parameter by a suitable power of t, the game is the same
in other units. One parameter can then be held fixed. This is read off the formulas, as in dimensional analysis.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations, product
from math import inf

from analyzer.algebra.calculus import transform
from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, C, Expr, P, X, add, mul, num
from analyzer.algebra.functions import call
from analyzer.algebra.polynomials import expand
from analyzer.enclosures.budget import check_time
from analyzer.game.stage import Game
from analyzer.laws.kinds import Constant, Family, Formula, FormulaKind, Law, Mixture, Truncated
from analyzer.laws.traversal import expressions
from analyzer.solvers.parametric.boxes import Box, Side

_MOST_MOVED = 3  # Parameters that change with the unit, besides the one that is held fixed.


@dataclass(frozen=True)
class Degree:
    """A value f turns into t^power f + shift log t. One of the two is zero."""

    power: Expr = ZERO
    shift: Expr = ZERO


FIXED, LINEAR = Degree(), Degree(ONE)
_POWERS = (LINEAR, Degree(-ONE), Degree(num(2)))


class _NotHomogeneous(Exception):
    pass


@dataclass(frozen=True)
class UnitChange:
    """A change of the unit of money, or else of quantity. Symbols that `degrees` leaves out do not change."""

    of_money: bool
    degrees: Mapping[Expr, Degree]

    def keeps_sign(self, expr: Expr) -> bool:
        try:
            return self._degree(expr).shift is ZERO
        except _NotHomogeneous:
            return False

    def keeps(self, game: Game) -> bool:
        """Whether the game, and whether it is valid, are the same after the change."""
        money = LINEAR if self.of_money else FIXED
        whole = UnitChange(self.of_money, {**self.degrees, P: money, C: money})
        try:
            for scenario in game.scenarios:
                whole._require(FIXED, scenario.weight, scenario.defined)
                whole._check_law(scenario.price, money)
                whole._check_law(scenario.cost, money)
                whole._check_law(scenario.demand, FIXED if self.of_money else LINEAR)
            whole._require(FIXED, game.contract.defined)
            for name, term in game.contract.terms.items():
                whole._require(FIXED if name == "revenue_share" else money, term)
        except _NotHomogeneous:
            return False
        return True

    def _check_law(self, law: Law, unit: Degree) -> None:
        if unit == FIXED and all(self.degrees.get(n, FIXED) == FIXED for e in expressions(law) for n in e.free):
            return
        own = UnitChange(self.of_money, {**self.degrees, X: unit})
        own._require(FIXED, getattr(law, "defined", ZERO))
        if isinstance(law, Constant):
            own._require(unit, law.value)
        elif isinstance(law, Mixture):
            own._require(FIXED, *law.weights)
            for part in law.laws:
                self._check_law(part, unit)
        elif isinstance(law, Truncated):
            own._require(unit, law.low, law.high)
            self._check_law(law.law, unit)
        elif isinstance(law, Formula):
            own._require(unit, law.low, law.high)
            power = own._degree(law.formula).power if law.kind is FormulaKind.DENSITY else ZERO  # It is normalised.
            own._require(Degree(power), law.formula)
        elif isinstance(law, Family) and all(own.keeps_sign(each.margin) for each in law.requirements):
            for span in law.spans:
                own._require(unit, span.low, span.high)
                wide = call("sign", span.high - span.low)  # It is 1 wherever the span is used.
                own._require(Degree(-unit.power), transform(span.density, partial(_one_for, wide)))
        else:
            raise _NotHomogeneous

    def _require(self, degree: Degree, *exprs: Expr) -> None:
        if any(expr not in (ZERO, INF, MINUS_INF) and self._degree(expr) != degree for expr in exprs):
            raise _NotHomogeneous

    def _degree(self, expr: Expr) -> Degree:
        op, args = expr.op, expr.args
        if not args or self.degrees.keys().isdisjoint(expr.free):
            return self.degrees.get(expr, FIXED)
        if op in ("lt", "le", "sign") or (op == "defined" and expr.name in ("pow", "log")):
            self._require(FIXED, *args[1:] if op == "defined" else ())
            self._alike(args[:1] if op == "defined" else args)
            return FIXED
        if op in ("abs", "min", "max", "piecewise"):
            self._require(FIXED, *args[1::2] if op == "piecewise" else ())
            return self._alike(args[::2] if op == "piecewise" else args)
        if op in ("integral", "primitive", "root", "at"):
            raise _NotHomogeneous
        inner = [self._degree(arg) for arg in args]
        shifted = [k for k, degree in enumerate(inner) if degree.shift is not ZERO]
        if op == "add" and len({degree.power for degree in inner}) == 1:
            return Degree(inner[0].power, expand(add(*[degree.shift for degree in inner])))
        if op == "mul" and not shifted:
            return Degree(expand(add(*[degree.power for degree in inner])))
        if op == "mul" and len(shifted) == 1 and all(degree.power is ZERO for degree in inner):
            return Degree(shift=expand(mul(*[inner[k].shift if k in shifted else arg for k, arg in enumerate(args)])))
        if op == "pow" and not shifted and inner[1] == FIXED and X not in args[1].free:
            return Degree(expand(inner[0].power * args[1]))
        if op == "log" and not shifted:
            return Degree(shift=inner[0].power)
        if op == "exp" and inner[0].power is ZERO and X not in inner[0].shift.free:
            return Degree(inner[0].shift)
        self._require(FIXED, *args)
        return FIXED

    def _alike(self, exprs: Sequence[Expr]) -> Degree:
        found = {self._degree(expr) for expr in exprs if expr not in (ZERO, INF, MINUS_INF)} or {FIXED}
        if len(found) > 1 or (degree := found.pop()).shift is not ZERO:
            raise _NotHomogeneous
        return degree


def candidate_scalings(
    symbols: Sequence[Expr], box: Box, of_money: bool, may_stretch: Container[Expr]
) -> Iterator[tuple[int, UnitChange]]:
    """Changes of unit that take every point of the box to one with any chosen value on one axis, and that axis.

    So that side must be positive, or a logarithm; other sides that change must be lines or half-lines from 0. Last
    come pairs of closed sides in `may_stretch` of which only the ratio may matter; one of them must then be stretched.
    """
    free = [axis for axis, side in enumerate(box) if not side.is_point]
    cones = [axis for axis in free if box[axis].low in (0, -inf) and box[axis].high in (0, inf)]
    for count in range(min(len(cones), _MOST_MOVED) + 1):
        for axis in reversed(free):
            others = [other for other in cones if other != axis]
            for own in (*(_POWERS if _is_positive(box[axis]) else ()), Degree(shift=ONE)):
                for degrees in product((FIXED, *_POWERS[:2]), repeat=len(others)):
                    check_time()
                    moved = {symbols[k]: each for k, each in zip(others, degrees, strict=True) if each != FIXED}
                    if len(moved) == count:
                        yield axis, UnitChange(of_money, {symbols[axis]: own, **moved})
    closed = [k for k in free if symbols[k] in may_stretch and not (box[k].open_low or box[k].open_high)]
    for axis, other in permutations(reversed(closed), 2):
        if _is_positive(box[axis]):
            yield axis, UnitChange(of_money, {symbols[axis]: LINEAR, symbols[other]: LINEAR})


def _one_for(target: Expr, part: Expr) -> Expr:
    return ONE if part is target else part


def _is_positive(side: Side) -> bool:
    return side.low > 0 or (side.low == 0 and side.open_low)
