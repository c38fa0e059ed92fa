"""What checking a certificate, or asking for one, can come to."""

from __future__ import annotations

from dataclasses import dataclass

from analyzer.errors import StackelbergError


class NoCertificate(StackelbergError):
    """There is no proof of uniqueness to write. The message says why."""


class BeyondChecker(StackelbergError):
    """The stand-alone checker cannot state the model, or has no rule for its proof. The message says why."""


class Rejected(StackelbergError):
    """A step of a certificate does not hold. The message says what was not proved."""


@dataclass(frozen=True)
class StatedInterval:
    """Exact numbers, as the certificate spells them."""

    lower: str
    upper: str


@dataclass(frozen=True)
class Verification:
    """If the certificate `stands`, the game in `model` has one equilibrium, and it lies in these intervals.

    Otherwise `step` names the part of the file that failed and `cause` says how. `density_rechecked` says that the
    checker proved anew, everywhere, that the density is not negative. `independent` says that `analyzer.checker` alone
    established the result.
    """

    stands: bool
    step: str = ""
    cause: str = ""
    model: tuple[str, ...] = ()
    w: StatedInterval | None = None
    q: StatedInterval | None = None
    supplier_profit: StatedInterval | None = None
    cells: int = 0
    density_rechecked: bool = False
    independent: bool = False


def require(holds: object, claim: str) -> None:
    if not holds:
        raise Rejected(f"it is not proved that {claim}")
