"""Inequalities that a user states. They are read by the formula parser, and never run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from analyzer.algebra.calculus import in_core, operations, substitute, walk
from analyzer.algebra.expr import TRUE, ZERO, Expr, parameter, terms
from analyzer.enclosures import constants
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.pieces import SWITCHES
from analyzer.enclosures.signs import strict_sign
from analyzer.errors import InputError
from analyzer.laws.formula.meaning import Scope, blaming, names_in
from analyzer.laws.formula.tokens import plain
from analyzer.laws.formula.vocabulary import CONSTANTS
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.signs import RegionSigns
from analyzer.spelling import did_you_mean, shortened


@dataclass(frozen=True)
class Inequality:
    """`gap` > 0 if `strict`, and otherwise `gap` >= 0. It is false where `gap` is undefined.

    A `guard` says that another formula is defined. Exact signs need that analytic, so they prove it only strictly.
    """

    gap: Expr
    strict: bool = True
    guard: bool = False

    def given(self, values: Mapping[Expr, Expr]) -> Inequality:
        try:
            return replace(self, gap=substitute(self.gap, values))
        except InputError:
            return Inequality(ZERO, guard=True)

    def truth_on(self, gaps: Interval) -> bool | None:
        """Whether it holds for all or for none of an enclosure of the gap; None if that does not tell."""
        if gaps.low > 0 or (gaps.low >= 0 and not self.strict):
            return True
        return False if gaps.high < 0 or (gaps.high <= 0 and self.strict) else None

    def truth(self) -> bool | None:
        """For a constant gap."""
        side = constants.sign(self.gap)
        return None if side is None else side >= self.strict

    def is_proved(self, signs: RegionSigns, facts: tuple[Inequality, ...] = ()) -> bool:
        """Whether it holds at all points of the domain at which the `facts` do."""
        if min(signs.possible(self.gap), default=0) >= (self.strict or self.guard):
            return True
        for fact in facts:
            roots = (part.args[0] for part in walk(fact.gap) if part.op == "pow" and not part.args[1].is_integer)
            if any(signs.strict(base) != 1 for base in roots):
                continue  # It may hold where a base is zero, and exact signs say nothing of such points.
            ratio = signs.simplified(self.gap / fact.gap) if fact.gap.free and self.gap.free else ZERO
            rest = self.gap - (ratio * fact.gap if ratio.op == "num" and ratio.value > 0 else fact.gap)
            if min(signs.possible(rest), default=0) >= ((self.strict or self.guard) and not fact.strict):
                return True
        return False


def read_inequalities(text: str, key: str, names: Mapping[str, Expr], box: Env | None = None) -> tuple[Inequality, ...]:
    """The inequalities that `text` joins by `and` or chains, after those that make its formulas defined.

    `names` gives the value of each name that it may use, in the symbols of `box`. Raises InputError, which names `key`.
    """
    values = {parameter(name): value for name, value in names.items()}

    def power_guards(base: Expr, exponent: Expr) -> list[Inequality]:
        """A power whose exponent varies has no value at a negative base."""
        exponent = substitute(exponent, values)
        if exponent.is_integer:
            return [Inequality(base**2, guard=True)] if exponent.value < 0 else []
        may_be_zero = exponent.free <= set(box or ()) and strict_sign(exponent, box or {}) == 1
        return [Inequality(base, not may_be_zero, guard=True)]

    scope = Scope((), {name: parameter(name) for name in names})
    with blaming(key):
        tree = scope.parse(text)
        for word in sorted(names_in(tree) - names.keys() - CONSTANTS.keys()):
            known = ", ".join(names)
            raise InputError("", f"unknown name '{shortened(word)}'{did_you_mean(word, list(names))}: use {known}")
        whole = scope.read(tree)
        if whole.op != "piecewise" or whole.args[2:] != (ZERO, TRUE):
            raise InputError("", f"expected an inequality such as 'cost < price', not '{shortened(plain(text))}'")
        found = [*_guards(scope.pending[0], power_guards), *_comparisons(whole.args[1])]
        if any(not operations(each.gap).isdisjoint((*SWITCHES, "inf")) for each in found):
            raise InputError("", "an inequality cannot hold abs, min, max, floor or pieces; join several with 'and'")
    return tuple(dict.fromkeys(replace(each, gap=in_core(each.gap)).given(values) for each in found))


def _comparisons(condition: Expr) -> list[Inequality]:
    if condition.op == "and":
        return [each for part in condition.args for each in _comparisons(part)]
    if condition.op not in ("lt", "le", "true"):
        raise InputError("", "only <, <=, > and >= can be used, joined by 'and'")
    return [] if condition is TRUE else [Inequality(condition.args[1] - condition.args[0], condition.op == "lt")]


def _guards(needs: Expr, of_power: Callable[[Expr, Expr], list[Inequality]]) -> list[Inequality]:
    """From the side conditions of a formula; see `algebra.definedness`."""
    guards = []
    for need in (part for term in terms(needs) for part in (term.args[1:] if term.op == "mul" else (term,))):
        if need.op == "piecewise":  # `and` keeps the side conditions of its parts as comparisons with zero.
            hidden = (each.gap for each in _comparisons(need.args[1]) if "defined" in operations(each.gap))
            guards += [guard for gap in hidden for guard in _guards(-gap, of_power)]
        elif need.name == "log":
            guards.append(Inequality(need.args[0], guard=True))
        elif need.name == "pow":
            guards += of_power(*need.args)
        elif need is not ZERO:
            raise InputError("", f"{need.name} cannot be used in an inequality")
    return guards
