"""A false certificate is rejected, at the step that is false."""

import ast
import itertools
import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest

from analyzer.certificates.format1.checker import check
from analyzer.certificates.format1.reading import Reason, SignMethod
from analyzer.errors import InputError
from tests.certificates.support import (
    ROOT,
    SAMPLES,
    TWO_BLOCKS,
    checked,
    encloses,
    holder,
    model,
    places,
    revenue,
    sample,
    written,
)

every_sample = pytest.mark.parametrize("name", SAMPLES)


def failing_step(document):
    result = checked(document)
    assert not result.stands and result.cause and result.w is None
    return result.step


def scaled(text, factor):
    return str(Fraction(text) * Fraction(factor))


def by_hand(table, q, w, profit, cells, breaks):
    """A certificate whose equilibrium is exact. `cells` are (to, reason, method or bound)."""
    starts = ["0", *(cell[0] for cell in cells)]
    cover = [
        {"from": start, "to": to, "reason": reason, "by" if last in list(SignMethod) else "bound": last}
        for start, (to, reason, last) in zip(starts, cells, strict=False)
    ]
    claims = {"q": q, "w": w, "supplier_profit": profit}
    return {
        "schema": 1,
        "kind": "stackelberg-certificate",
        "model": {"case": table, "stored": {}},
        "precision": {"digits": 15, "cover_bits": 64, "equilibrium_bits": 64},
        "equilibrium": {name: {"lower": value, "upper": value} for name, value in claims.items()},
        "isolating_interval": {"from": q, "to": q},
        "floor": profit,
        "cover": cover[:-1],
        "tail": cover[-1],
        "density": [{"from": a, "to": b, "by": "shape"} for a, b in itertools.pairwise(["0", *breaks, "inf"])],
    }


def test_a_certificate_made_without_the_writer_stands():
    cells = [("3/8", "rising", "descartes"), ("1", "falling", "monotone"), ("inf", "unprofitable", "0")]
    result = checked(by_hand(model("0.2", "uniform(0, 1)", "0.8"), "3/8", "1/2", "9/80", cells, ["1"]))
    assert result.stands and (result.q.lower, result.w.upper, result.cells) == ("3/8", "1/2", 3)


def test_terms_of_trade_with_a_continuous_price():
    # Below 10, P(D > q) = 1 - q/12 and h = 10 - 38q/45, so m(q) = 2.8 + 0.8h - 2.8 P(D > q) is a line.
    fall = Fraction(4, 5) * Fraction(38, 45) - Fraction(14, 5) / 12
    q = 7 / (Fraction(38, 45) - Fraction(1, 12) + fall)
    document = sample("terms")
    assert encloses(document, "q", q) and encloses(document, "w", 8 - fall * q)
    assert encloses(document, "supplier_profit", 7 * q / 2)
    assert checked(document).model[-3:] == ("salvage 1", "buyback 2", "revenue share 0.2")
    document["model"]["case"]["contract"]["buyback"] = "2.000001"
    assert failing_step(document)


@pytest.mark.parametrize(
    ("rest", "floor", "step"),
    [
        ([("1", "bounded", "0.031"), ("inf", "unprofitable", "0")], "1/12", None),
        ([("1", "bounded", "0.029"), ("inf", "unprofitable", "0")], "1/12", "cover[2]"),
        ([("inf", "unprofitable", "0.4")], "0.031", None),
        ([("inf", "unprofitable", "0.4")], "0.029", "tail"),
    ],
)
def test_a_revenue_share_still_earns_where_the_chain_loses(rest, floor, step):
    # u = q/2 - 3q^2/4, which is 0.03 at q = 0.6.
    table = model("0.5", "uniform(0, 1)", contract={"revenue_share": "0.5"})
    cells = [("1/3", "rising", "descartes"), ("0.6", "falling", "descartes"), *rest]
    result = checked(by_hand(table, "1/3", "1/3", "1/12", cells, ["1"]) | {"floor": floor})
    assert (result.step or None) == step


def test_full_returns():
    # The retailer is indifferent at w = 10, and the supplier is a newsvendor with the critical ratio 0.7.
    document = written(model(3, "uniform(0, 100)", 10, contract={"buyback": 10}))
    assert encloses(document, "w", 10) and encloses(document, "q", 70) and encloses(document, "supplier_profit", 245)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/certificates/stored").glob("*.json")), ids=lambda path: path.stem
)
def test_files_of_schema_1_keep_standing(path):
    assert check(path.read_bytes(), 20).stands


