"""Read dates as people spell them. A time of day and its zone are passed over: the day is the one that is written."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analyzer.data.arrays import Flags, Whole
from analyzer.data.cells import shown, tidy
from analyzer.data.column import Column

NO_DATE = 0
# Without accents, in the languages that docs/data.md lists. Any start of a name stands for it, if it has three letters
# and fits only one month.
_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari tammikuuta stycznia styczen ledna leden ocak января "
    "ianuarie січня ιανουαριου",
    "february februar fevrier febrero fevereiro febbraio februari helmikuuta lutego luty unora subat февраля "
    "februarie лютого φεβρουαριου",
    "march marz maerz mrz mars marzo marco maart mrt marts maaliskuuta marca marzec brezna brezen mart марта "
    "martie marcius maret березня μαρτιου",
    "april avril abril aprile huhtikuuta kwietnia kwiecien dubna duben nisan апреля aprilie aprilis квітня απριλιου",
    "may mai mayo maio maggio mei maj toukokuuta maja kvetna kveten mayıs мая маи majus травня μαιου",
    "june juni juin junio junho giugno kesakuuta czerwca czerwiec cervna cerven haziran июня "
    "iunie junius червня ιουνιου",
    "july juli juillet julio julho luglio heinakuuta lipca lipiec cervence cervenec temmuz июля "
    "iulie julius липня ιουλιου",
    "august aout agosto augustus augusti elokuuta sierpnia sierpien srpna srpen agustos августа "
    "augusztus agustus серпня αυγουστου",
    "september septembre septiembre setembro settembre syyskuuta wrzesnia wrzesien zari eylul сентября "
    "septembrie szeptember вересня σεπτεμβριου",
    "october oktober octobre octubre outubro ottobre lokakuuta pazdziernika rijna rijen ekim октября "
    "octombrie жовтня οκτωβριου",
    "november novembre noviembre novembro marraskuuta listopada listopadu kasım ноября noiembrie листопада νοεμβριου",
    "december dezember decembre diciembre dezembro dicembre desember joulukuuta grudnia grudzien prosince prosinec "
    "aralık декабря decembrie грудня δεκεμβριου",
)
_FILLERS = frozenset(("st", "nd", "rd", "th", "er", "o", "de", "del", "den", "of", "the", "at", "um", "a", "г", "r"))
_FILLERS |= {"le", "feira", *(unicodedata.normalize("NFKD", mark) for mark in "年月日년월일")}
_TIME = re.compile(
    r"(?:(?<=\d)T|[\s,_]+|(?<=\d{4}):|(?<=日)|(?<=-\d\d-\d\d)[-+])(?:\d{1,2}[:h時时시] ?\d\d|\d{1,2} ?[ap]\.?m\b)",
    re.IGNORECASE,
)
_CLOCK_AFTER_DATE = re.compile(
    r"(?<=\d{8})(?:T?\d{4}(?:\d\d)?Z?$|T\d{4}|\.0$)|(?:(?<=\d{4}) |(?<=\d{4}-\d\d-\d\d)[ -])\d{1,2}\.\d\d[.\d]*$"
)
_CLOCK_BEFORE_YEAR = re.compile(r"\d{1,2}:\d\d(?::\d\d)?(?:(?: [A-Z]{3,4})?(?= \d{4}$))|^\d{1,2}:\d\d(?::\d\d)?")
_ERA = re.compile(r"^(令和|R|平成|H) ?(\d\d?|元)(?=[年./])")
_BUDDHIST_YEARS = range(2500, 2600)  # As Thailand counts, from 543 BC.
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_SERIALS = range(20_000, 80_000)  # As spreadsheets count days: from 1954 to 2119.
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Spelling:
    """A date's numbers as written, and its month if that is a word. `has_word` is one more word, such as a weekday."""

    numbers: tuple[str, ...]
    month: int | None = None
    has_word: bool = False

    @property
    def has_day(self) -> bool:
        return len(self.numbers) + (self.month is not None) == 3

    def day(self, order: str) -> int:
        """The date's ordinal, or NO_DATE. `order` applies only where the spelling leaves it open."""
        if len(self.numbers[0]) == 4:
            order = "ymd"
        elif order == "ymd" and len(self.numbers[-1]) == 4:
            order = "dmy" if self.month or not self.has_day else ""
        elif self.month:
            order = "dmy"
        roles = [role for role in order if (role != "m" or not self.month) and (role != "d" or self.has_day)]
        parts = dict(zip(roles, self.numbers, strict=False))
        if len(parts.get("y", "")) not in (2, 4):
            return NO_DATE
        year = int(parts["y"]) + (len(parts["y"]) == 2) * (2000 if int(parts["y"]) < 70 else 1900)
        year -= 543 * (year in _BUDDHIST_YEARS)
        try:
            return datetime.date(year, self.month or int(parts["m"]), int(parts.get("d", 1))).toordinal()
        except ValueError:
            return NO_DATE


