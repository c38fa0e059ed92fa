"""results -> JSON document (`records`) -> Report (`pages`) -> text, Markdown, HTML or LaTeX (`formats`).

A page reads nothing but the JSON document, so a stored result renders as a fresh one does. A new kind of document needs
a line in `pages.KINDS`, its page, and its part of the schema in schema/KIND.json.
"""

from analyzer.report.export import Format, format_of, render, save, save_figures
from analyzer.report.formats import Terminal
from analyzer.report.pages import Document

__all__ = ["Document", "Format", "Terminal", "format_of", "render", "save", "save_figures"]
