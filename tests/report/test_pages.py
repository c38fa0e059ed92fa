import math
import random
from decimal import Decimal
from fractions import Fraction

import pytest

import analyzer
from analyzer.report import render
from analyzer.report.document import Heading, plain
from analyzer.report.pages import build_report
from analyzer.report.pages.numbers import lower_end, stated, upper_end, with_radius
from tests.cli.running import CASES, result_of
from tests.report.samples import stored


def words(document, verbose=True):
    return " ".join(render(document, verbose=verbose).split())


def number(value, lower=None, upper=None):
    return {"value": value, "lower": lower or value, "upper": upper or value, "exact": None}


def test_a_check_has_its_sections_in_order_and_every_figure():
    report = build_report(stored("check-high-cost"))
    assert [block.text for block in report.blocks if isinstance(block, Heading) and block.level == 1] == [
        *("Claims and guarantees", "Claim by claim"),
        *("The equilibrium", "The model as understood", "Why the equilibrium is unique", "Candidates", "Assumptions"),
        *("Derivation", "Lipschitz constants", "Reproducing this report"),
    ]
    assert [type(block).__name__ for block in report.blocks[:4]] == ["Answer", "Heading", "Table", "Figure"]
    assert report.figures[0].name.startswith("regret")
    wanted = {"density", "h-and-g", "profit", "failure-rate", "envelope", "regret-theorem-5", "path-etc"}
    assert wanted <= {figure.name for figure in report.figures}


def test_numerical_evidence_is_never_called_a_proof():
    text = words(stored("analyze-kink") | {"evidence": "numerical"})
    assert text.startswith("The equilibrium appears to be unique")
    assert not any(claim in text for claim in ("Proposition", "Proof.", "(proved", "cannot overlook"))


def test_an_undecided_verdict_shows_what_is_open():
    region = {"low": number("0.25"), "high": None, "reason": "time ran out", "profit_bound": number("0.75")}
    changes = {"verdict": "undecided", "reason": "Out of time.", "equilibria": [], "open_regions": [region]}
    for verbose in (False, True):
        text = words(stored("analyze-kink") | changes, verbose)
        assert text.startswith("Whether the equilibrium is unique is undecided. Out of time.")
        assert "q ≥ 0.25: time ran out; the profit there is at most 0.75." in text
        assert "Proposition" not in text
        assert "is empty" not in text


def test_rounding_only_widens_an_enclosure():
    draw = random.Random(1)
    for _ in range(300):
        power = draw.randint(-40, 40)
        middle = draw.choice((-1, 1)) * draw.randrange(1, 10**17)
        lower, value, upper = (str(Decimal(middle + step).scaleb(power)) for step in (-draw.randrange(999), 0, 7))
        enclosed = number(value, lower, upper)
        centre, radius = map(Fraction, plain(with_radius(enclosed)).split(" ± "))
        assert centre - radius <= Fraction(lower) and Fraction(upper) <= centre + radius
        assert Fraction(plain(lower_end(enclosed))) <= Fraction(lower)
        assert Fraction(plain(upper_end(enclosed))) >= Fraction(upper)


def test_only_an_exact_value_gets_an_equals_sign():
    assert plain(stated("w", number("0.5"))) == "w = 0.5"
    assert plain(stated("w", number("0.5", "0.5", "0.50000000000000001"))) == "w ≈ 0.5"
    assert plain(stated("w", number("0.50000001"))) == "w ≈ 0.5"


def test_the_samples_resolve_a_needle():
    curves = analyzer.analyze(CASES / "needle.toml", symbolic=False).to_dict()["curves"]
    assert max(curves["density"]) == pytest.approx(0.1 / (1e-5 * math.sqrt(2 * math.pi)), rel=0.02)
    assert 6.299 < curves["closeup"]["low"] < 6.3 < curves["closeup"]["high"] < 6.301
    for q, h in zip(curves["q"], curves["h"], strict=True):
        assert h == pytest.approx(0.9 * math.exp(-q) + 0.05 * math.erfc((q - 6.3) / (1e-5 * math.sqrt(2))), abs=1e-9)


def test_many_atoms_are_thinned_and_keep_their_mass():
    result = analyzer.analyze(cost=0, price=1, demand=range(1, 5001), symbolic=False, bootstrap=0)
    curves = result.to_dict()["curves"]
    assert len(curves["q"]) < 1000
    assert sum(curves["atoms"]["mass"]) == pytest.approx(1, abs=1e-3)
    assert max(curves["profit"]) == pytest.approx(2500 * 2501 / 5000)


def test_constants_that_were_never_sought_are_not_called_undecided():
    no_trade = analyzer.analyze(cost=3, price=2, demand="uniform(0, 1)", symbolic=False).to_dict()
    assert "Lipschitz not computed" in words(no_trade, verbose=False)
    assert "undecided" not in words(no_trade)
    assert "at maximum not computed" in " ".join(
        str(analyzer.analyze(CASES / "exact-tie.toml", symbolic=False)).split()
    )


def test_only_the_summary_abridges_a_long_law():
    document = stored("analyze-kink")
    document["model"]["scenarios"][0]["demand"] = " + ".join(f"0.01*normal(mean={i}, sd=1)" for i in range(100))
    summary = words(document, verbose=False)
    assert "mean=0," in summary and "mean=99," in summary and "mean=50," not in summary and "(abridged)" in summary
    assert "mean=50," in words(document)


@pytest.mark.parametrize(("far", "is_logarithmic"), [(3, False), (10**6, True)])
def test_peaks_that_lie_decades_apart_get_a_logarithmic_axis(far, is_logarithmic):
    result = analyzer.analyze(cost=0, price=1, demand=f"0.9*uniform(0, 1) + 0.1*uniform(0, {far})", symbolic=False)
    profit = next(figure for figure in build_report(result.to_dict()).figures if figure.name == "profit")
    assert [panel.x_log for panel in profit.panels] == [False, is_logarithmic]


@pytest.mark.parametrize("doubt", [None, "margin", "open_regions"])
def test_a_peak_is_ranked_second_only_if_that_is_proved(doubt):
    document = result_of("analyze", CASES / "two-markets.toml", "--no-symbolic")
    if doubt == "margin":
        document["margin"] = None
    if doubt == "open_regions":
        q = document["runner_up"]["q"]
        document["open_regions"] = [{"low": q, "high": None, "reason": "it is open", "profit_bound": None}]
    summary, whole = (" ".join(render(document, verbose=verbose).split()) for verbose in (False, True))
    assert ("the runner-up" in summary, "The next highest" in whole) == (not doubt, not doubt)
    assert ("another peak" in summary, "Another peak" in whole) == (bool(doubt), bool(doubt))
