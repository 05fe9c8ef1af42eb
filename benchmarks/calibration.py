"""How often the exact value lies within two error bars, over many seeds. It should be 95% of the time."""

import argparse

import numpy as np
import xarray as xr

import aqmc_dash as aq

CASES = {
    "doped ring": aq.Parameters(nx=6, ny=1, mu=-0.9, beta=4),
    "half filling, U = 8": aq.Parameters(nx=4, ny=1, U=8, mu=0, beta=2, method="dqmc"),
    "low sign": aq.Parameters(nx=4, ny=2, U=6, mu=-2, beta=6, dtau=0.25, method="dqmc"),
}

# Two correlations that symmetry makes equal, with their exact value three sites apart.
RING, FAR_SPIN = aq.Parameters(nx=6, ny=1, U=8, density=1, beta=4, beta_trial=np.inf), -0.065228973


def report(result: xr.Dataset, quantity: str, exact: float) -> None:
    pulls = ((result[quantity] - exact) / result[f"{quantity}_err"]).values
    spread = np.sqrt(np.nanmean(pulls**2))
    print(f"  {quantity:17} within 2 sigma: {np.mean(np.abs(pulls) < 2):.1%}, r.m.s. pull {spread:.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--sweeps", type=int, default=2000)
    parser.add_argument("--only", default="", help="cases whose name holds this")
    arguments = parser.parse_args()
    for name, p in (CASES | {"far spins": RING}).items():
        if arguments.only not in name:
            continue
        result = aq.scan(p.replace(sweeps=arguments.sweeps, chains=2), seed=range(arguments.seeds), progress=False)
        print(f"{name}: sign {result.sign.mean():.2f}, warned in {(result.warnings != '').mean():.0%} of the runs")
        for quantity in ("energy", "double_occupancy"):
            report(result, quantity, aq.exact(p)[quantity].item())
        for quantity in ("spin_zz", "spin_xx") if p is RING else ():
            report(result.sel(dx=3, dy=0), quantity, FAR_SPIN)
