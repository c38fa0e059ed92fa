"""Where a law from data came from, how well it fits, and the bootstrap."""

from __future__ import annotations

import re

from analyzer.data.result import Outlier, Skipped
from analyzer.report.document import Block, Code, Facts, Heading, Items, Paragraph, Table, Text, joined, prose
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.numbers import amount, count

_RANKS_SHOWN = 8


def _origin(fit: Document) -> str:
    where = f" of '{fit['column']}' in {fit['file']}" if fit["file"] else ""
    counts = [(fit["rows_skipped"], "skipped"), (fit["rows_censored"], "censored")]
    aside = ", ".join(f"{number:,} {word}" for number, word in counts if number or word == "skipped")
    return f"{count(fit['rows_used'], 'row')}{where} ({aside})"


def _method(fit: Document) -> str:
    if fit["fit"] == "best":
        return f"{fit['family']}, the best of {count(len(fit['ranking']), 'family', 'families')} by AIC"
    return fit["family"] or fit["fit"]


def data_summary(fit: Document) -> list[tuple[Text, Text]]:
    return [("Data", f"{_origin(fit)}; fit: {_method(fit)}"), *_what_was_read(fit)]


def _what_was_read(fit: Document) -> list[tuple[Text, Text]]:
    rows: list[tuple[Text, Text]] = []
    if groups := [Skipped(group["reason"], group["count"], tuple(group["rows"])) for group in fit["skipped"]]:
        rows.append(("Skipped", "; ".join(map(str, groups))))
    if read := fit.get("observations"):  # Older results have none.
        periods = f"{count(read['count'], read['per'])}, " if read["per"] else ""
        span = f"from {read['least']:,.10g} to {read['greatest']:,.10g}"
        rows.append(("Values", f"{periods}{span}, with a sum of {read['sum']:,.13g} {read['unit'] or ''}".rstrip()))
        if read["first_date"]:
            rows.append(("Dates", f"{read['first_date']} to {read['last_date']}"))
        if read["outliers"]:
            far = ", ".join(str(Outlier(**outlier)) for outlier in read["outliers"])
            rows.append(("Far from the rest", f"{far}; used like the others"))
    return rows


def _with_code(reason: str) -> Text:
    """A reason names an option between backticks."""
    return [Code(part) if index % 2 else part for index, part in enumerate(re.split(r"`(\w+)`", reason))]


def data_section(fit: Document) -> list[Block]:
    rows: list[tuple[Text, Text]] = [("Rows", _origin(fit)), *_what_was_read(fit), ("Fit", _method(fit))]
    if fit["sha256"]:
        rows.append(("SHA-256", Code(fit["sha256"])))
    blocks: list[Block] = [Heading(f"The data behind {fit['key']}", 2), Facts(rows)]
    if ranking := fit["ranking"]:
        table = [
            [
                entry["family"],
                joined(", ", [[f"{name} = ", amount(float(value), 5)] for name, value in entry["parameters"].items()]),
                *(amount(None) if entry[key] is None else f"{entry[key]:.{places}f}" for key, places in _SCORES),
            ]
            for entry in ranking[:_RANKS_SHOWN]
        ]
        which = f"The best {_RANKS_SHOWN} of {len(ranking)} fits" if len(ranking) > _RANKS_SHOWN else "Goodness of fit"
        caption = f"{which}. KS is the largest gap between the fitted and the observed distribution function."
        blocks.append(Table(["Family", "Estimates", "AIC", "ΔAIC", "KS"], table, "lwrrr", caption))
    if fit["refused"]:
        blocks.append(Paragraph("These families could not be fitted:"))
        blocks.append(Items([[f"{entry['family']}: ", _with_code(entry["reason"]), "."] for entry in fit["refused"]]))
    return blocks


_SCORES = (("aic", 1), ("delta_aic", 1), ("ks_distance", 3))


def _span(interval: Document) -> Text:
    return [amount(interval["low"], 4), " to ", amount(interval["high"], 4)]


def bootstrap_summary(bootstrap: Document | None) -> list[tuple[Text, Text]]:
    if not bootstrap or not bootstrap["w"] or not bootstrap["q"]:
        return []
    how = f"{bootstrap['level']:.0%}, {count(bootstrap['resamples'], 'resample')}"
    jumps = f"; the resamples jump between {len(bootstrap['peaks'])} peaks" if bootstrap["jumps"] else ""
    spans = _span(bootstrap["w"]), _span(bootstrap["q"])
    return [("Bootstrap", prose("$w^*$ {}, $q^*$ {} ({}; not a proof){}", *spans, how, jumps))]


def bootstrap_section(bootstrap: Document | None) -> list[Block]:
    if not bootstrap:
        return []
    blocks: list[Block] = [Heading("Sampling error", 2)]
    names: dict[str, Text] = {"w": tex("w^*"), "q": tex("q^*"), "supplier_profit": "supplier's profit"}
    rows = [
        [label, *(amount(bootstrap[key][end], 5) for end in ("low", "median", "high"))]
        for key, label in names.items()
        if bootstrap[key]
    ]
    if rows:
        caption = (
            f"{bootstrap['level']:.0%} percentile intervals from {count(bootstrap['resamples'], 'resample')} "
            f"of the rows, with seed {bootstrap['seed']}."
        )
        blocks.append(Table(["Quantity", "Low", "Median", "High"], rows, "lrrr", caption))
    return [*blocks, Items(bootstrap["notes"])] if bootstrap["notes"] else blocks
