"""Conditions on the parameters: one form for each border, and short descriptions of the regions between borders."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analyzer.algebra.expr import MINUS_ONE, ONE, Expr, mul
from analyzer.algebra.polynomials import coefficients, expand
from analyzer.floats import Mask
from analyzer.solvers.symbolic.base_point import BasePoint
from analyzer.solvers.symbolic.factoring import irreducible_factors
from analyzer.solvers.symbolic.peaks import as_relation, positive
from analyzer.solvers.symbolic.simplification import size
from analyzer.studies.regimes.result import When
from analyzer.studies.regimes.sample import RegimeSample

ALWAYS, NEVER = positive(ONE), positive(MINUS_ONE)


def holds(when: When, base: BasePoint) -> bool:
    def compares(relation: Expr) -> bool:
        gap = base.value(relation.args[1] - relation.args[0])
        return bool(
            (abs(gap) if relation.op == "ne" else gap) > 0
            or (relation.op == "le" and gap.is_finite() and gap.contains(0))
        )

    return any(all(map(compares, alternative)) for alternative in when)


class Borders:
    """Every border met so far. The first condition that names a border settles to which side it belongs.

    `sample` covers the whole domain. Conditions are solved for the first of `preferred` in which they are linear.
    """

    def __init__(self, sample: RegimeSample, preferred: Sequence[Expr]) -> None:
        self._sample, self._preferred = sample, preferred
        self._sides: dict[Expr, tuple[Expr, Expr]] = {}

    def condition(self, condition: Expr, *, left_open: bool = False) -> Expr:
        """The same condition without its factors of constant sign. A border that is `left_open` is on neither side."""
        side, parts = irreducible_factors(condition.args[1], self._sample.sign)
        gap = side * mul(ONE, *parts)
        if always := self._sample.sign(gap) if side else 1 if condition.op == "le" else -1:
            return ALWAYS if always > 0 else NEVER
        if expand(gap) not in self._sides:
            is_closed = condition.op == "le"
            pair = (
                positive(gap, or_zero=is_closed and not left_open),
                positive(-gap, or_zero=not (is_closed or left_open)),
            )
            self._sides[expand(gap)], self._sides[expand(-gap)] = pair, pair[::-1]
        return self._sides[expand(gap)][0]

    def describe(self, sample: RegimeSample, inside: Mask) -> When:
        """Few and short conditions that hold at the points `inside`, and at no other point of the sample."""
        conditions = sorted({pair[0] for pair in self._sides.values()}, key=lambda each: (size(each), each.order))
        holds = {each: sample.holds([each]) for each in conditions}
        # A condition that has no value at a point may not be relied on to exclude it.
        admits = {each: (holds[each] | np.isnan(sample(each.args[1])))[~inside] for each in conditions}

        def is_enough(kept: list[Expr]) -> bool:
            return not np.logical_and.reduce(
                [np.ones((~inside).sum(), dtype=bool), *[admits[each] for each in kept]]
            ).any()

        alternatives, left = [], inside.copy()
        while left.any():
            kept = [each for each in conditions if holds[each][left].all()]
            if not is_enough(kept):
                kept = [each for each in conditions if holds[each][left.argmax()]]
            for each in sorted(kept, key=lambda each: (holds[each][left].sum(), -size(each))):
                if is_enough(rest := [other for other in kept if other is not each]):
                    kept = rest
            left &= ~sample.holds(kept)
            alternatives.append(tuple(self.relation(each) for each in kept))
        return tuple(alternatives)

    def special_values(self) -> list[tuple[Expr, Expr]]:
        """The borders that lie on neither side and read name = number."""
        gaps = [pair[0].args[1] for pair in self._sides.values() if pair[0].op == pair[1].op]
        lines = [(name, coefficients(gap, name) or ()) for gap in gaps if len(gap.free) == 1 for name in gap.free]
        return list(dict.fromkeys((name, -line[0] / line[1]) for name, line in lines if len(line) == 2))

    def relation(self, condition: Expr) -> Expr:
        return as_relation(condition, self._sample.sign, self._preferred)
