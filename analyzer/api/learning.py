"""`check` and `simulate`, and their results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from analyzer import claims
from analyzer.api.analysis import AnalysisResult, study
from analyzer.api.base import Forwarded, Result
from analyzer.api.inputs import Parameters, Source, case_of, python_call
from analyzer.claims.results import Check, ComparedLearner, Estimate, Finding, Path, Play, Simulation
from analyzer.errors import InputError, whole
from analyzer.execution import Executor
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.records.analysis import check_document, simulate_document
from analyzer.spelling import did_you_mean


class UnknownClaim(InputError, KeyError):
    pass


@dataclass(frozen=True, repr=False, eq=False)
class CheckResult(Result):
    """The paper's claims and the guarantees on one case. `result["theorem-3.best"]` is one finding.

    `analysis` is None for a case that has only an integrated market.
    """

    case: Case
    analysis: AnalysisResult | None
    _check: Check
    _command: str | None = None

    claims = Forwarded[tuple[Finding, ...]]("_check.claims")
    violated = Forwarded[tuple[Finding, ...]]("_check.violated")
    comparison = Forwarded[tuple[ComparedLearner, ...]](
        "_check.comparison",
        "The learners of the guarantees that were checked, each with its regret and bound at a few horizons.",
    )
    notes = Forwarded[tuple[str, ...]]("_check.notes")

    def _new_document(self) -> Document:
        findings = self.analysis._findings if self.analysis else None
        return check_document(self.case, findings, self._check, command=self._command)

    def __repr__(self) -> str:
        return f"<CheckResult of {self.case.name!r}: {len(self.claims)} claims, {len(self.violated)} violated>"

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.claims)

    def __getitem__(self, claim: str) -> Finding:
        known = {finding.id: finding for finding in self.claims}
        if claim not in known:
            raise UnknownClaim(str(claim), f"no such claim was checked{did_you_mean(str(claim), known)}")
        return known[claim]


@dataclass(frozen=True, repr=False, eq=False)
class SimulationResult(Result):
    """One learning dynamic, in the model's own units. Regrets are averages per round; None if they do not apply."""

    case: Case
    _simulation: Simulation
    _command: str | None = None

    supplier_regret = Forwarded[Estimate | None]("_simulation.supplier_regret")
    retailer_regret = Forwarded[Estimate | None]("_simulation.retailer_regret")
    welfare_regret = Forwarded[Estimate | None]("_simulation.welfare_regret")
    guarantee = Forwarded[float | None](
        "_simulation.guarantee", "The bound for any demand on the supplier's regret, if one applies to this run."
    )
    proved = Forwarded[bool]("_simulation.proved", "Whether `guarantee` is proved for this model.")
    last = Forwarded[Play]("_simulation.last", "The last round of the first run.")
    path = Forwarded[Path | None]("_simulation.path", "The kept rounds of the first run.")
    notes = Forwarded[tuple[str, ...]]("_simulation.notes")

    def _new_document(self) -> Document:
        return simulate_document(self.case, self._simulation, command=self._command)

    def __repr__(self) -> str:
        return f"<SimulationResult of {self.case.name!r}: {self._simulation.learner}, T={self._simulation.horizon}>"


