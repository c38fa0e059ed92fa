"""A generated formula in one slot of a case, in several spellings of the same value.

Each slot takes a source of choices and `write`, which makes a Writer for a variable. It returns the case table and the
oracle. The oracle of the plain spelling judges them all.
"""

from fractions import Fraction
from functools import partial
from math import inf
from random import Random

import mpmath
import numpy as np

from tests.soundness.models import grammar, smooth
from tests.soundness.models.model import Model, Terms, between
from tests.soundness.oracles import formulas, laws, scanning
from tests.soundness.oracles.truth import real

_SPELLINGS = 3


def _terms(rng):
    return Terms(between(rng, 0.05, 0.7), Fraction(1))


def _demand(rng):
    return smooth.random_member(rng, rng.choice(["uniform", "exponential", "normal", "logistic", "triangular"]))


def _density(rng, write):
    deal, bounded = _terms(rng), rng.random() < 0.7
    writer = write("x" if bounded else "x/(1 + x)")
    text = rng.choice(["{}", "1/8 + {}"]).format(writer.formula()) + rng.choice([" + x*(x < 1/8)", " + (x < 1/8)/8"])
    text = text if bounded else f"({text})*exp(-x)"
    inner = sorted(place if bounded else place / (1 - place) for place in writer.switches)

    def oracle():
        density = formulas.function(text)
        law = laws.stitched(lambda m, x: density(m, x=x), [0, Fraction(1, 8), *inner, 1 if bounded else inf])
        return scanning.solve(law, deal.cost, 28)

    return deal.table({"density": text, "support": [0, 1 if bounded else "inf"]}), oracle


def _cdf(rng, write):
    """F(x^a), where F is a smooth monotone function that is scaled to run from 0 to 1."""
    deal, curve, exponent = _terms(rng), rng.choice(grammar.SMOOTH), rng.choice(["1", *grammar.EXPONENTS])
    first, last, inner = (grammar.filled(curve, U=u) for u in (0, 1, f"⟨⟨x⟩^({exponent})⟩"))
    key, form = rng.choice([("cdf", "(({}) - ({}))/(({}) - ({}))"), ("survival", "1 - (({}) - ({}))/(({}) - ({}))")])
    text = write("x").respelt(form.format(f"⟨{inner}⟩", first, last, first))

    def oracle():
        f, power = formulas.function(grammar.filled(curve, U="u")), formulas.constant(exponent)

        def density(m, x, _):
            if m is not np:
                return abs(mpmath.diff(lambda u: f(m, u=u), x ** real(power))) * x ** real(power - 1)
            near, far = (f(m, u=x ** float(power) + step) - f(m, u=x ** float(power) - step) for step in (5e-4, 1e-3))
            return abs(8 * near - far) / 6e-3 * x ** float(power - 1)

        return scanning.solve(laws.integrated(density, bounded=True), deal.cost, 28)

    return deal.table({key: text, "support": [0, 1]}), oracle


def _weight(rng, write):
    deal, parts, writer = _terms(rng), (_demand(rng), _demand(rng)), write(None)
    share = writer.formula()
    # The second weight is written apart, so that their sum does not cancel as text.
    pairs = list(zip((share, f"1 - {write(None, again=True).formula()}"), (part.text for part in parts), strict=True))
    if rng.random() < 0.5:
        table = deal.table(" + ".join(f"({weight})*{text}" for weight, text in pairs))
    else:
        table = {"scenario": [{"weight": weight, **deal.table(text)} for weight, text in pairs]}

    def oracle():
        first = formulas.constant(share)
        kept = [(weight, part.law) for weight, part in zip((first, 1 - first), parts, strict=True) if weight]
        return scanning.solve(laws.weighted(kept), deal.cost)

    return table, oracle


def _parameter(rng, write):
    deal, name, text = _terms(rng), rng.choice(list(smooth.FAMILIES)), f"1 + {write(None).formula()}"
    pattern, ranges, offsets = smooth.FAMILIES[name]
    shapes = [between(rng, max(low, 0.5), high, 2) for low, high in ranges]
    location, named = Fraction(int(offsets[1] > 0)), rng.random() < 0.5
    demand = pattern.format(m=location, s="k" if named else f"({text})", **dict(zip("ab", shapes, strict=False)))

    def oracle():
        return scanning.solve(smooth.member(name, location, formulas.constant(text), shapes).law, deal.cost)

    return deal.table(demand) | ({"parameters": {"k": text}} if named else {}), oracle


def _support(rng, write):
    deal, writer = _terms(rng), write(None)
    ends = [writer.formula(), f"2 + {writer.formula()}"]
    demand = rng.choice(
        [{"density": "exp(-x/2)", "support": ends}, "truncated(exponential(mean=2), {}, {})".format(*ends)]
    )

    def oracle():
        law = laws.truncated(smooth.member("exponential", 0, Fraction(2)).law, *map(formulas.constant, ends))
        return scanning.solve(law, deal.cost)

    return deal.table(demand), oracle


def _price_and_cost(rng, write):
    writer, demand = write(None), _demand(rng)
    cost, price = f"(1 + {writer.formula()})/4", f"1 + {writer.formula()}"

    def oracle():
        return scanning.solve(laws.weighted([(formulas.constant(price), demand.law)]), formulas.constant(cost))

    return {"cost": cost, "price": price, "demand": demand.text}, oracle


def _function_of_the_price(rng, write):
    """The cost, or a mixture's weight, is a formula in a price that is uniform on [1, 2]."""
    writer, first, second, in_cost = write("p - 1"), _demand(rng), _demand(rng), rng.random() < 0.5
    text = writer.formula(1)
    cost, share = (f"(1 + {text})/4", "1/2") if in_cost else ("1/4", f"(1 + {text})/3")

    def mean(formula):
        f = formulas.function(formula)
        with mpmath.workdps(40):
            return formulas.fraction(
                mpmath.quad(lambda p: f(mpmath, p=p), [1, *(1 + real(k) for k in writer.switches), 2])
            )

    def oracle():
        weight = mean(f"p*({share})")
        return scanning.solve(
            laws.weighted([(weight, first.law), (Fraction(3, 2) - weight, second.law)]), mean(cost), 35
        )

    demand = f"({share})*{first.text} + (1 - ({share}))*{second.text}"
    return {"cost": cost, "price": "uniform(1, 2)", "demand": demand}, oracle


SLOTS = [_density, _density, _cdf, _weight, _parameter, _support, _price_and_cost, _function_of_the_price]


def _retyped(rng, part):
    if isinstance(part, dict):
        return {key: _retyped(rng, value) for key, value in part.items()}
    if isinstance(part, list):
        return [_retyped(rng, item) for item in part]
    return grammar.retyped(rng, part) if isinstance(part, str) else part


def respelt(rng):
    slot, seed = rng.choice(SLOTS), rng.random()

    def write(spelling, variable, again=False):
        return grammar.Writer(f"formula {seed}", -spelling if again else spelling, variable)

    tables, oracles = zip(*(slot(Random(seed), partial(write, k)) for k in range(_SPELLINGS)), strict=True)
    tables = (*tables[:-1], _retyped(rng, tables[-1]))
    random_price = slot is _function_of_the_price
    return Model(
        tables, oracles[0], Fraction(2) if random_price else None, one_market=not random_price and slot is not _weight
    )
