"""How many of SciPy's own example laws are proved, with each proved answer held against SciPy's functions.

Run as `python tests/benchmarks/bench_scipy_laws.py [--routes frozen shifted made named] [NAME ...]`.
"""

import argparse
import sys
import time
import warnings
from collections import Counter

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import analyzer
from analyzer.game import case_from_table
from analyzer.game.objects import case_from_objects
from analyzer.laws.kinds import Opaque

COST, SHIFT = 0.3, 5
ROUTES = ("frozen", "shifted", "made", "named")


def case_of(route, name, shapes):
    """The case, and SciPy's frozen law of its demand."""
    distribution = getattr(stats, name)
    demand = frozen = distribution(*shapes, loc=SHIFT * (route == "shifted"))
    if route == "named":
        text = f"scipy.{name}({', '.join(map(str, shapes))})"
        return case_from_table({"cost": COST, "price": 1, "demand": text}), frozen
    if route == "made":
        words = (distribution.shapes or "").replace(",", " ").split()
        demand = stats.make_distribution(distribution)(**dict(zip(words, shapes, strict=True)))
    return case_from_objects(cost=COST, price=1, demand=demand), frozen


def agrees(result, law):
    """SciPy's functions give the same price at the equilibrium, and no quantity on a grid earns more."""
    is_discrete = isinstance(law.dist, stats.rv_discrete)
    at_least = (lambda q: law.sf(np.ceil(q) - 1)) if is_discrete else law.sf
    top = max(float(law.isf(COST)), 0)
    grid = np.arange(1, top + 2) if is_discrete else np.linspace(0, top, 60)[1:]
    best = max((grid * (at_least(grid) - COST)).max(), 0)
    if not result.equilibria or not float(result.equilibria[0].q):
        return best < 1e-12
    pairs = [(float(each.w), float(each.q)) for each in result.equilibria]
    return all(abs(at_least(q) - w) < 1e-7 and q * (w - COST) > best * (1 - 1e-7) for w, q in pairs)


def outcome(route, name, shapes):
    try:
        case, law = case_of(route, name, shapes)
    except (analyzer.InputError, NotImplementedError):
        return "not read"
    if isinstance(case.game.scenarios[0].demand, Opaque):
        return "no definition"
    result = analyzer.analyze(case, symbolic=False)
    if result.evidence not in ("symbolic", "certified"):
        return str(result.evidence)
    return "WRONG" if not agrees(result, law) else "no trade" if result.verdict == "no_trade" else "trade"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--routes", nargs="+", default=ROUTES, choices=ROUTES)
    options, wrong = parser.parse_args(), 0
    warnings.simplefilter("ignore")
    for route in options.routes:
        for kind, examples in (("continuous", distcont), ("discrete", distdiscrete)):
            counts, seconds = Counter(), []
            for name, shapes in (each for each in examples if not options.names or each[0] in options.names):
                start = time.process_time()
                counts[found := outcome(route, name, shapes)] += 1
                seconds.append(time.process_time() - start)
                if "trade" not in found or seconds[-1] > 1:
                    print(f"  {name}: {found}, {seconds[-1]:.1f} s", flush=True)
            proved, wrong = counts["trade"] + counts["no trade"], wrong + counts["WRONG"]
            times = f"median {np.median(seconds or [0]):.2f} s, longest {max(seconds, default=0):.1f} s"
            print(f"{route}, {kind}: {proved} of {counts.total()} proved, {counts['trade']} with trade; {times}")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
