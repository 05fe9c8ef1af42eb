"""Background runs: their ends, their determinism and their workers."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from support import SMALL, assert_same_numbers, is_alive, own_variables, run, wait_for, workers_of

import aqmc_dash as aq
from aqmc_dash._work.pool import scheduler_for

LONG = SMALL.replace(sweeps=12001)


@pytest.fixture(scope="module")
def unbroken():
    return aq.run(LONG, progress=False)


def measured(simulation):
    return simulation.snapshot().sweeps_done.sum().item()


@pytest.mark.slow
def test_pauses_and_the_number_of_workers_leave_no_trace(unbroken):
    with aq.start(LONG, workers=1) as simulation:
        wait_for(lambda: measured(simulation))
        simulation.pause()
        held = measured(simulation)
        with pytest.raises(TimeoutError):
            simulation.wait(0.5)
        assert simulation.state == "paused" and measured(simulation) == held
        simulation.resume()
        assert_same_numbers(simulation.wait(), unbroken)


@pytest.mark.slow
def test_a_dead_worker_is_replaced_and_loses_nothing(unbroken):
    scheduler_for()  # a brief run would do without workers
    with aq.start(LONG) as simulation:
        wait_for(lambda: measured(simulation))
        workers_of(os.getpid())[0].kill()
        assert_same_numbers(simulation.wait(), unbroken)


def test_a_partial_result_has_the_final_format(unbroken):
    with aq.start(LONG.replace(sweeps=None)) as simulation:
        first = simulation.snapshot()
        wait_for(lambda: measured(simulation))
        stopped = simulation.stop()
    assert own_variables(first) == own_variables(stopped) == own_variables(unbroken)
    assert (stopped.attrs["state"], unbroken.attrs["state"]) == ("stopped", "finished")


def test_a_run_ends_on_a_target_error_or_a_time_limit():
    reached = run(nx=4, ny=1, mu=0, beta=2, target_error=0.004)
    assert 0.001 < reached.energy_err <= 0.004 and "target_error" not in reached.attrs["warnings"]
    missed = run(nx=4, ny=1, mu=0, beta=2, target_error=0.0001, sweeps=100)
    assert f"{missed.energy_err.item():.2g}, so target_error=0.0001 was not reached" in missed.attrs["warnings"]
    timed = run(nx=4, ny=1, mu=0, beta=2, time_limit=1)
    assert timed.attrs["state"] == "finished" and timed.attrs["seconds"] >= 1


def test_a_run_keeps_the_parameters_that_it_began_with():
    p = SMALL.replace()
    with aq.start(p) as simulation:
        p.U = 0
        assert simulation.wait().attrs["U"] == 4


@pytest.fixture
def running_script(tmp_path):
    """With no __main__ guard, as people write them."""
    script = tmp_path / "script.py"
    script.write_text(
        "import signal\n"
        "import aqmc_dash as aq\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a shell's background jobs ignore Ctrl-C
        "ds = aq.run(aq.Parameters(nx=4, ny=1, mu=0, sweeps=None), output='out.nc', checkpoint_seconds=0.1)\n"
        "print('sweeps', ds.sweeps_done.sum().item())\n"
    )
    with subprocess.Popen([sys.executable, script], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: (tmp_path / "out.nc").exists() and aq.load(tmp_path / "out.nc").sweeps_done.sum())
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_ctrl_c_returns_what_was_measured(running_script):
    running_script.send_signal(signal.SIGINT)
    assert int(running_script.communicate(timeout=60)[0].split()[-1]) > 0


@pytest.mark.slow
def test_workers_end_with_a_killed_parent(running_script):
    children = psutil.Process(running_script.pid).children(recursive=True)
    running_script.kill()
    assert children and wait_for(lambda: not any(map(is_alive, children)), 30)
