"""The parts of the plugin that need no QGIS."""

import re
from html import unescape

import pytest
import typer

from geoump.cli.app import app
from geoump.options.definitions import OPTIONS, flag_of
from geoump.qgis_plugin.form import forms
from geoump.qgis_plugin.geoump_qgis import summary
from geoump.qgis_plugin.geoump_qgis.folders import unused
from geoump.views.layout import table_html

ENTRIES = forms()["entries"]
SETTLED_BY_THE_PLUGIN = {"--layer", "--crs", "--json", "--output"}
NEEDLESS = {"season": {"--next-visit"}, "sweep": {"--tiles"}, "dem": {"--column"}}


@pytest.mark.parametrize("command", sorted(ENTRIES.keys() - {"panel"}))
def test_each_algorithm_has_the_options_of_its_command(command):
    parameters = typer.main.get_command(app).commands[command].params
    flags = {flag for each in parameters for flag in each.opts if flag.startswith("--")}
    wanted = flags - SETTLED_BY_THE_PLUGIN - NEEDLESS.get(command, set())
    assert {each.flag for each in ENTRIES[command]} - {""} == wanted
    assert len({each.name for each in ENTRIES[command]}) == len(ENTRIES[command])


def test_the_panel_has_every_option_but_those_of_its_buttons():
    by_buttons = {flag_of(name) for name, each in OPTIONS.items() if each.group == OPTIONS["stops"].group}
    wanted = {*map(flag_of, OPTIONS), "--config"} - SETTLED_BY_THE_PLUGIN - by_buttons
    assert {each.flag for each in ENTRIES["panel"]} - {""} == wanted
    assert [each.name for each in ENTRIES["panel"][:4]] == [
        "INPUT",
        "DEPOT",
        "PRESET:radio",
        "PRESET:aircraft",
    ]


def words_of(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def test_each_warning_stands_once_and_after_the_title():
    html = (
        "<p>Title</p><table><tr><td>facts</td></tr></table><p><strong>Warning:</strong> a caution</p>"
        "<ul><li>Skipped &lt;b&gt;:<br>row 3</li><li>a note</li></ul>"
    )
    warnings = ["Warning: Skipped <b>:", "  row 3", "Warning: a caution", "Warning: a caution"]
    once = summary.with_warnings(html, warnings)
    assert words_of(once) == "Title Warning: a caution Warning: Skipped <b>: row 3 facts a note"
    assert summary.with_warnings(once, warnings) == once


def test_a_layers_name_stays_text_and_a_wide_table_keeps_every_cell():
    table = [tuple("ABCDE"), ("copy.gpkg", "1", "2", "3", "4"), ("x", "Refused: why")]
    html = summary.as_html(table_html(table), "", lambda text: text.replace("copy.gpkg", "<img src=x>"))
    assert "<img" not in html
    assert words_of(html) == "A <img src=x> B 1 · C 2 · D 3 · E 4 A x Refused: why"


def test_the_log_repeats_no_warning_and_lists_no_files():
    class Log(list):
        pushWarning = pushConsoleInfo = list.append  # noqa: N815

    printed = (
        "Title\n\nNote: the log ends\n  in the air.\nNote: a choice.\n\nWrote 9 files to out\n  Map  map.html"
    )
    summary.log(printed, ["Warning: the log ends in the air."], log := Log())
    assert log == ["Title\n", "Note: a choice.\n"]


def test_a_new_folder_counts_on_but_leaves_a_date_alone(tmp_path):
    for name in ("monday", "monday-2", "2027-05-01"):
        (tmp_path / name).mkdir()
    names = [unused(tmp_path / name).name for name in ("new", "monday", "monday-2", "2027-05-01")]
    assert names == ["new", "monday-3", "monday-3", "2027-05-01-2"]
