"""Dask, on a real cluster on loopback."""

import psutil
import pytest
from support import SMALL, assert_same_numbers, wait_for
from threadpoolctl import threadpool_info, threadpool_limits

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._parameters import changed_values
from aqmc_dash._work.cluster import DaskCluster
from aqmc_dash._work.dask_link import GivenLink

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_killed_worker_loses_nothing(client):
    p = SMALL.replace(sweeps=15001, check_convergence=False)
    with aq.start_scan(p, U=[2, 4], executor=client) as simulation:
        wait_for(lambda: simulation.snapshot().sweeps_done.sum())
        psutil.Process(next(iter(client.run(lambda: psutil.Process().pid).values()))).kill()
        assert simulation.state == "running"
        assert_same_numbers(simulation.wait(200), aq.scan(p, U=[2, 4], progress=False))


def test_the_command_line_takes_a_scheduler_address(client, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (tmp_path / "in.toml").write_text("\n".join(f"{name} = {value}" for name, value in changed_values(SMALL).items()))
    words = ["run", str(tmp_path / "in.toml"), "-o", str(tmp_path / "out.nc"), "--chains", "2"]
    with distributed.get_task_stream(client) as stream:
        assert main([*words, "--scheduler", client.scheduler.address]) == 0
    assert stream.data
    assert_same_numbers(aq.load(tmp_path / "out.nc"), aq.run(SMALL, progress=False))


def test_the_variational_method_and_dynamics_give_the_local_numbers(client):
    p = SMALL.replace(nx=6, density=1).replace(method="variational", layers=2, dynamics=True, tau_max=0.4)
    remote, local = aq.run(p, executor=client, progress=False), aq.run(p, progress=False)
    assert_same_numbers(remote, local)
    assert (remote.green_tau == local.green_tau).all()


def test_a_cluster_inside_this_process_gives_blas_its_threads_back():
    settings = {"processes": False, "n_workers": 1, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with threadpool_limits(2, "blas"), distributed.Client(**settings, set_as_default=False) as inner:
        aq.run(SMALL, executor=inner, progress=False)
        assert {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"} == {2}


@pytest.mark.parametrize(("version", "words"), [("0.0.1", "has aqmc-dash 0.0.1"), ("", "cannot import aqmc_dash")])
def test_a_worker_with_another_version_is_named(client, version, words):
    client.run(lambda: setattr(__import__("aqmc_dash"), "__version__", version))
    try:
        with pytest.raises(aq.ParameterError, match=f"worker at .* {words}"):
            DaskCluster(GivenLink(client))
    finally:
        client.run(lambda: delattr(__import__("aqmc_dash"), "__version__"))
