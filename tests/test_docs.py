"""The examples of the README and the manual run in order, and their links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import textwrap
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import geoump
from geoump.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

BLOCK = re.compile(r"^( *)```(\w*).*\n((?:.*\n)*?)\1```", re.MULTILINE)
COMMAND = re.compile(r"^(?:\w+=\S* )*geoump\b(?:.*\\\n)*.*", re.MULTILINE)
NEEDS_A_SHELL = re.compile(r"^\w+=|[$`*?~<>|&;#(){}\[\]\\]")
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
HOMES = ("HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "XDG_CONFIG_HOME", "XDG_DATA_HOME")


def examples(markdown):
    """Each Python block and each geoump command, as (language, the number of its first line, its text)."""
    for block in BLOCK.finditer(markdown):
        language, text = block[2], textwrap.dedent(block[3])
        line = markdown.count("\n", 0, block.start(3)) + 1
        if language == "python":
            yield language, line, text
        elif language == "sh":
            for command in COMMAND.finditer(text):
                yield language, line + text.count("\n", 0, command.start()), command[0]


def run_command(text):
    """Its exit status and what it said. Starting geoump anew takes longer than most examples do."""
    text = text.replace("\\\n", "")
    if NEEDS_A_SHELL.search(text):
        command = ["bash", "-o", "pipefail", "-c", text]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")
        return done.returncode, done.stderr
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s)(?!.*Please report this fault)", geoump.GeoumpWarning)
        done = CliRunner().invoke(app, shlex.split(text)[1:])
    return done.exit_code, f"{done.output}{done.exception!r}"


def run_page(page):
    names = {"__name__": "__main__"}
    for language, line, text in examples(page.read_text("utf-8")):
        assert not re.search(r"geoump[ .]dem\b", text), f"{page.name}:{line} fetches. Mark it as console."
        if language == "python":
            # The blank lines make a traceback point at the right line of the page.
            exec(compile("\n" * (line - 1) + text, str(page), "exec"), names)
        else:
            status, said = run_command(text)
            assert status == 0, f"{page.name}:{line}: {text}\n{said}"


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for path, anchor in LINK.findall(prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{path}#{anchor}"


@pytest.fixture
def scratch(tmp_path, monkeypatch, need):
    """A working folder with a copy of data/. It is the home too, so no example touches the user's own."""
    need(shutil.which("bash"), "bash")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())  # Else every page lists the fonts again.
    for name in HOMES:
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, scratch, brief_search):
    run_page(page)


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "data/README.md", *sorted(ROOT.glob("notebooks/*.ipynb"))],
    ids=lambda page: page.name,
)
def test_the_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## The crew's `day`\n[a](#the-crews-day) [b](page.md#night) [c](gone.md)\n", "utf-8")
    assert list(broken_links(page)) == ["page.md#night", "gone.md#"]


def test_the_readme_lists_every_page():
    listed = {path for path, _ in LINK.findall(prose(PAGES[0]).partition("## Manual")[2])}
    assert listed >= {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_examples_are_found_as_they_are_written():
    markdown = (
        "```sh\npip install geoump\ngeoump plan a.csv \\\n  -o out\nA=b geoump --help\n```\n"
        "```text\ngeoump fails\n```\n"
        "1. A step:\n   ```python\n   if True:\n       pass\n   ```\n"
    )
    assert list(examples(markdown)) == [
        ("sh", 3, "geoump plan a.csv \\\n  -o out"),
        ("sh", 5, "A=b geoump --help"),
        ("python", 12, "if True:\n    pass\n"),
    ]


@pytest.mark.parametrize("command", ["geoump fly", "geoump plan gone.csv -o out", "geoump fly > log"])
def test_a_broken_example_fails_and_is_named(scratch, command):
    page = scratch / "page.md"
    page.write_text(f"```python\nx = 1\n```\n```python\nx + 1\n```\n```sh\n{command}\n```\n", "utf-8")
    with pytest.raises(AssertionError, match=rf"page\.md:8: {command}"):
        run_page(page)
