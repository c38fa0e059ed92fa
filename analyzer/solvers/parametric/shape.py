"""Prove by algebra that the supplier's profit has one peak, for all parameters at once.

With f = -h', the profit u(x) = x(h(x) - c) has u'' = -(x²f)'/x = -f(2 + x f'/f). Suppose that x²f first rises and then
falls; either stage may be empty. Then u' first falls strictly, and then rises toward its limit at the top of the
support, which is at most -c. So u' changes sign once, and u has one peak if any sale earns something. No integral or
normalising constant enters. If c may be 0 and the support is unbounded, x²f must really fall, or u rises for ever.

Under terms of trade u' = G - c + xR' (see `game.objective`). If R is a fixed share of G and f = -R', then
u'' = -f(k + x f'/f) with k = 1 + G/R >= 2, and the same argument holds with x^k f. Each test covers only x > 0, and a
pattern that holds for all pieces holds for those above zero, wherever zero lies among them.
"""

from __future__ import annotations

from enum import Enum, auto
from functools import cached_property
from itertools import pairwise

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import (
    INF,
    ONE,
    TWO,
    ZERO,
    Expr,
    X,
    add,
    base_and_exponent,
    factors,
    mul,
    split_factors,
    symbol,
    terms,
)
from analyzer.algebra.polynomials import coefficients, collect, distribute, expand
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.signs import is_never_negative, strict_sign
from analyzer.errors import CannotEnclose
from analyzer.laws.measures.piecewise import Piece, Pieces, merged
from analyzer.solvers.parametric.envelopes import separated
from analyzer.solvers.parametric.profile import Profile
from analyzer.solvers.parametric.result import Method
from analyzer.solvers.parametric.signs import RegionSigns, Signs

_MOST_PIECES = 40
_MOST_TERMS = 40
_POWER = symbol("_power")  # Stands for every k > 1.


class _Trend(Enum):
    """Of x²f on a piece: strictly rising; never rising; or anything that does not rise after it has fallen."""

    RISES = auto()
    FALLS = auto()
    TURNS = auto()


def pieces_of(profile: Profile, rate: str) -> Pieces:
    """The measure under one of the rates, up to a constant factor. Nothing if it has very many pieces."""
    parts = [part for part in profile.components if getattr(part.rates, rate) is not ZERO]
    if not 0 < sum(len(part.measure.unweighted) for part in parts) <= _MOST_PIECES:
        return ()
    if len(parts) == 1:
        return parts[0].measure.unweighted
    is_shared = len({getattr(part.rates, rate) for part in parts}) == 1
    measures = [part.measure.scaled(ONE if is_shared else getattr(part.rates, rate)).pieces for part in parts]
    if len({pieces[0].low for pieces in measures}) > 1:
        return ()
    return merged(measures, profile.domain)


def single_peak(profile: Profile, signs: Signs, has_cost: bool) -> Method | None:
    """The argument that gives one peak wherever the margin is positive and the requirements hold, if there is one.

    `has_cost` says that `profile.cost` is positive there. `ENDLESS` instead proves that there is no peak: u' falls
    strictly toward zero, so it is always positive. Raises Straddle where the answer may change within the domain.
    """
    power, domain = TWO, profile.domain
    if profile.has_transfers:
        if len(shares := {(part.rates.chain, part.rates.retailer) for part in profile.components}) != 1:
            return None
        chain, retailer = shares.pop()
        power = _POWER if retailer is ZERO or (chain / retailer).free else 1 + chain / retailer
        domain = domain.within(_POWER, ONE, INF)
    pieces, plain = pieces_of(profile, "chain"), signs
    signs = Signs(domain) if _POWER in power.free else signs
    live = [piece for piece in pieces if piece.start is not ZERO]
    if not live or any(piece.rough for piece in pieces) or any(piece.atom is not ZERO for piece in live[1:]):
        return None
    ends_in_atom = any(piece.atom is not ZERO for piece in pieces[len(live) :])
    while live and live[0].is_flat:
        live.pop(0)
    if not live:
        return Method.CONCAVE if ends_in_atom else None
    shapes = [DensityShape(piece, signs, power) for piece in live]
    methods, has_fallen = [], False
    for before, shape in pairwise([None, *shapes]):
        assert shape is not None
        found = shape.trend()
        jump = density_jump(before.piece, shape.piece, profile.domain) if before and found else 0
        if found is None or (has_fallen and jump > 0):
            return None
        if (has_fallen or jump < 0) and found[0] is not _Trend.FALLS:
            return None
        has_fallen = found[0] is not _Trend.RISES
        methods.append(found[1])
    if has_fallen and ends_in_atom:
        return None
    if live[-1].high is INF and not has_cost and plain.of(profile.cost) != 1 and not shapes[-1].falls_in_the_end():
        return Method.ENDLESS if not has_fallen and plain.of(profile.cost) == 0 else None
    return Method.CONCAVE if not has_fallen else methods[0] if len(methods) == 1 else Method.ONE_TURN


def density_jump(left: Piece, right: Piece, domain: Domain) -> int:
    """The sign of the density's jump where two pieces meet."""
    before, after = (
        domain.limit(left.density, Endpoint(right.low, -1)),
        domain.limit(right.density, Endpoint(right.low, 1)),
    )
    if before is None or after is None:
        raise CannotEnclose("the density has no proved limit at a corner")
    return domain.compare(after, before)


