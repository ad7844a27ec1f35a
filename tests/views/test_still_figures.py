from dataclasses import replace
from importlib.util import find_spec

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from made_plans import made_plan
from spine import with_day

from geoump import InputError
from geoump.views import scene


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


def lines_of(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize("at", [(-35.2, 149.0), (-16.8, 179.999), (89.998, 0)])
def test_the_plan_is_drawn_in_its_own_crs(at):
    plan = made_plan(at=at, zones=True)
    figure = plan.plot()
    figure.canvas.draw()

    tour = shapely.get_coordinates(plan.tour.to_crs(plan.crs).geometry[1])
    np.testing.assert_allclose(lines_of(figure)["Sortie 2"], tour, atol=0.01, rtol=0)
    assert 800 < np.ptp(figure.axes[0].get_xlim()) < 1200
    labels = {text.get_text() for text in figure.axes[0].get_legend().get_texts()}
    assert {"Sortie 1", "Depot", "No-fly zone", "Keep-in area"} <= labels


@pytest.mark.parametrize("sorties", [0, 30])
def test_it_draws_on_the_users_axes(sorties):
    figure, (left, right) = plt.subplots(1, 2)
    assert made_plan(sorties=sorties).plot(right) is figure
    figure.canvas.draw()

    assert not left.has_data()
    assert 2 <= len(right.get_legend().get_texts()) < 16


@pytest.mark.parametrize("status", ["too_far", "unreachable"])
def test_an_outlier_does_not_spoil_the_view(status):
    plan = made_plan()
    sensors = plan.sensors.copy()
    sensors.loc[0, ["geometry", "status", "collected_mb"]] = shapely.Point(149.5, -35.0), status, 0
    sensors.loc[1, ["geometry", "status", "collected_mb"]] = shapely.Point(57, 0), "too_far", 0
    figure = replace(plan, sensors=sensors).plot()
    figure.canvas.draw()

    assert np.ptp(figure.axes[0].get_xlim()) < 1200


def test_the_profile_shows_the_limits_over_the_ground():
    plan = made_plan(dem=True, clearance=40)
    profile = plan.profiles[plan.profiles["sortie"] == 2]
    lines = lines_of(plan.plot_profile(2))

    np.testing.assert_allclose(lines["Clearance, 40 m"][:, 1], profile["ground_m"] + 40)
    np.testing.assert_allclose(lines["Ceiling, 120 m"][:, 1], profile["ground_m"] + 120)
    np.testing.assert_allclose(lines["Flight"][1:-1, 1], profile["flight_m"])
    heights_m = shapely.get_coordinates(plan.tour.geometry[1], include_z=True)[1:-1, 2]
    np.testing.assert_allclose(lines["Stop"][:, 1], heights_m, atol=0.1)


def test_stops_are_found_along_a_tour_that_passes_them_twice():
    plan = made_plan(sorties=1, stops=2)
    depot, first, second, _ = plan.tour.geometry[0].coords
    tour = plan.tour.set_geometry([shapely.LineString([depot, second, first, second, depot])])
    along_m = scene.stop_distances_m(with_day(plan, tour=tour), 1)

    assert along_m[1] - along_m[0] == pytest.approx(np.diff(scene.stop_distances_m(plan, 1))[0])


def test_a_profile_needs_a_dem_and_a_sortie():
    with pytest.raises(InputError, match="--dem"):
        made_plan().plot_profile()
    with pytest.raises(InputError, match=r"no sortie 3\. Give a number from 1 to 2"):
        made_plan(dem=True).plot_profile(3)


def test_a_notebook_shows_each_thing_once(tmp_path, monkeypatch, need):
    need(find_spec("nbclient") and find_spec("ipykernel"), "nbclient and ipykernel")
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND", raising=False)
    made_plan(dem=True).save(tmp_path)
    cells = {
        "import geoump, matplotlib.pyplot as plt; plan = geoump.load_plan('.')": [],
        "plan": ["text/html"],
        "plan.explore()": ["text/html"],
        "plan.plot()": ["image/png"],
        "figure = plan.plot()": ["image/png"],
        "for sortie in (1, 2): plan.plot_profile(sortie)": ["image/png", "image/png"],
        "figure, (a, b) = plt.subplots(2); plan.plot(a); plan.plot_profile(1, b)": ["image/png"],
    }
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=tmp_path)

    for cell in notebook.cells:
        shown = [kind for output in cell.outputs for kind in output.get("data", ()) if kind != "text/plain"]
        assert shown == cells[cell.source], cell.source
