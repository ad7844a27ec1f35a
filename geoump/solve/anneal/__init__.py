"""Simulated annealing of sorties: their stops, their dwells and their order.

One set of moves serves every radio. What they ask of it is listed in `radio.py`.
"""
