"""What `derive` finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from analyzer.algebra.expr import Expr, symbol
from analyzer.game import Case
from analyzer.solvers.parametric.result import Proof
from analyzer.solvers.symbolic.curve_formulas import CurveFormulas, FormulaPiece
from analyzer.solvers.symbolic.finder import is_closed

# Alternatives, each a list of comparisons that must all hold: nodes lt, le, eq or ne.
When: TypeAlias = tuple[tuple[Expr, ...], ...]
# The equilibrium's order and the integrated chain's, where they have no closed form.
Q_STAR, Q_CHAIN = symbol("q_star"), symbol("q_circ")
OUTPUTS = (
    "w",
    "q",
    "supplier_profit",
    "retailer_profit",
    "integrated_quantity",
    "integrated_profit",
    "price_of_anarchy",
    "efficiency",
)


class RegimeKind(StrEnum):
    STATIONARY = "stationary"
    KINK = "kink"
    ATOM = "atom"
    NO_TRADE = "no_trade"
    UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class ConstantCase:
    """The value of a Lipschitz constant in a part of a regime; None if it is only known as a supremum."""

    name: str
    when: When
    formula: Expr | None


@dataclass(frozen=True)
class RegimeFormulas:
    """`formulas` holds those of the OUTPUTS that were found, and may use Q_STAR and Q_CHAIN.

    Those are the roots of `equation` and `chain_equation`. Unless `one_root`, Q_STAR is the root that earns most.
    `slope_in_price` is u'(w) as a function of the order, if one formula gives it. The counts are of the points at
    which the solver confirmed all this, and of those among them that lie beside a border.
    """

    kind: RegimeKind
    when: When
    formulas: Mapping[str, Expr]
    equation: FormulaPiece | None = None
    chain_equation: FormulaPiece | None = None
    one_root: bool = True
    slope_in_price: Expr | None = None
    lipschitz: tuple[ConstantCase, ...] = ()
    points_checked: int = 0
    border_points_checked: int = 0

    @property
    def roots(self) -> dict[Expr, FormulaPiece]:
        """The equation of each order that has no closed form."""
        equations = {Q_STAR: self.equation, Q_CHAIN: self.chain_equation}
        return {name: each for name, each in equations.items() if each and name in self.formulas.values()}


@dataclass(frozen=True)
class Regimes:
    """Everything holds for the values of `names` that meet all that is `assumed`, and have trade if `given_trade`.

    `proof` is the answer of `prove` where there is trade, or None if it could not be asked; `notes` then say why.
    """

    case: Case
    names: tuple[Expr, ...]
    assumed: tuple[Expr, ...]
    given_trade: bool
    curves: tuple[tuple[When, CurveFormulas], ...]
    regimes: tuple[RegimeFormulas, ...]
    proof: Proof | None
    notes: tuple[str, ...]


def is_explicit(formula: Expr) -> bool:
    """Whether it is a closed form in the parameters alone."""
    return formula.free.isdisjoint((Q_STAR, Q_CHAIN)) and is_closed(formula)
