"""The set of models that a claim is about, in the coordinates in which it is searched."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import ZERO, C, Expr, P, num, symbol
from analyzer.algebra.polynomials import coefficients, expand
from analyzer.errors import InputError
from analyzer.laws.traversal import depends_on
from analyzer.solvers.parametric.boxes import Box, Point, Side, middle_of, point_box, values_on, with_side
from analyzer.solvers.parametric.family import ParametricCase
from analyzer.solvers.parametric.inequalities import Inequality, read_inequalities
from analyzer.solvers.parametric.scales import Degree, UnitChange, candidate_scalings

_HELD = Side(Fraction(0), Fraction(0))


def empty_space() -> InputError:
    return InputError("given", "no point of the box satisfies what is given")


@dataclass(frozen=True)
class Space:
    """The points of `box` that satisfy `conditions`, and at which there is trade if `needs_trade`.

    An axis is one of the user's names, or the gap b - a of a given a < b, which then takes the place of b. `origin`
    gives the user's names in terms of the axes, and `gaps` the axes in terms of those names.
    Each of the `scales` is an axis that is held at one value, since a
    change of unit leads there; it is `pure` if no other axis changes with it.
    """

    family: ParametricCase
    box: Box
    axes: tuple[str, ...]
    origin: tuple[Expr, ...]
    gaps: tuple[Expr, ...]
    conditions: tuple[Inequality, ...] = ()
    needs_trade: bool = False
    scales: tuple[int, ...] = ()
    pure: tuple[tuple[int, Side], ...] = ()
    stretched: tuple[tuple[int, int, Side], ...] = ()  # A scale, an axis that was stretched for it, and its own side.

    def values(self, box: Box) -> dict[Expr, Expr]:
        return values_on(self.family.symbols, box)

    def read(self, text: str, key: str, names: Mapping[str, Expr]) -> tuple[Inequality, ...]:
        ranges = {name: side.enclosure() for name, side in zip(self.family.symbols, self.box, strict=True)}
        return read_inequalities(text, key, names, ranges)

    def holds(self, point: Box) -> bool | None:
        """Whether a point satisfies the conditions; None if that is not proved either way."""
        truths = []
        for condition in self.conditions:
            truths.append(condition.given(self.values(point)).truth())
            if truths[-1] is False:
                return False
        return None if None in truths else True

    def users_box(self, box: Box) -> Box:
        """A bounded box that holds the values of the user's names. On stretched axes, `box` must be a point."""
        for scale, axis, side in reversed(self.stretched):
            value = box[axis].middle
            unit = Fraction(min(max(value, side.low), side.high)) / value if value else 1
            box = tuple(Side(s.middle * unit, s.middle * unit) if k in (scale, axis) else s for k, s in enumerate(box))
        return tuple(_linear_range(_linear(name, self.family.symbols) or [], box) for name in self.origin)

    def users_point(self, point: Point) -> Point:
        return middle_of(self.users_box(point_box(point)))

    def widened(self, box: Box) -> Box:
        """`box` with the whole range of each pure scale."""
        for axis, side in self.pure:
            box = with_side(box, axis, side)
        return box


def space_of(family: ParametricCase, box: Box, given: Iterable[str], *, keep: str = "") -> Space:
    """Raises InputError if a condition cannot be read or is nowhere true. The axis `keep` is replaced only last."""
    texts = [text.strip() for text in given]
    space = Space(family, box, family.names, family.symbols, family.symbols, needs_trade="trade" in texts)
    found = [each for text in texts if text != "trade" for each in space.read(text, "given", family.scope())]
    space = _tightened(replace(space, conditions=tuple(found)))
    for index in range(len(found)):
        replaced = (_with_gap(space, each, index, keep) for each in space.conditions)
        space = _tightened(next(filter(None, replaced), space))
    return space


def _linear(expr: Expr, symbols: Sequence[Expr]) -> list[Fraction] | None:
    """The rational coefficient of each symbol and then the constant, if `expr` is of that form."""
    found = []
    for name in symbols:
        line = coefficients(expr, name)
        if line is None or len(line) > 2:
            return None
        expr, slope = (*line, ZERO)[:2]
        found.append(expand(slope))
    found.append(expand(expr))
    return [each.fraction for each in found] if all(each.op == "num" for each in found) else None


def _linear_range(line: list[Fraction], box: Box) -> Side:
    total = Side(line[-1], line[-1])
    for weight, side in zip(line, box, strict=False):
        ends = [(weight * side.low, side.open_low), (weight * side.high, side.open_high)][:: 1 if weight > 0 else -1]
        if weight:
            (low, open_low), (high, open_high) = ends
            total = Side(total.low + low, total.high + high, total.open_low or open_low, total.open_high or open_high)
    return total


