"""The options of `check` and `simulate`, validated."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from typing import SupportsIndex

from analyzer.claims.results import CLAIM_IDS, ConstantName
from analyzer.errors import InputError

MOST_ROUNDS = 10**15
MOST_RUNS = 1_000_000
_FINEST_GRID = Fraction(1, 10_000)  # Exp3-VI keeps 1/γ² weights.


@dataclass(frozen=True)
class Options:
    horizon: int | None
    seed: int
    runs: int | None
    constant: ConstantName | Fraction | None
    density_floor: Fraction | None
    learner: object
    retailer: object
    market: object
    gamma: float | None
    eta: float | None

    @staticmethod
    def read(
        horizon: int | None,
        seed: int,
        runs: int | None,
        constant: object,
        density_floor: object,
        learner: object = None,
        retailer: object = None,
        market: object = None,
        gamma: object = None,
        eta: object = None,
    ) -> Options:
        if gamma is not None and not _FINEST_GRID <= _positive("gamma", gamma) <= 1:
            raise InputError("gamma", f"must be at least {float(_FINEST_GRID)} and at most 1, not {gamma}")
        return Options(
            None if horizon is None else whole("horizon", horizon, 1, MOST_ROUNDS),
            whole("seed", seed, 0, 2**128),
            None if runs is None else whole("runs", runs, 1, MOST_RUNS),
            None if constant is None else _constant(constant),
            None if density_floor is None else _positive("density_floor", density_floor),
            learner,
            retailer,
            market,
            None if gamma is None else float(_positive("gamma", gamma)),
            None if eta is None else float(_positive("eta", eta)),
        )


def whole(key: str, value: SupportsIndex, least: int, most: int) -> int:
    try:
        number = operator.index(int(value) if isinstance(value, float) and value.is_integer() else value)
    except TypeError:
        raise InputError(key, f"must be a whole number, not {value!r}") from None
    if number < least:
        raise InputError(key, f"must be at least {least}, not {number}")
    if number > most:
        raise InputError(key, f"must be at most {most:,}")
    return number


def _positive(key: str, value: object, hint: str = "") -> Fraction:
    """A number read exactly: 0.99 is 99/100."""
    text = str(value).strip()
    try:
        # The float goes first, since an exact 1e999999999 would fill the memory.
        number = Fraction(text) if "/" in text or 1e-300 < float(text) < 1e300 else Fraction(0)
    except (ValueError, ZeroDivisionError):
        raise InputError(key, f"must be {hint or 'a number'}, not {value!r}") from None
    if not 1e-300 < number < 1e300:
        raise InputError(key, f"must be positive, from 1e-300 to 1e300, not {text}")
    return number


def _constant(value: object) -> ConstantName | Fraction:
    name = str(value).strip().replace("-", "_")
    if name in list(ConstantName):
        return ConstantName(name)
    return _positive("constant", value, f"{', '.join(ConstantName)} or a number")


def selected(only: str | Sequence[str] | None) -> tuple[str, ...]:
    """The ids that start with any of the prefixes, in the paper's order."""
    given = [only] if isinstance(only, str) else only or ()
    prefixes = [prefix.strip() for text in given for prefix in str(text).split(",") if prefix.strip()]
    for prefix in prefixes:
        if not any(claim.startswith(prefix) for claim in CLAIM_IDS):
            groups = list(dict.fromkeys(claim.split(".")[0] for claim in CLAIM_IDS))
            raise InputError("only", f"no claim starts with {prefix!r}{suggestion(prefix, groups, CLAIM_IDS)}")
    return tuple(claim for claim in CLAIM_IDS if not prefixes or claim.startswith(tuple(prefixes)))


def suggestion(name: str, choices: Sequence[str], others: Sequence[str] = ()) -> str:
    near = get_close_matches(name, [*choices, *others], 1)
    return f"; did you mean {near[0]!r}?" if near else f"; choose from {', '.join(choices)}"
