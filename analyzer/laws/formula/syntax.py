"""The grammar. Where readers would disagree about a formula, it is refused as ambiguous, never guessed."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum, auto

from analyzer.errors import InputError
from analyzer.laws.formula.limits import MAX_NESTING
from analyzer.laws.formula.tokens import Token, TokenKind, plain
from analyzer.laws.formula.vocabulary import function_name
from analyzer.laws.formula.words import BRACKETS, Words
from analyzer.spelling import shortened


class Form(Enum):
    NUMBER = auto()
    NAME = auto()
    CALL = auto()
    KEYWORD = auto()
    TUPLE = auto()
    SUM = auto()
    PRODUCT = auto()
    NEGATIVE = auto()
    RECIPROCAL = auto()
    POWER = auto()
    COMPARISON = auto()


@dataclass(frozen=True, slots=True)
class Tree:
    """`text` is the number, the name, the function, the keyword or the sign of comparison."""

    form: Form
    text: str = ""
    parts: tuple[Tree, ...] = ()


_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def parse(text: str, variables: Collection[str], parameters: Collection[str]) -> Tree:
    """The tree of `text`. The names in scope are needed to tell the product k(1 - x) from the call exp(1 - x)."""
    return _Parser(plain(text), Words(variables, parameters)).whole()


def _joined(form: Form, text: str, parts: list[Tree]) -> Tree:
    return parts[0] if len(parts) == 1 else Tree(form, text, tuple(parts))


def _is_condition(tree: Tree) -> bool:
    return tree.form is Form.COMPARISON or (tree.form is Form.CALL and tree.text in ("and", "or", "not"))


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str, words: Words) -> None:
        self._text, self._words = text, words
        self._tokens = words.tokens(text)
        self._index = self._nesting = 0
        self._between_bars = False

    def whole(self) -> Tree:
        if self._next.kind is TokenKind.END:
            raise InputError("", "the formula is empty")
        tree = self._either()
        if self._next.kind is not TokenKind.END:
            raise self._unexpected()
        return tree

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _ahead(self, count: int = 1) -> Token:
        return self._tokens[min(self._index + count, len(self._tokens) - 1)]

    def _take(self, *signs: str) -> str:
        token = self._next
        if token.kind is TokenKind.SIGN and token.text in signs:
            self._index += 1
            return token.text
        return ""

    def _unexpected(self) -> InputError:
        token = self._next
        if token.kind is TokenKind.END:
            return InputError("", f"the formula ends too soon, after '{shortened(self._text[-30:].strip())}'")
        hint = {
            ",": ": write decimals with a point, and no thousands separators",
            "=": ": give only the right-hand side, or write == to compare",
        }.get(token.text, "")
        return InputError("", f"unexpected '{shortened(token.text)}' at character {token.start + 1}{hint}")

    def _ambiguous(self, start: int, advice: str) -> InputError:
        end = self._ahead().end if self._next.text in ("/", "*", "^", *BRACKETS) else self._next.end
        return InputError("", f"'{shortened(self._text[start:end].strip())}' is ambiguous: {advice}")

    def _nested(self, read: Callable[[], Tree]) -> Tree:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise InputError("", f"nested too deeply: the limit is {MAX_NESTING} levels of brackets and powers")
        tree = read()
        self._nesting -= 1
        return tree

    def _either(self) -> Tree:
        options = []
        while True:
            clauses = [self._comparison()]
            while self._take("&", "and"):
                clauses.append(self._comparison())
            options.append(_joined(Form.CALL, "and", clauses))
            if self._between_bars or not self._take("|", "||", "or"):
                return _joined(Form.CALL, "or", options)

    def _comparison(self) -> Tree:
        if self._take("~", "not"):
            return Tree(Form.CALL, "not", (self._nested(self._comparison),))
        left, links = self._sum(), []
        while sign := self._take(*_COMPARISONS):
            right = self._sum()
            links.append(Tree(Form.COMPARISON, sign, (left, right)))
            left = right
        return _joined(Form.CALL, "and", links) if links else left

    def _sum(self) -> Tree:
        terms = [self._product()]
        while self._next.text in ("+", "-"):
            terms.append(self._product())
        return _joined(Form.SUM, "", terms)

    def _is_negated(self) -> bool:
        negated = False
        while sign := self._take("+", "-"):
            negated ^= sign == "-"
        return negated

    def _product(self) -> Tree:
        negated = self._is_negated()
        start = self._next.start
        factors = [self._power()]
        while True:
            if sign := self._take("*", "/"):
                negated ^= self._is_negated()
                factor = self._power()
                factors.append(Tree(Form.RECIPROCAL, "", (factor,)) if sign == "/" else factor)
            elif not self._factor_follows(factors[-1]):
                break
            elif factors[-1].form is Form.RECIPROCAL:
                raise self._ambiguous(start, "write (a/b)*c or a/(b*c)")
            elif self._next.kind is TokenKind.NUMBER:
                raise self._ambiguous(start, "put an operator before the number, and no spaces inside a number")
            else:
                factors.append(self._power())
        product = _joined(Form.PRODUCT, "", factors)
        return Tree(Form.NEGATIVE, "", (product,)) if negated else product

    def _factor_follows(self, previous: Tree) -> bool:
        token = self._next
        if token.text == "|":  # It closes |x|, joins two conditions, or opens the bars of 2|x|.
            return not (self._between_bars or _is_condition(previous) or self._ahead().spaced)
        return token.kind in (TokenKind.NUMBER, TokenKind.NAME) or token.text in BRACKETS

    def _power(self) -> Tree:
        start = self._next.start
        base = self._atom()
        if self._take("!"):
            base = Tree(Form.CALL, "factorial", (base,))
        if not self._take("^"):
            return base
        if self._text[start] in BRACKETS and self._takes_plus(start):
            return Tree(Form.CALL, "max", (base, Tree(Form.NUMBER, "0")))
        negated = self._is_negated()
        is_bare = self._next.text not in BRACKETS
        exponent = self._nested(self._power)
        if is_bare and self._exponent_may_go_on(base, exponent, negated):
            raise self._ambiguous(start, "put the whole exponent in brackets, as in e^(-2x) or e^(-2)*x")
        return Tree(Form.POWER, "", (base, Tree(Form.NEGATIVE, "", (exponent,)) if negated else exponent))

    def _takes_plus(self, start: int) -> bool:
        """The exponent of a positive part, as in (1 - x)^+ or (1 - x)^{+}."""
        if (self._ahead().text, self._ahead(2).text) == ("+", BRACKETS.get(self._next.text)):
            self._index += 3
            return True
        if not self._take("+"):
            return False
        if self._next.kind in (TokenKind.NUMBER, TokenKind.NAME) or self._next.text in BRACKETS:
            raise self._ambiguous(start, "write (a)^+ * b for a positive part, or (a)^b for a power")
        return True

    def _exponent_may_go_on(self, base: Tree, exponent: Tree, negated: bool) -> bool:
        """True for e^-2x, 2^3x, e^-x/2 and x^1/2; false for x^2(1 - x), x^2e^(-x), k^2 x and 10^-3 x."""
        token, after = self._next, self._ahead()
        is_exponential = base.form is Form.NUMBER or (base.form is Form.NAME and self._words.is_euler(base.text))
        if token.text == "/":
            by_constant = after.kind is TokenKind.NUMBER or self._words.is_parameter(after.text)
            is_root = exponent.text == "1" and after.kind is TokenKind.NUMBER and not is_exponential
            return not token.spaced and (is_root or (by_constant and negated and self._words.is_euler(base.text)))
        if exponent.form is Form.CALL or not self._factor_follows(exponent):
            return False
        if token.kind is TokenKind.NAME and (not self._words.is_value(token.text) or self._words.is_euler(token.text)):
            return False
        if base.form is Form.NUMBER and token.spaced and (exponent.form is Form.NUMBER or not negated):
            return False
        if is_exponential:
            return not token.spaced or not self._mentions_variable(exponent)
        return not token.spaced and token.kind is TokenKind.NAME

    def _mentions_variable(self, tree: Tree) -> bool:
        return tree.text in self._words.variables or any(map(self._mentions_variable, tree.parts))

    def _atom(self) -> Tree:
        token = self._next
        if token.text in BRACKETS:
            items = self._bracketed()
            if len(items) == 1 and items[0].form is not Form.KEYWORD:
                return items[0]
            return Tree(Form.TUPLE, "", items)
        if self._take("|"):
            outer, self._between_bars = self._between_bars, True
            inside = self._nested(self._sum)
            self._between_bars = outer
            if not self._take("|"):
                raise InputError("", f"the '|' at character {token.start + 1} is never closed")
            return Tree(Form.CALL, "abs", (inside,))
        if token.kind not in (TokenKind.NUMBER, TokenKind.NAME):
            raise self._unexpected()
        self._index += 1
        if token.kind is TokenKind.NUMBER:
            return Tree(Form.NUMBER, token.text)
        # A list of arguments cannot be a factor, so beta(a, beta) is a call even when beta is a parameter.
        if self._words.is_value(token.text) and not self._words.opens_list(self._next):
            return Tree(Form.NAME, token.text)
        return self._call(token)

    def _call(self, name: Token) -> Tree:
        if self._next.text in BRACKETS:
            return Tree(Form.CALL, name.text, self._bracketed())
        if function_name(name.text) is None:
            return Tree(Form.NAME, name.text)
        if not self._take("^"):
            return Tree(Form.CALL, name.text, (self._bare_argument(name),))
        exponent = self._nested(self._atom) if self._next.text != "-" else None
        if exponent is None or exponent.form is not Form.NUMBER or name.text.lower() == "exp":
            raise self._ambiguous(name.start, f"write {name.text}(x) or {name.text}(x)^n, or name the inverse function")
        arguments = self._bracketed() if self._next.text in BRACKETS else (self._bare_argument(name),)
        return Tree(Form.POWER, "", (Tree(Form.CALL, name.text, arguments), exponent))

    def _bare_argument(self, name: Token) -> Tree:
        """The 9x of sin 9x: a number and names, where what follows cannot belong to it."""
        advice = f"put the argument in brackets, as in {name.text}(x)"
        factors: list[Tree] = []
        while (self._next.kind is TokenKind.NUMBER and not factors) or self._words.is_value(self._next.text):
            if factors and (name.text == "sqrt" or self._words.is_euler(self._next.text)):
                break
            factors.append(Tree(Form.NUMBER if self._next.kind is TokenKind.NUMBER else Form.NAME, self._next.text))
            self._index += 1
        if not factors:
            hint = ", or declare it under [parameters]" if name.text.lower() in ("beta", "gamma") else ""
            raise InputError("", f"'{name.text}' is a function: {advice}{hint}")
        token, is_complete = self._next, self._mentions_variable(factors[-1])
        goes_on = self._words.is_value(token.text) and not self._words.is_euler(token.text)
        if goes_on or token.text in ("/", "^", "!", *BRACKETS) or (token.text == "*" and not is_complete):
            raise self._ambiguous(name.start, advice)
        return _joined(Form.PRODUCT, "", factors)

    def _bracketed(self) -> tuple[Tree, ...]:
        opening = self._next
        self._index += 1
        outer, self._between_bars = self._between_bars, False
        items = []
        while self._next.text != BRACKETS[opening.text]:
            keyword = self._next.text if self._next.kind is TokenKind.NAME and self._ahead().text == "=" else ""
            self._index += 2 if keyword else 0
            item = self._nested(self._either)
            items.append(Tree(Form.KEYWORD, keyword, (item,)) if keyword else item)
            if not self._take(","):
                break
        if not self._take(BRACKETS[opening.text]):
            raise self._unexpected()
        self._between_bars = outer
        return tuple(items)
