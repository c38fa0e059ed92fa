"""Isolating and narrowing the zeros of a function, and its signs between them."""
