"""Check in a process of its own, so that no file can outlast the limits on time and memory."""

from __future__ import annotations

import sys
from contextlib import suppress
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection

from . import Malformed, Result, check, load

DEFAULT_SECONDS, MAX_SECONDS, MAX_MEMORY = 60.0, 1_000_000.0, 4 << 30


def _answer(content: bytes, seconds: float, pipe: Connection) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):  # macOS refuses it, and so does a lower limit that is already in force.
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
        with suppress(OSError, ValueError):  # In case the parent is killed before it can stop this process.
            resource.setrlimit(resource.RLIMIT_CPU, (int(seconds) + 2,) * 2)
    try:
        pipe.send(check(load(content)))
    except Malformed as refusal:
        pipe.send(refusal)


def check_within(content: bytes, seconds: float) -> Result:
    """Raises Malformed if `content` is not a certificate."""
    ours, theirs = Pipe(duplex=False)
    child = Process(target=_answer, args=(content, seconds, theirs), daemon=True)
    child.start()
    theirs.close()
    try:
        answer = ours.recv() if ours.poll(seconds) else Result(False, "limits", "the time limit was reached")
    except EOFError:
        answer = Result(False, "limits", "the checker stopped without an answer")
    finally:
        child.kill()
        child.join()
    if isinstance(answer, Malformed):
        raise answer
    return answer
