"""The sign in each channel for interactions between sites, on which the automatic choice rests. A star marks it."""

import warnings

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error
from aqmc_dash._parameters import model_of

CHANNELS = "spin", "mixed", "charge"
TWO = [[0, 0, 1, 0, -1], [0, 0, 0, 1, -0.5], [1, 1, 1, 0, -0.5], [1, 1, 0, 1, -1]]
THREE = [[0, 0, 1, 0, -1], [0, 0, 0, 1, -1], [1, 1, 1, 0, -1], [2, 2, 0, 1, -1]]
SAMPLED = aq.Parameters(method="dqmc", beta=3, warmup=20, sweeps=500, chains=2)
MODELS = {
    "4x4, n = 1, U = 4, V = 0.5": {"density": 1, "V": 0.5},
    "4x4, n = 1, U = 4, V = 1.25": {"density": 1, "V": 1.25},
    "4x4, n = 0.875, U = 4, V = 0.25": {"V": 0.25},
    "4x4, n = 0.875, U = 4, V = 0.75": {"V": 0.75},
    "4x4, n = 0.875, U = 4, V = 1": {"V": 1},
    "4x4, mu = -1.3, U = 4, V = 1": {"V": 1, "mu": -1.3},
    "4x4, n = 0.875, U = 8, V = 1.5, beta = 1.5": {"U": 8, "V": 1.5, "beta": 1.5},
    "3x2, two orbitals, n = 0.75, U = 3, J = 0.5": {"nx": 3, "bonds": TWO, "density": 0.75},
    "2x2, three orbitals, n = 1, U = 3, J = 0.5": {"nx": 2, "bonds": THREE, "density": 1},
    "The same at n = 2/3, beta = 1.5": {"nx": 2, "bonds": THREE, "density": 2 / 3, "beta": 1.5},
}
KANAMORI = {"ny": 2, "U": 3, "hund": 0.5}


def sign_in(p: aq.Parameters, channel: str) -> str:
    result = aq.start(p.replace(channel=channel, time_limit=10)).wait()
    return with_error(result.sign.item(), result.sign_err.item()) + "*" * (channel == model_of(p).channel)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("Model", *CHANNELS, sep=" | ")
    for name, values in MODELS.items():
        p = SAMPLED.replace(**values | (KANAMORI if "bonds" in values else {}))
        print(name, *(sign_in(p, channel) for channel in CHANNELS), sep=" | ", flush=True)
