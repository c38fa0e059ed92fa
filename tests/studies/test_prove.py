from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import pytest

from analyzer.enclosures.budget import OutOfTime
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.solvers.parametric.boxes import Side
from analyzer.solvers.parametric.branches import Order, branches_of
from analyzer.solvers.parametric.family import family_of
from analyzer.solvers.parametric.profile import profile_of
from analyzer.studies import BoxVerdict, Method, Standing, prove
from tests.studies.models import TWO_MARKETS_TIE, case, two_markets, typed


def proved(model, over, **options):
    return prove(model, over.split(), workers=1, seconds=300, **options)


def holds(number, value):
    return Fraction(number.lower) <= Fraction(str(value)) <= Fraction(number.upper)


# Each of these laws is IGFR, or has a concave profit.
@pytest.mark.parametrize(
    ("demand", "over"),
    [
        ("weibull(shape=a, scale=1)", "a=1:inf cost=0.01:0.99"),
        ("weibull(shape=a, scale=b)", "a=0.2:inf b=1:100 cost=0:0.99"),
        ("gamma(shape=a, scale=b)", "a=0.1:50 b=1:10 cost=0:0.9"),
        ("lognormal(mu=a, sigma=b)", "a=-inf:inf b=0.1:3"),
        ("beta(a, b)", "a=0.3:5 b=0.3:5"),
        ("pareto(shape=a, scale=b)", "a=0.5:4 b=1:2"),
        ("lomax(shape=a, scale=b)", "a=1.5:4 b=1:3 cost=0:0.5"),
        ("loglogistic(shape=a, scale=2)", "a=0.5:6"),
        ("truncated(normal(a, b), 0, 200)", "a=10:250 b=1:50"),
        ("uniform(a, b + 100)", "a=-50:80 b=0:100"),
        ("triangular(0, a, 10)", "a=0:10"),
        ("laplace(a, b)", "a=5:10 b=1:2"),
        ("kumaraswamy(a, b)", "a=0.5:10 b=0.5:2"),
        (typed("exp(-x^a)*(1 + x)"), "a=1:3 cost=0.1:0.5"),
        (typed("exp(-x^a)*(1 + x)"), "a=1:inf"),
        (typed("1/(1 + x^b)"), "b=2:5"),
        (typed("x^a", 0, 1, "cdf"), "a=0.2:5"),
    ],
)
def test_algebra_settles_whole_families(demand, over):
    proof = proved(case(demand, a=2, b=3), over)
    assert proof.verdict is BoxVerdict.UNIQUE_EVERYWHERE
    assert Method.INTERVALS not in proof.methods
    assert proof.unique_share == proof.proved_share == 1 and not proof.witnesses


@pytest.mark.parametrize(
    ("model", "over"),
    [
        (two_markets(), "a=0.7:1 cost=0:3"),
        (case("a*exponential(mean=1) + (1 - a)*exponential(mean=3)", a=0.5), "a=0:1 cost=0.05:0.9"),
        (case("0.5*uniform(0, a) + 0.5*uniform(b, 100)", a=70, b=1), "a=60:90 b=0:20"),
        (case("0.85*atom(2*a) + 0.15*uniform(4, 8*a)", 0.05, a=1), "a=1:2"),
        (case(typed("exp(-x^a)*(2 + sin(3x))"), a=2), "a=1.5:3"),
        (case(typed("1/(1 + x^(a + 1)) + Piecewise((0.1, x < a/2), (0, True))", 0, 14), a=1), "a=1:1.1"),
        (case("uniform(0, b - p)", price="uniform(0.5, 1)", b=2), "b=2:3"),
        (case("0.9*normal(100, 10) + 0.1*normal(300, 20)", 1, 10), "price=2:inf"),
    ],
)
def test_branch_and_bound_covers_what_algebra_cannot(model, over):
    proof = proved(model, over)
    assert proof.verdict is BoxVerdict.UNIQUE_EVERYWHERE
    assert Method.INTERVALS in proof.methods


