"""The parts of a check's report on regret bounds for every horizon: the learners side by side, and the proofs."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING

from analyzer.report.document import Block, Paragraph, Proposition, Table, Text, prose
from analyzer.report.maths import formula
from analyzer.report.pages import Document
from analyzer.report.pages.learning_figures import learner_name
from analyzer.report.pages.numbers import MISSING, amount, count, rounded

_NOTATION = (
    "Write $c$ for the expected cost, $g(w)$ for the order at the price $w$, and $u(w) = g(w)(w - c)$ for the "
    "supplier's profit, whose maximum $u^*$ is at $w^*$, with the order $q^*$. The order never rises with the price. "
    "The proofs are about the algorithms in exact arithmetic, however they break ties."
)
_ETC = (
    "Explore-Then-Commit loses at most $(u^* + q^* D)/\\sqrt{T}$ a round, on a range of prices from $c$ of length $D$.",
    "It tries $n ≤ \\sqrt{T}$ prices, less than $D/\\sqrt{T}$ apart. None makes a loss, so each costs at most $u^*$.",
    "From $c$ to $w^*$ the order is at least $q^*$, so $u^* - u(w) ≤ q^* (w^* - w)$. Take for $w$ the last grid point "
    "up to $w^*$, or $c$ if there is none: the price that it keeps is no worse, and costs at most $q^* D/\\sqrt{T}$.",
)
_PIYAVSKII = (
    "Let $u^* - u(w) ≤ M |w - w^*|$ on a range of prices of length $D$. Then Piyavskii–Shubert loses at most "
    "$M D (2 + \\ln\\,T)/T$ a round, and the best of its first $t ≥ 2$ prices at most $M D/(t - 1)$.",
    "No cone passes below $u^*$ at $w^*$, so the envelope is at least $u^*$ at each new query $w_t$. An earlier query "
    "$w_s$ therefore has a regret of at most $M |w_t - w_s|$.",
    "If the $k$-th largest regret is $r$, then $k$ queries lie at least $r/M$ from each other, so $r ≤ M D/(k - 1)$. "
    "With $k = t$ this is the bound on the best price.",
    "The largest regret is at most $M D$, and the harmonic sum of the others is at most $M D (1 + \\ln\\,T)$.",
)
_MONOTONE = (
    "Let $Q = g(c)$ be finite, and $2^k$ the first power of two from $T$ on. The monotone learner loses at most "
    "$Q D (1.5 k + 2)/T$ a round, on a range of prices from $c$ of length $D$.",
    "The profit on a cell $[a, b]$ is at most $g(a)(b - c)$, so the highest such bound is at least $u^*$. Playing that "
    "cell's midpoint $m$ costs at most $g(a)(b - a)/2 + (g(a) - g(m)) D$.",
    "Cells of one width do not overlap, and $g$ falls by at most $Q$ in all, so together they cost at most $1.5 Q D$.",
    "A cell is halved only while its bound is more than $Q D/T$ above the best profit seen, so none of width $D/T$ or "
    "less is. That leaves $k$ widths.",
    "The first round costs $u^* ≤ Q D$. Each repeat of the best price costs at most $Q D/T$.",
)
_THEOREM_2 = (
    "Under Assumption 2, Algorithm 1 loses at most $2/\\sqrt{T}$ a round. That is within (6), since $M ≥ 1$.",
    "On the unit cube no order is above 1, so $u^* - u(w) ≤ w^* - w$ for every $w ≤ w^*$, even below cost.",
    "A try costs at most $u^* + c ≤ 1$, and there are at most $\\sqrt{T}$ of them.",
    "The last grid point up to $w^*$ costs at most $1/\\sqrt{T}$. If there is none, no grid point makes a loss, and "
    "$u^* ≤ w^* ≤ 1/\\sqrt{T}$. The price that it keeps is no worse.",
)
_THEOREMS_3_AND_4 = (
    "Under Assumption 2, Algorithm 2 meets the bounds of Theorems 3 and 4 that are marked as proved.",
    "The $M$ that it got bounds the slopes towards $w^*$. The paper's always does: they are at most 1 below $w^*$, and "
    "at most $κ (1 - c)$ above it. So the last proposition applies, with $D = 1$.",
    "For the average regret, $2 + \\ln\\,T ≤ 2\\,\\ln (4 T)$.",
    "For the best price, round 1 costs $u^*$, and $u^* ≤ 9 M\\,\\log_2\\,M$ was checked; the paper's $M$ is at least "
    "$2 - c$, and always passes. Then $M > 1$, so $M/(t - 1) ≤ 9 M\\,\\log_2 (M t)/t$ from $t = 2$ on.",
)
_PROOFS = (
    (_ETC, ("guarantee.etc",)),
    (_MONOTONE, ("guarantee.monotone",)),
    (_PIYAVSKII, ("guarantee.piyavskii", "theorem-3.best", "theorem-3.average", "theorem-4.supplier")),
    (_THEOREMS_3_AND_4, ("theorem-3.best", "theorem-3.average", "theorem-4.supplier")),
    (_THEOREM_2, ("theorem-2.supplier",)),
)


def is_guarantee(claim: Document) -> bool:
    return bool(claim["id"].startswith("guarantee."))


def rounded_up(bound: float | None, digits: int = 4) -> Text:
    """A bound, which must not look smaller than it is."""
    return amount(bound, digits, ROUND_CEILING)


def horizon_text(rounds: int | None) -> Text:
    if rounds is None:
        return MISSING
    return count(rounds) if rounds < 10**12 else formula(rounded(str(rounds), 3, ROUND_CEILING))


def _in_runs(needed: Document) -> Text:
    longest = needed.get("more_than")
    return f"over {count(longest)}" if longest else horizon_text(needed["observed"])


def comparison_table(document: Document) -> list[Block]:
    """The learners on one model: what each lost, and how long each needs to come within 1% of the best profit."""
    claims, rows, remarks = {claim["id"]: claim for claim in document["claims"]}, [], []
    for learner in document.get("comparison", ()):
        last, needed = learner["ladder"][-1], claims[learner["claim"]]["one_percent"]
        name = learner_name(learner)
        regrets = [count(last["horizon"]), amount(last["observed"], 4), rounded_up(last["bound"])]
        rows.append([name.removeprefix("the "), *regrets, _in_runs(needed), horizon_text(needed["guaranteed"])])
        if learner["constant"] is not None:
            remarks.append(
                prose(" {} got $M$ = {} ({}).", name, rounded_up(learner["constant"], 6), learner["constant_name"])
            )
    header = ["Learner", "Rounds", "Regret", "Bound", "1% in runs", "1% by bound"]
    caption = (
        "Average regret a round, in the model's own units. The last two columns give the rounds after which it is "
        "below 1% of the equilibrium's profit, in the runs tried and by the guarantee. A dash means that there "
        "is no guarantee."
    )
    return [Table(header, rows, "lrrrrr", [caption, remarks])] if rows else []


def proofs(claims: Sequence[Document]) -> list[Block]:
    """The argument for each regret bound that is marked as proved."""
    proved = [claim["id"] for claim in claims if claim.get("proved")]
    blocks: list[Block] = [
        Proposition(prose(statement), [prose(step) for step in steps])
        for (statement, *steps), ids in _PROOFS
        if any(name.startswith(ids) for name in proved)
    ]
    return [Paragraph(prose(_NOTATION)), *blocks] if blocks else []
