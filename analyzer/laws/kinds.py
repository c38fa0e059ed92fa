"""The laws that a cost, a price or a demand can have. Plain data: expressions may hold parameters, p and c."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from analyzer.algebra.expr import ZERO, Expr

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class FormulaKind(StrEnum):
    DENSITY = "density"
    CDF = "cdf"
    SURVIVAL = "survival"


@dataclass(frozen=True)
class Written:
    """Something read from formulas. `defined` holds their side conditions (see `algebra.definedness`)."""

    defined: Expr = field(default=ZERO, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Constant(Written):
    value: Expr


@dataclass(frozen=True)
class Formula(Written):
    """A typed formula in x on [low, high]. Nothing about it is known until the analysis has proved it.

    One that was given by a name keeps that `name` and its `arguments`, which only the reports read.
    """

    kind: FormulaKind
    formula: Expr
    low: Expr
    high: Expr
    name: str = ""
    arguments: tuple[tuple[str, Expr], ...] = ()


@dataclass(frozen=True)
class Span:
    """Where a family's formulas hold: the density is analytic and positive on the open (low, high).

    `survival` is P(D > x) and `moment` an antiderivative of x*density, if there is one in closed form.
    Neither is evaluated at the ends of the support, so they may be singular there.
    """

    low: Expr
    high: Expr
    density: Expr
    survival: Expr
    moment: Expr | None = None


@dataclass(frozen=True)
class Requirement:
    """`margin` must be positive (or zero, if `strict` is false) for a family to be a law; else `complaint`."""

    margin: Expr
    complaint: str
    strict: bool = True


@dataclass(frozen=True)
class Family(Written):
    """A continuous family. The spans touch and rise; one may be empty. The mean is finite iff `mean_margin` > 0.

    `sides` holds the expressions whose signs chose among its formulas, with the signs that were assumed. The
    requirements repeat those assumptions, so a wrong one can only get the law refused.
    """

    name: str
    arguments: tuple[tuple[str, Expr], ...]
    spans: tuple[Span, ...]
    requirements: tuple[Requirement, ...]
    mean: Expr | None
    mean_margin: Expr
    sides: tuple[tuple[Expr, int], ...] = ()


@dataclass(frozen=True)
class Lattice(Written):
    """A family on 0, 1, ..., `high`. For whole x in [1, high]: `at_least` is P(D >= x), `mean_from` E[D; D >= x]."""

    name: str
    arguments: tuple[tuple[str, Expr], ...]
    high: Expr
    at_least: Expr
    mean_from: Expr
    requirements: tuple[Requirement, ...]
    mean: Expr
    unimodal: bool = False


@dataclass(frozen=True)
class MovedCounts(Written):
    """The law of shift + stretch*K, where K has the law `counts`. The stretch may have any sign."""

    counts: Lattice
    shift: Expr
    stretch: Expr

    @property
    def mean(self) -> Expr:
        return self.shift + self.stretch * self.counts.mean


@dataclass(frozen=True)
class Mixture(Written):
    weights: tuple[Expr, ...]
    laws: tuple[Law, ...]


@dataclass(frozen=True)
class SignCases(Mixture):
    """The law of shift + stretch*D, for D of the law `unmoved`, as a mixture over the signs of the stretch."""

    unmoved: Law
    shift: Expr
    stretch: Expr


@dataclass(frozen=True)
class Truncated(Written):
    """`law` given that it lies in the closed [low, high]."""

    law: Law
    low: Expr
    high: Expr


@dataclass(frozen=True, eq=False)
class Empirical:
    """Observations, in any order and with repeats. Each float stands for the decimal that `repr` prints.

    `weights` are whole numbers (int64, or Python ints in an object array), relative to their sum; None is equal weight.
    """

    values: NDArray[np.float64]
    weights: NDArray[np.generic] | None = None


@dataclass(frozen=True)
class Spline(Written):
    """A density that is the polynomial sum(coefficients[i][j] * (x - knots[i])**j) between knots i and i + 1.

    Its maker guarantees that it is nowhere negative and has mass exactly 1.
    """

    knots: tuple[Fraction, ...]
    coefficients: tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True, eq=False)
class Opaque:
    """A Python function of one float. It cannot be enclosed, so what follows from it is `numerical`.

    A discrete law also has `atoms`: its rising values, and their masses as floats.
    """

    kind: FormulaKind
    function: Callable[[float], float]
    low: float
    high: float
    name: str
    atoms: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None


TextLaw: TypeAlias = Constant | Formula | Family | Lattice | MovedCounts | Mixture | Truncated
Law: TypeAlias = TextLaw | Empirical | Spline | Opaque
