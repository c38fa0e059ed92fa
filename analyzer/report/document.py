"""A report, before it has a format. Every `str` in it is plain text, which each format escapes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeAlias

from analyzer.report.charts import Figure
from analyzer.report.maths import Math, tex
from analyzer.report.maths.linear import to_linear

_SECTIONS_OF_A_LONG_REPORT = 5


class Tone(StrEnum):
    GOOD = "good"
    BAD = "bad"
    OPEN = "open"
    QUIET = "quiet"


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Code:
    """Shown in a fixed-width font, and broken anywhere if it is long."""

    text: str


@dataclass(frozen=True)
class Badge:
    """A word such as `holds`. The colour only repeats what the word says."""

    text: str
    tone: Tone


Span: TypeAlias = str | Strong | Code | Badge | Math
Text: TypeAlias = "Span | Sequence[Text]"


def spans(text: Text) -> Iterator[Span]:
    if isinstance(text, str | Strong | Code | Badge | Math):
        yield text
    else:
        for part in text:
            yield from spans(part)


def plain(text: Text) -> str:
    return "".join(s if isinstance(s, str) else to_linear(s) if isinstance(s, Math) else s.text for s in spans(text))


def prose(template: str, *values: Text) -> Text:
    """Text from a literal `template`, in which $...$ is mathematics (see `maths.tex`) and {} takes the next value.

    Values are never read as markup, so that is where stored and users' text goes.
    """
    remaining = iter(values)
    pieces = filter(None, re.split(r"(\$[^$]+\$|\{\})", template))
    return [next(remaining) if piece == "{}" else tex(piece[1:-1]) if piece[0] == "$" else piece for piece in pieces]


def joined(separator: Text, parts: Sequence[Text]) -> Text:
    return [[separator, part] if index else part for index, part in enumerate(parts)]


@dataclass(frozen=True)
class Heading:
    """`with_contents` gives an `anchor` to each heading that it lists."""

    text: str
    level: int = 1
    anchor: str = ""


@dataclass(frozen=True)
class Contents:
    sections: Sequence[Heading]


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Answer:
    """The sentence that opens a report."""

    text: Text
    tone: Tone


@dataclass(frozen=True)
class Equation:
    """Displayed mathematics, with the range on which it holds, if any."""

    math: Math
    where: Math | None = None


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]
    numbered: bool = False


@dataclass(frozen=True)
class Facts:
    """Labelled values, one to a line."""

    rows: Sequence[tuple[Text, Text]]


@dataclass(frozen=True)
class Table:
    """`align` has a letter for each column: l or r for short cells, w for those that may wrap."""

    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    align: str
    caption: Text = ""


@dataclass(frozen=True)
class Proposition:
    """A statement and the steps of its argument. What is not proved must take other names than the defaults."""

    statement: Text
    steps: Sequence[Text] = ()
    name: str = "Proposition"
    argument: str = "Proof"


@dataclass(frozen=True)
class Listing:
    """Verbatim lines, such as a command or a case file."""

    text: str


Block: TypeAlias = (
    Heading | Contents | Paragraph | Answer | Equation | Items | Facts | Table | Proposition | Listing | Figure
)


@dataclass(frozen=True)
class Report:
    """`summary` is what a terminal shows, in about a screen, unless it is asked for all of `blocks`."""

    title: str
    blocks: Sequence[Block]
    summary: Sequence[Block] | None = None

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]


def with_contents(report: Report) -> Report:
    """A long report with a list of its sections, placed after the answer and the paragraphs that qualify it."""
    blocks, sections, seen = list(report.blocks), [], Counter[str]()
    for index, block in enumerate(blocks):
        if isinstance(block, Heading):
            # GitHub makes its anchors in this way, so the same ones serve Markdown and HTML.
            name = re.sub(r"[^\w -]", "", block.text.lower()).replace(" ", "-")
            if block.level == 1:
                blocks[index] = section = replace(block, anchor=f"{name}-{seen[name]}" if seen[name] else name)
                sections.append(section)
            seen[name] += 1
    if len(sections) < _SECTIONS_OF_A_LONG_REPORT:
        return report
    start = next(index for index, block in enumerate(blocks) if not isinstance(block, Answer | Paragraph))
    return replace(report, blocks=[*blocks[:start], Contents(sections), *blocks[start:]])
