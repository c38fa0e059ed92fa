"""The document of `derive`."""

from __future__ import annotations

from dataclasses import replace

from analyzer.enclosures.budget import precision
from analyzer.files import JsonObject
from analyzer.report.records import new_document
from analyzer.report.records.studies import prove_document
from analyzer.solvers.symbolic.base_point import CHECK_BITS
from analyzer.solvers.symbolic.curve_formulas import FormulaPiece
from analyzer.solvers.symbolic.spelling import Speller, written
from analyzer.studies.regimes.result import OUTPUTS, RegimeFormulas, Regimes, is_explicit

_OWN_NAMES = ("q", "w", "x", "oo", "pi", "q_star", "q_circ")
_SHADOW_NOTES = ("In formulas, c is", "In formulas, p is")


def speller_for(found: Regimes) -> Speller:
    """Only a name that clashes with a variable of the formulas is changed, so c and p stay as they are."""
    return Speller(found.names, taken=_OWN_NAMES, paper_style=True)


def derive_document(found: Regimes, *, command: str | None = None) -> JsonObject:
    speller, proof, has_terms = speller_for(found), found.proof, bool(found.case.game.contract)
    with precision(CHECK_BITS):
        content = {
            "uniqueness": proof.verdict if proof else "undecided",
            "names": {name.name: speller.text(name) for name in found.names},
            "assumptions": [speller.condition([[each]]) for each in found.assumed],
            "given_trade": found.given_trade,
            "regimes": [_regime(regime, speller) for regime in found.regimes],
            "curves": [
                {"when": speller.condition(when), **vars(written(each, speller, has_terms=has_terms))}
                for when, each in found.curves
            ],
            "has_terms": has_terms,
            "theorem": proof and prove_document(proof),
            "symbols": sorted(speller.names),
            "notes": found.notes,
        }
    notes = tuple(note for note in found.case.notes if not note.startswith(_SHADOW_NOTES))
    document = new_document("derive", replace(found.case, notes=notes), content, command=command)
    # The values of the free names only stood in while the case was read.
    model = document["model"]
    model["parameters"] = [
        item | {"value": "varied"} if item["name"] in document["names"] else item for item in model["parameters"]
    ]
    if document["theorem"]:
        document["theorem"]["model"] = model
    return document


def _regime(regime: RegimeFormulas, speller: Speller) -> JsonObject:
    def equation(piece: FormulaPiece | None) -> dict[str, str] | None:
        return {key: speller.text(value) for key, value in vars(piece).items()} if piece else None

    formulas = regime.formulas
    return {
        "kind": regime.kind,
        "when": speller.condition(regime.when),
        **{
            name: speller.text(formulas[name]) if name in formulas and is_explicit(formulas[name]) else None
            for name in OUTPUTS
        },
        "implicit": {name: speller.text(each) for name, each in formulas.items() if not is_explicit(each)},
        "equation": equation(regime.equation),
        "chain_equation": equation(regime.chain_equation),
        "one_root": regime.one_root,
        "slope_in_price": regime.slope_in_price and speller.text(regime.slope_in_price),
        "lipschitz": [
            {
                "name": case.name,
                "when": speller.condition(case.when),
                "formula": case.formula and speller.text(case.formula),
            }
            for case in regime.lipschitz
        ],
        "points_checked": regime.points_checked,
        "border_points_checked": regime.border_points_checked,
    }
