"""Small seeded fields, plain and degenerate."""

import numpy as np

from geoump.geometry.links import Links

RADIUS_M = 90.0


def _lattice(spacing_m, side):
    return np.array([(x, y) for x in range(side) for y in range(side)]) * spacing_m


def _ring(count):
    angles = np.arange(count) * 2 * np.pi / count
    return RADIUS_M * np.column_stack([np.cos(angles), np.sin(angles)])


def _random(seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, rng.uniform(100, 700), (rng.integers(2, 35), 2))


FIELDS = {
    "single sensor": np.array([[3.0, 4.0]]),
    "all coincident": np.full((5, 2), 7.0),
    "coincident pairs": np.repeat(_random(1)[:10], 2, axis=0),
    "tangent pair": np.array([[0.0, 0.0], [180.0, 0.0]]),
    "tangent grid": _lattice(2 * RADIUS_M, 4),
    "grid of the radius": _lattice(RADIUS_M, 5),
    "grid with four circles through a point": _lattice(RADIUS_M * 2**0.5, 4),
    "grid of 3-4-5 triangles": _lattice(18.0, 7),
    "twelve circles through a point": _ring(12),
    "a line": np.column_stack([np.arange(12) * 45.0, np.zeros(12)]),
    "far apart": _lattice(1000.0, 2),
    **{f"random {seed}": _random(seed) for seed in range(20)},
    **{f"snapped {seed}": (_random(seed) / 45).round() * 45 for seed in range(10)},
}


def values(count, seed, longest_s=12):
    """Need, alpha, beta and gamma. Some needs end in part of a second."""
    rng = np.random.default_rng(seed)
    need_s = rng.integers(1, 2 * longest_s, count) / 2
    return need_s, rng.uniform(1, 100, count), rng.uniform(0, 1, count), rng.uniform(0, 2, count)


def sets_of(links: Links):
    return [frozenset(links.row(row).tolist()) for row in range(len(links.sizes))]
