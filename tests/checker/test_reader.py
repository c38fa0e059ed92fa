"""A damaged file gets a clean refusal or rejection. Set STACKELBERG_FUZZ_EXAMPLES for a long run."""

import json
import os
import random
import time
from fractions import Fraction

import pytest

from analyzer import checker
from analyzer.checker import reading
from analyzer.checker.limits import check_within
from tests.certificates.support import holder, places
from tests.checker.support import COVER, UNIFORM, by_hand, checked, family, mixture, typed

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", 1500))
BEYOND = ("inf", "bounded")
DECAY = ["exp", ["-", "x"]]
AROUND_ONE = [
    *[(f"0.{k}", "bounded") for k in (3, 5, 6, 7, 75, 8, 85, 88, 9)],
    ("0.999", "rising"),
    ("1.001", "peak"),
    ("1.1", "falling"),
]
SAMPLES = [
    by_hand({"moved": {"truncated": UNIFORM, "low": "-inf", "high": "1/2"}, "shift": "0", "stretch": "2"}),
    by_hand(typed("cdf", ["min", "x", "1"], high="2"), cuts=[("1", "range"), ("end", "range")], price=["sqrt", "1"]),
    by_hand({"knots": ["0", "1"], "coefficients": [["1", "0"]]}, cost=family("uniform", low=0, high="0.4")),
    by_hand(
        {"observations": "1 2 9", "counts": "1 1 9"},
        [("4", "bounded"), ("9", "rising"), BEYOND],
        price={"paired": "1 2 3"},
        buyback="0.1",
    ),
    by_hand(mixture(("0.1", family("poisson", mean="0.01")), ("0.9", "1")), [("1", "rising"), BEYOND], shortage="0.1"),
    by_hand(
        typed("density", DECAY, high="inf"),
        [*AROUND_ONE, *[(to, "bounded") for to in ("1.2", "1.3", "1.5", "2", "3", "5", "12")], ("inf", "mean")],
        [("12", "quadrature"), ("end", "exponential")],
        cost="0",
    ),
]
ODDITIES = [
    *("0", "-1", "1/0", "inf", "-inf", "nan", "end", "1e99999", "1e-99999", "9" * 5000, "٣", "1\n", "x", "p", "1 2"),
    *(None, True, 0, 32, 10**30, 0.5, float("nan"), "", " ", "\x1b[2J", "\ud800", "1e 2", [], {}, [[]], ["+"], ["pi"]),
    *(["^", "9", "1e99"], ["exp", ["exp", "999"]], ["log", "0"], ["floor", "x"], ["cases", "1"], {"paired": "1"}),
]


def damaged(chance):
    document = json.loads(json.dumps(chance.choice(SAMPLES)))
    for _ in range(chance.choice([1, 1, 2, 4])):
        paths = list(places(document))[1:]
        path, other, kind = chance.choice(paths), chance.choice(paths), chance.random()
        new = chance.choice(ODDITIES) if kind < 0.6 else holder(document, other)[other[-1]]
        holder(document, path)[path[-1]] = json.loads(json.dumps(new))
        if kind > 0.9:
            del holder(document, path)[path[-1]]
    return document


def outcome(content):
    try:
        result = checker.check(checker.load(content))
    except checker.Malformed as refusal:
        assert refusal.key and (refusal.key + refusal.cause).isprintable()
        return "refused"
    assert all(line.isascii() and line.isprintable() for line in result.lines())
    return result.stands


def test_the_samples_stand():
    assert [checked(sample).cause for sample in SAMPLES] == [""] * len(SAMPLES)


def test_damaged_values():
    chance = random.Random(1)
    assert {outcome(json.dumps(damaged(chance)).encode()) for _ in range(EXAMPLES)} == {"refused", False, True}


def test_damaged_bytes():
    chance, seen = random.Random(2), set()
    for _ in range(EXAMPLES):
        content = bytearray(json.dumps(chance.choice(SAMPLES[:4])).encode())
        place = chance.randrange(len(content))
        content[place : place + chance.choice([0, 1, 1, 9])] = chance.choices(b'019-."[]{},:e \\\xff\x00', k=1)
        seen.add(outcome(bytes(content)))
    assert {"refused", False} <= seen


def test_no_cover_proves_a_wrong_order():
    """U(q) = q·(0.8 − q) up to 1, whatever the hints say."""
    chance, accepted = random.Random(3), 0
    for _ in range(EXAMPLES // 4):
        reasons = ["bounded"] * chance.randint(0, 1) + ["rising", *chance.choice([[], ["peak"]]), "falling"]
        cuts = sorted(chance.sample(range(1, 12), len(reasons)))
        cover = [(f"{cut}/10", reason) for cut, reason in zip(cuts, reasons, strict=True)]
        claimed = [to for to, reason in cover if reason in ("rising", "peak")]
        if checked(by_hand(cover=[*cover, BEYOND])).stands:
            accepted += 1
            assert Fraction(claimed[0]) <= Fraction(2, 5) <= Fraction(claimed[-1])
    assert accepted > 3


def nested(depth):
    tree = "1"
    for _ in range(depth):
        tree = ["-", tree]
    return tree


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[" * 1_000_000, "nested too deeply"),
        (json.dumps(by_hand(cost=nested(200))).encode(), "nested too deeply"),
        (b"[" + b"0," * 2_000_001 + b"0]", "too large"),
        (b"9" * 100_000, "not JSON"),
        (json.dumps(by_hand()).replace('"cost"', '"cost": "9", "cost"').encode(), "given twice"),
        (json.dumps(by_hand(cost="1" * 60_000)).encode(), "a number as text"),
        (json.dumps(by_hand() | {"bits": 10**6}).encode(), "200,000"),
        (json.dumps(by_hand(rebate="1")).encode(), "salvage, shortage"),
        (json.dumps(by_hand({"observations": "2 1", "counts": "1 1"})).encode(), "rising order"),
        (json.dumps(by_hand({"observations": "1 2", "counts": "2 -1"})).encode(), "none negative"),
        (json.dumps(by_hand("p", price=UNIFORM)).encode(), "a name that has a value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(content, words):
    with pytest.raises(checker.Malformed, match=words):
        checker.check(checker.load(content))


def test_a_file_that_is_too_long(monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 100)
    with pytest.raises(checker.Malformed, match="too large"):
        checked(by_hand())


def test_a_short_formula_that_would_be_vast_when_written_out():
    tree = "x"
    for _ in range(60):
        tree = ["abs", tree]
    assert "limits of size" in checked(by_hand(typed("density", tree), cuts=[("end", "range")])).cause


def test_a_step_that_will_not_end_is_stopped():
    document = by_hand(typed("density", ["besselk", "1/3", ["+", "1", "x"]]), COVER, [("end", "quadrature")])
    start = time.monotonic()
    result = check_within(json.dumps(document | {"bits": 200_000}).encode(), 0.2)
    assert not result.stands and "time limit" in result.cause and time.monotonic() - start < 20
