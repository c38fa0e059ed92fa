"""From the bytes of a certificate to typed values. Only the shape is judged here; certificate.schema.json states it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import TypeVar

from flint import fmpq, fmpz

from analyzer.algebra.expr import INF, PI, Expr, num
from analyzer.certificates.findings import StatedInterval
from analyzer.checker.reading import MAX_BYTES
from analyzer.errors import InputError
from analyzer.files import JsonObject

SCHEMA = 1
KIND = "stackelberg-certificate"
MAX_VALUES = 2_000_000
MAX_NUMBER_DIGITS = 200_000
MAX_TOTAL_DIGITS = 50_000_000
MAX_CLAIMED_DIGITS = 10_000
MIN_BITS, MAX_BITS = 32, 200_000
CLAIMS = ("w", "q", "supplier_profit")

_NUMBER = re.compile(r"(-?\d+)(?:/(0*[1-9]\d*)|(?:\.(\d+))?(?:e([+-]?\d{1,6}))?)", re.ASCII)
Choice = TypeVar("Choice", bound=StrEnum)


class Reason(StrEnum):
    """Why a cell holds no better point. The last four are for the tail."""

    BOUNDED = "bounded"
    RISING = "rising"
    PEAK = "peak"
    FALLING = "falling"
    FLAT = "flat"
    UNPROFITABLE = "unprofitable"
    MEAN = "mean"
    ASYMPTOTIC = "asymptotic"
    LIMIT = "limit"


class SignMethod(StrEnum):
    """How a sign is proved. SHAPE and MODEL are for the density alone."""

    RANGE = "range"
    MONOTONE = "monotone"
    MEAN_VALUE = "mean_value"
    DESCARTES = "descartes"
    FROM_LOW = "expansion_at_low"
    FROM_HIGH = "expansion_at_high"
    SHAPE = "shape"
    MODEL = "model"


_BY_SIGN = (Reason.RISING, Reason.PEAK, Reason.FALLING, Reason.LIMIT)


@dataclass(frozen=True)
class Breakpoint:
    """The last point in [low, high] at which h changes its formula."""

    low: Expr
    high: Expr


Cut = Expr | Breakpoint


@dataclass(frozen=True)
class CoverCell:
    """The quantities low < q <= high. A cell of the density has no `reason`."""

    low: Cut
    high: Cut
    reason: Reason | None
    by: SignMethod | None = None
    bound: Expr | None = None


@dataclass(frozen=True)
class StoredClaim:
    lower: Expr
    upper: Expr
    text: StatedInterval


@dataclass(frozen=True)
class StoredCertificate:
    """`model` is still plain JSON. The last cell of `cover` is the tail."""

    model: object
    digits: int
    cover_bits: int
    equilibrium_bits: int
    claims: dict[str, StoredClaim]
    isolating: tuple[Cut, Cut]
    floor: Expr
    cover: tuple[CoverCell, ...]
    density: tuple[CoverCell, ...]


def refusal(key: str, cause: str) -> InputError:
    return InputError(key, f"not a certificate: {cause}")


def fields(value: object, key: str, names: Iterable[str], optional: Iterable[str] = ()) -> JsonObject:
    if not isinstance(value, dict):
        raise refusal(key, "expected an object")
    for name in names:
        if name not in value:
            raise refusal(key, f"the key {name!r} is missing")
    for name in value.keys() - {*names, *optional}:
        raise refusal(key, f"unknown key {name[:40]!r}")
    return value


def items(value: object, key: str) -> list[tuple[object, str]]:
    if not isinstance(value, list):
        raise refusal(key, "expected a list")
    return [(item, f"{key}[{index}]") for index, item in enumerate(value)]


def _whole(table: JsonObject, name: str, least: int, most: int) -> int:
    if type(table[name]) is not int or not least <= table[name] <= most:
        raise refusal(f"precision.{name}", f"expected a whole number from {least} to {most}")
    return int(table[name])


def _choice(kind: type[Choice], value: str, key: str) -> Choice:
    if value not in list(kind):
        raise refusal(key, f"expected one of {', '.join(kind)}")
    return kind(value)


class NumberReader:
    """Reads exact numbers, and refuses to write out more digits in all than fit in memory."""

    def __init__(self) -> None:
        self._digits = 0

    def rational(self, text: object, key: str) -> Expr:
        if not (isinstance(text, str) and len(text) <= MAX_NUMBER_DIGITS and (match := _NUMBER.fullmatch(text))):
            raise refusal(key, 'expected an exact number in quotes, such as "0.375", "1e-40" or "3/8"')
        whole, denominator, decimals, exponent = match.groups("")
        shift = int(exponent or 0) - len(decimals)
        self._digits += len(text) + abs(shift)
        if abs(shift) > MAX_NUMBER_DIGITS or self._digits > MAX_TOTAL_DIGITS:
            raise refusal(key, "the numbers are too long when written out")
        return num(fmpq(fmpz(whole + decimals), fmpz(denominator or 1)) * fmpq(10) ** shift)

    def cut(self, value: object, key: str) -> Cut:
        if isinstance(value, dict):
            ends = items(fields(value, key, ["breakpoint_in"])["breakpoint_in"], f"{key}.breakpoint_in")
            if len(ends) != 2:
                raise refusal(key, "expected two ends")
            return Breakpoint(self.rational(*ends[0]), self.rational(*ends[1]))
        if isinstance(value, str) and value.endswith("*pi"):
            return self.rational(value.removesuffix("*pi"), key) * PI
        return INF if value == "inf" else self.rational(value, key)

    def ends(self, table: JsonObject, key: str) -> tuple[Cut, Cut]:
        return self.cut(table["from"], f"{key}.from"), self.cut(table["to"], f"{key}.to")

    def cell(self, value: object, key: str) -> CoverCell:
        table = fields(value, key, ("from", "to", "reason"), ("by", "bound"))
        reason = _choice(Reason, table["reason"], f"{key}.reason")
        by = _choice(SignMethod, table["by"], f"{key}.by") if "by" in table else None
        bound = self.rational(table["bound"], f"{key}.bound") if "bound" in table else None
        return CoverCell(*self.ends(table, key), reason, by, bound)

    def density_cell(self, value: object, key: str) -> CoverCell:
        table = fields(value, key, ("from", "to", "by"))
        return CoverCell(*self.ends(table, key), None, _choice(SignMethod, table["by"], f"{key}.by"))

    def claim(self, value: object, key: str) -> StoredClaim:
        table = fields(value, key, ("lower", "upper"))
        lower, upper = (self.rational(table[end], f"{key}.{end}") for end in ("lower", "upper"))
        return StoredClaim(lower, upper, StatedInterval(**table))


def is_complete(cell: CoverCell) -> bool:
    """A reason that rests on the sign of u' needs a method; any other needs a bound."""
    return (cell.reason in _BY_SIGN) == (cell.by is not None) == (cell.bound is None)


