"""A case as a certificate stores it: its table, with each law from data written out in full."""

from __future__ import annotations

from analyzer.algebra.expr import num
from analyzer.algebra.printing import to_text
from analyzer.certificates.format1.stored_model import STORED, TERM_KEYS, law_entries
from analyzer.certificates.layout import distinct_rows
from analyzer.files import JsonObject
from analyzer.game.case import Case
from analyzer.game.description import describe_law
from analyzer.game.law_table import law_from_table
from analyzer.laws.formula import Scope
from analyzer.laws.kinds import Empirical, Law, Spline


def stored_model(case: Case) -> JsonObject:
    left_out = ("integrated", *(() if case.game.contract else TERM_KEYS))
    table = {key: value for key, value in case.table.items() if key not in left_out}
    if "scenario" in table:
        table["scenario"] = [dict(row) for row in table["scenario"]]
    fits, stored = {fit.key: fit for fit in case.fits}, {}
    for holder, prefix, role in list(law_entries(table)):
        key, entry = prefix + role, holder[role]
        if key in fits:
            stored[key] = _written(fits[key].demand, {"price": fits[key].price, "cost": fits[key].cost})
        elif isinstance(entry, dict) and "observations" in entry:
            stored[key] = _written(law_from_table(entry, key, Scope((), {}, {})), {})
        else:
            continue
        holder[role] = {STORED: True}
    return {"case": table, "stored": stored}


def _written(law: Law, companions: dict[str, Empirical | None]) -> object:
    if isinstance(law, Empirical):
        return distinct_rows(law, {name: column.values for name, column in companions.items() if column})
    if isinstance(law, Spline):
        return {
            "knots": [to_text(num(knot)) for knot in law.knots],
            "coefficients": [[to_text(num(weight)) for weight in row] for row in law.coefficients],
        }
    return describe_law(law)
