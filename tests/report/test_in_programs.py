"""The reports in a real browser and a real TeX. Set STACKELBERG_REQUIRE_TOOLS=1 to fail where those are missing."""

import html
import json
import re
import subprocess
from dataclasses import replace

from analyzer.report import Format, render, save
from analyzer.report.formats.latex import to_latex_report
from analyzer.report.pages import build_report
from tests.report.samples import hostile, program, stored

WIDTHS = (1200, 360)
# Frames give exact widths, which a headless window does not.
MEASURE = """
window.onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    scripts: page.scripts.length,
    figures: [...page.querySelectorAll("svg")].map(svg => svg.getBoundingClientRect().width),
    stacked: [...page.querySelectorAll("mfrac")].map(({children: [above, below]}) =>
      above.getBoundingClientRect().bottom <= below.getBoundingClientRect().top),
  }));
  document.body.textContent = "FOUND" + JSON.stringify(found) + "END";
};
"""


def test_the_page_fits_a_desktop_and_a_phone(tmp_path):
    browser = program("chromium", "chromium-browser", "google-chrome", "chrome")
    document = stored("check-high-cost")
    document |= {"model": hostile(document["model"]), "paths": [], "claims": document["claims"][:5]}
    page = html.escape(render(document, Format.HTML))
    frames = "".join(f'<iframe width="{width}" srcdoc="{page}"></iframe>' for width in WIDTHS)
    file = tmp_path / "frames.html"
    file.write_text(f'<!DOCTYPE html><meta charset="utf-8"><script>{MEASURE}</script>{frames}', encoding="utf-8")
    offline = ("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-first-run")
    flags = ("--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}", *offline)
    done = subprocess.run([browser, *flags, "--dump-dom", file.as_uri()], capture_output=True, timeout=120, check=True)
    measured = json.loads(re.search(rb"FOUND(\[.*\])END", done.stdout)[1])
    for width, found in zip(WIDTHS, measured, strict=True):
        assert (found["overflow"], found["scripts"]) == (0, 0)
        assert 280 < min(found["figures"]) <= max(found["figures"]) < width
        assert set(found["stacked"]) == {True}


def compiled(file):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", file.name]
    done = subprocess.run(command, cwd=file.parent, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


def test_latex_compiles_with_its_figures_inside_the_margins(tmp_path):
    program("pdflatex")
    document = stored("check-high-cost")
    document |= {"analysis": document["analysis"] | {"curves": None}, "paths": []}
    document["claims"] = [claim | {"ladder": []} for claim in document["claims"]]
    log = compiled(save(document, tmp_path / "report.tex", Format.LATEX)[0])
    assert "report-figures/envelope.pdf" in log.replace("\n", "")
    assert "Overfull" not in log


def test_hostile_text_compiles_and_a_proposition_can_be_pasted(tmp_path):
    reports = [build_report(hostile(stored(name))) for name in ("analyze-data", "check-high-cost")]
    whole = to_latex_report(replace(reports[0], blocks=[*reports[0].blocks, *reports[1].blocks]), {})
    (tmp_path / "hostile.tex").write_text(whole, encoding="utf-8")
    compiled(tmp_path / "hostile.tex")  # Had the text been run, its missing file would have stopped this.

    source = render(stored("analyze-kink"), Format.LATEX)
    parts = [
        found[0] for found in re.finditer(r"\\begin\{(proposition|proof|table)\}.*?\\end\{\1\}", source, re.DOTALL)
    ]
    preamble = r"\documentclass{article}\usepackage{amsmath,amsthm,booktabs,tabularx,float,graphicx}"
    paper = [preamble, r"\newtheorem{proposition}{Proposition}\begin{document}", *parts, r"\end{document}"]
    (tmp_path / "paper.tex").write_text("\n".join(paper), encoding="utf-8")
    assert len(parts) > 4
    compiled(tmp_path / "paper.tex")
