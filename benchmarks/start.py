"""The time from starting Python to the first result: on a new machine, and after that.

    python benchmarks/start.py --against ../release

The core time includes the workers. The time by the clock means something on idle cores only.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUN = """
import time
import aqmc_dash as aq
aq.run(aq.Parameters(mu=-0.4, warmup=10, sweeps=10), progress=False)
import psutil
workers = psutil.Process().children(recursive=True)
print(time.time(), time.process_time() + sum(sum(worker.cpu_times()[:2]) for worker in workers), len(workers))
"""
WITHOUT_DASK = "import sys; sys.modules['dask'] = None"  # xarray imports Dask wherever that is installed


def timed(script: str, folder: Path) -> tuple[float, float, int]:
    """Seconds by the clock and of the cores, and the number of other processes."""
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    began = time.time()
    done = subprocess.run([sys.executable, "-c", script], env=environment, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    ended, core_seconds, processes = done.stdout.split()
    return float(ended) - began, float(core_seconds), int(processes)


def install(checkout: Path, folder: Path) -> None:
    """A copy with its byte code, as pip would leave it."""
    shutil.copytree(checkout / "aqmc_dash", folder / "aqmc_dash", copy_function=shutil.copyfile)
    compileall.compile_dir(folder / "aqmc_dash", quiet=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, help="another checkout")
    parser.add_argument("--repeats", type=int, default=5, help="of each later start")
    options = parser.parse_args()
    checkouts = [checkout for checkout in (Path(__file__).resolve().parents[1], options.against) if checkout]
    rows = {"first": (RUN, 1), "later": (RUN, options.repeats), "later, no Dask": (WITHOUT_DASK + RUN, options.repeats)}
    with tempfile.TemporaryDirectory() as root:
        folders = [Path(root) / str(number) for number in range(len(checkouts))]
        for checkout, folder in zip(checkouts, folders, strict=True):
            install(checkout, folder)
        print(f"{'':16}" + " | ".join([" clock s  core s  other processes"] * len(folders)))
        for name, (script, repeats) in rows.items():
            turns = [[timed(script, folder) for folder in folders] for _ in range(repeats)]
            medians = [map(statistics.median, zip(*own, strict=True)) for own in zip(*turns, strict=True)]
            print(f"{name:16}" + " | ".join("{:8.1f}{:8.1f}{:17.0f}".format(*median) for median in medians), flush=True)


if __name__ == "__main__":
    main()
