"""Find the totals, averages and counts that a report sets among its data, by structure and arithmetic.

Structure proposes classes of rows, and arithmetic judges each. A class that chance hardly explains is excluded, and the
search goes on among the rest. Excluded rows are skipped if the evidence is clear, and otherwise are ambiguous.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from analyzer.data.arrays import Flags, Whole
from analyzer.data.candidates import EDGE_ROWS, MOST_LEVELS, STATISTIC_LABEL, SUM_LABEL, Figures, SuspectedTotal
from analyzer.data.edges import coincidence, odd_edges
from analyzer.data.keys import at_edges, lacking_key
from analyzer.data.patterns import CellKind
from analyzer.data.totals import Match

# The most chance at which a class is excluded, and at which it is skipped without asking. These, and the weights of
# the candidates, were set on the random tables of tests/data/reports.py.
SUSPECT, CLEAR = 1e-3, 2e-5
# The most chance at which a class that is used as data gets a note.
NOTED = 0.05
# The most chance at which rows with a broken key are skipped: with some other label there, and with none.
CLEAR_IF_RELABELLED, CLEAR_IF_UNLABELLED = 0.2, 0.03
# A first or last row that is the exact sum of at least so many others is always suspect.
MIN_SUMMANDS = 5


@dataclass(frozen=True, eq=False)
class NonDataRows:
    """Rows of the table. `ambiguities` has the ambiguous ones, by what is odd about them.

    `grand_total` is a total that all the data add up to. `coincidences` add up too weakly to ask about.
    """

    totals: list[int]
    statistics: list[int] = field(default_factory=list)
    ambiguities: dict[str, list[int]] = field(default_factory=dict)
    grand_total: int | None = None
    coincidences: list[int] = field(default_factory=list)

    @property
    def ambiguous(self) -> list[int]:
        return [row for rows in self.ambiguities.values() for row in rows]


@dataclass(frozen=True, eq=False)
class _Verdict:
    """Rows that `may_clear` are skipped without asking if they are `clear`, or if other totals bear them out.

    Rows are `complete` if each level of them accounts for all the data. The `idle` ones are zero or fit nothing.
    """

    chance: float
    rows: Whole
    may_clear: bool = False
    clear: bool = False
    complete: bool = False
    idle: int = 0

    def rank(self) -> tuple[bool, float, int]:
        return not self.complete, math.log(self.chance + 1e-300) + self.idle, -len(self.rows)


def find_non_data(figures: Figures, declared: Flags, vouched: Flags) -> NonDataRows:
    """The file has `declared` some of the figures to be totals, and the user has `vouched` for some as data."""
    search = _Search(figures, declared, vouched)
    search.run()
    return search.findings()


class _Search:
    def __init__(self, figures: Figures, declared: Flags, vouched: Flags) -> None:
        self._figures, self._table, self._rows, self._key = figures, figures.table, figures.rows, figures.key
        self._values, self._match, self._size = figures.series.values, figures.series.match, len(figures.rows)
        self._unkeyed = ~declared & ~vouched
        self._unkeyed &= lacking_key(self._table, self._key, self._rows, self._values) if self._key else False
        self._certain = declared | figures.totals_by_group(self._unkeyed, declared)
        self._weak = _Verdict(NOTED, self._rows[:0])
        self._excluded = self._unkeyed | self._certain
        self._clear, self._may_clear = np.zeros(self._size, bool), self._unkeyed.copy()

    def run(self) -> None:
        for _ in range(MOST_LEVELS):
            if not self._accept_best(self._figures.candidates(self._excluded)) and not self._accept_best(
                self._figures.chains(self._excluded, SUSPECT / 10)
            ):
                break
        self._add_zero_totals()
        self._close_at_grand_total()
        self._restore_by_audit()

    def findings(self) -> NonDataRows:
        excluded, ambiguities = (
            np.flatnonzero(self._excluded),
            dict(odd_edges(self._figures, np.flatnonzero(~self._excluded))),
        )
        if not len(excluded) or self._excluded.all():
            weak = self._rows[self._weak.rows].tolist() or coincidence(self._figures)
            return NonDataRows(self._rows[self._certain].tolist(), ambiguities=ambiguities, coincidences=weak)
        match = self._match(excluded, self._excluded)
        clear = self._clear[excluded] | self._clear_without_key(excluded, match)
        if match.explained.all() and match.chance() <= CLEAR and (match.is_grand_total.any() or clear.any()):
            clear |= self._may_clear[excluded]  # The levels of a report vouch for each other.
        clear &= (self._values[excluded] != 0) | self._unkeyed[excluded] | self._labelled_like_totals(excluded)
        rows, certain, unkeyed = self._rows[excluded], self._certain[excluded], self._unkeyed[excluded]
        skipped, is_total = (clear & match.explained) | certain, match.is_sum | certain
        reasons = {
            "it is the sum of the rows beside it": match.is_sum,
            "it summarises the rows beside it, as a mean does": match.explained & ~match.is_sum,
            "it stands like a total, but the rows do not add up to it": ~match.explained & ~unkeyed,
        }
        if self._key:
            name, is_date = self._table.layout.name(self._key.place), self._key.is_date
            lack = f"it has no date in {name!r}" if is_date else f"its cell in {name!r} is unlike those of other rows"
            reasons[lack] = ~match.explained & unkeyed
        ambiguities |= {reason: rows[which & ~skipped].tolist() for reason, which in reasons.items()}
        audit = max(rows[skipped & match.is_grand_total].tolist(), default=None)
        return NonDataRows(rows[skipped & is_total].tolist(), rows[skipped & ~is_total].tolist(), ambiguities, audit)

    def _with(self, rows: Whole) -> Flags:
        excluded = self._excluded.copy()
        excluded[rows] = True
        return excluded

    def _accept_best(self, candidates: Iterator[SuspectedTotal]) -> bool:
        """Exclude the class that chance explains least, if there is one that it hardly explains."""
        distinct: dict[bytes, SuspectedTotal] = {}
        for each in candidates:
            if 0 < len(each.rows) <= (~self._excluded).sum() * 2 / 3:
                same = distinct.get(name := each.rows.tobytes(), each)
                best = min(same, each, key=lambda one: (one.loose, one.weight))
                distinct[name] = replace(
                    best,
                    even=same.even or each.even,
                    marked=same.marked or each.marked,
                    sibling=same.sibling or each.sibling,
                )
        verdicts = []
        for each in distinct.values():
            verdicts.append(verdict := self._judge(each))
            if SUSPECT < verdict.chance <= 100 * SUSPECT and len(each.rows) > 1:  # A grand total may bear it out.
                ends = np.flatnonzero(~self._with(each.rows))[[0, -1]]
                verdicts += [self._judge(replace(each, rows=np.union1d(each.rows, end))) for end in ends]
        for verdict in sorted(verdicts, key=_Verdict.rank):
            if verdict.chance <= SUSPECT and not self._spoils_totals(rows := verdict.rows):
                self._excluded[rows], self._may_clear[rows], self._clear[rows] = True, verdict.may_clear, verdict.clear
                return True
            if verdict.chance < self._weak.chance and not self._have_own_dates(verdict.rows):
                self._weak = verdict
        return False

    def _spoils_totals(self, rows: Whole) -> bool:
        """Whether the totals already found add up far worse without these rows, which are therefore data."""
        if not len(known := np.flatnonzero(self._excluded)):
            return False
        before, after = (self._match(known, excluded) for excluded in (self._excluded, self._with(rows)))
        return bool(after.is_sum.sum() < before.is_sum.sum() or after.chance() > 30 * before.chance() > 0)

    def _judge(self, candidate: SuspectedTotal) -> _Verdict:
        rows, weight, excluded, key = candidate.rows, candidate.weight, self._with(candidate.rows), self._key
        if excluded.all():
            return _Verdict(1, rows)
        match, own, data = self._match(rows, excluded), self._values[rows], self._values[~excluded]
        if candidate.loose:
            fits = match.is_sum & (own > np.abs(data).max())
            return self._judge(SuspectedTotal(rows[fits], weight / 10)) if fits.any() else _Verdict(1, rows)
        is_block, inner = rows[-1] - rows[0] < len(rows), 0 if excluded[rows[-1] :].all() else -1
        adds_up = match.explained.mean() >= 0.5 or match.is_grand_total[inner]
        # Among small counts nearly every row is some sum, but true sums are larger than their terms.
        adds_up &= len(rows) < 5 or np.abs(own).mean() > 1.3 * np.abs(data).mean() or match.is_statistic.mean() > 0.8
        if not adds_up or (is_block and not match.explained[inner]):
            return _Verdict(1, rows)
        chance, is_dated = match.chance(), self._have_own_dates(rows)
        is_named = key is not None and (not key.is_date or int(excluded.sum()) > 1)
        may_clear = (candidate.marked or is_named) and not candidate.sibling and not is_dated
        if candidate.fitted:  # Only a chain that accounts for every row is certain, and zeros could hide in it.
            may_clear &= bool(data.all()) and math.isclose(own.sum(), data.sum(), rel_tol=1e-9)
            return _Verdict(SUSPECT, rows, may_clear, may_clear and chance < CLEAR**2)
        if not is_dated and (verdict := self._judge_by_label(rows, match, weight)):
            return verdict
        if not match.is_sum.any():  # A mean is a value like any other, so chance gives one far more often than a sum.
            weight *= 300 if is_dated else 3 if candidate.marked else 30
        if len(data) >= 10 and own.max() > data.max() == data.min():
            weight /= 100
        levels = np.array([own.sum(), own[~match.is_statistic].sum()]) / (data.sum() or np.inf)
        is_complete = bool(match.explained.all() and ((levels > 0.5) & (np.abs(levels - np.rint(levels)) < 1e-9)).any())
        has_names = key is not None and key.kind is CellKind.WORDS
        if len(rows) > 1:  # Small counts prove little, but rows that are so regular are not used without asking.
            is_patterned = candidate.even or (key is not None and not has_names and weight <= 0.1)
            is_regular = candidate.marked and match.explained.all() and chance * max(weight, 2) <= NOTED
            is_patterned |= candidate.marked and weight <= 2 and 5 <= len(rows) <= len(data) / 2 and own.sum() >= 4
            is_suspect = is_complete and is_patterned and len(data) >= 10
            is_suspect |= bool(is_regular and np.count_nonzero(own) >= (3 if is_complete else 7))
        elif not at_edges(excluded)[rows[0]]:
            weight, is_suspect = weight * (1 if match.is_grand_total[0] else 10), False
        elif rows[0] == 0 and self._figures.labels and not has_names and self._figures.looks_like(0, ~excluded):
            weight, is_suspect = 30 * weight, False
        else:
            least = 3 if has_names and len(data) >= 12 else MIN_SUMMANDS
            is_suspect = bool(match.is_grand_total[0] and np.count_nonzero(data) >= least)
        chance = min(chance * weight, SUSPECT if is_suspect else math.inf)
        idle = int(np.count_nonzero((own == 0) | ~match.explained))
        return _Verdict(chance, rows, may_clear, may_clear and chance <= CLEAR, is_complete, idle)

    def _judge_by_label(self, rows: Whole, match: Match, weight: float) -> _Verdict | None:
        """For rows that add up in a table too short to prove it, and whose labels say so."""
        chance, own, data, key = match.chance(), self._values[rows], self._values[~self._with(rows)], self._key
        is_largest = match.is_grand_total.all() and own.min() > data.max()
        is_likely = match.explained.all() and (chance <= CLEAR_IF_UNLABELLED / len(rows) ** 2 or is_largest)
        is_likely &= match.is_sum.any() or len(data) >= MIN_SUMMANDS - 1
        if not is_likely or not self._labelled_as(rows, match) or self._label_is_a_name(rows):
            return None
        is_clear = key is None or bool(key.broken[self._rows[rows]].all())
        if key and not is_clear and (len(data) > 2 or not key.is_date):  # Three brands may well sell 2, 1 and 1.
            most = CLEAR_IF_RELABELLED / 2 if rows[0] else CLEAR_IF_UNLABELLED
            is_clear = bool((chance <= most or own.min() >= 10) and (rows[0] or match.is_sum.any()))
        return _Verdict(min(chance * weight, CLEAR), rows, is_clear, is_clear, complete=True)

    def _have_own_dates(self, rows: Whole) -> bool:
        """Rows with a date that no neighbour shares are days like any other, whatever they add up to."""
        if self._key is None or not self._key.is_date or 2 * self._key.broken[self._rows].sum() > self._size:
            return False
        is_remarked = self._table.patterns[self._key.place].kinds[self._rows[rows]] == CellKind.NAMED_DATE
        if (self._key.broken[self._rows[rows]] & (self._unkeyed[rows] | ~is_remarked)).any():
            return False
        dates = self._table.columns[self._key.place]
        pairs = [(row, other) for row in rows[:20].tolist() for other in (row - 1, row + 1) if 0 <= other < self._size]
        return all(dates[self._rows[row]] != dates[self._rows[other]] for row, other in pairs)

    def _labelled_as(self, rows: Whole, match: Match) -> bool:
        """Whether these rows close the table or several groups, and each says that it is what it adds up to."""
        if len(rows) == 1 and not at_edges(self._with(rows))[rows[0]]:
            return False
        says = self._figures.says
        return all(
            (is_sum and says(row, SUM_LABEL)) or (is_statistic and says(row, STATISTIC_LABEL))
            for row, is_sum, is_statistic in zip(rows[:20].tolist(), match.is_sum, match.is_statistic, strict=False)
        )

    def _label_is_a_name(self, rows: Whole) -> bool:
        """It is if data rows carry it too."""
        data = ~self._with(rows)
        return any(
            SUM_LABEL.fullmatch(cells.texts[code]) or STATISTIC_LABEL.fullmatch(cells.texts[code])
            for cells in self._figures.labels
            for code in np.intersect1d(cells.codes[rows], cells.codes[data]).tolist()
        )

    def _labelled_like_totals(self, excluded: Whole) -> Flags:
        """Which rows `excluded` share a label with totals only. A zero adds up to any run of zeros, so it needs one."""
        alike, is_zero = np.zeros(len(excluded), bool), self._values[excluded] == 0
        for stems in self._figures.stems.values() if is_zero.any() else ():
            alike |= np.isin(stems[excluded], np.setdiff1d(stems[excluded[~is_zero]], stems[~self._excluded]))
        return alike

    def _add_zero_totals(self) -> None:
        """A zero is no evidence for a class, so a subtotal of zero may have been left out of its own."""
        zeros = np.flatnonzero(~self._excluded & (self._values == 0))
        for stems in self._figures.stems.values() if self._clear.sum() >= 3 else ():
            own = np.setdiff1d(stems[self._clear], stems[~self._excluded & (self._values != 0)])
            rows = zeros[np.isin(stems[zeros], own)]
            self._excluded[rows] = self._may_clear[rows] = self._clear[rows] = True

    def _close_at_grand_total(self) -> None:
        """The few rows that follow the sum of all the rows before them belong to the footer."""
        inner = np.flatnonzero(self._excluded & ~at_edges(self._excluded))
        if len(inner) and self._size - inner[-1] <= min(EDGE_ROWS, self._size / 3):
            footer = np.arange(inner[-1], self._size)
            is_closed = self._match(footer, self._with(footer)).is_grand_total[0]
            is_closed &= self._values[footer[0]] != self._values[footer[1:]].sum()  # Or else it heads a last group.
            if is_closed and not self._have_own_dates(footer[1:]) and not self._spoils_totals(footer):
                self._excluded[footer], self._may_clear[footer] = True, self._may_clear[inner[-1]]

    def _restore_by_audit(self) -> None:
        """Rows with no date are data after all if the grand total needs them."""
        edges = at_edges(self._excluded)
        inner = self._unkeyed & ~edges
        if inner.any() and edges.any():
            with_them, without = (
                self._match(np.flatnonzero(edges), self._excluded & ~rows) for rows in (inner, ~self._excluded)
            )
            if with_them.is_grand_total.any() and not without.is_grand_total.any():
                self._excluded &= ~inner

    def _clear_without_key(self, excluded: Whole, match: Match) -> Flags:
        """Which of the rows `excluded` have a broken key, and add up well enough to be skipped."""
        clear, unkeyed = np.zeros(len(excluded), bool), self._unkeyed[excluded]
        if self._key is None or not unkeyed.any():
            return clear
        pattern, rows = self._table.patterns[self._key.place], self._rows[excluded]
        shapes = pattern.shapes.codes[rows]
        most = np.where(pattern.kinds[rows] == CellKind.EMPTY, CLEAR_IF_UNLABELLED, CLEAR_IF_RELABELLED)
        # The rows at an edge vouch for each other, and so do all the sums, and all the rows of one shape.
        alike = [shapes == shape for shape in np.unique(shapes[unkeyed])[:20]]
        for group in (at_edges(self._excluded)[excluded], match.is_sum, *alike):
            if group.any() and match.explained[group].mean() >= 0.5:
                # A lone name among codes may well sell as much as the best of them, or as their mean.
                is_firm = self._key.is_date or group.sum() > 1 or match.is_sum[group].any()
                clear |= group & (match.chance(group & match.explained) <= (most if is_firm else SUSPECT))
        if match.is_grand_total.any() and match.is_sum.sum() > 1:
            clear |= match.is_sum
        if match.explained.all() and self._labelled_as(excluded, match):
            clear[:] = True
        return clear & unkeyed
