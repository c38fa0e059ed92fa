"""Random synthetic tables, clean or dressed as reports.

For a long run: python -m tests.data.reports [COUNT [SEED]]
"""

import csv
import datetime
import io
import re
import statistics
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analyzer.data import read_columns
from analyzer.errors import InputError

# None of these is a word that the reader knows.
TOTALS = ["Yhteensä", "Razem", "Celkem", "Toplam", "Σύνολο", "小計", "Jumlah", "Összesen", "I alt", "Всего"]
MEANS = ["Keskiarvo", "Średnia", "Moyenne", "Ortalama", "平均", "Promedio"]
PLACES = ["Leeds", "York", "Bath", "New Ross", "Köln", "Total", "SD", "Lyon", "San Remo", "Oslo", "Max", "Graz"]
WEEKDAYS = ["ma", "ti", "ke", "to", "pe", "la", "su"]
DATE_FORMATS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%a %d/%m/%Y", "%Y-%m-%d 09:30", "%Y%m%d"]
SERIES = {
    "small counts": lambda rng, n: rng.poisson(rng.choice([0.3, 1, 2, 4]), n),
    "counts": lambda rng, n: rng.poisson(rng.uniform(8, 60), n),
    "wide": lambda rng, n: rng.integers(5, rng.choice([100, 900]), n),
    "decimals": lambda rng, n: rng.gamma(4, 20, n).round(rng.integers(1, 3)),
    "heavy tail": lambda rng, n: rng.lognormal(2, 1.3, n).round(),
    "intermittent": lambda rng, n: rng.geometric(0.3, n) * (rng.random(n) < 0.3),
    "packs": lambda rng, n: rng.poisson(3, n) * rng.choice([6, 10, 50]),
    "constant": lambda rng, n: np.full(n, rng.integers(1, 30)),
    "trend": lambda rng, n: (rng.integers(0, 9) + np.arange(n) * rng.choice([0.3, 1, 2, 5])).round(),
    "growth": lambda rng, n: rng.poisson(np.minimum(rng.uniform(1.05, 1.6) ** np.arange(n), 1e5)),
    "busy Saturdays": lambda rng, n: rng.poisson(rng.choice([1, 5, 20]) * np.resize([1, 1, 1, 1, 1, 1, 6], n)),
    "one large store": lambda rng, n: rng.poisson(rng.choice([1, 5, 20]) * np.resize([1, 1, 2], n)),
}
KEYS = ["date", "date and store", "weekday", "numbered", "code", "name", "none"]
DRESSES = ["subtotals", "subtotals and means", "pivot", "rollup", "footer", "total on top", "side box", "two levels"]


@dataclass
class Sheet:
    """`rows` end in their value. `extra` are the indices of those that are not data."""

    header: list
    rows: list
    values: list
    extra: list
    about: tuple
    noted: bool = False

    def text(self):
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows([self.header, *self.rows])
        return stream.getvalue()


