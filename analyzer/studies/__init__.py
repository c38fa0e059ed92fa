"""Whole families at once: sweep a grid, prove uniqueness over a box, and search a box for a counterexample."""

from analyzer.solvers.parametric.proving import prove
from analyzer.solvers.parametric.result import BoxVerdict, BoxWitness, Method, Proof, Region, Standing
from analyzer.studies.grids.result import Jump, Sweep
from analyzer.studies.grids.sweeping import sweep
from analyzer.studies.refuting import Refutation, Trial, refute

__all__ = [
    "BoxVerdict",
    "BoxWitness",
    "Jump",
    "Method",
    "Proof",
    "Refutation",
    "Region",
    "Standing",
    "Sweep",
    "Trial",
    "prove",
    "refute",
    "sweep",
]
