"""An article for pdflatex. It defines no macro, so a table or the proposition can be pasted into a paper."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from analyzer.errors import InputError
from analyzer.report import document as doc
from analyzer.report.charts import Figure
from analyzer.report.document import Badge, Block, Code, Report, Span, Strong, Text, Tone, plain, spans
from analyzer.report.maths import Math
from analyzer.report.maths.latex import LINE_WIDTH, displayed, escaped, to_latex
from analyzer.report.maths.lines import chunks, unparsed, width

_PREAMBLE = r"""% To paste from this file, load amsmath, amsthm, booktabs, tabularx, float and graphicx.
\documentclass[10pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{lmodern,microtype,amsmath,amsthm,booktabs,tabularx,float,graphicx}
\usepackage[margin=23mm]{geometry}
\usepackage[font=small,labelfont=bf,skip=4pt]{caption}
\newtheorem{proposition}{Proposition}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5\baselineskip}
\setlength{\emergencystretch}{4em}
\renewcommand{\arraystretch}{1.15}
\raggedbottom
\begin{document}"""
_SMALL_LINE = 96  # Characters of a table that fit on a line.
_ROWS_TO_A_PAGE = 30
_LONG_WORD = 30
_FIGURE_WIDTHS = {1: 0.42, 2: 0.84, 4: 0.84}  # By the number of panels, so that lettering keeps its size.


def to_latex_report(report: Report, links: Mapping[str, Path]) -> str:
    title = rf"{{\raggedright\LARGE\bfseries {_words(report.title)}\par}}\medskip"
    body, previous = "", None
    for block in report.blocks:
        if text := _block(block, links):
            # A blank line before a display would leave an empty line above it.
            body += (
                "\n"
                if isinstance(block, doc.Equation) and isinstance(previous, doc.Equation | doc.Paragraph)
                else "\n\n"
            ) + text
            previous = block
    return f"{_PREAMBLE}\n\n{title}{body}\n\n\\end{{document}}\n"


def _words(text: str) -> str:
    """Escaped, with opening quotes, a true minus before a number, and places to break a very long word."""
    text = re.sub(r"(?<![^\s(])'(?=\w)", "‘", text)
    parts = re.split(rf"(\S{{{_LONG_WORD},}}|(?<![^\s(\[])-(?=\d))", text)
    return "".join(
        escaped(part) if not index % 2 else "$-$" if part == "-" else _breakable(part)
        for index, part in enumerate(parts)
    )


def _breakable(word: str) -> str:
    pieces = [escaped(word[start : start + 8]) for start in range(0, len(word), 8)]
    return (
        "".join(
            piece + ("\\allowbreak%\n" if index % 8 == 7 else r"\allowbreak{}")
            for index, piece in enumerate(pieces[:-1])
        )
        + pieces[-1]
    )


def _code(text: str) -> str:
    words = (_breakable(word) if len(word) > _LONG_WORD else escaped(word) for word in text.split(" "))
    return rf"\texttt{{{' '.join(words)}}}".replace("'", r"\textquotesingle{}")


def _span(span: Span) -> str:
    match span:
        case Strong(text) | Badge(text, Tone.BAD):
            return rf"\textbf{{{_words(text)}}}"
        case Code(text):
            return _code(text)
        case Math():
            pieces = chunks(span)
            if unparsed(span) is not None or max(map(width, pieces)) > LINE_WIDTH - 12:
                return _code(plain(span))
            written = "".join(
                to_latex(piece) + r"\allowbreak " * to_latex(piece).endswith(",") for piece in pieces
            ).strip()
            return f"${written}$" if written else ""
    return _words(plain(span))


def _inline(text: Text) -> str:
    return "".join(map(_span, spans(text)))


def _environment(name: str, body: str, arguments: str = "") -> str:
    return f"\\begin{{{name}}}{arguments}\n{body}\n\\end{{{name}}}"


def _list(items: Iterable[Text], numbered: bool) -> str:
    lines = "\n".join(rf"\item {_inline(item)}" for item in items)
    return _environment("enumerate" if numbered else "itemize", lines, r"\setlength{\itemsep}{0pt}") if lines else ""


def _length(text: Text) -> float:
    return sum(
        width(span) if isinstance(span, Math) else len(plain(span)) * (1.1 if isinstance(span, Code) else 1)
        for span in spans(text)
    )


def _tabular(header: Sequence[Text], rows: Sequence[Sequence[Text]], align: str) -> str:
    def line(cells: Sequence[Text]) -> str:
        return " & ".join(map(_inline, cells)) + r" \\"

    body = "\n".join([r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"])
    needs = [max(map(_length, column)) + 2.6 for column in zip(header, *rows, strict=True)]
    wrapping = [need**0.6 for need, side in zip(needs, align, strict=True) if side == "w"]
    fixed = sum(need for need, side in zip(needs, align, strict=True) if side != "w")
    if sum(needs) > _SMALL_LINE and wrapping and fixed + 14 * len(wrapping) < _SMALL_LINE:
        shares = (share * len(wrapping) / sum(wrapping) for share in wrapping)
        columns = (
            rf">{{\hsize={next(shares):.3f}\hsize\raggedright\arraybackslash}}X" if side == "w" else side
            for side in align
        )
        return _environment("tabularx", body, rf"{{\linewidth}}{{@{{}}{''.join(columns)}@{{}}}}")
    kinds = (
        r">{\raggedright\arraybackslash}p{14em}" if need > 45 and sum(needs) > _SMALL_LINE else "l" for need in needs
    )
    columns = (kind if side == "w" else side for kind, side in zip(kinds, align, strict=True))
    table = _environment("tabular", body, f"{{@{{}}{''.join(columns)}@{{}}}}")
    return table if sum(needs) <= _SMALL_LINE else _shrunk(table)


def _shrunk(content: str) -> str:
    return f"\\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n{content}}}"


def _table(table: doc.Table) -> str:
    parts = []
    for start in range(0, len(table.rows), _ROWS_TO_A_PAGE):
        caption = f"\\caption{{{_inline(table.caption)}}}\n" if table.caption and not start else ""
        tabular = _tabular(table.header, table.rows[start : start + _ROWS_TO_A_PAGE], table.align)
        parts.append(_environment("table", f"\\centering\\small\n{caption}{tabular}", "[H]"))
    return "\n".join(parts)


def _figure(figure: Figure, file: Path) -> str:
    path = file.as_posix()
    if file.suffix == ".svg" or re.search(r'[%#\\{}$^"\n]', path):
        raise InputError("figures", f"pdflatex cannot include {path}: use PDF or PNG, and a plain name for the folder")
    graphic = rf"\includegraphics[width={_FIGURE_WIDTHS.get(len(figure.panels), 1)}\linewidth]{{{path}}}"
    body = f"\\centering\n\\IfFileExists{{{path}}}{{{graphic}}}{{(The figure's file was not found.)}}\n"
    return _environment("figure", body + rf"\caption{{{_words(figure.caption)}}}", "[H]")


def _proposition(block: doc.Proposition) -> str:
    statement, steps = _inline(block.statement), _list(block.steps, True)
    if block.name != "Proposition":
        return rf"\textbf{{{_words(block.name)}.}} {statement}" + (
            f"\n\n\\emph{{{_words(block.argument)}.}}\n{steps}" if steps else ""
        )
    proof = _environment(
        "proof", " ".join(map(_inline, block.steps)), f"[{_words(block.argument)}]" * (block.argument != "Proof")
    )
    return _environment("proposition", statement) + (f"\n{proof}" if steps else "")


def _block(block: Block, links: Mapping[str, Path]) -> str:
    match block:
        case doc.Heading(text, level, anchor):
            return rf"\{'sub' * (level > 1)}section{'' if anchor else '*'}{{{_words(text)}}}"
        case doc.Contents(sections):
            # By section number, since page numbers would need a second run of pdflatex.
            entries = (rf"\mbox{{{number}~{_words(part.text)}}}" for number, part in enumerate(sections, 1))
            return r"{\small\raggedright\textbf{Contents}\quad " + "\\quad\n".join(entries) + r"\par}"
        case doc.Answer(text):
            return rf"\fbox{{\parbox{{\dimexpr\linewidth-2\fboxsep-2\fboxrule}}{{\raggedright\large {_inline(text)}}}}}"
        case doc.Paragraph(text):
            return _inline(text)
        case doc.Equation(math, where):
            source, size = displayed(math, where)
            return f"\\[ {source} \\]" if size <= LINE_WIDTH else "\\[" + _shrunk(f"$\\displaystyle {source}$") + "\\]"
        case doc.Items(items, numbered):
            return _list(items, numbered)
        case doc.Facts(rows) if rows:
            lines = "\n".join(rf"\item[{{{_inline(key)}}}] {_inline(value)}" for key, value in rows)
            return _environment("description", lines, r"\setlength{\itemsep}{0pt}\raggedright\everymath{\displaystyle}")
        case doc.Table():
            return _table(block)
        case doc.Proposition():
            return _proposition(block)
        case doc.Listing(text):
            return _environment(
                "flushleft", "\\small\n" + "\\\\\n".join(r"\mbox{}" + _code(line) for line in text.splitlines())
            )
        case Figure() if block.name in links:
            return _figure(block, links[block.name])
    return ""
