"""What `prove`, `sweep` and `refute` share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import click

from analyzer.cli.options import Models
from analyzer.game import Case

seconds_option = click.option("--seconds", "--time", type=float, metavar="S", help="The time budget.  [default: 45]")


def case_over(models: Models, ranges: Iterable[str], key: str) -> Case:
    """The case. A model made of flags has no values for the names that vary, so some from their ranges stand in."""
    from analyzer.studies import ranges as varying

    return varying.case_over(models.one, ranges, key, models.overrides)


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
