"""Help with misspelt names and keys."""

from collections.abc import Collection, Iterable

from analyzer.errors import InputError


def shortened(text: str, width: int = 60) -> str:
    """Users' text, cut to fit in a message and with control characters made harmless."""
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(char if char.isprintable() else " " for char in text)


def nearest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in sorted(known)}
    matches = get_close_matches(word[:60].casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A clause to add to a complaint, or nothing if no name is near."""
    match = nearest(word, known)
    return f" (did you mean '{match}'?)" if match else ""


def refuse_unknown_keys(keys: Iterable[str], known: Collection[str], prefix: str = "") -> None:
    for key in keys:
        if key not in known:
            cause = f"unknown key{did_you_mean(key, known)}; the keys here are {', '.join(known)}"
            raise InputError(prefix + shortened(key), cause)
