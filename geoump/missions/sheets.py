"""The pages to print: each sortie's flight sheet with its sketch and its stops, and the itinerary."""

import math
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from geoump.arrays import Floats
from geoump.missions.autopilots import autopilots_of
from geoump.missions.autopilots.needs import Autopilot
from geoump.missions.cautions import thin_air, way_out
from geoump.missions.markup import render
from geoump.missions.mission import Mission, Stop
from geoump.missions.surroundings import PlanZones, Surroundings
from geoump.options.settings import IN_MEMORY, Settings
from geoump.quantities import HOW_TO_GET_A_DEM, clock, round_length
from geoump.read.zones.shapes import single_parts
from geoump.result import Plan
from geoump.site.frame import Frame
from geoump.views.agenda import agenda
from geoump.views.crew import kit, time_in_field
from geoump.views.itinerary import itinerary
from geoump.views.wording import depots_credit
from geoump.waypoints.route import speeds_m_s, track

_TABLE_MM = 150
"""The height that a page has for its alerts, its stops, and the settings if they share the page."""
_SMALL_LINE_MM, _SMALL_LINE_CHARACTERS = 2.65, 140
"""A line of the alerts or the settings. It has room for these characters even in a wide font."""
_SETTINGS_COLUMNS, _AUTOPILOT_GAP_MM = 3, 2.5
_TABLE_WIDTH_MM, _GUTTER_MM = 186, 4
_LINE_EM, _ROW_PADDING_EM, _CHARACTER_EM = 1.2, 0.3, 0.61
_FIGURES_CHARACTERS = 56
"""The width of the columns before the sensors."""
_LINES_ON_A_PAGE = 70
_MM_PER_POINT = 25.4 / 72
_BORDER_MM, _PIXEL_MM = 8, 0.5
_LEAST_SPAN_M = 100
_ARROW_LEG_MM = 9
"""Shorter legs have no room for an arrow."""


def flight_sheet(mission: Mission, added_s: Mapping[str, float]) -> bytes:
    """`added_s` has the seconds that each format adds to the planned times."""
    autopilots, alerts, remarks = autopilots_of(mission), list(_alerts(mission)), _remarks(mission)
    room_mm = _TABLE_MM - _SMALL_LINE_MM * _line_count([each.text for each in alerts])
    table = laid_out(mission.stops, room_mm - _settings_mm(mission, autopilots, remarks))
    places = track(mission.route)
    sketch = Sketch(mission.surroundings.frame, np.vstack([places[:, :2], mission.sensors]), (106, 84))
    return render(
        "sheet.html",
        mission=mission,
        field=_field(mission.settings),
        places=places,
        stop_places=np.array([stop.place for stop in mission.stops]).reshape(-1, 3),
        unsafe_lines=[shapely.get_coordinates(each.line) for each in mission.unsafe],
        unsafe_stops={number for each in mission.unsafe for number in each.stops},
        unsafe_s=max(1, sum(each.end_s - each.start_s for each in mission.unsafe)),
        speeds_m_s=speeds_m_s(mission.aircraft, mission.route),
        added_s={title: math.ceil(seconds) for title, seconds in added_s.items() if seconds},
        alerts=alerts,
        autopilots=autopilots,
        settings_columns=_SETTINGS_COLUMNS,
        remarks=remarks,
        sketch=sketch,
        zones=sketch.zones(mission.surroundings),
        trees=mission.draw_trees and mission.draw_trees(sketch.pixels()),
        table=table if table.is_whole else laid_out(mission.stops, room_mm),
        is_one_page=table.is_whole,
    )


class Alert(NamedTuple):
    """An item of the checklist that is too long to stand beside the sketch."""

    text: str
    is_dire: bool = False


def _alerts(mission: Mission) -> Iterator[Alert]:
    if mission.rise and mission.nears_ground:
        rises = f"by the sensors' elevations, the ground rises {mission.rise.most_m:.0f} m"
        rises += f", under trees of up to {mission.trees_m:.0f} m" if mission.nears_trees else ""
        yield Alert(f"Do not fly: {rises}. {way_out([mission])}", is_dire=True)
    elif mission.ground_m is None:
        yield Alert(f"The ground is level: the plan has no DEM. {HOW_TO_GET_A_DEM}")
    if mission.trees_m is not None:
        shaded = " On the sketch they are green, purple if too tall for a stop, and grey if not drawn."
        yield Alert(
            f"Trees under the flight are up to {mission.trees_m:.0f} m tall, and it keeps "
            f"{mission.settings.canopy_clearance_m:g} m above them.{shaded * bool(mission.draw_trees)}"
        )
    yield from map(Alert, mission.cautions)
    if hidden_s := mission.sortie.out_of_sight_s:
        what = "the ground" if mission.trees_m is None else "the ground or the trees"
        yield Alert(
            f"Out of sight for {clock(max(hidden_s, 1))}, behind {what}: an observer is posted, or your "
            "permit allows it."
        )
    if mission.thin_air:
        yield Alert(f"Thin air: {thin_air([mission])}")
    if "collector" in mission.settings.mission:
        yield Alert(f"The collector runs with {mission.file_name('.json')}, and has a position.")
    elif mission.settings.has_transfers:
        yield Alert("Your collector has this plan's schedule, or export one with --mission collector.")


