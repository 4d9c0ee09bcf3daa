"""Run the notebooks and save them with their outputs: `python notebooks/run.py [NOTEBOOK ...]`."""

import base64
import io
import sys
from contextlib import contextmanager
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).parent
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


@contextmanager
def kernel():
    """Gives a function that runs a notebook. They share a process, since importing is slow."""
    # With no installed kernel in sight, the one that is left is this interpreter.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    scratch = nbformat.v4.new_notebook()
    client = NotebookClient(scratch, manager, startup_timeout=300, record_timing=False)

    def run(path):
        notebook = nbformat.read(path, as_version=4)
        client.nb = scratch
        scratch.cells = [nbformat.v4.new_code_cell("%reset -f")]
        client.execute_cell(scratch.cells[0], 0, store_history=False)
        client.nb = notebook
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)
        return tidied(notebook)

    client.reset_execution_trackers()
    with client.setup_kernel(cwd=str(FOLDER), cleanup_kc=True):
        yield run


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def tidied(notebook):
    """Numbered from 1, with small pictures."""
    for number, cell in enumerate(code_cells(notebook), start=1):
        cell.execution_count = number
        # Lightning's tqdm asks for ipywidgets, which the project does not need.
        cell.outputs = [each for each in cell.outputs if "IProgress" not in each.get("text", "")]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = number
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = with_a_palette(output.data["image/png"])
    return notebook


def with_a_palette(encoded):
    """A PNG of 256 colours looks the same at a third of the size."""
    image, smaller = Image.open(io.BytesIO(base64.b64decode(encoded))), io.BytesIO()
    image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        smaller, "png", optimize=True
    )
    return base64.b64encode(smaller.getvalue()).decode()


if __name__ == "__main__":
    with kernel() as run:
        for path in sys.argv[1:] or NOTEBOOKS:
            nbformat.write(run(path), path)
            print("saved", path, flush=True)
