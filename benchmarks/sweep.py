"""The time of a sweep, beside that of another checkout; what a run adds to it; how it scales; and its memory.

    python benchmarks/sweep.py --against ../release
    python benchmarks/sweep.py dqmc variational --against ../release --seconds 5

Two checkouts take turns in one run, and their core times are compared turn by turn, so a busy machine affects both.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
import sweep_cases
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import aqmc_dash as aq

HERE = Path(__file__).resolve().parent
LATTICES = ("4x4", "8x8", "16x8", "16x16")
WITHOUT_V = {"real V": "dqmc", "complex V": "complex", "charge V": "charge", "slater V": "slater"}
FEWEST_TURNS = 3
RUN_LENGTH = 3  # in units of --seconds; a run must be long beside the analysis at its end


class Checkout:
    """A process that times the cases of this folder's sweep_cases.py."""

    def __init__(self, folder: Path) -> None:
        self._cases = folder / "benchmarks" / "sweep_cases.py"
        if not self._cases.is_file():
            sys.exit(f"{folder} is not a checkout of aqmc-dash 0.3.0 or later.")
        environment = os.environ | {"PYTHONPATH": str(folder.resolve()), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, str(self._cases)]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )

    def timed(self, case: str) -> list[float]:
        print(case, file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline() or sys.exit(f"{self._cases} could not time {case!r}."))


def dgemm_seconds(size: int) -> float:
    a, b, c = (np.asfortranarray(np.random.default_rng(k).random((size, size))) for k in range(3))
    repeats = max(2 * 256**2 // size**2, 4)
    began = time.thread_time()
    for _ in range(repeats):
        dgemm(1.0, a, b, 0.0, c, overwrite_c=True)
    return (time.thread_time() - began) / repeats


def compare(cases: Sequence[str], options: argparse.Namespace) -> None:
    """Times are medians over the turns, and drifts geometric means. The range of the gain is between its quartiles."""
    checkouts = [Checkout(folder) for folder in (HERE.parent, options.against) if folder]
    print(f"{'':30}  ms per sweep  in dgemms    drift" + ("  other: ms    drift  gain" if options.against else ""))
    for case in cases:
        sites = int(np.prod([int(side) for side in case.split()[0].split("x")]))
        turns = []
        products = []
        while len(turns) < FEWEST_TURNS or sum(turn[0][2] for turn in turns) < options.seconds:
            turns.append([checkout.timed(case) for checkout in checkouts])
            products.append(turns[-1][0][0] / dgemm_seconds(sites))
        seconds, drifts, _ = np.transpose(turns)
        milliseconds = 1e3 * np.median(seconds, axis=1)
        drift = np.exp(np.log(drifts).mean(axis=1))
        line = f"{case:30}{milliseconds[0]:14.2f}{np.median(products):11.0f}{drift[0]:9.1e}"
        if options.against:
            low, gain, high = np.percentile(seconds[1] / seconds[0], [25, 50, 75])
            line += f"{milliseconds[1]:11.2f}{drift[1]:9.1e}{gain:6.2f} ({low:.2f} to {high:.2f})"
        print(line, flush=True)


def dqmc(options: argparse.Namespace) -> None:
    compare([f"{lattice} dqmc" for lattice in LATTICES], options)


def measuring(options: argparse.Namespace) -> None:
    compare([f"{lattice} dqmc, measuring" for lattice in LATTICES], options)


def twisted(options: argparse.Namespace) -> None:
    compare([f"{lattice} complex" for lattice in LATTICES], options)


def slater(options: argparse.Namespace) -> None:
    compare([f"{lattice} slater" for lattice in LATTICES], options)


def variational(options: argparse.Namespace) -> None:
    compare(["16x8 variational, measuring", "16x8 variational, optimising"], options)


def pairs(options: argparse.Namespace) -> None:
    """With V between neighbours, over the same number of slices and determinants in the same arithmetic without it."""
    print(f"{'':24}ms per sweep  without V  ratio")
    for lattice in LATTICES:
        for with_v, without in WITHOUT_V.items():
            turns = []
            while len(turns) < FEWEST_TURNS or sum(turn[0][2] for turn in turns) < options.seconds:
                turns.append([sweep_cases.timed(f"{lattice} {kind}") for kind in (with_v, without)])
            seconds, _, _ = np.transpose(turns)
            low, ratio, high = np.percentile(seconds[0] / seconds[1], [25, 50, 75])
            times = "{:12.2f}{:11.2f}".format(*1e3 * np.median(seconds, axis=1))
            print(f"{f'{lattice} {with_v}':24}{times}{ratio:7.2f} ({low:.2f} to {high:.2f})", flush=True)


def _core_seconds() -> float:
    """Of this process and its workers."""
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())


