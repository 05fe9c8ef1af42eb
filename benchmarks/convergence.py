"""How often the variational method's warning misses an error, and how often it warns of none, against Lanczos.

The cases are drawn at random from small lattices, fillings and couplings. The thresholds in
`_analysis/convergence.py` were chosen on exact states of the set "tuning", so quote only the set "held-out".
Results are kept in a folder, so the script can be stopped and started again.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._analysis.convergence import QUANTITIES, tolerance
from aqmc_dash._model.mean_field import typical_hopping
from aqmc_dash._parameters import model_of

SEEDS = {"tuning": 1, "held-out": 2}
SIGMAS = 3  # a result is near the ground state if it is within so many error bars, plus the tolerance
FAR = 2  # tolerances; an error beyond this is more than marginal
LATTICES: list[dict[str, Any]] = [
    {"nx": 8, "ny": 1},
    {"nx": 10, "ny": 1},
    {"nx": 9, "ny": 1, "boundary_x": "open"},
    {"nx": 4, "ny": 2},
    {"nx": 5, "ny": 2},
    {"nx": 5, "ny": 2, "boundary_x": "open"},
    {"nx": 3, "ny": 3},
    {"nx": 3, "ny": 3, "t_prime": -0.3},
    {"nx": 3, "ny": 3, "boundary_x": "open"},
    {"nx": 4, "ny": 3},
    {"nx": 4, "ny": 3, "t_prime": 0.2},
    {"nx": 4, "ny": 3, "boundary_x": "open"},
    {"lattice": "triangular", "nx": 3, "ny": 3},
    {"lattice": "triangular", "nx": 5, "ny": 2},
    {"lattice": "honeycomb", "nx": 2, "ny": 2, "boundary_x": "wrapped", "boundary_y": "wrapped"},
    {"lattice": "kagome", "nx": 3, "ny": 1},
]
COUPLINGS = [-4, 2, 4, 4, 6, 8, 8, 12]
SWEEPS = [500, 2000, 6000]  # from short of time to precise


def cases(name: str) -> Iterator[aq.Parameters]:
    generator = np.random.default_rng(SEEDS[name])
    while True:
        lattice = LATTICES[generator.integers(len(LATTICES))]
        sites = model_of(aq.Parameters(**lattice)).sites
        electrons = 2 * generator.integers(2, sites // 2 + 1)
        yield aq.Parameters(
            **lattice, U=generator.choice(COUPLINGS), density=electrons / sites, method="variational", chains=2,
            sweeps=generator.choice(SWEEPS), seed=generator.integers(2**30),
        )  # fmt: skip


def kept(p: aq.Parameters, path: Path, workers: int | None) -> tuple[xr.Dataset, xr.Dataset]:
    exact_path = path.with_suffix(".exact.nc")
    if not exact_path.exists():
        aq.exact(p).to_netcdf(exact_path, engine="h5netcdf")
    if not path.exists():
        aq.save(aq.run(p, progress=False, workers=workers), path)
    return aq.load(path), xr.load_dataset(exact_path)


def distance(result: xr.Dataset, exact: xr.Dataset) -> float:
    """The largest error of any quantity beyond its noise, in tolerances. Above 1 it is not near the ground state."""
    hopping = typical_hopping(model_of(aq.parameters_of(result)).lattice)
    excesses = []
    for name in QUANTITIES:
        true = exact[f"ground_state_{name}"].values
        beyond_noise = np.abs(result[name].values - true) - SIGMAS * result[f"{name}_err"].values
        excesses.append(np.max(beyond_noise / tolerance(name, true, hopping)))
    return float(max(excesses))


def report(outcomes: list[tuple[float, bool]]) -> None:
    counts = Counter((("near", "off", "far off")[(away > 1) + (away > FAR)], warned) for away, warned in outcomes)
    for kind in ("near", "off", "far off"):
        print(f"{kind}: {counts[kind, True]} warned, {counts[kind, False]} did not")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("--set", choices=SEEDS, default="held-out")
    parser.add_argument("--cases", type=int, default=80)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    outcomes = []
    for number, p in zip(range(arguments.cases), cases(arguments.set), strict=False):
        result, exact = kept(p, arguments.folder / f"{arguments.set}_{number}.nc", arguments.workers)
        outcomes.append((distance(result, exact), not result.converged.item()))
        model = f"{p.lattice} {p.nx}x{p.ny}, U = {p.U:g}, n = {p.density:.3f}, {p.sweeps} sweeps"
        print(number, model, "distance {:.1f}, warned {}".format(*outcomes[-1]), flush=True)
    report(outcomes)
