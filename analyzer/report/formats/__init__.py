"""One module for each format. Each escapes every string that it is given."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Terminal:
    """Where plain text will be shown. `hints` tells the reader of a summary which flags give more."""

    width: int = 100
    colour: bool = False
    encoding: str = "utf-8"
    hints: bool = False
