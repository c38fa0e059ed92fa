"""One seed gives two independent streams, nature's and the learner's, read the same way by every runner."""

from collections.abc import Iterator

import numpy as np

from learners.errors import LearnerError
from learners.protocols import Draws, Floats, Seed

BLOCK = 1 << 16
"""Rounds drawn at once. Changing it changes what a seed means for a sampler that draws several variables."""

_INFINITY = np.float64(np.inf).view(np.uint64)


def nature_rng(seed: Seed) -> np.random.Generator:
    """The generator that runners hand to `draws`. `seed` is a whole number, a list of them or a SeedSequence."""
    return _stream(seed, 0)


def learner_rng(seed: Seed) -> np.random.Generator:
    """The generator behind a learner's own random choices, independent of the `nature_rng` of the same `seed`."""
    return _stream(seed, 1)


def _stream(seed: Seed, index: int) -> np.random.Generator:
    try:
        parent = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    except (TypeError, ValueError):
        raise LearnerError(f"seed: must be a whole number from 0, a list of them or a SeedSequence: {seed!r}") from None
    # `parent.spawn` would change the caller's object, and the same seed would not repeat a run.
    return np.random.default_rng(np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, index)))


def draw_blocks(draws: Draws, horizon: int, seed: Seed) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield the costs, prices and demands of all rounds, a block at a time, checked to be finite and not negative."""
    rng = nature_rng(seed)
    for start in range(0, horizon, BLOCK):
        size = min(BLOCK, horizon - start)
        drawn = draws(rng, size)
        try:
            costs, prices, demands = drawn
        except (TypeError, ValueError):
            raise LearnerError("draws: must return three arrays: costs, prices and demands") from None
        yield _column("cost", costs, size), _column("price", prices, size), _column("demand", demands, size)


def _column(name: str, drawn: object, size: int) -> Floats:
    values = np.asarray(drawn, dtype=float)
    if values.shape not in ((), (size,)):
        raise LearnerError(f"draws: asked for {size} values of the {name}, got an array of shape {values.shape}")
    # Read as integers, the finite floats from +0 up are just those below infinity: one pass tests both ends.
    if values.view(np.uint64).max() >= _INFINITY and not (valid := (values >= 0) & (values < np.inf)).all():
        raise LearnerError(f"draws: a {name} must be finite and not negative, but one is {values[~valid][0]}")
    return np.broadcast_to(values, (size,)) if values.ndim == 0 else values
