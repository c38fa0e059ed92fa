"""Whole families at once: sweep a grid, prove uniqueness over a box, and search a box for a counterexample."""

from analyzer.solvers.parametric.proving import prove
from analyzer.solvers.parametric.result import BoxVerdict, Method, Proof, Region, Standing, Witness
from analyzer.studies.grids.result import Jump, Sweep
from analyzer.studies.grids.sweeping import sweep
from analyzer.studies.refuting import Refutation, Trial, refute

__all__ = [
    "BoxVerdict",
    "Jump",
    "Method",
    "Proof",
    "Refutation",
    "Region",
    "Standing",
    "Sweep",
    "Trial",
    "Witness",
    "prove",
    "refute",
    "sweep",
]
