"""Store a run of one of these parameter files in the dashboard's gallery.

aqmc-dash run paper/NAME.toml -o NAME.nc --resume
python paper/summarise.py NAME.nc

Without a file, it draws the thumbnails of all stored runs again.
"""

import argparse
from pathlib import Path

import xarray as xr
from thumbnails import thumbnail

import aqmc_dash as aq
from aqmc_dash._files.stored_runs import catalogue, store, stored
from aqmc_dash._methods.stored_state import state_variables
from aqmc_dash._page.course.gallery import thumbnail_file

HERE = Path(__file__).parent
LARGE = 200  # values; smaller variables keep all their digits


def estimates_alone(result: xr.Dataset) -> xr.Dataset:
    if "green_tau" in result and result["sign"].dims:  # for a whole scan, the functions of time would take megabytes
        timed = {name for name, array in result.items() if {"tau", "matsubara"} & set(array.dims)}
        result = result.drop_vars(timed - {"green_tau", "green_tau_err"})
    elif "green_tau" in result:  # the spectrum needs the sums, which are dropped
        spectra = aq.spectrum(result)
        result = result.assign({name: array for name, array in spectra.items() if name not in result})
    result = result.drop_vars(state_variables(result))
    if "thermodynamics_limits" in result:  # the page shows these beside the entropy, which no stored scan is about
        limits = "\n".join(result["thermodynamics_limits"].values.ravel()).splitlines()
        kept = (line for line in result.attrs["warnings"].splitlines() if line not in limits)
        result = result.assign_attrs(warnings="\n".join(kept))
    # Seven digits are far finer than any error bar, and halve the maps' size.
    maps = {name: array.astype("f4") for name, array in result.items() if array.size > LARGE and array.dtype == "f8"}
    return result.assign(maps)


def summary(result: xr.Dataset, parameter_file: Path) -> xr.Dataset:
    """The estimates alone, labelled with the file's first comment and its settings."""
    title, *lines = parameter_file.read_text(encoding="utf-8").splitlines()
    plain, _, contenders = "\n".join(lines).replace('"', "").partition("[contender]")
    settings = ", ".join(plain.strip().splitlines())
    if contenders:
        settings += "; " + ", ".join(line.split()[0] for line in contenders.strip().splitlines())
    return estimates_alone(result).assign_attrs(label=title.removeprefix("# "), settings=settings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", nargs="*", type=Path, metavar="NAME.nc")
    paths = parser.parse_args().results
    for path in paths:
        store(path.stem, summary(aq.load(path), HERE / f"{path.stem}.toml"))
    for name in [path.stem for path in paths] or catalogue():
        thumbnail_file(name).write_text(thumbnail(stored(name)), encoding="utf-8")
