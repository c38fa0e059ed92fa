"""Put two false proofs back into the solver, and print what becomes of them. It spoils the process that runs it.

The first took scenario weights on trust if they held a condition. The second took 0^pi for a positive number.
"""

import json
import sys
from contextlib import suppress

from analyzer.algebra import expr
from analyzer.certificates import NoCertificate
from analyzer.certificates.format1 import writer as format1
from analyzer.certificates.isolation import check_here
from analyzer.certificates.statement import model_of
from analyzer.certificates.writer import certify
from analyzer.enclosures import pieces, signs
from analyzer.game import joint, load_case, loading
from analyzer.solvers.certified.engine import build, search, solve_game


def put_back_the_faults():
    loading.check_weights = lambda *_: None
    joint.probabilities = lambda weights, domain, _: [pieces.smooth_value(weight, domain) for weight in weights]
    is_plainly_positive, strict_sign = expr.is_plainly_positive, signs.strict_sign
    expr.is_plainly_positive = lambda part: part is not expr.PI and is_plainly_positive(part)
    pieces._Resolver._check_power = lambda *_: None

    def hasty_sign(part, box):
        return 1 if part.op == "pow" and part.args[1] is expr.PI else strict_sign(part, box)

    for module in list(sys.modules.values()):
        if getattr(module, "__dict__", {}).get("strict_sign") is strict_sign:
            module.strict_sign = hasty_sign


def solvers_word(case, best):
    """A certificate of format 2 that states the solver's answer, with the plainest hints."""
    model = model_of(case)
    claims = {name: getattr(best, name) for name in ("w", "q", "supplier_profit")}
    support = model["scenarios"][0]["demand"].get("support")
    cuts = [{"to": "1", "by": "range"}] if support == ["0", "2"] else []
    cuts += [{"to": "1.1", "by": "low"}, {"to": "end", "by": "range"}]
    return {
        "schema": 2,
        "kind": "stackelberg-certificate",
        "model": model,
        "equilibrium": {name: {"lower": value.lower, "upper": value.upper} for name, value in claims.items()},
        "bits": 128,
        "far": "10",
        "pieces": {"model.scenarios[0].demand": {"size": "1", "cuts": cuts}},
        "cover": [{"to": best.q.exact, "reason": "rising"}, {"to": "inf", "reason": "falling"}],
    }


def fate(path):
    case = load_case(path)
    (best,) = solve_game(case.game).equilibria
    result = {"q": best.q.value, "format 1 stands": False, "refusal": ""}
    with suppress(NoCertificate):
        game, bits = build(case.game, 15)
        result["format 1 stands"] = bool(format1.certify(case, game, search(game, bits), 15, check_here))
    try:
        certify(case, 15, check_here)
    except NoCertificate as error:
        result["refusal"] = str(error)
    return result | {"cause": check_here(json.dumps(solvers_word(case, best)).encode(), 60).cause}


if __name__ == "__main__":
    put_back_the_faults()
    print(json.dumps([fate(path) for path in sys.argv[1:]]))
