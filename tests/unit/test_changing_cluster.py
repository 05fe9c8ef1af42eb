"""Dask clusters that grow, shrink, vanish and return. Their workers are threads of this process, on loopback."""

import threading
import time

import pytest
from support import assert_same_numbers, wait_for
from support.visits import ANNA, BEN, QUICK, finish, started, terms_in, visit

import aqmc_dash as aq
from aqmc_dash._page.controls.sidebar import status
from aqmc_dash._page.state.visitors import Visitors
from aqmc_dash._work.cluster import connect

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = pytest.mark.slow

ANSWER_SECONDS = 0.5
SHORT = QUICK.replace(mu=-0.5)
ENDLESS = SHORT.replace(sweeps=None)


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr("aqmc_dash._work.scheduler._RECOUNT_SECONDS", 0.05)
    monkeypatch.setattr("aqmc_dash._studies.running.driver._LONGEST_JOB", 0.02)


def cluster_of(workers, port=0):
    where = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_port": port, "dashboard_address": None}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **where)


def client_of(cluster):
    return distributed.Client(cluster, set_as_default=False)


@pytest.fixture
def impatient(monkeypatch):
    """Connects by address. Only then is the timeout shortened, since a busy machine must not fail the first attempt."""
    connections = []

    def connected(cluster):
        connections.append(connect(cluster.scheduler_address))
        for module in ("cluster", "dask_link"):
            monkeypatch.setattr(f"aqmc_dash._work.{module}.ANSWER_SECONDS", ANSWER_SECONDS)
        return connections[-1]

    yield connected
    connect.cache_clear()
    for connection in connections:
        connection._link.reset()


def sweeps_of(simulation):
    return simulation.snapshot().sweeps_done.min().item()


def advances(simulation):
    before = sweeps_of(simulation)
    return wait_for(lambda: sweeps_of(simulation) > before)


def assert_like_an_unbroken_run(result):
    p = aq.parameters_of(result).replace(sweeps=result.sweeps_done.max().item() + 1)
    assert_same_numbers(aq.resume(result, sweeps=p.sweeps, progress=False), aq.run(p, progress=False))


def test_an_adaptive_cluster_grows_from_nothing_to_the_work_and_shrinks_again():
    with cluster_of(0) as cluster, client_of(cluster) as client:
        cluster.adapt(maximum=8, interval="50ms", wait_count=4)
        workers = cluster.scheduler.workers
        with aq.start(ENDLESS.replace(chains=3), executor=client) as simulation:
            wait_for(lambda: sum(bool(worker.processing) for worker in list(workers.values())) == 3)
            advances(simulation)
            assert len(workers) < 8
            simulation.pause()
            wait_for(lambda: not workers and not cluster.scheduler.tasks)
            simulation.resume()
            advances(simulation)
            result = simulation.stop()
        wait_for(lambda: not workers and not cluster.scheduler.tasks)
    assert_like_an_unbroken_run(result)


def test_work_that_waits_for_workers_takes_no_turn_from_a_newcomer():
    with cluster_of(1) as cluster, client_of(cluster) as client:
        with aq.start(ENDLESS.replace(chains=20), executor=client) as large:
            wait_for(lambda: len(cluster.scheduler.unrunnable) == 19)
            (worker,) = cluster.scheduler.workers.values()
            with aq.start(SHORT, executor=client) as small:
                wait_for(lambda: len(worker.processing) > 1 or small.state != "running", pause=0.001)
                assert small.state == "finished" and large.state == "running"
        wait_for(lambda: not cluster.scheduler.tasks)


def test_a_time_limit_does_not_run_out_while_there_is_no_worker():
    limit = 0.5
    with cluster_of(1) as cluster, client_of(cluster) as client, aq.start(ENDLESS, executor=client) as earlier:
        advances(earlier)
        cluster.scale(0)
        wait_for(lambda: earlier.progress().phase == "waiting for workers")
        with aq.start(ENDLESS.replace(time_limit=limit), executor=client) as timed:
            wait_for(lambda: len(cluster.scheduler.unrunnable) == 2 * ENDLESS.chains)
            seconds = earlier.progress().seconds
            time.sleep(limit + 0.2)
            assert timed.state == "running" and timed.progress().seconds == 0
            assert earlier.progress().seconds == seconds
            earlier.cancel()
            cluster.scale(1)
            assert timed.wait(120).attrs["core_seconds"] > 0


def test_a_served_page_waits_for_a_new_scheduler_and_loses_nothing(tmp_path, monkeypatch, impatient):
    server = Visitors(terms_in(tmp_path))
    with cluster_of(1) as first:
        port = first.scheduler.port
        impatient(first)
        monkeypatch.setenv("AQMC_SCHEDULER", first.scheduler_address)
        anna = visit(server, ANNA, ENDLESS)
        under_way = started(anna).simulation
        advances(under_way)
    wait_for(lambda: "scheduler does not answer" in status(anna))
    ben = visit(server, BEN, SHORT)
    later = started(ben)
    threads = set(threading.enumerate())
    time.sleep(3 * ANSWER_SECONDS)  # several attempts to connect fail meanwhile
    assert under_way.state == "running" and "scheduler does not answer" in status(ben)
    assert not [thread for thread in set(threading.enumerate()) - threads if thread.name == "IO loop"]
    with cluster_of(0, port) as second:
        second.adapt(maximum=2, interval="50ms", wait_count=4)
        wait_for(lambda: len(second.scheduler.workers) == 2)
        assert_same_numbers(finish(later).result, aq.run(SHORT, progress=False))
        advances(under_way)
        assert "does not answer" not in status(anna)
        result = under_way.stop()
    assert_like_an_unbroken_run(result)


def test_a_scheduler_that_falls_silent_costs_a_run_none_of_its_time(impatient):
    awake = threading.Event()
    with cluster_of(1) as cluster, aq.start(ENDLESS, executor=impatient(cluster)) as simulation:
        advances(simulation)
        asleep = threading.Event()
        cluster.loop.add_callback(lambda: asleep.set() or awake.wait(120))
        try:
            asleep.wait(120)
            time.sleep(0.1)  # for an answer that was on its way
            seconds = simulation.progress().seconds
            wait_for(lambda: simulation.progress().phase == "waiting for the scheduler")
            wait_for(lambda: simulation.progress().seconds <= seconds)
        finally:
            awake.set()
        advances(simulation)


def test_a_client_that_is_closed_ends_its_run_with_advice():
    with cluster_of(0) as cluster:
        with client_of(cluster) as client:
            simulation = aq.start(SHORT, executor=client)
        with pytest.raises(ConnectionError, match="client is closed.*aq.resume"):
            simulation.wait(120)
