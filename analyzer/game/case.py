"""A case: a game together with where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analyzer.game.stage import Game

if TYPE_CHECKING:
    from analyzer.data import Fit


@dataclass(frozen=True)
class Case:
    """`table` is the case file's content (strings, whole numbers, lists and tables) and builds `game` again.

    Data paths in it are relative to `folder`. `fits` tells how each law that came from data was made.
    `name` heads the reports, and `notes` are remarks on how the case was read.
    """

    game: Game
    name: str = "model"
    table: Mapping[str, Any] = field(default_factory=dict, compare=False)
    folder: Path = Path()
    fits: tuple[Fit, ...] = ()
    notes: tuple[str, ...] = ()
