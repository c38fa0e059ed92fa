"""Whole families at once."""
