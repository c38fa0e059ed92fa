"""Whole families at once: sweep a grid, prove uniqueness over a box, and search a box for a counterexample."""

from typing import Any

from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.game.contract import TERMS
from analyzer.solvers.parametric import proving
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


def prove(case: Case, over: Any, **options: Any) -> Proof:
    """As `proving.prove`, which knows no terms of trade."""
    declared = dict(case.game.parameters)
    if case.game.contract or any(name in str(over) and name not in declared for name in TERMS):
        raise InputError("over", "prove does not cover salvage, shortage, buyback or revenue share")
    return proving.prove(case, over, **options)
