"""Run the checker in a process of its own: no cache of the solver's helps it, and no file can outlast its limits."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from analyzer import checker
from analyzer.certificates.findings import StatedInterval, Verification
from analyzer.checker.limits import DEFAULT_SECONDS, MAX_MEMORY, MAX_SECONDS
from analyzer.checker.reading import MAX_BYTES
from analyzer.errors import InputError
from analyzer.processes import end_with_parent, parent_identity

# Format 1 names the step at which its time ran out, so the process is killed only this much later.
_GRACE_SECONDS = 3.0


def verify(path: str | os.PathLike[str], seconds: float = DEFAULT_SECONDS) -> Verification:
    """Check the certificate in a file, within `seconds`. Raises InputError if the file is not a certificate."""
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError("time-limit", f"must be above 0 and at most {MAX_SECONDS:.0f} seconds")
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError("certificate", f"cannot read {path}: {error.strerror}") from None
    return check_apart(content, seconds)


def check_apart(content: bytes, seconds: float) -> Verification:
    import subprocess

    # -P keeps modules in the working folder out; PYTHONPATH finds this copy of the package.
    paths = [*filter(os.path.isabs, sys.path[1:]), str(Path(__file__).resolve().parents[2])]
    try:
        child = subprocess.run(
            [
                sys.executable,
                "-P",
                "-c",
                f"from {__name__} import _serve; _serve({float(seconds)}, *{parent_identity()})",
            ],
            input=content,
            capture_output=True,
            timeout=seconds + _GRACE_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return Verification(False, "limits", "the time limit was reached")
    except OSError as error:
        return Verification(False, "limits", f"the checker could not be started: {error.strerror}")
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        return Verification(False, "limits", f"the checker stopped: {last_words or f'status {child.returncode}'}")
    answer = json.loads(child.stdout.splitlines()[-1])
    if "key" in answer:
        raise InputError(**answer)
    intervals = {name: StatedInterval(**value) for name, value in answer.items() if isinstance(value, dict)}
    return Verification(**{**answer, **intervals, "model": tuple(answer["model"])})


def check_here(content: bytes, seconds: float) -> Verification:
    """Check a certificate of either format in this process. Only that of format 1 looks at `seconds` itself."""
    try:
        document = checker.load(content)
        if not (isinstance(document, dict) and document.get("schema") == checker.SCHEMA):
            from analyzer.certificates.format1.checker import check

            return check(content, seconds)
        result = checker.check(document)
    except checker.Malformed as refusal:
        raise InputError(refusal.key, refusal.cause) from None
    if not result.stands:
        return Verification(False, result.step, result.cause)
    w, q, profit = (StatedInterval(*result.claims[name]) for name in checker.CLAIMS)
    return Verification(
        True, "", "", result.model, w, q, profit, result.cells, density_rechecked=True, independent=True
    )


def _serve(seconds: float, parent: int, from_main_thread: bool) -> None:
    end_with_parent(parent, from_main_thread)
    if sys.platform != "win32":
        import resource

        with suppress(OSError, ValueError):  # macOS refuses it, and so does a lower limit that is already in force.
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    try:
        answer = asdict(check_here(sys.stdin.buffer.read(), seconds))
    except InputError as error:
        answer = {"key": error.key, "cause": error.cause}
    print(json.dumps(answer))
