"""The markets of Section 4 that a check or a simulation plays on."""

from __future__ import annotations

from dataclasses import dataclass

import learners
from analyzer.algebra.expr import Expr, P, symbol
from analyzer.claims.options import suggestion
from analyzer.data import read_columns
from analyzer.errors import InputError
from analyzer.floats import Floats
from analyzer.floats.evaluation import ArrayFunction
from analyzer.game.stage import Game

_ROUND, _HORIZON = symbol("t"), symbol("T")
KEY = "integrated"


@dataclass(frozen=True)
class NamedMarket:
    """`rounds` is the length of a market that comes from a table. `effort` is the cost of a round, relative."""

    name: str
    market: learners.Market
    rounds: int | None = None
    effort: float = 1.0


class _Formula:
    """Pickles as its expression. Arguments that it does not use are not broadcast over."""

    def __init__(self, expr: Expr, names: tuple[Expr, ...]) -> None:
        self._expr, self._names = expr, names
        self._used = [index for index, name in enumerate(names) if name in expr.free]
        self._function = ArrayFunction(expr, [names[index] for index in self._used])

    def __reduce__(self) -> tuple[object, ...]:
        return _Formula, (self._expr, self._names)

    def __call__(self, *values: Floats | float) -> Floats:
        return self._function(*[values[index] for index in self._used])


def markets_of(game: Game, given: object) -> tuple[NamedMarket, ...]:
    """The market that was asked for, else the case's own, else the built-in suite."""
    try:
        if given is not None:
            return (_given(given),)
        own = game.bound().market
        if own is None:
            return tuple(NamedMarket(name, market) for name, market in learners.builtin_markets().items())
        if own.data is not None:
            costs, valuations = read_columns(own.data, [own.cost_column, own.valuation_column], key=KEY).values
            return (NamedMarket(own.data.name, learners.ValuationMarket(costs, valuations), len(valuations)),)
    except learners.LearnerError as error:
        raise refusal(error) from error
    cost, demand = _Formula(own.cost, (_ROUND, _HORIZON)), _Formula(own.demand, (P, _ROUND, _HORIZON))
    return (NamedMarket("[integrated]", learners.VectorizedMarket(cost, demand), effort=2.0),)


def _given(market: object) -> NamedMarket:
    if isinstance(market, str):
        suite = learners.builtin_markets()
        if market not in suite:
            raise InputError("market", f"no built-in market is called {market!r}{suggestion(market, list(suite))}")
        return NamedMarket(market, suite[market])
    if isinstance(market, tuple | list) and len(market) == 2 and callable(market[1]):
        cost, demand = market
        market = learners.FunctionMarket(cost if callable(cost) else lambda t, horizon: cost, demand)
    if not isinstance(market, learners.Market):
        raise InputError("market", "must be a learners.Market, a built-in's name, or (cost(t, T), demand(p, t, T))")
    rounds = len(market) if isinstance(market, learners.ValuationMarket) else None
    return NamedMarket("given", market, rounds, 20.0 if isinstance(market, learners.FunctionMarket) else 1.0)


def refusal(error: learners.LearnerError) -> InputError:
    """The learners name the argument first, as we do."""
    key, _, cause = str(error).partition(": ")
    return InputError(f"{KEY}.{key}" if isinstance(error, learners.MarketError) else key, cause)
