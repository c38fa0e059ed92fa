"""The parameters of Algorithm 5, shared by the learner and its bound."""

import math
from dataclasses import dataclass

from learners.errors import LearnerError, positive, whole_number
from learners.grids import ROUNDING, ceil_cbrt


@dataclass(frozen=True)
class Exp3Tuning:
    """The exploration rate and grid step `gamma`, the learning rate `eta`, and the number of prices `size` = ⌈1/γ⌉."""

    gamma: float
    eta: float
    size: int


def exp3_vi_tuning(horizon: int, gamma: float | None = None, eta: float | None = None) -> Exp3Tuning:
    """Fill in the paper's γ = T^(−1/3) and η = T^(−2/3). Rounding never adds a price: γ = 1/49 gives K = 49.

    `horizon` is T. A `gamma` in (0, 1] or a positive `eta` that is given is kept.
    """
    horizon = whole_number("horizon", horizon, 1, math.inf)
    size = ceil_cbrt(horizon)
    root = float(size) if size**3 == horizon else math.cbrt(horizon)
    eta = 1 / root**2 if eta is None else positive("eta", eta)
    if gamma is None:
        return Exp3Tuning(1 / root, eta, size)
    gamma = positive("gamma", gamma)
    if not 1e-300 < gamma <= 1:
        raise LearnerError(f"gamma: must be a probability, above 1e-300 and at most 1, not {gamma}")
    return Exp3Tuning(gamma, eta, math.ceil((1 - ROUNDING) / gamma))
