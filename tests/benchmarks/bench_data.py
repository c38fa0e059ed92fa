"""Whole-process time and memory on large synthetic CSV files, against pandas. Exits with 1 if a target is missed.

With the argument `catalogue` it times `analyze --by` instead.
Needs pandas, and a system with os.wait4 (Linux or macOS).
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

MILLION = 10**6
# A child's peak memory starts from its parent's, so the files are written by a child too.
WRITE = """
import sys, numpy as np, pandas as pd
path, rows, decimals = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
rng = np.random.default_rng(0)
demand = rng.gamma(4, 25, rows).round(decimals)
table = {"day": np.arange(rows), "shop": rng.choice(["north", "south"], rows), "demand": demand}
pd.DataFrame(table if decimals else {"demand": demand.astype(int)}).to_csv(path, index=False)
"""
WRITE_ORDERS = """
import sys, numpy as np, pandas as pd
path, rows = sys.argv[1], int(sys.argv[2])
rng = np.random.default_rng(0)
sku = rng.integers(0, 1000, rows)
dates = pd.date_range("2025-01-01", periods=365).strftime("%Y-%m-%d")[np.sort(rng.integers(0, 365, rows))]
table = {"order": np.arange(rows), "date": dates, "sku": pd.Index([f"SKU-{n}" for n in range(1000)])[sku]}
table |= {"quantity": rng.integers(1, 7, rows), "price": 3 + sku % 40 / 4, "cost": 1 + sku % 7 / 10}
pd.DataFrame(table).to_csv(path, index=False)
"""
GROUP = "import sys, pandas; pandas.read_csv(sys.argv[1]).groupby(['sku', 'date']).quantity.sum()"


@dataclass(frozen=True)
class Run:
    seconds: float
    memory: int
    output: bytes


def run(*arguments, repeats=3):
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {arguments}")
        runs.append(Run(time.perf_counter() - start, usage.ru_maxrss, output))
    return min(runs, key=lambda one: one.seconds)


def write(folder, rows, decimals):
    path = Path(folder, f"{rows}-{decimals}.csv")
    run("-c", WRITE, path, rows, decimals, repeats=1)
    return path


def analyze(path, fit="empirical", repeats=3):
    options = f"analyze --cost 2 --price 5 --column demand --fit {fit} --bootstrap 0 --format json --data".split()
    done = run("-c", "from analyzer.cli import main; main()", *options, path, repeats=repeats)
    if json.loads(done.output)["evidence"] == "numerical":
        sys.exit(f"{fit} on {path.name} was not certified")
    return done


def catalogue(folder, rows, repeats=3):
    """The run, and the file of order lines. Memory is that of the largest process."""
    path = Path(folder, f"orders-{rows}.csv")
    run("-c", WRITE_ORDERS, path, rows, repeats=1)
    options = "analyze --column quantity --date-column date --per day --price-column price --cost-column cost --by sku"
    done = run("-c", "from analyzer.cli import main; main()", *options.split(), "--data", path, repeats=repeats)
    if [row["evidence"] for row in csv.DictReader(done.output.decode().splitlines())] != ["symbolic"] * 1000:
        sys.exit(f"the catalogue of {path.name} was not proved")
    return done, path


def catalogue_targets(folder):
    ours, path = catalogue(folder, MILLION)
    peer, (large, _) = run("-c", GROUP, path), catalogue(folder, 10 * MILLION, repeats=1)
    name, detail = (
        "1,000 products, a million lines / pandas' read and group",
        f"{ours.seconds:.2f} s, {peer.seconds:.2f} s",
    )
    yield report(name, ours.seconds / peer.seconds, 5, detail)
    yield report("Ten times the lines, time", large.seconds / ours.seconds, 12, f"{large.seconds:.2f} s")
    yield report("Ten times the lines, memory", large.memory / ours.memory, 12, "")


def report(name, ratio, at_most, detail):
    print(f"{name:<58} {ratio:8.2f}  target <= {at_most:<4} {'met' if ratio <= at_most else 'MISSED':<7}{detail}")
    return ratio <= at_most


def main():
    met = []
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:] == ["catalogue"]:
            return not all(list(catalogue_targets(folder)))
        for name, decimals in (("one column of counts", 0), ("full-length floats", 17), ("two decimals", 2)):
            path = write(folder, MILLION, decimals)
            ours, peer = analyze(path), run("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path)
            detail = f"{ours.seconds:.2f} s, {peer.seconds:.2f} s"
            met.append(report(f"A million rows / pandas, {name}", ours.seconds / peer.seconds, 3, detail))
        large = analyze(write(folder, 10 * MILLION, 2), repeats=1)
        met.append(report("Ten times the rows, time", large.seconds / ours.seconds, 12, f"{large.seconds:.2f} s"))
        met.append(report("Ten times the rows, memory", large.memory / ours.memory, 12, ""))
        kde = analyze(write(folder, MILLION // 10, 17), "kde")
        name = "kde of 100,000 rows, certified / pandas on a million"
        met.append(report(name, kde.seconds / peer.seconds, 10, f"{kde.seconds:.2f} s"))
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
