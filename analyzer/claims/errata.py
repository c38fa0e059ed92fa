"""The paper's known errors that a check can meet, each with the statement that is true instead."""

from analyzer.claims.results import Erratum

LEMMA_1 = Erratum(
    "The paper's assumptions allow a density with jumps, and then h has kinks.",
    "h is continuous and strictly decreasing, and is differentiable wherever the density is continuous.",
)
THEOREM_1 = Erratum(
    "The paper's assumptions allow a density with jumps, and then an equilibrium can sit at a kink, outside A.",
    "The equilibrium is unique exactly when the supplier's profit has one best point among A and the kinks of h.",
)
THEOREM_2_LARGE = Erratum(
    "How large T must be depends on the model: until its grid separates two nearly tied peaks, Algorithm 1 can commit "
    "to the wrong one.",
    "The last play tends to the equilibrium; the rate needs a profit that is unimodal near w*, and a large enough T.",
)
THEOREM_3_LIPSCHITZ = Erratum(
    "The paper's M overlooks prices below cost, where the slope reaches 1 + κc, which is more than M when c > 1/2.",
    "The supplier's profit is Lipschitz with the constant max(1 + κc, κ(E[P] − c)), where κ = 1/(E[P]·L).",
)
THEOREM_3_QUERIED = Erratum(
    "The paper states this bound for the price just queried, but Piyavskii–Shubert can return to a poor region late.",
    "The bound 9M·log₂(Mt)/t holds for the best price among the first t queries.",
)
