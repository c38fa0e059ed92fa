"""The documents of `prove`, `sweep` and `refute`."""

from __future__ import annotations

from analyzer.files import JsonObject
from analyzer.report.records import new_document, plain
from analyzer.results.number import Number
from analyzer.solvers.parametric.boxes import Box, exact_text
from analyzer.studies import Proof, Refutation, Sweep, Trial


def _box(names: tuple[str, ...], box: Box) -> list[JsonObject]:
    return [
        {
            "name": name,
            "low": exact_text(side.low),
            "high": exact_text(side.high),
            "open_low": side.open_low,
            "open_high": side.open_high,
        }
        for name, side in zip(names, box, strict=True)
    ]


def prove_document(proof: Proof, *, command: str | None = None) -> JsonObject:
    names = proof.names

    def named(point: tuple[Number, ...] | None) -> dict[str, Number] | None:
        return None if point is None else dict(zip(names, point, strict=True))

    content = {
        "claim": proof.claim,
        "given": proof.given,
        "scales": proof.scales,
        "verdict": proof.verdict,
        "box": _box(names, proof.box),
        "proposition": proof.proposition,
        "outline": proof.outline,
        "methods": proof.methods,
        "ties": proof.ties,
        "witnesses": [
            vars(each) | {"point": named(each.point), "other": named(each.other)} for each in proof.witnesses
        ],
        "proved_share": proof.proved_share,
        "unique_share": proof.unique_share,
        "not_unique_share": proof.not_unique_share,
        "holds_share": proof.holds_share,
        "fails_share": proof.fails_share,
        "excluded_share": proof.excluded_share,
        "undecided_share": proof.undecided_share,
        "regions": [vars(region) | {"box": _box(proof.axes, region.box)} for region in proof.regions],
        "out_of_time": proof.out_of_time,
        "map": proof.map,
    }
    return new_document("prove", proof.case, content, command=command, digits=proof.digits)


def sweep_document(sweep: Sweep, *, command: str | None = None) -> JsonObject:
    axes = [vars(axis) | {"low": exact_text(axis.low), "high": exact_text(axis.high)} for axis in sweep.axes]
    shared = ("sweep_id", "points", "resumed", "verdicts", "evidence", "failures", "jumps", "picture", "formulas")
    content = {"file": str(sweep.path), "grid": axes, **{name: getattr(sweep, name) for name in shared}}
    return new_document("sweep", sweep.case, content, command=command, digits=sweep.digits)


def refute_document(result: Refutation, *, command: str | None = None) -> JsonObject:
    def trial(each: Trial) -> JsonObject:
        return vars(each) | {"point": dict(zip(result.names, map(float, each.point), strict=True))}

    witness, finding = None, result.finding
    if finding is not None and result.point is not None:
        witness = {
            "parameters": dict(zip(result.names, map(exact_text, result.point), strict=True)),
            **{"t": None, "w": None, "q": None, "detail": ""},
            **(plain(finding.witness) or {}),
            **{name: getattr(finding, name) for name in ("observed", "bound", "ratio", "statement", "reason")},
            "case": result.case_text,
            "file": result.path and str(result.path),
        }
    content = {
        "claim": result.claim,
        "found": result.found,
        "witness": witness,
        "box": _box(result.names, result.box),
        "best": result.best and trial(result.best),
        "doubts": result.doubts,
        "out_of_time": result.out_of_time,
        "trials": [trial(each) for each in result.trials],
    }
    return new_document("refute", result.case, content, command=command, seed=result.seed)
