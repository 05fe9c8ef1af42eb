"""What measuring in imaginary time costs in time, in memory and in sign."""

import argparse
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil

import aqmc_dash as aq
from aqmc_dash._files.summary import with_error
from aqmc_dash._studies.forecast import memory_bytes

DQMC = aq.Parameters(nx=8, ny=8, mu=-0.4, method="dqmc", warmup=10, sweeps=400, chains=2)
CYLINDER = aq.Parameters(nx=8, boundary_x="open", warmup=40, time_limit=15, chains=2)

COMPARED = {"nx": 8, "ny": 8, "mu": -0.4, "method": "dqmc", "dynamics": True, "warmup": 4, "sweeps": 80, "chains": 1}
CASES = {
    "8x8": {},
    "8x8, half filled": {"mu": 0},
    "8x8, U = -4": {"U": -4},
    "8x8, t' = -0.25": {"t_prime": -0.25, "sweeps": 48},
    "8x8, open": {"boundary_x": "open", "boundary_y": "open"},
    "8x8, AQMC": {"method": "aqmc", "u_max": 4},
    "8x8, Slater trial": {"method": "projector", "mu": None, "density": 50 / 64, "beta_trial": "inf", "beta": 4},
    "4x4": {"nx": 4, "ny": 4, "sweeps": 800},
    "12x12": {"nx": 12, "ny": 12, "beta": 4, "sweeps": 20},
    "8x8, without dynamics": {"dynamics": False},
}
REPEATS = 3  # of which the quickest counts
# It reads settings, and answers with the processor time of the sampling and of the rest of the run.
TIMER = """
import json, sys, time
import aqmc_dash as aq
for line in sys.stdin:
    began = time.process_time()
    result = aq.run(aq.Parameters(**json.loads(line)), workers=1, progress=False)
    print(float(result.attrs["core_seconds"]), time.process_time() - began, flush=True)
"""


def start_timer(folder: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-c", TIMER], cwd=folder, env=environment, text=True, **pipes)


def timed(timer: subprocess.Popen[str], values: dict[str, object]) -> list[float]:
    print(json.dumps(values), file=timer.stdin, flush=True)
    return [float(seconds) for seconds in timer.stdout.readline().split()]


def against(baseline: Path) -> None:
    """The same runs by this code and by another checkout, in turns."""
    with start_timer(baseline.resolve()) as old, start_timer(Path(__file__).resolve().parents[1]) as new:
        for title, changes in CASES.items():
            seconds = [[timed(timer, COMPARED | changes) for timer in (old, new)] for _ in range(REPEATS)]
            before, now = np.min(seconds, axis=0)
            ratios = f"sampling {now[0] / before[0]:.2f}, whole run {now.sum() / before.sum():.2f}"
            print(f"{title}: {ratios} times as long as the baseline's {before.sum():.1f} s", flush=True)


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
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="only compare times with this checkout")
    arguments = parser.parse_args()
    if arguments.against:
        against(arguments.against)
    else:
        for part in [parts[arguments.only]] if arguments.only else parts.values():
            part()
