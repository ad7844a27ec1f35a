"""The examples of the README and the manual run, page by page and in order."""

import os
import re
import shutil
import subprocess
import sysconfig
import textwrap
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

BLOCK = re.compile(r"^( *)```(\w*).*\n((?:.*\n)*?)\1```", re.MULTILINE)
COMMAND = re.compile(r"^(?:\w+=\S* )*geoump\b(?:.*\\\n)*.*", re.MULTILINE)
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


def run_page(page):
    names = {"__name__": "__main__"}
    for language, line, text in examples(page.read_text("utf-8")):
        assert not re.search(r"geoump[ .]dem\b", text), f"{page.name}:{line} fetches. Mark it as console."
        if language == "python":
            # The blank lines make a traceback point at the right line of the page.
            exec(compile("\n" * (line - 1) + text, str(page), "exec"), names)
        else:
            command = ["bash", "-o", "pipefail", "-c", text]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, f"{page.name}:{line}: {text}\n{done.stderr}"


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
def test_the_examples_run(page, scratch):
    run_page(page)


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


def test_a_broken_example_fails_and_is_named(scratch):
    page = scratch / "page.md"
    page.write_text("```python\nx = 1\n```\n```python\nx + 1\n```\n```sh\ngeoump fly\n```\n", "utf-8")
    with pytest.raises(AssertionError, match=r"page\.md:8: geoump fly"):
        run_page(page)