class DensityShape:
    """Signs of formulas in the density of one piece, that hold for all x > 0 in it and all over the domain."""

    def __init__(self, piece: Piece, signs: Signs, power: Expr = TWO) -> None:
        self.piece, self.signs, self.power = piece, signs, power
        self.exact = RegionSigns(signs.domain.within(X, piece.low, piece.high), positive_x=True)
        self.box = self.exact.box
        self.bend = ZERO  # power + x f'/f

    def trend(self) -> tuple[_Trend, Method] | None:
        slope = self.log_slope
        if slope is None:
            return None
        self.bend = expand(self.power + distribute(X, slope))
        if self._is_positive(self.bend) or self.exact.never_negative(slope):
            return _Trend.RISES, Method.CONCAVE
        if self.never_negative(-self.bend):
            return _Trend.FALLS, Method.ONE_TURN
        if self.is_log_concave():  # Then 2/x + f'/f falls.
            return _Trend.TURNS, Method.LOG_CONCAVE
        if self.never_negative(-derivative(self.bend)):
            return _Trend.TURNS, Method.IGFR
        # Descartes' rule of signs: over some power of x, the numerator never rises.
        top = self._numerator(self.bend)
        if top is not None and len(terms(top)) <= _MOST_TERMS:
            for pivot in dict.fromkeys([ONE, *self._grouped(top)]):
                if pivot is ONE or base_and_exponent(pivot)[0] is X:
                    scaled = distribute(1 / pivot, top)
                    if self.never_negative(-derivative(scaled)):
                        return _Trend.TURNS, Method.ONE_TURN
            if self.never_negative(top):
                return _Trend.TURNS, Method.ONE_TURN
        return None

    def falls_in_the_end(self) -> bool:
        if X not in self.bend.free:
            return self.signs.of(self.bend) == -1
        return Neighbourhood(self.bend, Endpoint(INF, -1), self.signs.box, self.signs.of).eventual_sign() == -1

    def is_log_concave(self) -> bool:
        """The normal tail of a line is log-concave, as its density is; the other factors are tested together."""
        tails = [
            factor
            for factor in factors(self.piece.density)
            if factor.op == "erfc" and len(coefficients(factor.args[0]) or ()) == 2
        ]
        slope = self._log_slope(self.piece.density / mul(*tails)) if tails else self.log_slope
        return slope is not None and self.never_negative(-derivative(slope))

    @cached_property
    def log_slope(self) -> Expr | None:
        """f'/f; None unless f is proved to have no zero."""
        return None if self.piece.is_flat else self._log_slope(self.piece.density)

    def _log_slope(self, density: Expr) -> Expr | None:
        parts = []
        for factor in factors(collect(separated(density))):
            base, exponent = base_and_exponent(factor)
            if factor.op == "exp":
                parts.append(derivative(factor.args[0]))
            elif not (exponent.op == "num" and exponent.value < 0) and not self._sign(base):
                return None
            elif X in exponent.free:
                parts.append(distribute(1 / factor, derivative(factor)))
            else:
                parts.append(distribute(exponent / base, derivative(base)))
        return expand(add(*parts))

    def _sign(self, expr: Expr) -> int:
        """The strict sign on the piece, or 0 if none is proved."""
        if side := self.exact.strict(expr):
            return side
        if X not in expr.free:
            return self.signs.of(expr) or 0
        if is_never_negative(expr, self.box) and strict_sign(derivative(expr), self.box):
            return 1  # Where it touched zero, its derivative would vanish.
        try:
            runs = self.signs.domain.runs(expr, self.piece.low, self.piece.high)
        except (Straddle, CannotEnclose):
            check_time()
            return 0
        return runs[0].sign or 0 if len(runs) == 1 else 0

    def _numerator(self, expr: Expr) -> Expr | None:
        """`expr` times something positive, with the sums in x cleared from its denominators."""
        powers: dict[Expr, int] = {}
        for term in terms(expr):
            for base, exponent in map(base_and_exponent, factors(term)):
                if base.op == "add" and X in base.free and exponent.is_integer and exponent.value < 0:
                    powers[base] = max(powers.get(base, 0), -int(exponent.value.p))
        side = 1
        for base, power in powers.items():
            side *= self._sign(base) if power % 2 else 1
        clearing = [base**power for base, power in powers.items()]
        return expand(add(*[mul(side * term, *clearing) for term in terms(expr)])) if side else None

    @staticmethod
    def _grouped(expr: Expr) -> dict[Expr, Expr]:
        """The coefficient of each function of x."""
        groups: dict[Expr, Expr] = {}
        for term in terms(expr):
            coefficient, varying = split_factors(term, X)
            groups[varying] = groups.get(varying, ZERO) + coefficient
        return groups

    def _is_positive(self, expr: Expr) -> bool:
        if X not in expr.free:
            return self.signs.of(expr) == 1
        top = self._numerator(expr)
        return self.exact.strict(expr) == 1 or (top is not None and strict_sign(top, self.box) == 1)

    def never_negative(self, expr: Expr) -> bool:
        check_time()
        expr = expand(expr)
        for form in dict.fromkeys((expr, self._numerator(expr))):
            if form is None or len(terms(form)) > _MOST_TERMS:
                continue
            if is_never_negative(form, self.box):
                return True
            groups = self._grouped(form).items()
            if all(self._term_never_negative(coefficient, varying) for varying, coefficient in groups):
                return True
        return self.exact.never_negative(expr)

    def _term_never_negative(self, coefficient: Expr, varying: Expr) -> bool:
        side = 1 if is_never_negative(varying, self.box) else strict_sign(varying, self.box)
        return coefficient is ZERO or (bool(side) and self.signs.never_negative(side * collect(coefficient)))
