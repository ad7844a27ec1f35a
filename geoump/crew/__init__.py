"""The crew's day: when each sortie flies, on which battery, and what charges meanwhile."""
