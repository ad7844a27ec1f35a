"""How each layer of a plan looks in QGIS."""

import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from geoump.fields import reason_columns
from geoump.growth import outlook_columns
from geoump.model.geodesy import GEOD
from geoump.model.sensors import earlier_mb
from geoump.quantities import distance
from geoump.result import Plan
from geoump.views import palette, qml, scene
from geoump.views.qml import Rule, Symbol
from geoump.views.reasons import cost_classes

MAX_LISTED_SORTIES = 24
"""Beyond this, the legend has a line for each colour and not for each sortie."""
MANY_STOPS = 500
"""Beyond this, stops are labelled only from LABEL_SCALE inwards."""
LABEL_SCALE = 25_000
MANY_SENSORS = 5_000

_WHITE = "#ffffff"
_DEPOT = qml.marker("equilateral_triangle", 5.5, palette.DEPOT, _WHITE, 0.4)
_REACH = qml.area(qml.rgba(palette.REACH), "no", qml.rgba(palette.REACH), 0.35, "dash dot")
_DEPOT_TITLE = """"visit" || ': ' || "id" """
_ZONE_LABEL_POINT = """with_variable('shape', if("kind" = 'keep_in', boundary($geometry), $geometry),
with_variable('shown', if(@map_extent IS NULL, @shape,
intersection(@shape, transform(@map_extent, @map_crs, @layer_crs))),
if(geometry_type(@shown) = 'Line', closest_point(@shown, centroid(@shown)), point_on_surface(@shown))))"""
"""In the part that the map shows: on the edge of the keep-in area, and inside any other."""
STOP_TITLE = """'Sortie ' || "sortie" || ', stop ' || "stop" """


def write_styles(plan: Plan, folder: Path) -> list[Path]:
    """Write the .qml file that QGIS looks for beside each GeoJSON layer, and return the files."""
    # One depot has no GeoJSON file, so the tour shows it.
    styles = layer_styles(plan) | {"zones": _zones(plan, set(plan.zones.geom_type))}
    if plan.settings.depots:
        styles["depots"] = _depots(_reach_rules(plan))
    else:
        styles["tour"] = _tour(plan, with_depot=True)
    unwritten = {"depot": True, "reach": True, "depots": not plan.settings.depots, "zones": plan.zones.empty}
    unwritten["transfers"] = True
    styles = {layer: style for layer, style in styles.items() if not unwritten.get(layer)}
    paths = [Path(folder) / f"{layer}.qml" for layer in styles]
    for path in paths:
        path.write_text(styles[path.stem], encoding="utf-8")
    return paths


def layer_styles(plan: Plan) -> dict[str, str]:
    """The text of each layer's style."""
    return {
        "depot": _depot(labelled=not plan.settings.depots),
        "depots": _depots(),
        "reach": _reach(plan),
        "hover_points": _hover_points(plan),
        "sensors": _sensors(plan),
        "tour": _tour(plan, with_depot=False),
        "transfers": _transfers(plan),
        "footprints": _footprints(plan),
        "zones": _zones(plan),
    }


def other_styles(plan: Plan) -> dict[str, str]:
    """The other styles of the sensors layer, by their names."""
    columns = scene.forecast_columns(plan)
    styles = {
        each.name: _forecast(plan, f'"{name}" / {_left_mb(plan)}' if each.is_data else f'"{name}"')
        for each in palette.FORECAST_COLOURINGS
        if (name := columns.get(each.field))
    }
    if "full_in_days" in outlook_columns(plan):
        styles[palette.FILLING] = _filling(plan)
    if costs := cost_classes(plan):
        cost = f'"{reason_columns(plan.sensors)["cost_s"]}"'
        rules = [class_rule(plan, each, f"{cost} >= 0", cost) for each in costs[0]]
        styles[palette.COST] = qml.document(rules, '"id"')
    return styles


def season_style(first: Plan) -> str:
    """For the sensors of a season: who loses data, and how much time the others have to spare."""
    keeps = '"lost_mb" = 0'
    rules = [class_rule(first, palette.OVERFLOWS._replace(label="Loses data"), f"NOT {keeps}")]
    for each in palette.SPARE_CLASSES:
        spare = '"spare_days" IS NULL' if each.status == "empty" else '"spare_days" IS NOT NULL'
        rules.append(class_rule(first, each, f"{keeps} AND {spare}", '"spare_days"'))
    return qml.document(rules, '"id"')


