"""The parts of a QGIS style, written as the XML of a .qml file."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

OLDEST_QGIS = "3.22.0"


class Stroke(NamedTuple):
    """One layer of a symbol, with the names that QGIS gives to its class and properties. Sizes are in mm."""

    kind: str
    properties: Mapping[str, object]
    repeats: "Symbol | None" = None


class Symbol(NamedTuple):
    shape: str
    strokes: tuple[Stroke, ...]


class Rule(NamedTuple):
    """One line of the legend, drawn for the features that meet an expression."""

    label: str
    condition: str
    symbol: Symbol


def rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour.removeprefix("#")), round(255 * opacity)]))


def marker(name: str, size_mm: float, fill: str | None, outline: str, outline_mm: float) -> Symbol:
    properties = {"name": name, "size": size_mm, "color": rgba(fill) if fill else rgba(outline, 0)}
    edge = {"outline_color": rgba(outline), "outline_width": outline_mm}
    return Symbol("marker", (Stroke("SimpleMarker", properties | edge),))


def line(colour: str, width_mm: float) -> Stroke:
    return Stroke("SimpleLine", {"line_color": rgba(colour), "line_width": width_mm, "joinstyle": "round"})


def markers_every(interval_mm: float, symbol: Symbol) -> Stroke:
    spacing = {"interval": interval_mm, "offset_along_line": interval_mm / 4, "average_angle_length": 0}
    return Stroke("MarkerLine", {"placement": "interval", "rotate": 1} | spacing, symbol)


def marker_at_start(symbol: Symbol) -> Stroke:
    return Stroke("MarkerLine", {"placement": "firstvertex", "rotate": 0}, symbol)


def area(fill: str, pattern: str, outline: str, outline_mm: float, dashes: str = "solid") -> Symbol:
    """`fill` and `outline` come from `rgba`."""
    edge = {"outline_color": outline, "outline_width": outline_mm, "outline_style": dashes}
    return Symbol("fill", (Stroke("SimpleFill", {"color": fill, "style": pattern} | edge),))


def generated(shape: str, expression: str, symbol: Symbol) -> Symbol:
    """For features of this shape, the area that an expression makes of each."""
    return Symbol(
        shape, (Stroke("GeometryGenerator", {"geometryModifier": expression, "SymbolType": "Fill"}, symbol),)
    )


def labels(
    expression: str, colour: str, *, distance_mm: float, priority: int, from_scale: int = 0
) -> Element:
    """Text in a white halo beside each point. With `from_scale`, only once the map is that close."""
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    font = {"fontSize": "8", "fontWeight": "75", "textColor": rgba(colour), "textOpacity": "1"}
    text = SubElement(settings, "text-style", font, fieldName=expression, isExpression="1")
    halo = {"bufferSize": "0.8", "bufferSizeUnits": "MM", "bufferColor": rgba("#ffffff")}
    SubElement(text, "text-buffer", halo, bufferDraw="1", bufferOpacity="1", bufferJoinStyle="128")
    around_point = {"placement": "0", "dist": str(distance_mm), "distUnits": "MM"}
    SubElement(settings, "placement", around_point, priority=str(priority))
    scales = {"scaleVisibility": str(int(from_scale > 0)), "scaleMin": "0", "scaleMax": str(from_scale)}
    SubElement(settings, "rendering", scales, drawLabels="1", obstacle="1")
    return labeling


def place_on(labeling: Element, expression: str) -> None:
    """Put each label by the point that an expression gives."""
    for placement in labeling.iter("placement"):
        placement.attrib |= {
            "geometryGeneratorEnabled": "1",
            "geometryGeneratorType": "PointGeometry",
            "geometryGenerator": expression,
        }


def colour_by(labeling: Element, expression: str) -> None:
    colour = SubElement(SubElement(labeling[0], "dd_properties"), "Option", type="Map")
    for name in ("properties", "Color"):
        colour = SubElement(colour, "Option", type="Map", name=name)
    for name, kind, value in (
        ("active", "bool", "true"),
        ("expression", "QString", expression),
        ("type", "int", "3"),
    ):
        SubElement(colour, "Option", name=name, type=kind, value=value)


def document(rules: Iterable[Rule], title: str, labeling: Element | None = None, opacity: float = 1) -> str:
    """A whole style. `title` is the expression that names a feature in forms and under Identify."""
    root = Element("qgis", version=OLDEST_QGIS, labelsEnabled=str(int(labeling is not None)))
    root.set("styleCategories", "Symbology|Labeling|Fields|Forms|Rendering")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    rule_list, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for number, rule in enumerate(rules):
        name = str(number)
        SubElement(rule_list, "rule", key=f"rule{name}", symbol=name, label=rule.label, filter=rule.condition)
        symbols.append(_symbol_element(rule.symbol, name))
    if labeling is not None:
        root.append(labeling)
    SubElement(root, "layerOpacity").text = str(opacity)
    SubElement(root, "previewExpression").text = title
    return f"<!DOCTYPE qgis>\n{tostring(root, encoding='unicode')}\n"


def _symbol_element(symbol: Symbol, name: str) -> Element:
    element = Element("symbol", type=symbol.shape, name=name)
    for number, stroke in enumerate(symbol.strokes):
        layer = SubElement(element, "layer", {"class": stroke.kind})
        options = SubElement(layer, "Option", type="Map")
        for key, value in stroke.properties.items():
            SubElement(options, "Option", name=key, value=str(value), type="QString")
        if stroke.repeats:
            layer.append(_symbol_element(stroke.repeats, f"@{name}@{number}"))
    return element
