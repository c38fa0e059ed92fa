import json
import subprocess
import sys
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

from analyzer.algebra.expr import INF, MINUS_INF, ONE, ZERO, C, P, X, exp, num, parameter, symbol
from analyzer.errors import InputError
from analyzer.game import case_from_table, describe, load_case
from analyzer.laws.families import family
from analyzer.laws.kinds import Constant, Formula, FormulaKind, Mixture, Truncated

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*.toml"))
BASE = {"cost": 1, "price": 2, "demand": "uniform(0, 1)"}
SAMPLE = '# café — "demand"\ncost = 0.2\nprice = "1/3"\n\n[demand]\ndensity = "exp(-x)"\nsupport = [0, inf]\n'
UNIFORM = family("uniform", low=0, high=1)


def q(text):
    return num(Fraction(text))


def scenario(**changes):
    return case_from_table(BASE | changes).game.scenarios[0]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "case.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "case.toml"

    return save


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_bundled_cases_open_with_a_summary_and_survive_json(path):
    case = load_case(path)
    again = case_from_table(json.loads(json.dumps(case.table)), folder=case.folder, name=case.name)
    assert path.read_text(encoding="utf-8").startswith("# ")
    assert describe(again) == describe(case)
    assert case.fits or again.game == case.game


def test_floats_are_read_exactly(saved):
    case = load_case(saved("cost = 1e-400\nprice = 0.10000000000000000000001\ndemand = 1_000.5"))
    (read,) = case.game.scenarios
    assert (read.cost.value, read.price.value, read.demand.value) == (
        q("1e-400"),
        q("0.10000000000000000000001"),
        q("1000.5"),
    )
    assert scenario(cost=0.2).cost == Constant(q("1/5"))


@pytest.mark.parametrize(
    "content",
    [
        *(
            SAMPLE.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace('"exp(-x)"', "“exp(−x)”").replace('"1/3"', "‘1/3’").replace(" = ", "\u00a0=\u00a0"),
        SAMPLE.replace('"exp(-x)"', "“exp(-x)”").encode("cp1252"),
    ],
    ids=lambda content: "",
)
def test_files_are_read_as_they_are_saved(saved, content):
    (read,) = load_case(saved(content)).game.scenarios
    assert (read.cost, read.price) == (Constant(q("1/5")), Constant(q("1/3")))
    assert read.demand == Formula(FormulaKind.DENSITY, exp(-X), ZERO, INF)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("cost = 0,2", "comma is ambiguous"),
        ("cost = 1/3", 'cost = "1/3"'),
        ("cost = 1\ncost = 2", "already set"),
        ('[demand]\ndata = "C:\\Users\\sales.csv"', "single quotes"),
        ('cost = "x²"'.encode("cp1252"), "line 1 is not UTF-8"),
        (b"PK\x03\x04\x14\x00\xff\xfe\x9c", "not a text file"),
        ("cost = " + "[" * 5000, "too deeply"),
        ("a." * 20_000 + "b = 1", "too many dots"),
        ("cost = " + "9" * 5000, "too long"),
        ("#" * 1_000_001, "too large"),
        ("cost = 2024-01-01", "type date"),
        ("cost = nan", "nan is not a number"),
        ("", "cost: missing"),
    ],
    ids=lambda text: str(text[:20]),
)
def test_unreadable_files_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_case(saved(content))


