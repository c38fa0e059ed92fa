"""What the pages of `prove`, `sweep` and `refute` share."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR

from analyzer.report.pages import Document
from analyzer.report.pages.common import VARIED
from analyzer.report.pages.numbers import rounded

_LONGEST_END = 20


def side_text(side: Document, *, inward: bool = False) -> str:
    """A long end is rounded outward; or `inward`, for a range of which something is proved."""
    roundings = (ROUND_CEILING, ROUND_FLOOR) if inward else (ROUND_FLOOR, ROUND_CEILING)
    low, high = (
        end if len(end) <= _LONGEST_END or "/" in end else rounded(end, _LONGEST_END - 3, rounding)
        for end, rounding in zip((side["low"], side["high"]), roundings, strict=True)
    )
    if side["low"] == side["high"]:
        return f"{side['name']} = {side['low']}"
    ends = f"{low}, {high}".replace("inf", "∞")
    return f"{side['name']} in {'[('[side['open_low']]}{ends}{'])'[side['open_high']]}"


def box_text(box: Sequence[Document], *, inward: bool = False) -> str:
    return ", ".join(side_text(side, inward=inward) for side in box)


def with_names_open(document: Document, names: Collection[str]) -> Document:
    """The document with a model that no longer shows the case's own values of what was varied."""
    model = document["model"]
    amounts = [name for name in ("cost", "price") if name in names]
    parameters = [item | {"value": VARIED} if item["name"] in names else item for item in model["parameters"]]
    scenarios = [scenario | dict.fromkeys(amounts, VARIED) for scenario in model["scenarios"]]
    return {**document, "model": model | {"parameters": parameters, "scenarios": scenarios}}
