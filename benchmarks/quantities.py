"""The figures of docs/quantities.md: `python benchmarks/quantities.py [errors] [time] [operators]`."""

import sys
import time
from collections.abc import Callable

import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._methods.determinant.chain import Chain
from aqmc_dash._methods.determinant.cost import first_interval
from aqmc_dash._methods.determinant.planning import warmup_plan
from aqmc_dash._methods.determinant.sweeper import Sweeper
from aqmc_dash._parameters import model_of

SEEDS = range(1, 61)


def _functions(d: xr.Dataset) -> dict[str, xr.DataArray]:
    s = d.spin_structure
    return {
        "sum of pair_s / density": d.pair_s.sum(("dx", "dy")) / d.density,
        "correlation ratio": 1 - s.sel(qx=0.5, qy=1) / s.sel(qx=1, qy=1),
        "kinetic energy / doublons": d.kinetic_energy / d.double_occupancy,
        "compressibility": d.compressibility,
        "own operator": d.hole,
    }


def errors() -> None:
    """The mean error bar over the scatter between seeds."""
    p = aq.Parameters(
        method="dqmc", beta=2, mu=-0.7, warmup=50, sweeps=400, chains=2, observables="hole = 0u 0u^ 0d 0d^"
    )
    seeds = aq.scan(p, seed=SEEDS, progress=False, workers=1)
    chains = p.replace(nx=4, ny=1, mu=0)
    temperatures = aq.scan(chains, seed=SEEDS, beta=[0.2, 0.6, 1, 1.4], progress=False, workers=1)
    ladders = aq.scan(chains, seed=SEEDS, U=[4, 4.2], progress=False, workers=1)
    for result, f in (
        (seeds, _functions),
        (temperatures, lambda d: {name: d[name].sel(beta=1) for name in ("entropy", "specific_heat")}),
        (ladders, lambda d: {"mean over U": d.energy.mean("U"), "difference": d.energy.diff("U").squeeze("U")}),
    ):
        found = aq.estimate(result, f)
        print((np.sqrt((found.value_err**2).mean("seed")) / found.value.std("seed", ddof=1)).to_series().round(2))


def _core_seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.thread_time()
    work(*arguments)
    return time.thread_time() - began


def estimate_time() -> None:
    """Of one call on 16x16, with 128 bins."""
    p = aq.Parameters(nx=16, ny=16, method="dqmc", beta=1, mu=0, warmup=4, sweeps=64, chains=2, dynamics=True)
    result = aq.run(p, progress=False, workers=1)
    result = result.assign(bin_sweeps=1)  # as many bins as a long run of two chains has
    for name, f, covariance in (
        ("sum of pair_s", lambda d: d.pair_s.sum() / d.density, False),
        ("spin_structure, with covariance", lambda d: d.spin_structure, True),
        ("green_tau, with covariance", lambda d: d.green_tau.sel(dx=0, dy=0), True),
        ("superfluid_stiffness", lambda d: d.superfluid_stiffness, False),
    ):
        print(f"{name}: {_core_seconds(aq.estimate, result, f, covariance):.2f} s")


def operators() -> None:
    """The time of a sweep on 8x8 with 100 terms of four operators, over that without, in alternating turns."""
    terms = {f"{i}u^ {j}u {k}d^ {m}d": 1 for i, j, k, m in np.random.default_rng(0).integers(64, size=(100, 4))}
    for method in ("dqmc", "aqmc"):
        p = aq.Parameters(nx=8, ny=8, beta=4, mu=-0.5, method=method)
        models = model_of(p), model_of(p.replace(observables={"own": terms}))
        sweepers = list(map(Sweeper, models))
        plan = warmup_plan(models[0])
        seconds = np.zeros((30, 2))
        for turn, which in np.ndindex(seconds.shape):
            chain = Chain.fresh(turn, 0, (40, 64), -0.5, plan, first_interval(models[0]))
            randoms = chain.generator().random((8, *chain.draws_per_sweep))
            seconds[turn, which] = _core_seconds(sweepers[which].sweep, chain, np.zeros(0), randoms)
        print(f"{method}: {np.median(seconds[:, 1] / seconds[:, 0]):.3f}")


if __name__ == "__main__":
    parts = {"errors": errors, "time": estimate_time, "operators": operators}
    for part in sys.argv[1:] or parts:
        parts[part]()