def _depot(labelled: bool) -> str:
    labels = qml.labels("'Depot'", palette.DEPOT, distance_mm=2.5, priority=10)
    return qml.document([Rule("Depot", "", _DEPOT)], "'Depot'", labels if labelled else None)


def _depots(reach: Sequence[Rule] = ()) -> str:
    labels = qml.labels(_DEPOT_TITLE, palette.DEPOT, distance_mm=2.5, priority=10)
    return qml.document([Rule("Depot", "", _DEPOT), *reach], _DEPOT_TITLE, labels)


def _reach(plan: Plan) -> str:
    return qml.document([Rule(_reach_label(plan), "", _REACH)], "'Reach'")


def _reach_label(plan: Plan) -> str:
    return f"Reach, {distance(scene.reach_m(plan) or 0)}"


def _reach_rules(plan: Plan) -> list[Rule]:
    """The GeoJSON files have no layer for the reach, so QGIS draws it round the start of each feature."""
    if (radius_m := scene.reach_m(plan)) is None:
        return []
    # The ellipsoid's radii of curvature turn metres into degrees of longitude and of latitude.
    lat = "radians(y(start_point($geometry)))"
    squashed = f"(1 - {GEOD.es} * sin({lat}) ^ 2)"
    across = f"degrees({radius_m / GEOD.a}) * sqrt({squashed}) / cos({lat})"
    along = f"degrees({radius_m / GEOD.a / (1 - GEOD.es)}) * {squashed} ^ 1.5"
    disk = f"make_ellipse(start_point($geometry), {across}, {along}, 90, 180)"
    return [
        Rule(
            _reach_label(plan), "", qml.generated("marker" if plan.settings.depots else "line", disk, _REACH)
        )
    ]


def _hover_points(plan: Plan) -> str:
    order = """"sortie" || '.' || "stop" """ if len(plan.sorties) > 1 else '"stop"'
    labels = qml.labels(
        f"""{order} || ' (' || "dwell_s" || ' s)'""",
        palette.DEPOT,
        distance_mm=2,
        priority=8,
        from_scale=LABEL_SCALE if len(plan.hover_points) > MANY_STOPS else 0,
    )
    rules = _by_sortie(plan, lambda colour: qml.marker("diamond", 3.8, colour, _WHITE, 0.4))
    rules.append(Rule("Added by you", "ELSE", qml.marker("diamond", 3.8, _WHITE, palette.DEPOT, 0.5)))
    return qml.document(rules, STOP_TITLE, labels)


def _sensors(plan: Plan) -> str:
    has_earlier, share = bool(earlier_mb(plan.sensors).any()), f'"collected_mb" / {_left_mb(plan)}'
    rules = [
        class_rule(plan, each, _of_status(each, has_earlier), share)
        for each in scene.legend_classes(plan.sensors)
    ]
    if has_earlier:
        ring = qml.marker("circle", 1.6 * _dot_mm(plan)[0], _WHITE, palette.EARLIER, 0.35)
        rules.insert(0, Rule("Sent some earlier", """"earlier_mb" > 0 AND "status" <> 'empty'""", ring))
    return qml.document(rules, '"id"')


def _forecast(plan: Plan, share: str) -> str:
    rules = [
        class_rule(plan, each, f""""status" {"=" if each.status == "empty" else "<>"} 'empty'""", share)
        for each in palette.FORECAST_CLASSES
    ]
    return qml.document(rules, '"id"')


def _filling(plan: Plan) -> str:
    columns = {field: f'"{name}"' for field, name in outlook_columns(plan).items()}
    days, keeps = columns["full_in_days"], f"{columns.get('lost_mb', 0)} = 0"
    rules = [class_rule(plan, palette.OVERFLOWS, f"NOT {keeps}", days)] * ("lost_mb" in columns)
    for each in palette.FILLING_CLASSES:
        rules.append(
            class_rule(
                plan, each, f"{days} IS NULL" if each.status == "empty" else f"{keeps} AND {days} >= 0", days
            )
        )
    return qml.document(rules, '"id"')


def _left_mb(plan: Plan) -> str:
    return '("data_mb" - "earlier_mb")' if earlier_mb(plan.sensors).any() else '"data_mb"'


def _dot_mm(plan: Plan) -> tuple[float, float]:
    """The size of a sensor's dot, and of its outline."""
    return (1.2, 0) if len(plan.sensors) > MANY_SENSORS else (2.3, 0.25)


