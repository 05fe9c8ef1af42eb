"""The bias of constrained paths with V and with Hund's coupling, against Lanczos. Each run has its default settings."""

import warnings

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error

TWO = [[0, 0, 1, 0, -1], [0, 0, 0, 1, -0.5], [1, 1, 1, 0, -0.5], [1, 1, 0, 1, -1]]
THREE = [[0, 0, 1, 0, -1], [1, 1, 1, 0, -1], [2, 2, 1, 0, -0.2]]
KANAMORI = {"U": 3, "hund": 0.5}
MODELS = {
    "4x3, 10 electrons, U = 4, V = 1": {"nx": 4, "ny": 3, "V": 1, "density": 10 / 12},
    "4x3, 10 electrons, U = 8, V = -0.5": {"nx": 4, "ny": 3, "U": 8, "V": -0.5, "density": 10 / 12},
    "4x3, 12 electrons, U = 4, V = 2": {"nx": 4, "ny": 3, "V": 2, "density": 1},
    "3x2, two orbitals, 10 electrons": KANAMORI | {"nx": 3, "ny": 2, "bonds": TWO, "density": 10 / 12},
    "3x1, three orbitals, 6 electrons": KANAMORI | {"nx": 3, "ny": 1, "bonds": THREE, "density": 6 / 9},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("Model | Exact | Bias | Is the energy named as doubtful?")
    for name, values in MODELS.items():
        p = aq.Parameters(**values, method="constrained_path", time_limit=20)
        result = aq.start(p).wait()
        exact = aq.exact(p).ground_state_energy.item()
        bias = with_error(result.energy.item() - exact, result.energy_err.item())
        print(name, f"{exact:.4f}", bias, "energy" in result.doubtful.item().split(), sep=" | ", flush=True)
