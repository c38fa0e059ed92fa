"""`verify FILE`, and the option of `analyze` that writes such a file."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path

import click

from analyzer.certificates import DEFAULT_SECONDS, Check, NoCertificate, verify, write_certificate
from analyzer.cli import tell
from analyzer.cli.options import Models, Output, subcommand
from analyzer.cli.output import OutputOption, check_destination, print_result
from analyzer.errors import InputError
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


def check_certificate_path(path: Path, models: Models, output: Output) -> None:
    if len(models.paths) > 1:
        raise InputError("certificate", f"a certificate is of one case, not {len(models.paths)}")
    if output.file is not None and output.file.resolve() == path.resolve():
        raise InputError("certificate", f"{path} is also the --output")
    check_destination(path, "certificate")


def save_certificate(case: Case, result: Document, path: Path, digits: int) -> None:
    """Write the proof of `result`, or say why there is none."""
    try:
        if result["verdict"] != "unique" or result["evidence"] == "numerical":
            found = f"the verdict is {result['verdict']}, with {result['evidence']} evidence"
            raise NoCertificate(f"{found}, and only a proved unique equilibrium has one")
        write_certificate(case, path, digits)
    except NoCertificate as error:
        tell(f"There is no certificate: {error}. {path} was {'left as it was' if path.exists() else 'not written'}.")
    else:
        tell(f"Wrote the certificate {path}.")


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
def command(file: str, time_limit: float, format: str) -> None:
    """Check a certificate written by `analyze --certificate FILE`, with no search.

    Exits with 0 if it stands, 1 if a step fails, and 2 if FILE is not a certificate.
    """
    result = verify(file, time_limit)
    if format == "json":
        print_result(json.dumps({"schema": 1, "kind": "verify", **asdict(result)}, indent=2) + "\n")
    else:
        print_result("".join(printable(line).encode("ascii", "replace").decode() + "\n" for line in _lines(result)))
    if not result.stands:
        click.get_current_context().exit(REJECTED)


def _lines(result: Check) -> list[str]:
    if not result.stands:
        return [f"The certificate fails at {result.step}: {result.cause}."]
    claims = {"w*": result.w, "q*": result.q, "supplier's profit": result.supplier_profit}
    return [
        "The certificate stands: this game has exactly one equilibrium.",
        *(f"  {line}" for line in result.model),
        *(f"  {name} in [{claim.lower}, {claim.upper}]" for name, claim in claims.items() if claim),
        f"Checked {result.cells} cells that cover every quantity.",
        *([] if result.density_rechecked else ["That the density is not negative rests on the construction of h."]),
    ]