def _of_status(kind: palette.SensorClass, has_earlier: bool) -> str:
    condition = f""""status" = '{kind.status}'"""
    if has_earlier and kind.status == "empty":
        return f'{condition} AND "earlier_mb" {">" if kind == palette.EMPTIED_EARLIER else "="} 0'
    return condition


def class_rule(plan: Plan, kind: palette.SensorClass, among: str, share: str = "") -> Rule:
    """For the sensors that meet the condition `among`, and whose `share` lies in the class."""
    conditions, (size_mm, outline_mm) = [among], _dot_mm(plan)
    if kind.low > 0:
        conditions.append(f"{share} >= {kind.low}")
    if math.isfinite(kind.high):
        conditions.append(f"{share} < {kind.high}")
    dot = qml.marker("circle", size_mm, kind.fill, kind.outline, outline_mm)
    return Rule(kind.label, " AND ".join(conditions), dot)


def _tour(plan: Plan, with_depot: bool) -> str:
    def arrowed(colour: str) -> Symbol:
        arrow = qml.marker("filled_arrowhead", 3.4, colour, colour, 0)
        return Symbol("line", (qml.line(_WHITE, 1.1), qml.line(colour, 0.6), qml.markers_every(18, arrow)))

    rules = _by_sortie(plan, arrowed)
    if with_depot:
        rules += [Rule("Depot", "", Symbol("line", (qml.marker_at_start(_DEPOT),))), *_reach_rules(plan)]
    return qml.document(rules, """'Sortie ' || "sortie" """)


def _transfers(plan: Plan) -> str:
    rules = _by_sortie(plan, lambda colour: Symbol("line", (qml.line(colour, 0.2),)))
    return qml.document(rules, """"sensor_id" || ', from ' || round("start_s") || ' s'""", opacity=0.7)


def _footprints(plan: Plan) -> str:
    rules = _by_sortie(plan, lambda colour: qml.area(qml.rgba(colour, 0.2), "solid", qml.rgba(colour), 0.15))
    # However many overlap, they never hide what lies below.
    return qml.document(rules, STOP_TITLE, opacity=0.3)


def _zones(plan: Plan, shapes: Collection[str] = ()) -> str:
    """QGIS opens each shape in a GeoJSON file as a layer of its own, and gives them all this style."""
    red, blue = qml.rgba(palette.NO_FLY), qml.rgba(palette.KEEP_IN)
    hatched = qml.area(qml.rgba(palette.NO_FLY, 0.6), "b_diagonal", red, 0.5)
    rules = [
        Rule("No-fly", """"kind" = 'no_fly' AND geometry_type($geometry) = 'Polygon'""", hatched),
        Rule("Keep-in", """"kind" = 'keep_in'""", qml.area(blue, "no", blue, 0.6, "dash")),
    ]
    thin = {
        "Line": Symbol("line", (qml.line(palette.NO_FLY, 0.8),)),
        "Point": qml.marker("cross2", 3, palette.NO_FLY, palette.NO_FLY, 0.7),
    }
    for shape, symbol in thin.items():
        if any(shape in each for each in shapes):
            rules.append(Rule(f"No-fly {shape.lower()}", f"geometry_type($geometry) = '{shape}'", symbol))
    if not any(scene.zone_names(plan)):
        return qml.document(rules, '"kind"')
    labels = qml.labels('"name"', palette.NO_FLY, distance_mm=1.5, priority=6)
    qml.place_on(labels, _ZONE_LABEL_POINT)
    qml.colour_by(labels, f"""if("kind" = 'keep_in', '{blue}', '{red}')""")
    return qml.document(rules, """coalesce(nullif("name", ''), "kind")""", labels)


def _by_sortie(plan: Plan, symbol_in: Callable[[str], Symbol]) -> list[Rule]:
    count, colours = len(plan.sorties), len(palette.SERIES)
    if count <= MAX_LISTED_SORTIES:
        lines = {n: (f"Sortie {n}", f'"sortie" = {n}') for n in range(1, count + 1)}
    else:
        lines = {
            n: (f"Sorties {n}, {n + colours}, {n + 2 * colours}, …", f'"sortie" % {colours} = {n % colours}')
            for n in range(1, colours + 1)
        }
    return [
        Rule(label, condition, symbol_in(palette.sortie_colour(n))) for n, (label, condition) in lines.items()
    ]
