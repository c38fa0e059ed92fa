"""GitHub's Markdown, with its fenced mathematics."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from analyzer.report import document as doc
from analyzer.report.characters import printable
from analyzer.report.charts import Figure
from analyzer.report.document import Badge, Block, Code, Report, Span, Strong, Text, Tone, plain, spans
from analyzer.report.maths import Math
from analyzer.report.maths.latex import displayed, to_latex
from analyzer.report.maths.lines import flattened, unparsed

# The colon and the dot would make links and emoji of a user's text.
_SPECIAL = re.compile(r"[\\`*_\[\]|~$#@]|:(?=\S)|(?<=www)\.")


def to_markdown(report: Report, links: Mapping[str, Path]) -> str:
    parts = [f"# {_escaped(report.title)}", *(_block(block, links) for block in report.blocks)]
    if any(figure.name not in links for figure in report.figures):
        parts.append("*The figures are left out. They are included when the report is written to a file.*")
    return "\n\n".join(filter(None, parts)) + "\n"


def _escaped(text: str) -> str:
    return html.escape(_SPECIAL.sub(r"\\\g<0>", printable(text)), quote=False)


def _mathjax(latex: str) -> str:
    return latex.replace("<", r"\lt").replace(">", r"\gt")


def _is_typeset(math: Math, source: str) -> bool:
    """MathJax does not read LaTeX's escapes for text, so a formula that needs one is shown as text."""
    is_raw = unparsed(math) is not None or any(
        re.search(r"[^\w ,.]", words) for words in re.findall(r"\\text\{(.*?)\}", source)
    )
    return bool(flattened(math)) and not is_raw


def _span(span: Span) -> str:
    match span:
        case Strong(text) | Badge(text, Tone.BAD) if text.strip():
            return f"**{_escaped(text.strip())}**" + " " * text.endswith(" ")
        case Code(text) if re.fullmatch(r"[^`|<\\]+", text):
            return f"`{printable(text)}`"
        case Math() if _is_typeset(span, source := to_latex(span)):
            return f"$`{_mathjax(source).strip()}`$"
    return _escaped(plain(span))


def _inline(text: Text) -> str:
    line = "".join(map(_span, spans(text))).strip()
    return re.sub(
        r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=](?!\d))", r"\1\\\2", line
    )  # These would open a list or a rule.


def _list(items: Iterable[Text], numbered: bool) -> str:
    return "\n".join(f"{f'{index}.' if numbered else '-'} {_inline(item)}" for index, item in enumerate(items, 1))


def _table(header: Sequence[Text], rows: Iterable[Sequence[Text]], align: str) -> str:
    lines = [list(map(_inline, header)), ["--:" if side == "r" else ":--" for side in align]]
    lines += [list(map(_inline, cells)) for cells in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _listing(text: str) -> str:
    body = "\n".join(map(printable, text.splitlines()))
    return f"<pre>{html.escape(body, quote=False)}</pre>" if re.search("[<`]", body) else f"```text\n{body}\n```"


def _block(block: Block, links: Mapping[str, Path]) -> str:
    match block:
        case doc.Heading(text, level):
            return f"{'#' * (level + 1)} {_escaped(text)}"
        case doc.Contents(sections):
            return "**Contents:** " + " · ".join(f"[{_escaped(s.text)}](#{quote(s.anchor)})" for s in sections)
        case doc.Answer(text):
            return f"> {_inline(text)}"
        case doc.Paragraph(text):
            return _inline(text)
        case doc.Equation(math, where):
            source = displayed(math, where)[0]
            if _is_typeset(math, source):
                return f"```math\n{_mathjax(source)}\n```"
            return _listing(plain([math, "   for ", where] if where else math))
        case doc.Items(items, numbered):
            return _list(items, numbered)
        case doc.Facts(rows):
            return _list(
                ([Strong(f"{plain(key)}:"), " ", value] if plain(key) else value for key, value in rows), False
            )
        case doc.Table(header, rows, align, caption):
            return "\n\n".join(filter(None, (_inline(caption), _table(header, rows, align))))
        case doc.Proposition(statement, steps, name, argument):
            proof = f"\n\n*{_escaped(argument)}.*\n\n{_list(steps, True)}" if steps else ""
            return _inline([Strong(f"{name}."), " ", statement]) + proof
        case doc.Listing(text):
            return _listing(text)
        case Figure(name, caption) if name in links:
            return f"![{_escaped(name)}]({quote(links[name].as_posix())})\n\n*{_escaped(caption.strip())}*"
    return ""
