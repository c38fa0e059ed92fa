"""The functions that Arb evaluates for us. Every other function is defined by these in formulas.py."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import acb, arb, fmpq

from .errors import require
from .reals import INF, MINUS_INF, NON_NEGATIVE, UNIT, Interval, Real, is_infinite, is_whole

LINE, _WAVE = Interval(MINUS_INF, INF), Interval(fmpq(-1), fmpq(1))
NOT_ANALYTIC = acb(arb.nan(), arb.nan())


@dataclass(frozen=True)
class Function:
    """A function of its last argument. Those before it are constant parameters, of which `allows` must be true.

    `ball` evaluates it on a real or a complex ball. It is analytic wherever the real part lies strictly inside
    `domain`, and there its real values lie in `image`. `trend` is 1 if it rises, −1 if it falls, and otherwise 0.
    `exact` lists points with their values; at an end of the domain it is defined, and continuous, only if listed.
    """

    ball: Callable[..., arb | acb]
    domain: Interval = LINE
    image: Interval = LINE
    trend: int = 0
    exact: tuple[tuple[int, int], ...] = ()
    allows: Callable[..., bool] = lambda: True

    def at(self, parameters: Sequence[Real], x: Real) -> Real:
        self.require_defined(parameters, x, x)
        for point, value in self.exact:
            if x == point:
                return fmpq(value)
        return self.ball(*map(arb, parameters), arb(x)).real

    def over(self, parameters: Sequence[Real], xs: Interval) -> Interval:
        """The values on an interval. Fails unless the function is defined all over it."""
        self.require_defined(parameters, xs.low, xs.high)
        if self.trend:
            limits = (self.image.low, self.image.high)[:: self.trend]
            ends = zip((xs.low, xs.high), limits, strict=True)
            return Interval.around(*[end if is_infinite(x) else self.at(parameters, x) for x, end in ends]) & self.image
        value = self.ball(*map(arb, parameters), arb(xs.member)).real if xs.is_bounded else arb.nan()
        return Interval(value, value) & self.image

    def require_defined(self, parameters: Sequence[Real], low: Real, high: Real) -> None:
        require(self.allows(*parameters), "a special function has parameters that the checker knows")
        first, last, listed = self.domain.low, self.domain.high, [point for point, _ in self.exact]
        is_above = first is MINUS_INF or low > first or (low == first and first in listed)
        is_below = last is INF or high < last or (high == last and last in listed)
        require(is_above and is_below, "a function's argument lies in its domain")

    def analytic(self, parameters: Sequence[arb], z: acb) -> acb:
        """The values on a complex box; not finite unless the function is analytic on it."""
        is_inside = z.is_finite() and self.domain.low < z.real < self.domain.high
        return acb(self.ball(*parameters, z)) if is_inside else NOT_ANALYTIC


def _atan(z: arb | acb) -> arb | acb:
    """Its branch cuts run along the imaginary axis, outward from ±i."""
    return z.atan() if z.real != 0 or abs(z.imag) < 1 else NOT_ANALYTIC


FUNCTIONS = {
    "exp": Function(lambda z: z.exp(), LINE, NON_NEGATIVE, 1, ((0, 1),)),
    "log": Function(lambda z: z.log(), NON_NEGATIVE, LINE, 1, ((1, 0),)),
    "sin": Function(lambda z: z.sin(), LINE, _WAVE, 0, ((0, 0),)),
    "cos": Function(lambda z: z.cos(), LINE, _WAVE, 0, ((0, 1),)),
    "atan": Function(_atan, LINE, Interval(fmpq(-2), fmpq(2)), 1, ((0, 0),)),
    "erfc": Function(lambda z: z.erfc(), LINE, Interval(fmpq(0), fmpq(2)), -1, ((0, 1),)),
    "gamma": Function(lambda z: z.gamma(), NON_NEGATIVE, Interval(fmpq(7, 8), INF), 0, ((1, 1), (2, 1))),
    "lambertw": Function(lambda z: z.lambertw(), Interval(fmpq(-1, 3), INF), LINE, 1, ((0, 0),)),
    "polygamma": Function(lambda n, z: acb(z).polygamma(n), NON_NEGATIVE, allows=lambda n: is_whole(n) and n >= 0),
    "besseli": Function(lambda n, z: acb(z).bessel_i(n), allows=is_whole),
    "besselj": Function(lambda n, z: acb(z).bessel_j(n), LINE, _WAVE, allows=is_whole),
    "besselk": Function(lambda n, z: z.bessel_k(n), NON_NEGATIVE, NON_NEGATIVE, -1, allows=lambda n: True),
    # The regularised upper incomplete gamma function, and the regularised incomplete beta function.
    "gammaq": Function(
        lambda a, z: z.gamma_upper(a, regularized=1), NON_NEGATIVE, UNIT, -1, ((0, 1),), lambda a: a > 0
    ),
    "betareg": Function(
        lambda a, b, z: z.beta_lower(a, b, regularized=1), UNIT, UNIT, 1, ((0, 0), (1, 1)), lambda a, b: a > 0 and b > 0
    ),
}
