"""The report of `check`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from analyzer.report.charts import Figure
from analyzer.report.document import (
    Answer,
    Badge,
    Block,
    Facts,
    Heading,
    Items,
    Paragraph,
    Report,
    Strong,
    Table,
    Text,
    Tone,
    joined,
    prose,
)
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.analyze import analysis_sections
from analyzer.report.pages.common import model_section, notes_summary, page, sentence, status
from analyzer.report.pages.guarantees import comparison_table, horizon_text, is_guarantee, proofs, rounded_up
from analyzer.report.pages.learning_figures import comparison_figure, envelope_figure, path_figure, regret_figures
from analyzer.report.pages.numbers import MISSING, amount, count
from analyzer.report.pages.symbols import statement
from analyzer.report.pages.verdict import answer_clause, answer_tone, caveats

_MEANINGS = {
    "violated": "false, with a witness confirmed in exact or ball arithmetic, or by a confidence interval",
    "holds": "true of this model at the horizons tried; a bound that is not marked as proved was only observed",
    "consistent": "the computation agrees, but cannot prove it: no finite run proves or refutes a limit",
    "vacuous": "the worst possible play would meet the bound too",
    "inconclusive": "the evidence settles nothing",
    "not_applicable": "an assumption of the claim fails",
}
_COUNTED = {"holds": ("holds", "hold"), "not_applicable": ("does not apply", "do not apply")}


def build(document: Document) -> Report:
    analysis, claims = document["analysis"], sorted(document["claims"], key=lambda claim: not is_guarantee(claim))
    opening = [_answer(document), *caveats(analysis, document["model"])]
    decided = [claim for claim in claims if claim["status"] != "not_applicable"]
    summary = [
        *_claims_table(decided, ""),
        *comparison_table(document),
        *_findings_summary(claims),
        *notes_summary(document, [*(analysis["notes"] if analysis else ()), *document["notes"]]),
    ]
    stage = analysis_sections(analysis, document) if analysis else model_section(document)
    figures = [*comparison_figure(document.get("comparison", ())), *regret_figures(claims)]
    blocks = [
        *_results_section(document, claims, figures[:1]),
        *_detail_section(document, claims, figures[1:]),
        *([Heading("Why the bounds hold for every horizon"), *argued] if (argued := proofs(claims)) else []),
        *stage,
    ]
    return page("Theorem check", document, opening, blocks, summary)


def _answer(document: Document) -> Block:
    analysis, claims = document["analysis"], document["claims"]
    counts, parts = Counter(claim["status"] for claim in claims), []
    for word in _MEANINGS:
        if number := counts[word]:
            verbs = _COUNTED.get(word, (f"is {word}", f"are {word}"))
            violated = [claim["id"] for claim in claims if claim["status"] == word == "violated"]
            parts.append(f"{number} {verbs[number > 1]}" + (f" ({', '.join(violated)})" if violated else ""))
    parts = parts if counts["violated"] else ["none is violated", *parts]
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
    tally = f"f the {count(len(claims), 'claim')} checked, {listed}."
    if proved := sum(bool(claim.get("proved")) for claim in claims):
        tally += f" {proved} {'is' if proved == 1 else 'are'} proved for this model."
    tone = Tone.BAD if counts["violated"] else answer_tone(analysis) if analysis else Tone.GOOD
    return Answer([answer_clause(analysis), f"; o{tally}"] if analysis else f"O{tally}", tone)


def _claims_table(claims: Sequence[Document], caption: Text) -> list[Table]:
    rows: list[list[Text]] = [
        [
            claim["id"],
            MISSING if claim["horizon"] is None else count(claim["horizon"]),
            amount(claim["observed"], 4),
            rounded_up(claim["bound"]) if claim["horizon"] else amount(claim["bound"], 4),
            amount(claim["ratio"], 3),
            [status(claim["status"]), [", ", Badge("proved", Tone.GOOD)] if claim.get("proved") else ""],
        ]
        for claim in claims
    ]
    return [Table(["Claim", "Round", "Observed", "Bound", "Ratio", "Status"], rows, "lrrrrl", caption)] if rows else []


def _filled_columns(table: Table) -> Table:
    """Without the columns that hold only dashes."""
    kept = [k for k in range(len(table.header)) if any(row[k] != MISSING for row in table.rows)]
    header, *rows = ([row[k] for k in kept] for row in (table.header, *table.rows))
    return Table(header, rows, "".join(table.align[k] for k in kept), table.caption)


def _witness(witness: Document | None) -> Text:
    if not witness:
        return ""
    places: list[Text] = [[tex("t"), f" = {witness['t']:,}"]] if witness["t"] is not None else []
    places += [[tex(name), " = ", amount(witness[name], 9)] for name in ("w", "q") if witness[name] is not None]
    parts = [part for part in (joined(", ", places), witness["detail"].rstrip(".")) if part]
    return [" Witness: ", joined("; ", parts), "."] if parts else ""


def _erratum(erratum: Document | None) -> Text:
    if not erratum:
        return ""
    error, correction = sentence(erratum["error"]), sentence(erratum["correction"])
    return f" This is a known error of the paper. {error} Corrected: {correction}"


def _grouped(claims: Sequence[Document], word: str) -> list[Text]:
    """One line for each reason that the claims with this status give."""
    groups: dict[str, list[str]] = {}
    for claim in claims:
        if claim["status"] == word:
            groups.setdefault(claim["reason"], []).append(claim["id"])
    return [[f"{_abridged(ids, claims)}: ", status(word), f". {sentence(reason)}"] for reason, ids in groups.items()]


def _abridged(ids: Sequence[str], claims: Sequence[Document]) -> str:
    """The ids, with a theorem's name for all of its parts."""
    theorems = Counter(claim["id"].partition(".")[0] for claim in claims)
    listed = Counter(name.partition(".")[0] for name in ids)
    heads = ((name, name.partition(".")[0]) for name in ids)
    return ", ".join(dict.fromkeys(head if 1 < listed[head] == theorems[head] else name for name, head in heads))


