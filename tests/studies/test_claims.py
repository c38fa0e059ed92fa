"""`prove` on open and restricted ranges, under terms of trade, and for claims other than uniqueness."""

import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import mpmath as mp
import pytest

from analyzer.algebra.expr import symbol
from analyzer.errors import InputError
from analyzer.laws.families.catalog import CATALOG
from analyzer.laws.families.record import Counts
from analyzer.solvers.parametric import worker
from analyzer.solvers.parametric.claims.outputs import OutputInequalities
from analyzer.studies import Method, Standing, prove
from tests.soundness.families import draw, faults_of
from tests.studies.first_cell import first_cell
from tests.studies.models import case, gammaq, typed

WEIBULL, POWER = "weibull(shape=k, scale=1)", typed("x^k", 0, 1, "cdf")
POSITIVE, REAL = "(0:inf)", "(-inf:inf)"


def proved(demand, over, claim="unique", given=(), cost=0.2, price=1, **options):
    model = case(demand, cost, price, a=1, m=2, b=3, k=2, s=1)
    return prove(model, over.split(), claim=claim, given=given, workers=1, seconds=60, **options)


def holds(*args, **options):
    return proved(*args, **options).verdict in ("unique_everywhere", "holds_everywhere")


def whole_domain(demand, over, *given):
    return proved(demand, f"{over} cost={POSITIVE} price={POSITIVE}", given=("cost < price", "trade", *given))


TWO_POSITIVE, LOCATED = f"a={POSITIVE} b={POSITIVE}", f"a={REAL} b={POSITIVE}"
UNIQUE_FAMILIES = [
    ("uniform(a, b)", f"a={REAL} b={REAL}", ["a < b"]),
    ("triangular(a, m, b)", f"a={REAL} m={REAL} b={REAL}", ["a <= m <= b", "a < b"]),
    *((f"{name}(a, b)", TWO_POSITIVE, []) for name in ("beta", "kumaraswamy", "inverse_gaussian", "loglogistic")),
    *((f"{name}(shape=a, scale=b)", TWO_POSITIVE, []) for name in ("gamma", "weibull", "gompertz", "lomax", "pareto")),
    *((f"{name}(a, b)", LOCATED, []) for name in ("normal", "logistic", "gumbel", "laplace")),
    ("lognormal(mu=a, sigma=b)", LOCATED, []),
    ("generalized_pareto(shape=a, scale=b)", LOCATED, []),
    ("exponential(rate=a)", f"a={POSITIVE}", []),
    ("rayleigh(a)", f"a={POSITIVE}", []),
    ("burr(c=a, k=b, scale=s)", f"{TWO_POSITIVE} s={POSITIVE}", []),
    ("generalized_gamma(shape=a, power=b, scale=s)", f"{TWO_POSITIVE} s={POSITIVE}", []),
    ("skew_normal(location=a, scale=b, shape=s)", f"{LOCATED} s={REAL}", []),
]


@pytest.mark.parametrize(("demand", "over", "given"), UNIQUE_FAMILIES)
def test_a_family_is_unique_over_its_whole_domain(demand, over, given):
    proof = whole_domain(demand, over, *given)
    assert proof.verdict == "unique_everywhere" and "price" in proof.scales


def test_no_continuous_family_is_left_out():
    made = {name: record.formulas(*map(symbol, record.signatures[0].keywords)) for name, record in CATALOG.items()}
    continuous = {name for name, formulas in made.items() if not isinstance(formulas, Counts)}
    tried = {demand.partition("(")[0] for demand, _, _ in UNIQUE_FAMILIES}
    assert continuous - tried == {"student_t", "generalized_extreme_value"}


def test_a_tail_with_no_mean_gives_a_tie_at_some_cost():
    proof = proved("student_t(df=1/2, location=m, scale=1)", "m=(0:inf) cost=(0:1)", given="trade", tolerance=1)
    location, cost = proof.witnesses[0].point

    def lead(c):
        def profit(q):
            z = q - float(location)
            tail = mp.betainc(0.25, 0.5, 0, 1 / (1 + 2 * z**2), regularized=True) / 2
            return q * ((tail if z > 0 else 1 - tail) - c)

        peaks = (
            mp.findroot(lambda q: mp.diff(profit, q), (0.9 * q, 1.1 * q), solver="anderson", verify=False)
            for q in proof.witnesses[0].quantities
        )
        return mp.fdot((1, -1), map(profit, peaks))

    assert proof.verdict == "not_everywhere" and lead(mp.mpf(cost.lower)) < 0 < lead(mp.mpf(cost.upper))


