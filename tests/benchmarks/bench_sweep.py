"""A certified Weibull sweep: its cost a point, its speed on two workers, and its memory. Exits with 1 on a miss.

Needs two free cores and os.wait4 (Linux or macOS). An argument sets the side of the grid, by default 100.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

MODEL = ("--price", "1", "--demand", "weibull(shape=k, scale=1)")
# In a process of its own, since a child's peak memory starts from its parent's.
WARM = """
import csv, sys, time, analyzer
rows = list(csv.DictReader(open(sys.argv[1], newline="")))
rows = rows[:: len(rows) // 300 | 1]
analyzer.analyze(cost=0.5, price=1, demand="weibull(shape=1.5, scale=1)", symbolic=False)
start = time.process_time()
for row in rows:
    analyzer.analyze(cost=row["cost"], price=1, demand=f"weibull(shape={row['k']}, scale=1)", symbolic=False)
print((time.process_time() - start) / len(rows))
"""


@dataclass(frozen=True)
class Run:
    path: Path
    seconds: float
    cpu_seconds: float
    memory: int


def sweep(folder, shapes, costs, workers):
    path = Path(folder, f"{shapes}-{costs}-{workers}.csv")
    grid = ("--vary", f"k=1:5:{shapes}", "--vary", f"cost=0.01:0.99:{costs}")
    command = [sys.executable, "-m", "analyzer", "sweep", *MODEL, *grid, "-o", path, "--workers", str(workers)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {command}")
    with path.open(newline="") as stream:
        proved = sum(row["verdict"] == "unique" and row["evidence"] != "numerical" for row in csv.DictReader(stream))
    if proved != shapes * costs:
        sys.exit(f"only {proved} of {shapes * costs} points were proved unique")
    return Run(path, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)


def main(side):
    with tempfile.TemporaryDirectory() as folder:
        small, one, two = (sweep(folder, *size) for size in ((side, side // 10, 1), (side, side, 1), (side, side, 2)))
        warm = float(subprocess.run([sys.executable, "-c", WARM, one.path], capture_output=True, check=True).stdout)
    each = one.cpu_seconds / side**2
    print(f"{side} x {side}: {1000 * each:.1f} ms of CPU a point, against {1000 * warm:.1f} ms for a warm analysis")
    results = [
        ("cost a point / warm analysis", each / warm, "at most 2", each <= 2 * warm),
        ("speed of two workers / one", one.seconds / two.seconds, "at least 1.7", one.seconds >= 1.7 * two.seconds),
        ("memory at ten times the points", one.memory / small.memory, "at most 1.2", one.memory <= 1.2 * small.memory),
    ]
    for name, ratio, target, is_met in results:
        print(f"{name:32} {ratio:5.2f}  ({target}){'' if is_met else '  MISSED'}")
    return 0 if all(is_met for *_, is_met in results) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100))
