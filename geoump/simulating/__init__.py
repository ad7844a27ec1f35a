"""What may happen: a finished plan, flown through radio worlds, and the logs of one of them."""