@pytest.mark.parametrize(
    ("demand", "over", "price"),
    [
        ("triangular(a, a + m, a + 1)", "a=0:inf m=0:1 cost=0.01:0.99", 1),
        ("uniform(a - b*p, a - b*p + 1)", "a=2:4 b=0:1 cost=0.01:0.99", "uniform(1, 2)"),
        (typed("min(1, x^(-k))", kind="survival"), "k=1:3 cost=0.01:0.99", 1),
        ("exponential(rate=k*p)", "k=0.001:inf cost=0.01:0.7", "uniform(0.5, 1)"),
    ],
)
def test_corners_that_move_and_scales_inside_an_average(demand, over, price):
    model = case(demand, 0.2, price, a=3, m=0.5, b=0.5, k=2)
    assert prove(model, over.split(), workers=1, seconds=300).verdict == "unique_everywhere"


def test_open_ends_and_conditions_leave_out_the_exceptions():
    assert not holds("uniform(0, 1)", "cost=[0:1]") and holds("uniform(0, 1)", "cost=[0:1)")
    assert holds("uniform(0, 1)", "cost=0:2 price=1:3", given="cost < price")
    assert not holds("uniform(0, 1)", "cost=0:2 price=1:3", given="cost <= price", tolerance=1)
    assert holds("normal(m, 1)", "m=0:3 cost=0.5:2", given="trade")
    atoms = "a*atom(10) + (1 - a)*atom(30)"  # They tie at a = 2/3.
    assert holds(atoms, "a=0:1", given="a^2 > 0.5", cost=0)
    assert [tie.exact for tie in proved(atoms, "a=0:1", given="a^2 > 0.4", cost=0).ties] == ["2/3"]


def test_a_witness_is_given_in_the_users_names():
    proof = proved("uniform(a, b)", "a=0:5 b=1:10", "q < 4", given="a < b", tolerance=1)
    a, b = (Fraction(number.exact) for number in proof.witnesses[0].point)
    assert a < b <= 10 and max(a, (b - (b - a) / 5) / 2) >= 4 and proof.axes != proof.names


def test_a_scale_is_kept_where_the_claim_depends_on_it():
    assert proved("exponential(mean=s)", "s=1:9", "w > 0.5").scales == ("s",)
    assert not holds("exponential(mean=s)", "s=1:9", "q < 5", tolerance=1)  # q = 0.626 s
    assert not proved("0.9*uniform(0, s) + 0.1*uniform(0, 1)", "s=1:2").scales


def test_conditions_on_the_terms_leave_the_price_an_axis():
    over = " ".join(f"{name}={POSITIVE}" for name in ("m", "cost", "price", "salvage", "shortage"))
    assert holds("exponential(mean=m)", over, given=("salvage < cost", "salvage < shortage + price", "trade"))


def test_an_output_that_stays_constant_is_monotone():
    # Below the atom h = 1 - 0.8q/b, so w = (1 + cost)/2 whatever b is.
    assert holds("0.2*atom(1) + 0.8*uniform(0, b)", "b=1.1:1.4 cost=0.6:0.7", "increasing(w, b)")


def test_a_ratio_with_no_value_is_not_monotone():
    # At the cost 0.9 the chain earns at most 0.1*E[D] on sales, and w > 0.9 leaves most demand unmet at a loss of 1.
    proof = proved("uniform(0, 1)", "shortage=0.9:1", "increasing(efficiency, shortage)", cost=0.9, tolerance=1)
    assert proof.verdict == "not_everywhere" and "no value" in proof.witnesses[0].reason


def test_a_loss_grows_with_the_scale():
    # The retailer's profit is s times a constant, which the penalty makes negative.
    over = f"s={POSITIVE} shortage=0.9:1"
    assert holds("uniform(0, s)", over, "increasing(supplier_profit, s)")
    assert proved("uniform(0, s)", over, "increasing(retailer_profit, s)", tolerance=1).verdict == "not_everywhere"


