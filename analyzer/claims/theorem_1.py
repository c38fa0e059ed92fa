"""Lemma 1 and Theorem 1: h is smooth, and the best point of A decides whether the equilibrium is unique."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from analyzer.algebra.expr import ZERO
from analyzer.claims import errata
from analyzer.claims.judging import NUMERICAL, Claim
from analyzer.claims.results import Erratum, Finding, Status, Witness
from analyzer.claims.session import Session
from analyzer.claims.setting import Obstacle, Setting, clause, condition, outside_assumption_2, sentence, unmet
from analyzer.equilibrium.analysis import Kind, Truth, Verdict
from analyzer.equilibrium.number import Number

LEMMA = Claim("lemma-1", "h is differentiable with a negative derivative, so g is differentiable and decreasing.")
THEOREM = Claim("theorem-1", "The equilibrium is unique exactly when A has one best point, which is then w*.")
_MEANS = ("assumption-1.1", "assumption-1.2")


def findings(session: Session, wanted: Collection[str]) -> Iterator[Finding]:
    yield _lemma(session.setting)
    yield _theorem(session.setting)


def _hypotheses(setting: Setting) -> Obstacle | None:
    """Assumption 1, or its bounded form in Assumption 2, under which the paper uses both results too."""
    obstacle = unmet(setting.analysis, (*_MEANS, "assumption-1.3"))
    if obstacle is None or (bounded := outside_assumption_2(setting.analysis)) is None:
        return None
    return bounded if bounded.status is Status.INCONCLUSIVE and obstacle.status is Status.NOT_APPLICABLE else obstacle


def _is_regular(setting: Setting) -> bool:
    """Finite means, and a continuous positive density inside the support: all that the proofs use."""
    analysis = setting.analysis
    return unmet(analysis, _MEANS) is None and condition(analysis, "lemma-1").status is Truth.HOLDS


def _true(claim: Claim, setting: Setting, fact: str, regular: bool) -> Finding:
    obstacle = _hypotheses(setting)
    if obstacle and not regular:
        return claim.blocked(obstacle)
    if outside := unmet(setting.analysis, ("assumption-1.3",)):
        fact += f" That is so although {outside.reason}"
    if setting.proved:
        return claim.finding(Status.HOLDS, fact)
    return claim.finding(Status.CONSISTENT, fact + NUMERICAL)


def _false(claim: Claim, setting: Setting, witness: Witness, erratum: Erratum | None) -> Finding:
    if obstacle := _hypotheses(setting):
        return claim.finding(
            obstacle.status, f"{obstacle.reason} The conclusion is false here: {clause(witness.detail)}."
        )
    if not setting.proved:
        return replace(claim.finding(Status.INCONCLUSIVE, witness.detail + NUMERICAL), witness=witness, erratum=erratum)
    return replace(claim.finding(Status.VIOLATED, witness.detail), witness=witness, erratum=erratum)


def _open(claim: Claim, setting: Setting, why: str) -> Finding:
    return claim.blocked(_hypotheses(setting) or Obstacle(Status.INCONCLUSIVE, f"This is not settled: {clause(why)}."))


def _place(w: Number | None, q: Number | None, detail: str) -> Witness:
    return Witness(None, None if w is None else float(w), None if q is None else float(q), detail)


def _lemma(setting: Setting) -> Finding:
    smooth = condition(setting.analysis, "lemma-1")
    if smooth.status is Truth.UNDECIDED:
        return _open(LEMMA, setting, smooth.detail)
    if smooth.status is Truth.FAILS:
        detail = smooth.detail if smooth.detail.startswith("h ") else smooth.detail[0].upper() + smooth.detail[1:]
        return _false(LEMMA, setting, _place(smooth.w, smooth.q, sentence(detail)), errata.LEMMA_1)
    segments = setting.analysis.curve.segments()
    flat_at_first = bool(segments and segments[0].weight is ZERO)
    fact = "Inside the support the density is continuous and positive, so h is differentiable and falls."
    return _true(LEMMA, setting, fact, _is_regular(setting) and not flat_at_first)


def _theorem(setting: Setting) -> Finding:
    solution = setting.solution
    if solution.theorem_one_agrees is None:
        return _open(THEOREM, setting, solution.reason)
    if solution.theorem_one_agrees:
        fact = "A has no single best point, and there is no unique equilibrium."
        if solution.verdict is Verdict.UNIQUE:
            fact = f"The unique equilibrium, at w = {float(solution.equilibria[0].w):.6g}, is the best point of A."
        return _true(THEOREM, setting, fact, _is_regular(setting))
    outside = next((point for point in solution.equilibria if point.kind is not Kind.STATIONARY), None)
    if outside is None:
        witness = Witness(detail=f"A has one best point, but {clause(solution.reason)}.")
    else:
        which = "The unique" if solution.verdict is Verdict.UNIQUE else "An"
        place = f"(w, q) = ({float(outside.w):.6g}, {float(outside.q):.6g})"
        empty = ", which is empty" if not solution.stationary_set and not solution.open_regions else ""
        witness = _place(outside.w, outside.q, f"{which} equilibrium, {place}, lies outside A{empty}.")
    return _false(THEOREM, setting, witness, errata.THEOREM_1 if outside and outside.kind is Kind.KINK else None)
