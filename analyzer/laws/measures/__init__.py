"""Laws turned into proved piecewise and discrete measures, and averaged over price and cost."""
