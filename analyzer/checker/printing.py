"""The statement, as text for a reader. Every entry of a model that statement.py has accepted is shown."""

from __future__ import annotations

import json
from hashlib import sha256

from .reading import Json

# How tightly each operator binds. An operand that binds no more tightly is put in brackets.
_BINDING = {"or": 0, "and": 0, "<": 1, "<=": 1, ">": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3, "^": 4}


def in_words(model: Json) -> list[str]:
    lines = [f"parameter {entry['name']} = {_formula(entry['value'])}" for entry in model["parameters"]]
    for scenario in model["scenarios"]:
        laws = "; ".join(f"{role} {_law(scenario[role])}" for role in ("cost", "price", "demand"))
        lines.append(laws if scenario["weight"] == "1" else f"with probability {_formula(scenario['weight'])}: {laws}")
    return [*lines, "; ".join(f"{name.replace('_', ' ')} {_formula(tree)}" for name, tree in model["terms"].items())]


def _formula(tree: Json, within: int = -1) -> str:
    if isinstance(tree, str):
        binding = _BINDING["-"] if tree.startswith("-") else _BINDING["/"] if "/" in tree else 5
        return f"({tree})" if binding <= within else tree
    op, *args = tree
    if op == "cases":
        pairs = zip(args[::2], args[1::2], strict=True)
        return "{" + "".join(f"{_formula(value)} if {_formula(test)}, else " for value, test in pairs) + "0}"
    if op not in _BINDING:
        return f"{op}({', '.join(map(_formula, args))})" if args else op
    if op == "+":
        first, *others = args
        text = _formula(first, _BINDING["+"] - 1) + "".join(map(_signed, others))
    elif op == "-":
        text = "-" + _formula(args[0], _BINDING["-"])
    else:
        text = (op if op in "*/^" else f" {op} ").join(_formula(arg, _BINDING[op]) for arg in args)
    return f"({text})" if _BINDING[op] <= within else text


def _signed(term: Json) -> str:
    sign, term = ("-", term[1]) if isinstance(term, list) and term[0] == "-" else ("+", term)
    return f" {sign} {_formula(term, _BINDING['+'])}"


def _law(entry: Json) -> str:
    if not isinstance(entry, dict):
        return _formula(entry)
    if "family" in entry:
        return f"{entry['family']}({', '.join(f'{word}={_formula(v)}' for word, v in entry['arguments'].items())})"
    if "mixture" in entry:
        parts = (f"{_law(part['law'])} with probability {_formula(part['weight'])}" for part in entry["mixture"])
        return f"mixture({', '.join(parts)})"
    if "truncated" in entry:
        return f"truncated({_law(entry['truncated'])}, {_formula(entry['low'])}, {_formula(entry['high'])})"
    if "moved" in entry:
        return f"moved({_law(entry['moved'])}, shift={_formula(entry['shift'])}, stretch={_formula(entry['stretch'])})"
    if "support" in entry:
        (form,) = entry.keys() - {"support"}
        kind = "density proportional to" if form == "density" else form
        return f"{kind} {_formula(entry[form])} on [{', '.join(map(_formula, entry['support']))}]"
    digest = "SHA-256 " + sha256(json.dumps(entry, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    if "paired" in entry:
        return f"observed with each demand ({digest})"
    if "knots" in entry:
        knots = entry["knots"]
        return f"piecewise polynomial density of {len(knots) - 1:,} pieces on [{knots[0]}, {knots[-1]}] ({digest})"
    values = entry["observations"]
    ends = f"from {values.partition(' ')[0]} to {values.rpartition(' ')[2]}"
    return f"empirical law of {values.count(' ') + 1:,} distinct rows {ends} ({digest})"
