"""What comes first in a report, its table of contents, and its typeset sentences."""

import re

import pytest

import analyzer
from analyzer.report import Format, render
from analyzer.report.charts import Figure
from analyzer.report.document import (
    Answer,
    Contents,
    Heading,
    Paragraph,
    Report,
    Table,
    plain,
    prose,
    spans,
    with_contents,
)
from analyzer.report.formats.html import to_html
from analyzer.report.maths import Math
from analyzer.report.pages import build_report
from analyzer.report.pages.symbols import with_symbols
from tests.report.samples import HOSTILE, stored


def test_analyze_opens_with_the_verdict_the_equilibrium_and_its_figure():
    blocks = with_contents(build_report(stored("analyze-kink"))).blocks
    assert [type(block) for block in blocks[:5]] == [Answer, Contents, Heading, Table, Figure]
    assert (plain(blocks[3].caption), blocks[4].name) == ("The equilibrium.", "profit")


@pytest.mark.parametrize("name", ["analyze-data", "check-high-cost"])
def test_the_contents_list_every_section(name):
    document = stored(name) | {"curves": None}
    markdown = render(document, Format.MARKDOWN)
    titles = re.findall(r"^## (.*)", markdown, re.MULTILINE)
    links = re.findall(r"\[([^]]*)\]\(#([^)]*)\)", markdown)
    assert [title for title, _ in links] == titles
    assert ("The model as understood", "the-model-as-understood") in links

    latex = render(document, Format.LATEX)
    sections = re.findall(r"\\section\{(.*)\}", latex)
    assert len(sections) == len(titles)
    assert re.findall(r"\\mbox\{(\d+)~(.*?)\}", latex) == [(str(n), title) for n, title in enumerate(sections, 1)]


def test_each_link_in_html_has_its_own_heading_and_a_short_report_has_none():
    headings = [Heading(text) for text in ("Same", "Same", HOSTILE, "The paper's claims", "Last")]
    page = to_html(with_contents(Report("title", headings)))
    targets = re.findall(r'<h2 id="([\w-]+)">', page)
    assert re.findall(r'<a href="#(.*?)">', page) == targets
    assert len(set(targets)) == 5 and "<script" not in page
    assert "<nav" not in to_html(with_contents(Report("title", headings[:3])))


def test_stored_assumptions_are_typeset():
    document = stored("analyze-kink") | {"curves": None}
    assert r"$\mathrm{E}[C] < \mathrm{E}[P]$" in render(document, Format.LATEX)
    assert r"$`[0,\infty )`$" in render(document, Format.MARKDOWN)
    assert "E[C] &lt; E[P]" not in render(document, Format.HTML)


@pytest.mark.parametrize(
    ("words", "typeset"),
    [
        ("E[C] = 0.2 and E[P] = 1e+06", ["E[C] = 0.2", "E[P] = 1e+06"]),
        ("A peak lies outside A", ["A"]),
        ("at least some L > 0, given the price", ["L > 0"]),
        ("h' vanishes just above w*; h jumps at q = -3.", ["h'", "w*", "h", "q = -3"]),
        ("a gap, which q(x) or $h$ leaves", []),
    ],
)
def test_typesetting_a_sentence_keeps_its_words(words, typeset):
    text = with_symbols(words)
    assert plain(text) == words
    assert [plain(span) for span in spans(text) if isinstance(span, Math)] == typeset


def test_own_units_come_before_the_unit_cube():
    result = analyzer.analyze(cost=2, price=10, demand="uniform(50, 150)", symbolic=False)
    summary, whole = (" ".join(result.report(verbose=verbose).split()) for verbose in (False, True))
    assert summary.index("at maximum 65, sharp 130") < summary.index("at maximum 0.566667")
    assert whole.index("at the maximum is 65") < whole.index("0.566666667")


def test_an_early_result_on_the_unit_cube_claims_no_own_units():
    assert "own units" not in render(stored("lipschitz-high-cost"), verbose=True)
    assert "own units" in render(stored("analyze-data"), verbose=True)


def test_a_check_has_no_row_or_column_of_dashes_and_still_names_every_claim():
    terms = {"cost": 2, "price": 10, "demand": "uniform(0, 100)", "shortage": 2}
    result = analyzer.check(**terms, horizon=100, symbolic=False, workers=1)
    report = build_report(result.to_dict())
    for table in (block for block in report.blocks if isinstance(block, Table) and block.header[0] == "Claim"):
        assert all(row[0].startswith("guarantee.") for row in table.rows)
        assert all({plain(cell) for cell in column} != {"–"} for column in zip(*table.rows, strict=True))
    text = result.report("markdown")
    assert all(claim.id in text for claim in result) and "confidence interval" not in text
    assert r"$`D = \mathrm{E}[P]+b-\mathrm{E}[C] = 10`$" in text


def test_a_full_stop_stays_on_the_line_of_its_formula():
    page = to_html(Report("title", [Paragraph(prose("So $q$. Then $w$ and $q$"))]))
    assert '<p>So <span class="unbroken"><math><mi>q</mi></math>.</span> Then <math><mi>w</mi></math> and' in page
