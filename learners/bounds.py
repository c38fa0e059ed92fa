"""The paper's bounds as printed, the guarantees for any demand, and the horizon from which a bound says something.

Each bound is an **average per round**. A guarantee is for the prices [E[C], E[P]], whose `width` is D = E[P] − E[C].

`expected_cost` is E[C], `expected_price` is E[P], `density_floor` is L and `lipschitz` is M. Where L = 0 a bound is
infinite. These functions only evaluate formulas: whether a bound is true of a model is for the caller to check.
"""

import math
from collections.abc import Callable

from learners.errors import LearnerError, non_negative, positive, whole_number
from learners.grids import ceil_cbrt, exp3_vi_tuning

__all__ = [
    "corrected_lipschitz",
    "guarantee_etc",
    "guarantee_monotone",
    "guarantee_piyavskii_average",
    "guarantee_piyavskii_best",
    "nonvacuous_from",
    "paper_lipschitz",
    "theorem_2_iterate",
    "theorem_2_retailer",
    "theorem_2_supplier",
    "theorem_3_average",
    "theorem_3_simple",
    "theorem_4_supplier",
    "theorem_5_supplier",
    "theorem_6_regret",
    "theorem_6_tuned",
]

_FARTHEST = 10**36


def _rounds(horizon: int, least: int = 1) -> int:
    return whole_number("horizon", horizon, least, math.inf)


def _kappa(expected_price: float, density_floor: float) -> float:
    """κ = 1/(E[P]·L), a Lipschitz constant of the best response."""
    product = positive("expected_price", expected_price) * non_negative("density_floor", density_floor)
    return 1 / product if product else math.inf


def _constant(lipschitz: float) -> float:
    return lipschitz if lipschitz == math.inf else positive("lipschitz", lipschitz)


def paper_lipschitz(expected_cost: float, expected_price: float, density_floor: float) -> float:
    """M = 1 + κ(1 − E[C]) of Theorem 3. It can be too small when E[C] > 1/2."""
    if non_negative("expected_cost", expected_cost) >= 1:
        raise LearnerError(f"expected_cost: the paper's bounds need it below 1, not {expected_cost}")
    return 1 + _kappa(expected_price, density_floor) * (1 - expected_cost)


def corrected_lipschitz(expected_cost: float, expected_price: float, density_floor: float) -> float:
    """max(1 + κ·E[C], κ(E[P] − E[C])): a Lipschitz constant of the supplier's profit for every E[C]."""
    kappa, cost = _kappa(expected_price, density_floor), non_negative("expected_cost", expected_cost)
    return kappa if kappa == math.inf else max(1 + kappa * cost, kappa * (expected_price - cost))


def theorem_2_supplier(horizon: int, expected_cost: float, expected_price: float, density_floor: float) -> float:
    """(6): the supplier's regret under Algorithm 1 is at most (κ(1 − E[C]) + 2)/√T."""
    return (paper_lipschitz(expected_cost, expected_price, density_floor) + 1) / math.sqrt(_rounds(horizon))


def theorem_2_retailer(horizon: int, density_floor: float) -> float:
    """Item 1: for large T the retailer's regret is at most (1/L + 2)/√T."""
    return (_kappa(1.0, density_floor) + 2) / math.sqrt(_rounds(horizon))


def theorem_2_iterate(horizon: int, expected_price: float, density_floor: float) -> float:
    """Item 2: for large T the last play is within (κ + 1)/√T of the equilibrium, in the 1-norm."""
    return (_kappa(expected_price, density_floor) + 1) / math.sqrt(_rounds(horizon))


def theorem_3_simple(t: int, lipschitz: float) -> float:
    """9M·log₂(Mt)/t: printed for the price queried in round t, true of the best price up to round t."""
    t, lipschitz = _rounds(t), _constant(lipschitz)
    return 9 * lipschitz * math.log2(lipschitz * t) / t


def theorem_3_average(horizon: int, lipschitz: float) -> float:
    """2M·ln(4T)/T: the average regret of Algorithm 2."""
    horizon = _rounds(horizon)
    return 2 * _constant(lipschitz) * math.log(4 * horizon) / horizon


