"""With false proofs put back into the solver, the checker rejects what it finds, and no certificate is written."""

import json
import subprocess
import sys

import pytest

from tests.certificates.support import ROOT

# The false order that the solver then gives, and why the checker rejects it.
FAULTS = {
    "weight-of-five": (0.4, "it is false that the weights sum to 1"),
    "weights-with-a-condition": (56 / 95, "it is false that the weights sum to 1"),
    "no-mass-at-all": (1, "it is false that the density has a positive, finite mass"),
    "zero-to-the-pi": (0.9, "it is not proved that the profit falls"),
}


def test_the_checker_does_not_repeat_the_solvers_faults():
    paths = [next(ROOT.glob(f"tests/**/{name}.toml")) for name in FAULTS]
    command = [sys.executable, "-m", "tests.certificates.faulty_solver", *paths]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    for (q, cause), fate in zip(FAULTS.values(), json.loads(done.stdout), strict=True):
        assert float(fate["q"]) == pytest.approx(q) and fate["format 1 stands"], "the fault is not back"
        assert fate["cause"] == cause and "contradicts the solver" in fate["refusal"]
