"""The time of a sweep against a matrix product, how it scales, and what a chain takes in memory."""

import time
from collections.abc import Callable

import numpy as np
import psutil
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import aqmc_dash as aq
from aqmc_dash._engine.route import Plan
from aqmc_dash._engine.sampler import Sampler
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of

DQMC = aq.Parameters(method="dqmc", U=4, mu=-0.4, beta=8, dtau=0.1)
INTERVAL = 10


def seconds(work: Callable[[], object], budget: float = 1.5) -> float:
    """The median of as many calls as fit."""
    work()
    times = []
    end = time.perf_counter() + budget
    while len(times) < 3 or time.perf_counter() < end:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def sweep_seconds(p: aq.Parameters, stride: int = 0) -> tuple[float, float]:
    """One sweep with its random numbers, and the largest drift of G."""
    problem = build_problem(model_of(p))
    rng = np.random.default_rng(1)
    drifts = []
    sampler = Sampler(problem, Plan(stride), INTERVAL)
    fields = rng.integers(0, 2, (model_of(p).schedule.slices, p.nx * p.ny), np.uint8)
    sums = np.zeros(sampler.layout.length)
    log_fugacity = p.mu * model_of(p).total_time

    def there_and_back() -> None:
        drifts.extend(sampler.sweep(fields, sums, log_fugacity, True, rng.random((2, *sampler.draws)), np.inf)[1])

    return seconds(there_and_back) / 2, max(drifts)


def dgemm_seconds(size: int) -> float:
    a, b, c = (np.asfortranarray(np.random.default_rng(k).random((size, size))) for k in range(3))
    return seconds(lambda: [dgemm(1.0, a, b, 0.0, c, overwrite_c=True) for _ in range(20)], 0.5) / 20


def against_dgemm() -> None:
    print("DQMC      ms per sweep   in N x N dgemms   ms, measuring every 5 slices   drift")
    for nx, ny in ((4, 4), (8, 8), (16, 8), (16, 16)):
        p = DQMC.replace(nx=nx, ny=ny)
        (plain, drift) = sweep_seconds(p)
        measured = sweep_seconds(p, stride=5)[0]
        products = plain / dgemm_seconds(nx * ny)
        print(f"{nx:2}x{ny:<7}{1e3 * plain:12.2f}{products:18.0f}{1e3 * measured:31.2f}{drift:8.0e}", flush=True)


def scaling() -> None:
    p = DQMC.replace(nx=8, ny=8, method="aqmc")
    base = sweep_seconds(p)[0]
    for changes in ({"beta": 80}, {"beta_trial": 20}, {"beta_trial": 1000}):
        print(
            f"8x8 AQMC with {changes}: {sweep_seconds(p.replace(**changes))[0] / base:.2f} x beta = 8, beta_trial = 0"
        )


def workers() -> None:
    p = DQMC.replace(nx=8, ny=8, warmup=10, sweeps=500, chains=2)
    aq.run(p.replace(sweeps=50), progress=False)
    one, two = (seconds(lambda n=n: aq.run(p, workers=n, progress=False), 0) for n in (1, 2))
    print(f"Two workers are {one / two:.2f} times as fast as one.", flush=True)


def memory() -> None:
    p = aq.Parameters(nx=16, ny=8, mu=-0.4, beta=12, beta_trial=20, warmup=10, sweeps=30, chains=1)
    simulation = aq.start(p)
    peak = 0
    while simulation.state == "running":
        peak = max(peak, *(child.memory_info().rss for child in psutil.Process().children()))
        time.sleep(0.05)
    print(f"A worker with a 16x8 chain at beta = 12 peaks at {peak / 2**20:.0f} MB.")


if __name__ == "__main__":
    with threadpool_limits(1):
        against_dgemm()
        scaling()
    workers()
    memory()
