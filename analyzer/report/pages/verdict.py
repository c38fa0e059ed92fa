"""The answer, and the argument for it."""

from __future__ import annotations

from collections import Counter

from analyzer.report.document import Answer, Block, Paragraph, Proposition, Text, Tone, joined, prose
from analyzer.report.maths import Math, formula, tex
from analyzer.report.pages import Document
from analyzer.report.pages.common import FITTED
from analyzer.report.pages.numbers import closed_form, count, lower_end, rounded, stated, upper_end

HOW = {
    "symbolic": "proved by exact algebra",
    "certified": "proved in ball arithmetic",
    "numerical": "observed numerically, not proved",
}
PLACES = {
    "stationary": "a stationary point",
    "kink": "a kink",
    "boundary": "an end of the support or of a gap in it",
    "atom": "an atom of demand",
    "interval": "an interval of constant profit",
}
_LISTED = 3


def is_proved(analysis: Document) -> bool:
    return analysis["evidence"] != "numerical" and analysis["verdict"] != "undecided"


def _prices(equilibria: list[Document]) -> Text:
    prices: list[Text] = [
        prose("every price from {} to {}", stated("w", point["w"]), stated("w", point["w_end"]))
        if point["w_end"]
        else stated("w", point["w"])
        for point in equilibria[:_LISTED]
    ]
    if len(equilibria) > _LISTED:
        prices.append(f"{len(equilibria) - _LISTED} more")
    return [joined(", ", prices[:-1]), " and " * (len(prices) > 1), prices[-1:]]


def answer_clause(analysis: Document) -> Text:
    """The verdict as a sentence, less its full stop."""
    verdict, points, how = analysis["verdict"], analysis["equilibria"], HOW[analysis["evidence"]]
    is_, are = ("is", "are") if is_proved(analysis) else ("appears to be", "appear to be")
    if verdict == "unique" and points:
        w, q = stated("w^*", points[0]["w"]), stated("q^*", points[0]["q"])
        return prose("The equilibrium {} unique, at {} and {} ({})", is_, w, q, how)
    if verdict == "multiple":
        is_continuum = any(point["w_end"] for point in points)
        how_many = f"{is_} a continuum of" if is_continuum else f"{are} {len(points)}"
        return prose("There {} equilibria, at {} ({})", how_many, _prices(points), how)
    if verdict == "none":
        return f"There {is_} no equilibrium, since no price is best for the supplier ({how})"
    if verdict == "no_trade":
        return f"There {is_} no trade, since no price earns the supplier a profit ({how})"
    return "Whether the equilibrium is unique is undecided"


def answer_tone(analysis: Document) -> Tone:
    return Tone.GOOD if analysis["verdict"] == "unique" and is_proved(analysis) else Tone.OPEN


def answer(analysis: Document) -> Block:
    return Answer([answer_clause(analysis), "."], answer_tone(analysis))


def caveats(analysis: Document | None, model: Document) -> list[Block]:
    """What a reader of the answer must be told at once."""
    told = [analysis["reason"]] if analysis and analysis["verdict"] in ("undecided", "none", "no_trade") else []
    told += [f"The model was made from data. {FITTED}"] if model["fits"] else []
    return [Paragraph(" ".join(told))] if told else []


def stationary_count(analysis: Document) -> str:
    """How much of A is known, as in `has 3 points (2 maxima, 1 minimum)`."""
    points = analysis["stationary_set"]
    plurals = {"maximum": "maxima", "minimum": "minima"}
    kinds = Counter(point["type"] for point in points)
    listed = ", ".join(count(number, kind, plurals.get(kind, "")) for kind, number in kinds.items())
    size = f"{count(len(points), 'part' if 'interval' in kinds else 'point')} ({listed})" if points else "no point"
    if regions := analysis["open_regions"]:
        return f"has {size} outside {count(len(regions), 'open region')}, where it may have more"
    if analysis["evidence"] == "numerical":
        return f"has {size} that a scan found"
    return f"has {size}" if points else "is empty"


def region(open_region: Document) -> Math:
    low, high = open_region["low"], open_region["high"]
    return tex("# ≤ q ≤ #", lower_end(low), upper_end(high)) if high else tex("q ≥ #", lower_end(low))


def theorem_one(analysis: Document) -> Text:
    agrees = analysis["theorem_one_agrees"]
    if agrees is None:
        return ""
    if agrees:
        return prose("Theorem 1's test, which compares only the points of $A$, gives the same answer.")
    return prose("Theorem 1's test, which compares only the points of $A$, misses this answer.")


def _exactly(name: str, number: Document) -> Math:
    """An equation that is true as written, or else an approximation that says so."""
    form = closed_form(number)
    return tex(f"{name} = #", form) if form else stated(name, number, 10)


