"""For each rule of the checker, a certificate that breaks it."""

import sys

import pytest

from analyzer.checker import errors
from tests.checker.support import COVER, UNIFORM, by_hand, checked, family, mixture, typed

WHOLE, BEYOND = [("end", "quadrature")], ("inf", "bounded")
STEPS = [("1", "quadrature"), ("1.5", "quadrature"), ("end", "quadrature")]
LINE = ["+", "1", ["-", "x"]]
# Its profit has a local maximum of 0.16 at q = 0.4, and reaches 0.5 at the atom.
FAR_ATOM = mixture(("0.8", family("uniform", low=0, high="0.8")), ("0.2", "50"))
FAR_COVER = [("0.405", "rising"), ("0.8", "falling")]


def cases(*parts):
    """Each value holds below the point that follows it."""
    return ["cases", *[["<", "x", part] if index % 2 else part for index, part in enumerate(parts)], "1"]


def with_tail(*cells):
    return [*COVER[:2], *cells]


# With its rule waived, each of these would stand.
ONE_RULE = {
    "the weights sum to 1": by_hand(weight="5"),
    "the weights sum to 1 (mixture)": by_hand(mixture(("0.5", UNIFORM), ("0.5", UNIFORM), ("1e-60", "0"))),
    "the weights sum to 1 (irrational)": by_hand(
        mixture(("1", "1"), (["sin", "1e-60"], "0")), [("1", "rising"), BEYOND]
    ),
    "no weight is negative": by_hand(mixture(("2", UNIFORM), ("-1", UNIFORM))),
    "the cost is never negative": by_hand(cost=mixture(("0.5", "-1"), ("0.5", "0.4"))),
    "the price is never negative": by_hand(price=mixture(("0.5", "-1"), ("0.5", "2"))),
    "the density is not negative": by_hand(typed("density", cases("1", "1", "-1", "1.5", "1"), high="2"), cuts=STEPS),
    "the survival function does not rise": by_hand(
        typed("survival", cases(LINE, "1", ["-", LINE], "1.5", "0"), high="2"), cuts=STEPS
    ),
    "the survival function never jumps up": by_hand(
        typed("survival", cases(LINE, "1", "0", "1.5", "0.5"), high="2"), cuts=STEPS
    ),
    "the survival function never jumps up (above 1)": by_hand(typed("survival", LINE, low="-1"), cuts=WHOLE),
    "no mass is at infinity": by_hand(
        typed("survival", cases(LINE, "0.9", "0.1"), high="inf"),
        [COVER[0], ("0.9", "falling"), BEYOND],
        [("0.9", "range"), ("3", "range"), ("end", "high")],
    ),
    "no mass is at minus infinity": by_hand(
        typed("survival", cases("0.9", "0.1", LINE), low="-inf"),
        [("0.1", "bounded"), *COVER],
        [("-3", "low"), ("0.1", "range"), ("end", "range")],
    ),
    "the pieces end where the support does": by_hand(typed("density", "1", high="9"), cuts=[("1", "quadrature")]),
    "the piece starts near enough to its end": by_hand(
        typed("density", cases("1", "1", "0"), high="2"), cuts=[*STEPS[:2], ("end", "high")]
    ),
    "the sd of normal is positive": by_hand(mixture(("1", UNIFORM), ("0", family("normal", mean=0, sd=-1)))),
    "the mean of poisson is not negative": by_hand(mixture(("1", UNIFORM), ("0", family("poisson", mean=-1)))),
    "binomial has a whole n": by_hand(mixture(("1", UNIFORM), ("0", family("binomial", n="2.5", p="0.5")))),
    "negative_binomial has": by_hand(mixture(("1", UNIFORM), ("0", family("negative_binomial", n=2, p=2)))),
    "the ends of triangular are in order": by_hand(
        mixture(("1", UNIFORM), ("0", family("triangular", low=0, mode=2, high=1)))
    ),
    "a truncation keeps some mass": by_hand(
        mixture(("1", UNIFORM), ("0", {"truncated": UNIFORM, "low": "2", "high": "3"}))
    ),
    "a stretch is not zero": by_hand(mixture(("1", UNIFORM), ("0", {"moved": UNIFORM, "shift": "0", "stretch": "0"}))),
    "the salvage is below the mean cost": by_hand(cover=[("0.5", "rising"), *COVER[1:]], salvage="0.2"),
    "the shortage, buyback and revenue share are in range": by_hand(price="2", shortage="-1"),
    "a sold unit is worth more than an unsold one (equal)": by_hand(cover=[("0.8", "rising"), *COVER[1:]], buyback="1"),
    "the cells are in the order": by_hand(cover=[("0.4", "rising"), ("0.5", "falling"), ("1", "falling"), BEYOND]),
    "the cells run from zero to infinity": by_hand(FAR_ATOM, FAR_COVER, cost="0.19"),
    "the cells run upward": by_hand(cover=with_tail(("0.9", "bounded"), BEYOND)),
    "the profit rises": by_hand(cover=[("0.5", "rising"), *COVER[1:]]),
    "the profit rises (past an atom)": by_hand(
        mixture(("0.5", "1"), ("0.5", "2")), [("2", "rising"), BEYOND], cost="0"
    ),
    "the profit falls": by_hand(cover=[("0.3", "rising"), *COVER[1:]]),
    "the profit is strictly concave": by_hand(cover=[("0.3", "rising"), ("1.5", "peak"), BEYOND]),
    "the profit is strictly concave (atom at its start)": by_hand(
        mixture(("0.1", "0.3"), ("0.9", UNIFORM)), [("0.3", "rising"), ("0.5", "peak"), *COVER[1:]]
    ),
    "the profit stays below (cell)": by_hand(FAR_ATOM, [*FAR_COVER, ("50", "bounded"), BEYOND], cost="0.19"),
    "the profit stays below (tail)": by_hand(FAR_ATOM, [*FAR_COVER, BEYOND], cost="0.19"),
    "the profit stays below (mean)": by_hand(FAR_ATOM, [*FAR_COVER, ("inf", "mean")], cost="0.19"),
    "the profit stays below (tie)": by_hand(
        mixture(("0.5", "1"), ("0.5", "2")), [("1", "rising"), ("2", "bounded"), BEYOND], cost="0"
    ),
    "the value lies in the stated interval (w)": by_hand(claims={"w": ("0.6000001", "1")}),
    "the value lies in the stated interval (q)": by_hand(claims={"q": ("0", "0.3999999")}),
    "the value lies in the stated interval (profit)": by_hand(claims={"supplier_profit": ("0.17", "1")}),
}
# Without these rules the rest of the proof has no meaning, so they cannot be waived.
FOUNDATIONS = {
    "an integral converges at its end": by_hand(
        typed("density", ["^", "x", "-1/2"], "1", "inf"), cuts=[("3", "quadrature"), ("end", "high")]
    ),
    "an integral converges at its end (shortage)": by_hand(family("lomax", shape=1, scale=1), shortage="1"),
    "a sold unit is worth more than an unsold one": by_hand("1", [("1", "rising"), BEYOND], buyback="1.5"),
    "selling earns more than not selling": by_hand("1", [("1", "rising"), BEYOND], cost="1"),
    "the profit does not rise for ever": by_hand(cover=[("inf", "rising")]),
    "the density has a positive, finite mass": by_hand(typed("density", ["^", "0", ["pi"]]), cuts=WHOLE),
    "the base of a power is not negative": by_hand(
        typed("density", ["^", ["sqrt", ["+", "x", "-1"]], "2"]), cuts=WHOLE
    ),
    "a divisor is not zero": by_hand(typed("density", ["/", "x", "x"]), cuts=WHOLE),
    "a function's argument lies in its domain": by_hand(
        typed("density", ["+", "1", ["*", "0", ["log", ["+", "x", "-3"]]]]), cuts=WHOLE
    ),
    "a special function has parameters": by_hand(typed("density", ["gammaq", "-1", "x"]), cuts=WHOLE),
    "a function's parameters are constant": by_hand(typed("density", ["gammaq", "x", "1"]), cuts=WHOLE),
    "a formula has no switch where its derivative is needed": by_hand(
        typed("survival", cases("1", "0.5", "0.5")), cuts=WHOLE
    ),
    "the piece suits its method": by_hand(typed("density", ["exp", ["-", "x"]], high="inf"), cuts=WHOLE),
    "the pieces run upward": by_hand(typed("density", "1"), cuts=[("2", "quadrature"), *WHOLE]),
    "two points can be told apart": by_hand(["sqrt", "2"], [(["/", "2", ["sqrt", "2"]], "rising"), BEYOND]),
    "the tail starts beyond the observations": by_hand(
        {"observations": "1 100", "counts": "9 1"}, [("1", "rising"), ("inf", "mean")], cost="0"
    ),
}


