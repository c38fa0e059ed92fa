"""Whether an integral over a price or a cost is continuous in x.

An integrand that is analytic on an open range can degenerate at an end of it, as the density of normal(1, p^2) does at
p = 0. The integral may then jump or be infinite at some x. Each test here rules that out by dominated convergence.
"""

from __future__ import annotations

from contextlib import suppress

from analyzer.algebra.calculus import walk
from analyzer.algebra.definedness import side_conditions
from analyzer.algebra.expr import Expr, X, base_and_exponent, factors
from analyzer.enclosures.asymptotics.endpoints import Neighbourhood, integrals_in
from analyzer.enclosures.asymptotics.expansions import Endpoint
from analyzer.enclosures.asymptotics.series import Divergent
from analyzer.enclosures.balls import hull, interval_extension
from analyzer.enclosures.domain import Domain


def is_continuous(expr: Expr, low: Expr, high: Expr) -> bool:
    """True only if `expr` is proved finite and continuous on low < x < high.

    It must be analytic there but for its integrals, whose integrands must be analytic inside their ranges.
    """
    domain = Domain().within(X, low, high)
    return all(
        _is_regular(integral, domain)
        or interval_extension(integral, domain.box).is_finite
        or converges(integral, domain)
        for integral in integrals_in(expr, X)
    )


def _is_regular(integral: Expr, domain: Domain) -> bool:
    """Whether the ranges are bounded, and no divisor, base or argument of a logarithm is zero even at their ends."""
    box = domain.box
    for _, variable, low, high in (part.args for part in walk(integral) if part.op == "integral"):
        if low.free or high.free or not hull(low, high).is_finite:
            return False
        box[variable] = hull(low, high).hull(box.get(variable, hull(low, high)))
    for need in side_conditions(integral):
        if need.free <= {X}:
            continue
        if need.name not in ("pow", "log", "gamma"):
            return False
        bases = [base_and_exponent(factor)[0] for factor in factors(need.args[0])]
        if not all(base.free <= {X} or interval_extension(base, box).sign == 1 for base in bases):
            return False
    return True


def converges(integral: Expr, domain: Domain) -> bool:
    """Whether expansions at both ends show a single integral to converge, locally uniformly on `domain`."""
    integrand, variable, low, high = integral.args
    ends = Endpoint(low, 1, variable), Endpoint(high, -1, variable)
    with suppress(Divergent):
        neighbourhoods = (Neighbourhood(integrand, end, domain.box, domain.known_sign) for end in ends)
        return not integrals_in(integrand, X) and all(each.is_integrable() for each in neighbourhoods)
    return False
