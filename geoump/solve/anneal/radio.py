"""All that the moves ask of a radio. `paper_radio.py` and `shared_radio/model.py` each answer it.

A move edits stops and dwells, then calls `settle`, and is then kept or undone. A radio may apply an edit to
its sensors at once, or put that off until `settle`.
"""

from collections.abc import Callable
from typing import Protocol

from geoump.jit.intrinsics import module_of
from geoump.solve.anneal.state import State


class RadioModel(Protocol):
    def link_stop(self, search: State, stop: int, sortie: int, x: float, y: float) -> int:
        """Write the sensors of a fresh stop into its row of `search.links`, and count them."""

    def step_heard(self, search: State, stop: int, sensor: int) -> int:
        """The step of the rates at which a stop hears a sensor, or NONE."""

    def needed_ring_m(self, search: State, stop: int, link: int) -> float:
        """How near a stop must stay to the sensor of this link. Negative if that can do without it."""

    def is_short(self, search: State, sensor: int) -> bool:
        """Does the sensor still hold some of its need?"""

    def wants_more(self, search: State, sensor: int, sortie: int) -> bool:
        """Might a new stop of this sortie gain from the sensor?"""

    def is_worth_catching(self, search: State, stop: int, sensor: int) -> bool:
        """Might the plan gain if this stop heard the sensor better?"""

    def added_s(self, search: State, sensor: int, step: int, dwell_s: int, is_linked: bool) -> float:
        """About how much longer a stop with this dwell gets, if it is to empty the sensor at this step."""

    def paying_dwell_s(self, search: State, stop: int, sortie: int, detour_s: float, is_forced: bool) -> int:
        """A first dwell for a fresh stop. Unless `is_forced`, 0 if it would not pay for this detour."""

    def dwell_changed(self, search: State, stop: int, seconds: int) -> None:
        """The stop's dwell has just grown by this much. It is 0 before the stop is flown, and after."""

    def shift_dwell(self, search: State, stop: int, seconds: int) -> None:
        """Cut a dwell by this much, but not to nothing. Or lengthen it by about this much."""

    def retime(self, search: State, stop: int) -> None:
        """Give a flown stop its best dwell, which may be none."""

    def retime_leg(self, search: State, stop: int) -> bool:
        """Share out anew what is sent on the leg from this stop. False if the move has changed nothing."""

    def settle(self, search: State) -> bool:
        """Bring the sensors and `status.gained` up to date. False if the move has to be undone."""

    def list_displaced(self, search: State) -> int:
        """Fill `search.displaced` with sensors that the move has left short, and count them."""

    def help_displaced(self, search: State, count: int) -> None:
        """Let stops nearby answer to what these sensors have lost, or have been given back."""

    def top_up(self, search: State, sortie: int) -> None:
        """At the end of a run, spend the seconds that a sortie has left."""

    def end_move(self, search: State, is_kept: bool) -> None:
        """Keep or undo the radio's part of the move. The stops are still as the move left them."""


radio_of: Callable[[State], RadioModel] = module_of
"""The module that defines the class of a run's state is its radio, so each radio compiles its own moves."""