@every_sample
def test_a_dropped_piece(name):
    for key in ("cover", "density"):
        for index in range(len(sample(name)[key])):
            document = sample(name)
            del document[key][index]
            assert failing_step(document).startswith((key, "tail"))


@every_sample
def test_a_cover_that_stops_short(name):
    document = sample(name)
    document["tail"] = document["cover"].pop()
    assert failing_step(document) == "tail"


@pytest.mark.parametrize("factor", ["0.999999999999", "1.000000000001"])
def test_a_moved_root(factor):
    document = sample("smooth")
    for part in (document["isolating_interval"], document["equilibrium"]["q"]):
        part.update({end: scaled(value, factor) for end, value in part.items()})
    assert failing_step(document) == "isolating_interval"


@every_sample
def test_a_changed_cost(name):
    document = sample(name)
    document["model"]["case"]["cost"] = f"{document['model']['case']['cost']} + 1e-9"
    assert failing_step(document) != "model"


@pytest.mark.parametrize("name", ["smooth", "poisson", "free"])
def test_a_shrunk_tail_bound(name):
    document = sample(name)
    document["tail"]["bound"] = scaled(document["tail"]["bound"], "0.99")
    assert failing_step(document) == "tail"


@every_sample
@pytest.mark.parametrize("claim", ["w", "q", "supplier_profit"])
def test_a_changed_claim(name, claim):
    for lower, upper in [("1.00000000000001",) * 2, ("0.99999999999999",) * 2, ("0.9", "1.1")]:
        document = sample(name)
        part = document["equilibrium"][claim]
        part.update(lower=scaled(part["lower"], lower), upper=scaled(part["upper"], upper))
        assert failing_step(document) == f"equilibrium.{claim}"


@every_sample
def test_a_raised_floor(name):
    document = sample(name)
    document["floor"] = scaled(document["equilibrium"]["supplier_profit"]["upper"], "1.000000000001")
    assert failing_step(document) == "floor"


@every_sample
def test_swapped_directions(name):
    wrong = {"rising": ("falling", "peak"), "falling": ("rising", "peak"), "peak": ("rising", "falling")}
    for index, cell in enumerate(sample(name)["cover"]):
        for reason, by in itertools.product(wrong.get(cell["reason"], ()), SignMethod):
            document = sample(name)
            document["cover"][index].update(reason=reason, by=by)
            assert failing_step(document) in (f"cover[{index}]", "isolating_interval")


def test_no_choice_of_reasons_proves_a_tied_model():
    """u is 1/8 at both q = 1/4 and q = 1/2."""
    cuts, choices = ["1/4", "1/3", "1/2", "1"], [("rising", "descartes"), ("falling", "descartes")]
    choices += [("peak", "monotone"), ("bounded", "1/8"), ("bounded", "0.1249"), ("flat", "0.12")]
    for chosen in itertools.product(choices, repeat=2):
        picks = [choices[0], choices[1], *chosen]
        cells = [*((to, *pick) for to, pick in zip(cuts, picks, strict=True)), ("inf", "unprofitable", "0")]
        document = by_hand(model(0, TWO_BLOCKS), "1/4", "1/2", "1/8", cells, ["1/3", "1"])
        assert failing_step(document) in ("cover[2]", "cover[3]")
    document = sample("near tie")
    document["model"]["case"]["cost"] = 0
    assert failing_step(document)


def test_a_rise_does_not_carry_over_an_atom():
    """The atom at 4 earns 4, and the one at 5 only 5/2, though the profit rises on both sides of 4."""
    cells = [("4", "rising", "range"), ("5", "rising", "range"), ("inf", "unprofitable", "0")]
    assert failing_step(by_hand(model(0, {"values": [4, 5]}), "5", "1/2", "5/2", cells, ["4", "5"])) == "cover[0]"
    assert failing_step(by_hand(model(0, {"observations": [4, 5]}), "5", "1/2", "5/2", cells, []) | {"density": []})


def test_a_sign_is_not_carried_past_a_breakpoint():
    cells = [("1/4", "rising", "descartes"), ("1", "falling", "descartes"), ("inf", "unprofitable", "0")]
    assert failing_step(by_hand(model(0, TWO_BLOCKS), "1/4", "1/2", "1/8", cells, ["1/3", "1"])) == "cover[1]"


@pytest.mark.parametrize("reason", list(Reason))
def test_no_reason_hides_a_tail_that_climbs_above_the_peak(reason):
    table = revenue("(1, x < 1)", "((1.01 - 1/(2x))/x, True)")
    for last in (*SignMethod, "0", "0.99"):
        cells = [("1", "rising", "range"), ("3", "rising", "descartes"), ("inf", reason, last)]
        document = by_hand(table, "1", "1", "1", cells, ["1"])
        document["density"][1]["by"] = "model"
        assert failing_step(document) == "tail"


