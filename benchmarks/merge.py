"""The time and the memory that merging takes, by the number of points. Each point is a task of its own.

    python benchmarks/merge.py 100 1000

The points are free rings of three sites, so all the time goes into handling them. It is that of one core. The memory is
what the process has gained by the end, beyond the results that it was given.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor

import psutil
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._analysis.record import to_json
from aqmc_dash._files.netcdf import from_bytes, to_bytes
from aqmc_dash._studies.axes import parse_axes
from aqmc_dash._studies.job_array import TASK, TASK_RECORD, ScanTask
from aqmc_dash._studies.scan import Scan
from aqmc_dash._studies.task_number import TaskNumber

RING = aq.Parameters(nx=3, ny=1, U=0, mu=0, beta=0.2, method="dqmc", chains=1)


def parts(count: int) -> list[xr.Dataset]:
    """Copies of one task, since the seed changes nothing for free electrons."""
    whole = Scan(RING, parse_axes({"seed": range(count)}), empty=True)
    study = ScanTask(whole, [0], TaskNumber(1, count))
    study.fill()
    (point,) = study.points
    while not point.finished:
        point.work_here(1.0)
    first = study.result([point.table()], "finished", 0.0)
    return [
        first.copy(deep=True).assign_attrs(
            {
                TASK: str(TaskNumber(seed + 1, count)),
                TASK_RECORD: to_json({"cells": [seed], "berry_grid": None}),
                "scan": to_json({"contender": [("seed = 0", {"seed": seed})]}),
            }
        )
        for seed in range(count)
    ]


def measured(count: int) -> str:
    results = parts(count)
    process = psutil.Process()
    before = process.memory_info().rss
    began = time.process_time()
    merged = aq.merge(results)
    seconds = time.process_time() - began
    megabytes = (process.memory_info().rss - before) / 2**20
    assert merged.energy.notnull().sum() == count
    data = to_bytes(results[0])
    began = time.process_time()
    from_bytes(data, "part", max_bytes=float("inf"))
    reading = time.process_time() - began
    return f"{count} points: {seconds:.1f} s and {megabytes:.0f} MB more; reading one file takes {reading:.2f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="+")
    for points in parser.parse_args().counts:
        with ProcessPoolExecutor(1) as pool:  # a process keeps the memory that it has had
            print(pool.submit(measured, points).result())