def _remarks(mission: Mission) -> str:
    nan = " If QGroundControl's upload fails on a NaN, set each waypoint's yaw."
    return (
        "The height and distance limits are this sortie's needs, not the law's. They and all heights count "
        "from where the UAV takes off."
    ) + nan * ("qgc" in mission.settings.mission)


def _settings_mm(mission: Mission, autopilots: Sequence[Autopilot], remarks: str) -> float:
    lines = _line_count([remarks])
    for each in autopilots:
        heading = ", ".join([each.title, *(mission.file_name(file.suffix) for file in each.files)])
        lines += _line_count([heading, " ".join(each.notes)])
        lines += sum(math.ceil(len(rows) / _SETTINGS_COLUMNS) for rows in (each.loaded, each.by_hand))
    return _SMALL_LINE_MM * lines + _AUTOPILOT_GAP_MM * len(autopilots)


def _line_count(paragraphs: Sequence[str]) -> int:
    return sum(len(textwrap.wrap(each, _SMALL_LINE_CHARACTERS)) for each in paragraphs)


def itinerary_sheet(plan: Plan) -> bytes:
    """It needs a plan with a sortie."""
    visits = itinerary(plan)
    depots = np.array([(each.depot.lon, each.depot.lat) for each in visits])
    tours = [shapely.get_coordinates(line) for line in plan.tour.geometry]
    zones, everywhere = PlanZones(plan.zones, *depots[0]), np.vstack(tours)
    sketch = Sketch(zones.frame, everywhere, (185.5, 90))
    return render(
        "itinerary.html",
        plan=plan,
        field=_field(plan.settings),
        visits=visits,
        credit=depots_credit(plan),
        days=agenda(plan),
        time_in_field=time_in_field(plan),
        kit=kit(plan.settings),
        depots=depots,
        tours=dict(zip(plan.tour["sortie"], tours, strict=True)),
        sensors=shapely.get_coordinates(plan.sensors.geometry.array),
        sketch=sketch,
        zones=sketch.zones(Surroundings(zones, everywhere, plan.settings)),
    )


def _field(settings: Settings) -> str:
    # A Windows path knows both kinds of slash.
    return "" if settings.sensors == IN_MEMORY else PureWindowsPath(settings.sensors).name


# It is laid out here, in type of fixed width, so that it fits A4 and Letter in any browser.


class Layout(NamedTuple):
    columns: int
    points: float

    @property
    def characters(self) -> int:
        """Room for sensor ids on one line."""
        width_mm = (_TABLE_WIDTH_MM - _GUTTER_MM * (self.columns - 1)) / self.columns
        return int(width_mm / (self.points * _MM_PER_POINT * _CHARACTER_EM)) - _FIGURES_CHARACTERS

    def holds(self, lines: Sequence[int], height_mm: float) -> bool:
        """Whether a column has room for its heading and rows of these many lines."""
        height_em = sum(count * _LINE_EM + _ROW_PADDING_EM for count in (1, *lines))
        return height_em * self.points * _MM_PER_POINT <= height_mm


_LAYOUTS = (*(Layout(1, points) for points in (9, 8, 7, 6, 5.5, 5)), Layout(2, 5.5), Layout(2, 5))


class Row(NamedTuple):
    stop: Stop
    lines: Sequence[str]
    """The ids of its sensors."""
    is_cut: bool


class StopTable(NamedTuple):
    points: float
    columns: Sequence[Sequence[Row]]
    fits: bool

    @property
    def is_cut(self) -> bool:
        return any(row.is_cut for rows in self.columns for row in rows)

    @property
    def is_whole(self) -> bool:
        return self.fits and not self.is_cut


def laid_out(stops: Sequence[Stop], height_mm: float) -> StopTable:
    """The largest type that shows every id, or else as many ids as fit. Stops are never left out."""
    for most_lines in (_LINES_ON_A_PAGE, 40, 20, 12, 8, 6, 4, 3, 2, 1):
        for layout in _LAYOUTS:
            if not layout.holds([1] * math.ceil(len(stops) / layout.columns), height_mm):
                continue
            tables = _tables(stops, layout, most_lines)
            if all(layout.holds([len(row.lines) for row in table], height_mm) for table in tables):
                return StopTable(layout.points, tables, fits=True)
    return StopTable(_LAYOUTS[-1].points, _tables(stops, _LAYOUTS[-1], 1), fits=False)


