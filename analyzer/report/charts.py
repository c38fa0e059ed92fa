"""Figures as plain data. Every label is plain text, and None in a series leaves a gap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

Series: TypeAlias = Sequence[float | None]


class Colour(StrEnum):
    """From the palette of Okabe and Ito, which colour-blind readers can tell apart."""

    BLUE = "#0072B2"
    VERMILION = "#D55E00"
    GREEN = "#009E73"
    ORANGE = "#E69F00"
    SKY = "#56B4E9"
    GREY = "#767676"
    BLACK = "#000000"


@dataclass(frozen=True)
class Line:
    x: Series
    y: Series
    label: str = ""
    colour: Colour = Colour.BLUE
    dashed: bool = False
    marked: bool = False


@dataclass(frozen=True)
class Points:
    """`marker` is one of matplotlib's; `stems` drops a line from each point to the axis."""

    x: Series
    y: Series
    label: str = ""
    colour: Colour = Colour.VERMILION
    marker: str = "o"
    size: float = 6
    stems: bool = False


@dataclass(frozen=True)
class Band:
    x: Series
    low: Series
    high: Series
    label: str = ""
    colour: Colour = Colour.BLUE


@dataclass(frozen=True)
class Rule:
    """A line across the panel, at `x` or at `y`."""

    x: float | None = None
    y: float | None = None
    label: str = ""
    colour: Colour = Colour.GREY


@dataclass(frozen=True)
class Shade:
    """The strip from `low` to `high` along `axis` ("x" or "y"). None is the panel's edge."""

    axis: str
    low: float | None
    high: float | None
    label: str = ""
    colour: Colour = Colour.GREY


@dataclass(frozen=True)
class Boxes:
    """Rectangles, each (left, right, bottom, top)."""

    boxes: Sequence[Sequence[float]]
    label: str = ""
    colour: Colour = Colour.BLUE
    hatch: str = ""


@dataclass(frozen=True)
class Heat:
    """`values[j][i]` belongs to (x[i], y[j]). `label` names the colour bar."""

    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[Series]
    label: str = ""


Layer: TypeAlias = Line | Points | Band | Rule | Shade | Boxes | Heat


@dataclass(frozen=True)
class Panel:
    """With no `y_label` it is a strip, whose height means nothing."""

    x_label: str
    y_label: str
    layers: Sequence[Layer]
    title: str = ""
    x_log: bool = False
    y_log: bool = False
    x_range: tuple[float | None, float | None] = (None, None)
    y_range: tuple[float | None, float | None] = (None, None)
    has_legend: bool = True


@dataclass(frozen=True)
class Figure:
    """`name` is the stem of its file: lower-case letters, digits and hyphens, and unique in the report."""

    name: str
    caption: str
    panels: Sequence[Panel]
