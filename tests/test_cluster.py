"""Dask, on a real cluster on loopback."""

import psutil
import pytest
from support import SMALL, assert_same_numbers, wait_for

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._parameters import changed_values

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_killed_worker_loses_nothing(client):
    p = SMALL.replace(sweeps=15001)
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
