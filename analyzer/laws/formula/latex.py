"""Pasted LaTeX in the keyboard form of the formula language."""

from __future__ import annotations

import re

from analyzer.errors import InputError
from analyzer.laws.formula.limits import MAX_NESTING
from analyzer.spelling import did_you_mean, shortened

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
_FUNCTIONS = "exp log ln sin cos tan cot sec csc arcsin arccos arctan sinh cosh tanh coth min max"
_NAMES = {
    **{word: word for word in f"{_GREEK} omega {_FUNCTIONS} Delta Theta Lambda Xi Sigma Phi Psi Omega".split()},
    **{"var" + word: word for word in ("epsilon", "theta", "rho", "sigma", "phi")},
    **{"Gamma": "Γ", "infty": "inf", "ell": "l"},
}
_SIGNS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("quad", "qquad", "displaystyle", "textstyle", "rm", *",;:! \n"), " "),
    **dict.fromkeys(("rvert", "rfloor", "rceil"), ")"),
    **{"lvert": " abs(", "lfloor": " floor(", "lceil": " ceil(", "vert": "|", "lbrace": "{", "rbrace": "}"},
    **{"div": "/", "lt": "<", "gt": ">", "ne": "!=", "neq": "!=", "land": "&", "wedge": "&", "lor": "||", "vee": "||"},
    **{sign: sign for sign in "{}%_"},
}
_PAIRS = {**dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), " (({})/({}))"), "binom": " binomial({}, {})"}
_FONTS = ("mathrm", "mathit", "mathbf", "mathsf", "mathbb", "mathbbm", "mathcal", "text", "textrm", "operatorname")
_SIZES = ("left", "right", *(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")))
COMMANDS = frozenset((*_NAMES, *_SIGNS, *_PAIRS, *_FONTS, *_SIZES, "sqrt", "begin", "end"))

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_FENCED = re.compile(r"\s*(?:\$\$(.+)\$\$|\$(.+)\$|\\\((.+)\\\)|\\\[(.+)\\\])\s*", re.DOTALL)
_ESCAPES = {"\a": "a", "\b": "b", "\f": "f", "\r": "r", "\t": "t", "\v": "v"}


def without_latex(text: str) -> str:
    """`text` itself if it holds no LaTeX. Raises InputError for a command that has no meaning here."""
    text = _with_backslashes(text)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[fenced.lastindex or 0].rstrip(" .,")
    elif "\\" not in text and "_{" not in text:
        return text
    # A line break is the start of \nu or \neq only beside other LaTeX, and is never that of \ne: e^x may follow it.
    text = re.sub(r"\n(?=(?:u|eq)(?![A-Za-z]))", r"\\n", text)
    if r"\begin" not in text:
        text = re.sub(r"\\\\(?=\S)", r"\\", text)  # Escaped once too often.
    return _Reader(text).until(None)


def _with_backslashes(text: str) -> str:
    r"""In a string of TOML or Python, the \f of \frac has silently become a form feed."""

    def restored(match: re.Match[str]) -> str:
        word = _ESCAPES[match[1]] + match[2]
        return "\\" + word if word in COMMANDS else match[0]

    return re.sub(f"([{''.join(_ESCAPES)}])([A-Za-z]+)", restored, text)


class _Reader:
    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.findall(text)[::-1]
        self._depth = 0

    def _peek(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def _take(self) -> str:
        while self._peek().isspace():
            self._tokens.pop()
        if not self._tokens:
            raise InputError("", "the LaTeX ends too soon: an argument is missing, or a bracket is never closed")
        return str(self._tokens.pop())

    def until(self, closer: str | None) -> str:
        parts = [""]
        while self._tokens and self._peek() != closer:
            part = self._item(self._tokens.pop())
            if parts[-1].isdigit() and re.fullmatch(r" \(\(\d+\)/\(\d+\)\)", part):
                raise InputError("", "a number before a fraction is ambiguous: write a sum or a product")
            parts += [] if part.isspace() and parts[-1].isdigit() and self._peek().endswith("frac") else [part]
        if closer:
            self._take()
        return "".join(parts)

    def _argument(self) -> str:
        token = self._take()
        text = self._item(token)
        return (text[1:-1] if token == "{" else text).strip()

    def _item(self, token: str) -> str:
        self._depth += 1
        if self._depth > 2 * MAX_NESTING:
            raise InputError("", f"nested too deeply: the limit is {MAX_NESTING} levels of brackets and powers")
        if token == "{":
            text = "{" + self.until("}") + "}"
        elif token == "^" and self._peek().startswith("\\"):
            text = f"^({self._argument()})"
        elif token == "_" and self._peek()[:1] in ("{", "\\"):
            text = f"_{self._argument()} "
        else:
            text = self._command(token[1:]) if token.startswith("\\") else token.replace("~", " ")
        self._depth -= 1
        return text

    def _command(self, word: str) -> str:
        if word in _NAMES:
            return self._name(_NAMES[word])
        if word in _SIGNS:
            return _SIGNS[word]
        if word in _PAIRS:
            return _PAIRS[word].format(self._argument(), self._argument())
        if word in _FONTS:
            return self._styled(word, self._argument())
        if word in _SIZES:
            bracket = self._take()
            if bracket == "|" and word[-1] in "tlr":
                return " abs(" if word == "left" or word.endswith("l") else ")"
            return "" if bracket == "." else self._item(bracket)
        if word == "sqrt":
            if self._peek() != "[":
                return f" sqrt({self._argument()})"
            self._take()
            degree = self.until("]")
            return f" root({self._argument()}, {degree})"
        if word == "begin" and self._argument() in ("cases", "dcases"):
            return self._cases()
        if word == "\\":
            return "\\\\"
        cause = f"the LaTeX command \\{shortened(word)} is not read{did_you_mean(word, sorted(COMMANDS - {word}))}"
        raise InputError("", f"{cause}: give one formula, with no sum, integral or left-hand side")

    def _name(self, name: str) -> str:
        if self._peek() != "_":
            return f" {name} "
        self._take()
        index = self._argument()
        if name == "log" and index not in ("2", "10", "e"):
            raise InputError("", f"write a logarithm to this base as log(x, {shortened(index)})")
        return f" log{index.strip('e')} " if name == "log" else f" {name}_{index} "

    def _styled(self, font: str, text: str) -> str:
        if text == "1" or (text, font) == ("I", "mathbb"):
            if self._peek() != "_":
                return " indicator"
            self._take()
            return f" indicator({self._argument()})"
        if font == "mathcal" and text == "N":
            return self._normal()
        return " uniform" if (font, text) == ("mathcal", "U") else self._name(text)

    def _normal(self) -> str:
        """Papers give the variance there and software the standard deviation, so only a square leaves no doubt."""
        text = ""
        while not text.strip() or text.count("(") > text.count(")"):
            text += self._item(self._take())
        if not (match := re.fullmatch(r"\s*\((.*),([^,]*\^\s*(?:2|\{2\})|\s*1)\s*\)", text)):
            raise InputError("", "\\mathcal{N} is ambiguous: write normal(mean, sd) or normal(mean, variance=...)")
        return f" normal({match[1]}, variance={match[2]})"

    def _cases(self) -> str:
        rows = [row.partition("&") for row in self.until("\\end").split("\\\\") if row.strip()]
        self._argument()
        pairs = []
        for value, _, condition in rows:
            condition = re.sub(r"\belse\b", "True", re.sub(r"\b(?:if|for|when)\b", "", condition))
            pairs.append(f"({value.strip(' ,;')}, {condition.strip().strip(' ,;.')})")
        return f" Piecewise({', '.join(pairs)})"
