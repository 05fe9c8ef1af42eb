"""The dashboard in a real JupyterLab."""

import nbformat
import pytest
from support import is_alive, workers_of
from support.browser import ONE_WORKER, Tab, free_port, server, until
from support.large import save_large_result

pytestmark = pytest.mark.slow


def test_an_embedded_dashboard_updates_while_the_kernel_stays_free(new_visitor, tmp_path):
    cells = [
        "import aqmc_dash as aq\n"
        "p = aq.Parameters(nx=4, ny=1, mu=0, beta=2, chains=1, sweeps=None, check_convergence=False)\n"
        "board = aq.Dashboard(p)\n"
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
    with server(["jupyterlab", *options], port, tmp_path / "log", tmp_path, **private, **ONE_WORKER) as lab:
        tab = Tab(new_visitor(), f"http://127.0.0.1:{port}/lab/tree/live.ipynb?token=test", 1400, 900)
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
        first = until(lambda: (end := plotted() or 0) > 2 and end)
        assert until(lambda: plotted() > first)
        tab.press("Lattice")
        tab.see("Density")
        until(lambda: tab.plot("Density on each site", "plot != null"))
        save_large_result(tmp_path / "large.nc", megabytes=12)  # Jupyter drops the connection at a message of 10
        tab.press("Results")
        tab.upload("Open a saved result…", tmp_path / "large.nc")
        tab.see("opened from a file")
        run_all()
        tab.see("states: stopped running sweeps")
        counted = tmp_path / "timers_2"
        assert until(lambda: counted.exists() and counted.read_text(), 60) == "1"  # the first dashboard's has ended
        workers = workers_of(lab.pid)
        assert len(workers) == 1  # both dashboards have used the same
        tab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        assert until(lambda: not any(map(is_alive, workers)), 30)
        assert not tab.outside and not tab.errors
