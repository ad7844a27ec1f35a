"""A season: visits one after another, each planned on what the last has left."""