def _findings_summary(claims: Sequence[Document]) -> list[Block]:
    items: list[Text] = [
        [f"{claim['id']}: ", status("violated"), f". {sentence(claim['reason'])}", _erratum(claim["erratum"])]
        for claim in claims
        if claim["status"] == "violated"
    ]
    items += [claim["statement"] for claim in claims if _is_stated(claim)]
    items += _grouped(claims, "inconclusive") + _grouped(claims, "not_applicable")
    bounds = [claim for claim in claims if claim["status"] == "holds" and claim["horizon"]]
    if not all(claim.get("proved") for claim in bounds):
        which = "holds but is not marked as proved" if any(claim.get("proved") for claim in claims) else "holds"
        items.append(f"A regret bound that {which} was observed at the horizons tried, not proved for every T.")
    return [Items(items)] if items else []


def _is_stated(claim: Document) -> bool:
    """Whether this is a proved guarantee, which is stated with the results and not only among the details."""
    return is_guarantee(claim) and bool(claim.get("proved"))


def _finding(claim: Document) -> Text:
    word = status(claim["status"])
    parts = [f"{part['market']} {part['status'].replace('_', ' ')}" for part in claim["parts"]]
    return [
        Strong(f"{claim['id']}."),
        [" ", statement(sentence(claim["statement"])), " "] if claim["statement"] and not _is_stated(claim) else " ",
        replace(word, text=f"{word.text.capitalize()}."),
        f" {sentence(claim['reason'])}",
        _witness(claim["witness"]),
        _erratum(claim["erratum"]),
        f" By market: {', '.join(parts)}." if parts else "",
    ]


