"""A generated model, and the small random choices that all generators share. Every model is synthetic."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Model:
    """`tables` are case tables of one and the same game; each is solved to each of `digits`.

    `dearest` is the highest price or cost, or None if that is a constant price. `one_market` says that demand does not
    depend on the price.

    An invalid model has no `oracle`, and a `degenerate` one may be refused. `failing` names conditions that are known
    not to hold. If `forced`, the numerical fallback answers and no proof is tried.
    """

    tables: tuple[dict, ...]
    oracle: Callable | None
    dearest: Fraction | None = None
    one_market: bool = True
    digits: tuple[int, ...] = (15,)
    degenerate: bool = False
    failing: tuple[str, ...] = ()
    forced: bool = False


@dataclass(frozen=True)
class Terms:
    cost: Fraction
    price: Fraction

    def table(self, demand):
        return {"cost": str(self.cost), "price": str(self.price), "demand": demand}


def between(rng, low, high, steps=20):
    """A multiple of 1/steps."""
    return Fraction(rng.randint(round(low * steps), round(high * steps)), steps)


def shares(rng, count):
    sizes = [rng.randint(1, 9) for _ in range(count)]
    return [Fraction(size, sum(sizes)) for size in sizes]


def terms(rng, unit=1):
    """A cost of zero one time in six, and now and then one that leaves no margin."""
    price = rng.choice([Fraction(1), between(rng, 0.3, 1), between(rng, 1, 20, 2)]) * unit
    luck = rng.random()
    share = 0 if luck < 1 / 6 else between(rng, 1, 1.2, 10) if luck > 0.98 else between(rng, 0.02, 0.9, 50)
    return Terms(price * share, price)


def mixture_text(parts):
    return parts[0][1] if len(parts) == 1 else " + ".join(f"({weight})*{text}" for weight, text in parts)
