"""The thinned series that figures and CSV files show."""

from __future__ import annotations

import numpy as np

import learners
from analyzer.claims.dynamics import PiyavskiiDynamic
from analyzer.claims.normalised import FloatGame
from analyzer.claims.results import EnvelopeRecord, Path
from analyzer.floats import Floats
from learners.runs import kept_rounds

_QUERIES, _CURVE_POINTS = 24, 241


def _plain(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())


def path_of(name: str, game: FloatGame, run: learners.Trajectory, keep: int, own_units: bool = False) -> Path:
    """At most `keep` rounds of a supplier's and a retailer's run; in the model's units if `own_units`."""
    price, quantity = (game.units.price_unit, game.units.quantity_unit) if own_units else (1.0, 1.0)
    at = kept_rounds(len(run.t), keep) - 1
    return Path(
        name,
        int(run.t[-1]),
        tuple(run.t[at].tolist()),
        _plain(run.w[at] * price),
        _plain(run.q[at] * quantity),
        game.w * price,
        game.q * quantity,
        _plain((game.supplier_profit - run.supplier_utility(game.cost)[at]) * price * quantity),
        _plain((game.retailer_profit - run.retailer_utility()[at]) * price * quantity),
    )


def integrated_path(name: str, run: learners.IntegratedTrajectory, best: learners.BestFixed) -> Path:
    """The running regret is against the play that is best over the whole horizon, at its average welfare."""
    regret = (best.lower + best.upper) / 2 - run.mean_welfare
    t = tuple(run.t.tolist())
    return Path(name, t[-1], t, _plain(run.p), _plain(run.q), best.p, best.q, welfare_regret=_plain(regret))


def envelope_of(dynamic: PiyavskiiDynamic, horizon: int) -> EnvelopeRecord:
    game, slope, rounds = dynamic.game, dynamic.lipschitz, min(horizon, _QUERIES)
    run = dynamic.play(rounds, 0, rounds, None).trajectory
    w, profit, (low, high) = run.w, run.supplier_profit(game.cost), game.units.price_range
    # Every corner is a query or a crossing of two cones.
    crossings = (w[:, None] + w + (profit - profit[:, None]) / slope) / 2
    corners = np.unique(np.clip(np.concatenate([w, crossings.ravel(), [low, high]]), low, high))
    heights = (profit + slope * abs(corners[:, None] - w)).min(axis=1)
    spaced = np.append(True, np.diff(corners) > 1e-9 * (high - low))
    corners, heights = corners[spaced], heights[spaced]
    turns = np.concatenate([[True], np.diff(np.diff(heights) > 0), [True]])
    grid = np.union1d(np.linspace(low, high, _CURVE_POINTS), np.append(w, game.w))
    curve = game.profit_at(dynamic.response(grid), grid)
    return EnvelopeRecord(slope, *map(_plain, (w, profit, corners[turns], heights[turns], grid, curve)))
