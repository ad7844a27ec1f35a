"""One random field of the paper's kind, solved by every method of a figure. It has no depot and no tour."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from geoump.experiments.baselines import BASELINES, algorithm_2
from geoump.experiments.points import Ground
from geoump.experiments.setups import EXPERIMENTS, SECONDS_PER_MB, Score, Setup, Trial
from geoump.experiments.stopwatch import timed
from geoump.geometry.candidates import Candidates, open_candidates
from geoump.geometry.world import Stops, World, centres, links_at, make_disks
from geoump.model.aircraft import Motion
from geoump.model.utility import paper_curves
from geoump.solve.hover.allot import Allotment, allot_dwells
from geoump.solve.hover.relaxation import price_bound


def run_trial(trial: Trial) -> tuple[Trial, dict[str, Score]]:
    warm_up()
    return trial, _scores(trial)


@cache
def warm_up() -> None:
    """Have this process import and compile what the methods use, before any of them is timed."""
    for figure in (7, 8):
        _scores(Trial(figure, Setup(sensors=30, side_m=400, hover_budget_s=60), 1, 10, seed=0, field=0))


def random_field(trial: Trial) -> Ground:
    """Field number k is the same at every point of a figure, but for what the figure varies."""
    setup, random = trial.setup, np.random.default_rng([trial.seed, trial.field])
    low = (0, 0, trial.least_data_mb, 1, 0.1, 1)
    high = (setup.side_m, setup.side_m, trial.most_data_mb, 100, 1, 2)
    x, y, data_mb, alpha, beta, gamma = random.uniform(low, high, (setup.sensors, len(low))).T
    xy, need_s = np.column_stack([x, y]), np.minimum(data_mb * SECONDS_PER_MB, setup.hover_budget_s)
    world = World(Motion(1.0, 1.0, 1.0, 1.0), np.zeros(1))
    curves = paper_curves(need_s, alpha, beta, gamma)
    return Ground(world, make_disks(xy, setup.radius_m), curves, nearest_spots=xy, depot=np.zeros(2))


def _scores(trial: Trial) -> dict[str, Score]:
    """Each running time includes making the method's candidates."""
    ground, budget_s = random_field(trial), trial.setup.hover_budget_s
    (candidates, allotment), best_s = timed(_best, ground, budget_s)
    best = Stops(candidates.xy, allotment.dwell_s).take(np.flatnonzero(allotment.dwell_s))
    scores = {
        "bound": Score(price_bound(candidates.links, ground.curves, budget_s, allotment.prices), None),
        "best": Score(_utility(ground, best), best_s),
    }
    methods: dict[str, Callable[[Ground, int], Stops]] = {"greedy": _greedy}
    methods |= {name: partial(_baseline, name, trial) for name in EXPERIMENTS[trial.figure].baselines}
    for name, method in methods.items():
        stops, running_s = timed(method, ground, budget_s)
        scores[name] = Score(_utility(ground, stops), running_s)
    return scores


def _m_set(ground: Ground) -> Candidates:
    return open_candidates(centres(ground.disks), ground.disks["radius_m"])


def _best(ground: Ground, budget_s: int) -> tuple[Candidates, Allotment]:
    candidates = _m_set(ground)
    return candidates, allot_dwells(candidates.links, ground.curves, budget_s)


def _greedy(ground: Ground, budget_s: int) -> Stops:
    return algorithm_2(_m_set(ground), ground.curves)(budget_s)


def _baseline(name: str, trial: Trial, ground: Ground, budget_s: int) -> Stops:
    # Hashed, so that random points do not repeat the draws that placed the sensors.
    seed = int(np.random.SeedSequence([trial.seed, trial.field]).generate_state(1)[0])
    return BASELINES[name](ground, seed)(budget_s)


def _utility(ground: Ground, stops: Stops) -> float:
    """Every method is judged by where it hovers, never by what it claims."""
    linked_s = links_at(ground.world, ground.disks, stops.xy).linked_s(stops.dwell_s, len(ground.disks))
    return float(ground.curves.worth(linked_s).sum())
