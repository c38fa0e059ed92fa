"""`verify` and its result."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from html import escape
from os import PathLike

from analyzer import certificates
from analyzer.errors import InputError

_ALONE = "The stand-alone checker established this, with none of the solver's code."
_RELIANT = "This check rests on the solver's own code, so a fault in that code could have misled both."


@dataclass(frozen=True)
class VerificationResult(certificates.Verification):
    """Whether a certificate `stands`, and what it then proves; or the `step` at which it fails, and the `cause`."""

    def __bool__(self) -> bool:
        return self.stands

    def to_dict(self) -> dict[str, object]:
        """The JSON document, as `--format json` writes it."""
        return {"schema": 1, "kind": "verify", **asdict(self), "model": list(self.model)}

    def lines(self) -> list[str]:
        """The report."""
        if not self.stands:
            return [f"The certificate fails at {self.step}: {self.cause}."]
        claims = {"w*": self.w, "q*": self.q, "supplier's profit": self.supplier_profit}
        return [
            "The certificate stands: this game has exactly one equilibrium.",
            *(f"  {line}" for line in self.model),
            *(f"  {name} in [{claim.lower}, {claim.upper}]" for name, claim in claims.items() if claim),
            f"Checked {self.cells} cells that cover every quantity.",
            _ALONE if self.independent else _RELIANT,
            *([] if self.density_rechecked else ["That the density is not negative rests on the construction of h."]),
        ]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def verify(path: str | PathLike[str], *, time_limit: float = certificates.DEFAULT_SECONDS) -> VerificationResult:
    """Check the certificate at `path` in a fresh process, for at most `time_limit` seconds.

    Raises InputError if the file is not a certificate.
    """
    if not isinstance(path, str | PathLike):
        raise InputError("path", f"expected the path of a certificate, not a value of type {type(path).__name__}")
    return VerificationResult(**vars(certificates.verify(path, time_limit)))
