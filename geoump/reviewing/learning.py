"""What the tries teach: the radio, and each sensor's chance of being dead."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoump.arrays import Bools, Floats, Ints
from geoump.forecast.collector import LEAST_SILENT
from geoump.model.sensors import earlier_mb
from geoump.options.settings import Settings
from geoump.quantities import RateStep
from geoump.read.received import NO_SENSOR
from geoump.reopened import dem_if_there, sensors_of
from geoump.result import Plan
from geoump.reviewing import silence
from geoump.reviewing.likelihood import Evidence
from geoump.reviewing.placing import Distances, Flights
from geoump.reviewing.radio_fit import MANY_SENSORS, RadioFit, fit_by_distance, fit_by_likelihood
from geoump.reviewing.tries import column

_MOST_TRIES, _MOST_SENSORS = 800, 400
"""A sample of this size fits a radio to a few percent."""
_DRAWN_FROM = 50_000
_NEAREST_FAILURES, _FAILURES_AT_ONCE = 3, 5000
_LEAST_TRIED = 10
_UNFITTED_SPREAD = 0.15
_USUAL_WITHIN = 0.03
_SHORTEST_S = 1e-3


class Learnt(NamedTuple):
    radio: RadioFit
    evidence: Evidence
    """The tries that it is fitted to."""
    silent: Floats
    range_m: Floats
    """These are for each sensor of the plan. A range is NaN where the fitted rates say as much."""
    is_judged: Bools
    """Whether it failed tries that count, from known distances."""


def stated_steps(settings: Settings) -> tuple[RateStep, ...]:
    return settings.rates or (RateStep(settings.range_m, settings.bandwidth_mbps),)


def learn(tries: pd.DataFrame, plan: Plan | None, flights: Flights) -> Learnt:
    count = len(plan.sensors) if plan else 0
    if plan and len(unheard := silence.unheard(tries, plan)):
        counts = np.ones(len(tries) + len(unheard), bool)
        tries = pd.concat([tries, unheard], ignore_index=True)
    else:
        counts = ~tries["is_fault"].to_numpy()
        counts[counts] = ~silence.is_blackout(tries if counts.all() else tries[counts])
    sensor, has_answered = tries["sensor"].to_numpy(), tries["has_answered"].to_numpy()
    # The last place is for tries that name no sensor.
    is_alive, scale = np.zeros(count + 1, bool), np.ones(count + 1)
    is_alive[sensor[has_answered]] = True
    dem = None
    if plan:
        scale[:count] = plan.settings.range_m / np.maximum(plan.sensors["range_m"].to_numpy(), 1e-9)
        dem = dem_if_there(plan, "the distances of the tries are not known") if "lat" in tries else None
    distances = Distances(tries, plan, flights, dem)

    def evidence_of(rows: Ints, with_margin: bool) -> Evidence:
        own = tries.iloc[rows]
        took_s, mb = np.nan_to_num(column(own, "took_s").astype(float)), own["mb"].to_numpy()
        slant_m = np.maximum(distances.along(rows, with_margin) * scale[sensor[rows], None], 0.1)
        return Evidence(sensor[rows], slant_m, took_s, mb, own["is_lost"].to_numpy(), is_alive[sensor[rows]])

    is_placed = np.isfinite(
        np.fmax(np.fmax(column(tries, "lat"), column(tries, "slant_m")), column(tries, "ground_m"))
    )
    is_timed = (tries["mb"].to_numpy() > 0) & (column(tries, "took_s") > _SHORTEST_S)
    rows = _sample(sensor, counts & is_placed & (is_timed | ~has_answered))
    is_many = plan is not None and len(np.unique(sensor[rows[is_timed[rows]]])) >= MANY_SENSORS
    evidence = evidence_of(rows, with_margin=is_many)
    evidence = evidence.take(np.isfinite(evidence.slant_m[:, 0]))
    radio = _fitted(tries, evidence, plan, is_many)
    if plan is None:
        radio.tell("silent", None, "that needs the plan's sensors")
        return Learnt(radio, evidence, np.empty(0), np.empty(0), np.empty(0, bool))

    rows = _nearest_failures(
        sensor, np.flatnonzero(counts & ~is_alive[sensor] & (sensor != NO_SENSOR)), distances
    )
    connect_s = radio.figures.get("connect_time_s", plan.settings.connect_time_s)
    parts = np.array_split(rows, len(rows) // _FAILURES_AT_ONCE + 1)
    failing_m = np.concatenate(
        [evidence_of(part, with_margin=is_many).failing_m(connect_s) for part in parts]
    )
    range_m = radio.figures.get("rates", stated_steps(plan.settings))[-1].range_m
    spread = radio.figures.get("range_spread", max(plan.settings.range_spread, _UNFITTED_SPREAD))
    fails = silence.chance_alive_fails(sensor[rows], failing_m / range_m, count, spread, radio.flaky)
    is_unheard = np.bincount(sensor[rows], minlength=count) > 0
    share = silence.silent_share(fails[is_unheard], int(is_alive[:count].sum()))
    why_not = _why_no_share(plan, is_alive[:count], is_unheard, np.isfinite(failing_m).any() or not len(rows))
    radio.tell("silent", None if why_not else round(share, 3), why_not)

    own = sensors_of(plan).silent
    has_own = "silent" in plan.columns
    untried = own if has_own or why_not else np.full(count, share)
    # Even a sensor that sent data before this plan may have died since.
    before = np.where(earlier_mb(plan.sensors) > 0, 0, share)
    dead = silence.chance_dead(np.maximum(np.maximum(own * has_own, before), LEAST_SILENT), fails)
    is_placed = np.bincount(sensor[rows], np.isfinite(failing_m), count) > 0
    silent = np.select([is_alive[:count], is_unheard], [0.0, dead], untried).round(4)
    return Learnt(radio, evidence, silent, _ranges_m(plan, radio), is_placed)


def _ranges_m(plan: Plan, radio: RadioFit) -> Floats:
    """The sensors that are left with data are mostly the weak ones, so the next plan has to know which."""
    factor = np.ones(len(plan.sensors))
    for sensor in radio.range_factors.keys() - {NO_SENSOR}:
        factor[sensor] = radio.range_factors[sensor]
    # A range of its own overrides that of the rates, so it has to change with them.
    is_own = (np.abs(factor - 1) > _USUAL_WITHIN) | ("range_m" in plan.columns)
    fitted_m = radio.figures["rates"][-1].range_m if "rates" in radio.figures else np.nan
    range_m = plan.sensors["range_m"].to_numpy() * factor * fitted_m / plan.settings.range_m
    return np.where(is_own, range_m.round(1), np.nan)


def _sample(sensor: Ints, is_usable: Bools) -> Ints:
    """At random, but the same each time, with about as many tries of each sensor."""
    rng, rows = np.random.default_rng(0), np.flatnonzero(is_usable)
    rows = rows[rng.random(len(rows), np.float32) < _DRAWN_FROM / max(len(rows), 1)]
    sensors = rng.permutation(np.unique(sensor[rows]))[:_MOST_SENSORS]
    rows = rng.permutation(rows[np.isin(sensor[rows], sensors)])
    return np.sort(rows[np.argsort(_turns(sensor[rows]), kind="stable")[:_MOST_TRIES]])


def _nearest_failures(sensor: Ints, rows: Ints, distances: Distances) -> Ints:
    parts = np.array_split(rows, len(rows) // (20 * _FAILURES_AT_ONCE) + 1)
    rows = rows[np.argsort(np.concatenate([distances.roughly(part) for part in parts]), kind="stable")]
    return rows[_turns(sensor[rows]) < _NEAREST_FAILURES]


def _turns(sensor: Ints) -> Ints:
    """How many rows of the same sensor come before each."""
    return np.asarray(pd.Series(sensor).groupby(sensor).cumcount())


def _fitted(tries: pd.DataFrame, evidence: Evidence, plan: Plan | None, is_many: bool) -> RadioFit:
    told_s = column(tries, "connect_s")[tries["has_answered"].to_numpy()]
    timed_s = float(np.nanmedian(told_s)) if np.isfinite(told_s).any() else None
    stated_s = plan.settings.connect_time_s if plan else 0.0
    if (evidence.mb > 0).any():
        if plan and is_many:
            return fit_by_likelihood(evidence, stated_steps(plan.settings), stated_s, timed_s)
        return fit_by_distance(evidence, stated_steps(plan.settings) if plan else (), stated_s, timed_s)
    if not (tries["mb"] > 0).any():
        why_not = "no try brought data"
    elif "took_s" not in tries:
        why_not = "no table says how long its tries took"
    else:
        why_not = (
            "the distances are not known: give the flight's log too, or the columns lat, lon and height_m"
        )
    fit = RadioFit()
    for name, value in {"rates": None, "connect_time_s": timed_s, "range_spread": None}.items():
        fit.tell(name, value, why_not)
    return fit


def _why_no_share(plan: Plan, is_alive: Bools, is_unheard: Bools, is_placed: bool) -> str:
    if is_alive.sum() + is_unheard.sum() < _LEAST_TRIED:
        return f"that needs tries of {_LEAST_TRIED} sensors or more"
    if not is_placed:
        return "a failed try tells little without its distance"
    if not is_unheard.any() and (plan.sensors["collected_mb"].to_numpy()[~is_alive] > 0).any():
        return "every sensor that is listed answered, but some that are planned are not listed"
    return ""
