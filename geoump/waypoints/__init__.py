"""What a mission format demands of a flight, for the planner and the writers alike.

A sortie is a `route` of waypoints. Each format has its `limits`, which `fitting` meets by adding waypoints.
"""
