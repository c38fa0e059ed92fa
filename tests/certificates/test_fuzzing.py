"""A damaged file gives a clean refusal or rejection. Set STACKELBERG_FUZZ_EXAMPLES for a long run."""

import json
import os
import random
import time

import pytest

from analyzer.certificates.format1.checker import check
from analyzer.errors import InputError
from tests.certificates.support import SAMPLES, checked, holder, places, sample

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", 600))
NUMBERS = [
    "0",
    "-1",
    "1/0",
    "inf",
    "-inf",
    "nan",
    "1e9999",
    "1e-9999",
    "1e999999",
    "9" * 5000,
    "0*pi",
    "2*pi",
    "٣",
    "1\n",
]
ODDITIES = [
    *NUMBERS,
    *(None, True, 0, -1, 32, 10**30, 0.5, float("nan"), "", " ", "\x1b[2J", "\ud800", "__import__('os')", [], {}),
    *([[]], {"breakpoint_in": ["1", "0"]}, {"breakpoint_in": ["-2", "-1"]}, {"breakpoint_in": ["0", "1e99"]}),
    *(
        {"stored": True},
        {"data": "sales.csv"},
        {"values": "1e999 2", "counts": "1 1"},
        {"knots": [], "coefficients": []},
    ),
]


def damaged(chance):
    document = sample(chance.choice(list(SAMPLES)))
    for _ in range(chance.choice([1, 1, 2, 4])):
        paths = list(places(document))[1:]
        path, other, kind = chance.choice(paths), chance.choice(paths), chance.random()
        new = chance.choice(ODDITIES) if kind < 0.6 else holder(document, other)[other[-1]]
        holder(document, path)[path[-1]] = json.loads(json.dumps(new))
        if kind > 0.9:
            del holder(document, path)[path[-1]]
    content = bytearray(json.dumps(document).encode())
    if chance.random() < 0.15:
        start = chance.randrange(len(content))
        content[start : start + chance.choice([0, 1, 5, 10**6])] = chance.randbytes(chance.randint(0, 3))
    return bytes(content)


def test_damaged_files():
    chance, outcomes = random.Random(7), set()
    for _ in range(EXAMPLES):
        content, start = damaged(chance), time.process_time()
        try:
            result = check(content, 1)
            assert result.stands or (result.step and result.cause), content
            outcomes.add("stands" if result.stands else "fails")
        except InputError as error:
            assert "not a certificate" in error.cause and len(str(error)) < 400, content
            outcomes.add("refused")
        assert time.process_time() - start < 10, content
    assert outcomes >= {"fails", "refused"}


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\x00",
        b"[]",
        b'{"schema": 1}',
        b"[" * 100_000,
        b"[" + b"[]," * 1_100_000,
        b"9" * 9000,
        b"1e" + b"9" * 30,
    ],
    ids=range(8),
)
def test_what_is_no_certificate_at_all(content):
    with pytest.raises(InputError, match="not a certificate"):
        check(content, 1)


def test_a_repeated_key_is_refused():
    with pytest.raises(InputError, match="repeated"):
        check(json.dumps(sample("kink")).replace('"cost":', '"cost": 0, "cost":').encode(), 1)


@pytest.mark.parametrize(
    ("path", "value", "key"),
    [
        (("schema",), 2, "schema"),
        (("precision", "cover_bits"), 10**9, "precision.cover_bits"),
        (("floor",), "1e999999", "floor"),
        (("cover",), [{"from": "1e199999", "to": "0", "reason": "rising"}] * 300, "cover["),
        (("model", "case", "demand"), {"data": "sales.csv", "column": "units"}, "model.case.demand"),
        (("model", "case", "demand"), {"observations": [3, 5, 8, 13], "fit": "kde"}, "model.case.demand"),
        (("model", "case", "scenario"), [{"weight": 1, "price": {"data": "a.csv"}}], "model.case.scenario[1].price"),
    ],
    ids=range(7),
)
def test_a_refusal_names_the_key(path, value, key):
    document = sample("kink")
    holder(document, path)[path[-1]] = value
    with pytest.raises(InputError) as caught:
        checked(document)
    assert caught.value.key.startswith(key)
