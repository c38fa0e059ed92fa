"""From a family's name and arguments to its law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from analyzer.algebra.expr import ONE, ZERO, Expr, Like, num
from analyzer.errors import InputError
from analyzer.laws.families.affine import moved
from analyzer.laws.families.catalog import CATALOG, FAMILY_NAMES, family_name
from analyzer.laws.families.record import Counts, Record, Signature
from analyzer.laws.formula.vocabulary import spelled_out
from analyzer.laws.kinds import Family, Lattice, Requirement
from analyzer.laws.signs import is_violated
from analyzer.spelling import did_you_mean, shortened

_MOVES = ("shift", "stretch")


def family(name: str, /, **arguments: Like) -> Family | Lattice:
    """The law `name` with these arguments. Raises InputError if constant arguments are out of range.

    A continuous family also takes `shift` and `stretch`, which give the law of shift + stretch*D.
    """
    return family_from_call(name, (), [(keyword, num(value)) for keyword, value in arguments.items()])


def family_from_call(word: str, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]]) -> Family | Lattice:
    name = family_name(word)
    if name is None:
        raise InputError("", f"unknown family '{shortened(word)}'{did_you_mean(word, FAMILY_NAMES)}")
    record = CATALOG[name]
    given = _by_keyword(name, record, positional, named)
    signature = _signature(name, record, given)
    values = [given[keyword] for keyword in signature.keywords]
    arguments = tuple((keyword, given[keyword]) for keyword in (*signature.keywords, *_MOVES) if keyword in given)
    positive = [(keyword, value) for keyword, value in arguments if keyword not in (*signature.signed, "shift")]
    stated = [
        Requirement(value, f"{keyword} must be positive or zero, not negative", strict=False)
        if keyword in signature.may_be_zero
        else Requirement(value, f"{keyword} must be positive, not zero or negative")
        for keyword, value in positive
    ]
    requirements = tuple(
        Requirement(each.margin, f"in {name}, {each.complaint}", each.strict)
        for each in (*stated, *signature.relations(*values))
    )
    for requirement in filter(is_violated, requirements):
        raise InputError("", requirement.complaint)
    made = record.formulas(*signature.standard(*values))
    is_moved = not given.keys().isdisjoint(_MOVES)
    if isinstance(made, Counts):
        if is_moved:
            raise InputError("", f"{name} lies on the whole numbers, so it takes no shift or stretch")
        mean_from = made.mean * made.at_least + made.excess
        return Lattice(name, arguments, made.high, made.at_least, mean_from, requirements, made.mean)
    shift, stretch = given.get("shift", ZERO), given.get("stretch", ONE)
    spans = tuple(moved(span, shift, stretch) for span in made.spans) if is_moved else made.spans
    mean = None if made.mean is None else shift + stretch * made.mean
    return Family(name, arguments, spans, requirements, mean, made.mean_margin)


def standard_arguments(law: Family | Lattice) -> dict[str, Expr]:
    """The arguments of `law` under its family's first signature, however they were given; then shift and stretch."""
    record, given = CATALOG[law.name], dict(law.arguments)
    signature = _signature(law.name, record, given)
    values = signature.standard(*[given[keyword] for keyword in signature.keywords])
    standard = dict(zip(record.signatures[0].keywords, values, strict=True))
    return standard | {"shift": given.get("shift", ZERO), "stretch": given.get("stretch", ONE)}


def _usage(name: str, record: Record) -> str:
    forms = (", ".join(f"{keyword}=..." for keyword in signature.keywords) for signature in record.signatures)
    return "write " + " or ".join(f"{name}({form})" for form in forms)


def _by_keyword(
    name: str, record: Record, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]]
) -> dict[str, Expr]:
    standard = record.signatures[0].keywords
    if len(positional) > len(standard):
        raise InputError("", f"{name} has too many arguments: {_usage(name, record)}")
    if len(positional) > record.positional:
        cause = f"{name} without keywords is ambiguous, since textbooks disagree on what its arguments mean"
        raise InputError("", f"{cause}: {_usage(name, record)}")
    given = dict(zip(standard, positional, strict=False))
    known = [keyword for signature in record.signatures for keyword in signature.keywords] + list(_MOVES)
    for word, value in named:
        spelling = spelled_out(word).lower()
        keyword = record.aliases.get(spelling, spelling)
        if keyword not in known:
            suggestion = did_you_mean(word, known)
            raise InputError("", f"{name} has no argument '{shortened(word)}'{suggestion}: {_usage(name, record)}")
        if keyword in given:
            raise InputError("", f"{name} is given its {keyword} twice")
        given[keyword] = value
    return given


def _signature(name: str, record: Record, given: Mapping[str, Expr]) -> Signature:
    keywords = [keyword for keyword in given if keyword not in _MOVES]
    for signature in record.signatures:
        if set(signature.keywords) == set(keywords):
            return signature
    raise InputError("", f"{name} is not defined by {' and '.join(keywords) or 'nothing'}: {_usage(name, record)}")
