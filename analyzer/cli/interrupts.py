"""Make Ctrl-C end a command, wherever it lands.

Python drops an exception raised in a finaliser or a C callback, as in numba's compiler, and a library may swallow it or
raise an error of its own instead.
"""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_AGAIN_SECONDS = 0.05  # Time to leave the code that dropped the interrupt.


class _Interrupt(KeyboardInterrupt):
    """A subclass also keeps the exit status: CPython kills itself at exit if a plain one ever left `exec(text)`."""

    def __init__(self, when_dropped: Callable[[], None]) -> None:
        super().__init__()
        self._when_dropped = when_dropped

    def __del__(self) -> None:
        # One that is still on its way up is alive, so the clean-up that it sets off is not interrupted.
        self._when_dropped()


@contextmanager
def sure_interrupts() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt. A process that ignores or handles the signal is left alone."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, running = False, True
    timers: list[threading.Timer] = []
    usual_hook = sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        if running:
            raise _Interrupt(send_again)

    def send_again() -> None:
        if running:
            timer = threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main)
            timer.start()
            timers.append(timer)

    def hide_dropped(dropped: sys.UnraisableHookArgs) -> None:
        if dropped.exc_type is not _Interrupt:
            usual_hook(dropped)

    try:
        sys.unraisablehook = hide_dropped
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        running = False
        for timer in timers:
            timer.cancel()
            timer.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = usual_hook
        if pressed:
            raise KeyboardInterrupt
