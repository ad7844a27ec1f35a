"""What a plan says about itself, in the same words for the terminal, the notebook and the map."""

import math
import unicodedata
from pathlib import PureWindowsPath

from geoump.fields import STATUSES, Depot, Sortie, field_name
from geoump.model.sensors import SURELY_DEAD, earlier_mb
from geoump.options.definitions import OPTIONS
from geoump.options.settings import IN_MEMORY, ORDINARY_ENDURANCE_S
from geoump.options.units import fraction
from geoump.quantities import clock, counted, distance, volume
from geoump.result import Plan
from geoump.views.scene import emptied_earlier, footprint_range_m

SORTIE_HEADINGS = ("Sortie", "Stops", "Time", "Hovering", "Distance", "Data", "Battery left")

_ROUNDING = 1e-9
_LONGEST_NAME = 60
_USUAL_RESERVE = fraction(OPTIONS["reserve"].default)
_TELLING_GAP = 0.1
"""Under a battery the bound leaves out the legs, so a wider gap says little about the plan."""
_NAMED_STATUSES = ("skipped", "unreachable", "too_far")
EMPTIED_EARLIER = "emptied earlier"
_GOALS = {
    "data": "The goal is data: each MB counts{}.",
    "sensors": "The goal is sensors: each counts{} once it is emptied, and nothing before.",
}
# Controls, line separators, surrogates, and the marks that reverse the direction of the text after them.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_UNSAFE_DIRECTIONS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def plain(text: object) -> str:
    """Users' text on one line, with every character that could steer a terminal spelled out."""
    return "".join(
        ascii(each)[1:-1]
        if unicodedata.category(each) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(each) in _UNSAFE_DIRECTIONS
        else each
        for each in str(text)
    )


def title(plan: Plan) -> str:
    source = plan.settings.sensors
    # Windows paths take both kinds of slash, and the plan may come from either system.
    return "Flight plan" if source == IN_MEMORY else f"Flight plan for {plain(PureWindowsPath(source).stem)}"


def headline(plan: Plan) -> str:
    if not plan.sorties:
        return "Nothing to fly"
    depots = len({sortie.depot for sortie in plan.sorties})
    flown = counted(len(plan.sorties), "sortie") + (f" from {depots:,} depots" if depots > 1 else "")
    return f"{flown}, {counted(len(plan.hover_points), 'stop')}"


def percent(share: float) -> str:
    """0% and 100% mean none and all."""
    if _ROUNDING < share < 0.005:
        return "under 1%"
    return f"{min(share, 0.99) if share < 1 - _ROUNDING else 1:.0%}"


def battery_left(share: float | None) -> str:
    """Rounded down, since the pilot counts on it."""
    return "" if share is None or math.isnan(share) else f"{math.floor(share * 100 + 1e-6)}%"


def data(megabytes: float) -> str:
    """To the byte first, so that one amount reads the same in whatever order it was added up."""
    return volume(round(megabytes, 6))


def bit_rate(mbps: float) -> str:
    size, unit = (1, "Mbps") if mbps >= 1 else (1e-3, "kbps") if mbps >= 1e-3 else (1e-6, "bps")
    return f"{mbps / size:g} {unit}"


def position(lat: float, lon: float) -> str:
    return f"{lat:.6f}, {lon:.6f}"


def depot_name(depot: Depot) -> str:
    return cut(depot.id, _LONGEST_NAME)


def cut(text: str, longest: int) -> str:
    name = plain(text)
    return name if len(name) <= longest else f"{name[: longest - 3]}..."


