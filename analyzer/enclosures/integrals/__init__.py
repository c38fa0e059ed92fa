"""Rigorous quadrature: running integrals, definite integrals, and their singular ends."""