def test_a_greek_parameter_answers_to_both_spellings(saved):
    path = saved('cost = "lambda"\nprice = "2λ"\ndemand = 1\n[parameters]\nλ = 3')
    (read,) = load_case(path, {"lambda": 4}).game.bound().scenarios
    assert (read.cost, read.price) == (Constant(num(4)), Constant(num(8)))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: cannot read"):
        load_case(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.3*5 + 0.7*uniform(0, 1)", Mixture((q("0.3"), q("0.7")), (Constant(num(5)), UNIFORM))),
        ("(atom(c) + uniform(0, 1))/2", Mixture((q("1/2"), q("1/2")), (Constant(C), UNIFORM))),
        ("p uniform(0, 1) + (1 - p)*0", Mixture((P, 1 - P), (UNIFORM, Constant(ZERO)))),
        (
            "0.5*(0.2*1 + 0.8*uniform(0, 1)) + atom(0)*0.5",
            Mixture((q("0.1"), q("0.4"), q("0.5")), (Constant(ONE), UNIFORM, Constant(ZERO))),
        ),
        ("truncated(uniform(0, 1), high=p)", Truncated(UNIFORM, MINUS_INF, P)),
        ("truncated(uniform(0, 1), 0.5, inf)", Truncated(UNIFORM, q("1/2"), INF)),
        ("1*uniform(0, 1)", UNIFORM),
        ("10/gamma(3)", Constant(num(5))),
        (
            {"values": [1, "p"], "probabilities": ["1/3", "2/3"]},
            Mixture((q("1/3"), q("2/3")), (Constant(ONE), Constant(P))),
        ),
    ],
)
def test_laws_and_their_echo(text, expected):
    case = case_from_table(BASE | {"demand": text})
    assert case.game.scenarios[0].demand == expected
    assert scenario(demand=describe(case).scenarios[0].demand).demand == expected


def test_a_mixture_of_three_hundred_normals():
    assert len(scenario(demand=" + ".join(f"(1/300)*normal({n}, 0.5)" for n in range(300))).demand.laws) == 300


def test_parameters_stay_symbolic_and_derived_ones_follow_them():
    game = case_from_table(BASE | {"demand": "m + gamma", "parameters": {"m": "2k", "k": 0.5, "gamma": 3}}).game
    assert game.scenarios[0].demand == Constant(2 * parameter("k") + parameter("gamma"))
    assert game.parameters == (("k", q("1/2")), ("gamma", num(3)))
    assert game.bound().scenarios[0].demand == Constant(num(4))


def test_a_parameter_named_after_its_family():
    law = scenario(demand="gamma(shape=gamma, scale=1)", parameters={"gamma": 2}).demand
    assert (law.name, law.arguments[0]) == ("gamma", ("shape", parameter("gamma")))


def test_a_parameter_that_hides_the_price_is_noted():
    case = case_from_table(BASE | {"demand": "binomial(9, p)", "parameters": {"p": 0.5}})
    assert case.game.bound().scenarios[0].demand.mean is q("4.5")
    assert "not the retail price" in case.notes[0]


def test_scenarios_inherit_and_overrides_reach_all_of_them():
    table = BASE | {"scenario": [{"weight": "w", "cost": 3}, {"weight": "1 - w", "price": 9}], "parameters": {"w": 0.5}}
    first, second = case_from_table(table).game.scenarios
    assert [law.value for law in (first.cost, first.price, second.cost, second.price)] == [*map(num, (3, 2, 1, 9))]
    case = case_from_table(table, overrides={"cost": Fraction(1, 3), "w": "1/4"})
    assert [(each.weight, each.cost.value) for each in case.game.bound().scenarios] == [
        (q("1/4"), q("1/3")),
        (q("3/4"), q("1/3")),
    ]
    assert case_from_table(json.loads(json.dumps(case.table))).game == case.game
    assert table["scenario"][0]["cost"] == 3


def test_an_unknown_override_suggests_the_nearest():
    with pytest.raises(InputError, match=r"costs: unknown name \(did you mean 'cost'"):
        case_from_table(BASE, overrides={"costs": 1})


def test_markets(tmp_path):
    game = case_from_table({"integrated": {"cost": "t/T", "demand": "1 - p"}}).game
    assert (game.scenarios, game.market.cost, game.market.demand) == ((), symbol("t") / symbol("T"), 1 - P)
    market = case_from_table({"integrated": {"data": "a.csv", "cost_column": "C"}}, folder=tmp_path).game.market
    assert (market.data, market.cost_column, market.valuation_column) == (tmp_path / "a.csv", "C", "valuation")


