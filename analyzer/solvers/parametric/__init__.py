"""Prove that the equilibrium is unique for every parameter value in a box, or that it is not."""
