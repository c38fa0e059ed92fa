"""Numbers as a reader sees them. A rounded value is never shown as exact, and an enclosure is only ever widened."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import TypeAlias

from analyzer.report.document import Code, Text
from analyzer.report.maths import Math, formula, row, tex
from analyzer.report.pages import Document

Number: TypeAlias = Document

MISSING = "–"
_LONGEST_INLINE_FORM = 48


def _context(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX)


def rounded(value: str | float | Decimal, digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> str:
    number = Decimal(str(value)).normalize(_context(digits, rounding))
    if not number:
        return "0"
    return format(number, "f") if -5 < number.adjusted() < max(digits, 6) else format(number, "e").replace("+", "")


def _shown(text: str) -> Text:
    return formula(text) if "e" in text else text


def amount(value: Number | float | None, digits: int = 6, rounding: str = ROUND_HALF_EVEN) -> Text:
    """A JSON number or a float, rounded; a dash for null."""
    if value is None:
        return MISSING
    return _shown(rounded(value["value"] if isinstance(value, Mapping) else value, digits, rounding))


def count(value: int, noun: str = "", plural: str = "") -> str:
    return f"{value:,} {noun if value == 1 else plural or noun + 's'}" if noun else f"{value:,}"


def is_exactly(number: Number, digits: int) -> bool:
    """Whether `digits` digits give the number with no error."""
    ends = [Decimal(end) for end in (number["lower"], number["upper"]) if end is not None]
    return len(ends) == 2 and ends[0] == ends[1] == Decimal(rounded(number["value"], digits))


def stated(name: str, number: Number, digits: int = 6) -> Math:
    """`name`, in the notation of `tex`, = or ≈ the number."""
    sign = "=" if is_exactly(number, digits) else "≈"
    return tex(f"{name} {sign} #", formula(rounded(number["value"], digits)))


def closed_form(number: Number, longest: int = _LONGEST_INLINE_FORM) -> Math | None:
    """The exact form, if it is short enough to show and says more than the decimal."""
    exact = number["exact"]
    if not exact or len(exact) > longest or exact == number["value"] or len(re.findall(r"\d{10,}", exact)) > 2:
        return None
    return formula(exact, slashed=True)


def in_full(number: Number | None, digits: int) -> Text:
    """The value to `digits` digits, and then its closed form."""
    if number is None:
        return MISSING
    form = closed_form(number, 70)
    return [rounded(number["value"], digits), ["  (exactly ", form, ")"] if form else ""]


def lower_end(number: Number, digits: int = 9) -> Math:
    return formula(rounded(number["lower"] or number["value"], digits, ROUND_FLOOR))


def upper_end(number: Number, digits: int = 9) -> Math:
    return formula(rounded(number["upper"] or number["value"], digits, ROUND_CEILING))


def enclosure(number: Number) -> Text:
    """Every digit that was stored."""
    if number["lower"] is None or number["upper"] is None:
        return [Code(number["value"]), " (not enclosed)"]
    if number["lower"] == number["upper"]:
        return [Code(number["lower"]), " exactly"]
    return [Code(f"[{number['lower']},"), " ", Code(f"{number['upper']}]")]


def with_radius(number: Number | None, digits: int = 9) -> Text:
    """value ± radius, which holds the stored enclosure."""
    if number is None:
        return MISSING
    middle = rounded(number["value"], digits)
    if number["lower"] is None or number["upper"] is None:
        return row(tex("≈"), formula(middle))
    if is_exactly(number, digits):
        return _shown(middle)
    outward = _context(1, ROUND_CEILING)
    below = outward.subtract(Decimal(middle), Decimal(number["lower"]))
    above = outward.subtract(Decimal(number["upper"]), Decimal(middle))
    return tex("# ± #", formula(middle), formula(format(max(below, above), "e").replace("+", "")))
