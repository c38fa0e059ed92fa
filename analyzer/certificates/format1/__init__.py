"""Certificates of format 1, whose check rests on the solver's own code.

They are written only for what `analyzer.checker` cannot express.
"""
