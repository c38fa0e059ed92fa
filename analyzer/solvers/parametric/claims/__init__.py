"""What `prove` can be asked: uniqueness, a rising failure rate, monotonicity, or inequalities in the outputs."""
