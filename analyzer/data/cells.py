"""Read one cell as a number under both conventions for the decimal mark, or as a yes or no."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

NOT_AVAILABLE = frozenset(
    ("na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "(null)", "none", "\\n", "missing")
) | {"?", ".", "..", "#nv", "#n/d", "n/d", "k.a.", "(blank)"}
YES = frozenset(("true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui", "verdadero", "si", "sí", "✓"))
YES |= {"sì", "sim", "tak", "evet", "да", "はい", "是"}
NO = frozenset(("false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"))
NO |= {"nee", "nej", "nei", "não", "nie", "hayır", "нет", "いいえ", "否"}
SAFE_DIGITS = 15
SMALLEST, LARGEST = 1e-100, 1e100

_TIDY = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\u00a0\u202f\u2009\u3000\u2212\u2013\u2019▲△", "    --'--", "\u200b\u200e\u200f\u2060\ufeff"
)
_MONEY = r"(?:US|R|A|C)?\$|[€£¥₹₩₽₺₪￥]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|(?:kr|Fr|Rp|Rs)\.?|zł|Kč"
_DECORATED = re.compile(rf"([-+]?) ?({_MONEY})? ?([-+]?)([\d.,][\d., ']*?(?:[eE][-+]?\d{{1,3}})?)(-?) ?({_MONEY})?")

_NO_CENTS = re.compile(r"(?<=\d[.,])(?:--?|—)(?!\d)")  # 58,- is 58,00.
_WITH_UNIT = re.compile(r"(.*?\d) ?((?:[€£$]/)?[^\W\d_][^\d\s!-@]{0,14}(?:[./ ][^\d\s!-@]{1,15})?\.?|c?m[23])")
_MULTIPLIERS = frozenset(("k", "K", "M", "B", "e", "E", "mn", "bn", "mio", "Mio", "tsd", "Tsd", "万", "千"))


def _number_pattern(decimal: str, separators: str) -> re.Pattern[str]:
    # Groups are of three digits, or of two before the last three as in India.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{separators}])(?:(?:\d{{3}}(?P=mark))*|(?:\d\d(?P=mark))+)\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _number_pattern(".", ", '"), ",": _number_pattern(",", ". '")}


class State(IntEnum):
    NUMBER = 0
    LONG = 1
    TYPED = 2
    EMPTY = 3
    MISSING = 4
    TEXT = 5


class Reading(NamedTuple):
    """The value if the decimal mark is a point, and if it is a comma; nan where the cell cannot be read so.

    LONG is a number of over 15 digits, which a float may not keep. TYPED is one that a workbook stores as a number.
    """

    state: State
    point: float = math.nan
    comma: float = math.nan
    currency: str = ""
    unit: str = ""


def tidy(text: str) -> str:
    """Without padding, invisible marks, and the wrappers that force a spreadsheet to keep a number as text."""
    text = (text if text.isascii() else text.translate(_TIDY)).strip()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.strip("'").strip() if text.startswith("'") else text


def read_cell(
    cell: object,
    missing: tuple[str, ...] = (),
    thousands: str | None = None,
    *,
    flag: bool = False,
    units: bool = False,
) -> Reading:
    """Read text, or a workbook's typed value. If `flag`, the words for yes and no are 1 and 0.

    If `units`, a word may follow the number, as in '58 kg'.
    """
    if type(cell) in (int, float) and str(cell) not in missing:
        value = float(str(cell))
        long = isinstance(cell, int) and value != cell
        return Reading(State.LONG if long else State.TYPED, value, value)
    text = tidy(str(cell))
    word = text.casefold()
    if not text:
        return Reading(State.EMPTY)
    if word in NOT_AVAILABLE or word in missing or str(cell).strip().casefold() in missing:
        return Reading(State.MISSING)
    if flag and (word in YES or word in NO):
        return Reading(State.NUMBER, float(word in YES), float(word in YES))
    if len(text) <= SAFE_DIGITS and text.isdecimal():
        return Reading(State.NUMBER, float(text), float(text))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if len(text) >= 400:
        return Reading(State.TEXT)
    parts = _DECORATED.fullmatch(_NO_CENTS.sub("00", text))
    if parts is None and units and (split := _WITH_UNIT.fullmatch(text)) and split[2].rstrip(".") not in _MULTIPLIERS:
        reading = read_cell(split[1], missing, thousands)
        return reading._replace(unit=split[2].rstrip(".").casefold()) if reading.state < State.EMPTY else reading
    if parts is None or len(sign := parts[1] + parts[3] + parts[5]) > 1:
        return Reading(State.TEXT)
    point, comma = (_plain(parts[4].strip(), decimal, thousands) for decimal in ".,")
    digits = point or comma
    if not digits:
        return Reading(State.TEXT)
    long = len(digits) > SAFE_DIGITS and sum(map(str.isdigit, digits.lower().partition("e")[0])) > SAFE_DIGITS
    if not float(digits) and Decimal(digits):
        return Reading(State.TEXT)  # Too small for a float, yet not zero.
    by_point, by_comma = (float(sign + plain) + 0.0 if plain else math.nan for plain in (point, comma))
    return Reading(State.LONG if long else State.NUMBER, by_point, by_comma, parts[2] or parts[6] or "")


def _plain(text: str, decimal: str, thousands: str | None) -> str:
    """`text` as Python writes numbers, or nothing if it is not a number with this decimal mark."""
    match = _PATTERNS[decimal].fullmatch(text)
    if match is None or (match["mark"] and thousands not in (None, match["mark"])):
        return ""
    return (text.replace(match["mark"], "") if match["mark"] else text).replace(decimal, ".")


def is_dash(text: str) -> bool:
    """Accounts write a dash for zero, and statistics for no value."""
    return bool(text.strip()) and not tidy(text).strip("-—‒―$€£ ")


def is_number(cell: object) -> bool:
    return read_cell(cell).state <= State.TYPED


def folded(name: object) -> str:
    """A name without the differences that people do not see or do not mean: case, spacing, Unicode form."""
    text = unicodedata.normalize("NFKC", tidy(str(name))).casefold().replace("_", " ")
    return " ".join(text.strip("#\"' ").split())


def shown(cell: object) -> str:
    """A cell for a message: quoted, short and without control characters."""
    text = str(cell)
    return repr(text if len(text) <= 80 else text[:77] + "...")