def runs(options: argparse.Namespace) -> None:
    """One chain on one worker. The rate by the clock means something on idle cores only."""
    print("aq.run's rate over that of sweeps which   measure as often   measure twice   measure as often, by the clock")
    for side in (4, 8):
        cases = [f"{side}x{side} dqmc{kind}" for kind in (", measuring", "")]
        sweeps = round(RUN_LENGTH * options.seconds / sweep_cases.timed(cases[0])[0])
        p = aq.Parameters(**sweep_cases.DQMC, nx=side, ny=side, warmup=0, sweeps=sweeps, chains=1)
        aq.start(p).wait()  # it starts the worker, and imports what the analysis needs
        rates = []
        for _ in range(FEWEST_TURNS):
            began = np.array([_core_seconds(), time.perf_counter()])
            aq.start(p).wait()  # this is aq.run without the printing of warnings
            core, clock = ([_core_seconds(), time.perf_counter()] - began) / sweeps
            bare = np.median([[sweep_cases.timed(case)[0] for case in cases] for _ in range(5)], axis=0)
            rates.append([*bare / core, bare[0] / clock])
        print("{0}x{0}{1:55.2f}{2:16.2f}{3:33.2f}".format(side, *np.median(rates, axis=0)), flush=True)


def scaling(_: argparse.Namespace) -> None:
    base = sweep_cases.DQMC | {"nx": 8, "ny": 8, "method": "aqmc"}
    for changes in ({"beta": 80}, {"beta_trial": 20}, {"beta_trial": 1000}):
        works = [sweep_cases.bare(values) for values in (base | changes, base)]
        times = np.median([[sweep_cases.time_of(work)[0] for work in works] for _ in range(FEWEST_TURNS)], axis=0)
        print(f"8x8 AQMC with {changes}: {times[0] / times[1]:.2f} x beta = 8, beta_trial = 0", flush=True)


def workers(_: argparse.Namespace) -> None:
    p = aq.Parameters(**sweep_cases.DQMC, nx=8, ny=8, warmup=10, sweeps=500, chains=2)
    times = []
    for count in (2, 1, 2):  # the first run starts the workers
        began = time.perf_counter()
        aq.run(p, workers=count, progress=False)
        times.append(time.perf_counter() - began)
    print(f"Two workers are {times[1] / times[2]:.2f} times as fast as one.", flush=True)


def memory(_: argparse.Namespace) -> None:
    p = aq.Parameters(nx=16, ny=8, mu=-0.4, beta=12, beta_trial=20, warmup=10, sweeps=30, chains=1)
    simulation = aq.start(p)
    peak = 0
    while simulation.state == "running":
        peak = max([peak, *(child.memory_info().rss for child in psutil.Process().children())])
        time.sleep(0.05)
    print(f"A worker with a 16x8 chain at beta = 12 peaks at {peak / 2**20:.0f} MB.")


PARTS = {
    part.__name__: part
    for part in (dqmc, measuring, variational, twisted, slater, pairs, runs, scaling, workers, memory)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--against", type=Path, help="another checkout, of release 0.3.0 or later")
    parser.add_argument("--seconds", type=float, default=4, help="of core time for each case")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"There is no part {unknown.pop()!r}.")
    with threadpool_limits(1):
        for name in arguments.parts or PARTS:
            PARTS[name](arguments)
