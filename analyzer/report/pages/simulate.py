"""The report of `simulate`."""

from __future__ import annotations

from analyzer.report.document import Answer, Facts, Heading, Items, Report, Text, Tone, prose
from analyzer.report.maths import tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import model_section, notes_summary, page
from analyzer.report.pages.guarantees import rounded_up
from analyzer.report.pages.learning_figures import envelope_figure, learner_name, path_figure, running_regret_figure
from analyzer.report.pages.numbers import amount, count
from analyzer.report.pages.verdict import caveats

_REGRETS = {
    "supplier_regret": "Supplier's regret",
    "retailer_regret": "Retailer's regret",
    "welfare_regret": "Welfare regret",
}


def _estimate(estimate: Document) -> Text:
    if not estimate["stderr"]:
        return amount(estimate["mean"], 7)
    return [amount(estimate["mean"], 4), " ± ", amount(estimate["stderr"], 2)]


def _facts(document: Document) -> Facts:
    is_integrated = document["welfare_regret"] is not None

    def play(point: Document) -> Text:
        price = tex("p" if is_integrated else "w")
        return prose("{} = {}, $q$ = {}", price, amount(point["w"]), amount(point["q"]))

    rows: list[tuple[Text, Text]] = [
        (label, [_estimate(estimate), " a round", " (± one standard error)" * bool(estimate["stderr"])])
        for key, label in _REGRETS.items()
        if (estimate := document[key])
    ]
    if (guarantee := document.get("guarantee")) is not None:
        evidence = "proved for every horizon" if document["proved"] else "not proved for this model"
        rows.append(("Guarantee", [rounded_up(guarantee), f" a round, for the supplier ({evidence})"]))
    if document["bound"] not in (None, guarantee):
        whose = "welfare" if is_integrated else "supplier"
        rows.append(("The paper's bound", [amount(document["bound"], 4), " a round, for the ", whose]))
    rows.append(("Last play", [play(document["last"]), " in the first run" * (document["runs"] > 1)]))
    if document["target"]:
        rows.append(("Best fixed play" if is_integrated else "Equilibrium", play(document["target"])))
    if document["constant"] is not None:
        rows.append((prose("Constant $M$"), amount(document["constant"])))
    if document["market"]:
        rows.append(("Market", document["market"]))
    return Facts([*rows, ("Runs", f"{count(document['runs'])}, from seed {document['seed']}")])


def build(document: Document) -> Report:
    whose = "welfare" if document["welfare_regret"] else "supplier's"
    regret = document["welfare_regret"] or document["supplier_regret"]
    said = prose(
        "Over {} of {}, the {} regret averages {} a round (observed, not proved).",
        count(document["horizon"], "round"),
        learner_name(document),
        whose,
        _estimate(regret) if regret else "an unknown amount",
    )
    guarantee = document.get("guarantee")
    if guarantee is not None and document["proved"]:
        said = [said, " It is proved to be at most ", rounded_up(guarantee), "."]
    bound = (document["bound"], "the paper's bound") if guarantee is None else (guarantee, "guarantee")
    opening = [Answer(said, Tone.GOOD), *caveats(None, document["model"])]
    blocks = [
        Heading("The runs"),
        _facts(document),
        *([Items(document["notes"])] if document["notes"] else []),
        *running_regret_figure(document["path"], *bound),
        *path_figure([document["path"]] if document["path"] else []),
        *envelope_figure(document["envelope"]),
        *model_section(document),
    ]
    summary = [_facts(document), *notes_summary(document, document["notes"])]
    return page("Simulation", document, opening, blocks, summary)