def check(
    case: Source = None,
    *,
    cost: object = None,
    price: object = None,
    demand: object = None,
    parameters: Parameters = None,
    salvage: object = None,
    shortage: object = None,
    buyback: object = None,
    revenue_share: object = None,
    horizon: int | None = None,
    only: str | Sequence[str] | None = None,
    runs: int | None = None,
    seed: int = 0,
    constant: str | float | None = None,
    density_floor: float | str | None = None,
    learner: object = None,
    retailer: object = None,
    market: object = None,
    gamma: float | None = None,
    eta: float | None = None,
    digits: int = 15,
    symbolic: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> CheckResult:
    """Check the paper's claims and the guarantees on a model. Raises InputError for a bad model or argument.

    Args:
        case, cost, price, demand, parameters, salvage, shortage, buyback, revenue_share: The model, as in `analyze`.
        horizon: One T, in place of each claim's ladder of horizons.
        only: Keeps the claims whose id starts so, as "theorem-3"; or several such prefixes.
        runs, seed: The number of runs of a random dynamic at each horizon, and the seed of all draws.
        constant: The M of Piyavskii–Shubert: paper, corrected, sharp, at_maximum or a number.
        density_floor: A smaller L than the model's own.
        learner, retailer: One's own players in place of the paper's: "package.module:Class", a class or an object.
        market: For Exp3-VI, a `learners.Market`, a built-in's name, or the functions (cost(t, T), demand(p, t, T)).
        gamma, eta: The grid step and the learning rate of Exp3-VI; by default the paper's.
        digits, symbolic: As in `analyze`.
        workers, scheduler: Local processes, or the address of a Dask scheduler.
    """
    terms = {"salvage": salvage, "shortage": shortage, "buyback": buyback, "revenue_share": revenue_share}
    model = case_of(case, cost, price, demand, parameters, **terms)
    digits = whole("digits", digits, 1)
    options: dict[str, Any] = _counts(horizon=horizon, runs=runs)
    options |= {"only": only, "seed": whole("seed", seed), "learner": learner}
    options |= {"constant": constant, "density_floor": density_floor, "retailer": retailer, "market": market}
    options |= {"gamma": gamma, "eta": eta}
    with Executor(workers, scheduler) as executor:
        findings = (
            study(model, digits=digits, symbolic=symbolic, seed=options["seed"]) if model.game.scenarios else None
        )
        checked = claims.check(findings.analysis if findings else model.game, executor=executor, **options)
    command = python_call("check", **options, digits=digits, symbolic=bool(symbolic))
    return CheckResult(model, AnalysisResult(findings, command) if findings else None, checked, command)


def simulate(
    case: Source = None,
    *,
    learner: object,
    horizon: int,
    cost: object = None,
    price: object = None,
    demand: object = None,
    parameters: Parameters = None,
    salvage: object = None,
    shortage: object = None,
    buyback: object = None,
    revenue_share: object = None,
    runs: int | None = None,
    seed: int = 0,
    constant: str | float | None = None,
    density_floor: float | str | None = None,
    retailer: object = None,
    market: object = None,
    gamma: float | None = None,
    eta: float | None = None,
    keep: int = 400,
    workers: int | None = None,
    scheduler: str | None = None,
) -> SimulationResult:
    """Run `learner` (etc, piyavskii, monotone, etc-ftl, exp3-vi, or one's own) for `horizon` rounds.

    Args:
        case, cost, price, demand, parameters, salvage, shortage, buyback, revenue_share: The model, as in `analyze`.
        runs, seed, constant, density_floor, market, gamma, eta, workers, scheduler: As in `check`.
        retailer: "best-response", "ftl", or one's own as in `check`.
        keep: The most rounds of the first run that `path` holds.
    """
    terms = {"salvage": salvage, "shortage": shortage, "buyback": buyback, "revenue_share": revenue_share}
    model = case_of(case, cost, price, demand, parameters, **terms)
    options: dict[str, Any] = _counts(runs=runs)
    options |= {"horizon": whole("horizon", horizon, 1), "seed": whole("seed", seed)}
    options |= {"constant": constant, "density_floor": density_floor, "retailer": retailer, "market": market}
    options |= {"gamma": gamma, "eta": eta, "keep": whole("keep", keep, 2)}
    with Executor(workers, scheduler) as executor:
        simulation = claims.simulate(model.game, learner, executor=executor, **options)
    return SimulationResult(model, simulation, python_call("simulate", learner=learner, **options))


def _counts(**values: int | None) -> dict[str, int | None]:
    return {key: None if value is None else whole(key, value, 1) for key, value in values.items()}