def tie_by_newton(survival, cost, start):
    """The parameter at which two stationary points of q(S(q) - c) earn the same."""

    def profit(q, a):
        return q * (survival(q, a) - cost)

    def equations(first, second, a):
        slopes = (mp.diff(lambda q: profit(q, a), place) for place in (first, second))
        return [*slopes, profit(first, a) - profit(second, a)]

    with mp.workdps(45):
        return mp.nstr(mp.findroot(equations, start)[2], 42)


def test_the_tie_of_two_markets():
    proof = proved(two_markets(), "a=0.4:0.9", digits=22)
    (tie,) = proof.ties
    expected = tie_by_newton(
        lambda q, a: 10 * (a * mp.ncdf(-q, -100, 10) + (1 - a) * mp.ncdf(-q, -300, 20)), 1, (86, 260, 0.61)
    )
    assert proof.verdict is BoxVerdict.NOT_EVERYWHERE
    assert holds(tie, expected) and Fraction(tie.upper) - Fraction(tie.lower) < Fraction(1, 10**22)
    assert abs(Fraction(tie.value) - Fraction(TWO_MARKETS_TIE)) < 1e-17
    assert [region.standing for region in proof.regions] == [Standing.UNIQUE, Standing.TIE, Standing.UNIQUE]
    assert all(left.box[0].high == right.box[0].low for left, right in pairwise(proof.regions))


def test_a_tie_in_a_shape_that_has_no_derivative_in_closed_form():
    def survival(q, k):
        tails = (mp.gammainc(shape, q / scale, regularized=True) for shape, scale in ((30, 1), (k, 2)))
        return mp.fdot((6, 4), tails)

    model = case("0.6*gamma(shape=30, scale=1) + 0.4*gamma(shape=k, scale=2)", 1, 10, k=30)
    (tie,) = proved(model, "k=44:47").ties
    assert holds(tie, tie_by_newton(survival, 1, (25, 73, 45.8)))


def test_a_tie_with_a_normalising_constant_in_no_closed_form():
    def lead(a):
        def density(x):
            return mp.exp(-(x**3)) * (2 + a * mp.sin(9 * x))

        total = mp.quad(density, [0, 1, 2, 4])

        def markup(q):
            return 0.8 - mp.quad(density, [0, q]) / total

        peaks = (mp.findroot(lambda q: markup(q) - q * density(q) / total, start) for start in (0.256, 0.58))
        return mp.fdot((1, -1), [q * markup(q) for q in peaks])

    (tie,) = proved(case(typed("exp(-x^3)*(2 + a*sin(9x))"), a=1), "a=1.44:1.48", digits=5, tolerance=1).ties
    assert lead(mp.mpf(tie.lower)) * lead(mp.mpf(tie.upper)) < 0


def test_a_far_peak_is_kept_in_a_tail_that_is_divided_by_a_difference():
    def lead(a):
        def density(x):
            return (1 + a * (x / 5) ** 10) / (2 * mp.exp(x) - 1)

        def tail(q):
            return mp.quad(density, [q, 20, 100])

        brackets = (0.5, 2), (6, 11)
        peaks = (mp.findroot(lambda q: tail(q) - q * density(q), ends, solver="anderson") for ends in brackets)
        return mp.fdot((1, -1), [q * tail(q) for q in peaks])

    model = case(typed("(1 + a*(x/5)^10)/(2*exp(x) - 1)"), 0, a=1)
    (tie,) = proved(model, "a=0.18:0.22", digits=3, tolerance=1).ties
    assert lead(mp.mpf(tie.lower)) > 0 > lead(mp.mpf(tie.upper))