def _tables(stops: Sequence[Stop], layout: Layout, most_lines: int) -> list[list[Row]]:
    rows = [_row(stop, layout.characters, most_lines) for stop in stops]
    length = max(1, math.ceil(len(rows) / layout.columns))
    return [rows[start : start + length] for start in range(0, len(rows), length)]


def _row(stop: Stop, characters: int, most_lines: int) -> Row:
    def first_lines(names: Sequence[str]) -> list[str]:
        return list(islice(_wrapped(names, characters), most_lines + 1))

    names = stop.sensor_ids
    if len(lines := first_lines(names)) <= most_lines:
        return Row(stop, lines, is_cut=False)
    no_more_than = min(len(names) - 1, "".join(lines[:most_lines]).count(","))
    for shown in range(no_more_than, -1, -1):
        if len(lines := first_lines([*names[:shown], f"+{len(names) - shown}"])) <= most_lines:
            break
    return Row(stop, lines, is_cut=True)


def _wrapped(names: Sequence[str], characters: int) -> Iterator[str]:
    """The lines of a list with commas, broken inside a name only if that is longer than a line."""
    line = ""
    for index, name in enumerate(names, 1):
        word = " ".join(name.split()) + ("," if index < len(names) else "")
        if line and _width(f"{line} {word}") > characters:
            yield line
            line = ""
        for character in f" {word}" if line else word:
            if _width(line + character) > characters:
                yield line
                line = ""
            line += character
    yield line


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


class ZonePaths(NamedTuple):
    no_fly_areas: Sequence[str]
    no_fly_lines: Sequence[str]
    keep_in_edges: Sequence[str]


class Sketch:
    """Paper that shows all of some places. It takes longitudes and latitudes, and paths are SVG's."""

    def __init__(self, frame: Frame, shown: Floats, size_mm: tuple[float, float]) -> None:
        xy, self._frame, self.size = frame.to_xy(shown), frame, size_mm
        self._centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        room_mm = np.subtract(size_mm, 2 * _BORDER_MM)
        self.mm_per_m = float((room_mm / np.maximum(np.ptp(xy, axis=0), _LEAST_SPAN_M)).min())
        self.scale_m = round_length(30 / self.mm_per_m)
        self.north_deg = frame.north_deg

    def points(self, lonlat: Floats) -> list[list[float]]:
        return list(self._on_paper(self._frame.to_xy(lonlat)).tolist())

    def dots(self, lonlat: Floats) -> list[list[float]]:
        """The points, but only one of those that would print alike."""
        return list(np.unique(self._on_paper(self._frame.to_xy(lonlat)).round(1), axis=0).tolist())

    def line(self, lonlat: Floats) -> str:
        return _line(self._on_paper(self._frame.to_xy(lonlat)))

    def pixels(self) -> Floats:
        """The longitude and latitude under each pixel of a picture, in rows from the top."""
        across_mm, down_mm = (np.arange(_PIXEL_MM / 2, side, _PIXEL_MM) - side / 2 for side in self.size)
        xy = self._centre + np.stack(np.meshgrid(across_mm, -down_mm), axis=-1) / self.mm_per_m
        return self._frame.to_lonlat(xy.reshape(-1, 2)).reshape(xy.shape)

    def arrows(self, lonlat: Floats) -> list[tuple[float, float, float]]:
        """x, y and degrees clockwise from the right."""
        points = self.points(lonlat)
        # Before the middle, so that the arrows of a leg out and the same leg back do not meet.
        return [
            (round(x + 0.4 * dx, 2), round(y + 0.4 * dy, 2), round(math.degrees(math.atan2(dy, dx))))
            for (x, y), (dx, dy) in zip(points[:-1], np.diff(points, axis=0).tolist(), strict=True)
            if math.hypot(dx, dy) >= _ARROW_LEG_MM
        ]

    def zones(self, around: Surroundings) -> ZonePaths:
        reach_m = max(self.size) / self.mm_per_m
        no_fly = around.no_fly(reach_m)
        return ZonePaths(
            self._paths([zone for zone in no_fly if zone.area]),
            self._paths([zone for zone in no_fly if not zone.area]),
            self._paths(around.keep_in_edge(reach_m)),
        )

    def _paths(self, shapes: Geometry) -> list[str]:
        drawn = shapely.transform(shapely.simplify(shapes, 0.05 / self.mm_per_m), self._on_paper)
        return [_path(shape) for shape in single_parts(drawn)]

    def _on_paper(self, xy: Floats) -> Floats:
        return np.asarray((xy - self._centre) * (1, -1) * self.mm_per_m + np.divide(self.size, 2)).round(2)


def _path(shape: Geometry) -> str:
    if shape.geom_type == "Point":
        return f"M{shape.x - 0.7:g} {shape.y - 0.7:g}l1.4 1.4m0 -1.4l-1.4 1.4"  # A cross.
    lines = shapely.get_rings(shape) if shape.geom_type == "Polygon" else [shape]
    return "".join(_line(shapely.get_coordinates(line)) for line in lines)


def _line(points: Floats) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points)
