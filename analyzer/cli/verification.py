"""`verify FILE`, and the options of `analyze` that write such a file."""

from __future__ import annotations

import json
from pathlib import Path

import click

import analyzer
from analyzer.certificates import DEFAULT_SECONDS, NoCertificate
from analyzer.certificates.referee import check_folder, write_folder
from analyzer.cli import tell
from analyzer.cli.model_options import Models
from analyzer.cli.options import subcommand
from analyzer.cli.output import Output, OutputOption, check_destination, print_result
from analyzer.errors import InputError
from analyzer.files import write_atomically
from analyzer.game import Case
from analyzer.report import Document
from analyzer.report.characters import printable

REJECTED = 1

certificate_option = click.option(
    "--certificate",
    cls=OutputOption,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write the proof of a unique equilibrium to FILE, for `verify`.",
)
referee_option = click.option(
    "--referee",
    cls=OutputOption,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Write that proof, its checker and a note to a new FOLDER, which needs only python-flint.",
)


def check_proof_paths(path: Path | None, folder: Path | None, models: Models, output: Output) -> None:
    """Refuse, before any long work, a certificate or a referee's folder that could not be written."""
    taken = [] if output.file is None else [output.file.resolve()]
    for key, place in (("certificate", path), ("referee", folder)):
        if place is None:
            continue
        if len(models.paths) > 1:
            raise InputError(key, f"a certificate is of one case, not {len(models.paths)}")
        if any(other.is_relative_to(place.resolve()) for other in taken):
            raise InputError(key, f"{place} is also the place of another output")
        taken.append(place.resolve())
    if path is not None:
        check_destination(path, "certificate")
    if folder is not None:
        check_folder(folder)


def save_proof(case: Case, result: Document, path: Path | None, folder: Path | None, digits: int) -> None:
    """Write the proof of `result` to each place that is given, or say why there is none."""
    from analyzer.certificates.writer import certify

    try:
        if result["verdict"] != "unique" or result["evidence"] == "numerical":
            found = f"the verdict is {result['verdict']}, with {result['evidence']} evidence"
            raise NoCertificate(f"{found}, and only a proved unique equilibrium has one")
        certificate = certify(case, digits)
    except NoCertificate as error:
        places = (
            f"{each} was {'left as it was' if each.exists() else 'not written'}." for each in (path, folder) if each
        )
        return tell(f"There is no certificate: {error}. {' '.join(places)}")
    if path is not None:
        write_atomically(path, certificate.content)
        reliance = certificate.reliance and f" Its check rests on the solver's own code: {certificate.reliance}."
        tell(f"Wrote the certificate {path}.{reliance}")
    if folder is not None and certificate.reliance:
        tell(f"{folder} was not written, as the stand-alone checker cannot check this proof: {certificate.reliance}.")
    elif folder is not None:
        write_folder(folder, certificate.content)
        tell(f"Wrote the folder {folder}. In it, run: python -m checker proof.json")


@subcommand
@click.argument("file")
@click.option(
    "--time-limit",
    type=float,
    default=DEFAULT_SECONDS,
    show_default=True,
    metavar="SECONDS",
    help="Give up after this.",
)
@click.option("--format", type=click.Choice(["text", "json"], case_sensitive=False), default="text", show_default=True)
def verify(file: str, time_limit: float, format: str) -> None:
    """Check a certificate written by `analyze --certificate FILE`, with no search.

    Exits with 0 if it stands, 1 if a step fails, and 2 if FILE is not a certificate.
    """
    result = analyzer.verify(file, time_limit=time_limit)
    if format == "json":
        print_result(json.dumps(result.to_dict(), indent=2) + "\n")
    else:
        print_result("".join(printable(line).encode("ascii", "replace").decode() + "\n" for line in result.lines()))
    if not result.stands:
        click.get_current_context().exit(REJECTED)
