"""The table of docs/variational.md: our energies beside published ones, and beside our own projector.

Each file in scoreboard/ is run as it stands. The projector is then given the trial state that the variational method
found, the same integral of U over imaginary time, and the same time, up to a limit. Results are kept in a folder, so
the script can be stopped and started again.
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._analysis.published import published_for
from aqmc_dash._files.summary import with_error
from aqmc_dash._parameters import changed_values, model_of

FILES = Path(__file__).with_suffix("")
LONGEST = 120  # core-seconds for the projector. More would only shrink its error bar, in a known way.
WEAK_SIGN = 0.2  # a projector with a lower sign is too long to be a fair baseline, so no gain is quoted over it


def kept(p: aq.Parameters, path: Path) -> xr.Dataset:
    return aq.resume(path) if path.exists() else aq.run(p, output=path)


def projector_beside(result: xr.Dataset) -> aq.Parameters:
    p = aq.parameters_of(result)
    values = {name: value for name, value in changed_values(p).items() if name not in ("steps", "target_error")}
    beta = round(2 * p.steps[:, 1].sum(), 1)
    seconds = min(result.attrs["core_seconds"], LONGEST) / p.chains
    own = {"method": "projector", "beta_trial": np.inf, "beta": beta, "dtau": 0.4 / p.U, "time_limit": seconds}
    return aq.Parameters(**values | own)


def cells(result: xr.Dataset) -> list[str]:
    energy = with_error(result.energy.item(), result.energy_err.item())
    return [energy, f"{result.sign.item():.2f}", f"{result.attrs['core_seconds']:.0f}"]


def efficiency(result: xr.Dataset) -> float:
    return 1 / (result.energy_err.item() ** 2 * result.attrs["core_seconds"])


def row(title: str, ours: xr.Dataset, projector: xr.Dataset) -> list[str]:
    p = aq.parameters_of(ours)
    the_papers = {"nx": p.nx, "ny": p.ny, "U": p.U, "beta_trial": 20, "trial": "stripe"}
    best, *others = sorted(published_for(p) or published_for(aq.Parameters(**the_papers)), key=lambda one: one.energy)
    gain = f"{efficiency(ours) / efficiency(projector):.1f}" if projector.sign >= WEAK_SIGN else "–"
    return [
        title,
        f"{model_of(p).trial.kind.label.lower()}, {ours.layers.item()}",
        *cells(ours),
        "; ".join(
            f"{one.energy:.7g}, {one.source.split(' (')[0].removesuffix(' ground state')}" for one in (best, *others)
        ),
        f"{ours.energy.item() - best.energy:+.4f}",
        "{}, {}, {}".format(*cells(projector)),
        gain,
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("names", nargs="*", help="the files to run, without .toml; all of them by default")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    print("| System | Trial, layers | Energy | Sign | Core-s | Published | Above the best | Projector | Gain |")
    print("|---" * 9 + "|")
    for path in [FILES / f"{name}.toml" for name in arguments.names] or sorted(FILES.glob("*.toml")):
        text = path.read_text(encoding="utf-8")
        ours = kept(aq.Parameters(**tomllib.loads(text)), arguments.folder / f"{path.stem}.nc")
        projector = kept(projector_beside(ours), arguments.folder / f"{path.stem}_projector.nc")
        print(
            f"| {' | '.join(row(text.splitlines()[0].removeprefix('# '), ours, projector))} |".replace(" -", " −"),
            flush=True,
        )
