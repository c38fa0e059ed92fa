"""The campaign's one way into the analyzer, so that a move of its packages changes this file alone."""

import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from analyzer import InputError
from analyzer.analysis import analyze_game
from analyzer.certificates import NoCertificate, write_certificate
from analyzer.certificates.isolation import check_here
from analyzer.certificates.writer import certify
from analyzer.game import case_from_table
from analyzer.laws.kinds import Constant, Empirical, Mixture
from analyzer.solvers.certified.engine import solve_game
from analyzer.solvers.numerical import analyze_numerically

__all__ = [
    "NoCertificate",
    "analyze_game",
    "case_from_table",
    "fall_back",
    "has_certificate",
    "solve_game",
    "supported_digits",
]


def fall_back(game, digits):
    return analyze_numerically(game, digits, "the fallback was asked for")


def supported_digits(analysis):
    """How many digits of w, q and the supplier's profit a numerical analysis vouches for."""
    fewer = re.search(r"supports (\d+) of the \d+ digits", " ".join(analysis.notes))
    return int(fewer[1]) if fewer else analysis.digits


def has_certificate(case):
    with TemporaryDirectory() as folder:
        try:
            write_certificate(case, Path(folder, "certificate.json"))
        except (NoCertificate, InputError):
            return False
    return True


def certificate(case, digits):
    """The intervals that a checked certificate states, and why its check rests on the solver, if it does."""
    written = certify(case, digits, check_here)
    return json.loads(written.content)["equilibrium"], written.reliance


def has_few_prices(game):
    """Whether prices and costs are constants or scenarios, and not continuous."""

    def is_finite(law):
        return isinstance(law, Constant | Empirical) or (isinstance(law, Mixture) and all(map(is_finite, law.laws)))

    return all(is_finite(scenario.price) and is_finite(scenario.cost) for scenario in game.scenarios)
