"""`analyze` and its result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from analyzer.analysis import analyze_game
from analyzer.api.base import Forwarded, Result
from analyzer.api.evaluation import Argument, best_response, evaluate, supplier_profit
from analyzer.api.inputs import Parameters, Source, case_of, python_call, wholesale_price
from analyzer.errors import InputError, whole
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.records.analysis import StageResults, analyze_document
from analyzer.results.analysis import (
    Candidate,
    Condition,
    Diagnosis,
    Equilibrium,
    Evidence,
    Lipschitz,
    OpenRegion,
    Solution,
    StationaryPoint,
    Verdict,
)
from analyzer.results.number import Number
from analyzer.solvers import symbolic as closed_forms
from analyzer.solvers.coordination import AtWholesale, Coordination, at_wholesale

if TYPE_CHECKING:
    from analyzer.claims.own_units import LearningProblem
    from analyzer.solvers.bootstrap import Bootstrap


@dataclass(frozen=True, repr=False, eq=False)
class AnalysisResult(Result):
    """The analysis of one case. A Number that is infinite or undefined is None, and lists are by rising w."""

    _findings: StageResults
    _command: str | None = None

    _solution = Forwarded[Solution]("_findings.analysis.solution")
    _diagnosis = Forwarded[Diagnosis]("_findings.analysis.diagnosis")
    case = Forwarded[Case]("_findings.case")
    digits = Forwarded[int]("_findings.analysis.digits")
    verdict = Forwarded[Verdict]("_solution.verdict")
    evidence = Forwarded[Evidence]("_solution.evidence")
    reason = Forwarded[str]("_solution.reason")
    equilibria = Forwarded[tuple[Equilibrium, ...]]("_solution.equilibria")
    stationary_set = Forwarded[tuple[StationaryPoint, ...]](
        "_solution.stationary_set", "The paper's A. It is complete if `open_regions` is empty."
    )
    open_regions = Forwarded[tuple[OpenRegion, ...]]("_solution.open_regions")
    candidates = Forwarded[tuple[Candidate, ...]](
        "_solution.candidates", "The peaks of the supplier's profit, the equilibria included."
    )
    runner_up = Forwarded[Candidate | None]("_solution.runner_up")
    margin = Forwarded[Number | None](
        "_solution.margin", "The equilibrium's lead over the runner-up, in the supplier's profit."
    )
    price_of_anarchy = Forwarded[Number | None]("_solution.price_of_anarchy")
    at_wholesale = Forwarded[AtWholesale | None](
        "_findings.at_wholesale", "The order and the profits at the price `wholesale`, if one was given."
    )
    lipschitz = Forwarded[Lipschitz | None](
        "_diagnosis.lipschitz",
        "Only its `own_units` always suit `g`: the other constants are rescaled if the model is bounded.",
    )
    assumptions = Forwarded[tuple[Condition, ...]]("_diagnosis.assumptions")
    conditions = Forwarded[tuple[Condition, ...]]("_diagnosis.conditions", "IFR, IGFR and Lemma 1.")

    def _new_document(self) -> Document:
        return analyze_document(self._findings, command=self._command)

    def __repr__(self) -> str:
        prices = "".join(f" w={float(point.w):.6g} q={float(point.q):.6g}" for point in self.equilibria[:2])
        return f"<AnalysisResult of {self.case.name!r}: {self.verdict}, {self.evidence}{prices}>"

    @property
    def equilibrium(self) -> Equilibrium | None:
        """The equilibrium if the verdict is unique, and None otherwise."""
        return self.equilibria[0] if self.verdict is Verdict.UNIQUE else None

    @property
    def coordination(self) -> Coordination | None:
        """The buybacks and revenue shares that make the chain efficient and leave both firms better off."""
        found = self._findings.coordination
        return None if isinstance(found, str) else found

    @property
    def bootstrap(self) -> Bootstrap | None:
        return self._findings.bootstrap

    @cached_property
    def learning_problem(self) -> LearningProblem | None:
        """What a learner needs, all in the model's own units. None with no equilibrium, or with a buyback or share."""
        from analyzer.claims.own_units import learning_problem

        analysis = self._findings.analysis
        return learning_problem(analysis) if self.equilibria and not analysis.reduced.contract.has_transfers else None

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.case.notes, *self._findings.analysis.notes)

    def h(self, q: Argument) -> Any:
        """h(q) = E[P 1{D > q}], equation (1): a float for a number, an array for an array."""
        price = self._solution.expected_price
        below_zero = float("nan") if price is None else float(price)
        return evaluate(self._findings.analysis.curve, "h", q, below_zero)

    def g(self, w: Argument) -> Any:
        """The inverse of h, and the retailer's best response: the largest optimal order at the price w.

        It is 0 above E[P], the top of the support of demand at 0, and inf below 0. Under terms of trade it is the
        inverse of the retailer's marginal revenue m, and the worth of an unsold unit takes the place of 0.
        """
        return best_response(self._findings.analysis.reduced, w)

    def best_response(self, w: Argument) -> Any:
        """The same as `g`."""
        return self.g(w)

    def supplier_profit(self, w: Argument) -> Any:
        """u(w) = g(w) (w - E[C]), plus what a revenue share brings and less what a buyback costs."""
        cost = self._solution.expected_cost
        return supplier_profit(self._findings.analysis.reduced, w, float("nan") if cost is None else float(cost))

    @cached_property
    def h_expression(self) -> Any:
        """h as a SymPy expression in Symbol("q"). With no formula it is a function that `evalf` can evaluate."""
        from analyzer.solvers.symbolic.expressions import h_expression

        return h_expression(self._findings.analysis)

    @cached_property
    def g_expression(self) -> Any:
        """g as a SymPy expression in Symbol("w"), in the same way."""
        from analyzer.solvers.symbolic.expressions import g_expression

        return g_expression(self._findings.analysis)


