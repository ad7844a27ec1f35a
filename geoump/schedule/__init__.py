"""Who sends when, and how long to hover, once the stops are given."""
