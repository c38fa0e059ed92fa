"""One self-contained page: MathML, inline SVG, no script, and no link that leaves it."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from itertools import count

from analyzer.report import document as doc
from analyzer.report.characters import printable
from analyzer.report.charts import Figure
from analyzer.report.document import Badge, Block, Code, Report, Span, Strong, Text, plain, spans
from analyzer.report.maths import Math
from analyzer.report.maths.lines import chunks, unparsed, width
from analyzer.report.maths.mathml import to_mathml

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_UNBROKEN_WIDTH = 28
_PHONE_WIDTH = 40


def to_html(report: Report) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_escaped(report.title)}</title>\n<style>\nbody {{ margin: 0; }}\n{_styles()}</style>\n</head>\n"
        f'<body>\n<main class="stackelberg">\n<h1>{_escaped(report.title)}</h1>\n'
        f"{_Writer().blocks(report.blocks)}\n</main>\n</body>\n</html>\n"
    )


def to_fragment(report: Report) -> str:
    """For a notebook: the summary, with the whole report folded away under it."""
    body = _Writer().blocks(report.summary or report.blocks)
    if report.summary:
        body += f"<details><summary>The whole report</summary>{_Writer().blocks(report.blocks)}</details>"
    # Without these classes a notebook would typeset whatever a user's text has between dollar signs.
    return f'<style>{_styles()}</style><div class="stackelberg tex2jax_ignore mathjax_ignore">{body}</div>'


def _styles() -> str:
    return files(__package__).joinpath("report.css").read_text(encoding="utf-8")


def _escaped(text: str) -> str:
    return escape(printable(text))


def _pieces(math: Math) -> list[Math]:
    return chunks(math) if width(math) > _UNBROKEN_WIDTH else [math]


def _math(math: Math, *, display: bool = False) -> str:
    if (source := unparsed(math)) is not None:
        return f"<code>{_escaped(source)}</code>"
    written = (to_mathml(piece, display=display, continues=index > 0) for index, piece in enumerate(_pieces(math)))
    return ("" if display else "<wbr>").join(written)


def _span(span: Span) -> str:
    match span:
        case Strong(text):
            return f"<strong>{_escaped(text)}</strong>"
        case Code(text):
            return f"<code>{_escaped(text)}</code>"
        case Badge(text, tone):
            return f'<span class="status {tone}">{_escaped(text)}</span>'
    return _math(span) if isinstance(span, Math) else _escaped(span)


def _inline(text: Text) -> str:
    parts = [span for span in spans(text) if span != ""]
    written = [*map(_span, parts), ""]
    for index, part in enumerate(parts):
        # A browser would break the line between a formula and its full stop.
        if isinstance(part, Math) and written[index].endswith("</math>") and written[index + 1].startswith((".", ",")):
            start, mark, last = written[index].rpartition("<wbr>")
            written[index] = f'{start}{mark}<span class="unbroken">{last}{written[index + 1][0]}</span>'
            written[index + 1] = written[index + 1][1:]
    return "".join(written)


def _list(items: Iterable[Text], numbered: bool) -> str:
    tag = "ol" if numbered else "ul"
    return f"<{tag}>" + "".join(f"<li>{_inline(item)}</li>" for item in items) + f"</{tag}>"


def _cell(cell: Text, title: Text, side: str) -> str:
    kinds = f"{side} empty" if plain(cell) in ("", "–") else side
    return f'<td class="{kinds}" data-label="{_escaped(plain(title))}"><span>{_inline(cell)}</span></td>'


class _Writer:
    def __init__(self) -> None:
        self._tables, self._figures = count(1), count(1)

    def blocks(self, blocks: Iterable[Block]) -> str:
        return "\n".join(map(self._block, blocks))

    def _block(self, block: Block) -> str:
        match block:
            case doc.Heading(text, level, anchor):
                target = f' id="{_escaped(anchor)}"' if anchor else ""
                return f"<h{level + 1}{target}>{_escaped(text)}</h{level + 1}>"
            case doc.Contents(sections):
                links = (f'<li><a href="#{_escaped(part.anchor)}">{_escaped(part.text)}</a></li>' for part in sections)
                return f'<nav aria-label="Contents"><b>Contents</b><ol>{"".join(links)}</ol></nav>'
            case doc.Answer(text, tone):
                return f'<p class="answer {tone}">{_inline(text)}</p>'
            case doc.Paragraph(text):
                return f"<p>{_inline(text)}</p>"
            case doc.Equation(math, where):
                condition = f'<span class="where">for {to_mathml(where)}</span>' if where else ""
                opening = f'<div class="equation" style="--digits: {max(map(width, _pieces(math))):.0f}">'
                return f"{opening}{_math(math, display=True)}{condition}</div>"
            case doc.Items(items, numbered):
                return _list(items, numbered)
            case doc.Facts(rows):
                return (
                    "<dl>"
                    + "".join(f"<dt>{_inline(key)}</dt><dd>{_inline(value)}</dd>" for key, value in rows)
                    + "</dl>"
                )
            case doc.Proposition(statement, steps, name, argument):
                proof = f"<p><em>{_escaped(argument)}.</em></p>{_list(steps, True)}" if steps else ""
                return f'<div class="proposition"><p>{_inline([Strong(f"{name}."), " ", statement])}</p>{proof}</div>'
            case doc.Listing(text):
                return "<pre>" + "\n".join(map(_escaped, text.splitlines())) + "</pre>"
        return self._table(block) if isinstance(block, doc.Table) else self._figure(block)

    def _table(self, table: doc.Table) -> str:
        columns = list(zip(table.header, table.align, strict=True))
        head = "".join(f'<th scope="col" class="{side}">{_inline(title)}</th>' for title, side in columns)
        body = "\n".join(f"<tr>{''.join(map(_cell, cells, table.header, table.align))}</tr>" for cells in table.rows)
        lengths = (max(len(plain(cell)) for cell in column) for column in zip(table.header, *table.rows, strict=True))
        opening = '<table class="wide">' if sum(length + 2 for length in lengths) > _PHONE_WIDTH else "<table>"
        caption = ""
        if table.caption:
            caption = f"<figcaption><b>Table {next(self._tables)}.</b> {_inline(table.caption)}</figcaption>"
        grid = f"{opening}<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"
        return f'<figure class="table">{caption}<div class="scroll">{grid}</div></figure>'

    def _figure(self, figure: Figure) -> str:
        from analyzer.report.drawing import inline_svg

        number = next(self._figures)
        # Panels are drawn apart, so that a narrow screen can stack them.
        labels = (" against ".join(filter(None, (panel.y_label, panel.x_label))) for panel in figure.panels)
        panels = "".join(
            inline_svg(panel, f"f{number}p{index}-", _escaped(label))
            for index, (panel, label) in enumerate(zip(figure.panels, labels, strict=True))
        )
        caption = f"<figcaption><b>Figure {number}.</b> {_escaped(figure.caption)}</figcaption>"
        return f'<figure><div class="panels">{panels}</div>{caption}</figure>'
