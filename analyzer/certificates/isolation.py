"""Run the checker in a process of its own: no cache of the solver's helps it, and no file can outlast its limits."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from analyzer.certificates.findings import Check, Interval
from analyzer.errors import InputError

DEFAULT_SECONDS = 60.0
MAX_SECONDS = 1_000_000.0
MAX_BYTES = 256 << 20
MAX_MEMORY = 4 << 30
# The checker names the step at which its time ran out; it is killed only if a single step takes this much longer.
_GRACE_SECONDS = 3.0


def verify(path: str | os.PathLike[str], seconds: float = DEFAULT_SECONDS) -> Check:
    """Check the certificate in a file, within `seconds`. Raises InputError if the file is not a certificate."""
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError("time-limit", f"must be above 0 and at most {MAX_SECONDS:.0f} seconds")
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError("certificate", f"cannot read {path}: {error.strerror}") from None
    return check_apart(content, seconds)


def check_apart(content: bytes, seconds: float) -> Check:
    import subprocess

    # -P keeps modules in the working folder out; PYTHONPATH finds this copy of the package.
    paths = [*filter(os.path.isabs, sys.path[1:]), str(Path(__file__).resolve().parents[2])]
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve({float(seconds)})"],
            input=content,
            capture_output=True,
            timeout=seconds + _GRACE_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return Check(False, "limits", "the time limit was reached")
    except OSError as error:
        return Check(False, "limits", f"the checker could not be started: {error.strerror}")
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        return Check(False, "limits", f"the checker stopped: {last_words or f'status {child.returncode}'}")
    answer = json.loads(child.stdout.splitlines()[-1])
    if "key" in answer:
        raise InputError(**answer)
    intervals = {name: Interval(**value) for name, value in answer.items() if isinstance(value, dict)}
    return Check(**{**answer, **intervals, "model": tuple(answer["model"])})


def _serve(seconds: float) -> None:
    from analyzer.certificates.checker import check

    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):  # macOS refuses it, and so does a lower limit that is already in force.
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        answer = asdict(check(sys.stdin.buffer.read(), seconds))
    except InputError as error:
        answer = {"key": error.key, "cause": error.cause}
    print(json.dumps(answer))
