"""Proofs of uniqueness as files: a writer that searches for hints, and `verify`, which runs the checker on them.

Importing this package loads neither the solver nor the writer.
"""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from analyzer.certificates.findings import NoCertificate, StatedInterval, Verification
from analyzer.certificates.isolation import DEFAULT_SECONDS, verify

if TYPE_CHECKING:
    from analyzer.game import Case

__all__ = ["DEFAULT_SECONDS", "NoCertificate", "StatedInterval", "Verification", "verify", "write_certificate"]


def write_certificate(case: Case, path: str | PathLike[str], digits: int = 15) -> None:
    """Prove that `case` has one equilibrium, verify the proof in a fresh process, and only then write it to `path`.

    Raises NoCertificate, and leaves `path` alone, unless the verdict is `unique` with rigorous evidence.
    """
    from analyzer.certificates.writer import certify
    from analyzer.files import write_atomically

    write_atomically(path, certify(case, digits).content)
