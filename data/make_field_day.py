"""Make the field day's files in this folder again: python data/make_field_day.py."""

from pathlib import Path

import shapely
from geopandas import GeoDataFrame

import geoump


def make_field_day(folder):
    """Zones under two stops of a plan, and the stops edited to suit."""
    stops = geoump.plan(folder / "orchard.gpkg", depot=(35.562, -119.515), endurance="25min").hover_points
    stops = stops.assign(lat=stops.geometry.y, lon=stops.geometry.x)[
        ["sortie", "stop", "dwell_s", "lat", "lon"]
    ]
    zones, (lat, lon) = folder / "orchard-no-fly.geojson", stops.loc[[2, 4], ["lat", "lon"]].to_numpy().T
    yards = shapely.box(lon - 0.00015, lat - 0.00012, lon + 0.00015, lat + 0.00012)
    GeoDataFrame({"name": ["Horses", "Barn"]}, geometry=yards, crs=4326).to_file(
        zones, COORDINATE_PRECISION=6
    )
    stops.loc[2, ["dwell_s", "lat"]] = None, stops["lat"][2] + 0.0003
    stops.drop(4).to_csv(folder / "orchard-edited-stops.csv", index=False, float_format="%.10g")


if __name__ == "__main__":
    make_field_day(Path(__file__).parent)
