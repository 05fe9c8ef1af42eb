"""How often an estimate lies within two error bars of the exact value or carries a warning, and how often runs warn.

Exact correlations come from operators in Fock space, so this needs PYTHONPATH=tests.
"""

import argparse
import contextlib
import io

import numpy as np
import xarray as xr
from support.definitions import by_definition, neighbours
from support.fock_space import ExactState

import aqmc_dash as aq
from aqmc_dash._analysis.families import is_doubtful
from aqmc_dash._analysis.headline import SLOW_WARNING, TAIL_WARNING
from aqmc_dash._parameters import model_of

SCHEDULE = {"dtau": 0.1, "ramp": "linear"}
RING = {"nx": 6, "ny": 1}
SLATER = {"beta": 4, "beta_trial": np.inf}
KANAMORI = {"nx": 3, "ny": 1, "bonds": [[0, 0, 1, 0, -1], [1, 1, 1, 0, -0.5]], "U": 3, "hund": 0.5}
TIMED = {"nx": 4, "ny": 1, "beta": 2, "method": "dqmc", "dynamics": True}
# Those with V or J take their default time step.
CASES = {
    "Ring, 2 electrons, U = −8, β = 8": RING | SLATER | {"U": -8, "density": 1 / 3, "beta": 8},
    "Ring, half filled, U = −10": RING | SLATER | {"U": -10, "density": 1},
    "Ring, U = −4, thermal trial": RING | {"U": -4, "mu": -0.5, "beta": 4},
    "3×2, U = −2": {"nx": 3, "ny": 2, "U": -2, "mu": -0.5, "beta": 4},
    "Ring, U = −2, DQMC, β = 8": RING | {"U": -2, "mu": -0.5, "beta": 8, "method": "dqmc"},
    "3 sites, U = 2, β = 0.2": {"nx": 3, "ny": 1, "U": 2, "mu": -0.5, "beta": 0.2},
    "3×2, U = 2, DQMC": {"nx": 3, "ny": 2, "U": 2, "mu": -0.5, "beta": 4, "method": "dqmc"},
    "Ring, U = 4, thermal trial": RING | {"U": 4, "mu": -0.9, "beta": 4},
    "3×2, U = 6, DQMC, poor sign": {"nx": 3, "ny": 2, "U": 6, "mu": -1.5, "beta": 5, "dtau": 0.25, "method": "dqmc"},
    "Ring, half filled, U = 8": RING | SLATER | {"U": 8, "density": 1},
    "Ring, U = 10, Néel trial": RING | SLATER | {"U": 10, "density": 1, "trial": "neel", "beta": 2},
    "3×2 with t′, U = −6": {"nx": 3, "ny": 2, "t_prime": -0.8, "U": -6, "mu": -0.5, "beta": 5, "method": "dqmc"},
    "Ring, U = 4, V = 1": RING | {"V": 1, "mu": -1, "beta": 4, "dtau": None},
    "3×2, U = 4, V = 1, DQMC": {"nx": 3, "ny": 2, "V": 1, "mu": -1, "beta": 3, "method": "dqmc", "dtau": None},
    "Ring, half filled, U = 4, V = 2.5": RING | SLATER | {"V": 2.5, "density": 1, "dtau": None},
    "Two orbitals, U = 3, V = 2, J = 0.5": KANAMORI | {"mu": -1, "beta": 3, "method": "dqmc", "dtau": None},
    "Dynamics, U = −6": TIMED | {"U": -6, "mu": -0.3},
    "Dynamics, U = 2": TIMED | {"U": 2, "mu": -0.6},
    "Dynamics, U = 8": TIMED | {"U": 8, "mu": -1.5},
}


def exact_values(p: aq.Parameters, result: xr.Dataset) -> dict[str, np.ndarray]:
    model = model_of(p)
    solved = aq.exact(p)
    lattice = model.lattice
    schedule = model.schedule
    pairs = list(zip(*lattice.coupled.ends.T, lattice.coupled.v, lattice.coupled.j, strict=True))
    state = ExactState(
        lattice.hopping, schedule.rising, schedule.dtau, p.mu or 0.0, 0.0 if model.slater else model.trial.time,
        model.electrons if model.slater else None, model.trial_hamiltonian, pairs=pairs,
    )  # fmt: skip
    values = by_definition(result, lattice, state.correlations(*neighbours(lattice)))
    sampled = (name for name in map(str, solved) if f"{name}_err" in result and not name.endswith("_gap"))
    return values | {name: solved[name].values for name in sampled}


def shares(result: xr.Dataset, exact: dict[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    """For each observable, the share of its entries that are within 2 sigma, and that are within it or warned."""
    named = SLOW_WARNING, TAIL_WARNING
    general = [any(not line.startswith(named) for line in text.splitlines()) for text in result.warnings.values]
    found = {}
    for name, values in exact.items():
        estimate, error = (result[name + end].values.reshape(len(general), -1) for end in ("", "_err"))
        noisy = np.isfinite(np.ravel(values)) & (np.median(np.nan_to_num(error), axis=0) > 1e-9)
        if noisy.any():
            covered = (np.abs(estimate - np.ravel(values)) < 2 * error)[:, noisy]
            found[name] = covered.mean(), (covered | (is_doubtful(result, name) | general)[:, None]).mean()
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--sweeps", type=int, default=1000)
    parser.add_argument("--only", default="", help="cases whose name holds this")
    arguments = parser.parse_args()
    print("| Case | Runs warned | Within 2σ: all | Worst observable | Within 2σ or warned: worst observable |")
    print("|---" * 5 + "|")
    for title, values in CASES.items():
        if arguments.only in title:
            p = aq.Parameters(
                **SCHEDULE | values, warmup=50, check_convergence=False, sweeps=arguments.sweeps, chains=2
            )
            with contextlib.redirect_stderr(io.StringIO()):
                result = aq.scan(p, seed=range(arguments.seeds), progress=False)
                found = shares(result, exact_values(p, result.isel(seed=0)))
            worst = [min(found, key=lambda name, k=k: found[name][k]) for k in (0, 1)]
            cells = [f"{(result.warnings != '').mean():.0%}", f"{np.mean([pair[0] for pair in found.values()]):.0%}"]
            cells += [f"{found[name][k]:.0%}, `{name}`" for k, name in enumerate(worst)]
            print(f"| {title} | {' | '.join(cells)} |", flush=True)
