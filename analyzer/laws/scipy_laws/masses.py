"""The exact masses of SciPy's finite discrete laws, from their definitions. SciPy's own `pmf` is rounded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from flint import fmpq, fmpq_poly

Ends: TypeAlias = tuple[Fraction | int, Fraction | int] | None

MAX_VALUES = 200_000
_MOST_BITS = 12_000  # Within the 4,000 digits that a case file allows a count.
_MOST_URN_STATES = 20_000

# P(k + 1)/P(k), given k and SciPy's shapes in its order.
_RATIOS: dict[str, Callable[..., Fraction]] = {
    "randint": lambda k, low, high: Fraction(1),
    "bernoulli": lambda k, p: p / (1 - p),
    "binom": lambda k, n, p: (n - k) / (k + 1) * p / (1 - p),
    "betabinom": lambda k, n, a, b: (n - k) / (k + 1) * (k + a) / (n - k - 1 + b),
    "hypergeom": lambda k, size, good, drawn: (good - k) * (drawn - k) / (k + 1) / (size - good - drawn + k + 1),
    "nchypergeom_fisher": lambda k, size, good, drawn, odds: odds * _RATIOS["hypergeom"](k, size, good, drawn),
    "nhypergeom": lambda k, size, good, r: (k + r) / (k + 1) * (good - k) / (size - r - k),
    "zipfian": lambda k, a, n: Fraction(k, k + 1) ** int(a),
}


def _are_whole(*numbers: Fraction) -> bool:
    return all(number.denominator == 1 and number >= 0 for number in numbers)


def _urn(size: Fraction, good: Fraction, drawn: Fraction, odds: Fraction = Fraction(1)) -> Ends:
    is_valid = _are_whole(size, good, drawn, size - good, size - drawn) and odds > 0
    return (max(good + drawn - size, Fraction(0)), min(good, drawn)) if is_valid else None


# The least and the greatest value, given the shapes; None if those are out of range.
SUPPORTS: dict[str, Callable[..., Ends]] = {
    "randint(low, high)": lambda low, high: (low, high - 1) if _are_whole(abs(low), high - low - 1) else None,
    "betabinom(n, a, b)": lambda n, a, b: (0, n) if _are_whole(n) and min(a, b) > 0 else None,
    "hypergeom(M, n, N)": _urn,
    "nchypergeom_fisher(M, n, N, odds)": _urn,
    "nchypergeom_wallenius(M, n, N, odds)": _urn,
    "nhypergeom(M, n, r)": lambda size, good, r: (0, good) if _are_whole(good, r, size - good - r) else None,
    "zipfian(a, n)": lambda a, n: (1, n) if _are_whole(n - 1) and 0 <= a <= 100 else None,
}


def exact_weights(name: str, given: Sequence[Fraction], low: int, high: int) -> list[Fraction] | None:
    """Weights in proportion to the masses at low, ..., high; None if they are not rational, or are too long.

    `given` holds the shapes in SciPy's order, and `low` and `high` are the ends of the support without `loc`.
    """
    if high - low >= MAX_VALUES:
        return None
    if name == "poisson_binom":
        return _successes(given)
    if name == "nchypergeom_wallenius":
        return _biased_urn(*given)
    if name not in _RATIOS or (name == "zipfian" and (given[0].denominator != 1 or given[0] > _MOST_BITS)):
        return None
    if name in ("bernoulli", "binom") and given[-1] == 1:
        return [*[Fraction(0)] * (high - low), Fraction(1)]
    weights = [Fraction(1)]
    for k in range(low, high):
        weights.append(weight := weights[-1] * _RATIOS[name](k, *given))
        bits = max(weight.numerator.bit_length(), weight.denominator.bit_length())
        # The common denominator of Zipf's masses grows by about 1.44*a bits a value, though each of them is short.
        if (1.5 * k * given[0] if name == "zipfian" else bits) > _MOST_BITS:
            return None
    return weights


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _successes(chances: Sequence[Fraction]) -> list[Fraction] | None:
    """The coefficients of the generating function of a sum of independent trials."""
    ratios = [chance.as_integer_ratio() for chance in chances]
    if sum(bottom.bit_length() for _, bottom in ratios) > _MOST_BITS:
        return None
    product = fmpq_poly([1])
    for top, bottom in ratios:
        product *= fmpq_poly([bottom - top, top])
    return [_fraction(product[k]) for k in range(len(ratios) + 1)]


def _biased_urn(size: Fraction, good: Fraction, drawn: Fraction, odds: Fraction) -> list[Fraction] | None:
    """Wallenius's law, draw by draw: a good item is `odds` times as likely to be taken as another."""
    if drawn * min(good, size - good, drawn) > _MOST_URN_STATES:
        return None
    chances, bias = {0: fmpq(1)}, fmpq(*odds.as_integer_ratio())
    for draw in range(int(drawn)):
        before, chances = chances, {}
        for k, chance in before.items():
            wanted, other = bias * (int(good) - k), int(size - good) - (draw - k)
            for count, weight in ((k, other), (k + 1, wanted)):
                if weight:
                    chances[count] = chances.get(count, 0) + chance * weight / (wanted + other)
        if max(chance.height_bits() for chance in chances.values()) > _MOST_BITS:
            return None
    return [_fraction(chances[k]) for k in sorted(chances)]
