"""Each notebook runs from top to bottom, in a copy of the checkout's notebooks and data."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BRIEF_SEARCH = "from geoump.solve import effort; effort._WORK_PER_S /= 10"
"""What the fixture `brief_search` does."""


@pytest.fixture(params=NOTEBOOKS, ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def run_notebook(tmp_path_factory):
    """Run in a kernel that is set up as a user's is, but keeps its own files in a scratch folder.

    One kernel serves them all, since loading geoump takes seconds. Each notebook starts with no names.
    """
    with pytest.MonkeyPatch.context() as patch:
        for name in ("MPLBACKEND", "GEOUMP_PROGRESS"):
            patch.delenv(name, raising=False)
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp(name)))
        client = NotebookClient(nbformat.v4.new_notebook(), timeout=900)

        def run(notebook, folder):
            start = f"import os; os.chdir({str(folder)!r})\n%reset -f"
            client.nb = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(start), *notebook.cells])
            client.reset_execution_trackers()
            for index, cell in enumerate(client.nb.cells):
                client.execute_cell(cell, index)
            notebook.cells = client.nb.cells[1:]

        with client.setup_kernel():
            run(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(BRIEF_SEARCH)]), ROOT)
            yield run


def test_there_are_notebooks():
    assert len(NOTEBOOKS) >= 3


def test_it_is_committed_without_outputs(notebook):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


def test_it_runs_without_warnings_and_draws(notebook, tmp_path, run_notebook):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (tmp_path / "notebooks").mkdir()
    run_notebook(notebook, tmp_path / "notebooks")
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2


def test_progress_is_one_output_that_is_updated_in_place_and_then_emptied(tmp_path, run_notebook):
    code = """
import threading
from IPython import get_ipython
from geoump import progress

usual_s, progress.QUIET_S, shown, drawn = progress.QUIET_S, 0, [], threading.Event()
publisher = get_ipython().display_pub
publish = publisher.publish

def watch(data, **rest):
    publish(data, **rest)
    shown.append(data["text/html"])
    if "50%" in shown[-1]:
        drawn.set()

publisher.publish = watch
with progress.progress("Planning") as report:
    report(0.5, "<utility>")
    assert drawn.wait(60)
progress.QUIET_S, publisher.publish = usual_s, publish
"""
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(each) for each in (code, "shown[-2]")]
    )
    run_notebook(notebook, tmp_path)
    (bar,), (last_frame,) = (cell.outputs for cell in notebook.cells)
    assert bar.data == {"text/plain": "", "text/html": ""}
    assert '<progress value="0.500"' in last_frame.data["text/plain"]
    assert "&lt;utility&gt;" in last_frame.data["text/plain"]
