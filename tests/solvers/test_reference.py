"""Cases whose answers were computed independently, to 35 digits."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from analyzer.analysis import analyze_game
from analyzer.diagnosis.shape import shape_conditions
from analyzer.errors import InputError
from analyzer.game import load_case
from analyzer.solvers.certified.engine import prove_game
from tests.solvers.games import holds


def answers(folder):
    paths = sorted((Path(__file__).parent / folder).glob("*.toml"))
    return {path: json.loads(path.with_suffix(".json").read_text()) for path in paths}


CASES, NUMERICAL, CONDITIONS = map(answers, ("reference", "reference/numerical", "reference/conditions"))
ROUNDING = {"w": 1e-33, "q": 1e-33, "supplier_profit": 1e-33, "sharp": 1e-13}


def check(name, number, value, width):
    assert holds(number, value, ROUNDING.get(name, 1e-19)), name
    assert Fraction(number.upper) - Fraction(number.lower) <= abs(Fraction(value)) * Fraction(width), name


@pytest.mark.parametrize("path", [path for path, answer in CASES.items() if "refused" in answer], ids=lambda p: p.stem)
def test_a_bad_model_is_refused(path):
    with pytest.raises(InputError) as refusal:
        analyze_game(load_case(path).game)
    assert all(word in str(refusal.value).lower() for word in CASES[path]["refused"])


@pytest.mark.parametrize("path", [path for path, answer in CASES.items() if "verdict" in answer], ids=lambda p: p.stem)
def test_the_answer_is_proved(path):
    answer, analysis = CASES[path], analyze_game(load_case(path).game, 30)
    solution = analysis.solution
    assert solution.verdict == answer["verdict"]
    assert solution.evidence in ("symbolic", "certified")
    assert not solution.open_regions
    if "equilibria" in answer:
        for found, expected in zip(solution.equilibria, answer["equilibria"], strict=True):
            for name, value in expected.items():
                check(name, getattr(found, name), value, 1e-29)
    if "stationary_points" in answer:
        assert len(solution.stationary_set) == answer["stationary_points"]
    if "price_of_anarchy" in answer:
        check("price_of_anarchy", solution.price_of_anarchy, answer["price_of_anarchy"], 1e-29)
    for name, value in answer.get("lipschitz", {}).items():
        found = getattr(analysis.diagnosis.lipschitz, name)
        if name == "paper_is_valid":
            assert found is value
        else:
            check(name, found.number, value, 1e-9)


@pytest.mark.parametrize("path", NUMERICAL, ids=lambda p: p.stem)
def test_the_fallback_finds_the_answer(path):
    answer = NUMERICAL[path]
    solution = analyze_game(load_case(path).game, answer["digits"]).solution
    assert solution.verdict == answer["verdict"]
    for found, expected in zip(solution.equilibria, answer["equilibria"], strict=True):
        for name, value in expected.items():
            assert float(getattr(found, name).value) == pytest.approx(float(value), rel=answer["tolerance"])


@pytest.mark.parametrize("path", CONDITIONS, ids=lambda p: p.stem)
def test_a_false_condition_is_not_proved(path):
    curve, outcome = prove_game(load_case(path).game)
    statuses = {condition.id: condition.status for condition in shape_conditions(curve, outcome.found)}
    assert all(statuses[name] in allowed for name, allowed in CONDITIONS[path]["statuses"].items())
