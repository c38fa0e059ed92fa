"""Prove by algebra that the supplier's profit has one peak, for all parameters at once.

With f = -h', the profit u(x) = x(h(x) - c) has u'' = -(x²f)'/x = -f(2 + x f'/f). Suppose that x²f first rises and then
falls; either stage may be empty. Then u' first falls strictly, and then rises toward its limit at the top of the
support, which is at most -c. So u' changes sign once, and u has one peak if any sale earns something. No integral or
normalising constant enters. If c may be 0 and the support is unbounded, x²f must really fall, or u rises for ever.
"""

from __future__ import annotations

from enum import Enum, auto
from itertools import pairwise

from analyzer.algebra.calculus import derivative
from analyzer.algebra.expr import INF, ONE, ZERO, Expr, X, add, base_and_exponent, factors, mul, split_factors, terms
from analyzer.algebra.polynomials import collect, distribute, expand
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.budget import check_time
from analyzer.enclosures.domain import Domain, Straddle
from analyzer.enclosures.signs import is_never_negative, strict_sign
from analyzer.errors import CannotEnclose
from analyzer.laws.measures.piecewise import Piece, merged
from analyzer.solvers.parametric.envelopes import separated
from analyzer.solvers.parametric.profile import Profile
from analyzer.solvers.parametric.result import Method

_MOST_PIECES = 40
_MOST_TERMS = 40


class Signs:
    """Signs that hold all over a domain. `straddles` records where one was seen to change."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.box = domain, domain.box
        self.straddles: list[Straddle] = []
        self._known: dict[Expr, int | None] = {}

    def of(self, expr: Expr) -> int | None:
        if expr not in self._known:
            self._known[expr] = None
            try:
                self._known[expr] = self.domain.sign(expr)
            except Straddle as straddle:
                self.straddles.append(straddle)
            except CannotEnclose:
                check_time()
        return self._known[expr]

    def never_negative(self, expr: Expr) -> bool:
        return is_never_negative(expr, self.box) or self.of(expr) in (0, 1)


class _Trend(Enum):
    """Of x²f on a piece: strictly rising; never rising; or anything that does not rise after it has fallen."""

    RISES = auto()
    FALLS = auto()
    TURNS = auto()


def single_peak(profile: Profile, signs: Signs) -> Method | None:
    """The argument that gives one peak wherever the margin h(0) - c is positive; None if algebra finds none.

    `ENDLESS` instead proves that there is no peak: u' falls strictly toward zero, so it is always positive.
    """
    if not 0 < sum(len(part.unweighted) for part in profile.components) <= _MOST_PIECES:
        return None
    try:
        return _single_peak(profile, signs)
    except Straddle as straddle:
        signs.straddles.append(straddle)
        return None


def _single_peak(profile: Profile, signs: Signs) -> Method | None:
    parts = profile.components
    pieces = parts[0].unweighted if len(parts) == 1 else merged([part.pieces for part in parts], profile.domain)
    live = [piece for piece in pieces if piece.start is not ZERO]
    if not live or any(piece.rough for piece in pieces) or any(piece.atom is not ZERO for piece in live[1:]):
        return None
    ends_in_atom = any(piece.atom is not ZERO for piece in pieces[len(live) :])
    while live and live[0].is_flat:
        live.pop(0)
    if not live:
        return Method.CONCAVE if ends_in_atom else None
    shapes = [_Shape(piece, signs) for piece in live]
    methods, has_fallen = [], False
    for before, shape in pairwise([None, *shapes]):
        assert shape is not None
        found = shape.trend()
        jump = _jump(before.piece, shape.piece, profile.domain) if before and found else 0
        if found is None or (has_fallen and jump > 0):
            return None
        if (has_fallen or jump < 0) and found[0] is not _Trend.FALLS:
            return None
        has_fallen = found[0] is not _Trend.RISES
        methods.append(found[1])
    if has_fallen and ends_in_atom:
        return None
    if live[-1].high is INF and signs.of(profile.cost) != 1 and not shapes[-1].falls_in_the_end():
        return Method.ENDLESS if not has_fallen and signs.of(profile.cost) == 0 else None
    return Method.CONCAVE if not has_fallen else methods[0] if len(methods) == 1 else Method.ONE_TURN


def _jump(left: Piece, right: Piece, domain: Domain) -> int:
    """The sign of the density's jump where two pieces meet."""
    before, after = (
        domain.limit(left.density, Endpoint(right.low, -1)),
        domain.limit(right.density, Endpoint(right.low, 1)),
    )
    if before is None or after is None:
        raise CannotEnclose("the density has no proved limit at a corner")
    return domain.compare(after, before)


class _Shape:
    def __init__(self, piece: Piece, signs: Signs) -> None:
        self.piece, self.signs = piece, signs
        self.box = signs.domain.within(X, piece.low, piece.high).box
        self.bend = ZERO  # 2 + x f'/f

    def trend(self) -> tuple[_Trend, Method] | None:
        slope = None if self.piece.is_flat else self._log_slope()
        if slope is None:
            return None
        self.bend = expand(2 + distribute(X, slope))
        if self._is_positive(self.bend):
            return _Trend.RISES, Method.CONCAVE
        if self._never_negative(-self.bend):
            return _Trend.FALLS, Method.ONE_TURN
        if self._never_negative(-derivative(slope)):  # Then 2/x + f'/f falls.
            return _Trend.TURNS, Method.LOG_CONCAVE
        if self._never_negative(-derivative(self.bend)):
            return _Trend.TURNS, Method.IGFR
        # Descartes' rule of signs: over some power of x, the numerator never rises.
        top = self._numerator(self.bend)
        if top is not None and len(terms(top)) <= _MOST_TERMS:
            for pivot in dict.fromkeys([ONE, *self._grouped(top)]):
                if pivot is ONE or base_and_exponent(pivot)[0] is X:
                    scaled = distribute(1 / pivot, top)
                    if self._never_negative(-derivative(scaled)):
                        return _Trend.TURNS, Method.ONE_TURN
            if self._never_negative(top):
                return _Trend.TURNS, Method.ONE_TURN
        return None

    def falls_in_the_end(self) -> bool:
        if X not in self.bend.free:
            return self.signs.of(self.bend) == -1
        return Neighbourhood(self.bend, Endpoint(INF, -1), self.signs.box, self.signs.of).eventual_sign() == -1

    def _log_slope(self) -> Expr | None:
        """f'/f factor by factor; None unless f is proved to have no zero."""
        parts = []
        for factor in factors(collect(separated(self.piece.density))):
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
        if side := strict_sign(expr, self.box):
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
        return any(form is not None and strict_sign(form, self.box) == 1 for form in (expr, top))

    def _never_negative(self, expr: Expr) -> bool:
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
        return False

    def _term_never_negative(self, coefficient: Expr, varying: Expr) -> bool:
        side = 1 if is_never_negative(varying, self.box) else strict_sign(varying, self.box)
        return coefficient is ZERO or (bool(side) and self.signs.never_negative(side * collect(coefficient)))