def rule_of(name):
    return name.partition(" (")[0]


@pytest.mark.parametrize("name", ONE_RULE | FOUNDATIONS)
def test_a_broken_rule_is_named(name):
    result = checked((ONE_RULE | FOUNDATIONS)[name])
    assert not result.stands and rule_of(name) in result.cause and result.step and not result.claims


@pytest.mark.parametrize("name", ONE_RULE)
def test_no_other_rule_is_broken(name, monkeypatch):
    original = errors.require

    def lenient(holds, claim, **options):
        original(holds or claim.startswith(rule_of(name)), claim, **options)

    for module in [module for key, module in sys.modules.items() if key.startswith("analyzer.checker")]:
        if getattr(module, "require", None) is original:
            monkeypatch.setattr(module, "require", lenient)
    assert checked(ONE_RULE[name]).stands


def exactly(q, w, profit):
    return {"q": (q, q), "w": (w, w), "supplier_profit": (profit, profit)}


@pytest.mark.parametrize(
    ("terms", "q", "w", "profit"),
    [
        # From the two firms' payoffs, with I = q²/2 and E[min(q, D)] = q − q²/2.
        ({}, "0.4", "0.6", "0.16"),
        ({"salvage": "-1"}, "0.2", "0.6", "0.08"),
        ({"shortage": "1"}, "0.45", "1.1", "0.405"),
        ({"buyback": "0.4"}, "0.5", "0.7", "0.2"),
        ({"revenue_share": "0.4"}, "0.5", "0.3", "0.2"),
        ({"salvage": "0.1", "shortage": "0.1", "buyback": "0.25", "revenue_share": "0.5"}, "9/13", "51/130", "81/260"),
    ],
)
def test_the_terms_of_trade(terms, q, w, profit):
    assert checked(by_hand(cover=[(q, "rising"), *COVER[1:]], claims=exactly(q, w, profit), **terms)).stands


