"""What a finished plan asks of its radio."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.model.radio import sending_from
from geoump.model.sensors import earlier_mb
from geoump.result import Plan


class Crowding(NamedTuple):
    """How far a plan leans on the paper's radio."""

    most_at_once: int
    """The most sensors that send at one stop."""
    one_channel_share: float
    """The share of the plan's data that would come if each stop's sensors shared one channel alike."""


class RadioUse(NamedTuple):
    """The four times add up to that of all sorties."""

    sending_s: float
    """Data comes over at least one link."""
    connecting_s: float
    """Links are open, but none delivers yet."""
    flying_s: float
    """No link is open, and the UAV is not at a stop. The climb and the landing count here."""
    waiting_s: float
    """No link is open at a stop."""
    busy_share: float
    """The share of the links' time that is taken, of all in which sensors may send. `all` counts as one."""


def crowding(plan: Plan) -> Crowding:
    stops, row_of = plan.hover_points, {name: row for row, name in enumerate(plan.sensors["id"].tolist())}
    left_mb, shared_mb = plan.sensors["data_mb"].to_numpy() - earlier_mb(plan.sensors), 0.0
    for senders, dwell_s in zip(stops["sensor_ids"], stops["dwell_s"], strict=True):
        rows = np.array([row_of[name] for name in senders if name in row_of], int)
        sent_mb = _shared_alike(left_mb[rows], plan._scenario.radio.as_mb(dwell_s))
        left_mb[rows] -= sent_mb
        shared_mb += float(sent_mb.sum())
    share = min(shared_mb / plan.collected_mb, 1) if plan.collected_mb else 1.0
    return Crowding(max(map(len, stops["sensor_ids"]), default=0), share)


def _shared_alike(left_mb: Floats, channel_mb: float) -> Floats:
    """A sensor that runs empty leaves its share to the others."""
    rising_mb = np.sort(left_mb)
    levels_mb = (channel_mb - rising_mb.cumsum() + rising_mb) / np.arange(len(left_mb), 0, -1)
    return left_mb.clip(max=levels_mb.max(initial=0))


def radio_use(plan: Plan) -> RadioUse:
    """For a plan that has transfers."""
    settings, transfers, stops = plan.settings, plan.transfers, plan.hover_points
    take_off_s = np.cumsum([0, *(sortie.duration_s for sortie in plan.sorties)])
    start_s, end_s = (
        transfers[name].to_numpy() + take_off_s[transfers["sortie"] - 1] for name in ("start_s", "end_s")
    )
    arrival_s = stops["arrival_s"].to_numpy() + take_off_s[stops["sortie"] - 1]
    left_s, connected_s = (
        arrival_s + stops["dwell_s"].to_numpy(),
        sending_from(start_s, settings.connect_time_s),
    )
    edge_s = np.unique(np.r_[take_off_s, start_s, connected_s, end_s, arrival_s, left_s])

    def during(from_s: Floats, to_s: Floats) -> Bools:
        begun, ended = (np.searchsorted(np.sort(each), edge_s[:-1], "right") for each in (from_s, to_s))
        return begun > ended

    states = [during(connected_s, end_s), during(start_s, end_s), ~during(arrival_s, left_s)]
    sending_s, connecting_s, flying_s, waiting_s = np.bincount(
        np.select(states, range(3), 3), np.diff(edge_s), 4
    ).tolist()
    aloft_s = take_off_s[-1] - len(plan.sorties) * plan._scenario.aircraft.overhead_s
    listening_s = aloft_s if settings.en_route else stops["dwell_s"].sum()
    taken_s = (
        sending_s + connecting_s if settings.links == "all" else (end_s - start_s).sum() / settings.links
    )
    busy_share = min(float(taken_s / listening_s), 1) if listening_s else 0.0
    return RadioUse(sending_s, connecting_s, flying_s, waiting_s, busy_share)
