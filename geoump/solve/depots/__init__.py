"""Several places to take off from."""
