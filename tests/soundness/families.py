"""A seeded campaign that holds the verdicts of `prove` on random families and claims against single analyses.

    python -m tests.soundness.families [COUNT] [FIRST_SEED]

Conditions and claims are evaluated here in floats, from the numbers that `analyze` gives. Each cell that the search
decided is tried at random points, and each witness again, so a false claim counts even in an undecided box.
"""

from __future__ import annotations

import random
import sys
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from unittest.mock import patch

from analyzer.analysis import analyze_game
from analyzer.errors import InputError
from analyzer.game import case_from_table
from analyzer.solvers.certified.engine import solve_game
from analyzer.solvers.parametric import proving

OUTPUTS = ["w", "q", "supplier_profit", "retailer_profit"]
OUTPUTS += ["price_of_anarchy", "efficiency", "supplier_share", "service_level"]
LAWS = [
    "weibull(shape=a, scale=b)",
    "gamma(shape=a, scale=b)",
    "lognormal(mu=b - 1, sigma=a/3)",
    "normal(a - 1, b)",
    "logistic(a, b)",
    "laplace(a - 1, b)",
    "uniform(a - 1, a + b - 1)",
    "triangular(a - 1, a, a + b)",
    "beta(a, b)",
    "kumaraswamy(a, b)",
    "pareto(shape=1 + a, scale=b)",
    "lomax(shape=1 + a, scale=b)",
    "exponential(rate=a*b)",
    "poisson(a + b)",
    "a/4*uniform(0, 1) + (1 - a/4)*uniform(2, 2 + b)",
    "a/4*atom(1) + (1 - a/4)*uniform(0, 2*b)",
    "a/4*atom(1) + (1 - a/4)*atom(1 + b)",
    "a/4*normal(2, 0.3) + (1 - a/4)*normal(4 + b, 0.5)",
    "truncated(normal(a, b), 0, 3)",
    "uniform(0, a + b*p)",
    "uniform(0, Piecewise((b, a < 2), (b/2, True)))",
    "uniform(0, Piecewise((a + b, p < 1.5), (a, True)))",
    "uniform(0, Piecewise((a, c < 0.5), (a + b, True)))",
    "normal(3*a, b)",
    "uniform(a - b, a + b)",
    "gamma(mean=a, sd=b)",
    "0.2*triangular(0, 0, a) + 0.8*uniform(0, a + b)",
    {"cdf": "(x/b)^a", "support": [0, "b"]},
    {"density": "1 + a*x", "support": [0, "b"]},
]
RANGES = {"a": (0.5, 3.5), "b": (0.5, 3), "cost": (0.15, 1.1), "price": (1, 2)}
TERMS = {"salvage": (-0.3, 0.1), "shortage": (0, 0.5), "buyback": (0, 0.3), "revenue_share": (0, 0.4)}
CONDITIONS = {
    "a < b": lambda at: at["a"] < at["b"],
    "a*b >= 2": lambda at: at["a"] * at["b"] >= 2,
    "sqrt(a - 1) <= b": lambda at: 1 <= at["a"] <= 1 + at["b"] ** 2,
    "a + 2*cost <= 3": lambda at: at["a"] + 2 * at["cost"] <= 3,
}
SLACK = 1e-9


@dataclass
class Trial:
    table: dict
    fixed: dict
    over: dict
    given: list
    claim: str = "unique"

    def case(self, point):
        return case_from_table(self.table, overrides={k: str(v) for k, v in (self.fixed | point).items()})

    def solved(self, point):
        """The verdict, and the outputs of each equilibrium."""
        solution, rows = solve_game(self.case(point).game), []
        for each in solution.equilibria:
            row = {name: getattr(each, name, None) for name in OUTPUTS}
            row = {name: None if value is None else float(value) for name, value in row.items()}
            rows.append(row | {"price_of_anarchy": row["efficiency"] and 1 / row["efficiency"]})
        return solution.verdict.value, rows

    def admits(self, point):
        if not all(low <= point[name] <= high for name, (low, high) in self.over.items()):
            return False
        if not all(CONDITIONS[text](self.fixed | point) for text in self.given if text != "trade"):
            return False
        return "trade" not in self.given or self.solved(point)[0] != "no_trade"

    def truth(self, point, later=None):
        """Whether the claim holds at a point, or from it to a later one; None if that is too close to tell."""
        if self.claim in ("ifr", "igfr"):
            conditions = analyze_game(self.case(point).game).diagnosis.conditions
            return {"holds": True, "fails": False}.get(next(c.status for c in conditions if c.id == self.claim))
        verdict, rows = self.solved(point)
        if verdict == "undecided" or self.claim == "unique" or not rows:
            return None if verdict == "undecided" else verdict == "unique"
        words = self.claim.replace("(", " ").replace(",", " ").replace(")", " ").split()
        if words[0] in OUTPUTS:
            if any(row[words[0]] is None for row in rows):
                return False
            gap = min((row[words[0]] - float(words[2])) * (1 if ">" in words[1] else -1) for row in rows)
        else:
            after = self.solved(later)[1] if later else []
            if not after or None in (after[0][words[1]], rows[0][words[1]]):
                return None
            gap = (after[0][words[1]] - rows[0][words[1]]) * (1 if words[0] == "increasing" else -1)
        return None if abs(gap) < SLACK else gap > 0