def clean(rng, sizes=(3, 4, 5, 6, 8, 12, 20, 28, 60, 200), series=tuple(SERIES), keys=KEYS):
    size, kind, key = int(rng.choice(sizes)), str(rng.choice(series)), str(rng.choice(keys))
    values = [round(float(value), 2) if value % 1 else int(value) for value in SERIES[kind](rng, size)]
    spelling, first = str(rng.choice(DATE_FORMATS)), datetime.date(2025, 1, 6)
    stores = rng.choice(PLACES, 3, replace=False).tolist()

    def day(count):
        return (first + datetime.timedelta(count)).strftime(spelling)

    header, labels = {
        "date": (["pvm"], lambda n: [day(n)]),
        "date and store": (["pvm", "store"], lambda n: [day(n // 3), stores[n % 3]]),
        "weekday": (["day"], lambda n: [WEEKDAYS[n % 7]]),
        "numbered": (["nr"], lambda n: [n + 1]),
        "code": (["period"], lambda n: [f"Tag {n + 1}"]),
        "name": (["shop"], lambda n: [str(rng.choice(PLACES)) + "ton" * (n % 2) + "abcdefgh"[n % 8] * (n > 11)]),
        "none": ([], lambda n: []),
    }[key]
    return Sheet([*header, "units"], [[*labels(n), value] for n, value in enumerate(values)], values, [], (kind, key))


def dressed(rng, **choices):
    sheet = clean(rng, **{"sizes": (14, 21, 28, 45, 90), "keys": KEYS[:-1], **choices})
    dress, total, mean = str(rng.choice(DRESSES)), str(rng.choice(TOTALS)), str(rng.choice(MEANS))
    width, places, has_stores = len(sheet.header), int(rng.integers(0, 3)), sheet.about[1] == "date and store"
    step = 3 if has_stores and rng.random() < 0.6 else int(rng.choice([5, 7, 7, 10]))
    numbered, rows, extra = rng.random() < 0.5, [], []

    def add(label, value, like=None):
        extra.append(len(rows))
        labels = [like[0], label] if like and has_stores and step == 3 else [label, *[""] * (width - 2)]
        rows.append([*labels, round(value, 2) if value % 1 else int(value)])

    if dress == "total on top":
        add(total * int(rng.integers(2)), sum(sheet.values))
    for number, start in enumerate(range(0, len(sheet.rows), step), 1):
        group, values = sheet.rows[start : start + step], sheet.values[start : start + step]
        if dress == "pivot":
            add(f"Vko {number}", sum(values))
        rows += group
        if dress in ("subtotals", "subtotals and means", "two levels"):
            add(f"{total} {number}" if numbered else total, sum(values), group[0])
        if dress == "subtotals and means":
            add(mean, round(statistics.fmean(values), places), group[0])
        if dress == "rollup":
            add("NULL", sum(values), group[0])
        if dress == "two levels" and (number % 2 == 0 or start + step >= len(sheet.rows)):
            add(f"Kk {total}", sum(sheet.values[(number - 1) // 2 * 2 * step : start + step]))
    if dress == "footer" or (dress not in ("total on top", "side box") and rng.random() < 0.6):
        rows += [[]] * int(rng.integers(2))
        add("NULL" if dress == "rollup" else f"{total}:", sum(sheet.values))
    if dress == "footer":
        if rng.random() < 0.6:
            add(mean, round(statistics.fmean(sheet.values), places))
        if rng.random() < 0.3:
            add("Rivejä", len(sheet.values))
        rows += [["Lähde: kassa, 3.2.2025"]] * int(rng.integers(2))
    header = sheet.header
    if dress == "side box":
        header, box = [*header, "", "", ""], {1: ["", total, sum(sheet.values)], 2: ["", "Total", 5]}
        rows = [[*row, *box.get(index, [""] * 3)] for index, row in enumerate(rows)]
    return Sheet(header, rows, sheet.values, extra, (*sheet.about, dress))


def outcome(sheet, path):
    """'right', 'refused' (as ambiguous, naming a row that is not data if there is one), or what went wrong."""
    path.write_text(sheet.text(), "utf-8")
    try:
        table = read_columns(path, ["units"])
    except InputError as error:
        named = re.search(r"row (\d+) .* ambiguous", str(error))
        return "refused" if named and (not sheet.extra or int(named[1]) - 2 in sheet.extra) else "refused elsewhere"
    sheet.noted = any("perhaps by chance" in note for note in table.notes)
    if table.values[0].tolist() == sheet.values or not (
        table.values[0].any() or any(sheet.values)
    ):  # Zeros add nothing.
        return "right"
    return "misread with a note" if sheet.noted and len(table.rows) > len(sheet.values) else "MISREAD"


def main(count=3000, first=0):
    with tempfile.TemporaryDirectory() as folder:
        for make in (clean, dressed):
            tally, odd = Counter(), {}
            for seed in range(first, first + count):
                sheet = make(np.random.default_rng(seed))
                tally[result := outcome(sheet, Path(folder, "t.csv"))] += 1
                tally["with a note of chance"] += sheet.noted
                if result != "right" and (make is clean or result != "refused"):
                    odd[seed] = result, len(sheet.values), *sheet.about
            print(make.__name__, dict(tally), *(f"\n  seed {seed}: {about}" for seed, about in odd.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
