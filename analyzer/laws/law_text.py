"""A law written as text: a constant, a family, a mixture, a truncation, or one of these moved and rescaled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

from analyzer.algebra.expr import INF, MINUS_INF, ONE, Expr, add, num
from analyzer.errors import InputError
from analyzer.laws.families import CATALOG, FAMILY_NAMES, family_from_call, family_name
from analyzer.laws.formula import Scope
from analyzer.laws.formula.limits import check_operands
from analyzer.laws.formula.meaning import names_in
from analyzer.laws.formula.syntax import Form, Tree
from analyzer.laws.formula.vocabulary import FUNCTIONS, function_name, spelled_out
from analyzer.laws.kinds import Constant, Mixture, Requirement, TextLaw, Truncated
from analyzer.laws.moving import moved_by_any_factor
from analyzer.laws.scipy_laws.calls import NEEDS_NUMBERS, SHAPES, keywords, scipy_law
from analyzer.laws.signs import assumed_sign, is_empty, is_violated, known_sign
from analyzer.spelling import did_you_mean, shortened

MAX_COMPONENTS = 2_000
_TRUNCATIONS = ("truncated", "truncate")
_ATOMS = ("atom", "constant")
_LIMITS = {"low": "low", "lower": "low", "min": "low", "high": "high", "upper": "high", "max": "high"}
_MOVING = "laws are mixed, never added; bracket what is moved, as in 0.4*(10 + poisson(4)) + 0.6*poisson(2)"


@dataclass(frozen=True)
class _Term:
    """A term of a sum: the product of `factors`, times the law `law` if it has one. It `leads` if it stands first."""

    factors: tuple[Tree, ...]
    law: Tree | None
    negated: bool = False
    leads: bool = False

    @property
    def coefficient(self) -> Tree:
        product = Tree(Form.PRODUCT, "", self.factors or (Tree(Form.NUMBER, "1"),))
        return Tree(Form.NEGATIVE, "", (product,)) if self.negated else product


def _summands(tree: Tree, holds_law: Callable[[Tree], bool]) -> list[Tree]:
    if tree.form is Form.SUM and holds_law(tree):
        return [term for part in tree.parts for term in _summands(part, holds_law)]
    return [tree]


def _components(terms: list[_Term]) -> list[_Term] | None:
    """The terms as those of a mixture, in which 0.3*50 is the value 50 with probability 0.3; None if one cannot be."""
    parts = []
    for term in terms:
        is_pair = len(term.factors) == 2 and term.factors[1].form is not Form.RECIPROCAL
        if term.negated or not (term.law or is_pair):
            return None
        if term.law is None:
            _refuse_lone_gamma(term.factors[1])
        parts.append(term if term.law else _Term(term.factors[:1], Tree(Form.CALL, "atom", term.factors[1:])))
    return parts


def _is_share(value: Expr) -> bool:
    return known_sign(value) == 1 and known_sign(1 - value) == 1


def parse_law(text: str, scope: Scope) -> TextLaw:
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


def _scipy_name(call: Tree) -> str | None:
    """A name that is also ours means SciPy's law only with its prefix, or with keywords that only SciPy's takes."""
    prefix, _, name = call.text.rpartition(".")
    if prefix:
        return name
    if name not in SHAPES:
        return None
    words = {part.text for part in call.parts if part.form is Form.KEYWORD}
    if ours := family_name(name):
        record = CATALOG[ours]
        known = {*record.aliases, *(word for signature in record.signatures for word in signature.keywords)}
        # SciPy's burr is of another type than ours.
        is_scipys = len(words) == len(call.parts) and words - known and words <= set(keywords(name)) and name != "burr"
        return name if is_scipys or (ours not in FAMILY_NAMES and call.parts[1:]) else None
    return name if words or function_name(name) is None else None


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
        self._refuse_exp_as_law(tree)
        if not self._holds_law(tree):
            return Constant(self._scope.read(tree))
        if self._is_law(tree):
            self._count += 1
            if self._count > MAX_COMPONENTS:
                raise InputError("", f"the mixture is too long: the limit is {MAX_COMPONENTS} components")
            return self._single(tree)
        terms = [self._term(part) for part in _summands(tree, self._holds_law)]
        # Brackets are multiplied out if that gives a mixture. Otherwise each holds a law, which may be a moved one.
        readings = [parts for parts in (self._multiplied_out(terms), _components(terms)) if parts and parts[1:]]
        for parts in readings:
            if known_sign(add(*map(self._weight, parts)) - 1) == 0:
                return self._mixture(parts)
        open_ = [parts for parts in readings if self._may_be_probabilities(parts)]
        if sum(term.law is not None for term in terms) > 1 or (open_ and terms[1:]):
            return self._mixture((open_ or readings or [self._refuse_as_mixture(terms)])[0])
        try:
            return self._moved(terms)
        except InputError:
            if not open_:
                raise
        return self._mixture(open_[0])

    def _refuse_exp_as_law(self, tree: Tree) -> None:
        """Papers write Exp(2) for a law, which must not be taken for the number e^2."""
        if tree.form in (Form.SUM, Form.PRODUCT, Form.NEGATIVE):
            for part in tree.parts:
                self._refuse_exp_as_law(part)
        elif tree.form is Form.CALL and tree.text == "Exp" and known_sign(self._scope.read_bound(tree) - 1) == 1:
            advice = "write exponential(rate=...) for the family, or exp(...) for the function"
            raise InputError("", f"Exp is ambiguous: {advice}")

    def _weight(self, term: _Term) -> Expr:
        return self._scope.read_bound(term.coefficient)

    def _may_be_probabilities(self, parts: list[_Term]) -> bool:
        """For weights whose sum only the analysis can settle, since they hold the price or the cost."""
        weights = [self._weight(part) for part in parts]
        is_share = all(known_sign(weight) != -1 and known_sign(weight - 1) not in (0, 1) for weight in weights)
        return is_share and known_sign(add(*weights) - 1) is None

    def _mixture(self, parts: list[_Term]) -> Mixture:
        weights = tuple(self._scope.read(part.coefficient) for part in parts)
        laws = tuple(self.law(part.law) for part in parts if part.law)
        check_weights(weights, self._scope, f" (a factor is a probability: {_MOVING})")
        return Mixture(weights, laws)

    def _refuse_as_mixture(self, terms: list[_Term]) -> NoReturn:
        if any(term.negated and term.law for term in terms):
            raise InputError("", f"a law cannot be subtracted, since its weight would be negative; {_MOVING}")
        term = shortened(repr(self._weight(next(term for term in terms if _components([term]) is None))))
        raise InputError("", f"the term {term} is ambiguous in a mixture: write weight*atom(value); {_MOVING}")

    def _moved(self, terms: list[_Term]) -> TextLaw:
        """One law, with a factor and further terms."""
        ((term, law),) = [(term, term.law) for term in terms if term.law]
        others = [other for other in terms if other is not term]
        self._refuse_mistyped_mixture(term, others, is_first=term.leads and term is terms[0])
        shift = add(*[self._scope.read(other.coefficient) for other in others])
        return moved_by_any_factor(self.law(law), shift, self._scope.read(term.coefficient), self._sign)

    def _refuse_mistyped_mixture(self, term: _Term, others: list[_Term], *, is_first: bool) -> None:
        """As 0.3*50 + 0.6*normal(100, 10), 0.3*50 + normal(100, 10), 30*50 + 70*poisson(9) or 0.3 + 0.7*poisson(9)."""
        factor, parts = self._weight(term), _components(others)
        if parts:
            weights = [self._weight(part) for part in parts]
            are_typed = all(each.form is Form.NUMBER for other in others for each in other.factors)
            is_weighted = all(map(_is_share, weights)) and (are_typed or (_is_share(factor) and not is_first))
            is_doubtful = is_weighted or (are_typed and add(factor, *weights) is num(100))
        else:
            weights = [self._weight(other) for other in others]
            is_doubtful = not is_first and all(map(_is_share, (factor, *weights))) and add(factor, *weights) is ONE
        if is_doubtful:
            total = shortened(repr(add(factor, *weights)))
            problem = f"its weights must sum to 1, but they sum to {total}" if parts else "write weight*atom(value)"
            advice = "begin with it, as in normal(0, 10)*0.6 + 15"
            raise InputError("", f"this is ambiguous. If it is a mixture, {problem}. To move one law, {advice}")

    def _sign_as_set(self, expr: Expr) -> int:
        return assumed_sign(self._scope.bind(expr))

    def _sign(self, expr: Expr) -> int:
        """A factor that is zero only at the parameters' present values must not erase its law."""
        return self._sign_as_set(expr) or assumed_sign(expr)

    def _is_law(self, tree: Tree) -> bool:
        if tree.form is Form.NAME and tree.text not in self._scope.values and family_name(tree.text):
            raise InputError("", f"the family {tree.text} needs its arguments, in brackets")
        if tree.form is not Form.CALL:
            return False
        if _is_gamma_function(tree):
            return False
        if _scipy_name(tree) or family_name(tree.text) or tree.text.lower() in (*_TRUNCATIONS, *_ATOMS):
            return True
        if function_name(tree.text) is None:
            suggestion = did_you_mean(tree.text, [*FAMILY_NAMES, "truncated", *FUNCTIONS, *SHAPES])
            cause = f"unknown name '{shortened(tree.text)}'{suggestion}: the families are {', '.join(FAMILY_NAMES)}"
            raise InputError("", cause)
        return False

    def _holds_law(self, tree: Tree) -> bool:
        # beta(a, b) and binomial(n, k) are functions too, and inside another function they can be nothing else.
        is_function = tree.form is Form.CALL and not self._is_law(tree)
        return not is_function and (self._is_law(tree) or any(map(self._holds_law, tree.parts)))

    def _term(self, tree: Tree) -> _Term:
        if tree.form is Form.NEGATIVE:
            inner = self._term(tree.parts[0])
            return replace(inner, negated=not inner.negated)
        factors = tree.parts if tree.form is Form.PRODUCT else (tree,)
        laws = [factor for factor in factors if self._holds_law(factor)]
        if laws[1:] or (laws and laws[0].form not in (Form.CALL, Form.SUM, Form.PRODUCT, Form.NEGATIVE)):
            examples = "0.7*normal(100, 10) + 0.3*uniform(0, 50), or moved, as in 100 + 2*normal(0, 5)"
            raise InputError("", f"laws can only be mixed, as in {examples}")
        law = laws[0] if laws else None
        return _Term(tuple(factor for factor in factors if factor is not law), law, leads=factors[0] is law)

    def _multiplied_out(self, terms: list[_Term]) -> list[_Term] | None:
        """The components of a mixture with no bracket left around a law; None if the terms cannot be one."""
        result = []
        for part in _components(terms) or ():
            if part.law is None or self._is_law(part.law):
                result.append(part)
                continue
            inner = self._multiplied_out([self._term(each) for each in _summands(part.law, self._holds_law)])
            if inner is None:
                return None
            result += [replace(each, factors=(*part.factors, *each.factors)) for each in inner]
        return result or None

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
        as_number = (name := _scipy_name(call)) in NEEDS_NUMBERS
        values = [(keyword, self._argument(tree, as_number)) for keyword, tree in named]
        given = [self._argument(tree, as_number) for tree in positional]
        if name:
            return scipy_law(name, given, values, self._scope, parse_law)
        law = family_from_call(call.text, given, values, self._sign_as_set)
        for each in law.requirements:
            if each.margin.free and is_violated(Requirement(self._scope.bind(each.margin), "", each.strict)):
                raise InputError("", each.complaint)
        return law

    def _argument(self, tree: Tree, as_number: bool = False) -> Expr:
        if tree.form is Form.CALL and self._is_law(tree):
            raise InputError("", f"an argument must be a number, a parameter or a formula, not the law {tree.text}")
        value = self._scope.read(tree)
        # A certificate's scope reads each formula as a symbol, but some laws take their form from a plain number.
        is_plain = tree == Tree(Form.NUMBER, "1") or (as_number and names_in(tree).isdisjoint(self._scope.values))
        return self._scope.bind(value) if is_plain else value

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
        if low in (INF, MINUS_INF) or high in (INF, MINUS_INF) or known_sign(self._scope.bind(high - low)) != 0:
            check_interval(low, high, self._scope)  # Ends that meet keep an atom, if there is one.
        return Truncated(self.law(positional[0]), low, high)
