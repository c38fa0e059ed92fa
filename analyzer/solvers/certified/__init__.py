"""The proof for one game: the peaks of the supplier's profit, the verdict, and its enclosures."""