@lru_cache(1024)
def month_named(word: str) -> int | None:
    word = _plain(word).strip(" .")
    stem = word.removesuffix("ь")
    for fits in (lambda name: name == word, lambda name: len(stem) >= 3 and name.startswith(stem)):
        months = [month for month, names in enumerate(_MONTH_NAMES, 1) if any(map(fits, names.split()))]
        if months:
            return months[0] if len(months) == 1 or word == "mar" else None
    return None


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _western_year(era: re.Match[str]) -> str:
    return str((2018 if era[1] in ("令和", "R") else 1988) + int(era[2].replace("元", "1")))


def _without_time(text: str) -> str:
    time = _TIME.search(text) or _CLOCK_AFTER_DATE.search(text)
    # In 'Mon Jan 6 10:00:00 UTC 2025' the year follows the time.
    return text if time is None or re.search(r"[^-+] \d{4}$", text[time.end() - 1 :]) else text[: time.start()]


def spelling_of(cell: str) -> Spelling | None:
    """The parts of a date, or None if `cell` is not shaped like one."""
    text = _ERA.sub(_western_year, _CLOCK_BEFORE_YEAR.sub("", _without_time(tidy(cell))))
    parts = _PARTS.findall(_plain(text))
    numbers = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal() and part not in _FILLERS]
    if len(numbers) == 1 and len(digits := numbers[0]) in (6, 8) and not words:
        if len(digits) == 6:
            return Spelling((digits[:4], digits[4:])) if digits.startswith("20") else None
        first = 2 if digits[4:6] in ("19", "20") else 4  # No month, so the year comes last.
        return Spelling((digits[:first], digits[first : first + 2], digits[first + 2 :]))
    # A weekday comes first, and may be spelt like a month: 'mar. 7 janv. 2025'.
    months = [month for word in words if len(numbers) < 3 and (month := month_named(word))][-1:]
    lengths = sorted(map(len, numbers))
    count, others = len(numbers) + len(months), len(words) - len(months)
    # With two numbers, an unknown word may be the month.
    is_date = (count == 3 and others <= 1) or (count == 2 and not others and lengths[-1:] == [4])
    if not is_date or lengths[-1] not in (2, 4) or max(lengths[:-1], default=0) > 2:
        return None
    return Spelling(tuple(numbers), months[0] if months else None, others > 0)


@dataclass(frozen=True, eq=False)
class Dates:
    """Each row's day as an ordinal, or NO_DATE. An `ambiguity` says why another reading fits as well."""

    days: Whole
    monthly: bool
    ambiguity: str = ""


def read_dates(column: Column, rows: Flags, first_row: int, order: str | None) -> Dates:
    """The dates of `column`, in the given `order` or else in the one that reads the most of `rows`."""
    masks = column.masks
    lengths = np.array([len(_without_time(mask).encode()) for mask in masks.texts], np.int64)
    has_times = lengths.tolist() != [len(mask.encode()) for mask in masks.texts]
    cells = (column.cut(lengths[masks.codes]) if has_times else column).distinct
    used = np.bincount(cells.codes[rows], minlength=len(cells.texts)) > 0
    spellings = [spelling_of(text) for text in cells.texts]
    serials = [_serial(text) for text in cells.texts]
    readings = {
        name: np.array([date.day(name) if date else day for date, day in zip(spellings, serials, strict=True)], int)
        for name in ([order] if order else _ORDER_NAMES)
    }
    best, *others = _likeliest({name: days[used] for name, days in readings.items()})
    days, ambiguity = readings[best][cells.codes], ""
    for other in others:
        if len(differing := np.flatnonzero(rows & (days != readings[other][cells.codes]))):
            index = int(differing[0])
            meanings = " and ".join(
                f"{iso(day) if (day := readings[name][cells.codes[index]]) else 'no date'} "
                f"with date_order = {name!r} ({_ORDER_NAMES[name]})"
                for name in (best, other)
            )
            ambiguity = ambiguity or f"{shown(column[index])} in row {first_row + index} is ambiguous: it is {meanings}"
    monthly = any(date and not date.has_day for date, is_used in zip(spellings, used, strict=True) if is_used)
    return Dates(days, monthly, ambiguity)


def _likeliest(readings: dict[str, Whole]) -> list[str]:
    most = max(np.count_nonzero(days) for days in readings.values())
    orders = [name for name, days in readings.items() if np.count_nonzero(days) == most]
    if "ymd" in orders and most:  # Taking days for years spreads a few weeks over decades.
        spans = {name: np.ptp(readings[name][readings[name] != NO_DATE]) for name in orders}
        orders = [name for name in orders if spans[name] <= 2 * min(spans.values()) + 2 * 366]
    return orders


def _serial(text: str) -> int:
    whole = re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text.strip())
    return _SERIAL_ZERO + int(whole[1]) if whole and int(whole[1]) in _SERIALS else NO_DATE


def iso(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()
