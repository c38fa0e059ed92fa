"""The record that holds all that is known about one family of laws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, TypeAlias

from analyzer.algebra.expr import ONE, Expr
from analyzer.laws.families.estimation import Estimation, argument_names
from analyzer.laws.kinds import Requirement, Span

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Draws: TypeAlias = "NDArray[np.float64] | NDArray[np.int64]"


@dataclass(frozen=True)
class Formulas:
    """A continuous law. The mean is finite exactly where `mean_margin` is positive.

    x should occur as seldom as it can, which keeps enclosures tight, and each survival function should be a product or
    a special function of its own where possible, which keeps its relative accuracy in the tail. A symmetric law gives
    its `centre`.
    """

    spans: tuple[Span, ...]
    mean: Expr | None
    mean_margin: Expr = ONE
    centre: Expr | None = None


@dataclass(frozen=True)
class BySign:
    """A law whose support or form turns on the sign of `value`, which is called `keyword`."""

    keyword: str
    value: Expr
    formulas: Callable[[int], Made]


@dataclass(frozen=True)
class Counts:
    """A law on 0, ..., `high`. For whole x in [1, high], `at_least` is P(D >= x) and `excess` E[D - mean; D >= x].

    It is `unimodal` if its masses rise and then fall.
    """

    high: Expr
    at_least: Expr
    excess: Expr
    mean: Expr
    unimodal: bool = False


Made: TypeAlias = Formulas | Counts | BySign


@dataclass(frozen=True)
class Signature:
    """One way to give a family. `standard` turns these arguments into those that its formulas take.

    Every argument must be positive, except those in `signed` or `may_be_zero`; `relations` gives further requirements.
    """

    keywords: tuple[str, ...]
    standard: Callable[..., tuple[Expr, ...]] = lambda *arguments: arguments
    signed: tuple[str, ...] = ()
    relations: Callable[..., tuple[Requirement, ...]] = lambda *arguments: ()
    may_be_zero: tuple[str, ...] = ()


@dataclass(frozen=True)
class Record:
    """One family. See `record`."""

    name: str
    formulas: Callable[..., Made]
    signatures: tuple[Signature, ...]
    positional: int = 3
    aliases: Mapping[str, str] = field(default_factory=dict)
    spellings: tuple[str, ...] = ()
    draw: Callable[..., Draws] | None = None
    fit: Estimation | None = None
    scipy: Mapping[str, str] = field(default_factory=dict)
    sympy: Mapping[str, str] = field(default_factory=dict)


def record(
    *signatures: Signature,
    positional: int = 3,
    aliases: Mapping[str, str] | None = None,
    spellings: str = "",
    draw: Callable[..., Draws] | None = None,
    fit: Estimation | None = None,
    scipy: Mapping[str, str] | None = None,
    sympy: Mapping[str, str] | None = None,
) -> Callable[[Callable[..., Made]], Record]:
    """Make a family of a function that gives its exact formulas, for arguments that it may take to be valid.

    The family has the function's name. Everything here is optional.

    Args:
        signatures: The ways to give it, each with its parameter domain. The first has the function's own arguments,
            and by default they must all be positive.
        positional: How many of those arguments need no keyword. Keep it low where textbooks disagree.
        aliases: For each keyword, its other names, separated by spaces.
        spellings: The family's other names, separated by spaces.
        draw: Takes a NumPy generator, a size and the function's arguments, as floats or arrays, and draws exactly.
            A continuous family without it is drawn from through a table of its density.
        fit: Its likelihood in floats. Without it the family cannot be fitted to data.
        scipy: For each SciPy distribution that it covers, the law of loc + scale*X as text, with SciPy's shapes,
            loc and scale in braces. For counts the first must take the function's arguments, in their order.
        sympy: The same for sympy.stats, with the places of SymPy's arguments in braces.
    """

    def made(formulas: Callable[..., Made]) -> Record:
        name = formulas.__name__
        return Record(
            name,
            formulas,
            signatures or (Signature(argument_names(formulas)),),
            positional,
            {alias: keyword for keyword, others in (aliases or {}).items() for alias in others.split()},
            tuple(spellings.split()),
            draw,
            fit and replace(fit, name=name),
            scipy or {},
            sympy or {},
        )

    return made


SD_ALIASES = "std stdev stddev"
