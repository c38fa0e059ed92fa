"""`derive` and its result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Unpack

from analyzer.algebra.expr import Expr, X, parameter
from analyzer.api.base import Result
from analyzer.api.inputs import Model, Source, case_with, python_call, texts
from analyzer.api.studies import ProofResult
from analyzer.errors import InputError
from analyzer.game import Case
from analyzer.game.free_names import with_free_names
from analyzer.report import Document
from analyzer.report.records.regimes import derive_document, speller_for
from analyzer.studies.regimes import deriving
from analyzer.studies.regimes.result import OUTPUTS, RegimeFormulas, Regimes, When, is_explicit

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class Regime:
    """SymPy expressions that hold `when` that condition does. An output with no closed form is None.

    `implicit` gives such outputs in the symbols q_star and q_circ, the roots in q of `equation` and `chain_equation`.
    `lipschitz` gives each constant that has a formula in some part of the regime, and is nan in the rest.
    """

    kind: str
    when: sympy.Basic
    w: sympy.Expr | None
    q: sympy.Expr | None
    supplier_profit: sympy.Expr | None
    retailer_profit: sympy.Expr | None
    integrated_quantity: sympy.Expr | None
    integrated_profit: sympy.Expr | None
    price_of_anarchy: sympy.Expr | None
    efficiency: sympy.Expr | None
    implicit: Mapping[str, sympy.Expr]
    equation: sympy.Expr | None
    chain_equation: sympy.Expr | None
    lipschitz: Mapping[str, sympy.Expr]


@dataclass(frozen=True, repr=False, eq=False)
class DerivationResult(Result):
    """The formulas of a family, in plain SymPy symbols with the names of its parameters."""

    _found: Regimes
    _command: str | None = None

    def _new_document(self) -> Document:
        return derive_document(self._found, command=self._command)

    def __getstate__(self) -> dict[str, object]:
        """Without the cached regimes, whose read-only mappings cannot be pickled."""
        return {"_found": self._found, "_command": self._command}

    def __repr__(self) -> str:
        return f"<DerivationResult of {self.case.name!r}: {len(self._found.regimes)} regimes, {self.uniqueness}>"

    @property
    def case(self) -> Case:
        return self._found.case

    @property
    def uniqueness(self) -> str:
        """The verdict of `prove` on all the assumed values at which there is trade."""
        return self._found.proof.verdict if self._found.proof else "undecided"

    @property
    def theorem(self) -> ProofResult | None:
        return ProofResult(self._found.proof) if self._found.proof else None

    @property
    def notes(self) -> tuple[str, ...]:
        return self._found.notes

    @cached_property
    def assumptions(self) -> tuple[sympy.Basic, ...]:
        return tuple(self._in_sympy(each).canonical for each in self._found.assumed)

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        return tuple(map(self._regime, self._found.regimes))

    def regime_at(self, **values: object) -> Regime | None:
        """The regime that holds at these values of all the free names; None outside the assumptions or at a tie."""
        import sympy

        names = [name.name for name in self._found.names]
        if values.keys() != set(names):
            raise InputError("values", f"give a value for each of {', '.join(names)}, and for nothing else")
        try:
            point = {self._symbols[parameter(name)]: sympy.Rational(str(value)) for name, value in values.items()}
        except (TypeError, ValueError, ZeroDivisionError):
            raise InputError("values", "each must be a finite decimal or a fraction") from None
        if not all(each.subs(point) for each in self.assumptions):
            return None
        return next((regime for regime in self.regimes if regime.when.subs(point)), None)

    @cached_property
    def h(self) -> sympy.Expr | None:
        """h in Symbol("q"), for q >= 0; None if it has no formula."""
        return self._curve("h")

    @cached_property
    def g(self) -> sympy.Expr | None:
        """The retailer's order in Symbol("w"); None unless it has a closed form at every price."""
        return self._curve("g") if all(curve.g_is_whole for _, curve in self._found.curves) else None

    def _curve(self, name: str) -> sympy.Expr | None:
        import sympy

        from analyzer.solvers.symbolic.expressions import piecewise

        cases = [
            (piecewise(getattr(curve, name), of_price=name == "g", names=self._symbols), self._condition(when))
            for when, curve in self._found.curves
        ]
        return sympy.Piecewise(*cases) if cases and all(case[0] is not None for case in cases) else None

    @cached_property
    def _symbols(self) -> dict[Expr, sympy.Symbol]:
        import sympy

        speller = speller_for(self._found)
        return {name: sympy.Symbol(speller.text(name)) for name in (X, *self._found.names)}

    def _in_sympy(self, expr: Expr) -> sympy.Expr:
        from analyzer.solvers.symbolic.expressions import in_sympy

        return in_sympy(expr, self._symbols)

    def _condition(self, when: When) -> sympy.Basic:
        import sympy

        def relation(each: Expr) -> sympy.Basic:
            return sympy.Rel(*map(self._in_sympy, each.args), each.op).canonical

        return sympy.Or(*[sympy.And(*map(relation, relations)) for relations in when])

    def _regime(self, regime: RegimeFormulas) -> Regime:
        import sympy

        closed = {name: self._in_sympy(each) for name, each in regime.formulas.items() if is_explicit(each)}
        implicit = {name: self._in_sympy(each) for name, each in regime.formulas.items() if name not in closed}
        cases: dict[str, list[tuple[sympy.Expr, sympy.Basic]]] = {}
        for case in regime.lipschitz:
            if case.formula:
                cases.setdefault(case.name, []).append((self._in_sympy(case.formula), self._condition(case.when)))
        return Regime(
            regime.kind,
            self._condition(regime.when),
            **{name: closed.get(name) for name in OUTPUTS},
            implicit=MappingProxyType(implicit),
            equation=regime.equation and self._in_sympy(regime.equation.formula),
            chain_equation=regime.chain_equation and self._in_sympy(regime.chain_equation.formula),
            lipschitz=MappingProxyType({name: sympy.Piecewise(*parts) for name, parts in cases.items()}),
        )


def derive(
    case: Source = None,
    *,
    given: str | Iterable[str] = (),
    seconds: float = deriving.DEFAULT_SECONDS,
    workers: int | None = None,
    scheduler: str | None = None,
    **model: Unpack[Model],
) -> DerivationResult:
    """Formulas for the equilibrium in the free names of a model, with the condition of each regime.

    Args:
        case: A loaded case or a case file. All its parameters are free, except those that `parameters` fixes.
        given: Inequalities that restrict the names, such as "c < p", or "trade".
        seconds: The budget for the search, the checks and the proof of uniqueness together.
        workers, scheduler: Where the proof runs.
        model: The keywords of `analyze` that give or change a model. Their formulas may use names with no values.

    Raises InputError for a bad model or argument.
    """
    loaded, given = with_free_names(lambda values: case_with(case, model, values)), texts("given", given)
    found = deriving.derive(
        loaded, model.get("parameters") or (), given=given, seconds=seconds, workers=workers, scheduler=scheduler
    )
    return DerivationResult(found, python_call("derive", given=given or None))
