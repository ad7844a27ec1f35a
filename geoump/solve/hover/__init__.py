"""How long to hover at each candidate, and the bound on what that can earn."""
