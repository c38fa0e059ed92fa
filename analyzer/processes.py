"""Make a worker process end with its parent, even if the parent is killed and cannot stop it."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time

_POLL_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1


def parent_identity() -> tuple[int, bool]:
    """The arguments for `end_with_parent`. Call it in the thread that starts the worker."""
    return os.getpid(), threading.current_thread() is threading.main_thread()


def end_with_parent(parent: int, from_main_thread: bool) -> None:
    """Call this in a worker, with what `parent_identity` gave in the process that started it."""
    # Linux can kill a worker even inside compiled code, which a watching thread cannot interrupt. But it does so when
    # the starting *thread* ends, so that must be the main one.
    if sys.platform == "linux" and from_main_thread:
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    try:
        if sys.platform == "win32":
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(_POLL_SECONDS)
    finally:
        os._exit(1)
