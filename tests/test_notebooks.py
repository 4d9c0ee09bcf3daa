import json
import re

import nbformat
import pytest

from notebooks.run import FOLDER, NOTEBOOKS, code_cells, kernel

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def check_outputs(notebook):
    """Every cell shows something, no cell complains, and a cell that plots shows one picture."""
    for cell in code_cells(notebook):
        assert cell.outputs, cell.source
        assert [each for each in cell.outputs if each.get("name") == "stderr"] == []
        pictures = sum("image/png" in each.get("data", {}) for each in cell.outputs)
        assert pictures == bool(re.search(r"^(plots|plt)\.", cell.source, re.M)), cell.source
        written = [
            each.get("text") or [v for kind, v in each.data.items() if kind != "image/png"]
            for each in cell.outputs
        ]
        paths_or_bars = r"site-packages|/(home|Users|tmp)/|\d%\||it/s"
        assert not re.search(paths_or_bars, json.dumps(written)), cell.source


def test_there_are_five_notebooks():
    assert len(NOTEBOOKS) == 5


@each_notebook
def test_a_notebook_is_small_and_can_be_read_without_running(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    check_outputs(notebook)
    assert path.stat().st_size < 300_000
    for cell in notebook.cells:
        for link in re.findall(r"\]\(([^)#:]+)[)#]", cell.source):
            assert (FOLDER / link).exists(), link


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp("jupyter")))
        with kernel() as run:
            yield run


@each_notebook
def test_a_notebook_runs_quietly(path, run):
    check_outputs(run(path))
