"""What measuring in imaginary time costs in time, in memory and in sign."""

import argparse
import contextlib
import threading

import numpy as np
import psutil

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error
from aqmc_dash._studies.forecast import memory_bytes

DQMC = aq.Parameters(nx=8, ny=8, mu=-0.4, method="dqmc", warmup=10, sweeps=400, chains=2)
CYLINDER = aq.Parameters(nx=8, boundary_x="open", warmup=40, time_limit=15, chains=2)


def cost() -> None:
    seconds = [aq.run(DQMC.replace(dynamics=on), progress=False).attrs["measuring_seconds"][0] for on in (0, 1) * 2]
    off, on = np.reshape(seconds, (2, 2)).min(axis=0) / (DQMC.sweeps * DQMC.chains)
    print(f"8x8 at beta = 8: a run takes {on / off:.2f} times as long, and a measurement {4e3 * (on - off):.1f} ms")


def memory() -> None:
    p = DQMC.replace(nx=16, ny=16, mu=0, warmup=2, sweeps=64, dynamics=True)
    peak = [0]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            with contextlib.suppress(psutil.NoSuchProcess):
                peak.append(sum(process.memory_full_info().pss for process in processes))

    threading.Thread(target=watch).start()
    aq.spectrum(aq.run(p, progress=False))
    done.set()
    print(f"16x16, all bins full: {max(peak) / 2**20:.0f} MB; forecast {memory_bytes([p], 2) / 2**20:.0f} MB")


def sign() -> None:
    ramp = CYLINDER.replace(beta_trial=20, ramp="linear", check_convergence=False)
    cases = {f"DQMC, beta = {beta}": CYLINDER.replace(method="dqmc", beta=beta, dynamics=True) for beta in (6, 12)}
    cases |= {"AQMC, beta = 8, no window": ramp}
    cases |= {f"AQMC, tau_max = {length}": ramp.replace(dynamics=True, tau_max=length) for length in (1, 2, 4)}
    for title, p in cases.items():
        result = aq.run(p, progress=False)
        names = [name for name in ("sign", "single_particle_gap", "spin_gap") if name in result]
        print(title, *(f"{name} {with_error(result[name].item(), result[f'{name}_err'].item())}" for name in names))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, cost, sign)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    for part in [parts[arguments.only]] if arguments.only else parts.values():
        part()