def _without_repeats(pairs: list[tuple[str, object]]) -> JsonObject:
    # A reader of the file and the checker must not see two different values.
    table = dict(pairs)
    if len(table) < len(pairs):
        raise ValueError("a key is repeated")
    return table


def _json(content: bytes) -> object:
    if len(content) > MAX_BYTES or sum(map(content.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise refusal("", f"too large: the limits are {MAX_BYTES >> 20} MiB and {MAX_VALUES} values")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats, parse_float=Decimal)
    except RecursionError:
        raise refusal("", "it is nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        raise refusal("", f"it is not valid JSON ({str(error)[:100]})") from None


def read_certificate(content: bytes) -> StoredCertificate:
    """Raises InputError, naming the key, for anything that does not have the shape of a certificate."""
    top = _json(content)
    if not isinstance(top, dict) or top.get("kind") != KIND:
        raise refusal("kind", f"expected {KIND!r}, as written by analyze --certificate")
    if type(top.get("schema")) is not int or top["schema"] != SCHEMA:
        raise refusal("schema", "this release reads schemas 1 and 2")
    parts = ("model", "precision", "equilibrium", "isolating_interval", "floor", "cover", "tail", "density")
    fields(top, "", ("schema", "kind", *parts))
    numbers = NumberReader()
    precision = fields(top["precision"], "precision", ("digits", "cover_bits", "equilibrium_bits"))
    claims = fields(top["equilibrium"], "equilibrium", CLAIMS)
    return StoredCertificate(
        top["model"],
        _whole(precision, "digits", 1, MAX_CLAIMED_DIGITS),
        _whole(precision, "cover_bits", MIN_BITS, MAX_BITS),
        _whole(precision, "equilibrium_bits", MIN_BITS, MAX_BITS),
        {name: numbers.claim(claims[name], f"equilibrium.{name}") for name in CLAIMS},
        numbers.ends(fields(top["isolating_interval"], "isolating_interval", ("from", "to")), "isolating_interval"),
        numbers.rational(top["floor"], "floor"),
        tuple(numbers.cell(*item) for item in (*items(top["cover"], "cover"), (top["tail"], "tail"))),
        tuple(numbers.density_cell(*item) for item in items(top["density"], "density")),
    )
