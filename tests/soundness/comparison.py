"""Hold a solution against the oracle's truth. Each function yields what is wrong, in words."""

from decimal import Context, Decimal
from itertools import combinations

import mpmath

from tests.soundness.oracles.truth import real

_FIELDS = ("w", "q", "supplier_profit", "retailer_profit", "w_end", "q_end")


def _missed(name, number, low, high, slack):
    """`number` must meet [low, high], widened by `slack`."""
    with mpmath.workdps(120):
        if real(number.upper) < low - slack or real(number.lower) > high + slack:
            yield f"{name} is [{number.lower}, {number.upper}], but the oracle has {mpmath.nstr(low, 40)}"


def _read(text):
    """To more digits than any result has. A Fraction would take minutes over an exponent like -10^7."""
    with mpmath.workdps(120):
        return real(text)


def _malformed(name, number, digits):
    lower, value, upper = map(_read, (number.lower, number.value, number.upper))
    if not lower <= value <= upper or upper - lower > abs(value) * 10.0 ** (1 - digits):
        yield f"{name} = {number.value} in [{number.lower}, {number.upper}] is not good to {digits} digits"


def _number_faults(name, number, expected, slack, digits):
    if (number is None) != (expected is None):
        yield f"{name} is {number}, but the oracle has {expected}"
    elif number is not None:
        yield from _missed(name, number, expected, expected, slack)
        yield from _malformed(name, number, digits)


def _verdict_faults(solution, truth):
    if solution.verdict != truth.verdict:
        yield f"the verdict is {solution.verdict}, but the oracle has {truth.verdict}"
    elif len(solution.equilibria) != len(truth.equilibria):
        yield f"there are {len(solution.equilibria)} equilibria, but the oracle has {len(truth.equilibria)}"


def faults(solution, truth, digits):
    """A price of anarchy that is withheld is no fault: the caller counts it as not proved."""
    if wrong := list(_verdict_faults(solution, truth)):
        yield from wrong
        return
    for found, expected in zip(solution.equilibria, truth.equilibria, strict=True):
        for name in _FIELDS:
            value = getattr(expected, name)
            # The retailer's profit is a difference, so its error is relative to the sales.
            size = abs(value or 0) + (expected.w * expected.q if name == "retailer_profit" else 0)
            yield from _number_faults(name, getattr(found, name), value, size * truth.accuracy, digits)
        if (level := expected.service_level) is not None and found.service_level is not None:
            yield from _missed("service_level", found.service_level, level, level, truth.accuracy**0.25)
    if solution.price_of_anarchy is not None:
        slack = (truth.price_of_anarchy or 0) * truth.accuracy * 10
        yield from _number_faults("price_of_anarchy", solution.price_of_anarchy, truth.price_of_anarchy, slack, digits)
    if truth.stationary is None or solution.open_regions:
        return
    if len(solution.stationary_set) != len(truth.stationary):
        places = [float(point.q) for point in solution.stationary_set], [float(low) for low, _ in truth.stationary]
        yield f"the stationary points are at {places[0]}, but the oracle has {places[1]}"
        return
    for point, (low, high) in zip(solution.stationary_set, truth.stationary, strict=True):
        yield from _missed("a stationary q", point.q, low, high, high * truth.accuracy)


def _is_printed_rightly(number, low, high, slack, digits=1):
    """To within a unit of its last digit. Final zeros are not printed, so `digits` gives the least number."""
    printed = Decimal(number.value).normalize(Context(1000))
    last = min(printed.as_tuple().exponent, printed.adjusted() + 1 - digits)
    with mpmath.workdps(120):
        unit = mpmath.mpf(10) ** last if printed else 0
        return low - slack - unit <= real(number.value) <= high + slack + unit


def numerical_faults(solution, truth, digits):
    """Every printed digit must be right, and w, q and the supplier's profit must have `digits` of them."""
    if wrong := list(_verdict_faults(solution, truth)):
        yield from wrong
        return
    checks = []
    for found, best in zip(solution.equilibria, truth.equilibria, strict=True):
        checks += [(name, getattr(found, name), getattr(best, name), 0, digits) for name in _FIELDS[:3]]
        # A profit that is lost in the rounding of the sales is printed as 0.
        lost = truth.accuracy if float(found.retailer_profit) else max(truth.accuracy, 10.0 ** -min(digits - 2, 9))
        checks.append(("retailer_profit", found.retailer_profit, best.retailer_profit, best.w * best.q * lost, 1))
    if solution.price_of_anarchy and (ratio := truth.price_of_anarchy):
        checks.append(("price_of_anarchy", solution.price_of_anarchy, ratio, ratio * truth.accuracy * 10, 1))
    for name, number, expected, slack, least in checks:
        if not _is_printed_rightly(number, expected, expected, slack + abs(expected) * truth.accuracy, least):
            yield f"{name} is {number} to {least} digits or more, but the oracle has {mpmath.nstr(expected, 35)}"
    for point in solution.stationary_set if truth.stationary is not None else ():
        if not any(_is_printed_rightly(point.q, low, high, high * truth.accuracy) for low, high in truth.stationary):
            yield f"q = {point.q} is stationary, but the oracle has {[float(low) for low, _ in truth.stationary]}"


def status_faults(diagnosis, failing):
    for condition in (*diagnosis.assumptions, *diagnosis.conditions):
        if condition.id in failing and condition.status == "holds":
            yield f"{condition.id} holds, but it is known to fail"


def _numbers(solution):
    named = {"price_of_anarchy": solution.price_of_anarchy, "integrated_profit": solution.integrated_profit}
    for index, point in enumerate(solution.equilibria):
        named.update({f"{name} of equilibrium {index}": getattr(point, name) for name in _FIELDS})
    return {name: number for name, number in named.items() if number is not None}


def disagreements(solutions):
    """Enclosures of one number, from other spellings or precisions, must overlap, even past the oracle's digits."""
    for first, second in combinations(map(_numbers, solutions), 2):
        for name in first.keys() & second.keys():
            a, b = first[name], second[name]
            if max(_read(a.lower), _read(b.lower)) > min(_read(a.upper), _read(b.upper)):
                yield f"two enclosures of {name} are apart: [{a.lower}, {a.upper}] and [{b.lower}, {b.upper}]"
