"""Checking against analysing, as whole processes: python -m tests.benchmarks.bench_verify

The peer is `analyze --no-symbolic`, the quickest way to solve the case again.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

REFERENCE = Path(__file__).parents[1] / "solvers" / "reference"
CASES = ["uniform", "two-markets", "two-seasons", "poisson", "gamma", "no-antiderivative", "needle", "endpoint-blow-up"]
ROWS, ROUNDS, TARGET = 200_000, 3, 2
COMMAND = [sys.executable, "-m", "analyzer"]


def cpu_seconds(command, folder=None):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def observed(folder):
    """Synthetic demand with every value distinct, so that the certificate holds them all."""
    (folder / "rows.csv").write_text("demand\n" + "".join(f"{k * k % 1_000_003 / 1000}\n" for k in range(ROWS)))
    (folder / "observations.toml").write_text('cost = 1\nprice = 5\n[demand]\ndata = "rows.csv"\n')
    return folder / "observations.toml"


def ratios(case, folder):
    """The time of `verify`, of the referee's checker, and of writing the certificate too, over that of `analyze`."""
    analyze, proof = [*COMMAND, "analyze", case, "--no-symbolic", "--bootstrap", "0"], folder / "proof.json"
    subprocess.run([*analyze, "--referee", folder], check=True, capture_output=True)
    assert json.loads(proof.read_text())["schema"] == 2
    jobs = [(analyze,), ([*COMMAND, "verify", proof],), ([sys.executable, "-m", "checker", proof], folder)]
    jobs.append(([*analyze, "--certificate", proof],))
    peer, *ours = map(min, zip(*[[cpu_seconds(*job) for job in jobs] for _ in range(ROUNDS)], strict=True))
    return [seconds / peer for seconds in ours]


def main():
    print(f"{'over analyze':<20}{'verify':>10}{'checker':>10}{'--certificate':>15}")
    rows = []
    with TemporaryDirectory() as name:
        for case in [*(REFERENCE / f"{stem}.toml" for stem in CASES), observed(Path(name))]:
            rows.append(ratios(case, Path(name, case.stem)))
            print("{:<20}{:>10.2f}{:>10.2f}{:>15.2f}".format(case.stem, *rows[-1]), flush=True)
    print("{:<20}{:>10.2f}{:>10.2f}{:>15.2f}".format("geometric mean", *map(geometric_mean, zip(*rows, strict=True))))
    worst = max(max(row[:2]) for row in rows)
    print(f"slowest check: {worst:.2f} (target at most {TARGET}){'' if worst <= TARGET else '  MISSED'}")
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
