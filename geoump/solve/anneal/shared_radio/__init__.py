"""A radio with few links, rates by distance, a connect time or sending en route, as the annealer sees it.

Airtime comes in slots: the dwell at a stop, or a piece of a leg. Each slot is shared out at its own price for
a second of a link. This only estimates the true schedule, which `geoump/schedule/` makes.
"""
