import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_the_notebooks_are_stored_without_outputs():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        for cell in code_cells(nbformat.read(path, as_version=4)):
            assert (cell.outputs, cell.execution_count) == ([], None), path


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_quietly_and_shows_each_plot_once(path, tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    # With no installed kernel in sight, the one that is left is this interpreter.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, kernel, timeout=600, startup_timeout=300)
    client.execute(cwd=str(FOLDER), cleanup_kc=True)
    for cell in code_cells(notebook):
        assert cell.outputs, cell.source
        complaints = [each.text for each in cell.outputs if each.get("name") == "stderr"]
        # Lightning's tqdm asks for ipywidgets, which the project does not need.
        assert [text for text in complaints if "IProgress" not in text] == []
        pictures = sum("image/png" in each.get("data", {}) for each in cell.outputs)
        assert pictures == len(re.findall(r"^plots\.", cell.source, re.MULTILINE)), cell.source
