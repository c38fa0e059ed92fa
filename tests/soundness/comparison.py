"""Hold a solution against the oracle's truth. Each function yields what is wrong, in words."""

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


def faults(solution, truth, digits):
    """A price of anarchy that is withheld is no fault: the caller counts it as not proved."""
    if solution.verdict != truth.verdict:
        yield f"the verdict is {solution.verdict}, but the oracle has {truth.verdict}"
        return
    if len(solution.equilibria) != len(truth.equilibria):
        yield f"there are {len(solution.equilibria)} equilibria, but the oracle has {len(truth.equilibria)}"
        return
    for found, expected in zip(solution.equilibria, truth.equilibria, strict=True):
        for name in _FIELDS:
            value = getattr(expected, name)
            # The retailer's profit is a difference, so its error is relative to the sales.
            size = (value or 0) + (expected.w * expected.q if name == "retailer_profit" else 0)
            yield from _number_faults(name, getattr(found, name), value, size * truth.accuracy, digits)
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
