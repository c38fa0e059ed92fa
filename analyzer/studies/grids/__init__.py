"""The analysis at each point of a grid, saved as a CSV file."""
