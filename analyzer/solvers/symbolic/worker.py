"""The process in which SymPy runs: `python -m analyzer.solvers.symbolic.worker`, followed by its `parent_identity`.

It reads pickled (task, seconds) pairs from standard input, and for each writes its answers and then None.
"""

import faulthandler
import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

from analyzer.processes import end_with_parent

MEMORY_BYTES = 2 << 30
_GRACE_SECONDS = 2


def _cap_memory() -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # The limit is lower already, or the system has none.
            if not 0 <= resource.getrlimit(resource.RLIMIT_DATA)[0] <= MEMORY_BYTES:
                resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))


def _listen(source: IO[bytes], messages: SimpleQueue[bytes]) -> None:
    """When the input closes, this process ends even in mid-task."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(source))
    os._exit(0)


def _send(sink: IO[bytes], answer: object) -> None:
    # Pickled twice, so that the listening thread at the other end handles plain bytes and builds no expression.
    pickle.dump(pickle.dumps(answer), sink)
    sink.flush()


def main() -> None:
    end_with_parent(int(sys.argv[1]), sys.argv[2] == "1")
    _cap_memory()
    sink, sys.stdout = sys.stdout.buffer, sys.stderr
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, messages), daemon=True).start()
    import analyzer.algebra.sympy_bridge  # noqa: F401  The slow import, done while the parent is busy.

    while True:
        task, seconds = pickle.loads(messages.get())
        # This watchdog needs no interpreter lock, so it also ends a computation that starves the listener.
        faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True)
        with suppress(Exception):  # SymPy fails in many ways, and each means only that there is no answer.
            for answer in task.answers():
                _send(sink, answer)
        faulthandler.cancel_dump_traceback_later()
        _send(sink, None)


if __name__ == "__main__":
    main()
