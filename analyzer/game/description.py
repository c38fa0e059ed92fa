"""The model as it was understood, as texts for the reports."""

from __future__ import annotations

from dataclasses import dataclass

from analyzer.algebra.expr import ONE, ZERO, Expr, factors
from analyzer.algebra.printing import to_text
from analyzer.game.case import Case
from analyzer.game.stage import MarketModel, Scenario
from analyzer.laws.kinds import (
    Constant,
    Empirical,
    Family,
    Formula,
    Lattice,
    Law,
    Mixture,
    MovedCounts,
    Opaque,
    SignCases,
    Spline,
    Truncated,
)


@dataclass(frozen=True)
class ScenarioText:
    weight: str
    cost: str
    price: str
    demand: str
    paired: bool


@dataclass(frozen=True)
class MarketText:
    cost: str
    demand: str


@dataclass(frozen=True)
class ParameterText:
    name: str
    value: str


@dataclass(frozen=True)
class Description:
    """Every text is plain, and may hold a user's words: escape it for the format that shows it."""

    name: str
    description: str
    scenarios: tuple[ScenarioText, ...]
    parameters: tuple[ParameterText, ...]
    market: MarketText | None
    notes: tuple[str, ...]


def describe(case: Case) -> Description:
    game = case.game
    return Description(
        case.name,
        case.table.get("description", ""),
        tuple(map(_scenario_text, game.scenarios)),
        tuple(ParameterText(name, to_text(value)) for name, value in game.parameters),
        None if game.market is None else _market_text(game.market),
        case.notes,
    )


def describe_law(law: Law) -> str:
    """One line. A constant, a family, and mixtures and truncations of them read back as the same law."""
    match law:
        case Constant(value):
            return to_text(value)
        case Formula(kind, formula, low, high, ""):
            return f"{kind} {to_text(formula)} on {_interval(to_text(low), to_text(high))}"
        case Family() | Lattice() | Formula():
            given = dict(law.arguments)
            shift, stretch = given.pop("offset", ZERO), given.pop("factor", ONE)
            call = f"{law.name}({', '.join(f'{keyword}={to_text(value)}' for keyword, value in given.items())})"
            return _moved(call, shift, stretch)
        case MovedCounts(counts, shift, stretch):
            return _moved(describe_law(counts), shift, stretch)
        case SignCases(unmoved=unmoved, shift=shift, stretch=stretch):
            text = describe_law(unmoved)
            return _moved(f"({text})" if _is_sum(unmoved) else text, shift, stretch)
        case Mixture(weights, laws):
            return " + ".join(map(_component, weights, laws))
        case Truncated(inner, low, high):
            return f"truncated({describe_law(inner)}, {to_text(low)}, {to_text(high)})"
        case Empirical(values):
            return f"empirical law of {len(values):,} values from {values.min():.15g} to {values.max():.15g}"
        case Spline(knots):
            ends = _interval(f"{float(knots[0]):.15g}", f"{float(knots[-1]):.15g}")
            return f"piecewise polynomial density of {len(knots) - 1:,} pieces on {ends}"
        case Opaque():
            ends = _interval(f"{law.low:.15g}", f"{law.high:.15g}")
            return f"{law.kind} given by the Python object {law.name} on {ends}"


def _scenario_text(scenario: Scenario) -> ScenarioText:
    cost, price, demand = map(describe_law, (scenario.cost, scenario.price, scenario.demand))
    return ScenarioText(to_text(scenario.weight), cost, price, demand, scenario.paired)


def _component(weight: Expr, law: Law) -> str:
    text = describe_law(law)
    if isinstance(law, Constant):
        text = f"atom({text})"
    elif _is_sum(law):
        text = f"({text})"
    return _times(weight, text)


def _is_sum(law: Law) -> bool:
    """Whether its text needs brackets after a factor."""
    is_call = isinstance(law, Family | Lattice | Truncated | Formula)
    return not is_call or "factor" in dict(getattr(law, "arguments", ()))


def _moved(text: str, shift: Expr, stretch: Expr) -> str:
    is_negated = (factors(stretch)[0].value or 0) < 0
    scaled = _times(-stretch if is_negated else stretch, text)
    if shift is ZERO:
        return "-" * is_negated + scaled
    return f"{to_text(shift)} {'-' if is_negated else '+'} {scaled}"


def _times(weight: Expr, text: str) -> str:
    factor = to_text(weight)
    if weight.op == "add" or "/" in factor or factor.startswith("-"):
        factor = f"({factor})"
    return text if weight is ONE else f"{factor}*{text}"


def _interval(low: str, high: str) -> str:
    return f"{'(' if low == '-inf' else '['}{low}, {high}{')' if high == 'inf' else ']'}"


def _market_text(market: MarketModel) -> MarketText:
    if market.data is None:
        return MarketText(to_text(market.cost), to_text(market.demand))
    return MarketText(
        f"column '{market.cost_column}' of {market.data.name}",
        f"one unit if p is at most column '{market.valuation_column}' of {market.data.name}",
    )
