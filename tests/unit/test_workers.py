"""Workers that are replaced, and sweeps that drift."""

import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from support import wait_for

import aqmc_dash as aq
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.determinant.chain import Chain
from aqmc_dash._methods.determinant.drift import SWEEP, until_stable
from aqmc_dash._methods.determinant.sweeper import Sweeper
from aqmc_dash._parameters import model_of
from aqmc_dash._work import jobs, processes
from aqmc_dash._work.jobs import Call, Engine, Job, Share
from aqmc_dash._work.scheduler import EXITING, Scheduler
from aqmc_dash._work.supply import Supply

LOADED_IN = []


def load_toy(is_complex, has_pairs):
    LOADED_IN.append(os.getpid())


def report():
    return os.getpid(), list(LOADED_IN), os.environ.get("NUMBA_DISABLE_JIT")


class OneJob:
    def __init__(self):
        self.share = Share()
        self.future = Future()
        self.jobs = [Job(Call(report, (), (Engine(load_toy, False),)), self.future.set_result, self.active)]

    def active(self):
        return not self.future.done()

    def next_job(self):
        return self.jobs.pop() if self.jobs else None

    def width(self):
        return 1


def run_toy(scheduler):
    client = OneJob()
    scheduler.add(client)
    return client.future.result(120)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A worker stopped")
def test_a_worker_that_loky_replaced_loads_its_engine_again_and_compiles_whatever_the_user_set(monkeypatch):
    monkeypatch.setattr(processes, "_IDLE_SECONDS", 0.5)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    worker = processes.Worker()
    loads = []
    monkeypatch.setattr(worker, "load", lambda engines, load=worker.load: loads.append(engines) or load(engines))
    scheduler = Scheduler(Supply(lambda: worker, 1))
    try:
        first, _, _ = run_toy(scheduler)
        wait_for(lambda: not psutil.pid_exists(first))
        second, loaded_in, jit_disabled = run_toy(scheduler)
    finally:
        worker.kill()
    assert second != first and loaded_in == [second]
    assert len(loads) == 2  # as a step of its own, which no one pays for
    assert jit_disabled == "0"


def test_a_job_loads_its_engine_on_a_borrowed_worker_that_has_lost_it():
    with ThreadPoolExecutor(1) as threads:
        scheduler = Scheduler(Supply(lambda: processes.Borrowed(threads), 1))
        run_toy(scheduler)
        LOADED_IN.clear()
        jobs._loaded.clear()
        assert run_toy(scheduler)[1] == [os.getpid()]


def test_the_interval_is_halved_until_no_remedy_is_left():
    tried = []
    with pytest.raises(aq.NumericalError, match="loses all precision"):
        until_stable(lambda *attempt: tried.append(attempt), 10, SWEEP)
    assert tried == [(10, SWEEP.usual), (5, SWEEP.usual), (2, SWEEP.usual), (1, SWEEP.last)]


def test_a_sweep_that_drifts_is_redone_as_if_it_had_not():
    model = model_of(aq.Parameters(nx=4, ny=1, U=8, mu=-1, beta=8, dtau=0.1, method="dqmc"))
    ends = {}
    for interval in (2, 80):  # 80 slices without stabilisation lose every digit
        chain = Chain.fresh(1, 0, (80, 4), -1.0, Plan(5), interval)
        sweeper = Sweeper(model)
        sums = np.zeros(20)
        while chain.age < 4:
            randoms = chain.generator().random((4 - chain.age, *chain.draws_per_sweep))
            chain = sweeper.sweep(chain, sums, randoms).chain
        ends[interval] = chain, sums
    (careful, expected), (careless, found) = ends.values()
    assert careful.interval == 2 and careless.interval == 64
    np.testing.assert_array_equal(careless.fields, careful.fields)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_program_that_ends_during_the_launch_of_a_worker_prints_no_traceback():
    script = """
import threading, time
from loky.backend import fork_exec
from aqmc_dash._work.processes import Worker

launch, launched = fork_exec.fork_exec, threading.Event()

def slow_launch(*arguments, **options):
    pid = launch(*arguments, **options)
    launched.set()
    time.sleep(0.5)
    return pid

def load():
    try:
        Worker().load(())
    except RuntimeError:  # Python is exiting
        pass

fork_exec.fork_exec = slow_launch
threading.Thread(target=load, daemon=True).start()
assert launched.wait(60)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "") and "Traceback" not in done.stderr


def test_a_job_that_the_exit_cuts_short_says_so():
    """The page knows by these words that a run was interrupted, and has not failed."""
    script = """
import atexit, time
from aqmc_dash._work.pool import call

call(abs, 1).result()
job = call(time.sleep, 60)
atexit.register(lambda: print(job.exception(30)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout == f"{EXITING}\n" and "Traceback" not in done.stderr
