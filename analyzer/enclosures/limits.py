"""Working precision and the clock."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import ceil, inf, log2
from time import monotonic

from flint import ctx

from analyzer.errors import CannotEnclose

_DEADLINE: ContextVar[float] = ContextVar("deadline", default=inf)


class OutOfTime(CannotEnclose):
    """The time allowed by `time_limit` has passed."""


def bits_for(digits: int) -> int:
    """A working precision that usually leaves `digits` good digits."""
    return ceil(digits * log2(10)) + 30


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set flint's global precision, and put it back afterwards."""
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make `check_time` raise after `seconds`, or sooner if an outer limit says so."""
    token = _DEADLINE.set(min(_DEADLINE.get(), monotonic() + seconds))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def check_time() -> None:
    if monotonic() > _DEADLINE.get():
        raise OutOfTime("the time limit was reached")