def test_every_tie_of_a_discrete_law_is_listed():
    def lead(q, mean):
        return mp.fdot((q + 1, -q), [mp.gammainc(k, 0, mean, regularized=True) - mp.mpf("0.2") for k in (q + 1, q)])

    ties = proved(case("poisson(m)", m=4), "m=3:8").ties
    with mp.workdps(30):
        expected = [mp.findroot(lambda mean, q=q: lead(q, mean), 1.4 * q + 0.4) for q in (2, 3, 4, 5)]
        assert len(ties) == 4 and all(map(holds, ties, expected))


def atoms(weight):
    """With no cost, selling 10 earns 10, and selling 30 earns 30*(1 - weight): a tie exactly at 2/3."""
    return case(f"({weight})*atom(10) + (1 - ({weight}))*atom(30)", 0, a=0.5)


@pytest.mark.parametrize(
    ("weight", "over", "tie"),
    [
        ("a", "a=0.1:0.9", "2/3"),
        ("a", "a=0.1:2/3", "2/3"),
        ("a", "a=2/3:1", "2/3"),
        ("a", "a=2/3:2/3", "2/3"),
        ("2/3 + (a - 1/3)^2", "a=0:0.6", "1/3"),
        ("Piecewise((2/3, abs(a - 0.3) <= 0), (0.9, True))", "a=0:1", "3/10"),
    ],
)
def test_a_tie_at_a_closed_end_or_one_exceptional_value_is_found(weight, over, tie):
    proof = proved(atoms(weight), over)
    assert proof.verdict is BoxVerdict.NOT_EVERYWHERE
    assert [number.exact for number in proof.ties] == [tie]


def test_what_is_not_a_tie_is_not_called_one():
    assert proved(atoms("a"), "a=0.6666666667:1").verdict is BoxVerdict.UNIQUE_EVERYWHERE
    # The best peak changes here, but by a jump of the law.
    assert proved(atoms("Piecewise((0.5, a < 0.3), (0.9, True))"), "a=0:1").verdict is BoxVerdict.UNIQUE_EVERYWHERE


def test_a_tie_that_only_touches_at_an_irrational_value_stays_undecided():
    proof = proved(atoms("2/3 + (a^2 - 2)^2/20"), "a=1:1.6")
    (gap,) = (region.box[0] for region in proof.regions if region.standing is Standing.UNDECIDED)
    assert proof.verdict is BoxVerdict.UNDECIDED
    assert gap.low**2 < 2 < gap.high**2 and gap.width < 1e-12


def test_a_narrow_window_with_two_ties_is_not_stepped_over():
    proof = proved(atoms("0.9 - 0.4/(1 + 10^10*(a - 0.371)^2)"), "a=0:1")
    with mp.workdps(30):
        reach = mp.sqrt(mp.mpf(5) / 7) / 10**5
        assert len(proof.ties) == 2 and all(map(holds, proof.ties, [mp.mpf("0.371") + s * reach for s in (-1, 1)]))


def test_a_closed_curve_of_ties_inside_the_box():
    weight = "0.6 + (a - 0.3)^2 + (b - 0.4)^2"
    model = case(f"({weight})*atom(10) + (1 - ({weight}))*atom(30)", 0, a=0.3, b=0.4)
    proof = proved(model, "a=0:0.7 b=0.1:0.8", tolerance=0.05)
    a, b = map(float, proof.witnesses[0].point)
    assert proof.verdict is BoxVerdict.NOT_EVERYWHERE and not proof.ties
    assert (a - 0.3) ** 2 + (b - 0.4) ** 2 == pytest.approx(1 / 15)
    assert 0.95 <= proof.unique_share < 1 and 1 <= len(proof.regions) <= 6
    for turn in range(40):
        point = [Fraction(float(c + f(turn) / mp.sqrt(15))) for c, f in ((0.3, mp.cos), (0.4, mp.sin))]
        assert any(all(side.holds(value) for side, value in zip(r.box, point, strict=True)) for r in proof.regions)


