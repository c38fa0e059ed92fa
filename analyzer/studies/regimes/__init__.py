"""`derive`: formulas for a whole family of games, each with the condition on the parameters under which it holds."""