def analyze(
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
    wholesale: object = None,
    digits: int = 15,
    symbolic: bool = True,
    bootstrap: int | None = None,
    seed: int = 0,
) -> AnalysisResult:
    """Find the Stackelberg equilibria of a loaded case, a case file, or the laws `cost`, `price` and `demand`.

    `case` is the loaded case or the path, and `parameters` gives values to its names, as --set does.
    `salvage`, `shortage`, `buyback` and `revenue_share` set the terms of trade, and `wholesale` asks for the outcome at
    that price too. Each is a number or a formula in the parameters.

    Results are enclosed to `digits` significant digits. `symbolic` looks for closed forms, on which no verdict depends.
    A model from data gets `bootstrap` resamples (by default as many as are quick; 0 for none), drawn from `seed`.
    Raises InputError for a bad model or argument.
    """
    terms = {"salvage": salvage, "shortage": shortage, "buyback": buyback, "revenue_share": revenue_share}
    model = case_of(case, cost, price, demand, parameters, **terms)
    digits, seed = whole("digits", digits, 1), whole("seed", seed)
    bootstrap = None if bootstrap is None else whole("bootstrap", bootstrap)
    findings = study(model, digits=digits, symbolic=symbolic, bootstrap=bootstrap, seed=seed, wholesale=wholesale)
    drawn = {"bootstrap": bootstrap, "seed": seed} if model.fits else {}
    return AnalysisResult(
        findings, python_call("analyze", digits=digits, symbolic=bool(symbolic), wholesale=wholesale, **drawn)
    )


def study(
    case: Case,
    *,
    digits: int = 15,
    symbolic: bool = True,
    bootstrap: int | None = None,
    seed: int = 0,
    wholesale: object = None,
) -> StageResults:
    """The analysis, its closed forms and its bootstrap."""
    if not case.game.scenarios:
        raise InputError("demand", "missing: this case has only an [integrated] market, which check and simulate take")
    if bootstrap and not case.fits:
        raise InputError("bootstrap", "needs data to resample, and this model has none")
    price = None if wholesale is None else wholesale_price(case, wholesale)
    if symbolic and not case.fits:
        closed_forms.start_worker(case.game)
    analysis = analyze_game(case.game, digits)
    analysis, derivation = (
        closed_forms.derive(analysis) if symbolic else (analysis, closed_forms.plain_derivation(analysis))
    )
    resampled = None
    if case.fits and bootstrap != 0:
        from analyzer.solvers import bootstrap as resampling

        if resamples := bootstrap or resampling.resamples_for(case):
            resampled = resampling.bootstrap(case, analysis, resamples, seed)
    return StageResults(case, analysis, derivation, resampled, None if price is None else at_wholesale(analysis, price))
