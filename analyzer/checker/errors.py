"""The ways in which a check can fail."""

from collections.abc import Iterator
from contextlib import contextmanager


class Malformed(Exception):
    """The file is not a certificate. `key` names the part of it that is wrong."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause


class Unproved(Exception):
    """Something that the proof needs was not established. `step` names the part of the file that needs it."""

    step = ""


class Refuted(Unproved):
    """Something that the proof needs is false."""


def require(holds: bool, claim: str, *, refuted: bool = False) -> None:
    """A comparison of balls is true only if it is true of all their points, so what is unknown fails here."""
    if not holds:
        raise Refuted(f"it is false that {claim}") if refuted else Unproved(f"it is not proved that {claim}")


@contextmanager
def step(name: str) -> Iterator[None]:
    """Name the step in any failure that has no name yet."""
    try:
        yield
    except Unproved as failure:
        failure.step = failure.step or name
        raise