def draw(seed):
    rng = random.Random(seed)
    ranges = RANGES | dict(rng.sample(sorted(TERMS.items()), rng.choice((0, 0, 1, 2))))
    values = {
        name: sorted(Fraction(round(rng.uniform(*ends) * 20), 20) for _ in range(2)) for name, ends in ranges.items()
    }
    over = {name: values[name] for name in rng.sample(sorted(ranges), rng.choice((1, 1, 2, 2, 3)))}
    shrink = rng.choice((1, 1, 10, 50))  # A small box is judged whole, by its tightest enclosures.
    over = {name: (low, low + (high - low + Fraction(low == high, 100)) / shrink) for name, (low, high) in over.items()}
    demand = rng.choice(LAWS)
    price = "uniform(0.8, 1.2)" if "*p)" in str(demand) else 1
    if price != 1 and "price" not in over:
        del values["price"]
    table = {"cost": 0.5, "price": price, "demand": demand, "parameters": {"a": 1, "b": 1}}
    given = ["trade"] * (rng.random() < 0.5) + rng.sample(sorted(CONDITIONS), rng.random() < 0.25)
    trial = Trial(table, {name: low for name, (low, _) in values.items()}, over, given)
    kind, output = (
        rng.choice(("unique", "rate", "monotone", "monotone", "inequality", "inequality")),
        rng.choice(OUTPUTS),
    )
    if kind == "rate":
        trial.claim = rng.choice(("ifr", "igfr"))
    elif kind == "monotone":
        trial.claim = f"{rng.choice(('increasing', 'decreasing'))}({output}, {rng.choice(sorted(over))})"
    elif kind == "inequality":  # A bound near a value that the output takes, so that the claim is close.
        rows = trial.solved({})[1]
        bound = ((rows and rows[0][output]) or 1) * rng.choice((0.8, 0.97, 1 - 1e-6, 1 + 1e-6, 1.03, 1.25))
        bound = 1 if rng.random() < 0.15 else bound  # The ratios and the service level are on one side of it.
        trial.claim = f"{output} {rng.choice(('<', '<=', '>', '>='))} {bound:.9f}"
    return trial


def faults_of(seed, seconds=3.0, samples=6):
    """The verdict, and a line for each thing that `prove` stated and a single analysis contradicts."""
    trial, rng = draw(seed), random.Random(-seed)
    with patch.object(proving, "_stated", wraps=proving._stated) as stated:
        try:
            options = {"claim": trial.claim, "given": trial.given, "seconds": seconds, "digits": 4, "tolerance": 0.2}
            proof = proving.prove(trial.case({}), trial.over, workers=1, **options)
        except InputError as error:
            if "single point" in error.cause:
                return "refused", []
            if error.key != "given":
                raise
            points = (
                {name: low + (high - low) * Fraction(rng.random()) for name, (low, high) in trial.over.items()}
                for _ in range(samples)
            )
            return "empty", [f"{seed}: {trial} is not empty" for point in points if trial.admits(point)]
    search, names, faults = stated.call_args.args[1], list(trial.over), []
    space = search.question.space
    name = trial.claim.rstrip(")").partition(", ")[2]

    def hold(point, later, expected):
        point, later = (each and dict(zip(names, each, strict=True)) for each in (point, later))
        if expected is None or not trial.admits(point):
            is_wrong = expected is None and trial.admits(point)
        else:
            is_wrong = (not later or trial.admits(later)) and trial.truth(point, later) is (not expected)
        if is_wrong:
            faults.append(f"{seed}: {trial} at {point} to {later}: not {expected}")

    def inside(box):
        """Often at a closed end, where a claim is likeliest to fail."""
        sides = space.widened(box)
        point = (rng.choice((*side.ends, *[side.at(Fraction(rng.randint(1, 996), 997))] * 3)) for side in sides)
        return space.users_point(tuple(point))

    expectations = {"unique": True, "holds": True, "excluded": None, "fails": False, "no_trade": False}
    cells = [cell for cell in search.cells if cell.standing in expectations and not cell.extra]
    is_whole = proof.verdict.endswith("s_everywhere") or proof.verdict == "unique_everywhere"
    for cell in rng.choices(cells, k=samples) if cells else ():
        point, later = inside(cell.box), None
        if name:  # A whole box is also tried across its cells.
            end = trial.over[name][1] if is_whole else space.users_box(space.widened(cell.box))[names.index(name)].high
            step = (end - point[names.index(name)]) * Fraction(rng.randint(1, 99), 100)
            later = tuple(value + step * (each == name) for each, value in zip(names, point, strict=True))
            if not is_whole and space.axes != tuple(names):
                continue
        hold(point, later, expectations[cell.standing])
    if is_whole and not name:
        hold(tuple(low for low, _ in trial.over.values()), None, True)
    for witness in proof.witnesses:
        point, later = (
            each and tuple(n.exact and Fraction(n.exact) for n in each) for each in (witness.point, witness.other)
        )
        if None not in point:
            hold(point, later, False)
            faults += (
                [] if trial.admits(dict(zip(names, point, strict=True))) else [f"{seed}: {trial}: witness not given"]
            )
    return proof.verdict.value, faults


def main(count=300, first=0):
    tally, wrong = Counter(), 0
    for seed in range(first, first + count):
        verdict, faults = faults_of(seed)
        tally[verdict] += 1
        wrong += bool(faults)
        for line in faults[:1] + [f"{seed}: undecided: {draw(seed)}"] * (verdict == "undecided"):
            print(line, flush=True)
    print(f"{count} trials, {wrong} with a false statement: {dict(tally)}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
