"""The claim that an output never falls, or never rises, as one parameter grows.

It is about every segment in that direction that lies in the space. On a cell with one peak the equilibrium moves
continuously along a few paths, so it is enough that the output's slope has the right sign on each. With several peaks,
the lead of one over another must also be monotone, and the output must jump the right way where the lead changes.
Cells of one region share their ends, so their claims join. Between regions lie faces, where continuity is needed.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

from analyzer.algebra.calculus import at, derivative, operations, substitute, walk
from analyzer.algebra.expr import ZERO, C, Expr, P, X, add, num, remembered
from analyzer.algebra.polynomials import coefficients
from analyzer.enclosures.arithmetic.interval import Interval
from analyzer.enclosures.budget import check_time
from analyzer.errors import CannotEnclose
from analyzer.laws.kinds import Constant, Family, Formula, FormulaKind, Lattice, Law, Mixture, Truncated
from analyzer.laws.traversal import depends_on, expressions
from analyzer.results.analysis import Verdict
from analyzer.solvers.parametric.boxes import Point, Side, point_box, with_side
from analyzer.solvers.parametric.cells import Cell, Question
from analyzer.solvers.parametric.claims.outputs import PEAK_EFFORT, OutputClaim, OutputInequalities, observe
from analyzer.solvers.parametric.claims.uniqueness import Uniqueness, influences, pruned
from analyzer.solvers.parametric.derivatives import slope_in
from analyzer.solvers.parametric.envelopes import Env
from analyzer.solvers.parametric.equilibria import EquilibriumPath
from analyzer.solvers.parametric.inequalities import Inequality
from analyzer.solvers.parametric.integrals import values
from analyzer.solvers.parametric.outputs import BEST, CHAIN, OUTPUTS, RETAILER, SERVICE, SUPPLIER, Q, W
from analyzer.solvers.parametric.plans import Plan
from analyzer.solvers.parametric.profile import Profile, profile_of
from analyzer.solvers.parametric.pruning import Pruner
from analyzer.solvers.parametric.rational import Factorization
from analyzer.solvers.parametric.result import Method, Standing
from analyzer.solvers.parametric.space import Space

_MOST_PEAKS = 4


@dataclass(frozen=True)
class Monotonicity(OutputClaim):
    """`way` times `output` never falls. `direction` says how each axis moves as the parameter grows by 1."""

    output: str
    way: int
    direction: tuple[tuple[Expr, Fraction], ...]
    outputs: frozenset[str]
    needs_moments: bool
    cuts_for_shape = False  # Each cut makes a face.

    def _partial(self, expr: Expr) -> Expr:
        """The derivative in the direction, with the roots held still."""
        slopes = [(step, slope_in(expr, name)) for name, step in self.direction]
        if any(slope is None for _, slope in slopes):
            raise CannotEnclose("the equilibrium has no derivative in closed form in this parameter")
        return add(*[num(step) * slope for step, slope in slopes if slope])

    def _slope(self, plan: Plan, path: EquilibriumPath) -> Expr:
        """Has the sign of `way` times the output's slope along a path on which u'' < 0.

        The supplier's and the integrated chain's best profits do not move with their orders, by the envelope theorem.
        """
        value = self.way * plan.equilibria.formula(OUTPUTS[self.output], path)
        own = [root for root in path.roots if root.name is X]
        if not own or self.output == "supplier_profit":
            return self._partial(value)
        equation, across = own[0].branch.equation, slope_in(value, X)
        if across is None or "integral" in operations(equation):
            raise CannotEnclose("the equilibrium has no derivative in closed form")
        slope = across * self._partial(equation) - self._partial(value) * derivative(equation)
        return ZERO if _vanishes_at_root(slope, equation) else slope

    def _ratio_guards(self, plan: Plan, path: EquilibriumPath) -> list[Expr]:
        """What must be positive for the output to have a value."""
        is_doubtful = self.uses(CHAIN) and plan.profile.contract.shortage is not ZERO
        return [plan.equilibria.formula(CHAIN, path)] if is_doubtful else []

    def _jumps_within_peak(self, plan: Plan, paths: list[EquilibriumPath]) -> bool:
        """The service level jumps as the order reaches an atom."""
        corners = [(plan.branches[path.index], path.corner) for path in paths if path.corner is not None]
        has_atom = any(branch.atom_at(branch.highs[corner]) is not ZERO for branch, corner in corners)
        return self.uses(SERVICE) and has_atom and len(paths) > 1

    def _is_face(self, plan: Plan) -> bool:
        return any(name in plan.values for name, _ in self.direction)

    def by_algebra(self, plan: Plan) -> Method | None:
        # After a single turn, u'' may vanish at the peak.
        paths = None if self._is_face(plan) else plan.equilibria.everywhere(self.uses(BEST))
        if not paths or self._jumps_within_peak(plan, paths):
            return None
        for path in paths:
            needs = [*map(Inequality, self._ratio_guards(plan, path)), Inequality(self._slope(plan, path), False)]
            if path.roots and plan.method is Method.ONE_TURN:
                return None
            if not all(self.holds_on_region(plan, path, need) for need in needs):
                return None
        return Method.SIGNS

    def on_cell(self, question: Question, plan: Plan, cell: Cell, env: Env) -> Cell:
        if plan.settled:
            return cell.decided(Standing.HOLDS, plan.settled)
        if self._is_face(plan):
            self._prove_continuous(question.space, plan.profile, env)
            found = Uniqueness().on_cell(question, plan, cell, env)
            return found.decided(Standing.HOLDS, Method.CONTINUITY) if found.standing is Standing.UNIQUE else found
        paths = plan.equilibria.everywhere(self.uses(BEST))
        if paths and len(paths) == 1 and not paths[0].roots:
            return self._judged(plan, cell, env, paths)
        if paths := self.at_only_peak(plan, env):
            return self._judged(plan, replace(cell, effort=PEAK_EFFORT), env, paths)
        cell, pruner, is_single = pruned(plan, cell, env)
        cell = replace(cell, candidates=pruner.tightened(cell.candidates or ()))
        is_single = is_single or plan.equilibria.is_single
        try:
            own = plan.equilibria.on_box(pruner, cell.candidates or ())
            paths = self.paths_on(plan, _without_smooth_corners(plan, own, env) if is_single else own, env)
        except CannotEnclose as error:
            check_time()
            return cell.undecided(str(error), influences(pruner, cell))
        found = self._judged(plan, cell, env, paths)
        if is_single and not self._jumps_within_peak(plan, own):
            return found if found.influences else replace(found, influences=influences(pruner, cell))
        if found.standing is Standing.HOLDS and self._jumps_rightly(plan, pruner, own):
            return found
        return cell.undecided("the best order may jump between peaks here", influences(pruner, cell))

    def _judged(self, plan: Plan, cell: Cell, env: Env, paths: list[EquilibriumPath]) -> Cell:
        slopes, weights = list[Interval](), dict[Expr, float]()
        for path in paths:
            own = [root for root in path.roots if root.name is X and self.output != "supplier_profit"]
            if not all(root.is_regular or root.branch.curvature({**env, X: root.span}).high < 0 for root in own):
                return cell.undecided("the peak could not be shown to be strictly concave")
            if not all(path.enclosure(guard, env)[0].low > 0 for guard in self._ratio_guards(plan, path)):
                return cell.undecided("the chain's profit may not be positive")
            slope, found = path.enclosure(self._slope(plan, path), env)
            slopes.append(slope)
            weights = weights if slope.low >= 0 else found
        if all(slope.low >= 0 for slope in slopes):
            return cell.decided(Standing.HOLDS, Method.ENCLOSURES)
        if all(slope.high < 0 for slope in slopes):
            return cell.decided(Standing.FAILS, Method.ENCLOSURES)
        return cell.undecided("the slope of the output is too near zero for its enclosure", tuple(weights.values()))

    def _jumps_rightly(self, plan: Plan, pruner: Pruner, paths: list[EquilibriumPath]) -> bool:
        """Whether each peak that gains on another, as the parameter grows, also has the output on the right side of it.

        A peak's profit is the most on its span, which moves at a rate that u has somewhere on the span.
        """
        if self.output == "supplier_profit":
            return True  # It is the highest of the peaks, so it does not jump.
        env, peaks = pruner.env, []
        for path in paths[: _MOST_PEAKS + 1]:
            if not all(root.is_regular for root in path.roots) or len(paths) > _MOST_PEAKS:
                return False
            gain = path.enclosure(self._partial(plan.equilibria.formula(SUPPLIER, path)), env, only_sign=False)[0]
            wholes = self.paths_on(plan, [path], env)
            levels = [
                each.enclosure(self.way * substitute(OUTPUTS[self.output], each.outputs), env, only_sign=False)[0]
                for each in wholes
            ]
            peaks.append((gain, Interval(min(each.low for each in levels), max(each.high for each in levels))))
        return all(
            any(a[0].high < b[0].low and a[1].high <= b[1].low for a, b in (pair, pair[::-1]))
            for pair in combinations(peaks, 2)
        )

    def _prove_continuous(self, space: Space, face: Profile, env: Env) -> None:
        """Raise CannotEnclose unless the output is continuous across the face wherever its equilibrium is unique there.

        The law then converges weakly, and a positive cost keeps the orders bounded, so the maximisers converge. The
        mean of demand need not, and a shortage penalty puts it into the retailer's profit.
        """
        game = space.family.game
        moving = {name for name, _ in self.direction}
        for name, key in ((P, "price"), (C, "cost")):  # Demand may follow them.
            moving |= {name} if any(_uses(getattr(each, key), moving) for each in game.scenarios) else set()
        amounts = [law for each in game.scenarios for law in (each.cost, each.price)]
        shapes = [law for each in game.scenarios for law in (Constant(each.weight), each.demand)]
        terms = [Constant(term) for term in game.contract.terms.values()]
        is_cost_alone = not _uses((*shapes, *terms, *(each.price for each in game.scenarios)), moving)
        is_continuous = (
            all(isinstance(law, Constant) or not _uses(law, moving) for law in amounts)
            and all(_is_continuous(law, moving) for law in (*amounts, *shapes, *terms))
            and (is_cost_alone or values(face.cost, env).low > 0 or face.domain.exact.strict(face.cost) == 1)
        )
        atoms = (piece.atom for part in face.components for piece in part.measure.unweighted if piece.low is not ZERO)
        ignores_atoms = OUTPUTS[self.output] in (Q, SUPPLIER) or (self.uses(W) and not game.contract.has_transfers)
        if self.uses(BEST) and face.cost is ZERO:
            face.mean("chain")
        if game.contract.shortage is not ZERO and self.uses(RETAILER, CHAIN):
            has_value = self.uses(RETAILER) or face.contract.shortage is ZERO
            is_continuous &= has_value and not _uses(tuple(shapes), moving)
        if not (is_continuous and (ignores_atoms or all(atom is ZERO for atom in atoms))):
            raise CannotEnclose("the model changes its form here, and the output could not be shown not to jump")

    def at_point(self, space: Space, cell: Cell) -> Cell:
        if cell.is_probe:
            return self._compared(space, cell)
        if self.uses(CHAIN) and space.family.game.contract.shortage is not ZERO:
            has_value = OutputInequalities((Inequality(CHAIN),), frozenset(), self.outputs, True).at_point(space, cell)
            if has_value.standing is Standing.FAILS:
                return has_value
        found = Uniqueness().at_point(space, cell)
        if found.standing is Standing.MULTIPLE:
            return cell.undecided("there are several equilibria here")
        if found.standing is Standing.UNIQUE and not cell.extra:
            self._prove_continuous(space, profile_of(space.family, cell.box, self.outputs, self.needs_moments), {})
            return cell.decided(Standing.HOLDS, Method.CONTINUITY)
        return found

    def probes(self, space: Space, cell: Cell) -> list[Cell]:
        """A box in which every segment lies in the space: the cell, or a thin slab across it if it is a face."""
        box = cell.box
        for axis in (space.family.symbols.index(name) for name, _ in self.direction):
            if box[axis].is_point:
                value, reach = box[axis].middle, Fraction(min(space.box[axis].width, 1)) / 1000
                box = with_side(box, axis, space.box[axis].meet(Side(value - reach, value + reach)) or box[axis])
        is_kept = cell.is_inside and cell.trades if box == cell.box else not (space.conditions or space.needs_trade)
        return [Cell(box, box, extra=True, is_probe=True)] * is_kept + super().probes(space, cell)[:1]

    def _compared(self, space: Space, cell: Cell) -> Cell:
        """The output at the ends of a segment of the cell."""
        steps = [dict(self.direction).get(name, Fraction(0)) for name in space.family.symbols]
        pairs = list(zip(cell.box, steps, strict=True))
        start = [side.at(Fraction(1, 2)) if step else side.simplest for side, step in pairs]
        reach = min(
            min(side.at(Fraction(1, 2)) - side.low, side.high - side.at(Fraction(1, 2)), 8) / abs(step)
            for side, step in pairs
            if step
        )
        ends: list[Point] = []
        for way in (-1, 1):
            points = (
                tuple(v + way * Fraction(reach) * share * s for v, s in zip(start, steps, strict=True))
                for share in (1, Fraction(4, 5))
            )
            ends.append(next(p for p in points if all(side.holds(v) for side, v in zip(cell.box, p, strict=True))))
        (first, before), (second, after) = (observe(space, point) for point in ends)
        if first.verdict is second.verdict is Verdict.UNIQUE:
            output = OUTPUTS[self.output]
            has_values = not self.uses(CHAIN) or all(each[0].truth(Inequality(CHAIN)) for each in (before, after))
            if has_values and (after[0].value(self.way * output) - before[0].value(self.way * output)).high < 0:
                moves = f"{'falls' if self.way > 0 else 'rises'} from {before[0].shown(self.output)}"
                reason = f"{self.output} {moves} to {after[0].shown(self.output)}."
                found = replace(cell, box=point_box(ends[0]), verdict=first.verdict, pair=tuple(ends))
                return found.decided(Standing.FAILS, Method.POINT, reason)
        return cell.undecided("")


@remembered
def _vanishes_at_root(slope: Expr, equation: Expr) -> bool:
    """True only if `slope` is zero at the zero of a linear equation. No enclosure could show that."""
    line = coefficients(equation)
    with suppress(CannotEnclose):
        return line is not None and len(line) == 2 and Factorization(at(slope, -line[0] / line[1])).constant is ZERO
    return False


def _uses(laws: Law | tuple[Law, ...], names: set[Expr]) -> bool:
    return any(depends_on(laws, name) for name in names)


def _is_continuous(law: Law, moving: set[Expr]) -> bool:
    """True only if the law is weakly continuous in the `moving` symbols, wherever it is valid."""
    if not _uses(law, moving):
        return True
    if isinstance(law, Mixture | Truncated):
        own, inner = (law.weights, law.laws) if isinstance(law, Mixture) else ((law.low, law.high), (law.law,))
        is_safe = isinstance(law, Mixture) or isinstance(law.law, Family)  # An atom may cross a limit of a truncation.
        return is_safe and all(_is_continuous(each, moving) for each in (*map(Constant, own), *inner))
    if isinstance(law, Formula) and law.kind is FormulaKind.DENSITY:
        return False  # Some of its mass may escape, which changes the normalising constant at a stroke.
    formulas = expressions(law.arguments if isinstance(law, Family | Lattice) else law)
    jumps = (part for expr in formulas for part in walk(expr) if part.op in ("lt", "le", "floor", "sign"))
    return all(moving.isdisjoint(part.free) for part in jumps)


def _without_smooth_corners(plan: Plan, paths: list[EquilibriumPath], env: Env) -> list[EquilibriumPath]:
    """Where the density does not jump, a best corner is a zero of u' too, and lies on the path of the left branch."""

    def is_smooth(path: EquilibriumPath) -> bool:
        left, following = plan.branches[path.index], plan.branches[path.index + 1 : path.index + 2]
        if not any(other.index == path.index and other.corner is None for other in paths):
            return False
        return any(right.follows(left) and right.density_jump(left, env).magnitude == 0 for right in following)

    return [path for path in paths if path.corner is None or not is_smooth(path)]
