"""Read a case file as it was really saved."""

from __future__ import annotations

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from analyzer.errors import InputError
from analyzer.files import JsonObject
from analyzer.laws.formula.latex import COMMANDS
from analyzer.spelling import shortened

MAX_FILE_BYTES = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPEWRITER = str.maketrans(
    {
        **dict.fromkeys("“”„‟″«»＂", '"'),
        **dict.fromkeys("‘’‚‛", "'"),
        **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\ufeff\u200b", ""),
        **dict.fromkeys("−–", "-"),
    }
)
_STRING_OR_OTHER = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[^"']+""")
_QUOTED = re.compile(r"""(\"{3}(?s:.*?)\"{3}|"(?:[^"\\\n]|\\.)*")|'{3}(?s:.*?)'{3}|'[^'\n]*'|#.*""")
_BARE_KEY = re.compile(r"^[ \t]*(\w+)(?=[ \t]*=)", re.MULTILINE)


def read_toml(path: Path) -> JsonObject:
    """The file's table, with each float as its exact text."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(str(path), f"cannot read the case file: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(str(path), f"the case file is too large: the limit is {MAX_FILE_BYTES} bytes")
    return parse_toml(content, str(path))


def parse_toml(content: bytes, key: str) -> JsonObject:
    text = _decoded(content, key).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if re.search(r"^[^#=\n]{1000}", re.sub(r"[^.#=\n]", "", text), re.MULTILINE):
        raise InputError(key, "a line holds too many dots: tables are nested too deeply, or a list needs line breaks")
    # A word processor's quotes and spaces, LaTeX and keys such as λ are mended only if the file is unreadable as it is.
    for attempt in (text, _mended(text)):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(attempt, parse_float=str)
    try:
        return tomllib.loads(attempt, parse_float=str)
    except tomllib.TOMLDecodeError as error:
        raise InputError(key, _explained(str(error), attempt)) from None
    except RecursionError:
        raise InputError(key, "tables and lists are nested too deeply") from None
    except ValueError:
        raise InputError(key, "a number is too long") from None


def _mended(text: str) -> str:
    text = _STRING_OR_OTHER.sub(lambda match: match[1] or match[0].translate(_TYPEWRITER), text)
    text = _QUOTED.sub(_with_latex_escaped, text)
    return _BARE_KEY.sub(lambda match: match[0] if match[1].isascii() else f'"{match[1]}"', text)


def _with_latex_escaped(string: re.Match[str]) -> str:
    """A string in double quotes whose backslashes all start LaTeX commands is read as if it were in single ones."""
    words = set(re.findall(r"\\([A-Za-z]+|.)", string[0])) - set("\\()[]")
    return string[0].replace("\\", "\\\\") if string[1] and _is_latex(words, string[0]) else string[0]


def _is_latex(commands: set[str], text: str) -> bool:
    return commands <= COMMANDS and bool(commands or re.search(r"(?<!\\)\\[(\[]", text))


def _decoded(content: bytes, key: str) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) * 4 > len(content):
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        return content.decode(encoding or "utf-8")
    if encoding is not None or b"\0" in content:
        raise InputError(key, 'this is not a text file in UTF-8 or UTF-16; a spreadsheet is named by data = "..."')
    # Code pages agree on ASCII and on curly quotes, so any other byte is harmless only in a comment.
    for number, line in enumerate(content.splitlines(), 1):
        if re.search(rb"[\x80-\x90\x95-\x9f\xa1-\xff]", re.sub(rb"#[^\"']*$|^\s*#.*", b"", line)):
            raise InputError(key, f"line {number} is not UTF-8, and its encoding is ambiguous: save the file as UTF-8")
    return content.decode("cp1252", errors="replace")


def _explained(message: str, text: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    name, equals, value = (part.strip() for part in line.partition("="))
    if "overwrite" in message or "twice" in message:
        advice = "this key is already set"
    elif re.fullmatch(r"-?\d+,\d+", value):
        advice = "the comma is ambiguous: write decimals with a point, and no thousands separators"
    elif "\\" in value:
        advice = "put a path or LaTeX in 'single quotes', or write a path with /"
    elif equals and " " not in name and value and value[0] not in "\"'[{":
        advice = f'put a formula or a law in quotes, as in {shortened(name)} = "{shortened(value)}"'
    else:
        advice = "each line is key = value or a [table], with quotes and brackets closed"
    return f"not valid TOML: {shortened(message, 120)} in '{shortened(line.strip())}'; {advice}"
