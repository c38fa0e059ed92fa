"""What a careful user would write without this package. Each peer returns the equilibrium price, unproved.

They are given every break of the density for free, and they find the price alone, without profits or welfare.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import mpmath
import sympy
from scipy import integrate, optimize, special, stats

from analyzer.algebra.expr import X
from analyzer.algebra.sympy_bridge import to_sympy
from analyzer.game.curve_building import build_curve
from analyzer.laws.kinds import Formula, FormulaKind

x = sympy.Symbol("x", positive=True)
SCAN = 200


@dataclass(frozen=True)
class Problem:
    cost: object
    price: object
    density: object
    breaks: list
    typed: bool
    at_zero: object
    survival: object


def problem_of(game):
    """The model as SymPy expressions: a typed density as it was typed, any other as its closed form."""
    curve, law = build_curve(game), game.bound().scenarios[0].demand
    segments = curve.segments()

    def joined(part):
        return sympy.Piecewise(
            *[(to_sympy(part(s) / curve.price, {X: x}), x < to_sympy(s.high)) for s in segments], (0, True)
        )

    breaks = [to_sympy(segments[0].low), *(to_sympy(segment.high) for segment in segments)]
    typed = isinstance(law, Formula) and law.kind is FormulaKind.DENSITY
    density = to_sympy(law.formula, {X: x}) if typed else joined(lambda segment: segment.weight)
    at_zero = sympy.Integer(0) if typed else to_sympy(curve.pieces[0].atom / curve.price)
    survival = None if typed else joined(lambda segment: segment.h)
    return Problem(to_sympy(curve.cost), to_sympy(curve.price), density, breaks, typed, at_zero, survival)


def _afresh(density, quad, breaks):
    """The mass below q, integrated from the bottom of the support each time."""
    return lambda q: quad(density, [b for b in breaks if b < q] + [q])


def _accumulated(density, quad, breaks):
    """The mass below q, integrated from the nearest lower point where it is known."""
    places, masses = [breaks[0]], [0]

    def below(q):
        k = bisect_right(places, q)
        if places[k - 1] == q:
            return masses[k - 1]
        masses.insert(
            k, masses[k - 1] + quad(density, [places[k - 1], *(b for b in breaks if places[k - 1] < b < q), q])
        )
        places.insert(k, q)
        return masses[k]

    return below


def _scan(problem, number, density, quad, root, integral=_afresh, survival=None):
    cost, price, breaks = number(problem.cost), number(problem.price), [number(b) for b in problem.breaks]
    start = 1 - number(problem.at_zero)

    def solve():
        below = integral(density, quad, breaks)
        mass = below(breaks[-1]) if problem.typed else 1

        def h(q):
            return price * (survival(q) if survival else start - below(q) / mass)

        def slope(q):
            return h(q) - q * price * density(q) / mass - cost

        top = breaks[-1]
        if top == math.inf:
            top = breaks[-2] + 1
            while h(top) > max(cost, price / 1000) and top < 1e30:
                top *= 2
        grid = [top * (k + 0.5) / SCAN for k in range(SCAN)]
        slopes = [slope(q) for q in grid]
        peaks = [root(slope, a, b) for (a, up), (b, down) in pairwise(zip(grid, slopes, strict=True)) if up > 0 > down]
        return h(max(peaks + breaks[1:-1], key=lambda q: q * (h(q) - cost)))

    return solve


def _mpmath_root(slope, low, high):
    return mpmath.findroot(slope, (low, high), solver="anderson", verify=False)


def _in_mpmath(problem, quad, integral=_afresh, survival=None):
    with mpmath.workdps(30):
        density = sympy.lambdify(x, problem.density, "mpmath")
        solve = _scan(problem, lambda value: value._to_mpmath(110), density, quad, _mpmath_root, integral, survival)
    return mpmath.workdps(30)(lambda: str(solve()))


def with_mpmath(problem):
    """(a) quad, a 200-point scan and findroot, at 30 digits."""
    return _in_mpmath(problem, mpmath.quad)


def with_tuned_mpmath(problem):
    """(e) As (a), but it accumulates the integral, and calls the survival function where the model has one."""
    breaks = {float(b) for b in problem.breaks}

    def quad(density, points):
        # Gauss-Legendre is several times as quick on a short cell, but only tanh-sinh copes with a singular end.
        is_plain = breaks.isdisjoint(map(float, points)) and points[-1] <= 2 * points[0]
        return mpmath.quad(density, points, method="gauss-legendre" if is_plain else "tanh-sinh")

    survival = None if problem.typed else sympy.lambdify(x, problem.survival, "mpmath")
    return _in_mpmath(problem, quad, _accumulated, survival)


def _float_quad(density, points):
    return sum(integrate.quad(density, a, b, epsabs=1e-15, epsrel=1e-13)[0] for a, b in pairwise(points))


def _float_root(slope, low, high):
    return optimize.brentq(slope, low, high, xtol=1e-300)


def with_scipy(problem):
    """(b) As (a), in floats."""
    return _scan(problem, float, sympy.lambdify(x, problem.density, "math"), _float_quad, _float_root)


def with_tuned_scipy(problem):
    """(f) As (e), in floats. It calls scipy.special directly, which is quicker than the `sf` of scipy.stats."""
    functions = {
        "uppergamma": lambda a, u: special.gammaincc(a, u) * math.gamma(a),
        "betainc_regularized": lambda a, b, _, u: special.betainc(a, b, u),
    }
    density = sympy.lambdify(x, problem.density, "math")
    survival = None if problem.typed else sympy.lambdify(x, problem.survival, [functions, "math"])
    return _scan(problem, float, density, _float_quad, _float_root, _accumulated, survival)


def with_sympy(problem):
    """(c) integrate and solve, a piece at a time."""

    def branch(low, high):
        inside = low + 1 if high is sympy.oo else (low + high) / 2
        return problem.density.replace(
            sympy.Piecewise, lambda *pairs: next(value for value, condition in pairs if condition.subs(x, inside))
        )

    def solve():
        q = sympy.Symbol("q", positive=True)
        pieces = [(low, high, branch(low, high)) for low, high in pairwise(problem.breaks)]
        primitives = [sympy.integrate(density, x) for _, _, density in pieces]
        starts = [sympy.limit(F, x, low, "+") for F, (low, _, _) in zip(primitives, pieces, strict=True)]
        ends = [sympy.limit(F, x, high, "-") for F, (_, high, _) in zip(primitives, pieces, strict=True)]
        masses = [end - start for start, end in zip(starts, ends, strict=True)]
        total, offers = sum(masses) if problem.typed else sympy.Integer(1), []
        for k, (low, high, _) in enumerate(pieces):
            above = 1 - problem.at_zero - sum(masses[:k]) / total
            h = problem.price * (above - (primitives[k].subs(x, q) - starts[k]) / total)
            offers.append((low, problem.price * above))
            for root in sympy.solve(sympy.diff(q * (h - problem.cost), q), q, check=False):
                place = sympy.N(root, 60, chop=True)
                if place.is_real and low < place < high:
                    offers.append((place, sympy.N(h.subs(q, place), 60, chop=True)))
        return sympy.N(max(offers, key=lambda offer: sympy.N(offer[0] * (offer[1] - problem.cost), 60))[1], 30)

    return solve


def with_stockpyl(problem):
    """(d) stockpyl's newsvendor as the retailer, inside SciPy's bounded optimiser."""
    from stockpyl.newsvendor import newsvendor_continuous

    cost, price, breaks = float(problem.cost), float(problem.price), [float(b) for b in problem.breaks]
    density = sympy.lambdify(x, problem.density, "math")
    survival = None if problem.typed else sympy.lambdify(x, problem.survival, ["math", "mpmath"])

    def solve():
        mass = _float_quad(density, breaks) if problem.typed else 1

        class Demand(stats.rv_continuous):
            def _pdf(self, q):
                return sum(map(density, q.flat if hasattr(q, "flat") else [q])) / mass

            def _cdf_single(self, q):
                return (
                    1 - float(survival(q))
                    if survival
                    else _float_quad(density, [b for b in breaks if b < q] + [q]) / mass
                )

        demand = Demand(a=breaks[0], b=breaks[-1])

        def loss(w):
            return -(w - cost) * newsvendor_continuous(w, price - w, demand)[0]

        return optimize.minimize_scalar(loss, bounds=(cost, price), method="bounded", options={"xatol": 1e-9 * price}).x

    return solve