@pytest.mark.parametrize(
    ("model", "over", "verdict"),
    [
        (case("uniform(0, 1)"), "cost=0:1", "no_trade"),
        (case("uniform(0, 1)"), "cost=0:2 price=1:3", "no_trade"),
        (case("normal(m, 1)", 0.5, m=1), "m=0:3", "no_trade"),
        (case("lomax(shape=k, scale=1)", k=2), "k=1:4 cost=0:0.5", "none"),
        (case("pareto(shape=k, scale=1)", 0, k=2), "k=0.5:0.9", "none"),
        (case("pareto(shape=k, scale=1)", 0, k=2), "k=1:4", "multiple"),
    ],
)
def test_no_trade_and_no_equilibrium_are_not_uniqueness(model, over, verdict):
    proof = proved(model, over, tolerance=0.1)
    assert proof.verdict is BoxVerdict.NOT_EVERYWHERE
    assert proof.witnesses[0].verdict == verdict


def test_scenarios_with_a_varying_weight():
    scenarios = [{"weight": "a", "price": 10, "demand": "atom(10)"}, {"weight": "1 - a", "price": 5, "demand": 40}]
    model = case_from_table({"cost": 1, "scenario": scenarios, "parameters": {"a": 0.5}})
    # 10*(10a + 5(1 - a) - 1) = 40*(5(1 - a) - 1)
    assert [tie.exact for tie in proved(model, "a=0:1").ties] == ["12/25"]


@pytest.mark.parametrize(
    ("demand", "over", "words"),
    [
        ("weibull(shape=a, scale=1)", "a=0:2", "not valid at a = 0"),
        ("uniform(a, 3)", "a=0:3", "not valid at a = 3"),
        ("a/2*uniform(0, 1) + (1 - a/2)*uniform(0, 2)", "a=0:2.1", "negative"),
        (typed("1 + a*(x - 1/2)", 0, 1), "a=0:2.001", "negative"),
        (typed("(a - 1)^2*exp(-x)"), "a=0:3", "not valid at a = 1"),
        (typed("1/(1 + x)^a"), "a=1:3", "not integrable"),
        ("uniform(0, a)", "cost=-1:0.5", "negative"),
        ("uniform(0, a)", "b=1:2", "unknown name"),
        ("uniform(0, a)", "a=2:1", "empty"),
        ("uniform(0, a)", "a=1", "NAME=LOW:HIGH"),
        ("uniform(0, a)", "a=1:2 a=1:3", "twice"),
        ("uniform(0, a)", "a=1:pi", "decimal or a fraction"),
        ("uniform(0, a)", "a=1:2 b=1:2 c=1:2 d=1:2", "at most 3"),
    ],
)
def test_bad_boxes_are_refused(demand, over, words):
    with pytest.raises(InputError, match=words):
        proved(case(demand, a=2), over)


@pytest.mark.parametrize(
    ("model", "over", "words"),
    [
        # 1/(1 + x^a) has a finite integral only for a > 1, and x times it only for a > 2.
        (case("uniform(0, 1)", 0, typed("1/(1 + x^a)"), a=3), "a=1.5:3", "price is not integrable"),
        (case("uniform(0, 1)", 0, typed("1/(1 + x^a)", kind="survival"), a=3), "a=0.5:3", "price is not integrable"),
        (case("uniform(0, 1)", typed("1/(1 + x^a)", 2), a=3), "a=1.5:3", "cost is not integrable"),
        (case(typed("p/(1 + x^a)"), 0.1, "uniform(1, 2)", a=3), "a=0.5:3", "density is not integrable"),
    ],
)
def test_an_integral_with_no_closed_form_must_converge_all_over_the_box(model, over, words):
    with pytest.raises(InputError, match=words):
        proved(model, over)
    assert proved(model, "a=2.5:3").proved_share == 1


