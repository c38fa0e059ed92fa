"""`derive`: find the regimes, check them, and ask `prove` for the uniqueness theorem."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import inf

from analyzer.algebra.expr import ZERO, Expr, node, parameter
from analyzer.algebra.printing import to_text
from analyzer.enclosures.budget import OutOfTime, precision, share_of_time_left, time_limit
from analyzer.errors import CannotEnclose, InputError
from analyzer.game import Case
from analyzer.game.stage import Game
from analyzer.laws.traversal import depends_on, substituted
from analyzer.solvers.parametric.proving import prove
from analyzer.solvers.parametric.result import Proof
from analyzer.solvers.symbolic.base_point import CHECK_BITS
from analyzer.solvers.symbolic.curve_formulas import CurveFormulas
from analyzer.solvers.symbolic.peaks import positive
from analyzer.solvers.symbolic.process import Budget
from analyzer.studies.regimes.assumptions import NOT_NEGATIVE, TRADE, Assumptions, assumptions
from analyzer.studies.regimes.checking import RegimeCheck
from analyzer.studies.regimes.conditions import Borders
from analyzer.studies.regimes.result import RegimeFormulas, RegimeKind, Regimes, When
from analyzer.studies.regimes.search import RegimeSearch

DEFAULT_SECONDS = 25.0
MOST_NAMES = 10
# Shares of the time: the longest wait for SymPy, and the most for the search, the checks and the proof.
_FOR_SYMPY, _FOR_SEARCH, _FOR_CHECKS, _FOR_PROOF = 0.12, 0.45, 0.2, 0.3


def derive(
    case: Case,
    fixed: Collection[str] = (),
    *,
    given: Iterable[str] = (),
    seconds: float = DEFAULT_SECONDS,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Regimes:
    """The regimes of the family in which every parameter of `case` is free, except those that are `fixed`.

    `given` holds inequalities that restrict it, or "trade". Raises InputError if nothing is free, or if no model is.
    """
    if not 0 < seconds < inf:
        raise InputError("seconds", "the time budget must be a positive number")
    game, names = _opened(case, fixed)
    given, notes = [text.strip() for text in given], list[str]()
    assumed = assumptions(game, names, given)
    with precision(CHECK_BITS), time_limit((_FOR_SEARCH + _FOR_CHECKS) * seconds):
        budget = Budget(_FOR_SYMPY * seconds)
        assumed, regimes, curves, poles = _formulas(game, assumed, TRADE in given, budget, notes)
        for name, value in poles:
            regimes = _with_special_value(regimes, name, value, game, assumed, budget, notes)
        borders = Borders(assumed.sample(), ())
        stated = tuple(dict.fromkeys(map(borders.relation, assumed.stated)))
    if game.contract.shortage is not ZERO:
        notes.append("The price of anarchy and the efficiency hold only where the two profits have a positive sum.")
    proof = _uniqueness(case, assumed, notes, _FOR_PROOF * seconds, workers, scheduler)
    return Regimes(case, names, stated, TRADE in given, curves, regimes, proof, tuple(notes))


def _formulas(
    game: Game, assumed: Assumptions, given_trade: bool, budget: Budget, notes: list[str]
) -> tuple[Assumptions, tuple[RegimeFormulas, ...], tuple[tuple[When, CurveFormulas], ...], list[tuple[Expr, Expr]]]:
    """What was assumed in the end, the checked regimes and curves, and values of names that they do not serve."""
    try:
        with share_of_time_left(_FOR_SEARCH / (_FOR_SEARCH + _FOR_CHECKS)):
            search, assumed = _search(game, assumed, given_trade, budget)
            found = search.regimes()
            check = RegimeCheck(game, [regime for regime, _ in found], search.curves())
    except CannotEnclose as error:
        why = "the search ran out of time; a larger --seconds may help" if isinstance(error, OutOfTime) else error
        notes.append(f"No formulas were found, since {why}.")
        return assumed, (RegimeFormulas(RegimeKind.UNRESOLVED, ((),), {}),), (), []
    notes += dict.fromkeys(
        f"Some formulas are missing, since {each.problem}." for each in search.layouts if each.problem
    )
    zeros = [name for name, side in assumed.ranges.items() if side == NOT_NEGATIVE and not given_trade]
    poles = search.poles([regime for regime, _ in found])
    with share_of_time_left(1 / (1 + len(poles))):
        check.run(search.sample, search.ordinary, [mask for _, mask in found], zeros, (assumed.conditions,))
    return assumed, check.regimes(notes), check.curves(), poles


def _with_special_value(
    regimes: tuple[RegimeFormulas, ...],
    name: Expr,
    value: Expr,
    game: Game,
    assumed: Assumptions,
    budget: Budget,
    notes: list[str],
) -> tuple[RegimeFormulas, ...]:
    """With regimes of their own for trade at name = value, as a Pareto shape of 1 needs for its logarithms."""
    rest = Assumptions(
        {other: side for other, side in assumed.ranges.items() if other is not name},
        tuple(each for each in substituted(assumed.relations, {name: value}) if each.free),
        assumed.decades,
    )
    if not rest.ranges:
        notes.append(f"These formulas do not serve {name} = {value}; analyze gives that case.")
        return regimes

    there = assumed.sample()
    there |= {name: there(value)}

    def restricted(found: Iterable[RegimeFormulas], op: str) -> list[RegimeFormulas]:
        def joined(own: tuple[Expr, ...]) -> tuple[Expr, ...]:
            is_implied = op == "ne" and any(
                each.op == "lt" and (there(each.args[1] - each.args[0]) <= 0).all() for each in own
            )
            return own if is_implied else (*own, node(op, (name, value)))

        trading = (each for each in found if each.kind is not RegimeKind.NO_TRADE)
        return [replace(each, when=tuple(map(joined, each.when))) for each in trading]

    special = _formulas(substituted(game, {name: value}), rest, False, budget, [])[1]
    idle = [each for each in regimes if each.kind is RegimeKind.NO_TRADE]
    return (*restricted(regimes, "ne"), *restricted(special, "eq"), *idle)


def _opened(case: Case, fixed: Collection[str]) -> tuple[Game, tuple[Expr, ...]]:
    """The game with only its free names left, and those names."""
    game = case.game
    if not game.scenarios:
        raise InputError("demand", "missing: derive needs a cost, a price and a demand")
    values = {parameter(name): value for name, value in game.parameters if name in fixed}
    opened = substituted(replace(game, parameters=(), market=None), values)
    names = tuple(parameter(name) for name, _ in game.parameters if depends_on(opened, parameter(name)))
    if not names:
        raise InputError("parameters", "the model has no free name: use analyze, or write names as in --cost c")
    if len(names) > MOST_NAMES:
        raise InputError("parameters", f"too many free names: the limit is {MOST_NAMES}, so fix some with --set")
    return opened, names


def _search(game: Game, assumed: Assumptions, given_trade: bool, budget: Budget) -> tuple[RegimeSearch, Assumptions]:
    """A typed formula may be a law for only some values. The assumptions that are returned keep to those."""
    search = RegimeSearch(game, assumed, budget)
    if invalid := [layout for layout in search.layouts if not layout.is_valid]:
        valid = search.borders.describe(search.sample, ~search.points_of(invalid))
        if len(valid) != 1 or not valid[0]:
            advice = "say by --given where it is" if valid else "check it with analyze"
            raise InputError("demand", f"for some values this is no law ({invalid[0].problem}): {advice}")
        found = [positive(each.args[1] - each.args[0], or_zero=each.op == "le") for each in valid[0]]
        return _search(game, replace(assumed, relations=(*assumed.relations, *found)), given_trade, budget)
    if given_trade:
        if not search.has_trade.any():
            raise InputError("given", "no values were found at which there is trade")
        search.keep(search.has_trade)
    return search, assumed


def _uniqueness(
    case: Case, assumed: Assumptions, notes: list[str], seconds: float, workers: int | None, scheduler: str | None
) -> Proof | None:
    over = {name.name: side for name, side in assumed.ranges.items()}
    given = [*map(to_text, assumed.relations), TRADE]
    try:
        return prove(
            case, over, given=given, most_parameters=None, seconds=seconds, workers=workers, scheduler=scheduler
        )
    except (CannotEnclose, InputError) as error:
        notes.append(f"Uniqueness was not examined, since prove answers: {error}.")
        return None
