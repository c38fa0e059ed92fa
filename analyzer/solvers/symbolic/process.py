"""Runs tasks in the SymPy worker under a budget that kills it."""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from analyzer.processes import parent_identity
from analyzer.solvers.symbolic.tasks import Answer, Task

_REMEMBERED = 128
_LONGEST_WAIT = 86_400.0


class _Worker:
    def __init__(self) -> None:
        # -P keeps a user's own sympy.py in the working folder out; PYTHONPATH finds this copy of the package.
        paths = [*filter(os.path.isabs, sys.path[1:]), str(Path(__file__).resolve().parents[3])]
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "analyzer.solvers.symbolic.worker", *(str(int(n)) for n in parent_identity())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "PYTHONHASHSEED": "0"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.replies: SimpleQueue[bytes | None] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as source, suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                self.replies.put(pickle.load(source))
        self.replies.put(None)

    def send(self, task: Task[Answer], seconds: float) -> None:
        assert self.process.stdin
        pickle.dump(pickle.dumps((task, seconds)), self.process.stdin)
        self.process.stdin.flush()

    def kill(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


_lock = threading.Lock()
_worker: _Worker | None = None
_finished: dict[Task[Any], list[Any]] = {}  # Each task has its own type of answer.


def _running() -> _Worker:
    global _worker
    # After a fork the worker still belongs to the parent.
    if _worker is None or _worker.owner != os.getpid() or _worker.process.poll() is not None:
        stop_worker()
        _worker = _Worker()
        atexit.register(stop_worker)
    return _worker


def warm_up() -> None:
    """Start SymPy in the background, so that it is ready when needed. Later calls reuse it; a failure is silent."""
    with _lock, suppress(OSError):
        _running()


def stop_worker() -> None:
    """End the SymPy process, if there is one. It also ends with this process, and starts again on demand."""
    global _worker
    worker, _worker = _worker, None
    atexit.unregister(stop_worker)
    if worker and worker.owner == os.getpid():
        worker.kill()


class Budget:
    """`seconds` of waiting for SymPy, shared by several tasks. `ran_out` says whether any task was cut short."""

    def __init__(self, seconds: float) -> None:
        self.seconds = self._left = min(seconds, _LONGEST_WAIT)
        self.ran_out = False

    def run(self, task: Task[Answer]) -> list[Answer]:
        """The answers that arrive in time. They are unchecked."""
        if not self.seconds > 0:
            return []
        if task in _finished:
            return _finished[task]
        answers: list[Answer] = []
        deadline, complete = monotonic() + self._left, False
        if self._left > 0 and _lock.acquire(timeout=self._left):
            try:
                complete = _collect(task, deadline, answers)
            finally:
                if not complete:
                    stop_worker()
                _lock.release()
        self._left = deadline - monotonic()
        self.ran_out |= not complete
        if complete:
            if len(_finished) >= _REMEMBERED:
                _finished.clear()
            _finished[task] = answers
        return answers


def _collect(task: Task[Answer], deadline: float, answers: list[Answer]) -> bool:
    """Append answers as they come; true if the task ended by itself."""
    with suppress(OSError, Empty):
        worker = _running()
        worker.send(task, max(deadline - monotonic(), 0))
        while (reply := worker.replies.get(timeout=max(deadline - monotonic(), 0))) is not None:
            if (answer := pickle.loads(reply)) is None:
                return True
            answers.append(answer)
    return False