def test_only_the_ratio_of_two_bounded_scales_is_searched():
    # q = 0.4(b - a) + a/2, so the service level is 0.4 - a/(2(b - a)): 0.1857 at the largest a/b, which is 0.3.
    over = "a=1:3 b=10:20"
    proof = proved("uniform(a, b)", over, "service_level > 0.185")
    assert proof.verdict == "holds_everywhere" and len(proof.scales) == 1
    proof = proved("uniform(a, b)", over, "service_level > 0.186")
    assert "of the slice a in [1, 6] and b = 20" in proof.proposition
    a, b = map(float, proof.witnesses[0].point)
    assert 1 <= a <= 3 and 10 <= b <= 20 and 0.4 - a / (2 * (b - a)) <= 0.186


def test_the_price_of_anarchy_of_power_laws():
    assert holds(POWER, "k=0.01:10 cost=(0:1)", "price_of_anarchy <= 1.36")
    assert not holds(POWER, "k=0.01:10", "price_of_anarchy <= 1.359", tolerance=1)  # It is 1.35913 at k = 0.01.
    k = float(proved(POWER, "k=0.01:10", "price_of_anarchy <= 1.3", tolerance=1).witnesses[0].point[0])
    assert (k + 1) ** (1 + 1 / k) / (k + 2) > 1.3


@pytest.mark.parametrize(
    ("demand", "over", "claim"),
    [
        (WEIBULL, "k=1:5", "increasing(w, k)"),
        (WEIBULL, "k=(0:inf) cost=(0:1)", "decreasing(q, cost)"),
        (WEIBULL, "k=(0:inf) cost=(0:1)", "cost < w"),
        (WEIBULL, "k=1:inf", "ifr"),
        (WEIBULL, "k=(0:inf)", "igfr"),
        ("uniform(0, b)", "b=(0:inf) cost=[0:1)", "efficiency >= 3/4 and supplier_share <= 2/3"),
        ("uniform(a, 10)", "a=0:9", "increasing(w, a)"),
        ("gamma(shape=2, scale=s)", "s=(0:inf)", "increasing(q, s)"),
        ("gamma(shape=k, scale=1)", "k=3:3.2", "increasing(q, k)"),
        ("normal(100, s)", "s=5:30", "0 < service_level < 0.3"),
        ("poisson(m)", "m=3:8", "increasing(q, m)"),
        ("uniform(0, 1)", "buyback=0:0.9", "increasing(efficiency, buyback)"),
        (WEIBULL, "k=(0:inf) buyback=0:0.5 revenue_share=0:0.4", "unique"),
        (WEIBULL, "k=1:3 salvage=-1:0.1 shortage=0:2", "unique"),
    ],
)
def test_true_claims_are_proved(demand, over, claim):
    assert holds(demand, over, claim)


def test_a_counterexample_to_monotonicity_is_a_pair_of_points():
    (witness,) = proved(WEIBULL, "k=1:5", "increasing(q, k)", tolerance=1).witnesses
    first, second = float(witness.point[0]), float(witness.other[0])
    orders = [mp.findroot(lambda y, k=k: mp.exp(-y) * (1 - k * y) - 0.2, 0.5) ** (1 / k) for k in (first, second)]
    assert first < second and orders[0] > orders[1]


@pytest.mark.parametrize(
    ("demand", "over", "claim"),
    [
        # On each side of a jump, the output moves as claimed.
        ("poisson(m)", "m=3:8", "increasing(w, m)"),
        ("uniform(0, Piecewise((a, a < 2), (a/2, True)))", "a=1:3", "increasing(q, a)"),
        ("a*atom(10) + (1 - a)*atom(30)", "a=0.1:0.9", "decreasing(w, a)"),
        (WEIBULL, "k=0.9:1", "ifr"),
        ("uniform(0, 1)", "cost=0:1", "w > 0.4"),  # There is no trade at cost 1.
        ("uniform(0, 1)", "cost=0:0.5", "sqrt(w - 0.6) >= 0"),  # It is undefined below cost 0.2.
    ],
)
def test_false_claims_are_never_proved(demand, over, claim):
    assert not holds(demand, over, claim, tolerance=1, digits=3)


