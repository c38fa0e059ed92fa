"""Find the totals, averages and counts that a report sets among its data, by structure and arithmetic.

Structure proposes classes of rows, and arithmetic judges each. A class that chance hardly explains is set aside, and
the search goes on among the rest. Rows set aside are skipped if the evidence is clear, and otherwise are doubtful.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from analyzer.data.arrays import Flags, Whole
from analyzer.data.candidates import EDGE_ROWS, MOST_LEVELS, SHORT_TABLE, Figures, SuspectedTotal
from analyzer.data.keys import at_edges, lacking_key
from analyzer.data.patterns import CellKind
from analyzer.data.totals import Match

# The most chance at which a class is set aside, and at which it is skipped without asking. These, and the weights of
# the candidates, were set on the random tables of tests/data/reports.py.
SUSPECT, CLEAR = 1e-3, 2e-5
# The most chance at which rows with a broken key are skipped: with some other label there, and with none.
CLEAR_IF_RELABELLED, CLEAR_IF_UNLABELLED = 0.2, 0.03
# A first or last row that is the exact sum of at least so many others is always suspect.
MIN_SUMMANDS = 5
_YEARS = range(1990, 2051)
# In a few rows of small counts, a total and a coincidence look alike. A label then breaks the tie; it does no more.
_SUM_LABEL = re.compile(
    r"(?i)\W*(?:\w+ )?(?:sub-?)?(?:total[eis]?|totaal|totaux|sum|summe|gesamt\w*|итого|合计|合計)\b.{0,30}"
)
_STATISTIC_LABEL = re.compile(r"(?i)\W*(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|count)\W*")


@dataclass(frozen=True, eq=False)
class NonDataRows:
    """Rows of the table. `doubts` has the doubtful ones, by what is odd about them.

    `grand_total` is a total that all the data add up to. `coincidence` is a row that adds up too weakly to ask about.
    """

    totals: list[int]
    statistics: list[int] = field(default_factory=list)
    doubts: dict[str, list[int]] = field(default_factory=dict)
    grand_total: int | None = None
    coincidence: int | None = None

    @property
    def doubtful(self) -> list[int]:
        return [row for rows in self.doubts.values() for row in rows]


@dataclass(frozen=True, eq=False)
class _Verdict:
    """Rows that `may_clear` are skipped without asking if they are `clear`, or if other totals bear them out."""

    chance: float
    rows: Whole
    may_clear: bool = False
    clear: bool = False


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
        self._certain = declared | figures.totals_by_date(self._unkeyed | declared)
        self._aside = self._unkeyed | self._certain
        self._clear, self._may_clear = np.zeros(self._size, bool), self._unkeyed.copy()

    def run(self) -> None:
        for _ in range(MOST_LEVELS):
            if not self._accept_best(self._figures.candidates(self._aside)) and not self._accept_best(
                self._figures.chains(self._aside, SUSPECT / 10)
            ):
                break
        self._restore_lookalikes()
        self._close_at_grand_total()
        self._restore_by_audit()

    def findings(self) -> NonDataRows:
        aside, doubts = np.flatnonzero(self._aside), dict(self._odd_ends())
        if not len(aside) or self._aside.all():
            return NonDataRows(self._rows[self._certain].tolist(), doubts=doubts, coincidence=self._coincidence())
        match = self._match(aside, self._aside)
        clear = self._clear[aside] | self._clear_without_key(aside, match)
        if match.explained.all() and match.chance() <= CLEAR and (match.is_grand_total.any() or clear.any()):
            clear |= self._may_clear[aside]  # The levels of a report vouch for each other.
        clear &= (self._values[aside] != 0) | self._unkeyed[aside] | self._labelled_like_totals(aside)
        rows, certain, unkeyed = self._rows[aside], self._certain[aside], self._unkeyed[aside]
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
        doubts |= {reason: rows[which & ~skipped].tolist() for reason, which in reasons.items()}
        audit = max(rows[skipped & match.is_grand_total].tolist(), default=None)
        return NonDataRows(rows[skipped & is_total].tolist(), rows[skipped & ~is_total].tolist(), doubts, audit)

    def _with(self, rows: Whole) -> Flags:
        aside = self._aside.copy()
        aside[rows] = True
        return aside

    def _accept_best(self, candidates: Iterator[SuspectedTotal]) -> bool:
        """Set aside the class that chance explains least, if there is one that it hardly explains."""
        distinct: dict[bytes, SuspectedTotal] = {}
        for each in candidates:
            if 0 < len(each.rows) <= (~self._aside).sum() * 2 / 3:
                same = distinct.get(name := each.rows.tobytes(), each)
                best = min(same, each, key=lambda one: (one.loose, one.weight))
                distinct[name] = replace(best, marked=same.marked or each.marked, sibling=same.sibling or each.sibling)
        verdicts = []
        for each in distinct.values():
            verdicts.append(verdict := self._judge(each))
            if SUSPECT < verdict.chance <= 100 * SUSPECT and len(each.rows) > 1:  # A grand total may bear it out.
                ends = np.flatnonzero(~self._with(each.rows))[[0, -1]]
                verdicts += [self._judge(replace(each, rows=np.union1d(each.rows, end))) for end in ends]
        for verdict in sorted(verdicts, key=lambda verdict: (verdict.chance, -len(verdict.rows))):
            if verdict.chance <= SUSPECT and not self._spoils_totals(rows := verdict.rows):
                self._aside[rows], self._may_clear[rows], self._clear[rows] = True, verdict.may_clear, verdict.clear
                return True
        return False

    def _spoils_totals(self, rows: Whole) -> bool:
        """Whether fewer of the totals already found add up without these rows, which are therefore data."""
        if not len(known := np.flatnonzero(self._aside)):
            return False
        before, after = (self._match(known, aside).is_sum.sum() for aside in (self._aside, self._with(rows)))
        return bool(after < before)

    def _judge(self, candidate: SuspectedTotal) -> _Verdict:
        rows, weight, aside = candidate.rows, candidate.weight, self._with(candidate.rows)
        if aside.all():
            return _Verdict(1, rows)
        match, own, data = self._match(rows, aside), self._values[rows], self._values[~aside]
        if candidate.loose:
            fits = match.is_sum & (own > np.abs(data).max())
            return self._judge(SuspectedTotal(rows[fits], weight / 10)) if fits.any() else _Verdict(1, rows)
        is_block, inner = rows[-1] - rows[0] < len(rows), 0 if aside[rows[-1] :].all() else -1
        adds_up = match.explained.mean() >= 0.5 or match.is_grand_total[inner]
        if not adds_up or (is_block and not match.explained[inner]):
            return _Verdict(1, rows)
        chance, key, is_dated = match.chance(), self._key, self._have_own_dates(rows)
        is_named = key is not None and (not key.is_date or int(aside.sum()) > 1)
        may_clear = (candidate.marked or is_named) and not candidate.sibling and not is_dated
        if candidate.fitted:  # Only a chain that accounts for every row is beyond doubt, and zeros could hide in it.
            may_clear &= bool(data.all()) and math.isclose(own.sum(), data.sum(), rel_tol=1e-9)
            return _Verdict(SUSPECT, rows, may_clear, may_clear and chance < CLEAR**2)
        is_largest = match.is_grand_total.all() and own.min() > data.max()
        is_likely = match.explained.all() and (chance <= CLEAR_IF_UNLABELLED / len(rows) ** 2 or is_largest)
        is_likely &= match.is_sum.any() or len(data) >= MIN_SUMMANDS - 1
        if is_likely and not is_dated and self._labelled_as(rows, match) and not self._label_is_a_name(rows):
            return _Verdict(min(chance * weight, CLEAR), rows, True, True)
        if not match.is_sum.any():  # A mean is a value like any other, so chance gives one far more often than a sum.
            weight *= 3 if candidate.marked else 30
        chance *= weight
        is_end = len(rows) == 1 and at_edges(aside)[rows[0]]
        if is_end and match.is_grand_total[0] and np.count_nonzero(data) >= MIN_SUMMANDS:
            chance = min(chance, SUSPECT)
        return _Verdict(chance, rows, may_clear, may_clear and chance <= CLEAR)

    def _have_own_dates(self, rows: Whole) -> bool:
        """Rows with a date that no neighbour shares are days like any other, whatever they add up to."""
        if self._key is None or not self._key.is_date or self._key.broken[self._rows[rows]].any():
            return False
        dates = self._table.columns[self._key.place]
        pairs = [(row, other) for row in rows[:20].tolist() for other in (row - 1, row + 1) if 0 <= other < self._size]
        return all(dates[self._rows[row]] != dates[self._rows[other]] for row, other in pairs)

    def _says(self, row: int, label: re.Pattern[str]) -> bool:
        return any(map(label.fullmatch, self._table.row(self._rows[row])))

    def _labelled_as(self, rows: Whole, match: Match) -> bool:
        """Whether these rows close the table or several groups, and each says that it is what it adds up to."""
        if len(rows) == 1 and not at_edges(self._with(rows))[rows[0]]:
            return False
        return all(
            (is_sum and self._says(row, _SUM_LABEL)) or (is_statistic and self._says(row, _STATISTIC_LABEL))
            for row, is_sum, is_statistic in zip(rows[:20].tolist(), match.is_sum, match.is_statistic, strict=False)
        )

    def _label_is_a_name(self, rows: Whole) -> bool:
        """It is if data rows carry it too."""
        data = ~self._with(rows)
        return any(
            _SUM_LABEL.fullmatch(cells.texts[code]) or _STATISTIC_LABEL.fullmatch(cells.texts[code])
            for cells in self._figures.labels
            for code in np.intersect1d(cells.codes[rows], cells.codes[data]).tolist()
        )

    def _stems(self) -> Iterator[NDArray[np.int32]]:
        """For each other column, what its cells say apart from their digits."""
        for place in self._figures.others:
            pattern = self._table.patterns[place]
            yield (pattern.finer[0] if pattern.finer else pattern.shapes).codes[self._rows]

    def _labelled_like_totals(self, aside: Whole) -> Flags:
        """Which rows `aside` share a label with totals only. A zero adds up to any run of zeros, so it needs one."""
        alike, is_zero = np.zeros(len(aside), bool), self._values[aside] == 0
        for stems in self._stems() if is_zero.any() else ():
            alike |= np.isin(stems[aside], np.setdiff1d(stems[aside[~is_zero]], stems[~self._aside]))
        return alike

    def _restore_lookalikes(self) -> None:
        """Where totals have labels of their own, a row that is labelled like the data only added up by chance."""
        if not len(aside := np.flatnonzero(self._aside)):
            return
        is_apart = self._unkeyed[aside] | self._certain[aside]
        for stems in self._stems():
            is_apart |= ~np.isin(stems[aside], stems[~self._aside])
        if 0.5 < is_apart.mean() < 1:
            totals, rest = aside[is_apart], self._aside.copy()
            rest[aside[~is_apart]] = False
            if self._match(totals, rest).is_sum.sum() >= self._match(totals, self._aside).is_sum.sum():
                self._aside = rest

    def _close_at_grand_total(self) -> None:
        """The few rows that follow the sum of all the rows before them belong to the footer."""
        inner = np.flatnonzero(self._aside & ~at_edges(self._aside))
        if len(inner) and self._size - inner[-1] <= min(EDGE_ROWS, self._size / 3):
            footer = np.arange(inner[-1], self._size)
            is_closed = self._match(footer, self._with(footer)).is_grand_total[0]
            if is_closed and not self._have_own_dates(footer[1:]) and not self._spoils_totals(footer):
                self._aside[footer], self._may_clear[footer] = True, self._may_clear[inner[-1]]

    def _restore_by_audit(self) -> None:
        """Rows with no date are data after all if the grand total needs them."""
        edges = at_edges(self._aside)
        inner = self._unkeyed & ~edges
        if inner.any() and edges.any():
            with_them, without = (
                self._match(np.flatnonzero(edges), self._aside & ~rows) for rows in (inner, ~self._aside)
            )
            if with_them.is_grand_total.any() and not without.is_grand_total.any():
                self._aside &= ~inner

    def _clear_without_key(self, aside: Whole, match: Match) -> Flags:
        """Which of the rows `aside` have a broken key, and add up well enough to be skipped."""
        clear, unkeyed = np.zeros(len(aside), bool), self._unkeyed[aside]
        if self._key is None or not unkeyed.any():
            return clear
        pattern, rows = self._table.patterns[self._key.place], self._rows[aside]
        shapes = pattern.shapes.codes[rows]
        most = np.where(pattern.kinds[rows] == CellKind.EMPTY, CLEAR_IF_UNLABELLED, CLEAR_IF_RELABELLED)
        # The rows at an edge vouch for each other, and so do all the sums, and all the rows of one shape.
        alike = [shapes == shape for shape in np.unique(shapes[unkeyed])[:20]]
        for group in (at_edges(self._aside)[aside], match.is_sum, *alike):
            if group.any() and match.explained[group].mean() >= 0.5:
                clear |= group & (match.chance(group & match.explained) <= most)
        if match.is_grand_total.any() and match.is_sum.sum() > 1:
            clear |= match.is_sum
        if match.explained.all() and self._labelled_as(aside, match):
            clear[:] = True
        return clear & unkeyed

    def _odd_ends(self) -> Iterator[tuple[str, list[int]]]:
        """A first row of years, a last row that is nearly the sum of the rest, and one that counts them."""
        data = np.flatnonzero(~self._aside)
        if len(data) < 4:
            return
        values, (first, last) = self._values[data], self._rows[data[[0, -1]]].tolist()
        is_dated, top = self._key is not None and self._key.is_date, values[:-1].max()
        if values[0].is_integer() and int(values[0]) in _YEARS and not is_dated:
            years = sum(cell.strip() in map(str, _YEARS) for cell in self._table.row(first))
            if values[1:].max() < values[0] / 2 or (years > 1 and (np.abs(values[1:] - values[0]) > 50).mean() > 0.9):
                yield "it may be a year under the column's name", [first]
        if self._key and not is_dated and values[-1] > 2 * top > 0:
            total = values[:-1].sum()
            if self._says(data[-1], _SUM_LABEL) or (values[-1] > 4 * top and 0.7 * total <= values[-1] <= 1.5 * total):
                yield f"it may be a total, though the rows above add up to {total:.15g}", [last]
        if len(data) >= 10 and len(data) - 2 <= values[-1] <= len(data) + 1:
            for cells in self._figures.labels:
                usual, own = np.unique(cells.codes[data[1:-1]]), cells.codes[data[-1]]
                if len(usual) <= len(data) / 7 and own not in usual and cells.texts[own].strip().isalpha():
                    yield "it has a label of its own, and may be a count of the rows", [last]

    def _coincidence(self) -> int | None:
        """A last row with a name of its own that equals the sum, the mean or the count of the others."""
        if self._key is None or self._key.kind is not CellKind.WORDS or self._size < 4:
            return None
        names, (*others, last) = self._table.columns[self._key.place], self._values[-SHORT_TABLE:].tolist()
        is_new = all(names[row] != names[self._rows[-1]] for row in self._rows[-50:-1])
        is_mean = abs(last - sum(others) / len(others)) <= self._figures.series.unit / 2
        fits = is_mean or last == sum(others) or last == len(others) >= 10
        return int(self._rows[-1]) if is_new and fits and last not in (0, *others) else None
