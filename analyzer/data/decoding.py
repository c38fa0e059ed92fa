"""Turn text in any encoding into UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from analyzer.data.cells import folded
from analyzer.data.options import Settings

HEAD_BYTES = 2**18
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp932", "gb18030"),
    *("cp949", "cp950", "euc_jp", "mac_roman", "cp850", "cp866", "koi8_r", "iso8859_2"),
)


@dataclass(frozen=True)
class Text:
    """`content` is UTF-8 and its lines end in a line feed. If `guessed`, the file does not show its `encoding`."""

    content: bytes
    encoding: str
    guessed: bool


def decode(raw: bytes, names: Sequence[str], settings: Settings) -> Text:
    """A byte-order mark decides, then the option. Digits are alike in all code pages, so one is chosen by `names`."""
    marked = next((name for mark, name in _BOMS if raw.startswith(mark)), None)
    encoding, guessed = marked or settings.encoding or _wide_encoding(raw) or "utf-8", False
    try:
        content = raw if encoding == "utf-8" and raw.isascii() else raw.decode(encoding).encode()
    except UnicodeError as error:
        if encoding != "utf-8" or settings.encoding:
            cause = f"{settings.data} is not valid {encoding} at byte {getattr(error, 'start', 0):,}"
            raise settings.error("encoding", f"{cause}; it is damaged, or `encoding` must name another") from None
        encoding, guessed = _code_page(raw[:HEAD_BYTES], names), True
        content = raw.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace").encode()
    if b"\0" in content:
        cause = f"{settings.data} holds zero bytes, so it is no table that can be read; if it is text, set `encoding`"
        raise settings.error("data", cause)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), encoding, guessed)


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte beside each digit."""
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) <= min(len(raw), 4096) // 8 or min(even, odd) > max(even, odd) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(head: bytes, names: Sequence[str]) -> str:
    if sought := [folded(name) for name in names if not name.isascii()]:
        for page in ("utf-8", *_CODE_PAGES):
            text = folded(head.decode(page, "replace"))
            if all(name in text for name in sought):
                return page
    return _CODE_PAGES[0]
