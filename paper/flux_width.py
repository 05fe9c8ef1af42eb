"""The charge and the spin that a flux of pi binds in the Chern insulator, against the width of the flux.

    python paper/flux_width.py flux_width.nc --nx 8 --ny 3

It takes the paper's hopping and thermal trial state, and U = 0 as a control. An existing file is resumed.
"""

import argparse
from pathlib import Path

import xarray as xr

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error

CHERN = aq.Parameters(lattice="pi_flux", t2=2**0.5, flux=1, mu=0, beta_trial=20, warmup=20, chains=2)
WIDTHS = [0, 0.06, 0.08, 0.1, 0.2, 0.4, 1]  # in cells; the centre is 0.15 from the nearest bonds
BOUND = {"bound_charge": "equal", "bound_spin": "opposite"}  # each with the fluxes that bind it


def table(result: xr.Dataset) -> str:
    columns = [(name, u) for name in BOUND for u in result["U"].values]
    rows = [["width", *(f"{name}, U = {u:g}" for name, u in columns)]]
    for width in result["flux_width"].values:
        points = ((name, result.sel(flux_width=width, U=u, flux_spins=BOUND[name])) for name, u in columns)
        rows.append([f"{width:g}", *(with_error(one[name].item(), one[f"{name}_err"].item()) for name, one in points)])
    return "\n".join("".join(f"{cell:>22}" for cell in row) for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--nx", type=int, default=8)
    parser.add_argument("--ny", type=int, default=3)
    parser.add_argument("--beta", type=float, default=12)
    parser.add_argument("--sweeps", type=int, default=400, help="of each of the two chains")
    parser.add_argument("--widths", type=float, nargs="+", default=WIDTHS)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    if given.output.exists():
        result = aq.resume(given.output, sweeps=given.sweeps, workers=given.workers)
    else:
        p = CHERN.replace(nx=given.nx, ny=given.ny, beta=given.beta, sweeps=given.sweeps)
        axes = {"flux_width": given.widths, "U": [-6, 0], "flux_spins": list(BOUND.values())}
        result = aq.scan(p, **axes, output=given.output, workers=given.workers)
    print(table(result))
    print(f"Lowest mean phase: {result['sign'].min().item():.2f}. Core-seconds: {result.core_seconds:.0f}.")
