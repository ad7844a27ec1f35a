"""Plan for a radio that is not as stated, by giving the search another problem than the stated one.

| goal | radio | the search is given |
|---|---|---|
| most utility | the paper's | copies of each sensor with shorter ranges, each worth its chance |
| most utility | scheduled | rates that fall towards the rim of each step |
| empty all | any | the range that each sensor has with the confidence |

Copies give the expected utility itself, as a sample average. They cannot share a link, though: the search
would serve only the lucky copies of several sensors at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoump.account.sending import Booking
from geoump.arrays import Floats
from geoump.bases.survey import Survey
from geoump.errors import recorded_warnings, warn
from geoump.model.budget import HoverBudget
from geoump.model.scenario import Goal, Scenario
from geoump.model.sensors import Sensors
from geoump.progress import Report
from geoump.quantities import counted, some
from geoump.site.site import Sites
from geoump.site.survey import survey_from
from geoump.solve.bases import Trip
from geoump.solve.depots.trips import sent_by

_OVERHEAD_M = 1.0
"""A sensor that is heard only from straight above still needs a disk of this radius to hover in."""
_SUREST = 0.99
_RUNGS = 8
"""A sensor that is out of reach at the sure range gets it back in this many steps."""


@dataclass(frozen=True)
class Hedge:
    stated: Survey
    bases: Survey
    """What the search is given. For an exact radio, this is the stated survey."""

    def sites(self, stated: Sites) -> Sites:
        """The same depots, with the sensors of the search."""
        if self.bases is self.stated:
            return stated
        sensors, maps = self.bases.deployment[:2]
        if sensors.range_m is self.stated.range_m:
            return {depot: replace(site, scenario=maps.scenario) for depot, site in stated.items()}
        firsts = np.arange(0, len(sensors.range_m), len(self.stated.range_m))[:, None]
        return {
            depot: survey_from(depot, (firsts + site.rows).ravel(), sensors, maps)
            for depot, site in stated.items()
        }

    def booking(self, stated: Sites) -> Booking | None:
        """What the transfers are scheduled by, if that is not the stated radio."""
        if self.bases is self.stated or not self.bases.scenario.radio.is_scheduled:
            return None
        return Booking(self.sites(stated), self.bases.curves)

    def leaves_nothing(self, trips: Sequence[Trip]) -> bool:
        need_s = self.bases.curves.need_s
        wanted = self.bases.reached & ~self.bases.too_big & (self.bases.curves.first_gains > 0)
        return bool((sent_by(list(trips), len(need_s)) >= need_s - 1e-6)[wanted].all())

    def padded(self, trip: Trip) -> Trip:
        """With up to twice its dwells, as far as its budget goes, in case links turn out a step slower."""
        base, dwell_s = self.bases.at(trip.place), trip.stops.dwell_s
        budget, hover_s = base.budget, dwell_s.sum()
        spare_s = budget.whole_s - hover_s if isinstance(budget, HoverBudget) else base.spare_s(trip.stops)
        longer = trip.stops._replace(dwell_s=dwell_s + (dwell_s * min(spare_s / hover_s, 1)).astype(np.int64))
        has_steps = len(self.stated.scenario.radio.rate) > 1
        return trip._replace(stops=longer) if has_steps and base.spare_s(longer) >= 0 else trip


def may_have_time_over(stated: Survey, goal: Goal) -> bool:
    """Might a search on rings collect all? It would then save time, and not use that time to be surer."""
    scenario, radio = replace(stated.scenario, goal=goal), stated.scenario.radio
    if goal.empties_all or not (radio.is_scheduled and scenario.uncertainty.range_spread):
        return False
    need_s = stated.curves.need_s[stated.reached]
    airtime_s = (radio.connect_s + need_s[need_s > 0] / radio.rate[0]).sum()
    return bool(airtime_s < radio.links * scenario.longest_airtime_s)


def surest(stated: Survey, report: Report) -> Hedge:
    """For a plan with time over: ranges that nearly every sensor has."""
    sensors = stated.deployment.sensors.as_sought()
    sure_m, curves = (
        sensors.range_m * _factors(stated, _SUREST, report),
        sensors.curves.scaled(1 - sensors.silent),
    )
    return _of(stated, stated.scenario, replace(sensors, range_m=sure_m, curves=curves), report)


def hedged(stated: Survey, goal: Goal, report: Report) -> Hedge:
    scenario, sensors = stated.scenario, stated.deployment.sensors.as_sought().without_dead()
    is_weighted = (sensors.silent.any() or stated.deployment.sensors.sought) and not goal.empties_all
    if not (scenario.uncertainty.range_spread or is_weighted or sensors.is_dead.any()):
        return Hedge(stated, stated)
    if goal.empties_all and scenario.uncertainty.range_spread:
        factor = _factors(stated, scenario.uncertainty.confidence, report)
        _warn_of_doubt(stated, factor)
        sensors = replace(sensors, range_m=sensors.range_m * factor)
    elif not goal.empties_all:
        sensors = replace(sensors, curves=sensors.curves.scaled(1 - sensors.silent))
        if scenario.uncertainty.range_spread:
            scenario, sensors = _for_most_utility(scenario, sensors)
    return _of(stated, scenario, sensors, report)


def _of(stated: Survey, scenario: Scenario, sensors: Sensors, report: Report) -> Hedge:
    """What there is to say of the site has been said of the stated sensors."""
    maps = replace(stated.deployment.maps, scenario=scenario)
    with recorded_warnings():
        return Hedge(
            stated, Survey(stated.deployment._replace(sensors=sensors, maps=maps), report, like=stated)
        )


def _for_most_utility(scenario: Scenario, sensors: Sensors) -> tuple[Scenario, Sensors]:
    overhead = _overhead(scenario, sensors)
    if scenario.radio.is_scheduled:
        radio = scenario.uncertainty.hedged_radio(scenario.radio, float(np.median(overhead)))
        return replace(scenario, radio=radio), sensors
    factor, chance = scenario.uncertainty.copies(overhead)
    copies = sensors.take(np.tile(np.arange(len(overhead)), len(factor)))
    return scenario, replace(
        copies, range_m=copies.range_m * factor.ravel(), curves=copies.curves.scaled(chance.ravel())
    )


def _overhead(scenario: Scenario, sensors: Sensors) -> Floats:
    """The share of each sensor's range that a link from straight above takes."""
    slant_m = math.hypot(scenario.up_m, scenario.radio.margin_m + _OVERHEAD_M)
    return slant_m / np.maximum(sensors.range_m, 1e-9)


