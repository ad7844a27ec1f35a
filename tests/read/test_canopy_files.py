"""A canopy file is read as it is meant, or the message names why not."""

import numpy as np
import pytest
import rasterio
from places import Place, write_dem
from rasterio import Affine

from geoump import GeoumpWarning, InputError
from geoump.inputs import read_maps
from geoump.options.settings import make_settings, parse_options

PLACE = Place()
SENSORS = PLACE.lonlat([(0, 0), (100, 50)])
PROBES = PLACE.lonlat([(0, 0), (60, 0), (-200, 0), (5000, 0)])


def heights_m(**options):
    """In the woods, in the patch, in the tallest stand and outside."""
    parsed = parse_options(options)
    return read_maps(make_settings(parsed), SENSORS, parsed).canopy.at(PROBES).round(2).tolist()


@pytest.fixture
def woods(tmp_path):
    def write(patch=0, name="woods.tif", plus=0, times=1, place=PLACE, **profile):
        def height(x, y):
            return plus + times * np.select([np.hypot(x - 60, y) < 25, x < -150], [patch, 40], 20)

        return place.dem(tmp_path / name, height, 400, 10, **profile)

    return write


@pytest.fixture
def ground(tmp_path):
    return PLACE.dem(tmp_path / "ground.tif", lambda x, y: 700 + 0 * x, 500, 25, 4326)


def test_zeros_are_open_ground_and_all_outside_is_the_tallest_tree(woods):
    assert heights_m(canopy=woods(dtype="uint8")) == [20, 0, 40, 40]
    assert heights_m(canopy=woods(times=100, dtype="uint16", units="cm")) == [20, 0, 40, 40]
    assert heights_m(canopy="100ft") == [30.48] * 4


@pytest.mark.parametrize(("patch", "profile"), [(np.nan, {}), (255, {"nodata": 255}), (-99, {})])
def test_a_gap_is_the_tallest_tree(patch, profile, woods):
    with pytest.warns(GeoumpWarning, match=r"woods\.tif has gaps.*tallest near the field, 40 m\.$"):
        assert heights_m(canopy=woods(patch, **profile)) == [20, 40, 40, 40]


def test_a_declared_zero_is_a_gap_until_the_user_calls_it_open_ground(woods):
    with pytest.warns(GeoumpWarning, match="declares 0 as nodata.*--canopy-nodata none"):
        assert heights_m(canopy=woods(nodata=0))[1] == 40
    assert heights_m(canopy=woods(nodata=0), canopy_nodata="none")[1] == 0


@pytest.mark.parametrize(("code", "whose", "marks"), [(101, "GLAD", "101,102,103"), (255, "ETH", "255")])
def test_codes_are_named_and_the_cure_works(code, whose, marks, woods):
    with pytest.raises(InputError, match=f"value {code}.*{whose}.*--canopy-nodata {marks} "):
        heights_m(canopy=woods(code, dtype="uint8"))
    with pytest.warns(GeoumpWarning, match="has gaps"):
        assert heights_m(canopy=woods(code, dtype="uint8"), canopy_nodata=marks) == [20, 40, 40, 40]
    assert heights_m(canopy=woods(code, dtype="uint8"), canopy_nodata="none")[1] == code


def test_a_surface_counts_from_the_ground_and_the_taller_of_two_wins(woods, ground):
    surface = woods(name="surface.tif", plus=700)
    assert heights_m(surface=surface, dem=ground) == [20, 0, 40, 40]
    assert heights_m(surface=surface, dem=ground, canopy=woods(12, times=0.5)) == [20, 6, 40, 40]
    assert heights_m(surface=surface, dem=ground, canopy=25) == [25, 25, 40, 40]
    with pytest.warns(GeoumpWarning, match="shows no trees"):
        heights_m(surface=ground, dem=ground)


@pytest.mark.parametrize("order", [1, -1])
def test_tiles_are_joined(order, tmp_path):
    tiles = [
        write_dem(
            tmp_path / f"{z}.tif", np.full((80, 80), z), Affine(10, 0, west, 0, -10, 400), PLACE.crs.to_wkt()
        )
        for z, west in ((30, -770), (15, 30))
    ]
    assert heights_m(canopy=tiles[::order]) == [30, 15, 30, 30]


def test_feet_that_are_not_declared_are_asked_about(woods):
    with pytest.warns(GeoumpWarning, match="reaches 131 m.*-units ft"):
        heights_m(canopy=woods(times=1 / 0.3048))


def test_each_wrong_file_gets_its_cause(woods, ground):
    above_sea, afar = woods(name="dsm.tif", plus=700), woods(name="afar.tif", place=Place(48, 9))
    for options, cause in [
        ({"canopy": above_sea}, "heights above the sea, give it as --surface"),
        ({"canopy": woods(name="low.tif", plus=60)}, "heights above the sea, give it as --surface"),
        ({"canopy": afar}, r"afar\.tif is of another place: it covers latitudes 47\.99"),
        ({"surface": afar, "dem": ground}, r"afar\.tif is of another place"),
        ({"surface": woods(), "dem": ground}, "heights above the ground, give it as --canopy"),
        ({"surface": ground, "dem": above_sea}, "not swapped"),
        ({"surface": woods(name="feet.tif", plus=2300), "dem": ground}, "same unit and datum"),
        ({"surface": above_sea}, "needs the bare ground"),
        ({"canopy": woods(name="void.tif", plus=np.nan)}, "no height near the sensors"),
        ({"canopy": ["30m", afar]}, "either that, or files"),
        ({"canopy": "-3m"}, "--canopy: .*negative"),
    ]:
        with pytest.raises(InputError, match=cause):
            heights_m(**options)


def test_a_plan_on_a_surface_model_says_what_that_means(ground):
    with rasterio.open(ground, "r+") as file:
        file.update_tags(SURFACE_MODEL="yes")
    with pytest.warns(GeoumpWarning, match="count from the treetops.*the trees count twice"):
        heights_m(dem=ground, canopy=20)
    with pytest.raises(InputError, match="tagged as a surface model"):
        heights_m(canopy=ground)
