"""The notebooks of the course run."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

pytestmark = pytest.mark.slow
# Backwards, since the first leaves a run going. The eighth calls HoloViews itself, and so needs a fresh kernel.
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda path: (path.name[0] == "8", path), reverse=True)


@pytest.fixture(scope="module")
def kernel():
    """One for all notebooks, since loading the libraries and the engine takes as long as most of them do."""
    client = NotebookClient(nbformat.v4.new_notebook(), timeout=300)
    with client.setup_kernel():
        yield client


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, kernel, tmp_path):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    kernel.nb = notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"%reset -f\n%cd -q {tmp_path}"))
    kernel.reset_execution_trackers()
    for index, cell in enumerate(notebook.cells):
        # A notebook that takes minutes holds smaller settings for this test.
        cell.source = cell.metadata.get("quick_source", cell.source)
        kernel.execute_cell(cell, index)
    assert sum(bool(cell.get("outputs")) for cell in notebook.cells) >= 3
