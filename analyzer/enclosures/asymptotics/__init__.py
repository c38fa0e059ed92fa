"""Expansions with a proved remainder, and what they show at an end of an interval."""
