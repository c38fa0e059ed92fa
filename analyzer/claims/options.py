"""The options of `check` and `simulate`, validated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from analyzer.claims.results import CLAIM_IDS, ConstantName
from analyzer.errors import InputError, whole

MOST_ROUNDS = 10**15
_COUNTS = {"horizon": (1, MOST_ROUNDS), "seed": (0, 2**128), "runs": (1, 1_000_000)}
_FINEST_GRID = Fraction(1, 10_000)  # Exp3-VI keeps 1/γ² weights.


@dataclass(frozen=True)
class Options:
    """As `analyzer.check` documents them, with numbers read exactly.

    By default `constant` is the paper's for its theorems, and `at_maximum` for the guarantees, which read a number in
    the model's own units. `retailer` may also be "best-response" or "ftl".
    """

    horizon: int | None = None
    seed: int = 0
    runs: int | None = None
    constant: ConstantName | Fraction | None = None
    density_floor: Fraction | None = None
    learner: object = None
    retailer: object = None
    market: object = None
    gamma: float | None = None
    eta: float | None = None

    @staticmethod
    def read(given: Mapping[str, object]) -> Options:
        """From the values that a user gave, of which None stands for the default. Raises InputError."""
        return Options(**{key: _read(key, value) for key, value in given.items() if value is not None})


def _read(key: str, value: Any) -> Any:
    if key in _COUNTS:
        return whole(key, value, *_COUNTS[key])
    if key == "constant":
        name = str(value).strip().replace("-", "_")
        is_named = name in list(ConstantName)
        return ConstantName(name) if is_named else _positive(key, value, f"{', '.join(ConstantName)} or a number")
    if key == "gamma" and not _FINEST_GRID <= _positive(key, value) <= 1:
        raise InputError(key, f"must be at least {float(_FINEST_GRID)} and at most 1, not {value}")
    if key in ("gamma", "eta"):
        return float(_positive(key, value))
    return _positive(key, value) if key == "density_floor" else value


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
