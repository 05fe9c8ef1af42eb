"""The places where people run it: their own pools, control groups, and clusters inside their process."""

import os
import subprocess
import sys

import pytest
from support import SMALL

import aqmc_dash as aq
from aqmc_dash._work.machine import cgroup_limits

IN_A_POOL = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import aqmc_dash as aq

def energy(seed):
    p = aq.Parameters(nx=4, ny=1, density=0.8, beta=2, warmup=20, sweeps=201, chains=2, seed=seed)
    return aq.run(p, progress=False).energy.item()

if __name__ == "__main__":
    energy(2)  # a forked child then inherits a pool whose threads are gone
    context = multiprocessing.get_context(sys.argv[1])
    with context.Pool(1) as pool, ProcessPoolExecutor(1, context) as executor:
        print(*pool.map(energy, [1]), *executor.map(energy, [1]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("start", ["spawn", *["fork"] * hasattr(os, "fork")])
def test_a_run_works_inside_the_users_own_pool(start, tmp_path):
    (tmp_path / "scan.py").write_text(IN_A_POOL, encoding="utf-8")
    done = subprocess.run([sys.executable, tmp_path / "scan.py", start], capture_output=True, text=True, timeout=200)
    assert list(map(float, done.stdout.split())) == [aq.run(SMALL, progress=False).energy.item()] * 2, done.stderr


@pytest.mark.parametrize(
    ("groups", "file"),
    [("0::/user/job", "user/memory.max"), ("4:memory:/user/job", "memory/user/job/memory.limit_in_bytes")],
)
def test_the_memory_limit_of_a_control_group_is_found(groups, file, tmp_path):
    for path, text in ((tmp_path / "proc/self/cgroup", groups), (tmp_path / "sys/fs/cgroup" / file, "1000\n")):
        path.parent.mkdir(parents=True)
        path.write_text(text, encoding="utf-8")
    assert list(cgroup_limits(tmp_path)) == [1000]


def test_the_memory_check_obeys_an_announced_limit(monkeypatch):
    monkeypatch.setenv("MEM_LIMIT", str(100 * 2**20))
    with pytest.raises(aq.ParameterError, match="only 0.1 GB"):
        aq.start(SMALL)
