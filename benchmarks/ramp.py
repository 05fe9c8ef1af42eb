"""What a hold at U gains and costs, which sets the height of the default ramp."""

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error

HEIGHTS = (1, 1.25, 1.5, 2)  # u_max / U
SAMPLED = aq.Parameters(warmup=40, sweeps=1500, chains=2, check_convergence=False)
SQUARE = SAMPLED.replace(nx=6, ny=6, density=1)
CYLINDER = SAMPLED.replace(nx=8, ny=4, boundary_x="open", beta=10, warmup=15, sweeps=1000)


def ring_miss(nx: int, u: float, height: float | None) -> str:
    """Of the double occupancy, from the exact solver. Without a height, it is that of DQMC."""
    schedule = {"u_max": height * u} if height else {"method": "dqmc"}
    exact = aq.exact(aq.Parameters(nx=nx, ny=1, U=u, density=1, **schedule))
    return f"{exact.double_occupancy.item() / exact.ground_state_double_occupancy.item() - 1:+.1%}"


def estimates(p: aq.Parameters, height: float | None, *names: str) -> list[str]:
    result = aq.run(p.replace(u_max=height * p.U) if height else p.replace(method="dqmc"), progress=False)
    return [with_error(result[name].item(), result[f"{name}_err"].item()) for name in names]


if __name__ == "__main__":
    print("u_max / U | 6 sites, U = 4 | U = 8 | 4 sites, U = 4 | 6x6: energy | doubles | S(pi, pi) | 8x4: sign")
    for height in (*HEIGHTS, None):
        rings = [ring_miss(nx, u, height) for nx, u in ((6, 4), (6, 8), (4, 4))]
        square = estimates(SQUARE, height, "energy", "double_occupancy", "staggered_spin_structure")
        print(height or "DQMC", *rings, *square, *estimates(CYLINDER, height, "sign"), sep=" | ", flush=True)
