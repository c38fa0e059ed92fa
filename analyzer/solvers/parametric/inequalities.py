"""Inequalities that a user states. They are read by the formula parser, and never run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from analyzer.algebra.calculus import in_core, operations, substitute
from analyzer.algebra.expr import TRUE, ZERO, Expr, parameter, terms
from analyzer.enclosures import constants
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.pieces import SWITCHES
from analyzer.errors import InputError
from analyzer.laws.formula.meaning import Scope, blaming, names_in
from analyzer.laws.formula.tokens import plain
from analyzer.laws.formula.vocabulary import CONSTANTS
from analyzer.solvers.parametric.signs import ExactSigns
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
            return Inequality(ZERO)

    def truth_on(self, gaps: Interval) -> bool | None:
        """Whether it holds for all or for none of an enclosure of the gap; None if that does not tell."""
        if gaps.low > 0 or (gaps.low >= 0 and not self.strict):
            return True
        return False if gaps.high < 0 or (gaps.high <= 0 and self.strict) else None

    def truth(self) -> bool | None:
        """For a constant gap."""
        side = constants.sign(self.gap)
        return None if side is None else side >= self.strict

    def is_proved(self, signs: ExactSigns, facts: tuple[Inequality, ...] = ()) -> bool:
        """Whether it holds at all points of the domain at which the `facts` do."""
        if min(signs.possible(self.gap), default=0) >= (self.strict or self.guard):
            return True
        for fact in facts:
            ratio = signs.simplified(self.gap / fact.gap) if fact.gap.free and self.gap.free else ZERO
            rest = self.gap - (ratio * fact.gap if ratio.op == "num" and ratio.value > 0 else fact.gap)
            if min(signs.possible(rest), default=0) >= ((self.strict or self.guard) and not fact.strict):
                return True
        return False


def read_inequalities(text: str, key: str, names: Mapping[str, Expr]) -> tuple[Inequality, ...]:
    """The inequalities that `text` joins by `and` or chains, after those that make its formulas defined.

    `names` gives the value of each name that it may use. Raises InputError, which names `key`.
    """
    scope = Scope((), {name: parameter(name) for name in names})
    with blaming(key):
        tree = scope.parse(text)
        for word in sorted(names_in(tree) - names.keys() - CONSTANTS.keys()):
            known = ", ".join(names)
            raise InputError("", f"unknown name '{shortened(word)}'{did_you_mean(word, list(names))}: use {known}")
        whole = scope.read(tree)
        if whole.op != "piecewise" or whole.args[2:] != (ZERO, TRUE):
            raise InputError("", f"expected an inequality such as 'cost < price', not '{shortened(plain(text))}'")
        found = [*_guards(scope.pending[0]), *_comparisons(whole.args[1])]
        if any(not operations(each.gap).isdisjoint((*SWITCHES, "inf")) for each in found):
            raise InputError("", "an inequality cannot hold abs, min, max, floor or pieces; join several with 'and'")
    values = {parameter(name): value for name, value in names.items()}
    return tuple(dict.fromkeys(replace(each, gap=in_core(each.gap)).given(values) for each in found))


def _comparisons(condition: Expr) -> list[Inequality]:
    if condition.op == "and":
        return [each for part in condition.args for each in _comparisons(part)]
    if condition.op not in ("lt", "le", "true"):
        raise InputError("", "only <, <=, > and >= can be used, joined by 'and'")
    return [] if condition is TRUE else [Inequality(condition.args[1] - condition.args[0], condition.op == "lt")]


def _guards(needs: Expr) -> list[Inequality]:
    """From the side conditions of a formula; see `algebra.definedness`."""
    guards = []
    for need in (part for term in terms(needs) for part in (term.args[1:] if term.op == "mul" else (term,))):
        if need.op == "piecewise":
            guards += [guard for each in _comparisons(need.args[1]) for guard in _hidden_guards(each)]
        elif need.name == "log":
            guards.append(Inequality(need.args[0]))
        elif need.name == "pow":
            base, exponent = need.args
            may_be_zero = exponent.op == "num" and exponent.value > 0
            guards.append(Inequality(base**2 if exponent.is_integer else base, not may_be_zero, guard=True))
        elif need is not ZERO:
            raise InputError("", f"{need.name} cannot be used in an inequality")
    return guards


def _hidden_guards(comparison: Inequality) -> list[Inequality]:
    """`and` keeps the side conditions of its parts as comparisons with zero."""
    return _guards(-comparison.gap) if "defined" in operations(comparison.gap) else []
