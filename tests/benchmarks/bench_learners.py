"""Speed and memory of the learners, each against a plain peer in the same run. Exits with 1 if a target is missed."""

import heapq
import os
import subprocess
import sys
import time
import tracemalloc
from collections import deque

import numpy as np

import learners
from tests.learners.literal import algorithm_5

COST, PRICE = 0.2, 0.8
RESPONSE = learners.PiecewisePolynomial([0, PRICE, 1], [[-1 / PRICE, 0], [1, 0]])
BLOCK = 1 << 16
TEXTBOOK = (
    *("gamma(shape=3, scale=20)", "normal(100, 20)", "lognormal(mu=4, sigma=0.5)", "weibull(shape=2, scale=100)"),
    *("exponential(mean=100)", "beta(2, 5)", "triangular(0, 50, 200)", "poisson(20)", "uniform(50, 150)"),
)


def revenue(q):
    return PRICE * (q - q * q / 2)


def seconds(work, repeats=3):
    """The least CPU time of a few runs, which leaves out compiling."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def report(name, figure, detail, *, at_least=-np.inf, at_most=np.inf):
    met = at_least <= figure <= at_most
    target = f">= {at_least}" if at_least > -np.inf else f"<= {at_most}"
    print(f"{name:<58} {figure:8.2f}  target {target:<7} {'met' if met else 'MISSED':<7}{detail}", flush=True)
    return met


def uniform_demand(rng, n):
    return np.full(n, COST), np.full(n, PRICE), rng.random(n)


def all_random(rng, n):
    return rng.uniform(0.1, 0.3, n), rng.uniform(0.6, 1, n), rng.beta(2, 3, n)


def no_information(name, draws, horizon):
    def draw_only():
        rng = np.random.default_rng(0)
        for _ in range(0, horizon, BLOCK):
            draws(rng, BLOCK)

    ours = seconds(lambda: learners.run_etc_ftl(draws, horizon, expected_revenue=revenue))
    peer = seconds(draw_only)
    return report(f"Algorithms 3, 4 / drawing alone, {name}", ours / peer, f"{ours:.2f} s, {peer:.2f} s", at_most=3)


def no_information_memory():
    tracemalloc.start()
    learners.run_etc_ftl(uniform_demand, 10**8, expected_revenue=revenue, keep=1000)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    if sys.platform == "win32":
        return report("Algorithms 3, 4 at T = 1e8, MB allocated", peak, "", at_most=500)
    import resource

    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return report("Algorithms 3, 4 at T = 1e8, MB of the process", resident, f"the run's own: {peak:.0f}", at_most=500)


def heapq_piyavskii(horizon, slope=2.0):
    """Neighbouring points only, which is enough where the constant is valid. Returns the average profit."""

    def profit(w):
        return max(1 - w / PRICE, 0.0) * (w - COST)

    def gap(a, fa, b, fb):
        return -(fa + fb + slope * (b - a)) / 2, a, fa, b, fb

    heap, total = [gap(0.0, profit(0.0), 1.0, profit(1.0))], profit(0.0) + profit(1.0)
    for _ in range(horizon - 2):
        _, a, fa, b, fb = heapq.heappop(heap)
        w = (a + b) / 2 + (fb - fa) / (2 * slope)
        value = profit(w)
        total += value
        heapq.heappush(heap, gap(a, fa, w, value))
        heapq.heappush(heap, gap(w, value, b, fb))
    return total / horizon


def piyavskii(horizon=10**6):
    def run():
        return learners.run_piyavskii(RESPONSE, horizon, COST, 2.0)

    assert abs(run().supplier_utility(COST) - heapq_piyavskii(horizon)) < 1e-12
    ours, peer = seconds(run), seconds(lambda: heapq_piyavskii(horizon), 2)
    return report("plain heapq / Algorithm 2, T = 1e6", peer / ours, f"{ours:.3f} s, {peer:.2f} s", at_least=10)


def exp3_vi(horizon=10**6, sampled=20_000):
    """The literal version costs the same in every round, so a sample of its rounds is timed."""
    market = learners.builtin_markets()["stationary"]
    ours = seconds(lambda: learners.run_exp3_vi(market, horizon)) / horizon

    def literal():
        deque(algorithm_5(lambda t: COST, lambda p, t: 1 - p, sampled, 0.01, 1e-4, np.random.default_rng(0)), 0)

    peer = seconds(literal) / sampled
    detail = f"{ours * 1e6:.2f} us, {peer * 1e6:.1f} us a round"
    return report("literal NumPy / Algorithm 5, T = 1e6", peer / ours, detail, at_least=30)


def explore_then_commit(horizon=10**12):
    ours = seconds(lambda: learners.run_etc(RESPONSE, horizon, COST, expected_revenue=revenue))
    peer = seconds(lambda: RESPONSE(np.linspace(0, 1, 10**6)))
    detail = f"{ours:.3f} s, {peer:.3f} s"
    return report("Algorithm 1 at T = 1e12 / its 1e6 best responses", ours / peer, detail, at_most=10)


def monotone(horizon=10**9):
    """No search can take less than its own queries of the best response."""

    def run():
        return learners.run_monotone(RESPONSE, horizon, COST, price_range=(COST, PRICE))

    prices = np.linspace(COST, PRICE, run().queries).tolist()
    ours, peer = seconds(run), seconds(lambda: [RESPONSE(w) for w in prices])
    detail = f"{ours:.2f} s, {peer:.2f} s, {len(prices):,} queries"
    return report("monotone learner at T = 1e9 / its best responses", ours / peer, detail, at_most=8)


def process_seconds(*arguments):
    """The CPU time of a whole command."""
    before = os.times()
    subprocess.run([sys.executable, "-m", "analyzer", *arguments], check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def guarantees(demand):
    model = ("--cost", "2", "--price", "10", "--demand", demand)
    turns = [
        (process_seconds("check", "--only", "guarantee", *model), process_seconds("analyze", *model)) for _ in range(2)
    ]
    ours, peer = map(min, zip(*turns, strict=True))
    return report(f"guarantees / analyze, {demand}", ours / peer, f"{ours:.2f} s, {peer:.2f} s", at_most=3)


def hindsight(horizon=4_000_000):
    market = learners.VectorizedMarket(lambda t, T: 0.2 + 0.1 * np.sin(t), lambda p, t, T: np.exp(-3 * p * (1 + t / T)))
    best = learners.best_fixed(market, horizon)
    ours, peer = (seconds(lambda f=f: f(market, horizon), 1) for f in (learners.best_fixed, learners.run_exp3_vi))
    detail = f"{ours:.1f} s, {peer:.1f} s; bounds {best.upper - best.lower:.0e} apart"
    return report("best fixed play / one run of Algorithm 5, T = 4e6", ours / peer, detail, at_most=2)


def main():
    results = [
        no_information("uniform demand, T = 1e8", uniform_demand, 10**8),
        no_information_memory(),
        no_information("all random, T = 1e7", all_random, 10**7),
        piyavskii(),
        exp3_vi(),
        explore_then_commit(),
        monotone(),
        hindsight(),
        *map(guarantees, TEXTBOOK),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
