"""SciPy's distributions by their SciPy names and arguments, from their definitions. SciPy is never imported."""