def test_a_price_column_pairs_the_laws(tmp_path):
    (tmp_path / "sales.csv").write_text("units,price\n3,10\n5,8\n")
    table = {"cost": 1, "demand": {"data": "sales.csv", "column": "units", "price_column": "price"}}
    (read,) = case_from_table(table, folder=tmp_path).game.scenarios
    assert read.paired
    assert sorted(zip(read.demand.values, read.price.values, strict=True)) == [(3, 10), (5, 8)]
    with pytest.raises(InputError, match="price: the price is already given"):
        case_from_table(table | {"price": 2}, folder=tmp_path)


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ("prize = 1", "prize", "did you mean 'price'"),
        ("cost = -1", "cost", "negative"),
        ("cost = true", "cost", "true or false"),
        ("price = 'p'", "price", "only the cost and the demand"),
        ("demand = 'exp(-x)'", "demand", "x belongs in a density"),
        ("demand = '0.5*uniform(0, 1) + 0.4*2'", "demand", "sum to 0.9"),
        ("demand = '1.5*uniform(0, 1) - 0.5*uniform(0, 2)'", "demand", "negative"),
        ("demand = 'w*uniform(0, 1) + (1 - w)*2'\nparameters.w = 2", "demand", "weight -1 is negative"),
        ("demand = '0.3*10 + 0.6*normal(0, 1)'", "demand", "ambiguous"),
        ("demand = 'normal(0, 1)^2'", "demand", "only be mixed"),
        ("demand = 'truncated(normal(0, 1), 2, 1)'", "demand", "must be below"),
        ("demand = 'truncated(normal(0, 1), 2)'", "demand", "write truncated"),
        ("[demand]\ndensty = 'x'", "demand.densty", "did you mean 'density'"),
        ("[demand]\ndensity = 'x'\ncdf = 'x'", "demand", "exactly one"),
        ("[demand]\ndensity = 'x'\nprice = 1", "demand.price", "belongs above"),
        ("[demand]\ndensity = 'x'\nsupport = [1, 1]", "demand.support", "must be below"),
        ("[demand]\ndensity = 'x'\nsupport = [0]", "demand.support", "two ends"),
        ("[demand]\nobservations = [1, -2]", "demand.observations", "observation 2 .* is negative"),
        ("[parameters]\na = 'b'\nb = 'a + 1'", "parameters.a", "cycle"),
        ("[parameters]\na = '9^9'\nb = 'a^a'", "parameters.b", "too large"),
        ("[parameters]\nx = 1", "parameters.x", "cannot be a parameter"),
        ("[parameters]\n'a b' = 1", "parameters.a b", "a name is"),
        ("[scenario]\nweight = 1", "scenario", "double brackets"),
        ("[[scenario]]\ncost = 1", "scenario[1].weight", "missing"),
        ("[[scenario]]\nweight = 0.333\n" * 3, "scenario.weight", "1/3"),
        ("[[scenario]]\nweight = 1\ndemand = 'normal(0, 0)'", "scenario[1].demand", "positive"),
        ("[integrated]\ncost = 'p'\ndemand = 1", "integrated.cost", "unknown name 'p'"),
    ],
)
def test_refusals_name_the_key_and_the_cause(changes, key, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        case_from_table(BASE | tomllib.loads(changes))
    assert refusal.value.key == key


def test_a_chain_of_parameters_cannot_outgrow_the_limits():
    chain = {"a0": 1} | {f"a{n + 1}": f"sin(a{n}) + cos(a{n})" for n in range(200)}
    with pytest.raises(InputError, match="too long"):
        case_from_table(BASE | {"parameters": chain})


def test_many_formulas_together_have_a_limit():
    with pytest.raises(InputError, match="characters of formulas in all"):
        case_from_table(BASE | {"scenario": [{"weight": 0.01, "cost": "1+" * 1000 + "1"}] * 100})


def test_loading_a_case_imports_nothing_heavy():
    program = "import sys, analyzer.game as m; m.load_case(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", program, CASES[0].with_name("two-markets.toml")]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "sympy", "mpmath"} & set(modules)


def test_a_second_table_is_never_paired_with_the_rows_of_the_demand(tmp_path):
    (tmp_path / "rows.csv").write_text("d,p,c\n1,10,1\n10,2,1\n")
    table = {
        "price": {"data": "rows.csv", "column": "p"},
        "demand": {"data": "rows.csv", "column": "d", "cost_column": "c"},
    }
    with pytest.raises(InputError, match=r"ambiguous.*price_column"):
        case_from_table(table, folder=tmp_path)