@pytest.mark.parametrize(
    ("demand", "over", "claim", "given", "place"),
    [
        # At cost 0.4, u' = 0.6 - 0.2 - 0.4 = 0 at q = 1, where the first part of the mixture ends.
        ("0.2*triangular(0, 0, 1) + 0.8*uniform(0, 4)", "cost=0.4:0.5", "(q - 1)^2 > 0", (), [0.4]),
        ("uniform(0, 1 + a + b)", "a=1:2 b=0:1", "b > 0", "sqrt(a - 1) <= b", [1, 0]),
        # Demand halves at the price 2, and doubles at the cost 0.5.
        ("uniform(0, Piecewise((2, p < 2), (1, True)))", "price=1:3", "increasing(q, price)", (), [2]),
        ("uniform(0, Piecewise((1, c < 0.5), (2, True)))", "cost=0.1:0.9", "decreasing(q, cost)", (), [0.5]),
    ],
)
def test_a_claim_that_fails_at_one_place_is_refuted(demand, over, claim, given, place):
    proof = proved(demand, over, claim, given, tolerance=1, digits=3)
    assert [float(each) for each in proof.witnesses[0].point] == pytest.approx(place, abs=0.002)


def test_a_mean_that_jumps_makes_the_shortage_penalty_jump():
    # The tail adds 1 to the mean for every a > 0, so the retailer loses 0.1 as soon as a leaves 0.
    demand = typed("Piecewise((1 - x*(1 - a), x < 1), (a*exp(-a*(x - 1)), True))", kind="survival")
    proof = proved(demand, "a=0:0.2 shortage=0.1:0.1", "increasing(retailer_profit, a)", tolerance=1)
    assert proof.verdict == "not_everywhere" and float(proof.witnesses[0].point[0]) == 0


def test_a_power_in_a_claim_is_defined_where_its_exponent_allows():
    assert holds("uniform(0, 1)", "cost=0:0.5", "(w - 1)^k < 1")  # k = 2
    assert holds(POWER, "cost=0:0.2 k=1:2", "w + cost^k > 0.4")
    assert "no value" in proved(POWER, "k=1.2:1.8", "(w - 1)^k < 1", tolerance=1).witnesses[0].reason


def test_a_claim_may_name_a_parameter_that_others_define():
    model = case("uniform(0, b)", a=1, b="2*a")  # q = 0.4b
    verdicts = [prove(model, "a=1:2", claim=f"q <= {share}*b", workers=1).verdict for share in (0.4, 0.39)]
    assert verdicts == ["holds_everywhere", "not_everywhere"]


TWO_PEAKS = "a*atom(10) + (1 - a)*lognormal(mu=3, sigma=s)"


@pytest.mark.parametrize(
    "claim",
    [
        *("increasing(w, cost)", "decreasing(retailer_profit, cost)", "increasing(service_level, price)"),
        *("price_of_anarchy >= 1", "cost < w <= price and 0 < supplier_share <= 1"),
    ],
)
def test_theorems_for_every_demand_need_no_search(claim):
    over = f"a=(0:1) s={POSITIVE} cost={POSITIVE} price={POSITIVE}"
    proof = proved(TWO_PEAKS, over, claim, "trade")
    assert proof.verdict == "holds_everywhere" and set(proof.methods) <= {Method.TOPKIS, Method.GENERAL}


@pytest.mark.parametrize(
    ("demand", "over", "claim"),
    [
        ("uniform(0, 3 - p)", "price=1.5:2.5", "increasing(q, price)"),  # q = (3 - p)(1 - 0.2/p)/2
        ("uniform(0, c)", "cost=0.1:0.4", "decreasing(q, cost)"),  # q = c(1 - c)/2
        ("uniform(0, 1)", "cost=0.1:0.4", "sqrt(cost - 0.1) > 0"),
        ("atom(1)", "cost=0.1:0.4", "price_of_anarchy > 1"),
        ("uniform(0, 1)", "shortage=0.5:1", "supplier_share <= 1"),  # The retailer makes a loss.
        ("uniform(0, 1)", "revenue_share=0.8:0.9", "w > cost"),  # w is at most 1 - 0.8.
    ],
)
def test_those_theorems_are_not_used_beyond_their_premises(demand, over, claim):
    assert proved(demand, over, claim, tolerance=1).verdict == "not_everywhere"


