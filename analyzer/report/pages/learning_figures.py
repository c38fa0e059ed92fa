"""The figures of the learning dynamics."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from analyzer.report.charts import Band, Colour, Figure, Layer, Line, Panel, Points, Rule, Shade
from analyzer.report.pages import Document

_LEARNERS = {
    "etc": "Explore-Then-Commit",
    "piyavskii": "Piyavskii–Shubert",
    "etc-ftl": "Explore-Then-Commit against Follow-the-Leader",
    "exp3-vi": "Exp3-VI",
    "monotone": "the monotone learner",
}
_COLOURS = {"etc": Colour.VERMILION, "piyavskii": Colour.GREEN, "monotone": Colour.BLUE}
_MEASURES = {
    "iterate": "distance to the equilibrium",
    "queried": "regret of the round",
    "best": "regret of the best price",
}


def learner_name(record: Document) -> str:
    return _LEARNERS.get(record["learner"]) or record["learner"]


def _series(ladder: Sequence[Document]) -> list[list[float]]:
    return [[rung[key] for rung in ladder] for key in ("horizon", "observed", "bound")]


def _sizes(values: Sequence[float | None]) -> list[float | None]:
    """What a logarithmic axis can show of them."""
    return [abs(value) if value else None for value in values]


def _regret_panel(claim: Document) -> Panel | None:
    ladder = claim["ladder"]
    horizons, observed, bounds = _series(ladder)
    shown = [value for value in _sizes([*observed, *bounds]) if value]
    if not shown:
        return None
    layers: list[Layer] = []
    banded = [rung for rung in ladder if rung["low"] is not None and rung["high"] is not None]
    if any(rung["low"] < rung["high"] for rung in banded):
        ends = [sorted((abs(rung["low"]), abs(rung["high"]))) for rung in banded]
        lows = [0 if rung["low"] < 0 < rung["high"] else low for rung, (low, _) in zip(banded, ends, strict=True)]
        layers.append(Band([rung["horizon"] for rung in banded], lows, [high for _, high in ends], "confidence band"))
        shown += [high for _, high in ends if high]
    is_sparse = len(ladder) <= 20
    has_gains = any(value < 0 for value in observed)
    layers.append(Line(horizons, _sizes(observed), "observed, in size" if has_gains else "observed", marked=is_sparse))
    if has_gains:
        gains = [-value if value < 0 else None for value in observed]
        layers.append(Points(horizons, gains, "negative: a gain", Colour.GREEN, "v"))
    if any(bounds):
        layers.append(Line(horizons, _sizes(bounds), "bound", Colour.VERMILION, dashed=True, marked=len(ladder) == 1))
        if claim["worst"] and claim["worst"] > 0:
            layers.append(Shade("y", claim["worst"], None, "vacuous"))
            shown.append(claim["worst"])
    witness = claim["witness"]
    if claim["status"] == "violated" and witness and witness["t"] and claim["observed"] and claim["observed"] > 0:
        layers.append(Points([witness["t"]], [claim["observed"]], "violation", Colour.BLACK, "x"))
        shown.append(claim["observed"])
    part = claim["id"].rpartition(".")[2]
    title = f"{claim['id']}: {claim['status'].replace('_', ' ')}" + (f" ({claim['market']})" if claim["market"] else "")
    x_label = "round t" if part in ("queried", "best") else "horizon T"
    y_range = (max(min(shown), 1e-12 * max(shown)) / 3, max(shown) * 3)
    return Panel(x_label, _MEASURES.get(part, "average regret"), layers, title, True, True, y_range=y_range)


def regret_figures(claims: Sequence[Document]) -> list[Figure]:
    """One figure for each theorem that was run, with a panel for each of its claims."""
    figures = []
    for theorem, group in groupby(claims, lambda claim: claim["id"].partition(".")[0]):
        if panels := [panel for claim in group if (panel := _regret_panel(claim))]:
            kinds = {type(layer) for panel in panels for layer in panel.layers}
            name = "The guarantees" if theorem == "guarantee" else theorem.replace("-", " ").capitalize()
            caption = f"{name}: what was observed, on logarithmic axes."
            caption += " In the shaded region a bound is above the worst possible play, and so vacuous." * (
                Shade in kinds
            )
            figures.append(Figure(f"regret-{theorem}", caption, panels))
    return figures


def comparison_figure(comparison: Sequence[Document]) -> list[Figure]:
    """The learners' regrets in one panel, each with its guarantee."""
    layers: list[Layer] = []
    for learner in comparison:
        horizons, observed, bounds = _series(learner["ladder"])
        name, colour = learner_name(learner), _COLOURS.get(learner["learner"], Colour.BLACK)
        shown = [value if value > 1e-12 * max(observed) else None for value in observed]  # The rest is rounding.
        if any(shown):
            layers.append(Line(horizons, _sizes(shown), name.removeprefix("the "), colour, marked=True))
        if any(bounds):
            layers.append(Line(horizons, _sizes(bounds), colour=colour, dashed=True))
    caption = "The learners' average regret on this model (solid), and their guarantees (dashed), on logarithmic axes."
    panel = Panel("horizon T", "average regret", layers, x_log=True, y_log=True)
    return [Figure("learners", caption, [panel])] if layers else []


