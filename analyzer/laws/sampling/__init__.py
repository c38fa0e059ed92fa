"""Draws from any one law, in floating point."""
