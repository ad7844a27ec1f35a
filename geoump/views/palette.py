"""The one palette of the maps, the QGIS styles and the charts, safe for colour-blind readers."""

from typing import NamedTuple


class SensorClass(NamedTuple):
    """The sensors of one status whose share collected lies in [low, high)."""

    label: str
    fill: str
    outline: str
    status: str
    low: float = 0.0
    high: float = float("inf")


# Shares follow viridis, darker for more. Sensors that gave nothing are grey, hollow or outlined in red.
SENSOR_CLASSES = (
    SensorClass("All collected", "#440154", "#ffffff", "complete"),
    SensorClass("67–99%", "#31688e", "#ffffff", "partial", 2 / 3),
    SensorClass("33–67%", "#35b779", "#ffffff", "partial", 1 / 3, 2 / 3),
    SensorClass("Under 33%", "#fde725", "#6b6b6b", "partial", 0, 1 / 3),
    SensorClass("Skipped", "#bdbdbd", "#6b6b6b", "skipped"),
    SensorClass("Stored nothing", "#ffffff", "#9e9e9e", "empty"),
    SensorClass("Unreachable", "#ffffff", "#b2182b", "unreachable"),
    SensorClass("Too far", "#ffffff", "#000000", "too_far"),
)

EMPTIED_EARLIER = SensorClass("Emptied earlier", "#c2a5cf", "#ffffff", "empty")
"""It joins the classes in a plan for what is left."""

_SOME = 1e-9

# Plasma, so that no one takes a forecast for the stated shares. Here a status only says how to draw the mark.
FORECAST_CLASSES = (
    SensorClass("90% or more", "#0d0887", "#ffffff", "partial", 0.9),
    SensorClass("50–90%", "#9c179e", "#ffffff", "partial", 0.5, 0.9),
    SensorClass("10–50%", "#ed7953", "#ffffff", "partial", 0.1, 0.5),
    SensorClass("Under 10%", "#fcce25", "#6b6b6b", "partial", _SOME, 0.1),
    SensorClass("0%", "#bdbdbd", "#6b6b6b", "skipped", 0, _SOME),
    SensorClass("Nothing to collect", "#ffffff", "#9e9e9e", "empty"),
)
"""For a sensor's chance of being emptied, and for the share of its data to expect."""


RECEIVED_CLASSES = (
    SensorClass("As planned", "#440154", "#ffffff", "partial", 0.95),
    SensorClass("50–95%", "#2a788e", "#ffffff", "partial", 0.5, 0.95),
    SensorClass("Under 50%", "#fde725", "#6b6b6b", "partial", _SOME, 0.5),
    SensorClass("Nothing", "#ffffff", "#b2182b", "unreachable", 0, _SOME),
    SensorClass("Beyond the plan", "#7ad151", "#ffffff", "partial"),
    SensorClass("Not planned, or not yet", "#bdbdbd", "#6b6b6b", "skipped"),
)
"""For what came of a sensor's planned data. The last two are for sensors with none planned."""


FILLING_CLASSES = (
    SensorClass("Within a week", "#800026", "#ffffff", "partial", 0, 7),
    SensorClass("1 to 2 weeks", "#e31a1c", "#ffffff", "partial", 7, 14),
    SensorClass("2 to 4 weeks", "#fd8d3c", "#ffffff", "partial", 14, 28),
    SensorClass("4 to 8 weeks", "#fed976", "#6b6b6b", "partial", 28, 56),
    SensorClass("Later", "#a6cee3", "#6b6b6b", "partial", 56),
    SensorClass("Never", "#ffffff", "#9e9e9e", "empty"),
)
"""For the days after a plan until a sensor is full."""
OVERFLOWS = SensorClass("Before the next visit", "#000000", "#e31a1c", "partial")
"""It comes before those classes in a plan with a next visit."""
FILLING = "Full in"
SPARE_CLASSES = (
    SensorClass("Under 2 days to spare", "#e31a1c", "#ffffff", "partial", 0, 2),
    SensorClass("2 to 7 days", "#fd8d3c", "#ffffff", "partial", 2, 7),
    SensorClass("More", "#a6cee3", "#6b6b6b", "partial", 7),
    SensorClass("Never full", "#ffffff", "#9e9e9e", "empty"),
)
"""For how much later the visits of a season could come."""

COST_CLASSES = (
    SensorClass("{} or more", "#67000d", "#ffffff", "partial", 4),
    SensorClass("{} to {}", "#e34a33", "#ffffff", "partial", 2, 4),
    SensorClass("{} to {}", "#fdcc8a", "#6b6b6b", "partial", 0.75, 2),
    SensorClass("Under {}", "#74a9cf", "#ffffff", "partial", 0, 0.75),
    SensorClass("Not served", "#bdbdbd", "#6b6b6b", "skipped", 0, _SOME),
)
"""For a sensor's share of the flight time, in multiples of the median."""
COST = "Cost"


class Colouring(NamedTuple):
    """A field of the forecast, shown in the `FORECAST_CLASSES`."""

    name: str
    meaning: str
    field: str
    is_data: bool
    """Data is shown as a share of what the sensor has left."""


FORECAST_COLOURINGS = (
    Colouring("Chance emptied", "the chance of being emptied", "chance_emptied", is_data=False),
    Colouring("Expected share", "the share of their data to expect", "expected_mb", is_data=True),
)

SERIES = ("#d55e00", "#0072b2", "#cc79a7", "#009e73", "#e69f00", "#56b4e9", "#000000", "#999933")
"""For sorties and the lines of a chart: Okabe and Ito's colours, with olive for their faint yellow."""

DEPOT = "#111111"
NO_FLY = "#b2182b"
KEEP_IN = "#2166ac"
CEILING = "#555555"
GROUND = "#a6937c"
TREES, TALL_TREES = "#2e7d32", "#7b1fa2"
CONTOUR = "#7a5c38"
REACH = "#3d4752"
UNSAFE_RETURN = "#ff8fa3"
EARLIER = "#9970ab"


def sortie_colour(sortie: int) -> str:
    return SERIES[(sortie - 1) % len(SERIES)]