def theorem_4_supplier(horizon: int, lipschitz: float) -> float:
    """(9): the same figure as `theorem_3_average`, against the equilibrium."""
    return theorem_3_average(horizon, lipschitz)


def theorem_5_supplier(horizon: int, expected_cost: float, expected_price: float, density_floor: float) -> float:
    """(10): the supplier's regret under Algorithms 3 and 4 is at most (16 + κ(1 − E[C]) + 7√ln T)/∛T, for T ≥ 12."""
    horizon = _rounds(horizon, 12)
    constant = 15 + paper_lipschitz(expected_cost, expected_price, density_floor)
    return (constant + 7 * math.sqrt(math.log(horizon))) / math.cbrt(horizon)


def theorem_6_regret(horizon: int, gamma: float | None = None, eta: float | None = None) -> float:
    """(14) over T: ηK·ln(eK/γ) + 4·ln(K + 1)/(ηT) + 4γ. `gamma` and `eta` default to the paper's γ and η."""
    horizon = _rounds(horizon)
    tuning = exp3_vi_tuning(horizon, gamma, eta)
    size, gamma, eta = tuning.size, tuning.gamma, tuning.eta
    return eta * size * (1 + math.log(size / gamma)) + 4 * math.log(size + 1) / (eta * horizon) + 4 * gamma


def theorem_6_tuned(horizon: int) -> float:
    """3(4 + 3·ln T)/∛T: the regret of Algorithm 5 with the paper's γ and η."""
    horizon = _rounds(horizon)
    return 3 * (4 + 3 * math.log(horizon)) / math.cbrt(horizon)


def guarantee_etc(horizon: int, best_profit: float, best_order: float, width: float) -> float:
    """(u* + q*·D)/√T for Explore-Then-Commit, where the equilibrium has `best_profit` u* and `best_order` q*."""
    total = non_negative("best_profit", best_profit) + non_negative("best_order", best_order) * positive("width", width)
    return total / math.sqrt(_rounds(horizon))


def guarantee_piyavskii_average(horizon: int, lipschitz: float, width: float) -> float:
    """M·D·(2 + ln T)/T for Piyavskii–Shubert, if M bounds the slopes towards a best price."""
    horizon = _rounds(horizon)
    return _constant(lipschitz) * positive("width", width) * (2 + math.log(horizon)) / horizon


def guarantee_piyavskii_best(t: int, lipschitz: float, width: float) -> float:
    """M·D/(t − 1) for the best of its first t ≥ 2 prices, under the same condition."""
    return _constant(lipschitz) * positive("width", width) / (_rounds(t, 2) - 1)


def guarantee_monotone(horizon: int, order_at_cost: float, width: float) -> float:
    """Q·D·(1.5·⌈log₂ T⌉ + 2)/T for the monotone learner, where `order_at_cost` is Q = g(E[C])."""
    horizon = _rounds(horizon)
    depth = (horizon - 1).bit_length()
    return non_negative("order_at_cost", order_at_cost) * positive("width", width) * (1.5 * depth + 2) / horizon


def nonvacuous_from(bound: Callable[[int], float], worst: float, *, least: int = 1) -> int | None:
    """The least horizon from which `bound(T)` stays below `worst`, the regret of the worst possible play.

    `bound` is a function of this module with its other arguments fixed, and `least` the first horizon that it accepts.
    None means that the bound is still vacuous at T = 10³⁶.
    """
    least = whole_number("least", least, 1)
    if not bound(_FARTHEST) < worst:
        return None
    # Some bounds rise before they fall, so come down from far away.
    low = high = _FARTHEST
    while bound(low) < worst:
        if low == least:
            return least
        low, high = max(least, low * 15 // 16), low
    while True:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if bound(middle) < worst else (middle, high)
        # (14) steps up just after each cube, where K grows, and the monotone guarantee after each power of two.
        steps = [(1 << (high - 1).bit_length()) + 1, *([ceil_cbrt(high) ** 3 + 1] if high <= 2**53 else [])]
        above = [step for step in steps if step <= _FARTHEST // 2 and not bound(step) < worst]
        if not above:
            return high
        low, high = max(above), _FARTHEST
