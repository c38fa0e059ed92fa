"""Intervals, balls and Taylor coefficients: the functions on them, and the tape that evaluates an expression."""
