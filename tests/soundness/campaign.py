"""Run many random models against their oracles: python -m tests.soundness.campaign --models 5000 --seed 1"""

import argparse
import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from time import process_time

from tests.soundness.models.kinds import KINDS, generate
from tests.soundness.oracles.truth import OracleUnsure
from tests.soundness.trial import FAILED, RIGHT, Grade, Result, trial

SEEDS_APART = 1_000_000
DIAGNOSE_EVERY = 8


@dataclass(frozen=True)
class Entry:
    """`result` is None if the oracle was unsure."""

    kind: str
    number: int
    result: Result | None
    seconds: float


def run(kind, number):
    start = process_time()
    try:
        result = trial(generate(kind, number), diagnose=number % DIAGNOSE_EVERY == 0, certify=True)
    except OracleUnsure:
        result = None
    return Entry(kind, number, result, process_time() - start)


def _entries(jobs, workers):
    if workers == 1:
        yield from map(run, *zip(*jobs, strict=True))
        return
    with ProcessPoolExecutor(workers) as pool:
        yield from pool.map(run, *zip(*jobs, strict=True), chunksize=4)


def _reproducer(entry):
    result = entry.result
    command = f"python -m tests.soundness.campaign --kind {entry.kind} --only {entry.number}"
    if result is None:
        return f"not judged, the oracle is unsure: {command}"
    return f"{result.grade}: {command}\n  {result.detail}\n  to {result.digits} digits: {json.dumps(result.table)}"


def _reliances(entries):
    return Counter(reliance for entry in entries if entry.result for reliance in entry.result.reliances)


def _row(name, entries):
    grades = Counter(entry.result.grade for entry in entries if entry.result)
    judged = grades.total()
    shares = "".join(f"{grades[grade] / max(judged, 1):>11.2%}" for grade in RIGHT)
    reliances = _reliances(entries)
    shares += f"{reliances[''] / reliances.total():>15.2%}" if reliances else " " * 15
    seconds = sum(entry.seconds for entry in entries) / len(entries)
    return f"{name:<14}{judged:>7}{grades[Grade.WRONG]:>7}{grades[Grade.CRASHED]:>9}{shares}{seconds:>12.3f}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=500, help="how many, spread evenly over the kinds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--kind", choices=KINDS, action="append", help="only this kind; may be repeated")
    parser.add_argument("--only", type=int, metavar="NUMBER", help="run one model of each kind again")
    options = parser.parse_args(arguments)
    if min(options.models, options.workers) < 1:
        parser.error("--models and --workers must be at least 1")
    kinds = options.kind or list(KINDS)
    if options.only is None:
        jobs = [(kinds[k % len(kinds)], options.seed * SEEDS_APART + k // len(kinds)) for k in range(options.models)]
    else:
        jobs = [(kind, options.only) for kind in kinds]
    entries = []
    for entry in _entries(jobs, options.workers):
        entries.append(entry)
        if entry.result is None or entry.result.grade not in RIGHT:
            print(_reproducer(entry), flush=True)
    shares = "".join(f"{grade:>11}" for grade in RIGHT)
    print(f"{'kind':<14}{'models':>7}{'wrong':>7}{'crashed':>9}{shares}{'checked alone':>15}{'CPU s each':>12}")
    for kind in dict.fromkeys(entry.kind for entry in entries):
        print(_row(kind, [entry for entry in entries if entry.kind == kind]))
    print(_row("all", entries))
    reliances = _reliances(entries)
    print(f"Of {reliances.total()} certificates, the stand-alone checker accepted {reliances.pop('', 0)}.")
    for reason, count in reliances.most_common():
        print(f"{count:>6}  {reason}")
    return int(any(entry.result and entry.result.grade in FAILED for entry in entries))


if __name__ == "__main__":
    sys.exit(main())