def _rates(claims: Sequence[Document]) -> list[Block]:
    rows: list[list[Text]] = []
    for claim in claims:
        fit, start = claim["exponent"], claim["nonvacuous_from"]
        if fit or start is not None:
            fitted: list[Text] = [MISSING] * 3
            if fit:
                fitted = [f"{fit['value']:.2f}", f"{fit['low']:.2f} to {fit['high']:.2f}", amount(fit["theory"], 2)]
            rows.append([claim["id"], horizon_text(start), *fitted])
    of_fits = ", and a fit of $T^{-α}$ to what was observed" * any(claim["exponent"] for claim in claims)
    caption = prose(f"The horizon from which each bound says something{of_fits}.")
    header = ["Claim", "Not vacuous from", prose("Fitted $α$"), "95% interval", "Theory"]
    return [_filled_columns(Table(header, rows, "lrrrr", caption))] if rows else []


def _constants(runs: Sequence[Document]) -> list[Block]:
    rows = [
        [
            Strong(name) if run["chosen"] else name,
            amount(run["value"]),
            count(run["horizon"]),
            amount(run["regret"], 4),
            MISSING if run["saving"] is None else f"{run['saving']:.0%}",
        ]
        for run in runs
        for name in [run["name"].replace("_", " ")]
    ]
    caption = "What a sharper constant saves Piyavskii–Shubert, against the first. Theorems use the one in bold."
    return [Table(["Constant", tex("M"), tex("T"), "Average regret", "Saving"], rows, "lrrrr", caption)] if rows else []


def _results_section(document: Document, claims: Sequence[Document], figure: Sequence[Figure]) -> list[Block]:
    present = {claim["status"] for claim in claims}
    caption = "Each row is the round or horizon that decided its status, and regrets are averages per round."
    if any(rung["low"] is not None for claim in claims for rung in claim["ladder"]):
        caption += f" Random runs are judged by {100 * document['confidence']:.4g}% confidence intervals."
    if any(map(is_guarantee, claims)):
        caption += " The guarantees are not the paper's: they are for any demand, in the model's own units."
    units = document["units"]
    if units and (units["price_unit"], units["quantity_unit"]) != (1, 1):
        caption += f" The theorems' rows are in other units. {sentence(units['description'])}"
    meanings: list[tuple[Text, Text]] = [(status(word), text) for word, text in _MEANINGS.items() if word in present]
    if any(claim.get("proved") for claim in claims):
        meanings.insert(0, (Badge("proved", Tone.GOOD), "proved for this model, and a regret bound for every horizon"))
    # Most of the paper's claims do not apply to most models, and their rows would push the figure out of sight.
    first = [claim for claim in claims if claim["status"] != "not_applicable"] or claims
    others = [claim for claim in claims if claim not in first]
    observed = [claim for claim in others if claim["observed"] is not None]
    unobserved = ", ".join(claim["id"] for claim in others if claim not in observed)
    stated = [statement(claim["statement"]) for claim in claims if _is_stated(claim)]
    return [
        Heading("Claims and guarantees"),
        *_claims_table(first, caption),
        *figure,
        *((Paragraph(prose("Proved for this model, at every horizon $T$:")), Items(stated)) if stated else ()),
        *comparison_table(document),
        *map(_filled_columns, _claims_table(observed, "Claims that do not apply, with what was observed anyway.")),
        *([Paragraph(f"Not applicable, with nothing observed: {unobserved}.")] if unobserved else []),
        Facts(meanings),
    ]


def _detail_section(document: Document, claims: Sequence[Document], figures: Sequence[Figure]) -> list[Block]:
    units = document["units"] and document["units"]["description"]
    applicable = [claim for claim in claims if claim["status"] != "not_applicable"]
    return [
        Heading("Claim by claim"),
        *([Paragraph(f"{sentence(units)} The figures of the paper's claims are in these units.")] if units else []),
        Items([*map(_finding, applicable), *_grouped(claims, "not_applicable"), *document["notes"]]),
        *_rates(claims),
        *figures,
        *_constants(document["constants"]),
        *envelope_figure(document["envelope"]),
        *path_figure(document["paths"]),
    ]
