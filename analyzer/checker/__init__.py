"""A checker for certificates of format 2. It imports only the standard library and python-flint, and never searches.

To read it, begin with game.py and argument.py, which hold the proof, and then statement.py and laws.py.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from flint import ctx

from .argument import REASONS, Cell, enclosures, prove_unique
from .errors import Malformed, Unproved, require, step
from .printing import in_words
from .reading import Json, choice, exact, expect, fields, items, load
from .reals import ZERO
from .statement import Reader, point

__all__ = ["CLAIMS", "KIND", "MAX_BITS", "SCHEMA", "Malformed", "Result", "check", "load"]

SCHEMA, KIND, MAX_BITS = 2, "stackelberg-certificate", 200_000
CLAIMS = {"w": "w*", "q": "q*", "supplier_profit": "supplier's profit"}


@dataclass(frozen=True)
class Result:
    """If the certificate `stands`, the game in `model` has one equilibrium, and it lies between the ends in `claims`.

    Otherwise `step` names the part of the file that failed, and `cause` says how.
    """

    stands: bool
    step: str = ""
    cause: str = ""
    model: tuple[str, ...] = ()
    claims: dict[str, tuple[str, str]] = field(default_factory=dict)
    cells: int = 0

    def lines(self) -> list[str]:
        if not self.stands:
            return [f"The certificate fails at {self.step}: {self.cause}."]
        return [
            "The certificate stands: this game has exactly one equilibrium.",
            *(f"  {line}" for line in self.model),
            *(f"  {CLAIMS[name]} in [{lower}, {upper}]" for name, (lower, upper) in self.claims.items()),
            f"Checked {self.cells} cells that cover every quantity.",
        ]


def check(document: Json) -> Result:
    """Check what `load` has read, with no limit on time or memory. Raises Malformed if it is not a certificate."""
    precision = ctx.prec
    try:
        return _checked(document)
    except Unproved as failure:
        return Result(False, failure.step or "model", str(failure))
    except (RecursionError, MemoryError, OverflowError):
        return Result(False, "limits", "a formula or a number is too large")
    finally:
        ctx.prec = precision


def _checked(document: Json) -> Result:
    is_ours = isinstance(document, dict) and document.get("kind") == KIND
    expect(is_ours and document.get("schema") == SCHEMA, "certificate", f'"kind": "{KIND}" and "schema": {SCHEMA}')
    keys = ("schema", "kind", "model", "equilibrium", "bits", "far", "pieces", "cover")
    _, _, model, stated, bits, far, pieces, cells = fields(document, "certificate", *keys)
    expect(type(bits) is int and 32 <= bits <= MAX_BITS, "bits", f"a whole number from 32 to {MAX_BITS:,}")
    expect(isinstance(pieces, dict), "pieces", "a table")
    ctx.prec = bits
    claims = {
        name: fields(claim, f"equilibrium.{name}", "lower", "upper")
        for name, claim in zip(CLAIMS, fields(stated, "equilibrium", *CLAIMS), strict=True)
    }
    ends = {name: [exact(end, f"equilibrium.{name}") for end in claim] for name, claim in claims.items()}
    reader = Reader(model, lambda key, *_: pieces.get(key), exact(far, "far"))
    cover: list[Cell] = []
    for cell, key in items(cells, "cover"):
        to, reason = fields(cell, key, "to", "reason")
        with step(key):
            low, high = cover[-1].high if cover else ZERO, point(to, f"{key}.to", reader.names)
        cover.append(Cell(low, high, choice(reason, f"{key}.reason", REASONS)))
    game = reader.game()
    prove_unique(game, cover)
    for name, found in enclosures(game, cover).items():
        with step(f"equilibrium.{name}"):
            require(ends[name][0] <= found.low and found.high <= ends[name][1], "the value lies in the stated interval")
    texts = {name: (lower, upper) for name, (lower, upper) in claims.items()}
    return Result(True, model=tuple(in_words(model)), claims=texts, cells=len(cover))
