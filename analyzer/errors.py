"""The exceptions that the package raises, and the check of a whole-number argument."""

import errno
import operator
from typing import SupportsIndex

OUT_OF_MEMORY = "ran out of memory; try a smaller input, fewer workers or a machine with more"


class StackelbergError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(StackelbergError, ValueError):
    """The model, a file or an option is wrong. `key` says where and `cause` says why."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class CannotEnclose(StackelbergError):
    """Ball arithmetic cannot bound something, so no proof may rest on it. The message says what."""


def whole(key: str, value: SupportsIndex, least: int = 0, most: int | None = None) -> int:
    """The argument `key` as an int in its range. 1e6 is one; True and 2.5 are not."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least:
        raise InputError(key, f"must be a whole number of at least {least}, not {value!r}")
    if most is not None and number > most:
        raise InputError(key, f"must be at most {most:,}")
    return number


def is_out_of_memory(error: BaseException | None) -> bool:
    """Besides MemoryError, it shows as a failure to load a library or to start a thread, or as another's cause."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    signs = ("failed to map segment", "Cannot allocate memory", "can't start new thread")
    if isinstance(error, ImportError | OSError | RuntimeError) and any(sign in str(error) for sign in signs):
        return True
    return is_out_of_memory(error.__cause__ or error.__context__)