def test_the_density_is_checked_again():
    document = written(model("0.1", {"density": "exp(-x) - exp(-2x)"}))
    document["density"] = [{"from": "0", "to": "inf", "by": "shape"}]
    assert failing_step(document) == "density[0]"
    document["density"][0]["by"] = "model"
    assert checked(document).stands and not checked(document).density_rechecked


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ({"knots": ["0", "1"], "coefficients": [["3", "-4"]]}, "nowhere negative"),
        ({"knots": ["0", "1"], "coefficients": [["2"]]}, "mass 1"),
        ({"knots": ["1", "0"], "coefficients": [["-1"]]}, "knots rise"),
        ({"values": "3 -5", "counts": "1 1"}, "not negative"),
        ({"values": "3 5", "counts": "1"}, "equally long"),
        ({"values": "3 5", "counts": "0 0"}, "positive"),
        ({"values": "3 5", "counts": "1 1", "price": "1 2"}, "only once"),
        ("normal(1, -1)", "model.stored.demand"),
    ],
)
def test_a_stored_law_must_be_a_law(law, words):
    document = sample("observed")
    document["model"]["stored"]["demand"] = law
    assert failing_step(document) == "model" and words in checked(document).cause


def mutations(value, chance):
    if isinstance(value, int):
        return [value + 1, value * 2, value // 2]
    if value in list(Reason) or value in list(SignMethod):
        return list(Reason if value in list(Reason) else SignMethod)
    try:
        nudges = [1 + side * Fraction(1, 10 ** chance.randint(1, 12)) for side in (1, -1)]
        return [str(Fraction(value) * factor + shift) for factor, shift in [*zip(nudges, (0, 0), strict=True), (2, 1)]]
    except ValueError:
        digits = [index for index, char in enumerate(value) if char in "123456"]
        return [value[:index] + "7" + value[index + 1 :] for index in chance.sample(digits, min(len(digits), 2))]


@every_sample
def test_a_mutation_of_any_field_stands_only_if_it_is_harmless(name):
    """A change may leave a true proof, but only with the same game, claims and cuts."""
    chance, original, rejected = random.Random(name), sample(name), 0
    for path in places(original):
        value = holder(original, path)[path[-1]] if path else original
        for new in mutations(value, chance) if type(value) in (int, str) else ():
            document = sample(name)
            holder(document, path)[path[-1]] = new
            try:
                stands = new != value and checked(document).stands
            except InputError:
                stands = False
            rejected += not stands
            assert not stands or is_harmless(path, value, new, original), (path, new)
    assert rejected > 40


def is_harmless(path, old, new, original):
    if path[0] in ("precision", "floor") or path[-1] == "by" or "breakpoint_in" in path:
        return path[0] != "floor" or Fraction(new) <= Fraction(original["equilibrium"]["supplier_profit"]["upper"])
    if path[-1] == "bound":
        return Fraction(new) >= Fraction(old) * Fraction("0.9999")  # The writer leaves less slack than this.
    if path[-1] == "reason":
        return {old, new} <= {"mean", "asymptotic", "unprofitable", "bounded", "flat"}
    if path[0] == "model":  # A change far out in a tail can move the equilibrium by less than the digits claimed.
        changed = json.loads(json.dumps(original["model"]["case"]))
        holder(changed, path[2:])[path[-1]] = new
        fresh = written(changed)["equilibrium"]["q"]["lower"]
        return abs(Fraction(fresh) / Fraction(original["equilibrium"]["q"]["lower"]) - 1) < 1e-14
    return False


def test_the_checker_loads_no_search():
    script = "import sys, analyzer.certificates.format1.checker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    solver = [f"solvers.certified.{name}" for name in ("search", "step_search", "verdict", "solution", "engine")]
    banned = {f"analyzer.{name}" for name in (*solver, "certificates.format1.writer", "certificates.format1.covering")}
    assert "analyzer.certificates.format1.checker" in loaded and not banned & set(loaded)
    finders = {
        f"analyzer.enclosures.{name}"
        for name in ("roots.zeros", "extrema", "roots.refinement", "roots.polynomial_zeros")
    }
    for name in (name for name in loaded if name.startswith("analyzer.certificates.") and name[-7:] != "format1"):
        tree = ast.parse((ROOT / (name.replace(".", "/") + ".py")).read_text())
        assert not finders & {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