def _tightened(space: Space) -> Space:
    """Linear conditions on one axis move its ends, and those that hold all over the box are dropped."""
    box, kept = space.box, []
    for condition in (each.given(space.values(space.box)) for each in space.conditions):
        line = _linear(condition.gap, space.family.symbols)
        axes = [axis for axis, weight in enumerate((line or [])[:-1]) if weight]
        if line and len(axes) == 1:
            border, is_open = -line[-1] / line[axes[0]], condition.strict
            half = Side(border, inf, is_open, True) if line[axes[0]] > 0 else Side(-inf, border, True, is_open)
            if (side := box[axes[0]].meet(half)) is None:
                raise empty_space()
            box = with_side(box, axes[0], side)
        else:
            kept.append(condition)
    if box != space.box:
        return _tightened(replace(space, box=box, conditions=tuple(kept)))
    truths = [truth_on_linear(each, space.family.symbols, box) for each in kept]
    if False in truths:
        raise empty_space()
    return replace(space, conditions=tuple(each for each, truth in zip(kept, truths, strict=True) if not truth))


def truth_on_linear(condition: Inequality, symbols: Sequence[Expr], box: Box) -> bool | None:
    """Whether a linear condition holds at all or at no points of the box, minding open ends; otherwise None."""
    if (line := _linear(condition.gap, symbols)) is None:
        return None
    gaps = _linear_range(line, box)
    allowed = gaps.meet(Side(Fraction(0), inf, condition.strict, True))
    return False if allowed is None else allowed == gaps or None


def _with_gap(space: Space, condition: Inequality, index: int, keep: str) -> Space | None:
    """The gap of a linear condition as an axis. The border, at which the model may break down, is then a face."""
    family, box = space.family, space.box
    line = _linear(condition.gap, family.symbols)
    shaping = (tuple(scenario.demand for scenario in family.game.scenarios), family.game.contract)
    if line is None or not any(depends_on(shaping, name) for name in condition.gap.free):
        return None
    choices = [axis for axis, name in enumerate(family.symbols) if line[axis] and space.origin[axis] is name]
    if not choices or (side := _linear_range(line, box).meet(Side(Fraction(0), inf, condition.strict, True))) is None:
        return None

    def replacing(axis: int) -> Space:
        name, gap = family.symbols[axis], symbol(f"_gap{index}")
        change = {name: expand(name + (gap - condition.gap) / line[axis])}
        ends = (box[axis].low, box[axis].open_low, 1), (box[axis].high, box[axis].open_high, -1)
        own = [Inequality(way * (name - end), is_open) for end, is_open, way in ends if isinstance(end, Fraction)]
        symbols = (*family.symbols[:axis], gap, *family.symbols[axis + 1 :])
        whole = expand(substitute(condition.gap, dict(zip(family.symbols, space.gaps, strict=True))))
        return replace(
            space,
            family=replace(family, symbols=symbols, game=family.with_values(change)),
            box=with_side(box, axis, side),
            axes=(*space.axes[:axis], repr(whole).replace("′", ""), *space.axes[axis + 1 :]),
            gaps=(*space.gaps[:axis], whole, *space.gaps[axis + 1 :]),
            origin=tuple(expand(substitute(each, change)) for each in space.origin),
            conditions=tuple(each.given(change) for each in (*space.conditions, *own) if each is not condition),
        )

    def drawbacks(axis: int) -> tuple[object, ...]:
        """What is left as a condition can prove the terms of trade valid, but not the laws."""
        left = len(_tightened(replacing(axis)).conditions)
        return (
            left,
            left and depends_on(family.game.scenarios, family.symbols[axis]),
            space.axes[axis] == keep,
            -line[axis],
        )

    return replacing(min(choices, key=drawbacks))


def without_scales(
    space: Space, keeps_claim: Callable[[int, UnitChange], bool], may_stretch: Container[Expr] = ()
) -> Space:
    """Hold one axis fixed for the unit of quantity and one for that of money, where the question stays the same."""
    game, symbols = space.family.game, space.family.symbols
    demands = tuple(scenario.demand for scenario in game.scenarios)
    amounts = (tuple((scenario.cost, scenario.price) for scenario in game.scenarios), game.contract)
    follows = depends_on(demands, P) or depends_on(demands, C)
    for of_money in (False, True):
        parts = (amounts, demands * follows) if of_money else demands
        box = [side if depends_on(parts, name) else _HELD for name, side in zip(symbols, space.box, strict=True)]
        held = space.family.with_values(space.values(space.box))
        for axis, scaling in candidate_scalings(symbols, tuple(box), of_money, may_stretch):
            keeps_conditions = all(scaling.keeps_sign(each.gap) for each in space.conditions)
            if keeps_conditions and keeps_claim(axis, scaling) and scaling.keeps(held):
                space = _held(space, axis, scaling)
                break
    return space


def _held(space: Space, axis: int, scaling: UnitChange) -> Space:
    side = space.box[axis]
    value = Fraction(scaling.degrees[space.family.symbols[axis]] != Degree(shift=num(1)))
    value = value if side.holds(value) else side.simplest
    for other in (space.family.symbols.index(name) for name in scaling.degrees):
        if other != axis and (own := space.box[other]).is_bounded:  # It takes on every ratio of the two.
            value, ratio = Fraction(side.high), side.high / side.low
            wide = Side(min(own.low, own.low * ratio), max(own.high, own.high * ratio))
            space = replace(
                space, box=with_side(space.box, other, wide), stretched=(*space.stretched, (axis, other, own))
            )
    pure = ((axis, side),) if len(scaling.degrees) == 1 else ()
    box = with_side(space.box, axis, Side(value, value))
    return _tightened(replace(space, box=box, scales=(*space.scales, axis), pure=space.pure + pure))
