"""Whatever happens to a run, the folder holds one whole plan, and nothing else is lost."""

import errno
import itertools
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from made_plans import made_plan
from synthetic_logs import FLIGHT, fly, route

import geoump
from geoump import GeoumpError, InputError, load_plan
from geoump.folder import locks, swap
from geoump.folder import store as plan_folder
from geoump.folder.reports import REVIEW
from geoump.folder.store import check_folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    made_plan(sorties=3, zones=True).save(folder, mission="qgc")
    (folder / "notes.txt").write_text("mine", "utf-8")
    return folder


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier, tmp_path / "out")


@pytest.fixture(scope="module")
def later():
    return made_plan(sorties=1, seed=1)


def test_stale_files_go_and_the_users_stay(out, later):
    mine = ["notes.txt", "missions/sortie-02-edited.plan", "missions/sortie-09.plan", "profiles.csv"]
    for name in mine:
        (out / name).write_text("mine", "utf-8")
    written = later.save(out, mission="kml")

    assert {path for path in out.rglob("*") if path.is_file()} == {*written, *(out / name for name in mine)}
    assert out / "missions/sortie-01.kml" in written
    assert load_plan(out).settings.mission == ("kml",)


def test_an_emptied_missions_folder_goes(out, later):
    written = later.save(out)
    assert set(out.iterdir()) == {*written, out / "notes.txt"}


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("{", "utf-8")])
def test_a_plan_that_lost_its_list_of_files_is_still_replaced_whole(out, later, damage):
    damage(out / "plan.json")
    written = later.save(out)
    assert set(out.iterdir()) == {*written, out / "notes.txt"}


def test_an_edited_list_of_files_removes_nothing_of_the_users(out, later):
    outside = out.parent / "map.html"
    outside.write_text("mine", "utf-8")
    document = json.loads((out / "plan.json").read_text("utf-8"))
    document["files"] += ["../map.html", str(outside), "missions/../../map.html", "notes.txt", "", ".", 7]
    (out / "plan.json").write_text(json.dumps(document), "utf-8")
    later.save(out)

    assert outside.read_text("utf-8") == (out / "notes.txt").read_text("utf-8") == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_linked_missions_folder_is_not_followed(out, later):
    card = (out / "missions").rename(out.parent / "card")
    (out / "missions").symlink_to(card)
    before = contents(card)

    with pytest.raises(InputError, match="missions is in the way"):
        later.save(out, mission="qgc")
    later.save(out)
    assert contents(card) == before


