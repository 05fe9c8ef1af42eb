"""How often cold runs of random small models are wrong without a warning, and how often right ones are called trapped.

A run is wrong if its energy or its density misses the exact value by more than 4 error bars and 0.01.
"""

import argparse
import collections
import contextlib
import io
from collections.abc import Iterator

import numpy as np
import xarray as xr

import aqmc_dash as aq

LATTICES = (
    {"nx": 3, "ny": 1},
    {"nx": 4, "ny": 1},
    {"nx": 4, "ny": 1, "boundary_x": "open"},
    {"nx": 5, "ny": 1},
    {"nx": 6, "ny": 1},
    {"nx": 2, "ny": 2, "t_prime": -0.3},
    {"nx": 3, "ny": 2},
)
METHODS = ({"method": "aqmc"}, {"method": "aqmc", "beta_trial": 10}, {"method": "projector"}, {"method": "dqmc"})
SIGMAS = 4
NEGLIGIBLE = 0.01


def random_models(seed: int, count: int) -> Iterator[aq.Parameters]:
    generator = np.random.default_rng(seed)
    for index in range(count):
        values = LATTICES[generator.integers(len(LATTICES))] | METHODS[generator.integers(len(METHODS))]
        values["U"] = generator.choice([-4, 2, 4, 4, 6, 8]).item()
        values["beta"] = generator.choice([12, 20, 30, 50, 100]).item()
        values["mu"] = round(generator.uniform(-2, 0.5), 2)
        if generator.random() < 0.15:
            values["zeeman"] = round(generator.uniform(0, 1), 2)
        yield aq.Parameters(**values, dtau=0.2, warmup=100, sweeps=400, chains=2, seed=index, check_convergence=False)


def outcome(result: xr.Dataset) -> tuple[str, str]:
    """Whether the run is right, and what it warns of."""
    warnings = result.attrs["warnings"]
    if result["sign_lost"]:
        return "sign lost", "other warning"
    solved = aq.exact(aq.parameters_of(result))
    wrong = any(
        abs(result[name] - solved[name]) > max(SIGMAS * result[f"{name}_err"], NEGLIGIBLE)
        for name in ("energy", "density")
    )
    truth = "wrong" if wrong else "right"
    if "trapped" in warnings or "stuck" in warnings:
        return truth, "called trapped"
    return truth, "other warning" if warnings else "no warning"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=150)
    arguments = parser.parse_args()
    with contextlib.redirect_stderr(io.StringIO()):
        models = random_models(arguments.seed, arguments.runs)
        counts = collections.Counter(outcome(aq.run(p, progress=False)) for p in models)
    for (truth, warning), count in sorted(counts.items()):
        print(f"{truth}, {warning}: {count}")