def test_irrational_weights_and_atoms_equal_themselves():
    share, place = ["/", "1", ["pi"]], ["sqrt", "2"]
    demand = mixture((share, "1"), (["+", "1", ["-", share]], place))
    cover = [("1", "rising"), (place, "bounded"), BEYOND]
    assert checked(by_hand(demand, cover, claims={"q": ("1", "1")})).stands


def test_the_statement_shows_every_entry():
    tree = ["/", ["^", ["+", "x", ["-", ["+", "k", "-2"]]], "1/2"], ["*", "2", ["pi"]]]
    demand = mixture(("1", UNIFORM), ("0", {"truncated": family("poisson", mean="k"), "low": "1", "high": "inf"}))
    document = by_hand(demand, salvage=["-", "0"])
    document["model"]["parameters"] = [{"name": "x0", "value": "3"}, {"name": "k", "value": ["^", "-1", "2"]}]
    other = {"weight": "0", "cost": "1", "price": "2", "demand": typed("density", tree)}
    document["model"]["scenarios"].append(other)
    document["pieces"]["model.scenarios[1].demand"] = {"size": "1", "cuts": [{"to": "end", "by": "quadrature"}]}
    assert checked(document).model == (
        "parameter x0 = 3",
        "parameter k = (-1)^2",
        "cost 0.2; price 1; demand mixture(uniform(low=0, high=1) with probability 1, "
        "truncated(poisson(mean=k), 1, inf) with probability 0)",
        "with probability 0: cost 1; price 2; demand density proportional to (x - (k + (-2)))^(1/2)/(2*pi) on [0, 1]",
        "salvage -0; shortage 0; buyback 0; revenue share 0",
    )


def test_two_samples_with_the_same_size_and_range_print_differently():
    cover = [("4", "bounded"), ("9", "rising"), BEYOND]
    results = [checked(by_hand({"observations": f"1 {middle} 9", "counts": "1 1 9"}, cover)) for middle in (2, 3)]
    assert all(result.stands for result in results) and results[0].model != results[1].model
