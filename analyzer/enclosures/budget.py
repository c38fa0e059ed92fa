"""Working precision and the clock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import ceil, inf, log2
from time import monotonic, thread_time
from typing import TypeVar

from flint import ctx

from analyzer.errors import CannotEnclose

Result = TypeVar("Result")


@dataclass
class _Deadline:
    """A CPU time. It cannot come before the wall time `earliest`, and the wall clock is ten times cheaper to read."""

    cpu: float
    earliest: float = -inf


_DEADLINE: ContextVar[_Deadline] = ContextVar("deadline", default=_Deadline(inf))  # noqa: B039


class OutOfTime(CannotEnclose):
    """The time allowed by `time_limit` has passed, or would surely pass before the work was done."""


def bits_for(digits: int) -> int:
    """A working precision that usually leaves `digits` good digits. Thirty digits just fit two machine words."""
    return ceil(digits * log2(10)) + 28


def rough_bits() -> int:
    """A precision for signs and bounds. It grows with the working one, so that a retry at a higher one sees more."""
    return min(ctx.prec, max(32, ctx.prec // 4))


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
    """Make `check_time` raise after `seconds` of CPU time, so that a busy machine gives the same answers.

    An outer limit that comes sooner still holds.
    """
    token = _DEADLINE.set(_Deadline(min(_DEADLINE.get().cpu, thread_time() + seconds)))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


@contextmanager
def share_of_time_left(share: float) -> Iterator[None]:
    """Keep some of the time for what comes after."""
    with time_limit(share * (_DEADLINE.get().cpu - thread_time())):
        yield


def is_late() -> bool:
    deadline, now = _DEADLINE.get(), monotonic()
    if now < deadline.earliest:
        return False
    left = deadline.cpu - thread_time()
    deadline.earliest = now + left
    return left < 0


def check_time() -> None:
    if is_late():
        raise OutOfTime("the time limit was reached")


def if_proved(job: Callable[[], Result]) -> Result | None:
    """The result of `job`, or None if it finds no proof. Running out of time is still raised."""
    try:
        return job()
    except OutOfTime:
        raise
    except CannotEnclose:
        return None
