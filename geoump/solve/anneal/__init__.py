"""The search under a battery: simulated annealing on stops, dwells and routes together."""
