"""The exact reduced form of a game, with the proof that its terms of trade make sense."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cmp_to_key, partial

from flint import arb

from analyzer.algebra.calculus import in_core
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, num
from analyzer.algebra.polynomials import distribute
from analyzer.enclosures.arithmetic.points import as_expr
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import ball
from analyzer.enclosures.budget import check_time, precision, rough_bits
from analyzer.enclosures.constants import proved, resolved, sign
from analyzer.enclosures.domain import Domain
from analyzer.enclosures.pieces import smooth_value
from analyzer.enclosures.roots.positivity import negative_point
from analyzer.errors import CannotEnclose
from analyzer.game.contract import TERMS, Contract, infinite_penalty
from analyzer.game.curve_building import build_curve
from analyzer.game.curves import ExactCurve, PieceCurve, StepCurve, worth_listing
from analyzer.game.joint import (
    Given,
    amount_measure,
    expected,
    plain_measure,
    price_tells_demand,
    weighted,
)
from analyzer.game.mixed_curve import MixedCurve, piece_curve
from analyzer.game.reduced_form import ReducedForm
from analyzer.game.stage import Game
from analyzer.laws.measures.discrete import MAX_LISTED_ATOMS
from analyzer.laws.measures.measure import Measure, blaming, prove_defined
from analyzer.laws.measures.piecewise import Piece, Pieces, merged

Weights = tuple[Expr, Expr]
_MOST_ATOMS_COMPARED = 200_000
_MULTIPLES_TRIED = 2, 1.25, 4, 16, 1 / 4, 1024


def reduce_game(game: Game) -> ReducedForm[ExactCurve]:
    """G and R are proved never to rise on q > 0, unless G is below the cost throughout; their pieces share their ends.

    Raises InputError if a law or a term is proved bad, and CannotEnclose if that stays open.
    """
    game = game.bound()
    contract = exact_contract(game.contract)
    curve = build_curve(game, piece_curve)
    plain = None if _is_proportional(game, curve) else cache(partial(_plain_curve, game))
    reduced = ReducedForm(curve, curve, curve, contract, plain)
    if not contract:
        return reduced
    cost = curve.cost - contract.checked(_sign, curve.cost).salvage
    penalty = None if contract.shortage is ZERO else contract.shortage * _mean_demand(curve, plain and plain())
    base = curve
    if plain is None and isinstance(curve, MixedCurve):
        tops = (a * curve.price + b for a, b in (contract.retailer_weights, contract.chain_weights))
        base = curve if all(_sign(value) > 0 for value in (cost, *tops)) else curve.listed

    def combined(weights: Weights) -> ExactCurve:
        return _scaled(base, weights, cost) if plain is None else _sum(curve, plain(), weights, cost)

    def rise(candidate: ExactCurve, weights: Weights) -> str | None:
        if plain is None:
            return "" if _sign(candidate.price) < 0 else None
        return _where_it_rises(game, candidate, weights)

    retailer = chain = combined(contract.retailer_weights)
    if (where := rise(retailer, contract.retailer_weights)) is not None:
        raise contract.rising_revenue(where)
    if contract.has_transfers:
        chain = combined(contract.chain_weights)
        # G is R/(1 - sigma) plus (r - sigma b)/(1 - sigma) times P(D > q).
        follows = plain is None or sign(contract.buyback - contract.revenue_share * contract.shortage) in (0, 1)
        if not follows and rise(chain, contract.chain_weights) is not None:
            raise CannotEnclose("the chain's marginal profit rises, since a sale can bring less than the salvage")
    return replace(reduced, chain=chain, retailer=retailer, penalty=penalty)


def exact_contract(contract: Contract) -> Contract:
    """The terms, proved to be defined and in range. One that is zero, however it was written, is ZERO."""
    with blaming(TERMS[next(iter(contract.terms), "salvage")]):
        prove_defined(contract, Domain())
    values = {}
    for name, value in contract.terms.items():
        with blaming(TERMS[name]):
            values[name] = in_core(smooth_value(value, Domain()))
    return Contract(**{name: value for name, value in values.items() if _sign(value)}).checked(_sign)


def _sign(value: Expr) -> int:
    return proved(sign(value), "the sign of {}", value)


def _is_proportional(game: Game, curve: ExactCurve) -> bool:
    """True only if h(q) = E[P] P(D > q), with E[P] > 0."""
    scenarios = [scenario for _, scenario in weighted(game.scenarios)]
    if curve.price is ZERO or any(map(price_tells_demand, scenarios)):
        return False
    return len(scenarios) == 1 or len({expected("price", scenario, []) for scenario in scenarios}) == 1


def _plain_curve(game: Game) -> ExactCurve:
    parts = (plain_measure(scenario).scaled(weight) for weight, scenario in weighted(game.scenarios))
    measure = sum(parts, Measure()).with_discrete_atoms()
    if not measure.piecewise:
        return StepCurve(ZERO, ONE, measure, ())
    return PieceCurve(ZERO, ONE, measure, (), measure.pieces(Domain()))


def _mean_demand(curve: ExactCurve, plain: ExactCurve | None) -> Expr:
    try:
        mean = plain.measure.mean() if plain else curve.measure.mean() / curve.price
    except Divergent:
        raise infinite_penalty() from None
    if not resolved(mean).is_finite():
        raise CannotEnclose("the mean of demand could not be enclosed")
    return mean


def _times(factor: Expr, pieces: Pieces) -> Pieces:
    return tuple(
        Piece(piece.low, piece.high, *(distribute(factor, value) for value in piece.values()), rough=piece.rough)
        for piece in pieces
    )


def _weighted(factor: Expr, measure: Measure) -> Measure:
    """Atoms keep their places even at a weight of zero, so that G and R have the same ones."""
    return Measure(measure.scaled(factor).piecewise, tuple(part.scaled(factor) for part in measure.discrete))


def _scaled(curve: ExactCurve, weights: Weights, cost: Expr) -> ExactCurve:
    """a h + b P(D > q), where the second is h/E[P]."""
    price = weights[0] * curve.price + weights[1]
    price = price if _sign(price) else ZERO
    factor = price / curve.price
    scaled = replace(curve, cost=cost, price=price, measure=_weighted(factor, curve.measure))
    return replace(scaled, outline=_times(factor, scaled.outline)) if isinstance(scaled, PieceCurve) else scaled


def _sum(curve: ExactCurve, plain: ExactCurve, weights: Weights, cost: Expr) -> ExactCurve:
    """a h + b P(D > q) in general. The ends of its pieces do not depend on the weights."""
    a, b = weights
    measure, price = _weighted(a, curve.measure) + _weighted(b, plain.measure), a * curve.price + b
    total: ExactCurve = StepCurve(cost, price, measure, curve.notes)
    if curve.measure.piecewise or plain.measure.piecewise:
        reach = worth_listing(plain.measure, ZERO, ONE)
        parts = [_times(w, part.measure.pieces(Domain(), reach)) for w, part in ((a, curve), (b, plain))]
        pieces = tuple(p if sign(p.atom) != 0 else replace(p, atom=ZERO) for p in merged(parts, Domain()))
        total = PieceCurve(cost, price, measure, curve.notes, pieces)
    # No unit is ever sold to a demand of zero, so its weight may be negative.
    start = total.height(ZERO)
    return total if _sign(price - start) >= 0 else replace(total, price=start)


def allows(game: Game, curve: ExactCurve, contract: Contract, typical: Expr) -> bool:
    """True only if the retailer's marginal revenue never rises under `contract`, for the bound game with this h.

    A rise is often plain to see at a multiple of the `typical` order, and far cheaper to find there than by a search.
    """
    if curve.outline[-1].rough if isinstance(curve, PieceCurve) else curve.top is INF:
        return False  # Endlessly many atoms cannot all be compared.
    weights = contract.retailer_weights
    combined = _sum(curve, _plain_curve(game), weights, ZERO)

    def fall(q: Expr) -> arb:
        if isinstance(combined, StepCurve):
            return ball(combined.level(atom := combined.atom_before(q)) - combined.height(atom))
        return combined.weight(q)

    with precision(rough_bits()):
        if any(fall(as_expr((ball(typical) * multiple).mid())) < 0 for multiple in _MULTIPLES_TRIED):
            return False
    return _where_it_rises(game, combined, weights) is None


def _where_it_rises(game: Game, combined: ExactCurve, weights: Weights) -> str | None:
    """None if the curve a h + b P(D > q) is proved never to rise on q > 0; else words for a place where it does."""
    a, b = weights
    if sign(b) in (0, 1) or sign(a * lowest_price(game) + b) in (0, 1):
        return None
    place = _rising_step(combined) if isinstance(combined, StepCurve) else None
    if isinstance(combined, PieceCurve):
        place = _rising_piece(combined.pieces)
    return place and f" when demand is near {float(ball(place)):.6g}"


def lowest_price(game: Game) -> Expr:
    """A lower bound on E[P | D]: the least price of any scenario, or its mean price if demand is independent of it."""
    prices = []
    for _, scenario in weighted(game.scenarios):
        if not price_tells_demand(scenario):
            prices.append(expected("price", scenario, []))
            continue
        measure = amount_measure("price", scenario.price, Given({}), [])
        prices += [num(part.atoms.position(part.first)) for part in measure.discrete]
        for part in measure.piecewise:
            prices += [piece.low for piece in part.pieces if piece.atom is not ZERO or not piece.is_flat][:1]
    return min(prices, key=cmp_to_key(Domain().compare))


def _rising_piece(pieces: Pieces) -> Expr | None:
    for piece in pieces[1:]:
        if _sign(piece.atom) < 0:
            return piece.low
    for piece in pieces:
        if piece.rough:
            raise CannotEnclose("the retailer's marginal revenue is not proved to fall in the tail of demand")
        if not piece.is_flat and (place := negative_point(piece.density, piece.low, piece.high)):
            return place
    return None


def _rising_step(curve: StepCurve) -> Expr | None:
    q = ZERO
    for _ in range(MAX_LISTED_ATOMS if curve.top is INF else _MOST_ATOMS_COMPARED):
        check_time()
        if (q := curve.atom_after(q)) is INF:
            return None
        if _sign(curve.level(q) - curve.height(q)) < 0:
            return q
    raise CannotEnclose("the retailer's marginal revenue is not proved to fall at every value of demand")
