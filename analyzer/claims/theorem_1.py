"""Lemma 1 and Theorem 1: h is smooth, and the best point of A decides whether the equilibrium is unique."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from analyzer.algebra.expr import ZERO
from analyzer.claims.context import CheckContext
from analyzer.claims.judging import NUMERICAL, Claim
from analyzer.claims.normalised import NormalisedGame, Obstacle, clause, condition, outside_assumption_2, unmet
from analyzer.claims.results import Erratum, Finding, Status, Witness
from analyzer.results.analysis import Kind, Truth, Verdict
from analyzer.results.number import Number

LEMMA = Claim("lemma-1", "h is differentiable with a negative derivative, so g is differentiable and decreasing.")
THEOREM = Claim("theorem-1", "The equilibrium is unique exactly when A has one best point, which is then w*.")
_LEMMA_ERRATUM = Erratum(
    "The paper's assumptions allow a density with jumps, and then h has kinks.",
    "h is continuous and strictly decreasing, and is differentiable wherever the density is continuous.",
)
_THEOREM_ERRATUM = Erratum(
    "The paper's assumptions allow a density with jumps, and then an equilibrium can sit at a kink, outside A.",
    "The equilibrium is unique exactly when the supplier's profit has one best point among A and the kinks of h.",
)
_MEANS = ("assumption-1.1", "assumption-1.2")


def findings(context: CheckContext, wanted: Collection[str]) -> Iterator[Finding]:
    yield _lemma(context.normalised)
    yield _theorem(context.normalised)


def _hypotheses(normalised: NormalisedGame) -> Obstacle | None:
    """Assumption 1, or its bounded form in Assumption 2, under which the paper uses both results too."""
    obstacle = unmet(normalised.analysis, (*_MEANS, "assumption-1.3"))
    if obstacle is None or (bounded := outside_assumption_2(normalised.analysis)) is None:
        return None
    return bounded if bounded.status is Status.INCONCLUSIVE and obstacle.status is Status.NOT_APPLICABLE else obstacle


def _is_regular(normalised: NormalisedGame) -> bool:
    """Finite means, and a continuous positive density inside the support: all that the proofs use."""
    analysis = normalised.analysis
    return unmet(analysis, _MEANS) is None and condition(analysis, "lemma-1").status is Truth.HOLDS


def _true(claim: Claim, normalised: NormalisedGame, fact: str, regular: bool) -> Finding:
    obstacle = _hypotheses(normalised)
    if obstacle and not regular:
        return claim.blocked(obstacle)
    if outside := unmet(normalised.analysis, ("assumption-1.3",)):
        fact += f" That is so although {outside.reason}"
    if normalised.proved:
        return claim.finding(Status.HOLDS, fact)
    return claim.finding(Status.CONSISTENT, fact + NUMERICAL)


def _false(claim: Claim, normalised: NormalisedGame, witness: Witness, erratum: Erratum | None) -> Finding:
    if obstacle := _hypotheses(normalised):
        return claim.finding(
            obstacle.status, f"{obstacle.reason} The conclusion is false here: {clause(witness.detail)}."
        )
    if not normalised.proved:
        return replace(claim.finding(Status.INCONCLUSIVE, witness.detail + NUMERICAL), witness=witness, erratum=erratum)
    return replace(claim.finding(Status.VIOLATED, witness.detail), witness=witness, erratum=erratum)


def _open(claim: Claim, normalised: NormalisedGame, why: str) -> Finding:
    return claim.blocked(
        _hypotheses(normalised) or Obstacle(Status.INCONCLUSIVE, f"This is not settled: {clause(why)}.")
    )


def _place(w: Number | None, q: Number | None, detail: str) -> Witness:
    return Witness(None, None if w is None else float(w), None if q is None else float(q), detail)


def _lemma(normalised: NormalisedGame) -> Finding:
    smooth = condition(normalised.analysis, "lemma-1")
    if smooth.status is Truth.UNDECIDED:
        return _open(LEMMA, normalised, smooth.detail)
    if smooth.status is Truth.FAILS:
        detail = smooth.detail if smooth.detail.startswith("h ") else smooth.detail[0].upper() + smooth.detail[1:]
        return _false(LEMMA, normalised, _place(smooth.w, smooth.q, detail.rstrip(". ") + "."), _LEMMA_ERRATUM)
    segments = normalised.analysis.curve.segments()
    flat_at_first = bool(segments and segments[0].weight is ZERO)
    fact = "Inside the support the density is continuous and positive, so h is differentiable and falls."
    return _true(LEMMA, normalised, fact, _is_regular(normalised) and not flat_at_first)


def _theorem(normalised: NormalisedGame) -> Finding:
    solution = normalised.solution
    if solution.theorem_one_agrees is None:
        return _open(THEOREM, normalised, solution.reason)
    if solution.theorem_one_agrees:
        fact = "A has no single best point, and there is no unique equilibrium."
        if solution.verdict is Verdict.UNIQUE:
            fact = f"The unique equilibrium, at w = {float(solution.equilibria[0].w):.6g}, is the best point of A."
        return _true(THEOREM, normalised, fact, _is_regular(normalised))
    outside = next((point for point in solution.equilibria if point.kind is not Kind.STATIONARY), None)
    if outside is None:
        witness = Witness(detail=f"A has one best point, but {clause(solution.reason)}.")
    else:
        which = "The unique" if solution.verdict is Verdict.UNIQUE else "An"
        place = f"(w, q) = ({float(outside.w):.6g}, {float(outside.q):.6g})"
        empty = ", which is empty" if not solution.stationary_set and not solution.open_regions else ""
        witness = _place(outside.w, outside.q, f"{which} equilibrium, {place}, lies outside A{empty}.")
    return _false(THEOREM, normalised, witness, _THEOREM_ERRATUM if outside and outside.kind is Kind.KINK else None)
