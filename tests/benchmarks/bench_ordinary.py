"""The default `analyze` on ordinary models, as whole processes, beside `import scipy.stats`.

Exits with 1 if a target is missed, or if a model is refused or not proved. Needs Linux or macOS.
"""

import argparse
import re
import resource
import subprocess
import sys
import time
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.bench_solver import missed, target
from tests.benchmarks.ordinary import models

ANALYZE = [Path(sys.executable).with_name("stackelberg"), "analyze"]
PEER = [sys.executable, "-c", "import scipy.stats"]
MODELS_A_TURN, SLOWEST = 4, 10
COUNTS = {
    "poisson({})": 10**4,
    "binomial(5*{}, 0.2)": 10**4,
    "negative_binomial(mean={0}, sd=1.6*{0})": 10**3,
    "0.3*atom(0) + 0.7*negative_binomial(mean={}, n=20)": 10**3,
}


def cpu_time():
    """Of all the processes that have ended, with their own children, such as the SymPy worker."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(clock, limit, command):
    """The seconds that a process takes, and its first line with the evidence, or else what went wrong."""
    start = clock()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, check=False)
    except subprocess.TimeoutExpired:
        return float("inf"), f"no answer in {limit:g} s"
    seconds = clock() - start
    if done.returncode:
        return seconds, f"exit status {done.returncode}: {done.stderr.strip().rpartition(chr(10))[2][:90]}"
    evidence = "proved" if "(proved" in done.stdout.partition("\n")[0] else done.stdout.partition("\n")[0]
    return seconds, evidence + ", closed forms cut short" * ("cut short" in done.stdout)


def ordinary(run, chosen):
    """The peer takes a turn after every few models, so that both meet the same swings in the machine's speed."""
    rows, peers = [], [run(PEER)[0]]
    for count, (name, flags) in enumerate(chosen.items(), 1):
        seconds, evidence = run([*ANALYZE, *flags])
        rows.append((seconds, name, evidence))
        print(f"{name:36}{seconds:7.2f} s  {evidence}", flush=True)
        if count % MODELS_A_TURN == 0:
            peers.append(run(PEER)[0])
    peer = median(peers)
    print(f"\nimport scipy.stats: {peer:.2f} s. The slowest, as multiples of that:")
    for seconds, name, evidence in sorted(rows, reverse=True)[:SLOWEST]:
        print(f"{name:36}{seconds / peer:7.2f}    {evidence}")
    target(f"models proved, of {len(rows)}", sum(row[2].startswith("proved") for row in rows), len(rows))
    target("median time over importing scipy.stats", median(row[0] for row in rows) / peer, 1, False)
    target("longest time over importing scipy.stats", max(rows)[0] / peer, 4, False)


def counts(run):
    """Three tenfold steps of each mean, with the figures' samples, which the JSON format holds."""
    growth = []
    for law, mean in COUNTS.items():
        flags = [*ANALYZE, "--cost", "2", "--price", "10", "--format", "json", "--demand"]
        runs = [run([*flags, law.format(mean * 10**power)]) for power in range(4)]
        times = [float("inf") if evidence.startswith("exit") else seconds for seconds, evidence in runs]
        print(f"{law.format('m'):52} m from {mean:6}:" + "".join(f"{seconds:7.2f}" for seconds in times), flush=True)
        growth += [later / earlier for earlier, later in pairwise(times) if earlier < float("inf")]
    target("time for ten times the mean of a count, at worst", max(growth, default=float("inf")), 2, False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the models whose names match one of these patterns")
    parser.add_argument("--counts", action="store_true", help="time ten times the mean of a count instead")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, children included, for a busy machine")
    parser.add_argument("--limit", type=float, default=60, help="seconds after which a process is stopped")
    options = parser.parse_args()
    run = partial(timed, cpu_time if options.cpu else time.perf_counter, options.limit)
    if options.counts:
        return counts(run)
    with TemporaryDirectory() as folder:
        pattern = re.compile("|".join(options.names))
        chosen = {name: flags for name, flags in models(Path(folder)).items() if pattern.search(name)}
        return ordinary(run, chosen) if chosen else parser.error("no model has such a name")


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
