"""Ball arithmetic on an expression: values, ranges, ends, integrals, roots and extrema. Knows no economics."""