def test_a_tie_under_a_buyback():
    # Selling 10 earns 18. Selling 30 at w = 0.4 + 0.8r, and buying back 16, earns 6 + 8r.
    proof = proved("0.8*atom(10) + 0.2*atom(30)", "buyback=0:1.9", price=2)
    assert [tie.exact for tie in proof.ties] == ["3/2"]


@pytest.mark.parametrize(
    ("over", "options", "words"),
    [
        ("k=(1:2", {}, "bracket at both ends"),
        ("k=(1:1]", {}, "empty"),
        ("k=1:2", {"given": "k > 3"}, "no point"),
        ("k=1:2 cost=1:2", {"given": "trade"}, "no point"),
        ("k=1:2", {"given": "w > 0"}, "unknown name 'w'"),
        ("k=1:2", {"given": "k + 1"}, "expected an inequality"),
        ("k=1:2", {"claim": "uniqe"}, "did you mean"),
        ("k=1:2", {"claim": "increasing(price, k)"}, "unknown output"),
        ("k=1:2", {"claim": "increasing(w, cost)"}, "does not vary"),
        ("k=1:2", {"claim": "w < 1 or q < 1"}, "joined by 'and'"),
        ("k=1:2", {"claim": "__import__('os').getpid() > 0"}, "claim"),
        ("k=1:2 salvage=0:0.3", {}, "salvage: must be below"),
        ("k=1:2 buyback=0:1.5", {}, "buyback: too high"),
        ("revenue_share=0:1", {}, "must be below 1"),
    ],
)
def test_bad_questions_are_refused(over, options, words):
    with pytest.raises(InputError, match=words):
        proved(WEIBULL, over, **options)


def test_a_shortage_penalty_needs_a_mean_all_over_the_box():
    with pytest.raises(InputError, match="finite mean"):
        proved("lomax(shape=k, scale=1)", "k=0.5:3 shortage=0.1:1")


def test_a_bound_on_the_efficiency_is_sharp_in_the_shape_of_a_gamma_law():
    def efficiency(k):
        order = mp.findroot(lambda q: gammaq(k, q) - q**k * mp.exp(-q) / mp.gamma(k) - 0.2, 1)
        best = mp.findroot(lambda q: gammaq(k, q) - 0.2, 3)
        return mp.fdiv(*(mp.quad(lambda x: gammaq(k, x) - 0.2, [0, q]) for q in (order, best)))

    least = float(min(map(efficiency, (1.4, 1.5))))
    assert holds("gamma(k, scale=1)", "k=1.4:1.5", f"efficiency > {least - 1e-4:.6f}")
    assert not holds("gamma(k, scale=1)", "k=1.4:1.5", f"efficiency > {least + 1e-4:.6f}", tolerance=1)


def test_a_weak_bound_may_be_attained_at_a_closed_end():
    # The efficiency is 1 - ((1 - share)/(2 - share))^2.
    over = "cost=(0:1) revenue_share=[0:1)"
    assert holds("uniform(0, 1)", over, "efficiency >= 0.75")
    assert float(proved("uniform(0, 1)", over, "efficiency > 0.75", tolerance=1).witnesses[0].point[1]) == 0


def test_another_process_builds_the_same_branches():
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.run(
        [sys.executable, "-m", "tests.studies.first_cell"], env=environment, capture_output=True, check=True
    ).stdout
    assert int(printed) == first_cell()[1].fingerprint


def test_candidates_from_other_branches_prove_nothing():
    question, cell = first_cell()
    halves = worker._step(question, replace(cell, candidates=(), fingerprint=cell.fingerprint + 1))
    assert all(half.standing is Standing.UNDECIDED and "different formulas" in half.reason for half in halves)


@pytest.mark.parametrize("seed", range(6))
def test_random_claims_agree_with_single_analyses(seed):
    assert not faults_of(seed, seconds=1, samples=3)[1]


def test_the_campaign_notices_a_false_proof(monkeypatch):
    monkeypatch.setattr(OutputInequalities, "by_algebra", lambda *_: Method.SIGNS)
    seeds = (seed for seed in range(100) if "<" in draw(seed).claim)
    assert any(faults_of(seed, seconds=1, samples=2)[1] for seed in seeds)
