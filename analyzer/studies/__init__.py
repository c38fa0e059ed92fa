"""Whole families at once: sweep a grid, prove uniqueness over a box, and search a box for a counterexample."""

from analyzer.studies.grids.result import Jump, Sweep
from analyzer.studies.grids.sweeping import sweep
from analyzer.studies.refuting import Refutation, Trial, refute
from analyzer.studies.uniqueness.proving import prove
from analyzer.studies.uniqueness.result import BoxVerdict, Method, Proof, Region, Standing, Witness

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
