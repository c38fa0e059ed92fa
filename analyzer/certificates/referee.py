"""A folder for a referee: a certificate, the checker, and a note on how to run it."""

from __future__ import annotations

import os
import shutil
from importlib.resources import files
from pathlib import Path

from analyzer.errors import InputError

_NOTE = """\
# A proof that a supply-chain game has exactly one equilibrium

`proof.json` states the game and its equilibrium, and holds hints for the proof. `checker/` checks it, in ball
arithmetic and with no search. It needs Python 3.11 or later, and one library. In this folder, run:

    pip install "python-flint>=0.9,<0.10"
    python -m checker proof.json

The exit status is 0 if the proof stands, 1 if a step fails, and 2 if the file is not a certificate.

**Read the model that it prints.** The proof is about that model, whatever any other document says. A supplier with
the printed cost sets a wholesale price w. A retailer then orders q, the most if indifferent, and sells at the printed
price against the printed demand, which counts as zero where it is negative. The retailer gets `salvage` for an unsold
unit and loses `shortage` for a unit of unmet demand. The supplier pays `buyback` for an unsold unit, and takes
`revenue share` of the retailer's takings, salvage included. A law from data is printed with a digest of its entry in
`proof.json`, which holds every observation.

You need to trust only `checker/`, Python, and FLINT with Arb. The program that wrote the certificate plays no part.
The argument is in `checker/game.py` and `checker/argument.py`.
"""


def check_folder(folder: Path) -> None:
    """Raises InputError unless `folder` can be written without replacing anything."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("referee", f"{folder} exists and is not an empty folder; choose a new name")
    if not folder.resolve().parent.is_dir():
        raise InputError("referee", f"the folder {folder.parent} does not exist")


def write_folder(folder: Path, certificate: bytes) -> None:
    """Write all of the folder, or raise InputError and leave nothing."""
    check_folder(folder)
    target = folder.resolve()
    scratch = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        (scratch / "checker").mkdir(parents=True)
        (scratch / "proof.json").write_bytes(certificate)
        (scratch / "README.md").write_text(_NOTE, encoding="utf-8")
        for source in files("analyzer.checker").iterdir():
            if source.name.endswith(".py"):
                (scratch / "checker" / source.name).write_bytes(source.read_bytes())
        if target.exists():  # It is empty, and may be the working folder, so it is filled and not replaced.
            for entry in list(scratch.iterdir()):
                entry.rename(target / entry.name)
        else:
            scratch.rename(target)
    except OSError as error:
        raise InputError("referee", f"cannot write {folder}: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
