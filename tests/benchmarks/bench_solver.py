"""The prover beside six peers on the reference cases, start-up times, and scaling. Exits with 1 if a target is missed.

Name parts to run only those: tuned, peers, symbolic, startup, scaling. Needs the `bench` extra, and Linux or macOS.
"""

import gc
import json
import signal
import subprocess
import sys
import time
import warnings
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from analyzer.analysis import analyze_game
from analyzer.game import case_from_table, load_case
from analyzer.solvers.certified.engine import solve_game

REFERENCE = Path(__file__).parents[1] / "solvers" / "reference"
JOINT_OR_DISCRETE = {"poisson", "price-moves-demand", "tilted-unit-cube", "two-seasons"}
NO_ANTIDERIVATIVE = ["exp(-x^3)*(2 + sin(9x))", "exp(-x^4 + x)", "exp(-x^2)/(1 + x)", "exp(-x^2 + cos(3x))"]
PEER_SECONDS = 10
missed = []


class TimeUp(BaseException):
    pass


def _time_up(*_):
    raise TimeUp


def timed(job, repeats=1):
    """The least time, and the result; None if the job fails or runs out of time."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = arguments = None
        gc.collect()  # Frees the expressions of the last run, and with them all that they remember.
        arguments = [job.prepare()] if hasattr(job, "prepare") else []
        signal.signal(signal.SIGALRM, _time_up)
        signal.alarm(PEER_SECONDS)
        start = time.perf_counter()
        try:
            result = job(*arguments)
        except (Exception, TimeUp):
            return time.perf_counter() - start, None
        finally:
            signal.alarm(0)
        best = min(best, time.perf_counter() - start)
    return best, result


def in_turns(first, second, rounds):
    """The least time of each job. Taking turns lets both meet the same swings in the machine's speed."""

    def seconds(job):
        taken, result = timed(job)
        if result is None:  # A failure must not count as quick.
            sys.exit(f"failed or ran out of time: {job}")
        return taken

    times = [(seconds(first), seconds(second)) for _ in range(rounds)]
    return map(min, zip(*times, strict=True))


def ours(load, digits, analyse=False):
    """Each run gets a game parsed afresh, so that it reuses nothing. Parsing is not timed, as for the peers."""

    def job(game):
        solution = analyze_game(game, digits).solution if analyse else solve_game(game, digits)
        return solution.equilibria[0].w.value

    job.prepare = lambda: load().game
    return job


def target(name, ratio, limit, at_least=True):
    met = ratio >= limit if at_least else ratio <= limit
    print(f"{name}: {ratio:.2f} (target {'at least' if at_least else 'at most'} {limit}){'' if met else '  MISSED'}")
    missed.extend([] if met else [name])


def cases():
    for path in sorted(REFERENCE.glob("*.toml")):
        answer = json.loads(path.with_suffix(".json").read_text())
        if answer.get("verdict") == "unique" and path.stem not in JOINT_OR_DISCRETE:
            yield path.stem, lambda path=path: load_case(path), Fraction(answer["equilibria"][0]["w"])


def is_right(found, w, tolerance):
    try:
        return abs(Fraction(str(found)) - w) <= w * Fraction(tolerance)
    except ValueError:
        return False


def compare(solvers):
    """Rows of {solver: (seconds, right)}, printed as they come. A solver is (make, repeats, tolerance)."""
    from tests.benchmarks import peers

    rows = {}
    print(f"{'ms; * is wrong or no answer':28}" + "".join(f"{name:>13}" for name in solvers))
    for name, load, w in cases():
        problem = peers.problem_of(load().game)
        row = rows[name] = {"typed": problem.typed}
        for solver, (make, repeats, tolerance) in solvers.items():
            seconds, found = timed(make(load, problem), repeats)
            row[solver] = seconds, is_right(found, w, tolerance)
        print(f"{name:28}" + "".join(f"{row[s][0] * 1e3:12.1f}{' *'[not row[s][1]]}" for s in solvers), flush=True)
    print(f"{f'right, of {len(rows)}':28}" + "".join(f"{sum(r[s][1] for r in rows.values()):12} " for s in solvers))
    return list(rows.values())


def lead(rows, peer, mine):
    return geometric_mean(row[peer][0] / row[mine][0] for row in rows)


