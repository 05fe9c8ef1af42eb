"""The variational method beside Slater projectors of several lengths, on the 16×4 cylinder at U = 4.

All get the same time. The projectors get the trial state that the variational method found, for free. A shorter one
has a smaller error bar and a higher energy, so the fair rival is the shortest whose energy is as low.
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import xarray as xr
from scoreboard import FILES, cells, kept, print_heading, print_row

import aqmc_dash as aq
from aqmc_dash._parameters import changed_values

LENGTHS = (1.6, 2.4, 3.4)
STEP = 0.1


def efficiency(result: xr.Dataset) -> float:
    return 1 / (result.energy_err.item() ** 2 * result.attrs["core_seconds"])


def projector_beside(result: xr.Dataset, beta: float) -> aq.Parameters:
    values = {name: value for name, value in changed_values(aq.parameters_of(result)).items() if name != "steps"}
    values["check_convergence"] = False  # the baseline is told its length, and so needs no test
    return aq.Parameters(**values | {"method": "projector", "beta_trial": np.inf, "beta": beta, "dtau": STEP})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    p = aq.Parameters(**tomllib.loads((FILES / "16x4_cylinder.toml").read_text(encoding="utf-8")), seed=arguments.seed)
    ours = kept(p, arguments.folder / f"variational_{p.seed}.nc")
    print_heading(["Method", "Energy", "Sign", "Core-s", "Our gain in 1 / (error² × time)"])
    print_row([f"Variational, {ours.layers.item()} layers", *cells(ours), ""])
    for beta in LENGTHS:
        rival = kept(projector_beside(ours, beta), arguments.folder / f"projector_{beta}_{p.seed}.nc")
        print_row([f"Projector, β = {beta}", *cells(rival), f"{efficiency(ours) / efficiency(rival):.1f}"])