@pytest.mark.parametrize(
    "model",
    [
        case("uniform(0, 1)", 0.1, typed("(a^2 - 2)^2*x", 0, 1), a=1),
        case(typed("p*(a^2 - 2)^2*x", 0, 1), 0.1, "uniform(1, 2)", a=1),
    ],
)
def test_a_density_that_vanishes_at_an_irrational_value_is_not_normalised_away(model):
    proof = proved(model, "a=1:2", digits=3)
    (gap,) = (region.box[0] for region in proof.regions if region.standing is Standing.UNDECIDED)
    assert gap.low**2 < 2 < gap.high**2


@pytest.mark.parametrize(("other", "value", "words"), [("1 - a", -2, "negative"), ("0.5", 0.25, "sum to 1")])
def test_the_weights_of_scenarios_are_checked_at_each_point(other, value, words):
    scenarios = [{"weight": "a", "price": 10}, {"weight": other, "price": 5}]
    model = case_from_table({"cost": 1, "demand": "uniform(0, 1)", "scenario": scenarios, "parameters": {"a": 0.5}})
    with pytest.raises(InputError, match=words):
        proved(model, f"a={value}:0.5")
    with pytest.raises(InputError, match=words):
        family_of(model, {"a": Fraction(1, 2)}).named_at((Fraction(value),))


def test_the_price_can_vary_beside_a_column_of_costs(tmp_path):
    (tmp_path / "sales.csv").write_text("sold,paid\n2,0.5\n6,1.5\n")
    demand = {"data": "sales.csv", "column": "sold", "cost_column": "paid"}
    model = case_from_table({"price": 3, "demand": demand}, folder=tmp_path)
    # 2*(price - 1) = 6*(price/2 - 1)
    assert [tie.exact for tie in proved(model, "price=2:7").ties] == ["4"]


def test_a_parameter_defined_by_another_can_vary_or_follow():
    model = case("uniform(low, high)", low=1, high="2*low")
    assert proved(model, "low=1:100").verdict is BoxVerdict.UNIQUE_EVERYWHERE
    with pytest.raises(InputError, match="not valid at high"):
        proved(model, "high=1:100")


def test_running_out_of_time_claims_nothing():
    proof = prove(two_markets(), {"a": (0.4, 0.9), "cost": "0:2"}, seconds=1e-6, workers=1)
    assert proof.verdict is BoxVerdict.UNDECIDED and proof.out_of_time and proof.proved_share == 0


def test_a_witness_at_a_round_point_is_found_though_the_time_runs_out(monkeypatch):
    # The revenue is x/(1 + x) + a*x/(2(1 + x)^2) over a constant: for a <= 1 it rises for ever.
    clock = iter([0, 0])
    monkeypatch.setattr("analyzer.solvers.parametric.search.monotonic", lambda: next(clock, 1000))
    monkeypatch.setattr("analyzer.solvers.parametric.search._CLOSING_SECONDS", 300)
    monkeypatch.setattr("analyzer.solvers.parametric.worker.STEPS", 1)
    monkeypatch.setattr("analyzer.solvers.parametric.planning.single_peak", lambda *_: None)
    proof = proved(case(typed("1/(1 + x)^2 + a/(1 + x)^3"), 0, a=1), "a=0.5:1")
    assert proof.out_of_time and [witness.verdict.value for witness in proof.witnesses] == ["none"]


def test_branches_shaped_by_a_timeout_are_not_kept(monkeypatch):
    family = family_of(case("0.5*uniform(0, a) + 0.5*uniform(0, 2)", a=1), {"a": Fraction(2)})
    profile, calls, compare = profile_of(family, (Side(Fraction(1), Fraction(3)),)), [], Order.never_negative

    def counted(order, gap):
        calls.append(gap)
        return compare(order, gap)

    def check_time():
        if len(calls) >= total:
            raise OutOfTime("the time ran out in the last comparison")

    monkeypatch.setattr(Order, "never_negative", counted)
    branches_of(profile)
    total, calls[:] = len(calls), []
    monkeypatch.setattr("analyzer.solvers.parametric.branches.check_time", check_time)
    with pytest.raises(OutOfTime):
        branches_of(profile)
