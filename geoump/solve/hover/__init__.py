"""The paper's problem: how long to hover at each candidate, and the bound on what that can earn."""
