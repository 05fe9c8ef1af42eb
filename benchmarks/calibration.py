"""How often the exact value lies within two error bars, over many seeds. It should be 95% of the time."""

import argparse

import numpy as np

import aqmc_dash as aq

CASES = {
    "doped ring": aq.Parameters(nx=6, ny=1, mu=-0.9, beta=4),
    "half filling, U = 8": aq.Parameters(nx=4, ny=1, U=8, mu=0, beta=2, method="dqmc"),
    "low sign": aq.Parameters(nx=4, ny=2, U=6, mu=-2, beta=6, dtau=0.25, method="dqmc"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--sweeps", type=int, default=2000)
    parser.add_argument("--only", default="", help="cases whose name holds this")
    arguments = parser.parse_args()
    for name, p in CASES.items():
        if arguments.only not in name:
            continue
        p = p.replace(sweeps=arguments.sweeps, chains=2)
        result, solved = aq.scan(p, seed=range(arguments.seeds), progress=False), aq.exact(p)
        print(f"{name}: sign {result.sign.mean():.2f}, warned in {(result.warnings != '').mean():.0%} of the runs")
        for quantity in ("energy", "double_occupancy"):
            pulls = ((result[quantity] - solved[quantity]) / result[f"{quantity}_err"]).values
            spread = np.sqrt(np.nanmean(pulls**2))
            print(
                f"  {quantity:17} within 2 sigma: {np.mean(np.abs(pulls) < 2):.1%}, r.m.s. pull {spread:.2f}",
                flush=True,
            )
