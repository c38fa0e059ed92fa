"""The parts of a formula as it is laid out."""

from __future__ import annotations

from dataclasses import dataclass


class Math:
    """Base of every node."""


@dataclass(frozen=True)
class Name(Math):
    """A variable, in italics; or, if `upright`, a function or a word."""

    text: str
    upright: bool = False


@dataclass(frozen=True)
class Digits(Math):
    text: str


@dataclass(frozen=True)
class Sign(Math):
    text: str


@dataclass(frozen=True)
class TallBracket(Sign):
    """One half of a pair of brackets that may be on different lines."""


@dataclass(frozen=True)
class PlainText(Math):
    text: str


@dataclass(frozen=True)
class Row(Math):
    parts: tuple[Math, ...]


@dataclass(frozen=True)
class Fraction(Math):
    above: Math
    below: Math


@dataclass(frozen=True)
class Scripts(Math):
    base: Math
    below: Math | None = None
    above: Math | None = None


@dataclass(frozen=True)
class Radical(Math):
    body: Math


@dataclass(frozen=True)
class Fenced(Math):
    body: Math
    opening: str = "("
    closing: str = ")"


@dataclass(frozen=True)
class Cases(Math):
    """Each row is a value and its condition."""

    rows: tuple[tuple[Math, Math], ...]


@dataclass(frozen=True)
class Typed(Math):
    """A formula's `source` text. A terminal shows it as it is, and other formats parse it (`formulas.laid_out`)."""

    source: str
    symbols: tuple[str, ...] = ()
    slashed: bool = False


THIN = Sign("\u2009")
RELATIONS = frozenset("=<>≤≥≠≈∈→")
OPERATORS = frozenset("+−±×∧∨")


def row(*parts: Math) -> Math:
    flat = tuple(inner for part in parts for inner in (part.parts if isinstance(part, Row) else (part,)))
    return flat[0] if len(flat) == 1 else Row(flat)


def is_tall(node: Math) -> bool:
    """Whether brackets around `node` have to grow."""
    match node:
        case Fraction() | Cases() | Sign("∫"):
            return True
        case Row(parts):
            return any(map(is_tall, parts))
        case Fenced(body) | Radical(body) | Scripts(body):
            return is_tall(body)
    return False