def beside_tuned_peers():
    from tests.benchmarks import peers

    rows = compare(
        {
            "proof 30": (lambda load, _: ours(load, 30), 3, 1e-28),
            "analysis 30": (lambda load, _: ours(load, 30, analyse=True), 2, 1e-28),
            "(e) mpmath": (lambda _, problem: peers.with_tuned_mpmath(problem), 2, 1e-25),
            "proof 15": (lambda load, _: ours(load, 15), 5, 1e-14),
            "analysis 15": (lambda load, _: ours(load, 15, analyse=True), 2, 1e-14),
            "(f) SciPy": (lambda _, problem: peers.with_tuned_scipy(problem), 5, 1e-11),
            "(b) SciPy": (lambda _, problem: peers.with_scipy(problem), 5, 1e-11),
        }
    )
    typed, given = [row for row in rows if row["typed"]], [row for row in rows if not row["typed"]]
    print(f"{'times as fast':28}{'all':>12} {f'{len(typed)} typed':>12} {f'{len(given)} others':>12}")
    for peer, digits in (("(e) mpmath", 30), ("(f) SciPy", 15)):
        for mine in (f"analysis {digits}", f"proof {digits}"):
            ratios = (f"{lead(part, peer, mine):12.3g}" for part in (rows, typed, given))
            print(f"{f'{mine} over {peer}':28}" + " ".join(ratios))
    target("times as fast as (b), typed densities", lead(typed, "(b) SciPy", "proof 15"), 1)


def beside_peers():
    from tests.benchmarks import peers

    rows = compare(
        {
            "proof 30": (lambda load, _: ours(load, 30), 5, 1e-28),
            "analysis 30": (lambda load, _: ours(load, 30, analyse=True), 2, 1e-28),
            "(a) mpmath": (lambda _, problem: peers.with_mpmath(problem), 1, 1e-25),
        }
    )
    target("times as fast as (a), 30 digits", lead(rows, "(a) mpmath", "proof 30"), 10)
    print(f"the same with assumptions and constants: {lead(rows, '(a) mpmath', 'analysis 30'):.2f}")
    ratios = []
    for density in NO_ANTIDERIVATIVE:

        def load(density=density):
            return case_from_table({"cost": "0.1", "price": 1, "demand": {"density": density}})

        peer, mine = in_turns(peers.with_mpmath(peers.problem_of(load().game)), ours(load, 30), 9)
        print(f"{density:28}{mine * 1e3:12.1f} {peer * 1e3:12.1f}")
        ratios.append(peer / mine)
    target("times as fast as (a), no antiderivative", geometric_mean(ratios), 50)


def beside_symbolic_peers():
    from tests.benchmarks import peers

    rows = compare(
        {
            "proof 30": (lambda load, _: ours(load, 30), 3, 1e-28),
            "(c) SymPy": (lambda _, problem: peers.with_sympy(problem), 1, 1e-25),
            "(d) stockpyl": (lambda _, problem: peers.with_stockpyl(problem), 1, 1e-6),
        }
    )
    for peer in ("(c) SymPy", "(d) stockpyl"):
        print(
            f"times as fast as {peer}, where it is right: {lead([r for r in rows if r[peer][1]], peer, 'proof 30'):.0f}"
        )


def startup():
    def process(*arguments):
        return partial(subprocess.run, arguments, check=True, capture_output=True)

    command = Path(sys.executable).with_name("stackelberg")
    for name, arguments, module, limit in (
        ("analyze --no-symbolic", ("analyze", REFERENCE / "no-antiderivative.toml", "--no-symbolic"), "scipy.stats", 1),
        ("--help", ("--help",), "click", 2),
    ):
        mine, peer = in_turns(process(command, *arguments), process(sys.executable, "-c", f"import {module}"), 15)
        target(f"{name} over importing {module}", mine / peer, limit, False)


def scaling():
    def mixture(count):
        return " + ".join(f"1/{count}*normal({100 * k}, 10)" for k in range(1, count + 1))

    def ripples(count):
        return {"density": f"1 + 0.9*cos({2 * count}*pi*x)", "support": [0, 1]}

    for name, demand, few in (("mixture components", mixture, 10), ("stationary points", ripples, 20)):
        tables = ({"cost": "0.1", "price": 1, "demand": demand(count)} for count in (few, 10 * few))
        small, large = in_turns(*(ours(partial(case_from_table, table), 15) for table in tables), 15)
        target(
            f"time for ten times the {name} ({small * 1e3:.0f} ms to {large * 1e3:.0f} ms)", large / small, 15, False
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "tuned": beside_tuned_peers,
        "peers": beside_peers,
        "symbolic": beside_symbolic_peers,
        "startup": startup,
        "scaling": scaling,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
    sys.exit(bool(missed))