def _statement(analysis: Document) -> Text:
    verdict, points = analysis["verdict"], analysis["equilibria"]
    if verdict == "unique" and points:
        w, q, profit = (_exactly(name, points[0][key]) for name, key in _SYMBOLS)
        return prose(
            "The game has exactly one Stackelberg equilibrium: {} and {}. The supplier earns {}.", w, q, profit
        )
    if verdict == "multiple" and points:
        profit = _exactly("u^*", points[0]["supplier_profit"])
        return prose("The Stackelberg equilibria are at {}. In each the supplier earns {}.", _prices(points), profit)
    if verdict == "none":
        return "The game has no Stackelberg equilibrium."
    if verdict == "no_trade":
        return "No wholesale price earns the supplier a positive profit."
    return "Uniqueness was neither proved nor refuted."


_SYMBOLS = (("w^*", "w"), ("q^*", "q"), ("u^*", "supplier_profit"))


def _is_discrete(analysis: Document) -> bool:
    derivation = analysis["derivation"]
    if not derivation and analysis["curves"]:
        return analysis["curves"]["density"] is None
    return bool(derivation and "step function" in derivation["h"]["words"])


def _search(analysis: Document) -> list[Text]:
    proved = analysis["evidence"] != "numerical"
    reduction = prose(
        "At the price $w$ the retailer orders $g(w)$, the largest optimal quantity. So the supplier in effect chooses "
        "an order $q$, charges the most at which the retailer still orders it, $h(q)$ (its limit from the left at "
        "an atom), and earns $u(q) = q\\,(h(q) - \\E[C])$."
    )
    if analysis.get("terms"):
        reduction = prose(
            "The supplier in effect chooses an order $q$ and charges $m(q)$, the retailer's marginal revenue under the "
            "terms (its limit from the left at an atom). That never rises. The slope of the supplier's profit $u$ is "
            "the chain's marginal profit plus $q\\,m'(q)$, and $A$ holds the prices at which it is zero."
        )
    if _is_discrete(analysis):
        how = "Branch and bound evaluated every value that a bound on $u$ did not rule out." if proved else ""
        atoms = "Demand is discrete, so $h$ is a step function and $u$ can peak only at a value that demand takes. "
        return [reduction, prose(atoms + how)]
    cost = analysis["expected_cost"]
    tail = "Beyond $g(\\E[C])$ the profit is not positive. " if cost and rounded(cost["value"]) != "0" else ""
    tail = "Beyond the integrated order the profit does not rise. " if analysis.get("terms") else tail
    peaks = prose(tail + "A peak of $u$ is a zero of $u'$, a kink, an end of the support or of a gap, or an atom.")
    method = {
        "symbolic": "The zeros of $u'$ were isolated by exact algebra: $A$ {}.",
        "certified": "The zeros of $u'$ were isolated in ball arithmetic, which cannot overlook one: $A$ {}.",
        "numerical": "The sign of $u'$ was scanned in floating point, which can overlook a narrow peak: $A$ {}.",
    }[analysis["evidence"]]
    steps: list[Text] = [reduction, peaks, prose(method, stationary_count(analysis))]
    if analysis["open_regions"] and is_proved(analysis):
        steps.append(
            prose("In each open region a bound on $u$ is below the best profit, so no equilibrium lies there.")
        )
    return steps


def second_is_settled(analysis: Document) -> bool:
    """Without a margin another peak may be as high as the runner-up, and an open region may hold a higher one."""
    return analysis["margin"] is not None and not analysis["open_regions"]


def _comparison(analysis: Document) -> Text:
    points, second, margin = analysis["equilibria"], analysis["runner_up"], analysis["margin"]
    if not points:
        return analysis["reason"]
    if analysis["verdict"] == "multiple":
        best: Text = "Among these, " * analysis["reason"][:1].isdigit() + analysis["reason"]
    else:
        which = "The highest peak" if second or analysis["open_regions"] else "The only peak with a positive profit"
        best = prose("{} is {}, at {}.", which, PLACES[points[0]["kind"]], stated("q", points[0]["q"]))
    if not second:
        return best
    rank = "The next highest" if second_is_settled(analysis) else "Another peak"
    place = prose(" {}, at {}, earns {}", rank, stated("q", second["q"]), stated("u", second["supplier_profit"]))
    if margin is None:
        return [best, place, ", which is less."]
    if margin["lower"] is None:
        return [best, place, ", which is less by about ", formula(rounded(margin["value"], 4)), "."]
    return [best, place, ", which is less by at least ", lower_end(margin, 4), "."]


def argument(analysis: Document, model: Document) -> Proposition:
    statement = ["Take the law fitted to the data as exact. " * bool(model["fits"]), _statement(analysis)]
    steps = [analysis["reason"]] if analysis["verdict"] == "no_trade" else [*_search(analysis), _comparison(analysis)]
    if is_proved(analysis):
        return Proposition(statement, steps)
    name = "Open question" if analysis["verdict"] == "undecided" else "Numerical finding, not proved"
    return Proposition(statement, steps, name, "What was done")
