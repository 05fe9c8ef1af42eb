"""What each sampling trick buys, as 1 / (energy error² × seconds), relative to a plain sweep.

The error comes from the scatter of long blocks of one chain, so it includes the autocorrelation.
"""

import argparse
import time

import numpy as np

import aqmc_dash as aq
from aqmc_dash._analysis.jackknife import ratio
from aqmc_dash._analysis.scalars import energy_sum
from aqmc_dash._engine.sampler import Sampler
from aqmc_dash._engine.sweep_order import Plan
from aqmc_dash._methods.determinant.cost import first_interval
from aqmc_dash._model.problem import build_problem
from aqmc_dash._parameters import model_of
from aqmc_dash._sums import layout

BLOCKS = 80
LADDER = aq.Parameters(nx=16, ny=2, mu=0, beta=20, beta_trial=20, ramp="linear")
RING = aq.Parameters(nx=4, ny=1, U=8, mu=0, beta=2, dtau=0.1, method="dqmc")
SQUARE = aq.Parameters(U=8, mu=0, beta=4, dtau=0.1, method="dqmc")
CHERN = aq.Parameters(lattice="pi_flux", U=-6, mu=0, beta=4, dtau=0.1, beta_trial=20, ramp="linear")
LINES = [("plain", {}, Plan(5)), ("1 line flip", {}, Plan(5, line_flips=1)), ("4", {}, Plan(5, line_flips=4))]
CASES = {
    "16x2 AQMC": (
        LADDER,
        [("plain", {}, Plan()), ("3 trips", {}, Plan(0, 10, 3)), ("and 1 line flip", {}, Plan(0, 10, 3, 1)),
         ("3 trips, charge channel", {"channel": "charge"}, Plan(0, 10, 3))],
    ),
    "ring, U = 8, DQMC": (RING, LINES),
    "ring, U = -12, DQMC": (RING.replace(U=-12, mu=-0.1), LINES),
    "4x4, U = 8, DQMC": (SQUARE, LINES),
    "4x4, U = 4, DQMC": (SQUARE.replace(U=4), LINES),
    "4x4, U = 8, AQMC": (SQUARE.replace(method="aqmc", ramp="linear"),
                         [("plain", {}, Plan()), ("2 flips", {}, Plan(0, 0, 0, 2))]),
    "Chern, U = -6": (CHERN, [("charge channel", {}, Plan()), ("spin channel", {"channel": "spin"}, Plan())]),
}  # fmt: skip


def efficiency(p: aq.Parameters, plan: Plan, seconds: float) -> tuple[float, float]:
    """The efficiency, and the mean sign or phase."""
    problem = build_problem(model_of(p))
    rng = np.random.default_rng(1)
    sampler = Sampler(problem, plan, first_interval(model_of(p)))
    fields = rng.integers(0, 2, (model_of(p).schedule.slices, sampler.draws[1] - 1), np.uint8)

    def block(pairs: int) -> np.ndarray:
        sums = np.zeros(sampler.layout.length)
        for _ in range(pairs):
            sampler.sweep(fields, sums, p.mu * model_of(p).total_time, True, rng.random((2, *sampler.draws)), np.inf)
        return sums

    block(10)
    began = time.thread_time()
    block(10)
    pairs, began = max(round(seconds / BLOCKS * 10 / (time.thread_time() - began)), 1), time.thread_time()
    bins = np.array([block(pairs) for _ in range(BLOCKS)])
    error = ratio(energy_sum(model_of(p), bins), bins[:, layout.WEIGHT] * fields.shape[1])[1]
    return 1 / (error**2 * (time.thread_time() - began)), bins[:, layout.PHASE].sum() / bins[:, layout.VISITS].sum()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each variant")
    parser.add_argument("--only", default="", help="cases whose name holds this")
    arguments = parser.parse_args()
    print(f"Each ratio is known to about {200 / BLOCKS**0.5:.0f}%.")
    for name, (p, variants) in CASES.items():
        if arguments.only in name:
            found = [efficiency(p.replace(**changes), plan, arguments.seconds) for _, changes, plan in variants]
            for (label, _, _), (value, sign) in zip(variants, found, strict=True):
                print(f"{name:22}{label:26}{value / found[0][0]:6.2f}   sign {sign:.3f}", flush=True)
