"""Plain text for a terminal. Strings reach rich only as Text objects, so none is read as markup."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text as Styled

from analyzer.report import document as doc
from analyzer.report.characters import encodable, printable
from analyzer.report.document import Badge, Block, Code, Report, Strong, Text, Tone, plain, spans
from analyzer.report.formats import Terminal

_STYLES = {Tone.GOOD: "green", Tone.BAD: "bold red", Tone.OPEN: "yellow", Tone.QUIET: "dim"}
_HINT = doc.Paragraph(Badge("Add --verbose for the whole report, or --output report.html to keep it.", Tone.QUIET))


def to_text(report: Report, terminal: Terminal, *, verbose: bool = False) -> str:
    stream = io.StringIO()
    console = Console(
        file=stream,
        width=terminal.width,
        height=25,
        color_system="standard" if terminal.colour else None,
        force_terminal=terminal.colour,
        force_jupyter=False,
        legacy_windows=False,
    )
    writer, previous = _Writer(terminal.encoding), None
    blocks = report.blocks if verbose or report.summary is None else report.summary
    for block in [*blocks, _HINT] if terminal.hints and blocks is report.summary else blocks:
        parts = list(writer.parts(block))
        runs_on = isinstance(previous, doc.Heading) or (
            isinstance(block, doc.Equation) and isinstance(previous, doc.Equation)
        )
        if parts and previous is not None and not runs_on:
            console.line()
        for part in parts:
            console.print(part, soft_wrap=isinstance(block, doc.Listing))
            previous = block
    return "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())


class _Writer:
    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def styled(self, text: Text, style: str = "") -> Styled:
        line = Styled(style=style)
        for span in spans(text):
            own = _STYLES[span.tone] if isinstance(span, Badge) else "bold" if isinstance(span, Strong) else None
            line.append(encodable(printable(plain(span)), self._encoding), own)
        return line

    def parts(self, block: Block) -> Iterator[RenderableType]:
        match block:
            case doc.Heading(text, level):
                yield self.styled(text, "bold")
                yield self.styled(("=" if level == 1 else "-") * min(len(text), 40), "dim")
            case doc.Answer(text):
                yield self.styled(text, "bold")
            case doc.Paragraph(text):
                yield self.styled(text)
            case doc.Equation(math, where):
                yield Padding(self.styled([math, "   for ", where] if where else math), (0, 0, 0, 4))
            case doc.Items(items, numbered):
                yield self._list(items, numbered)
            case doc.Facts(rows):
                yield self._grid([[self.styled(label, "cyan"), self.styled(value)] for label, value in rows], "lw")
            case doc.Table(header, rows, align, caption):
                if caption:
                    yield self.styled(caption)
                titles = [self.styled(cell, "bold") for cell in header]
                yield self._grid([titles, *([self.styled(cell) for cell in cells] for cells in rows)], align)
            case doc.Proposition(statement, steps, name, argument):
                yield self.styled([Strong(f"{name}. "), statement])
                if steps:
                    yield self.styled(["", Strong(f"{argument}.")])
                    yield self._list(steps, True)
            case doc.Listing(text):
                yield from (self.styled(Code(f"    {line}")) for line in text.splitlines())

    def _list(self, items: Sequence[Text], numbered: bool) -> Grid:
        marks = (f"{index}." if numbered else "-" for index in range(1, len(items) + 1))
        return self._grid([[Styled(mark), self.styled(item)] for mark, item in zip(marks, items, strict=True)], "rw", 1)

    def _grid(self, rows: list[list[Styled]], align: str, gap: int = 2) -> Grid:
        grid = Grid.grid(padding=(0, gap, 0, 0))
        for letter in align:
            # Cells fold and are never cut short: a number that lost its last digits would be another number.
            grid.add_column(justify="right" if letter == "r" else "left", overflow="fold")
        for cells in rows:
            grid.add_row(*cells)
        return grid
