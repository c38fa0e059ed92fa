"""The equilibrium and its outputs as functions of the parameters, and their ranges on a box.

The best order follows one of a few paths: a corner, or a zero of u' in a branch. Such a zero is a formula if x can be
isolated, and otherwise an implicit function, whose slopes are -(du'/dk)/u'' by the implicit function theorem.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from analyzer.algebra.calculus import at, derivative, operations, substitute
from analyzer.algebra.expr import ZERO, Expr, X, add, symbol, terms
from analyzer.algebra.inverses import inverse
from analyzer.algebra.polynomials import collect, expand
from analyzer.enclosures.arithmetic.interval import NOTHING_BUT_ZERO, Interval, down, up
from analyzer.enclosures.balls import ball
from analyzer.errors import CannotEnclose, InputError
from analyzer.solvers.parametric.branches import Branch, Formulas, branches_of, parameter_slopes
from analyzer.solvers.parametric.candidate_regions import CandidateRegion, all_candidates
from analyzer.solvers.parametric.envelopes import Env, separated
from analyzer.solvers.parametric.integrals import exactly, middle, values
from analyzer.solvers.parametric.profile import Profile
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.shape_slopes import MEAN_LOGS, has_mean_logs, shape_derivative
from analyzer.solvers.parametric.signs import ExactSigns, Signs

W, Q, SUPPLIER, RETAILER, CHAIN, BEST, SERVICE = (
    symbol(f"_{name}") for name in ("w", "q", "supplier", "retailer", "chain", "best", "service")
)
OUTPUTS = {
    "w": W,
    "q": Q,
    "supplier_profit": SUPPLIER,
    "retailer_profit": RETAILER,
    "price_of_anarchy": BEST / CHAIN,
    "efficiency": CHAIN / BEST,
    "supplier_share": SUPPLIER / CHAIN,
    "service_level": SERVICE,
}
_INTEGRATED_ORDER = symbol("_y")
_NEWTON_STEPS = 6


@dataclass(frozen=True)
class Root:
    """`name` stands for a zero of u' in the branch that lies in `span`.

    If it `is_regular`, there is exactly one for each point of the box, inside the branch, and u'' < 0 all over `span`.
    """

    name: Expr
    branch: Branch
    span: Interval
    is_regular: bool = False

    @property
    def equation(self) -> Expr:
        return self.branch.inside.objective.slope(X)

    def narrowed(self, env: Env) -> Interval:
        """The interval Newton method, for a regular root and a part of its box."""
        span = self.span
        for _ in range(_NEWTON_STEPS):
            point = exactly(middle(span))
            step = self.branch.slope({**env, X: point}) / self.branch.curvature({**env, X: span})
            before, span = span, span.meet(point - step)
            if not span.high - span.low < (before.high - before.low) / 2:
                break
        return span

    def proved_regular(self, env: Env, sure: Interval) -> Root:
        """A Newton step that stays inside its interval proves a zero there for all parameters."""
        span = self.span
        for _ in range(3):
            reach = (span.high - span.low) / 4 + span.high * 2.0**-40
            wide, point = Interval(down(span.low - reach), up(span.high + reach)), exactly(middle(span))
            if not (sure.low < wide.low and wide.high < sure.high):
                break
            if not (curvature := self.branch.curvature({**env, X: wide})).high < 0:
                break
            slope = self.branch.slope({**env, X: point}).meet(_centred(self.equation, env, [], {X: point})[0])
            step = point - slope / curvature
            if wide.low < step.low and step.high < wide.high:
                return replace(self, span=step, is_regular=True)
            span = span.hull(step)
        return self


@dataclass(frozen=True)
class Path:
    """The outputs along one path, as formulas in the parameters and the roots."""

    outputs: dict[Expr, Expr]
    roots: tuple[Root, ...] = ()
    index: int = 0  # Of the branch.
    corner: int | None = None
    is_solved: bool = False  # A closed form stands for a zero. It may be undefined where that is not the best order.

    def __add__(self, other: Path) -> Path:
        outputs, is_solved = self.outputs | other.outputs, self.is_solved or other.is_solved
        return replace(self, outputs=outputs, roots=self.roots + other.roots, is_solved=is_solved)

    def enclosure(self, expr: Expr, env: Env) -> tuple[Interval, dict[Expr, float]]:
        """The range of a formula on the box, and about how much of its width each parameter causes.

        The mean value form is used where the roots are regular, so `expr` must be defined along the path.
        """
        wide = {**env, **{root.name: root.span for root in self.roots}}
        plain = values(expr, wide)
        if not all(root.is_regular for root in self.roots):
            return plain, {}
        if (self.is_solved or not self.roots) and not _is_defined(expr, wide):
            return plain, {}
        found, influences = _centred(expr, env, [root for root in self.roots if root.name in expr.free], {})
        return plain.meet(found), influences


def _is_defined(expr: Expr, env: Env) -> bool:
    is_simple = operations(expr).isdisjoint(("primitive", "integral", *MEAN_LOGS))
    return is_simple and ball(expr, {name: side.ball() for name, side in env.items()}).is_finite()


def slope_in(expr: Expr, name: Expr) -> Expr | None:
    """The partial derivative, if it has a formula. An average over the price may have none, as it can have kinks."""
    if name not in expr.free:
        return ZERO
    if name is X and not has_mean_logs(expr):
        return None if "integral" in operations(expr) else derivative(expr)
    return parameter_slopes(expr).get(name) or shape_derivative(expr, name)


def _centred(expr: Expr, env: Env, roots: list[Root], held: Env) -> tuple[Interval, dict[Expr, float]]:
    """The mean value form. A parameter in which something has no derivative keeps its whole range."""
    wide = {**env, **held, **{root.name: root.span for root in roots}}
    slopes: dict[Expr, Interval] = {}
    for name in (name for name, side in env.items() if side.is_finite):
        formulas = [slope_in(expr, name)]
        formulas += [each for root in roots for each in (slope_in(expr, root.name), slope_in(root.equation, name))]
        if len(known := [each for each in formulas if each is not None]) == len(formulas):
            total = values(known[0], wide)
            for root, outer, inner in zip(roots, known[1::2], known[2::2], strict=True):
                there = {**env, X: root.span}
                total -= values(outer, wide) * values(inner, there) / root.branch.curvature(there)
            slopes |= {name: total} if total.is_finite else {}
    centre = {**env, **{name: exactly(middle(env[name])) for name in slopes}}
    found = values(expr, {**centre, **held, **{root.name: root.narrowed(centre) for root in roots}})
    changes = {name: slope * (env[name] - centre[name]) for name, slope in slopes.items()}
    influences = {name: float(changes.get(name, found - found).magnitude) for name in env}
    return found + sum(changes.values(), NOTHING_BUT_ZERO), influences


class Equilibria:
    """The paths of one region. `is_single` says that u has one peak wherever there is trade."""

    def __init__(self, profile: Profile, branches: list[Branch], signs: Signs, is_single: bool) -> None:
        self.profile, self.branches, self.signs, self.is_single = profile, branches, signs, is_single
        self._paths: dict[tuple[int, int | None], Path] = {}
        self._closed: dict[Expr, Expr] = {}

    def formula(self, expr: Expr, path: Path) -> Expr:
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

    def everywhere(self, needs_best: bool) -> list[Path] | None:
        """Paths that hold the equilibrium wherever the region has trade, with no search. A root spans its branch."""
        best = self._best_everywhere if needs_best else Path({})
        if not self.is_single or best is None:
            return None
        found = []
        for index, branch in enumerate(self.branches):
            found += [] if all(part.piece.is_flat for part in branch.parts) else [self._path(index, None)]
            for corner, high in enumerate(branch.highs):
                others = [part for part in branch.parts if part.piece.high is not high]
                left = [part.rates.chain * (part.piece.start if part in others else part.end) for part in branch.parts]
                if add(*left) is ZERO and len(branch.highs) == 1:
                    continue  # No demand reaches this corner, and u falls into it.
                if others and not branch.is_clear(high, self.signs.box):
                    return None
                found.append(self._path(index, corner))
        return [path + best for path in found]

    def on_box(self, pruner: Pruner, candidates: Iterable[CandidateRegion], name: Expr = X) -> list[Path]:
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
            if path.roots:
                root = Root(name, branch, candidate.cell).proved_regular(pruner.env, span[1])
                path = replace(path, outputs={key: at(e, name) for key, e in path.outputs.items()}, roots=(root,))
            paths.append(path)
        return paths

    def best_on_box(self, env: Env) -> list[Path]:
        """Paths that hold the integrated chain's best profit at each point of the box that has trade."""
        if self._best_everywhere:
            return [self._best_everywhere]
        pruner = Pruner(self._integrated.branches, env)
        candidates = pruner.tightened(pruner.run(all_candidates(self._integrated.branches))[0])
        return [self._as_best(path) for path in self._integrated.on_box(pruner, candidates, _INTEGRATED_ORDER)]

    @cached_property
    def _integrated(self) -> Equilibria:
        profile = self.profile.integrated()
        return Equilibria(profile, branches_of(profile), self.signs, self.is_single)

    @cached_property
    def _best_everywhere(self) -> Path | None:
        """With no cost the chain meets all demand. With a cost and one falling piece, it orders inside that piece."""
        if self.profile.cost is ZERO:
            return Path({BEST: self.profile.mean("chain") - self._penalty})
        if not self.is_single or self.signs.domain.exact.strict(self.profile.cost) != 1:
            return None
        falling = [k for k, branch in enumerate(self.branches) if not all(part.piece.is_flat for part in branch.parts)]
        has_atoms = any(branch.atom_at(high, "chain") is not ZERO for branch in self.branches for high in branch.highs)
        if len(falling) != 1 or has_atoms or (path := self._integrated._path(falling[0], None)).roots:
            return None
        return self._as_best(path)

    def _as_best(self, path: Path) -> Path:
        return Path({BEST: path.outputs[CHAIN]}, path.roots, is_solved=path.is_solved)

    @cached_property
    def _penalty(self) -> Expr:
        shortage = self.profile.contract.shortage
        return ZERO if shortage is ZERO else shortage * self.profile.mean("probability")

    def _path(self, index: int, corner: int | None) -> Path:
        if (index, corner) not in self._paths:
            branch = self.branches[index]
            formulas = branch.inside if corner is None else branch.corners[corner]
            outputs, roots = self._outputs(branch, formulas), tuple[Root, ...]()
            if corner is None and (solved := self._solved(branch)) is not None:
                outputs = {name: at(separated(output), solved) for name, output in outputs.items()}
            elif corner is None:
                roots = (Root(X, branch, NOTHING_BUT_ZERO),)
            self._paths[index, corner] = Path(outputs, roots, index, corner, corner is None and not roots)
        return self._paths[index, corner]

    def _outputs(self, branch: Branch, formulas: Formulas) -> dict[Expr, Expr]:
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
        piece, equation = branch.parts[0].piece, branch.inside.objective.slope(X)
        signs = ExactSigns(self.signs.domain.within(X, piece.low, piece.high), positive_x=True)
        with suppress(InputError):
            solved = inverse(_grouped(expand(separated(equation))), X, ZERO)
            if solved and all(signs.strict(base) == 1 for base in solved[1]):
                return self.signs.domain.exact.simplified(solved[0])
        return None


def _grouped(expr: Expr) -> Expr:
    """The terms that hold x, with what they share pulled out."""
    varying = add(*[term for term in terms(expr) if X in term.free])
    return expr - varying + collect(varying)
