"""What `prove`, `sweep` and `refute` share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import click

from analyzer.cli.options import Models
from analyzer.errors import InputError
from analyzer.game import Case

seconds_option = click.option("--seconds", "--time", type=float, metavar="S", help="The time budget.  [default: 45]")


def case_over(models: Models, ranges: Iterable[str], key: str, form: str) -> Case:
    """The case. A model made of flags has no values for the names that vary, so some from their ranges stand in."""
    from analyzer.solvers.parametric.boxes import Side, exact_text, read_bound, read_fields

    sides = {}
    for name, fields in read_fields(ranges, key, form).items():
        low, high = (read_bound(end, f"{key} {name}", may_be_infinite=True) for end in fields[:2])
        sides[name] = Side(low, high)
    if both := sides.keys() & models.overrides.keys():
        raise InputError(key, f"{min(both)} cannot both vary and be given by --set")
    failures = []
    for place in ("middle", "high", "low"):
        try:
            return models.one({name: exact_text(getattr(side, place)) for name, side in sides.items()})
        except InputError as error:
            failures.append(error)
    raise failures[0]


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