def _factors(stated: Survey, confidence: float, report: Report) -> Floats:
    """The share of its range to count on for each sensor. One that no stop would then hear gets more."""
    scenario, sensors = stated.scenario, stated.deployment.sensors
    sure = float(scenario.uncertainty.factor_at(confidence))
    # Over terrain, a stop on lower ground may be nearer than one straight above.
    factor = np.clip(_overhead(scenario, sensors) * (not scenario.over_terrain), sure, 1)
    lost = np.flatnonzero(stated.reached & (sensors.left_mb > 0))
    for rung in np.geomspace(sure, 1, _RUNGS + 1):
        factor[lost] = np.maximum(factor[lost], rung)
        if len(lost) and rung < 1:
            cut = replace(sensors.take(lost), range_m=(sensors.range_m * factor)[lost])
            lost = lost[~_of(stated, scenario, cut, report).bases.reached]
    return factor


def _warn_of_doubt(stated: Survey, factor: Floats) -> None:
    uncertainty, sensors = stated.scenario.uncertainty, stated.deployment.sensors
    is_short = (
        stated.reached
        & ~sensors.is_dead
        & (sensors.left_mb > 0)
        & (factor > uncertainty.factor_at(uncertainty.confidence))
    )
    if not len(order := np.flatnonzero(is_short)[np.argsort(-factor[is_short], kind="stable")]):
        return
    ids, chances = sensors.table["id"].to_numpy()[order], uncertainty.chance_of(factor[order])
    named = (f"{name!r} ({chance:.0%})" for name, chance in zip(ids, chances, strict=True))
    warn(
        f"No stop is near enough to empty {counted(len(order), 'sensor')} with a confidence of "
        f"{uncertainty.confidence * 100:.4g}%. The plan gives each its best chance: "
        f"{some(named, len(order))}. Lower --altitude or --confidence. The sensors layer has them all."
    )
