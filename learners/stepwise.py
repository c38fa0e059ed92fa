"""The protocol of Section 3, a round at a time, for any supplier and any retailer."""

import math

import numpy as np

from learners.errors import LearnerError, finite, whole_number
from learners.protocols import Draws, ExpectedRevenue, Progress, Range, Retailer, Seed, Supplier
from learners.randomness import draw_blocks
from learners.runs import Recorder, Run

STEPS = 1 << 11
"""Rounds of Python code between two reports of progress."""

_ANY: Range = (-math.inf, math.inf)


def play(
    supplier: Supplier,
    retailer: Retailer,
    horizon: int,
    *,
    draws: Draws,
    seed: Seed = 0,
    price_range: Range = _ANY,
    quantity_range: Range = _ANY,
    expected_revenue: ExpectedRevenue | None = None,
    keep: int = 0,
    progress: Progress | None = None,
) -> Run:
    """Let two fresh players meet for `horizon` rounds. The supplier sees (Q_t, C_t); the retailer W_t, (P_t, D_t).

    A move that is not a finite number, or is outside `price_range` or `quantity_range` if given, stops the run.

    `supplier` and `retailer` are objects with `propose` and `observe`. `draws(rng, n)` gives n draws of (C, P, D), from
    a generator made of `seed`. `expected_revenue(q)` is E[P min(q, D)] on an array, and is needed only for the
    retailer's utility. The trajectory holds at most `keep` rounds. `progress` is told how many rounds were played since
    its last call.
    """
    horizon = whole_number("horizon", horizon, 1)
    require_player("supplier", supplier)
    require_player("retailer", retailer)
    recorder = Recorder(horizon, expected_revenue, keep, progress)
    for block in draw_blocks(draws, horizon, seed):
        for start in range(0, len(block[0]), STEPS):
            prices, quantities = [], []
            rounds = zip(*(column[start : start + STEPS].tolist() for column in block), strict=True)
            for t, (cost, price, demand) in enumerate(rounds, recorder.played + 1):
                w = checked_move("supplier's price", supplier.propose(), price_range, t)
                q = checked_move("retailer's quantity", retailer.propose(w), quantity_range, t)
                supplier.observe(q, cost)
                retailer.observe(price, demand)
                prices.append(w)
                quantities.append(q)
            recorder.add(np.array(prices), np.array(quantities))
    return recorder.finish()


def require_player(name: str, player: object) -> None:
    if isinstance(player, type):
        raise LearnerError(f"{name}: must be an instance, not the class {player.__name__}")
    for method in ("propose", "observe"):
        if not callable(getattr(player, method, None)):
            raise LearnerError(f"{name}: {type(player).__name__} has no method {method}()")


def checked_move(name: str, move: object, allowed: Range, t: int) -> float:
    try:
        number = finite(name, move)
    except LearnerError as error:
        raise LearnerError(f"{error}, in round {t}") from None
    if not allowed[0] <= number <= allowed[1]:
        raise LearnerError(f"{name}: {number} is outside [{allowed[0]}, {allowed[1]}], in round {t}")
    return number
