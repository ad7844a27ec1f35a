"""Zone files as their publishers write them, and what geoump makes of them, in metres from a depot."""

import io
import json
import warnings
import zipfile

import numpy as np
import shapely
from places import Place

from geoump.errors import recorded_warnings
from geoump.inputs import read_maps
from geoump.options.settings import make_settings, parse_options
from geoump.site.frame import Frame

PLACE = Place(47.0, 10.0)
SQUARE = shapely.box(450, -200, 750, 200)
SHED = shapely.box(80, 110, 150, 170)
FIELD = shapely.box(-700, -1100, 2200, 1100)
SENSORS = np.array([[0.0, 0.0], [1200.0, 0.0]])


class Read:
    """The zones within `half_m` of the depot, and all that was said of them."""

    def __init__(self, no_fly=None, keep_in=None, dem=None, place=PLACE, half_m=2500, **options):
        given = {"no_fly": no_fly, "keep_in": keep_in, "dem": dem}
        parsed = parse_options({name: each for name, each in given.items() if each is not None} | options)
        settings, frame = make_settings(parsed | parse_options({"depot": place.depot})), Frame(*place.depot)
        with recorded_warnings() as notes, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sources = {name: parsed.get(name, ()) for name in given}
            self.maps = read_maps(settings, place.lonlat(SENSORS), sources)
            window = shapely.box(-half_m, -half_m, half_m, half_m)
            layer = self.maps.zones_in(frame, window).zones.layer(frame).to_crs(place.crs)
        self.said, self.warned = "\n".join(notes), "\n".join(str(each.message) for each in caught)
        self.no_fly, self.keep_in = (
            layer.geometry[layer["kind"] == kind].union_all() for kind in ("no_fly", "keep_in")
        )
        self.names = sorted(set(layer["name"]))


def same(shape, *true, within_m=0.1):
    whole = shapely.union_all(true)
    return shape.buffer(within_m).covers(whole) and whole.buffer(within_m).covers(shape)


def disk(x, y, radius_m):
    """True to a millimetre, near the depot."""
    return shapely.Point(x, y).buffer(radius_m, quad_segs=1024)


def lonlat(x, y):
    return PLACE.lonlat([x, y])[0].tolist()


def ring(shape):
    return PLACE.lonlat(shapely.get_coordinates(shape)).tolist()


def latlon(shape):
    return [corner[::-1] for corner in ring(shape)]


def polygon(shape, **members):
    return {"type": "Polygon", "coordinates": [ring(shape)], **members}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


def layer(lower, reference="AGL", uom="m"):
    return {"lower": lower, "lowerReference": reference, "upper": 9999, "upperReference": "AMSL", "uom": uom}


def ed318_circle(x, y, radius_m, **members):
    extent = {"subType": "Circle", "radius": radius_m}
    return {"type": "Point", "coordinates": lonlat(x, y), "extent": extent, **members}


def volume(projection, lower=0, reference="AGL", uom="M"):
    limits = {"lowerLimit": lower, "lowerVerticalReference": reference, "upperLimit": 99999}
    return {
        "uomDimensions": uom,
        **limits,
        "upperVerticalReference": "AGL",
        "horizontalProjection": projection,
    }


def ed269(*volumes, name="Quarry", restriction="PROHIBITED", **members):
    zone = {"identifier": "Z1", "name": name, "type": "COMMON", "restriction": restriction}
    return zone | {"applicability": [{"permanent": "YES"}], "geometry": list(volumes)} | members


def kml(*contents):
    document = f"<Document>{''.join(contents)}</Document>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>'


def kml_ring(shape):
    corners = " ".join(f"{lon},{lat},0" for lon, lat in ring(shape))
    return f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"


def kml_polygon(shape, *holes):
    inner = f"<innerBoundaryIs>{''.join(map(kml_ring, holes))}</innerBoundaryIs>" if holes else ""
    return f"<Polygon><outerBoundaryIs>{kml_ring(shape)}</outerBoundaryIs>{inner}</Polygon>"


def placemark(geometry, name="Quarry"):
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def link(href):
    return f"<NetworkLink><name>more</name><Link><href>{href}</href></Link></NetworkLink>"


def qgc_plan(polygons=(), circles=()):
    """Each polygon is an inclusion flag and a shape, each circle a flag, x, y and a radius."""
    fence = {
        "version": 2,
        "polygons": [{"inclusion": flag, "polygon": latlon(shape)[:-1]} for flag, shape in polygons],
        "circles": [
            {"inclusion": flag, "circle": {"center": lonlat(x, y)[::-1], "radius": radius_m}}
            for flag, x, y, radius_m in circles
        ],
    }
    return {"fileType": "Plan", "geoFence": fence, "mission": {"items": []}}


def corners(rows, separator=" "):
    return "".join(f"{lat:.8f}{separator}{lon:.8f}\n" for lat, lon in rows)


def dms(x, y, place=PLACE):
    lon, lat = place.lonlat([x, y])[0]
    parts = [
        (*divmod(round(abs(deg) * 3600, 4), 60), side)
        for deg, side in ((lat, "NS"[int(lat < 0)]), (lon, "EW"[int(lon < 0)]))
    ]
    return " ".join(
        f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:07.4f} {side}"
        for minutes, seconds, side in parts
    )


def airspace(*lines, name="Range", floor="GND", kind="R"):
    return "\n".join([f"AC {kind}", f"AN {name}", f"AL {floor}", "AH FL95", *lines, ""])


def as_bytes(content):
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    return text if isinstance(text, bytes) else text.encode()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, as_bytes(content))
    return packed.getvalue()


def write(folder, name, content):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(as_bytes(content))
    return folder / name
