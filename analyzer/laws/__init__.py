"""Probability laws: how they are written, the families, a law as a measure, and sampling. Knows no game."""
