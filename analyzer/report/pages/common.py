"""The sections that every kind of report has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from analyzer.report.document import (
    Badge,
    Block,
    Code,
    Facts,
    Heading,
    Items,
    Listing,
    Paragraph,
    Report,
    Table,
    Text,
    Tone,
    joined,
)
from analyzer.report.maths import Math, formula
from analyzer.report.pages import Document
from analyzer.report.pages.data import data_section, data_summary
from analyzer.report.pages.numbers import count
from analyzer.report.pages.symbols import with_symbols

FITTED = "A proof about a fitted model is not a proof about the market."
VARIED = "varied"
_PAPER = "Cesa-Bianchi, Cesari, Osogami, Scarsini and Wasserkrug, Online Learning in Supply-Chain Games"
_TONES = {
    **dict.fromkeys(("unique", "holds", "symbolic", "certified", "unique_everywhere"), Tone.GOOD),
    **dict.fromkeys(("violated", "fails", "error"), Tone.BAD),
    **dict.fromkeys(("vacuous", "not_applicable", "no_trade"), Tone.QUIET),
}
_LONGEST_TYPESET, _LONGEST_REASON, _LONGEST_IN_SUMMARY = 400, 200, 600
_SCENARIOS_SHOWN, _SCENARIOS_IN_SUMMARY = 40, 4


def titled(subject: str, document: Document) -> str:
    """A report's title, with the case's name unless it is the one that an unnamed model gets."""
    name = document["model"]["name"]
    return subject if name == "model" else f"{subject}: {name}"


def page(
    subject: str, document: Document, opening: Sequence[Block], sections: Sequence[Block], summary: Sequence[Block]
) -> Report:
    """The report on one case. Both the whole and the summary start with the answer, which is the `opening`."""
    whole = [*opening, *sections, *reproduce_section(document)]
    return Report(titled(subject, document), whole, [*opening, model_summary(document), *summary])


def status(word: str) -> Badge:
    """A verdict, a level of evidence or a claim's status."""
    return Badge(word.replace("_", " "), _TONES.get(word, Tone.OPEN))


def sentence(text: str) -> str:
    """`text` with a full stop, and a capital unless it opens with a symbol."""
    text = text.strip()
    first = text.partition(" ")[0]
    opened = text[:1].upper() + text[1:] if first.isalpha() and (len(first) > 1 or first == "a") else text
    return opened if not text or text[-1] in ".!?" else opened + "."


def brief(text: str) -> str:
    """`text`, less its middle if it is long. A reason may quote a formula of any length."""
    return text if len(text) <= _LONGEST_REASON else f"{text[:60]} … {text[-60:]}"


def law(text: str, symbols: Sequence[str] = ()) -> Text:
    """A law as `model.describe` words it, with its formula typeset if it has one."""
    kind, _, rest = text.partition(" ")
    body, _, support = rest.rpartition(" on ")
    if len(text) > _LONGEST_TYPESET:
        return Code(text)
    if kind in ("density", "cdf", "survival") and body and "Python object" not in body:
        return [f"{kind} ", formula(body, symbols), " on ", support.replace("inf", "∞")]
    # A family reads as well as plain text, which a narrow page can break anywhere.
    is_words = "=" in text or kind in ("empirical", "piecewise", "density", "cdf", "survival", VARIED)
    return text if is_words else formula(text, symbols)


def _abridged(text: str, symbols: Sequence[str]) -> Text:
    """`law`, less the middle of one that would fill the screen."""
    if len(text) <= _LONGEST_IN_SUMMARY:
        return law(text, symbols)
    start, end = text[:180].rpartition(" + ")[0] or text[:120], text[-90:].partition(" + ")[2] or text[-60:]
    return [Code(f"{start} … {end}"), " (abridged)"]


def _parameter(item: Document, symbols: Sequence[str]) -> Text:
    value: Text = f" is {VARIED}" if item["value"] == VARIED else [" = ", formula(item["value"], symbols)]
    return [formula(item["name"], symbols), value]


