"""The notebooks of the course run, their solutions too, and what they say of their results is true.

A cell that takes long holds smaller settings as `quick_source`. AQMC_FULL_NOTEBOOKS=1 takes the real ones.
"""

import os
import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT
from support.course import NOTEBOOKS, exercises_of

pytestmark = pytest.mark.slow
FULL = os.environ.get("AQMC_FULL_NOTEBOOKS") == "1"
# Backwards, since the first leaves a run going. The eighth calls HoloViews itself, and so needs a fresh kernel.
IN_ORDER = sorted(NOTEBOOKS, key=lambda path: (path.name[0] == "8", path), reverse=True)
# These names begin with an underscore, so that no notebook can use them in place of an import of its own.
PREPARE = """%reset -f
%cd -q {folder}
from support import course as _course, course_claims as _claims"""


@pytest.fixture(scope="module")
def kernel():
    """One for all notebooks, since loading the libraries and the engine takes as long as most of them do."""
    client = NotebookClient(nbformat.v4.new_notebook(), timeout=1800 if FULL else 300)
    paths = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    # The exact solver has small matrices, and BLAS threads that wait for a busy core make it ten times as slow.
    with client.setup_kernel(env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}):
        yield client


def execute(kernel, source):
    cell = nbformat.v4.new_code_cell(source)
    kernel.nb = nbformat.v4.new_notebook(cells=[cell])
    kernel.reset_execution_trackers()
    return kernel.execute_cell(cell, 0).outputs


def assert_warnings_are_announced(outputs, text):
    printed = "".join(output.get("text", "") for output in outputs if output.get("name") == "stderr")
    assert "Warning" not in printed or " warn" in text, printed


@pytest.mark.parametrize("path", IN_ORDER, ids=lambda path: path.stem)
def test_a_notebook_and_its_solutions_run_and_its_claims_hold(path, kernel, tmp_path):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    notebook = nbformat.read(path, 4)
    full = FULL or not any("quick_source" in cell.metadata for cell in notebook.cells)
    execute(kernel, PREPARE.format(folder=tmp_path))
    text, shown = "", 0
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = cell.source
            continue
        outputs = execute(kernel, cell.source if full else cell.metadata.get("quick_source", cell.source))
        shown += bool(outputs)
        if full:
            assert_warnings_are_announced(outputs, text)
    assert shown >= 3

    claims = f"_claims.{path.stem[2:]}(full={full}, **globals())"
    execute(kernel, claims)
    for exercise in exercises_of(notebook):
        outputs = execute(kernel, f"_course.solve({exercise.solution!r}, globals())")
        assert outputs
        assert_warnings_are_announced(outputs, exercise.task)
    execute(kernel, claims)  # no solution has changed a result in place