@pytest.mark.parametrize("name", ["map.html", "plan.json", "sensors.geojson", "tour.qml"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, later, name):
    (tmp_path / name).write_text("{}", "utf-8")
    for attempt in (lambda: check_folder(tmp_path, later.settings), lambda: later.save(tmp_path)):
        with pytest.raises(InputError, match=f"{name} is in the way"):
            attempt()
    assert contents(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize("inputs", [{"sensors": "out/../out/plan.gpkg"}, {"no_fly": ("out/zones.geojson",)}])
def test_an_input_is_never_replaced_or_removed(out, later, inputs, monkeypatch):
    monkeypatch.chdir(out.parent)
    plan, before = replace(later, settings=replace(later.settings, **inputs)), contents(out)
    for attempt in (lambda: check_folder(out, plan.settings), lambda: plan.save(out)):
        with pytest.raises(InputError, match="would replace its own input"):
            attempt()
    assert contents(out) == before


def test_a_plan_made_from_a_namesake_elsewhere_can_be_saved_over_itself(tmp_path, later, monkeypatch):
    monkeypatch.chdir(tmp_path)
    replace(later, settings=replace(later.settings, sensors="sensors.geojson")).save("out")
    monkeypatch.chdir("out")
    assert Path("missions/sortie-01.plan") in load_plan(".").save(".", mission="qgc")


def test_a_path_through_a_file_is_refused(out, later):
    for path in (out / "notes.txt", out / "notes.txt" / "plan"):
        with pytest.raises(InputError, match=r"notes\.txt is not a folder"):
            check_folder(path, later.settings)
        with pytest.raises(InputError, match=r"notes\.txt is not a folder"):
            later.save(path)


def test_an_unwritable_folder_is_refused_before_the_search(tmp_path, later, monkeypatch):
    def refuse(**where):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(plan_folder.tempfile, "TemporaryFile", refuse)
    with pytest.raises(InputError, match=r"Permission denied\. Choose a folder that you can write to"):
        check_folder(tmp_path / "new", later.settings)


def test_a_refusal_leaves_everything_as_it_was(out, later):
    before = contents(out.parent)
    for folder in (out, out.parent / "new" / "deeper"):
        check_folder(folder, later.settings)
        with pytest.raises(InputError):
            later.save(folder, mission="dji", dji_model="no such aircraft")
    assert contents(out.parent) == before


@pytest.fixture
def after_each_change(monkeypatch):
    """Run an action, and keep a copy of the folder as a kill would leave it after each change to it."""

    def run(action, folder, scratch):
        copies = []

        def copying(change):
            def changed(*arguments, **keywords):
                change(*arguments, **keywords)
                copies.append(shutil.copytree(folder, scratch / str(len(copies))))

            return changed

        with monkeypatch.context() as patch:
            for name in ("replace", "rename", "unlink", "rmdir"):
                patch.setattr(os, name, copying(getattr(os, name)))
            action()
        return copies

    return run


def test_a_kill_at_any_step_leaves_one_whole_plan(out, later, tmp_path, after_each_change):
    before = contents(out)
    killed = after_each_change(lambda: later.save(out, mission="kml"), out, tmp_path / "killed")
    after = contents(out)

    outcomes = []
    for folder in killed:
        seen = {name: data for name, data in contents(folder).items() if data and swap.WORK not in name}
        whole = [plan for plan in (before, after) if seen.items() <= plan.items()]
        assert whole, "files of two plans are mixed"
        if "plan.json" in seen:
            assert seen == {name: data for name, data in whole[0].items() if data}
        swap.recover(folder)
        outcomes.append([before, after].index(contents(folder)))
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 20
    assert outcomes.count(1) > 1


def test_a_review_is_replaced_as_safely(later, tmp_path, after_each_change):
    out, review = tmp_path / "flown", geoump.review(fly(route((60, 0, 5))))
    geoump.review(FLIGHT).save(out, tiles="none")
    before = contents(out)
    killed = after_each_change(lambda: review.save(out, tiles="none"), out, tmp_path / "killed")
    after = contents(out)
    for folder in killed:
        seen = {name: data for name, data in contents(folder).items() if swap.WORK not in name}
        if "review.json" in seen:
            assert seen in (before, after)
        else:
            with pytest.raises(InputError, match="was killed"):
                geoump.plan(later.sensors[["id", "geometry"]], collected=folder)
        REVIEW.check(folder, (), ())
        assert contents(folder) in (before, after)
    assert len(killed) > 8


def test_a_kill_during_the_recovery_is_recovered_too(out, later, tmp_path, after_each_change):
    before = contents(out)
    killed = after_each_change(lambda: later.save(out, mission="kml"), out, tmp_path / "killed")
    latest = [folder for folder in killed if not (folder / "plan.json").exists()][-1]

    killed_again = after_each_change(lambda: swap.recover(latest), latest, tmp_path / "again")
    assert len(killed_again) > 20
    for folder in killed_again:
        swap.recover(folder)
        assert contents(folder) == before


def test_a_killed_process_frees_the_folder_and_its_plan_is_undone(out):
    before = contents(out)
    code = (
        "import os, geoump, geoump.folder.swap as swap\n"
        "move = swap._move\n"
        "swap._move = lambda a, b: os._exit(9) if a.match('new/map.html') else move(a, b)\n"
        "geoump.load_plan('.').save('.', mission='kml')"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=out).returncode == 9
    assert not (out / "plan.json").exists()

    assert load_plan(out).settings.mission == ("qgc",)
    assert contents(out) == before


def test_a_cancelled_command_leaves_the_earlier_plan_and_no_drafts(out):
    before = contents(out)
    code = (
        "import signal, geoump.cli, geoump.folder.swap as swap\n"
        "move = swap._move\n"
        "swap._move = lambda a, b: (a.stem == 'map' and signal.raise_signal(signal.SIGTERM), move(a, b))\n"
        "geoump.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "export", out, "--mission=kml"], capture_output=True)
    assert done.returncode == 143, done.stderr
    assert contents(out) == before
    assert not (out / ".geoump-swap").exists()


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(PermissionError(errno.EACCES, "in use"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
    ids=["a file locked on Windows", "Ctrl-C"],
)
@pytest.mark.parametrize("step", [0, 5, 22])
def test_a_move_that_fails_is_undone_at_once(out, later, monkeypatch, fault, raised, step):
    before, move, steps = contents(out), swap._move, itertools.count()

    def failing(source, target):
        if next(steps) == step:
            raise fault
        move(source, target)

    monkeypatch.setattr(swap, "_move", failing)
    with pytest.raises(raised):
        later.save(out)
    assert contents(out) == before


@pytest.mark.parametrize("room_kb", [1, 40, 110, 200])
def test_a_full_disk_keeps_the_earlier_plan(out, later, room_kb):
    resource = pytest.importorskip("resource")
    before, limits = contents(out), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000 * room_kb, limits[1]))
    try:
        with pytest.raises(GeoumpError, match="Check that the disk has room") as caught:
            later.save(out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(str(caught.value)) < 500
    assert contents(out) == before


def test_a_geopackage_held_open_as_by_qgis_is_refused(out, later):
    with closing(sqlite3.connect(out / "plan.gpkg")) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("SELECT * FROM sensors").fetchall()
        for attempt in (lambda: check_folder(out, later.settings), lambda: later.save(out)):
            with pytest.raises(InputError, match=r"plan\.gpkg is locked, or open in another program"):
                attempt()
        assert len(load_plan(out).sorties) == 3
    later.save(out)
    assert len(load_plan(out).sorties) == 1


def test_the_log_of_a_crashed_qgis_does_not_reach_the_new_geopackage(out, later, tmp_path):
    with closing(sqlite3.connect(out / "plan.gpkg", isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("CREATE TABLE scribble (x)")
        crashed = shutil.copytree(out, tmp_path / "crashed")
    assert (crashed / "plan.gpkg-wal").exists()
    later.save(crashed)

    assert not list(crashed.glob("plan.gpkg-*"))
    with closing(sqlite3.connect(crashed / "plan.gpkg")) as database:
        assert database.execute("SELECT count(*) FROM tour").fetchone() == (1,)


def test_runs_at_once_take_turns(tmp_path):
    plans = [made_plan(sorties=count, seed=count) for count in (1, 2, 3)]
    plans[0].save(tmp_path)
    with ThreadPoolExecutor(6) as pool:
        saves = [pool.submit(plan.save, tmp_path, mission="kml") for plan in plans]
        loads = [pool.submit(load_plan, tmp_path) for _ in plans]

    assert {load.result().utility for load in loads} <= {plan.utility for plan in plans}
    assert {path for path in tmp_path.rglob("*") if path.is_file()} in [set(save.result()) for save in saves]


def test_a_run_does_not_wait_for_ever(out, later, monkeypatch):
    monkeypatch.setattr(locks, "PATIENCE_S", 0)
    with locks.locked(out), pytest.raises(InputError, match="Another geoump run"):
        later.save(out)
