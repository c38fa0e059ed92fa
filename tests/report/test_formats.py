import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from analyzer.report import Format, Terminal, render, save
from analyzer.report.charts import Figure, Line, Panel
from analyzer.report.document import Report
from analyzer.report.drawing import draw, image
from analyzer.report.formats.html import to_html
from analyzer.report.maths import formula
from analyzer.report.maths.latex import to_latex
from analyzer.report.maths.mathml import to_mathml
from analyzer.report.pages import build_report
from tests.report.samples import HOSTILE, hostile, stored

NAMES = ("analyze-data", "check-high-cost", "simulate-piyavskii", "comparison-lipschitz")
READABLE = r"<script>alert(1)</script> \input{/nowhere} a|b 5% [bold]x[/bold] $y$ `z` #1 & _u_"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", NAMES)
def test_stored_text_stays_text(name):
    document = hostile(stored(name))
    text = render(document, verbose=True, terminal=Terminal(width=2000))
    assert READABLE in text
    assert all(line.isprintable() for line in text.split("\n"))

    report = build_report(document)
    source = to_html(replace(report, blocks=[block for block in report.blocks if not isinstance(block, Figure)]))
    markdown = MarkdownIt("commonmark").enable("table").render(render(document, Format.MARKDOWN))
    # The report's own contents link to its sections, and nothing else may be a link.
    contents = "".join(re.findall(r"^<p><strong>Contents:</strong> .*", markdown, re.MULTILINE)[:1])
    links = [value for name, value in Page(contents).attributes if name == "href"]
    assert all(link.startswith("#") for link in links) and len(links) in (0, markdown.count("<h2>"))
    assert Page(contents).tags <= {"p", "strong", "a"}
    for page in (Page(source), Page(markdown.replace(contents, "", 1))):
        assert READABLE in page.text
        assert not page.tags & {"script", "a", "img"}
    assert (markdown.count("<h1>"), markdown.count("<em>u</em>")) == (1, 0)

    latex = render(document, Format.LATEX)
    assert r"\input" not in latex
    assert not re.search(r"(?<!\\)%.|\^\^", latex.partition("\n")[2])
    assert latex.isascii()


def test_the_reports_own_symbols_have_a_spelling_in_latex_and_ascii():
    document = stored("check-high-cost")
    assert "U+" not in render(document, Format.LATEX)
    text = render(document, verbose=True, terminal=Terminal(encoding="ascii"))
    assert text.isascii()
    assert "?" not in text


def test_a_bar_does_not_split_a_markdown_cell():
    for table in re.findall(r"(?:^\|.*\n)+", render(hostile(stored("check-high-cost")), Format.MARKDOWN), re.MULTILINE):
        assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table.splitlines()}) == 1


def test_html_is_self_contained_and_labels_stay_text():
    panel = Panel(HOSTILE, r"$\notacommand$", [Line([0, 1], [0, 1], HOSTILE)], HOSTILE)
    page = Page(to_html(Report("title", [Figure("two", HOSTILE, [panel, panel])])))
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img"}
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    assert {value for name, value in page.attributes if name in ("href", "src")} <= {f"#{name}" for name in ids}


@pytest.mark.parametrize(("format", "signature"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_an_image_has_its_format_and_is_reproducible(format, signature):
    first, second = (image(draw([Panel("x", "y", [Line([0, 1], [0, 1])])]), format) for _ in range(2))
    assert first.startswith(signature)
    assert first == second


def test_markdown_links_the_figures_that_it_saves(tmp_path):
    document = stored("simulate-piyavskii") | {"path": None}
    report, figure = save(document, tmp_path / "my report.md", Format.MARKDOWN)
    (link,) = re.findall(r"!\[.*\]\((.*)\)", report.read_text(encoding="utf-8"))
    assert tmp_path / link == figure
    assert figure.stat().st_size


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("1 - 5*w/4", r"1-\frac{5\,w}{4}"),
        ("a - (b - c)", "a-(b-c)"),
        ("-(x + 1)^2", "-(x+1)^{2}"),
        ("(-x)^2", "(-x)^{2}"),
        ("(x^a)^b", "(x^{a})^{b}"),
        ("(a/b)^c", r"\left(\frac{a}{b}\right)^{c}"),
        ("2*3^x", r"2\cdot 3^{x}"),
        ("exp(-x/(2*a))", r"e^{-x/(2\,a)}"),
        ("x^(1/(a + b))", "x^{1/(a+b)}"),
        ("(1/a/b)/(c + x)", r"\frac{1/(a\,b)}{c+x}"),
        ("1.5e-20*lambda", r"1.5\times 10^{-20}\,\lambda "),
        ("LambertW(x, -1)", r"\mathrm{W}_{-1}(x)"),
        ("Piecewise((2, x <= 1), (0, True))", r"\begin{cases} 2 & x\le 1 \\ 0 & \text{otherwise} \end{cases}"),
        ("\\input{x}", r"\text{\textbackslash{}input\{x\}}"),
    ],
)
def test_a_typeset_formula_keeps_its_meaning(text, latex):
    node = formula(text, ("a", "b", "lambda"))
    assert to_latex(node) == latex
    tree = ElementTree.fromstring(to_mathml(node))
    assert all(len(part) == 2 for part in tree.iter() if part.tag in ("mfrac", "msup", "msub"))
