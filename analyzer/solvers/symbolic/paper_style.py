"""Prints a formula in SymPy's spelling, in the order and with the one fraction bar that a paper would use."""

from __future__ import annotations

from math import lcm

from analyzer.algebra.expr import HALF, ONE, Expr, base_and_exponent, factors, num, remembered, terms

_NAMES = ("sym", "param", "pi")


@remembered
def paper_text(expr: Expr) -> str:
    if expr.op == "add":
        common = lcm(*[int(_weight(term).value.q) for term in expr.args])
        if 1 < common < 1000 and all(_weight(term).value.q != 1 for term in expr.args):
            return f"({paper_text(common * expr)})/{common}"
        first, *rest = sorted(expr.args, key=_place_in_sum)
        return paper_text(first) + "".join(
            f" - {paper_text(-term)}" if _is_negative(term) else f" + {paper_text(term)}" for term in rest
        )
    if expr.op in ("num", "mul", "pow"):
        return _product(expr)
    return f"{expr.op}({', '.join(map(paper_text, expr.args))})" if expr.args else expr.name or expr.op


def length(expr: Expr) -> int:
    return len(paper_text(expr))


def _weight(term: Expr) -> Expr:
    return first if (first := factors(term)[0]).op == "num" else ONE


def _is_negative(term: Expr) -> bool:
    return bool(_weight(term).value < 0)


def _place_in_sum(term: Expr) -> tuple[bool, int, int, str]:
    """Positive terms first; then polynomials by falling degree, the constant, and the rest: k*p + c + 1 + 1/k."""
    powers = [base_and_exponent(part) for part in factors(term) if part.op != "num"]
    if all(base.op in (*_NAMES, "add") and power.is_integer and power.value > 0 for base, power in powers):
        return _is_negative(term), 0, -sum(int(power.value.p) for _, power in powers), paper_text(term / _weight(term))
    return _is_negative(term), 1, 0, paper_text(term / _weight(term))


def _product(expr: Expr) -> str:
    weight = abs(_weight(expr).value)
    above, below = ([str(part)] * (part != 1) for part in (weight.p, weight.q))
    for factor in sorted((part for part in factors(expr) if part.op != "num"), key=_place_in_product):
        base, exponent = base_and_exponent(factor)
        if exponent is HALF and paper_text(base).startswith("1/") and base.op != "add":
            base, exponent = 1 / base, -HALF
        is_below = all(map(_is_negative, terms(exponent)))
        (below if is_below else above).append(_power(base, -exponent if is_below else exponent))
    text = "*".join(above) or "1"
    if below:
        text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
    return "-" * _is_negative(expr) + text


def _place_in_product(factor: Expr) -> tuple[int, str]:
    base, exponent = base_and_exponent(factor)
    rank = 0 if base.op in (*_NAMES, "num") else 1 if base.op == "add" else 3
    return rank if exponent.is_integer or base.op == "num" else max(rank, 2), paper_text(base)


def _power(base: Expr, exponent: Expr) -> str:
    if exponent is HALF:
        return f"sqrt({paper_text(base)})"
    return _atom(base) if exponent is ONE else f"{_atom(base)}**{_atom(exponent)}"


def _atom(expr: Expr) -> str:
    is_plain = expr.op not in ("add", "mul", "pow", "num") or (expr.is_integer and expr is num(abs(expr.value)))
    return paper_text(expr) if is_plain else f"({paper_text(expr)})"
