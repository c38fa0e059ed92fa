"""The five algorithms of "Online Learning in Supply-Chain Games" and a monotone learner, with protocols and bounds.

Everything here takes plain floats, arrays and callables. `play` and `play_integrated` run any learners a round at a
time; each `run_*` function is a fast path that makes the same plays for the paper's own pairing.
"""

from learners import bounds
from learners.envelope import Contradiction
from learners.errors import LearnerError, MarketError, MarketWitness
from learners.exp3 import Exp3VI, run_exp3_vi
from learners.explore import ExploreThenCommit, run_etc
from learners.grids import Exp3Tuning, exp3_vi_tuning
from learners.hindsight import BestFixed, best_fixed
from learners.integrated import IntegratedRun, IntegratedTrajectory, play_integrated
from learners.leader import ExploreThenCommitUnknownCost, FollowTheLeader, run_etc_ftl
from learners.markets import FunctionMarket, Market, ValuationMarket, VectorizedMarket
from learners.monotone import MonotoneRun, MonotoneSearch, Rise, run_monotone
from learners.piyavskii import Maximum, PiyavskiiShubert, maximize, run_piyavskii
from learners.protocols import IntegratedLearner, Retailer, Supplier
from learners.randomness import learner_rng, nature_rng
from learners.responses import BestResponder, PiecewisePolynomial
from learners.runs import PiyavskiiRun, Run, Trajectory
from learners.stepwise import play
from learners.suite import builtin_markets

__all__ = [
    "BestFixed",
    "BestResponder",
    "Contradiction",
    "Exp3Tuning",
    "Exp3VI",
    "ExploreThenCommit",
    "ExploreThenCommitUnknownCost",
    "FollowTheLeader",
    "FunctionMarket",
    "IntegratedLearner",
    "IntegratedRun",
    "IntegratedTrajectory",
    "LearnerError",
    "Market",
    "MarketError",
    "MarketWitness",
    "Maximum",
    "MonotoneRun",
    "MonotoneSearch",
    "PiecewisePolynomial",
    "PiyavskiiRun",
    "PiyavskiiShubert",
    "Retailer",
    "Rise",
    "Run",
    "Supplier",
    "Trajectory",
    "ValuationMarket",
    "VectorizedMarket",
    "best_fixed",
    "bounds",
    "builtin_markets",
    "exp3_vi_tuning",
    "learner_rng",
    "maximize",
    "nature_rng",
    "play",
    "play_integrated",
    "run_etc",
    "run_etc_ftl",
    "run_exp3_vi",
    "run_monotone",
    "run_piyavskii",
]
