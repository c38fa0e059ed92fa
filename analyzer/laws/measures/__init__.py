"""Laws turned into proved pieces and steps, and averaged over price and cost."""
