"""The search for a radio with few links, rates by distance, a connect time or sending en route.

It anneals the same rings of stops as `search`, and also who sends where. Airtime comes in slots: the dwell
at a stop, or a piece of a leg. Each slot is shared out at its own price for a second of a link.
"""