def _model_rows(model: Document, most: int, show: Callable[[str, Sequence[str]], Text]) -> list[tuple[Text, Text]]:
    names = [parameter["name"] for parameter in model["parameters"]]
    scenarios, rows = model["scenarios"], list[tuple[Text, Text]]()
    for index, scenario in enumerate(scenarios[:most], 1):
        laws = [(role, show(scenario[role], names)) for role in ("cost", "price", "demand")]
        if len(scenarios) == 1 and scenario["weight"] == "1":
            rows += [(role.capitalize(), text) for role, text in laws]
        else:
            parts: list[Text] = [
                ["weight ", formula(scenario["weight"], names)],
                *([f"{role} ", text] for role, text in laws),
            ]
            rows.append((f"Scenario {index}", joined("; ", parts)))
    if len(scenarios) > most:
        rows.append(("", f"and {count(len(scenarios) - most, 'more scenario')}"))
    if any(scenario["paired"] for scenario in scenarios):
        rows.append(("Joint law", "The columns of the data are drawn together, row by row."))
    if terms := model.get("terms"):
        listed: list[Text] = [[name.replace("_", " ") + " ", formula(text, names)] for name, text in terms.items()]
        rows.append(("Terms", joined(", ", listed)))
    if model["parameters"]:
        rows.append(("Parameters", joined(", ", [_parameter(item, names) for item in model["parameters"]])))
    if market := model["market"]:
        texts = {role: _market_law(market[role], names) for role in ("cost", "demand")}
        rows.append(("Integrated market", ["cost ", texts["cost"], "; demand ", texts["demand"]]))
    return rows


def _market_law(text: str, symbols: Sequence[str]) -> Math | str:
    return text if "column '" in text else formula(text, symbols)


def model_summary(document: Document) -> Block:
    """The model as understood, in a few lines."""
    model = document["model"]
    data = [row for fit in model["fits"] for row in data_summary(fit)]
    return Facts([*_model_rows(model, _SCENARIOS_IN_SUMMARY, _abridged), *data])


def model_section(document: Document, notes: Iterable[str] = ()) -> list[Block]:
    """The model as understood, what was done to it (`notes` too), and the data that it came from."""
    model = document["model"]
    blocks: list[Block] = [Heading("The model as understood")]
    if model["description"]:
        blocks.append(Paragraph(model["description"]))
    blocks.append(Facts(_model_rows(model, _SCENARIOS_SHOWN, law)))
    if told := list(dict.fromkeys((*model["notes"], *notes))):
        blocks.append(Items(told))
    return blocks + [block for fit in model["fits"] for block in data_section(fit)]


def notes_summary(document: Document, notes: Iterable[str] = ()) -> list[Block]:
    """The notes that a summary keeps: all but those on how the data were fitted."""
    model = document["model"]
    routine = (
        "Used ",
        "Far from the rest",
        "Maximum likelihood gives",
        "The values are whole",
        "Stock-outs",
        FITTED[:-1],
    )
    told = [note for note in dict.fromkeys((*model["notes"], *notes)) if not note.startswith(routine)]
    return [Items(told)] if told else []


def reproduce_section(document: Document) -> list[Block]:
    provenance = document["provenance"]
    rows: list[tuple[Text, Text]] = []
    if provenance["digits"] is not None:
        rows.append(("Precision", count(provenance["digits"], "significant digit")))
    if document["kind"] != "comparison":
        rows.append(
            ("Seed", "none: nothing was drawn at random" if provenance["seed"] is None else str(provenance["seed"]))
        )
    rows.append(("Versions", ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())))
    rows.append(("The paper", _PAPER))
    command = [Listing(provenance["command"])] if provenance["command"] else []
    return [Heading("Reproducing this report"), *command, Facts(rows)]


def conditions_table(conditions: Sequence[Document], caption: Text = "") -> Block:
    rows = [
        [
            condition_name(item["id"]),
            with_symbols(item["statement"]),
            status(item["status"]),
            with_symbols(brief(item["detail"])),
        ]
        for item in conditions
    ]
    return Table(["Item", "Statement", "Status", "Reason"], rows, "lwlw", caption)


def condition_name(identifier: str) -> str:
    return {"ifr": "IFR", "igfr": "IGFR", "lemma-1": "Lemma 1"}.get(identifier, identifier.removeprefix("assumption-"))


def omitted(number: int, noun: str) -> list[Block]:
    return [Paragraph(f"The JSON result lists {count(number, f'more {noun}')}.")] if number > 0 else []
