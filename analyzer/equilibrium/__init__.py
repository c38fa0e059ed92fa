"""From a Game to one immutable Analysis."""
