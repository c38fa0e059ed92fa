"""What stored files hold, and writing them so that a failure never leaves half a file."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from analyzer.errors import InputError

JsonObject: TypeAlias = dict[str, Any]
"""An object of a JSON document, or a table of a case file."""


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` with `content` (text is UTF-8), or leave it as it was and raise InputError."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    refuse_read_only(target)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A device or a pipe must be written to, not replaced.
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError("output", f"cannot write {path}: {error.strerror}") from None


def refuse_read_only(path: Path, key: str = "output") -> None:
    """Raise InputError if `path` is a write-protected file. Renaming over it would succeed, and so would root."""
    if os.path.isfile(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError(key, f"cannot write {path}: the file is read-only")


def _replace(target: Path, data: bytes) -> None:
    scratch = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
