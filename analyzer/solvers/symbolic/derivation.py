"""The formulas behind an analysis, as plain data: `dataclasses.asdict` gives JSON.

Every formula is text in SymPy's spelling, in the quantity `q` or the wholesale price `w`. To typeset one, read it with
the package's own formula parser, declaring `Derivation.symbols` as parameters, and show the text itself if that fails.
Euler's number is always written exp(1), so that a parameter may be named E.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Notation(StrEnum):
    CLOSED = "closed"  # Every piece is in closed form.
    INTEGRAL = "integral"  # Some piece holds an integral.
    IMPLICIT = "implicit"  # `words` define the function, or the part of it that the pieces leave out.


@dataclass(frozen=True)
class NamedIntegral:
    """`name` stands for the integral of `integrand` over `variable` from `low` to `high`."""

    name: str
    integrand: str
    variable: str
    low: str
    high: str


@dataclass(frozen=True)
class PieceText:
    """`text` is the formula for low < variable < high; `high` may be "oo".

    The formula parser does not read Integral(...) or betainc_regularized(...), so such a text comes with an `outline`:
    the same formula with betareg, and with the names of `integrals`. An integrand may use the names listed before it.
    """

    text: str
    low: str
    high: str
    outline: str | None = None
    integrals: tuple[NamedIntegral, ...] = ()


@dataclass(frozen=True)
class Statement:
    """A function of `variable` ("q" or "w"), by rising ranges. `words` is a sentence to show with it, or empty."""

    variable: str
    form: Notation
    pieces: tuple[PieceText, ...] = ()
    words: str = ""


@dataclass(frozen=True)
class CurveText:
    """h(q), g(w), g'(w), and the `equation` for A: its pieces are u'(q) = h(q) + q*h'(q) - E[C], and are to equal 0."""

    h: Statement
    g: Statement
    g_prime: Statement
    equation: Statement


@dataclass(frozen=True)
class General(CurveText):
    """The formulas in `parameters`: the user's own, with c and p for a constant cost and price.

    `q`, `w` and `supplier_profit` give the unique equilibrium, where they were found. Show `caveat` with all of this,
    and `when`, the condition on the parameters under which it holds, if that was found.
    """

    parameters: tuple[str, ...] = ()
    q: str | None = None
    w: str | None = None
    supplier_profit: str | None = None
    caveat: str = ""
    when: str | None = None


@dataclass(frozen=True)
class Derivation(CurveText):
    """The formulas at this case's values, and in `general` terms if those were found.

    `symbols` lists every free name in any text. `notes` say what was left out and why, such as a spent budget.
    If it `has_terms` of trade, g and the equation include them.
    """

    general: General | None = None
    symbols: tuple[str, ...] = ("q", "w")
    notes: tuple[str, ...] = ()
    has_terms: bool = False
