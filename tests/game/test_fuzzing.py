"""Whatever the parsers are given, they answer or raise InputError. Set STACKELBERG_FUZZ_EXAMPLES for a long run."""

import json
import os
import random
import re
from pathlib import Path

from analyzer.algebra.printing import to_text
from analyzer.errors import InputError
from analyzer.game import case_from_table, describe, load_case
from analyzer.laws.families.catalog import CATALOG
from analyzer.laws.formula import parse_formula
from analyzer.laws.formula.vocabulary import FUNCTIONS

EXAMPLES = int(os.environ.get("STACKELBERG_FUZZ_EXAMPLES", "300"))
LEAVES = ["x", "x", "p", "k", "e", "pi", "0", "1", "2", "9", "0.5", "1e-40", "1e300", "-1", "9999", "inf"]
SCRAPS = [
    *"()[]{}+-*/^,=<>|&~!.\"'#\\\n _²√λ−∞\0",
    "**",
    "True",
    "Piecewise",
    "sin",
    "[[scenario]]\n",
    "[demand]\n",
    *LEAVES,
]
SHAPES = [
    *("{} + {}", "{} - {}", "{}*{}", "{}/{}", "({})^({})", "{}^{}", "({})({})", "{} {}", "-{}", "|{}|", "({})!"),
    *("({} < {})", "Piecewise(({}, {} <= {}), ({}, True))"),
]


def formula(rng, depth, leaves=LEAVES):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(leaves)
    name = rng.choice(sorted(FUNCTIONS))
    shape = rng.choice(SHAPES) if rng.random() < 0.7 else f"{name}({', '.join(['{}'] * FUNCTIONS[name].fewest)})"
    return shape.format(*[formula(rng, depth - 1, leaves) for _ in range(shape.count("{}"))])


def law(rng, depth):
    def number():
        return formula(rng, rng.choice((0, 0, 1, 2)), LEAVES[2:])

    if depth and rng.random() < 0.4:
        weight = rng.choice(("0.5", "k/4", number()))
        mixture = f"({weight})*({law(rng, depth - 1)}) + (1 - ({weight}))*{law(rng, 0)}"
        return rng.choice((mixture, f"truncated({mixture}, {number()}, {number()})"))
    name = rng.choice(sorted(CATALOG))
    keywords = rng.choice(CATALOG[name].signatures).keywords
    return f"{name}({', '.join(f'{keyword}={number()}' for keyword in keywords)})"


def entry(rng, depth=2):
    keys = [
        "density",
        "cdf",
        "support",
        "values",
        "probabilities",
        "observations",
        "counts",
        "weight",
        "cost",
        "k",
        "demand",
    ]
    kinds = [lambda: formula(rng, 1), lambda: law(rng, 1), lambda: rng.choice((0, 1, -1, 0.5, True, None, 10**30))]
    if depth:
        kinds.append(lambda: [entry(rng, depth - 1) for _ in range(rng.randrange(3))])
        kinds.append(lambda: {key: entry(rng, depth - 1) for key in rng.sample(keys, rng.randrange(3))})
    return rng.choice(kinds)()


def mutated(rng, text):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(rng.randrange(4)):
        place = rng.randrange(len(pieces) + 1)
        pieces[place : place + rng.randrange(3)] = rng.choices(SCRAPS + pieces, k=rng.randrange(3))
    return "".join(pieces)


def fuzz(make, read):
    """Both outcomes must occur, or the inputs would be testing nothing."""
    refused = 0
    for seed in range(EXAMPLES):
        example = make(random.Random(seed))
        try:
            read(example)
        except InputError as error:
            assert error.key and error.cause, example
            refused += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}: {example!r}") from error
    assert 0 < refused < EXAMPLES


def settle(case):
    describe(case)
    again = case_from_table(json.loads(json.dumps(case.table)), folder=case.folder)
    assert describe(again).scenarios == describe(case).scenarios
    case.game.bound()


def test_formulas():
    def read(text):
        expr = parse_formula(text, symbols="xp", parameters=["k"])
        assert parse_formula(to_text(expr), symbols="xp", parameters=["k"]) is expr

    fuzz(lambda rng: mutated(rng, formula(rng, rng.randrange(6))), read)


def test_laws():
    def make(rng):
        demand = law(rng, 2)
        parameters = {"k": rng.choice((0, 1, 2, 0.5, "sqrt(2)"))}
        return {"cost": 0, "price": 1, "demand": rng.choice((demand, mutated(rng, demand))), "parameters": parameters}

    fuzz(make, lambda table: settle(case_from_table(table)))


def test_tables():
    def make(rng):
        key = rng.choice(("cost", "price", "demand", "parameters", "scenario", "integrated", "name"))
        return {"cost": 0, "price": 1, "demand": 1, key: entry(rng)}

    fuzz(make, lambda table: settle(case_from_table(table)))


def test_case_files(tmp_path):
    paths = sorted((Path(__file__).parents[2] / "cases").glob("*.toml"))
    samples = [re.sub("#.*\n", "\n", path.read_text(encoding="utf-8")) for path in paths]

    def make(rng):
        content = bytearray(mutated(rng, rng.choice(samples)).encode(rng.choice(("utf-8", "utf-8", "utf-16"))))
        if rng.random() < 0.1:
            content[rng.randrange(len(content))] = rng.randrange(256)
        return bytes(content)

    def read(content):
        (tmp_path / "case.toml").write_bytes(content)
        settle(load_case(tmp_path / "case.toml"))

    fuzz(make, read)
