"""A law written as text: a constant, a family, a mixture or a truncation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from analyzer.algebra.expr import INF, MINUS_INF, ONE, Expr, add
from analyzer.errors import InputError
from analyzer.laws.families import FAMILY_NAMES, family_from_call, family_name
from analyzer.laws.formula import Scope
from analyzer.laws.formula.limits import check_operands
from analyzer.laws.formula.syntax import Form, Tree
from analyzer.laws.formula.vocabulary import FUNCTIONS, function_name, spelled_out
from analyzer.laws.kinds import Constant, Family, Lattice, Law, Mixture, Requirement, Truncated
from analyzer.laws.signs import is_empty, is_violated, known_sign
from analyzer.spelling import did_you_mean, shortened

TextLaw = Constant | Family | Lattice | Mixture | Truncated
MAX_COMPONENTS = 2_000
_TRUNCATIONS = ("truncated", "truncate")
_ATOMS = ("atom", "constant")
_LIMITS = {"low": "low", "lower": "low", "min": "low", "high": "high", "upper": "high", "max": "high"}
_MOVING = "to move or rescale a family, give it shift=... or stretch=..."


@dataclass(frozen=True)
class _Component:
    """A term of a mixture: the product of `weight`, times the law `law`."""

    weight: tuple[Tree, ...]
    law: Tree


def parse_law(text: str, scope: Scope) -> Law:
    return _LawReader(scope).law(scope.parse(text))


def check_weights(weights: Sequence[Expr], scope: Scope, advice: str = "") -> None:
    """Refuse weights that are proved negative, or not to sum to 1, at the parameters' values.

    Passing proves nothing: `measures.probabilities` does that.
    """
    values = check_operands([scope.bind(weight) for weight in weights])
    for value in values:
        if known_sign(value) == -1:
            raise InputError("", f"the weight {shortened(repr(value))} is negative")
    total = add(*values)
    if known_sign(total - 1) in (-1, 1):
        is_near = total.op == "num" and abs(total.value - 1) * 50 <= 1
        advice = "; numbers are read exactly, so write a third as 1/3" if is_near else advice
        raise InputError("", f"the weights must sum to 1, but they sum to {shortened(repr(total))}{advice}")


def check_interval(low: Expr, high: Expr, scope: Scope) -> None:
    low, high = scope.bind(low), scope.bind(high)
    if is_empty(low, high):
        raise InputError("", f"the low end {shortened(repr(low))} must be below the high end {shortened(repr(high))}")


def _is_gamma_function(tree: Tree) -> bool:
    is_unary = len(tree.parts) == 1 and tree.parts[0].form is not Form.KEYWORD
    return tree.form is Form.CALL and tree.text.lower() == "gamma" and is_unary


def _refuse_lone_gamma(tree: Tree) -> None:
    if _is_gamma_function(tree):
        advice = "write gamma(shape=..., scale=...) for the family, or Γ(...) for the function"
        raise InputError("", f"gamma with one argument is ambiguous: {advice}")


class _LawReader:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._count = 0

    def law(self, tree: Tree) -> TextLaw:
        return self._scope.written(partial(self._law, tree))

    def _law(self, tree: Tree) -> TextLaw:
        _refuse_lone_gamma(tree)
        if not self._holds_law(tree):
            return Constant(self._scope.read(tree))
        components = list(self._components(tree, ()))
        self._count += len(components)
        if self._count > MAX_COMPONENTS:
            raise InputError("", f"the mixture is too long: the limit is {MAX_COMPONENTS} components")
        weights = [self._scope.read(Tree(Form.PRODUCT, "", part.weight)) if part.weight else ONE for part in components]
        laws = [self._scope.written(partial(self._single, part.law)) for part in components]
        check_weights(weights, self._scope, f" (a factor is a probability; {_MOVING})")
        return laws[0] if weights == [ONE] else Mixture(tuple(weights), tuple(laws))

    def _is_law(self, tree: Tree) -> bool:
        if tree.form is Form.NAME and tree.text not in self._scope.values and family_name(tree.text):
            raise InputError("", f"the family {tree.text} needs its arguments, in brackets")
        if tree.form is not Form.CALL:
            return False
        if _is_gamma_function(tree):
            return False
        if family_name(tree.text) or tree.text.lower() in (*_TRUNCATIONS, *_ATOMS):
            return True
        if function_name(tree.text) is None:
            suggestion = did_you_mean(tree.text, [*FAMILY_NAMES, "truncated", *FUNCTIONS])
            cause = f"unknown name '{shortened(tree.text)}'{suggestion}: the families are {', '.join(FAMILY_NAMES)}"
            raise InputError("", cause)
        return False

    def _holds_law(self, tree: Tree) -> bool:
        # beta(a, b) and binomial(n, k) are functions too, and inside another function they can be nothing else.
        is_function = tree.form is Form.CALL and not self._is_law(tree)
        return not is_function and (self._is_law(tree) or any(map(self._holds_law, tree.parts)))

    def _components(self, tree: Tree, weight: tuple[Tree, ...]) -> Iterator[_Component]:
        if self._is_law(tree):
            yield _Component(weight, tree)
        elif tree.form is Form.SUM and self._holds_law(tree):
            for term in tree.parts:
                yield from self._components(term, weight)
        elif tree.form is Form.NEGATIVE:
            raise InputError("", f"a law cannot be subtracted, since its weight would be negative; {_MOVING}")
        elif not self._holds_law(tree):
            yield self._bare_atom(tree, weight)
        else:
            factors = tree.parts if tree.form is Form.PRODUCT else ()
            laws = [factor for factor in factors if self._holds_law(factor)]
            if len(laws) != 1:
                raise InputError("", "laws can only be mixed, as in 0.7*normal(100, 10) + 0.3*uniform(0, 50)")
            yield from self._components(laws[0], (*weight, *[factor for factor in factors if factor is not laws[0]]))

    def _bare_atom(self, tree: Tree, weight: tuple[Tree, ...]) -> _Component:
        """The 0.3*50 of a mixture is the value 50 with probability 0.3."""
        if tree.form is not Form.PRODUCT or len(tree.parts) != 2 or tree.parts[1].form is Form.RECIPROCAL:
            term = shortened(repr(self._scope.read(tree)))
            raise InputError("", f"the term {term} is ambiguous in a mixture: write weight*atom(value); {_MOVING}")
        _refuse_lone_gamma(tree.parts[1])
        return _Component((*weight, tree.parts[0]), Tree(Form.CALL, "atom", tree.parts[1:]))

    def _single(self, call: Tree) -> TextLaw:
        positional = [part for part in call.parts if part.form is not Form.KEYWORD]
        named = [(part.text, part.parts[0]) for part in call.parts if part.form is Form.KEYWORD]
        if any(part.form is Form.KEYWORD for part in call.parts[: len(positional)]):
            raise InputError("", f"in {call.text}, an argument without a keyword follows one that has a keyword")
        if call.text.lower() in _TRUNCATIONS:
            return self._truncated(positional, named)
        if call.text.lower() in _ATOMS:
            if len(positional) != 1 or named:
                raise InputError("", f"{call.text} takes one value, as in {call.text}(50)")
            return Constant(self._argument(positional[0]))
        values = [(keyword, self._argument(tree)) for keyword, tree in named]
        law = family_from_call(call.text, [self._argument(tree) for tree in positional], values)
        for each in law.requirements:
            if each.margin.free and is_violated(Requirement(self._scope.bind(each.margin), "", each.strict)):
                raise InputError("", each.complaint)
        return law

    def _argument(self, tree: Tree) -> Expr:
        if tree.form is Form.CALL and self._is_law(tree):
            raise InputError("", f"an argument must be a number, a parameter or a formula, not the law {tree.text}")
        return self._scope.read(tree)

    def _truncated(self, positional: list[Tree], named: list[tuple[str, Tree]]) -> Truncated:
        ends = dict(zip(("low", "high"), positional[1:], strict=False))
        ends |= {_LIMITS.get(spelled_out(keyword).lower(), ""): tree for keyword, tree in named}
        is_complete = len(positional) == 3 or bool(named)
        if not positional or "" in ends or len(ends) != len(positional) - 1 + len(named) or not is_complete:
            raise InputError("", "write truncated(law, low, high), or give one end as low=... or high=...")
        low, high = (
            self._scope.read(ends[end], may_be_infinite=True) if end in ends else default
            for end, default in (("low", MINUS_INF), ("high", INF))
        )
        check_interval(low, high, self._scope)
        return Truncated(self.law(positional[0]), low, high)