def listed(texts: list[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def utility(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"


def _decimals(value: float) -> int:
    return 1 if value >= 10 or value <= 0 else 2 - math.floor(math.log10(value))


def _goal(plan: Plan) -> str:
    """What the utility counts, unless that is the paper's curve."""
    if plan.settings.goal not in _GOALS:
        return ""
    alphas = plan.sensors["alpha"].unique()
    own = " its sensor's alpha" if plan.settings.goal == "data" else " its alpha"
    whole = " Each is read in one transfer." * plan._scenario.reads_whole
    return _GOALS[plan.settings.goal].format(f" {alphas[0]:g}" if len(alphas) == 1 else own) + whole


def optimality(plan: Plan) -> str:
    """What the utility counts, and what the bound proves of it."""
    return f"{_goal(plan)} {_proved(plan)}".strip()


def _proved(plan: Plan) -> str:
    """The bound is for the stated radio, whatever the plan allows for."""
    claim, settings = _bound_claim(plan), plan.settings
    # One chance of silence for all sensors favours none, so it costs nothing as stated.
    is_hedged = settings.range_spread or "silent" in plan.columns
    if not (claim and plan.sorties and (is_hedged or settings.silent)):
        return claim
    falls_short = (plan.utility_bound or 0) > plan.utility * (1 + _ROUNDING) and not _empties_all(plan)
    price = " The gap includes what this one gives up to be surer." if is_hedged and falls_short else ""
    return f"As stated, {claim[0].lower()}{claim[1:]}{price}"


def _empties_all(plan: Plan) -> bool:
    return bool(plan.sorties) and not plan.sensors["status"].isin(["partial", "skipped"]).any()


def _bound_claim(plan: Plan) -> str:
    """Figures are rounded up, so that the claim stays true."""
    bound = plan.utility_bound
    if bound is None:
        return ""
    if bound <= plan.utility * (1 + _ROUNDING):
        return "No plan can have more utility."
    gap = bound / plan.utility - 1 if plan.utility > 0 else math.inf
    on_battery = plan.settings.hover_budget_s is None
    if gap <= (_TELLING_GAP if on_battery else 1):
        decimals = 2 if gap < 0.0009 else 1
        better = _rounded_up(100 * gap, decimals)
        return f"No plan can be more than {better:.{decimals}f}% better than this one."
    most = f"No plan can exceed {utility(_rounded_up(bound, _decimals(bound)))}"
    if _empties_all(plan):
        return f"Every sensor within reach is emptied. {most}."
    return f"{most}, a loose limit that ignores the flying between stops." if on_battery else f"{most}."


def _rounded_up(value: float, decimals: int) -> float:
    return math.ceil(value * 10.0**decimals * (1 - 1e-12)) / 10.0**decimals


def data_total(plan: Plan) -> str:
    before_mb = earlier_mb(plan.sensors)
    left_mb = float((plan.sensors["data_mb"] - before_mb).sum())
    share = f" ({percent(plan.collected_mb / left_mb)})" if left_mb else ""
    more, held = (" more,", "left") if before_mb.any() else ("", "stored")
    return f"{data(plan.collected_mb)}{more} of {data(left_mb)} {held}{share}"


def duration(seconds: float) -> str:
    return clock(seconds).removesuffix(" 00 s")


def meanings(plan: Plan) -> dict[str, str]:
    """What each status means under this plan's settings."""
    settings, meaning = plan.settings, dict(STATUSES)
    if settings.stops:
        meaning["skipped"] = "the given stops collect nothing from it"
    silent = plan.sensors.get(field_name(plan.sensors, "silent")) if "silent" in plan.columns else None
    if silent is not None and (silent > SURELY_DEAD).any():
        meaning["skipped"] += ", or surely dead"
    if settings.safe_return and len(plan.zones):
        meaning["unreachable"] = "no hover point that --safe-return allows links it"
    return meaning


def statuses(plan: Plan) -> list[tuple[int, str]]:
    texts = {
        status: f"{status.replace('_', ' ')} ({meaning})" if status in _NAMED_STATUSES else meaning
        for status, meaning in meanings(plan).items()
    }
    words = plan.sensors["status"].map(texts).mask(emptied_earlier(plan.sensors), EMPTIED_EARLIER)
    counts = words.value_counts()
    return [(int(counts[each]), each) for each in (EMPTIED_EARLIER, *texts.values()) if each in counts]


def sortie_cells(sortie: Sortie) -> tuple[str, ...]:
    """One cell for each of SORTIE_HEADINGS."""
    return (
        str(sortie.sortie),
        f"{sortie.stops:,}",
        clock(sortie.duration_s),
        clock(sortie.hover_s),
        distance(sortie.distance_m),
        data(sortie.collected_mb),
        battery_left(sortie.battery_left),
    )


def caution(plan: Plan) -> str:
    """What must be known before take-off."""
    longest_s = max((sortie.duration_s for sortie in plan.sorties), default=0)
    if plan.settings.hover_budget_s is None or longest_s <= ORDINARY_ENDURANCE_S * (1 - _USUAL_RESERVE):
        return ""
    effect = "outlasts" if longest_s > ORDINARY_ENDURANCE_S else "eats into the reserve of"
    return (
        f"This flight takes {clock(longest_s)}, which {effect} an ordinary battery of "
        f"{duration(ORDINARY_ENDURANCE_S)}: a hover budget does not count the flying. "
        "For a plan that fits the battery, use --endurance in place of --hover-budget."
    )


def drawing_caveats(plan: Plan, rings: list[str]) -> list[str]:
    """Sensors of another range are heard farther out, or less far. `rings` are rates, innermost first."""
    caveats = []
    if plan.sorties and len(rings) > 1:
        level = ", as over level ground" if plan.settings.dem else ""
        caveats.append(f"Rates round a stop, from the inside: {', '.join(rings)}{level}.")
    if plan.sensors["range_m"].nunique() > 1 and len(plan.footprints.get("range_m", ())):
        drawn = "Footprints and rings" if caveats else "Footprints"
        caveats.append(f"{drawn} are drawn for sensors with a range of {footprint_range_m(plan):.0f} m.")
    return caveats + [
        "Trees are drawn only near the field. A gap in their file shows as the tallest."
    ] * bool(plan._canopy)


def columns_used(plan: Plan) -> str:
    return ", ".join(
        plain(role if role == name else f'{role} from "{name}"') for role, name in plan.columns.items()
    )


def depots_credit(plan: Plan) -> str:
    """OpenStreetMap's licence asks for it on every page that shows what came from its map."""
    credit = "© OpenStreetMap contributors"
    return f"Depots are on roads from a map {credit}." * any(credit in note for note in plan.notes)
