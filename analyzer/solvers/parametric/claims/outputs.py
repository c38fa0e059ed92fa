"""Inequalities in the outputs. They must hold for every equilibrium, and there must be one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, fmpq

from analyzer.algebra.calculus import substitute
from analyzer.algebra.expr import Expr, X, factors, num, terms
from analyzer.algebra.polynomials import coefficients, distribute
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.budget import check_time, if_proved
from analyzer.errors import CannotEnclose
from analyzer.results.analysis import Solution, Verdict
from analyzer.results.number import Number
from analyzer.solvers.certified.engine import solve_game
from analyzer.solvers.parametric.boxes import Point, middle_of
from analyzer.solvers.parametric.cells import BoxClaim, Cell, Question
from analyzer.solvers.parametric.claims.uniqueness import influences, pruned
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.equilibria import EquilibriumPath
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.mean_logs import has_mean_logs
from analyzer.solvers.parametric.outputs import BEST, CHAIN, OUTPUTS, RETAILER, SERVICE, SUPPLIER, Q, W
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.signs import RegionSigns
from analyzer.solvers.parametric.space import Space

_DIGITS = 30
PEAK_EFFORT = 25  # `at_only_peak` takes about as long as this many of the pruner's bounds.


@dataclass(frozen=True)
class Observed:
    """The outputs of one equilibrium of one game: exact where they are rational, and otherwise enclosed."""

    exact: dict[Expr, Expr]
    ranges: dict[Expr, Interval]

    def value(self, expr: Expr) -> Interval:
        expr = substitute(expr, self.exact)
        if not expr.free <= self.ranges.keys():
            raise CannotEnclose("an output has no finite value here")
        return values(expr, self.ranges)

    def truth(self, inequality: Inequality) -> bool | None:
        known = inequality.given(self.exact)
        return known.truth_on(self.value(known.gap)) if known.gap.free else known.truth()

    def shown(self, name: str) -> str:
        return f"{float(self.value(OUTPUTS[name]).ball()):.9g}"


def observe(space: Space, point: Point) -> tuple[Solution, list[Observed]]:
    """The ordinary analysis of one point. Of an interval of equilibria, only one end is observed."""
    solution, found = solve_game(space.family.at(point), _DIGITS), []
    for each in solution.equilibria:
        numbers: dict[Expr, Number | None] = {W: each.w, Q: each.q, SUPPLIER: each.supplier_profit}
        numbers |= {RETAILER: each.retailer_profit, BEST: solution.integrated_profit, SERVICE: each.service_level}
        exact, ranges = dict(zip(space.family.symbols, map(num, point), strict=True)), {}
        for name, number in numbers.items():
            if number and number.expr and number.expr.op == "num":
                exact[name] = number.expr
            elif number and number.lower and number.upper:
                ranges[name] = Interval(_decimal(number.lower).lower(), _decimal(number.upper).upper())
        found.append(Observed(exact | {CHAIN: substitute(SUPPLIER + RETAILER, exact)}, ranges))
    return solution, found


def _decimal(text: str) -> arb:
    return arb(fmpq(*Fraction(text).as_integer_ratio()))


class OutputClaim(BoxClaim):
    """A claim about formulas in the outputs."""

    def uses(self, *names: Expr) -> bool:
        return any(name in OUTPUTS[output].free for output in self.outputs for name in names)

    def paths_on(self, plan: Plan, paths: list[EquilibriumPath], env: Env) -> list[EquilibriumPath]:
        """Each path of the equilibrium with each of the integrated chain, if that is needed."""
        if not (paths and self.uses(BEST)):
            return paths
        if not (best := plan.equilibria.best_on_box(env)):
            raise CannotEnclose("the integrated order was not found")
        return [path + other for path in paths for other in best]

    def at_only_peak(self, plan: Plan, env: Env) -> list[EquilibriumPath]:
        """The paths all over the box, if algebra gave one peak and it is regular there. That spares the pruning."""
        path = plan.equilibria.only_peak(env) if plan.equilibria.is_single else None
        return (path and if_proved(lambda: self.paths_on(plan, [path], env))) or []

    @staticmethod
    def holds_on_region(plan: Plan, path: EquilibriumPath, inequality: Inequality) -> bool:
        """By exact signs: all along the branch, or with a cost put in that makes x a zero of u'.

        The gap must be analytic at each equilibrium. A weak inequality then passes from the interior to closed ends.
        """
        if has_mean_logs(inequality.gap):
            return False
        domains, costs = [(plan.profile.domain, plan.facts)], list[dict[Expr, Expr]]()
        if not (inequality.strict or inequality.guard or plan.interior == plan.profile.domain):
            domains.append((plan.interior, ()))
        for root in path.roots:
            names = sorted(plan.profile.cost.free, key=repr)
            lines = ((name, coefficients(root.branch.equation, name) or ()) for name in names)
            costs += [{name: -line[0] / line[1]} for name, line in lines if len(line) == 2 and line[1].op == "num"]
        piece = plan.branches[path.index].parts[0].piece
        for domain, facts in domains:
            signs = (
                RegionSigns(domain.within(X, piece.low, piece.high), positive_x=True) if path.roots else domain.exact
            )
            if any(inequality.given(cost).is_proved(signs, facts) for cost in ({}, *costs)):
                return True
        return False


@dataclass(frozen=True)
class OutputInequalities(OutputClaim):
    """`inequalities` are in the axes and the symbols of `outputs`. Those that make others defined come first.

    The `general` ones among them hold at every equilibrium of a game with a positive cost.
    """

    inequalities: tuple[Inequality, ...]
    general: frozenset[Inequality]
    outputs: frozenset[str]
    needs_moments: bool

    def _along(self, plan: Plan, path: EquilibriumPath, *, keep_outputs: bool = False) -> Iterable[Inequality]:
        """The inequalities on a path. With `keep_outputs` those of roots stay symbols, and profits stop dividing."""
        for each in self.inequalities:
            if not (plan.has_cost and each in self.general):
                gap = each.given(plan.values).gap
                for profit in (CHAIN, BEST) if keep_outputs and path.roots else ():  # Both are positive.
                    gap = distribute(profit, gap) if any(1 / profit in factors(term) for term in terms(gap)) else gap
                yield replace(each, gap=gap if keep_outputs and path.roots else plan.equilibria.formula(gap, path))

    def by_algebra(self, plan: Plan) -> Method | None:
        if plan.has_cost and self.general.issuperset(self.inequalities):
            return Method.GENERAL
        paths = plan.equilibria.everywhere(self.uses(BEST))
        is_proved = paths and all(self.holds_on_region(plan, p, each) for p in paths for each in self._along(plan, p))
        return Method.SIGNS if is_proved else None

    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        if plan.settled:
            return cell.decided(Standing.HOLDS, plan.settled)
        paths = plan.equilibria.everywhere(self.uses(BEST))
        if paths and not any(path.roots for path in paths):
            found = self._judged(plan, cell, env, paths)
            if found.standing is not Standing.UNDECIDED or len(paths) == 1:
                return found
        if paths := self.at_only_peak(plan, env):
            return self._judged(plan, replace(cell, effort=PEAK_EFFORT), env, paths)
        cell, pruner, _ = pruned(plan, cell, env)
        cell = replace(cell, candidates=pruner.tightened(cell.candidates or ()))
        try:
            paths = self.paths_on(plan, plan.equilibria.on_box(pruner, cell.candidates or ()), env)
        except CannotEnclose as error:
            check_time()
            return cell.undecided(str(error), influences(pruner, cell))
        found = self._judged(plan, cell, env, paths)
        return found if found.influences else replace(found, influences=influences(pruner, cell))

    def _judged(self, plan: Plan, cell: Cell, env: Env, paths: list[EquilibriumPath]) -> Cell:
        truths, weights = [], dict[Expr, float]()
        for path in paths:
            truth: bool | None = True
            for each in self._along(plan, path, keep_outputs=True):
                gaps, found = path.enclosure(each.gap, env)
                if (truth := each.truth_on(gaps)) is not True:  # Later ones may be undefined unless this holds.
                    weights = found or weights
                    break
            truths.append(truth)
        if all(truths):
            return cell.decided(Standing.HOLDS, Method.ENCLOSURES)
        if all(truth is False for truth in truths):
            return cell.decided(Standing.FAILS, Method.ENCLOSURES)
        return cell.undecided("the two sides are too close for their enclosures", tuple(weights.values()))

    def at_point(self, space: Space, cell: Cell) -> Cell:
        solution, found = observe(space, middle_of(cell.box))
        if not found or solution.verdict is Verdict.UNDECIDED:
            return cell.decided(Standing(solution.verdict.value), Method.POINT, solution.reason)
        truths = []
        for observed in found:
            doubtful = next((each for each in self.inequalities if observed.truth(each) is not True), None)
            truth = doubtful is None or observed.truth(doubtful)
            if doubtful and truth is False:
                reason = self._failure(observed, len(found))
                reason += " A formula in the claim has no value there." * doubtful.guard
                return replace(cell.decided(Standing.FAILS, Method.POINT, reason), verdict=solution.verdict)
            truths.append(truth)
        if all(truths) and not any(each.q_end for each in solution.equilibria):
            return cell.decided(Standing.HOLDS, Method.POINT)
        return cell.undecided("the two sides agree to every digit computed")

    def _failure(self, observed: Observed, count: int) -> str:
        if self.uses(CHAIN) and observed.truth(Inequality(CHAIN)) is not True:
            return "The chain's profit is not positive, so its ratios have no value."
        shown = " and ".join(f"{name} = {observed.shown(name)}" for name in OUTPUTS if name in self.outputs)
        return f"{'One' if count > 1 else 'The'} equilibrium has {shown}." if shown else "The inequality is false."
