"""Exact expressions: building, calculus, polynomials and printing."""