def envelope_figure(envelope: Document | None) -> list[Figure]:
    if not envelope:
        return []
    queries = len(envelope["query_w"])
    layers: list[Layer] = [
        Line(envelope["curve_w"], envelope["curve_profit"], "profit"),
        Line(envelope["envelope_w"], envelope["envelope_height"], "envelope", Colour.ORANGE, dashed=True),
        Points(envelope["query_w"], envelope["query_profit"], "queries", Colour.BLACK, size=3.5),
    ]
    caption = f"The envelope of Piyavskii–Shubert after {queries} queries, with M = {envelope['lipschitz']:.4g}."
    return [Figure("envelope", caption, [Panel("wholesale price w", "supplier's profit u", layers)])]


def path_figure(paths: Sequence[Document]) -> list[Figure]:
    """A figure for each dynamic: its price and its quantity, round by round."""
    figures = []
    for index, path in enumerate(path for path in paths if path["t"]):
        is_integrated = bool(path["welfare_regret"])
        target = "best fixed play" if is_integrated else "equilibrium"
        panels = []
        for key, label in (("w", "retail price p" if is_integrated else "wholesale price w"), ("q", "order q")):
            layers: list[Layer] = [Points(path["t"], path[key], colour=Colour.BLUE, size=2.5)]
            if path[f"target_{key}"] is not None:
                layers.append(Rule(y=path[f"target_{key}"], label=target, colour=Colour.VERMILION))
            panels.append(Panel("round t", label, layers, x_log=True))
        learner = path["learner"]
        caption = f"The path of one run of {learner_name(path)}, with T = {path['horizon']:,}."
        caption += f" {len(path['t']):,} of its rounds are shown." * (len(path["t"]) < path["horizon"])
        figures.append(Figure(f"path-{learner if learner in _LEARNERS else index + 1}", caption, panels))
    return figures


def running_regret_figure(path: Document | None, bound: float | None, label: str) -> list[Figure]:
    colours = {"supplier": Colour.BLUE, "retailer": Colour.GREEN, "welfare": Colour.BLUE}
    layers: list[Layer] = []
    for name, colour in colours.items():
        if path and any(series := path[f"{name}_regret"]):
            legend = name + ", in size" * any((value or 0) < 0 for value in series)
            layers.append(Line(path["t"], _sizes(series), legend, colour, dashed=name == "retailer"))
    if not path or not layers:
        return []
    if bound:
        layers.append(Points([path["horizon"]], [bound], label, marker="v"))
    panel = Panel("round t", "average regret so far", layers, x_log=True, y_log=True)
    return [Figure("regret", "The average regret of the first run, up to each round.", [panel])]
