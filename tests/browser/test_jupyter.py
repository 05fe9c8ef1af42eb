"""The course's notebooks, and the dashboard in a real JupyterLab."""

import nbformat
import psutil
import pytest
from nbclient import NotebookClient
from support import ROOT, is_alive, wait_for, workers_of
from support.browser import CHROMIUM, Tab, chromium, free_port, server
from support.large import save_large_result

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:  # a notebook that takes minutes holds smaller settings for this test
        cell.source = cell.metadata.get("quick_source", cell.source)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert sum(bool(cell.get("outputs")) for cell in notebook.cells) >= 3


@pytest.mark.skipif(not CHROMIUM, reason="no Chromium is installed")
def test_an_embedded_dashboard_updates_while_the_kernel_stays_free(tmp_path):
    cells = [
        "import aqmc_dash as aq\n"
        "board = aq.Dashboard(aq.Parameters(nx=4, ny=1, mu=0, beta=2, sweeps=None))\n"
        "runs = [*globals().get('runs', []), board.start()]\n"
        "board",
        "print('states:', *[run.state for run in runs], 'sweeps' * bool(board.snapshot().sizes))",
        "import asyncio, pathlib\n"
        "await asyncio.sleep(0)\n"
        "owners = [task.get_coro().cr_frame.f_locals.get('self') for task in asyncio.all_tasks()]\n"
        "callbacks = [getattr(owner, 'callback', None) for owner in owners]\n"  # Panel has a timer of its own too
        "timers = sum(getattr(callback, '__qualname__', '') == 'Ticker._tick' for callback in callbacks)\n"
        "pathlib.Path(f'timers_{len(runs)}').write_text(str(timers))",  # this cell is out of sight
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, tmp_path / "live.ipynb")
    port, folders = free_port(), ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
    options = [
        "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", "--IdentityProvider.token=test",
        "--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly", "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    private = {name: str(tmp_path / name) for name in folders}
    with server(["jupyterlab", *options], port, tmp_path / "log", tmp_path, **private) as lab, chromium() as browser:
        tab = Tab(browser, f"http://127.0.0.1:{port}/lab/tree/live.ipynb?token=test", 1400, 900)
        tab.see("| Idle")

        def run_all():
            tab.page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")

        def plotted():
            return max(
                (line[-1] for line in tab.glyphs("Energy per site", "lines", "xs.map(x => [...x])") or [] if line),
                default=0,
            )

        run_all()
        tab.see("states: running sweeps")
        first = wait_for(lambda: (end := plotted() or 0) > 2 and end)
        assert wait_for(lambda: plotted() > first)
        tab.press("Lattice")
        tab.see("Density")
        wait_for(lambda: tab.plot("Density on each site", "plot != null"))
        save_large_result(tmp_path / "large.nc", megabytes=12)  # Jupyter drops the connection at a message of 10
        tab.press("Results")
        tab.upload("Open a saved result…", tmp_path / "large.nc")
        tab.see("opened from a file")
        run_all()
        tab.see("states: stopped running sweeps")
        counted = tmp_path / "timers_2"
        assert wait_for(lambda: counted.exists() and counted.read_text(), 60) == "1"  # the first dashboard's has ended
        workers = workers_of(lab.pid)
        assert 0 < len(workers) <= psutil.cpu_count()
        tab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        assert wait_for(lambda: not any(map(is_alive, workers)), 30)
        assert not tab.outside and not tab.errors
