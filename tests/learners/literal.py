"""The paper's pseudocode, line by line and with no thought for speed. Shares no code with `learners`.

Algorithms 1 to 4 work in whatever number type they are given, so that fractions make their ties exact.
"""

import math
from fractions import Fraction

import numpy as np


def first_argmax(candidates, value):
    return max(sorted(candidates), key=value)


def cube_root_ceiling(horizon):
    return next(n for n in range(1, horizon + 1) if n**3 >= horizon)


def algorithm_1(response, horizon, cost):
    n = max(k for k in range(1, horizon + 1) if k * k <= horizon)
    prices = [Fraction(t, n + 1) for t in range(1, n + 1)]
    return prices + [first_argmax(prices, lambda w: response(w) * (w - cost))] * (horizon - n)


def envelope_candidates(seen, lipschitz):
    """The maximum of a minimum of cones is at an end, or where a rising side meets a falling one."""
    crossings = {(a + b) / 2 + (fb - fa) / (2 * lipschitz) for a, fa in seen for b, fb in seen if a <= b}
    return {w for w in crossings if 0 <= w <= 1} | {Fraction(0), Fraction(1)}


def algorithm_2(profit, horizon, lipschitz):
    w, seen = Fraction(1), []
    for _ in range(horizon):
        seen.append((w, profit(w)))
        w = first_argmax(
            envelope_candidates(seen, lipschitz), lambda x: min(value + lipschitz * abs(ws - x) for ws, value in seen)
        )
    return [w for w, _ in seen]


def algorithm_3_choice(grid, past, w):
    return first_argmax(grid, lambda q: sum(min(q, d) * p for p, d in past) / len(past) - q * w)


def algorithms_3_and_4(costs, prices, demands, first_index):
    horizon = len(costs)
    n = cube_root_ceiling(horizon)
    grid = [Fraction(k, n + 1) for k in range(1, n + 1)]
    ws, qs = [], []

    def play_round(w):
        past = list(zip(prices[: len(ws)], demands[: len(ws)], strict=True))
        qs.append(algorithm_3_choice(grid, past, w) if past else grid[first_index])
        ws.append(w)

    for _ in range(n + 1):
        for s in range(1, n + 1):
            play_round(Fraction(s, n + 1))
    mean_cost = sum(costs[: n * n]) / (n * n)
    best = first_argmax(range(n * n, (n + 1) * n), lambda s: qs[s] * (ws[s] - mean_cost))
    while len(ws) < horizon:
        play_round(ws[best])
    return ws, qs


def algorithm_5(cost, demand, rounds, gamma, eta, rng):
    """Yield each round's price, quantity and μ_t. The softmax subtracts the least loss, which changes no ratio."""
    size = math.ceil(round(1 / gamma, 9))
    prices = np.arange(size) * gamma
    quantities = np.append(prices, 1.0)
    pi = np.full((size, size + 1), 1 / (size * (size + 1)))
    summed = np.zeros_like(pi)
    for t in range(1, rounds + 1):
        mu = (1 - gamma) * pi
        mu[:, -1] += gamma / size
        i, j = divmod(int(np.searchsorted(np.cumsum(mu), rng.random(), side="right")), size + 1)
        yield prices[i], quantities[j], mu
        loss = (1 - (np.minimum(quantities, demand(prices[i], t)) * prices[i] - quantities * cost(t))) / 2
        summed[i, : j + 1] += (loss / np.cumsum(mu[i, ::-1])[::-1])[: j + 1]
        pi = np.exp(-eta * (summed - summed.min()))
        pi /= pi.sum()
