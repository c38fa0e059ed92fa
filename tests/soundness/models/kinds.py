"""Every kind of model. The kind and a seed fix the model, so a miss can be run again."""

from dataclasses import replace
from fractions import Fraction
from random import Random

from tests.soundness.models import contracts, corners, invalid, rational, respelling, smooth, typed


def _rescaled(rng):
    unit, price_unit = (Fraction(10) ** rng.randint(-9, 9) for _ in range(2))
    return rng.choice([rational.piecewise, smooth.mixture])(rng, unit, price_unit)


def _precisions(rng):
    model = rng.choice([rational.piecewise, smooth.mixture, smooth.mixture, typed.density])(rng)
    return replace(model, digits=(rng.randint(1, 9), 15, rng.randint(25, 70)))


def _fallback(rng):
    kind = rng.choice([*PROVABLE, *["respelt"] * 8, *["corners"] * 2])
    model = KINDS[kind](rng)
    return replace(model, tables=model.tables[-1:], digits=(rng.choice([6, 15, 15, 30]),), forced=True)


# Valid models, nearly all of which have a proof.
PROVABLE = {
    "piecewise": rational.piecewise,
    "atoms": rational.atoms,
    "ties": rational.ties,
    "near-ties": lambda rng: rng.choice([rational.near_ties, smooth.near_tie])(rng),
    "mixtures": smooth.mixture,
    "typed": typed.density,
    "needles": smooth.needle,
    "rescaled": _rescaled,
    "spellings": typed.spellings,
    "precisions": _precisions,
    "scenarios": lambda rng: rng.choice([rational.scenarios, smooth.scenarios])(rng),
    "random-price": lambda rng: rng.choice([rational.sliding_window, smooth.random_price])(rng),
    "discrete": rational.discrete,
    "empirical": rational.empirical,
}
KINDS = PROVABLE | {
    "respelt": respelling.respelt,
    "invalid": invalid.spoilt,
    "fallback": _fallback,
    "corners": corners.corner,
    "contracts": contracts.with_terms,
}


def generate(kind, seed):
    return KINDS[kind](Random(f"{kind} {seed}"))
