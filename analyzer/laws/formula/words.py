"""What each word of a formula is, given the names in scope: a value, an operator, or names run together."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from analyzer.errors import InputError
from analyzer.laws.formula.tokens import Token, TokenKind, tokenize
from analyzer.laws.formula.vocabulary import CONSTANTS, FUNCTIONS, function_name, spelled_out
from analyzer.spelling import nearest

BRACKETS = {"(": ")", "[": "]", "{": "}"}
_LONGEST_RUN = 16


class Words:
    def __init__(self, variables: Collection[str], parameters: Collection[str]) -> None:
        self._parameters = {spelled_out(name): name for name in parameters} | {name: name for name in parameters}
        # A pasted subscript, as in a_1, also finds a parameter that was declared without its underscore.
        indexed = {re.sub(r"(?<=[^\W\d_])(?=\d+$)", "_", word): name for word, name in self._parameters.items()}
        self._parameters = indexed | self._parameters
        self.variables = frozenset(variables) - self._parameters.keys()
        self._lists: set[int] = set()

    def is_parameter(self, word: str) -> bool:
        return word in self._parameters or (not word.isascii() and spelled_out(word) in self._parameters)

    def is_value(self, word: str) -> bool:
        return word in self.variables or word in CONSTANTS or self.is_parameter(word)

    def is_euler(self, word: str) -> bool:
        return word in ("e", "E") and word not in self._parameters

    def opens_list(self, token: Token) -> bool:
        """Whether `token` is a bracket around several arguments, or around one with a keyword."""
        return token.start in self._lists

    def tokens(self, text: str) -> list[Token]:
        """The tokens of `text`, with balanced brackets, `kx` split, and each parameter spelt as it was declared."""
        raw = tokenize(text)
        self._match_brackets(raw)
        tokens = []
        for index, token in enumerate(raw):
            if token.kind is TokenKind.NAME and raw[index + 1].text != "=":
                _refuse_subscript(raw[index : index + 4])
                tokens += self._read_name(token, raw[index + 1])
            else:
                tokens.append(token)
            if token.kind is TokenKind.NUMBER and re.fullmatch(
                r"[0-9],0[0-9]", text[token.start - 2 : token.start + 2]
            ):
                raise InputError("", f"the comma at character {token.start} is ambiguous: write 1000 or 1.05")
        return tokens

    def _match_brackets(self, tokens: list[Token]) -> None:
        opened: list[Token] = []
        for token in tokens:
            if token.text in BRACKETS:
                opened.append(token)
            elif token.text in (",", "=") and opened:
                self._lists.add(opened[-1].start)
            elif token.text in (")", "]", "}") and (not opened or BRACKETS[opened.pop().text] != token.text):
                raise InputError("", f"the bracket '{token.text}' at character {token.start + 1} matches no other")
        if opened:
            raise InputError("", f"the bracket '{opened[-1].text}' at character {opened[-1].start + 1} is never closed")

    def _read_name(self, token: Token, following: Token) -> list[Token]:
        word = token.text
        if "." in word or (self.opens_list(following) and not self.is_value(word) and function_name(word[1:]) is None):
            return [token]
        if self.is_value(word):
            return [replace(token, text=self._declared(word))]
        if word in ("and", "or", "not"):
            return [replace(token, kind=TokenKind.SIGN)]
        if word in ("if", "else", "for", "in"):
            raise InputError("", f"'{word}' looks like code: write Piecewise((a, x < 1), (b, True)) for a choice")
        if function_name(word) or len(word) > _LONGEST_RUN:
            return [token]
        readings = list(islice(self._readings(word, following, ()), 2))
        if len(readings) == 2:
            first, second = ("*".join(reading) for reading in readings)
            raise InputError("", f"'{word}' is ambiguous: write {first} or {second}")
        if not readings or self._may_be_misspelt(word, readings[0], following):
            return [token]
        return [
            replace(token, text=self._declared(piece), spaced=token.spaced and not place)
            for place, piece in enumerate(readings[0])
        ]

    def _declared(self, word: str) -> str:
        return self._parameters.get(word) or self._parameters.get(spelled_out(word), word)

    def _readings(self, rest: str, following: Token, before: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        """The ways to read `rest` as up to four different names: kx, xe^(-x), xexp(-x), lnx."""
        if len(before) == 4:
            return
        for length in range(1, len(rest) + 1):
            piece, is_last = rest[:length], length == len(rest)
            if self.is_euler(piece):
                fits = is_last and following.text == "^"
            elif self.is_value(piece):
                fits = piece not in CONSTANTS or piece in ("pi", "π") or self.is_parameter(piece)
            else:
                is_placed = following.text in BRACKETS if is_last else following.text not in BRACKETS
                fits = is_placed and piece.islower() and function_name(piece) in FUNCTIONS
            if fits and piece not in before:
                if is_last:
                    yield (*before, piece)
                else:
                    yield from self._readings(rest[length:], following, (*before, piece))

    def _may_be_misspelt(self, word: str, reading: tuple[str, ...], following: Token) -> bool:
        """xp(-x) is more likely a slip for exp(-x) than the product of x, p and -x."""
        return following.text == "(" and self.is_value(reading[-1]) and nearest(word, FUNCTIONS) is not None


def _refuse_subscript(tokens: list[Token]) -> None:
    is_indexed = [token.text for token in tokens[1::2]] == ["[", "]"] and tokens[2].kind is TokenKind.NUMBER
    if is_indexed and function_name(tokens[0].text) is None:
        raise InputError("", f"the index at character {tokens[1].start + 1} looks like code: write a product with *")
