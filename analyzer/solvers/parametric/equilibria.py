"""The equilibrium and its outputs as functions of the parameters, and their ranges on a box.

The best order follows one of a few paths: a corner, or a zero of u' in a branch. Such a zero is a formula if x can be
isolated, and otherwise an implicit function, whose slopes are -(du'/dk)/u'' by the implicit function theorem.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from analyzer.algebra.calculus import at, operations, substitute
from analyzer.algebra.expr import ZERO, Expr, X, add, symbol, terms
from analyzer.algebra.inverses import inverse
from analyzer.algebra.polynomials import collect, expand
from analyzer.enclosures.arithmetic.interval import ENTIRE, NOTHING_BUT_ZERO, Interval, down, up
from analyzer.enclosures.arithmetic.points import between
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.branches import Branch, ObjectiveAt, branches_of
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, all_candidates
from analyzer.solvers.parametric.envelopes import Env, separated
from analyzer.solvers.parametric.integrals import exactly, middle, values
from analyzer.solvers.parametric.mean_value import FormEvaluator, Gradient, MeanValueForm, mean_value_form
from analyzer.solvers.parametric.outputs import BEST, CHAIN, OUTPUTS, RETAILER, SERVICE, SUPPLIER, Q, W
from analyzer.solvers.parametric.profile import Profile
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.signs import RegionSigns, Signs

_INTEGRATED_ORDER = symbol("_y")
_NEWTON_GAIN = 4096
_MOST_SEARCHED = 4  # Branches in which the only peak is sought by bisection.


@dataclass(frozen=True)
class Root:
    """`name` stands for a zero of u' in the branch that lies in `span`.

    If it has a `gradient`, it is regular: there is exactly one for each point of the box, inside the branch, and
    u'' < 0 all over `span`. A name that the gradient lacks has no bounded slope.
    """

    name: Expr
    branch: Branch
    span: Interval
    gradient: Gradient | None = None

    @property
    def is_regular(self) -> bool:
        return self.gradient is not None

    def form(self, evaluator: FormEvaluator) -> MeanValueForm:
        """For a regular root. The interval Newton method narrows it at the centre of its box."""
        centre = evaluator.centres
        span = self.span
        while span.high - span.low > (self.span.high - self.span.low) / _NEWTON_GAIN:
            point = exactly(middle(span))
            step = self.branch.slope({**centre, X: point}) / self.branch.curvature({**centre, X: span})
            before, span = span, span.meet(point - step)
            if not span.high - span.low < (before.high - before.low) / 2:
                break
        return MeanValueForm(
            span,
            self.span,
            {
                name: (self.gradient or {}).get(name, ENTIRE)
                for name in evaluator.steps
                if name not in (X, _INTEGRATED_ORDER)
            },
        )

    def proved_regular(self, env: Env, sure: Interval) -> Root:
        """A Newton step that stays inside its interval proves a zero there for all parameters.

        The branch must hold all over `sure`.
        """
        span, point, equation = self.span, exactly(middle(self.span)), self.branch.equation
        if not sure.low < point.low < sure.high:
            return self
        there = {**env, X: point}
        slope = self.branch.slope(there).meet(mean_value_form(equation, there).span)
        span = span.hull(point - slope / self.branch.curvature(there))
        for _ in range(3):
            reach = (span.high - span.low) / 4 + span.high * 2.0**-40
            wide = Interval(down(span.low - reach), up(span.high + reach))
            if not (sure.low < wide.low and wide.high < sure.high):
                break
            slopes = mean_value_form(equation, {**env, X: wide}).gradient
            if not (curvature := self.branch.curvature({**env, X: wide}).meet(slopes.pop(X, ENTIRE))).high < 0:
                break
            step = point - slope / curvature
            if wide.low < step.low and step.high < wide.high:
                return replace(self, span=step, gradient={name: -each / curvature for name, each in slopes.items()})
            span = span.hull(step)
        return self


@dataclass(frozen=True)
class EquilibriumPath:
    """The outputs along one path, as formulas in the parameters and the roots.

    A closed form that stands for a zero of u' may be undefined where that zero is not the best order.
    """

    outputs: dict[Expr, Expr]
    roots: tuple[Root, ...] = ()
    index: int = 0  # Of the branch.
    corner: int | None = None
    rates: dict[Expr, Expr] = field(default_factory=dict)  # The slope in its root of each output that has a simple one.

    def __add__(self, other: EquilibriumPath) -> EquilibriumPath:
        outputs, rates = self.outputs | other.outputs, self.rates | other.rates
        return replace(self, outputs=outputs, roots=self.roots + other.roots, rates=rates)

    def enclosure(self, expr: Expr, env: Env, *, only_sign: bool = True) -> tuple[Interval, dict[Expr, float]]:
        """The range of a formula on the box, where it is defined, and about how much of that each parameter causes.

        It may hold the symbols of the outputs. With `only_sign`, a range on one side of zero is not narrowed further.
        """
        whole = substitute(expr, self.outputs)
        plain = values(whole, {**env, **{root.name: root.span for root in self.roots}})
        free = {root.name: root.span for root in self.roots if not root.is_regular}  # Anywhere in their spans.
        # Such a span may leave its piece, where the slope of a running integral is no longer its integrand.
        if (only_sign and plain.sign) or (free and "primitive" in operations(whole)):
            return plain, {}
        form = mean_value_form(expr, {**env, **free}, partial(self._define, expr))
        changes = {name: slope * (env[name] - env[name]) for name, slope in form.gradient.items() if name in env}
        influences = {name: float(changes.get(name, form.centre - form.centre).magnitude) for name in env}
        return plain.meet(form.span), {} if free else influences

    def _define(self, expr: Expr, evaluator: FormEvaluator) -> None:
        """An output moves with the parameters at a fixed order, and with the order at its own rate."""
        regular = [root for root in self.roots if root.is_regular]
        held = FormEvaluator(
            evaluator.steps, evaluator.known | {each.name: MeanValueForm(each.span, each.span, {}) for each in regular}
        )
        for root in regular:
            evaluator.define(root.name, root.form(evaluator))
        for name in expr.free & self.outputs.keys():
            formula, rate = self.outputs[name], self.rates.get(name)
            if rate is None or all(root.name not in formula.free for root in regular):
                evaluator.define(name, evaluator.of(formula))
                continue
            fixed = held.of(formula)
            links = [(None, fixed), *([] if rate is ZERO else [(evaluator.of(rate).span, evaluator.known[X])])]
            evaluator.define(name, evaluator.chained(values(formula, evaluator.centres), fixed.span, links))


class Equilibria:
    """The paths of one region. `is_single` says that u has one peak wherever there is trade."""

    def __init__(self, profile: Profile, branches: list[Branch], signs: Signs, is_single: bool) -> None:
        self.profile, self.branches, self.signs, self.is_single = profile, branches, signs, is_single
        self._falling = [k for k, each in enumerate(branches) if not all(part.piece.is_flat for part in each.parts)]
        self._paths: dict[tuple[int, int | None], EquilibriumPath] = {}
        self._closed: dict[Expr, Expr] = {}

    def formula(self, expr: Expr, path: EquilibriumPath) -> Expr:
        """A formula in the outputs along a path. Closed forms are simplified, since much cancels in their ratios."""
        outputs = [output for output in OUTPUTS.values() if output.op == "mul" and output.free <= expr.free]
        if path.roots:
            return substitute(expr, path.outputs)
        if (plain := substitute(expr, path.outputs)) not in self._closed:
            # With the ratio as a symbol's value, the chain's profit cancels before it meets the rest of the formula.
            ratio = next((output for output in outputs if CHAIN in output.free), None)
            scale = {name: substitute(name / CHAIN, path.outputs) for name in (BEST, SUPPLIER) if name in expr.free}
            reduced = substitute(expr, {name: CHAIN * symbol(f"_per{name.name}") for name in scale})
            known = path.outputs
            if ratio and CHAIN not in reduced.free:
                expr, known = reduced, known | {symbol(f"_per{name.name}"): value for name, value in scale.items()}
            simplified = self.signs.domain.exact.simplified
            self._closed[plain] = substitute(expr, {name: simplified(known[name]) for name in expr.free & known.keys()})
        return self._closed[plain]

    def everywhere(self, needs_best: bool) -> list[EquilibriumPath] | None:
        """Paths that hold the equilibrium wherever the region has trade, with no search. A root spans its branch."""
        best = self._best_everywhere if needs_best else EquilibriumPath({})
        if not self.is_single or best is None:
            return None
        found = []
        for index, branch in enumerate(self.branches):
            found += [self._path(index, None)] if index in self._falling else []
            for corner, high in enumerate(branch.highs):
                others = [part for part in branch.parts if part.piece.high is not high]
                left = [part.rates.chain * (part.piece.start if part in others else part.end) for part in branch.parts]
                if add(*left) is ZERO and len(branch.highs) == 1:
                    continue  # No demand reaches this corner, and u falls into it.
                if others and not branch.is_clear(high, self.signs.box):
                    return None
                found.append(self._path(index, corner))
        return [path + best for path in found]

    def on_box(self, pruner: Pruner, candidates: Iterable[CandidateRegion], name: Expr = X) -> list[EquilibriumPath]:
        """A path for each candidate. Raises CannotEnclose if one has no formulas."""
        paths = []
        for candidate in candidates:
            branch, span = self.branches[candidate.branch], pruner.span(self.branches[candidate.branch])
            if span is None:
                continue
            is_clear = candidate.corner is None or branch.is_clear(branch.highs[candidate.corner], pruner.env)
            if branch.is_rough or not is_clear or not candidate.cell.is_finite:
                raise CannotEnclose("the best order could not be told apart from a corner, or from very large orders")
            path = self._path(candidate.branch, candidate.corner)
            paths.append(
                _with_root(path, Root(name, branch, candidate.cell).proved_regular(pruner.env, span[1]))
                if path.roots
                else path
            )
        return paths

    def only_peak(self, env: Env, name: Expr = X) -> EquilibriumPath | None:
        """The path of a zero of u' that is proved regular on the box. If u has one peak, that is the best order."""
        pruner, falling = Pruner(self.branches, env), self._falling
        for index in falling if len(falling) <= _MOST_SEARCHED and len(pruner.centre) == len(env) else ():
            branch = self.branches[index]
            if (span := pruner.span(branch)) and not branch.is_rough and span[1].low < span[1].high:
                root = Root(name, branch, _near_zero(branch, pruner.centre, span[1])).proved_regular(env, span[1])
                if root.is_regular:
                    return _with_root(self._path(index, None), root)
        return None

    def best_on_box(self, env: Env) -> list[EquilibriumPath]:
        """Paths that hold the integrated chain's best profit at each point of the box that has trade."""
        if self._best_everywhere:
            return [self._best_everywhere]
        if path := self._integrated.only_peak(env, _INTEGRATED_ORDER):  # The chain's profit is concave.
            return [self._as_best(path)]
        pruner = Pruner(self._integrated.branches, env)
        candidates = pruner.tightened(pruner.run(all_candidates(self._integrated.branches))[0])
        return [self._as_best(path) for path in self._integrated.on_box(pruner, candidates, _INTEGRATED_ORDER)]

    @cached_property
    def _integrated(self) -> Equilibria:
        profile = self.profile.integrated()
        return Equilibria(profile, branches_of(profile), self.signs, self.is_single)

    @cached_property
    def _best_everywhere(self) -> EquilibriumPath | None:
        """With no cost the chain meets all demand. With a cost and one falling piece, it orders inside that piece."""
        if self.profile.cost is ZERO:
            return EquilibriumPath({BEST: self.profile.mean("chain") - self._penalty})
        if not self.is_single or self.signs.domain.exact.strict(self.profile.cost) != 1:
            return None
        falling = self._falling
        has_atoms = any(branch.atom_at(high, "chain") is not ZERO for branch in self.branches for high in branch.highs)
        if len(falling) != 1 or has_atoms or (path := self._integrated._path(falling[0], None)).roots:
            return None
        return self._as_best(path)

    def _as_best(self, path: EquilibriumPath) -> EquilibriumPath:
        return EquilibriumPath({BEST: path.outputs[CHAIN]}, path.roots, rates={BEST: ZERO} if path.roots else {})

    @cached_property
    def _penalty(self) -> Expr:
        shortage = self.profile.contract.shortage
        return ZERO if shortage is ZERO else shortage * self.profile.mean("probability")

    def _path(self, index: int, corner: int | None) -> EquilibriumPath:
        if (index, corner) not in self._paths:
            branch = self.branches[index]
            formulas = branch.inside if corner is None else branch.corners[corner]
            outputs, roots = self._outputs(branch, formulas), tuple[Root, ...]()
            if corner is None and (solved := self._solved(branch)) is not None:
                outputs = {name: at(separated(output), solved) for name, output in outputs.items()}
            elif corner is None:
                roots = (Root(X, branch, NOTHING_BUT_ZERO),)
            slope = branch.inside.objective.chain_slope(X)  # As u' = 0, the retailer gains what the chain does.
            rates = {SUPPLIER: ZERO, RETAILER: slope, CHAIN: slope} if roots else {}
            self._paths[index, corner] = EquilibriumPath(outputs, roots, index, corner, rates)
        return self._paths[index, corner]

    def _outputs(self, branch: Branch, formulas: ObjectiveAt) -> dict[Expr, Expr]:
        q, objective = formulas.q, formulas.objective
        found = {W: objective.price(q), Q: q, SERVICE: 1 - formulas.reach + branch.atom_at(q)}
        if self.profile.has_moments:
            objective = replace(objective, penalty=self._penalty)
            found |= {RETAILER: objective.retailer_profit(q), CHAIN: objective.chain_profit(q)}
        return found | {SUPPLIER: objective.profit(q)}

    def _solved(self, branch: Branch) -> Expr | None:
        """The zero of u' as a formula. It is right wherever u' has a zero in the branch and does not vanish on it."""
        if not self.is_single or len(branch.parts) != 1 or "primitive" in operations(branch.markup):
            return None
        piece, equation = branch.parts[0].piece, branch.equation
        signs = RegionSigns(self.signs.domain.within(X, piece.low, piece.high), positive_x=True)
        with suppress(InputError):
            solved = inverse(_grouped(expand(separated(equation))), X, ZERO)
            if solved and all(signs.strict(base) == 1 for base in solved[1]):
                return self.signs.domain.exact.simplified(solved[0])
        return None


def _with_root(path: EquilibriumPath, root: Root) -> EquilibriumPath:
    outputs = {key: at(output, root.name) for key, output in path.outputs.items()}
    return replace(path, outputs=outputs, roots=(root,)) if path.roots else path


def _near_zero(branch: Branch, point: Env, span: Interval) -> Interval:
    """A guess, by bisection, at where u' turns negative."""
    for _ in range(40):
        x = between(span.low, span.high)
        span = Interval(x, span.high) if branch.slope({**point, X: exactly(x)}).low > 0 else Interval(span.low, x)
        if span.high < span.low * (1 + 2.0**-9):
            break
    return exactly(x)


def _grouped(expr: Expr) -> Expr:
    """The terms that hold x, with what they share pulled out."""
    varying = add(*[term for term in terms(expr) if X in term.free])
    return expr - varying + collect(varying)
