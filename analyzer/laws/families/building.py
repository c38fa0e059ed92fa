"""From a family's name and arguments to its law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from analyzer.algebra.expr import ONE, ZERO, Expr, Like, add, num
from analyzer.errors import InputError
from analyzer.laws.families.affine import moved_spans
from analyzer.laws.families.catalog import CATALOG, FAMILY_NAMES, family_name
from analyzer.laws.families.record import BySign, Counts, Formulas, Record, Signature
from analyzer.laws.formula.vocabulary import spelled_out
from analyzer.laws.kinds import Constant, Family, Lattice, Requirement
from analyzer.laws.signs import Sign, assumed_sign, is_violated, sign_condition
from analyzer.spelling import did_you_mean, shortened

_MOVES = ("shift", "stretch")
# They stand for the text offset + factor*family(...), and apply last. Unlike a stretch, a factor may have any sign.
OUTER_MOVES = ("offset", "factor")
_ALL_MOVES = (*_MOVES, *OUTER_MOVES)


def family(name: str, /, **arguments: Like) -> Family | Lattice:
    """The law `name` with these arguments. Raises InputError if constant arguments are out of range.

    A continuous family also takes `shift` and `stretch`, which give the law of shift + stretch*D.
    """
    return family_from_call(name, (), [(keyword, num(value)) for keyword, value in arguments.items()])


def family_from_call(
    word: str, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]], sign: Sign = assumed_sign
) -> Family | Lattice:
    """The family that `word` spells. Where its formulas turn on the sign of an argument, `sign` is asked for it."""
    name = family_name(word)
    if name is None:
        raise InputError("", f"unknown family '{shortened(word)}'{did_you_mean(word, FAMILY_NAMES)}")
    record = CATALOG[name]
    given = _by_keyword(name, record, positional, named)
    signature = _signature(name, record, given)
    values = [given[keyword] for keyword in signature.keywords]
    arguments = tuple((keyword, given[keyword]) for keyword in (*signature.keywords, *_ALL_MOVES) if keyword in given)
    signed = (*signature.signed, "shift", *OUTER_MOVES)
    positive = [(keyword, value) for keyword, value in arguments if keyword not in signed]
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
    if isinstance(made, Counts):
        if not given.keys().isdisjoint(_ALL_MOVES):
            raise InputError("", f"{name} takes no shift or stretch: move it as in 10 + 2*{name}(...)")
        mean_from = made.mean * made.at_least + made.excess
        return Lattice(name, arguments, made.high, made.at_least, mean_from, requirements, made.mean, made.unimodal)
    sides = {"factor": (given["factor"], sign(given["factor"]))} if "factor" in given else {}
    if not (side := sides["factor"][1] if sides else 1):
        raise InputError("", f"the factor of {name} must not be zero")
    if isinstance(made, BySign):
        sides[made.keyword] = made.value, sign(made.value)
        made = made.formulas(sides[made.keyword][1])
    assert isinstance(made, Formulas)
    for keyword, (value, assumed) in sides.items():
        complaint = f"in {name}, the {keyword} must keep one sign, unless the model can be solved with proof"
        requirements += tuple(Requirement(k * value, complaint, bool(assumed)) for k in (1, -1) if k != -assumed)
    shift, stretch = _whole_move(given)
    spans, mean = moved_spans(made, shift, stretch, side), made.mean and shift + stretch * made.mean
    return Family(name, arguments, spans, requirements, mean, made.mean_margin, tuple(sides.values()))


def rebuilt(
    law: Family | Lattice, arguments: Sequence[tuple[str, Expr]], sign: Sign = assumed_sign
) -> Family | Lattice | Constant:
    """The family of `law` with other arguments, and its side conditions. With a factor of zero it is a sure value."""
    given = dict(arguments)
    if "factor" in given and not sign(given["factor"]):
        inner = family_from_call(law.name, (), [pair for pair in arguments if pair[0] not in OUTER_MOVES], sign)
        needs = (sign_condition(each.margin) for each in inner.requirements if each.strict)
        return Constant(given.get("offset", ZERO), defined=add(law.defined, *needs))
    return replace(family_from_call(law.name, (), arguments, sign), defined=law.defined)


def standard_arguments(law: Family | Lattice) -> dict[str, Expr]:
    """The arguments of `law` under its family's first signature, however they were given; then shift and stretch.

    The stretch is negative for a mirrored law.
    """
    record, given = CATALOG[law.name], dict(law.arguments)
    signature = _signature(law.name, record, given)
    values = signature.standard(*[given[keyword] for keyword in signature.keywords])
    return dict(zip((*record.signatures[0].keywords, *_MOVES), (*values, *_whole_move(given)), strict=True))


def _whole_move(given: Mapping[str, Expr]) -> tuple[Expr, Expr]:
    factor = given.get("factor", ONE)
    return given.get("offset", ZERO) + factor * given.get("shift", ZERO), factor * given.get("stretch", ONE)


def _usage(name: str, record: Record) -> str:
    forms = (", ".join(f"{keyword}=..." for keyword in signature.keywords) for signature in record.signatures)
    return "write " + " or ".join(f"{name}({form})" for form in forms)


def _by_keyword(
    name: str, record: Record, positional: Sequence[Expr], named: Sequence[tuple[str, Expr]]
) -> dict[str, Expr]:
    standard = record.signatures[0].keywords
    if len(positional) > len(standard):
        raise InputError("", f"{name} has too many arguments: {_usage(name, record)}")
    # A scale of 1 is a rate of 1, so exponential(1) and gamma(2, 1) leave no doubt.
    has_rate = any(signature.keywords == (*standard[:-1], "rate") for signature in record.signatures)
    if len(positional) > record.positional and not (has_rate and [*positional[record.positional :]] == [ONE]):
        cause = f"{name} without keywords is ambiguous, since textbooks disagree on what its arguments mean"
        raise InputError("", f"{cause}: {_usage(name, record)}")
    given = dict(zip(standard, positional, strict=False))
    known = [keyword for signature in record.signatures for keyword in signature.keywords] + list(_MOVES)
    for word, value in named:
        spelling = spelled_out(word).lower()
        keyword = record.aliases.get(spelling, spelling)
        if keyword not in (*known, *OUTER_MOVES):
            suggestion = did_you_mean(word, known)
            raise InputError("", f"{name} has no argument '{shortened(word)}'{suggestion}: {_usage(name, record)}")
        if keyword in given:
            raise InputError("", f"{name} is given its {keyword} twice")
        given[keyword] = value
    return given


def _signature(name: str, record: Record, given: Mapping[str, Expr]) -> Signature:
    keywords = [keyword for keyword in given if keyword not in _ALL_MOVES]
    for signature in record.signatures:
        if set(signature.keywords) == set(keywords):
            return signature
    raise InputError("", f"{name} is not defined by {' and '.join(keywords) or 'nothing'}: {_usage(name, record)}")
