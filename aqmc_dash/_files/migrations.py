"""Bringing a result of an older format up to the present one, so that it can be continued or merged.

A new format adds one function to `_STEPS`, which turns the format before it into the new one.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.record import BIN_COLUMNS, FORMAT_VERSION, asked_parameters, from_json, recorded_parameters, to_json
from .._analysis.sums import SEPARATE
from .._analysis.table import Table, stacked
from .._errors import FileError
from .._model.lattices import Lattice
from .._model.pairs import build_pairs, cell_steps, numbered
from .._parameters import model_of
from .._sums.layout import SITES_START

# In formats 1 and 2, `bins` went on with these columns for each class of pairs. The others had variables of their own.
_IN_BINS = (
    "green", "green_imag", "spin_zz", "spin_xx", "density_up", "density_density", "pair_s", "pair_x", "pair_y", "pair_d"
)  # fmt: skip
_BESIDE_BINS = ("green_down", "green_down_imag", "density_down")


def _keep_neel_pattern(result: xr.Dataset) -> xr.Dataset:
    """On a custom lattice, format 1 staggered the Néel trial by rounded positions, and now the bonds decide.

    Where the two patterns differ, the trial that was sampled becomes a matrix, so that new sweeps sample it too.
    """
    p = recorded_parameters(result)
    if p.hopping is None or p.trial != "neel":
        return result
    lattice = model_of(p).lattice
    pattern = (-1.0) ** (lattice.cells.sum(axis=1) + lattice.orbital)
    if np.array_equal(pattern, lattice.stagger):
        return result
    axes = from_json(result.attrs.get("scan", "{}"))
    scanned = {name for axis in axes.values() for _, changes in axis for name in changes}
    if scanned & {"trial", "trial_spin"}:
        raise FileError("This scan varies a Néel trial whose pattern has since been corrected. Start it again.")
    field = np.diag(p.trial_spin * pattern)
    matrix = lattice.hopping - np.stack([field, -field])
    values = from_json(result.attrs["parameters"]) | {"trial": "custom"}
    del values["trial_spin"]
    dims = (*(f"trial_matrix_axis{axis}" for axis in range(3)), "real_imag")
    given = dims, np.stack([matrix.real, matrix.imag], axis=-1)
    return result.assign(given_trial_matrix=given).assign_attrs(parameters=to_json(values), trial="custom")


def in_reported_cells(result: xr.Dataset) -> xr.Dataset:
    """For analysing a result again, without new sweeps. Format 1 told sites apart by their rounded positions.

    Where those cells are not today's, its sums give correlations only for sites that are moved to them.
    """
    if int(result.attrs.get("format_version", FORMAT_VERSION)) > 1 or "given_positions" not in result:
        return result
    lattice = model_of(recorded_parameters(result)).lattice
    if np.array_equal(build_pairs(lattice).cells, lattice.cells):
        return result
    rounded = np.stack([lattice.cells, np.zeros(lattice.cells.shape)], axis=-1)
    return result.assign(given_positions=(result["given_positions"].dims, rounded))


def _from_1_to_2(result: xr.Dataset) -> xr.Dataset:
    """Format 2 adds the variables `sums_<name>` beside `bins`. A missing one means "not measured", so none is added."""
    return _keep_neel_pattern(result)


def _point_in_blocks(point: xr.Dataset) -> Table:
    """One point's `bins` and equal-time sums, as format 3 has them. In a scan they may be padded with NaN."""
    lattice = model_of(asked_parameters(point)).lattice
    classes = OldClasses(lattice)
    bins = point["bins"].values
    base = SITES_START + 2 * lattice.sites
    end = base + len(_IN_BINS) * classes.old_count

    def stored(name: str) -> ndarray | None:
        return point[f"sums_{name}"].values if f"sums_{name}" in point else None

    plain = {name: bins[..., base + k : end : len(_IN_BINS)] for k, name in enumerate(_IN_BINS)}
    plain |= {name: sums for name in _BESIDE_BINS if (sums := stored(name)) is not None}
    table = Table()
    table.put("bins", bins[..., :base], "chain", "bin", "column")
    for name, old_sums in plain.items():
        sums, separate = classes.converted(old_sums, stored(f"{name}_by_orbital"))
        table.put(f"sums_{name}", sums, "chain", "bin", f"{name}_column")
        if classes.is_cluster and name == _IN_BINS[0]:
            table.put(
                f"sums_{SEPARATE}", np.where(separate, 0, np.nan)[..., None], "chain", "bin", f"{SEPARATE}_column"
            )
    return table


def _from_2_to_3(result: xr.Dataset) -> xr.Dataset:
    """Format 3 gives every correlation a variable `sums_<name>`, over one set of classes of pairs."""
    if "bins" not in result:
        return result
    axes = {str(dim): np.arange(result.sizes[dim]) for dim in result["bins"].dims[:-3]}
    places = (dict(zip(axes, place, strict=True)) for place in itertools.product(*axes.values()))
    try:
        table = stacked([_point_in_blocks(result.isel(place)) for place in places], axes)
    except IndexError:
        raise FileError("This result cannot be continued: its bins do not fit its parameters.") from None
    old = ["bins", *(f"sums_{name}{suffix}" for name in _IN_BINS + _BESIDE_BINS for suffix in ("", "_by_orbital"))]
    return result.drop_vars(old, errors="ignore").assign(table.variables).assign_attrs(bin_columns=BIN_COLUMNS)


def _from_3_to_4(result: xr.Dataset) -> xr.Dataset:
    """Format 4 adds the chains that test convergence, which start afresh where they are missing.

    It also lets `dtau` be blank and `ramp` be "held". Older results name their own. One key of a search is renamed.
    """
    if "optimisation_state" not in result:
        return result
    return result.assign(optimisation_state=result["optimisation_state"].str.replace('"handicap"', '"excess_energy"'))


def former_defaults(version: int | None) -> dict[str, Any]:
    """For a record that lists only the settings that differed from the defaults. Before format 4 it had no version."""
    return {} if version else {"ramp": "linear", "dtau": 0.1}


_STEPS: dict[int, Callable[[xr.Dataset], xr.Dataset]] = {1: _from_1_to_2, 2: _from_2_to_3, 3: _from_3_to_4}


def migrated(result: xr.Dataset) -> xr.Dataset:
    """The result in the present format. The Dataset that is given stays as it is."""
    version = int(result.attrs.get("format_version", FORMAT_VERSION))
    if version != FORMAT_VERSION and version not in _STEPS:
        raise FileError(f"This result has format version {version}, which is unknown here. Upgrade aqmc-dash.")
    for older in range(version, FORMAT_VERSION):
        result = _STEPS[older](result).assign_attrs(format_version=older + 1)
    return result


def _format_1_classes(lattice: Lattice, rows: int) -> tuple[ndarray, int]:
    """The class of each pair, or -1 for one that was left out; and the number of classes."""
    (dx, dy), step = cell_steps(lattice.cells, lattice.shape, lattice.wraps)
    first = lattice.orbital[:, None]
    second = lattice.orbital[None]
    like = first == second
    orbitals = int(lattice.orbital.max()) + 1
    plane = len(dx) * len(dy)
    in_plane = (step[..., 0] - dx[0]) * len(dy) + step[..., 1] - dy[0]
    classes = np.select([like, (first == 0) & (second == 1)], [in_plane, plane + in_plane], -1)
    count = 2 * plane if orbitals > 1 else plane
    if rows:
        row = lattice.cells[:, 1, None] * orbitals + first
        classes = np.where(like & (step[..., 1] == 0), count + row * len(dx) + step[..., 0] - dx[0], classes)
    return classes, count + rows * len(dx)


def _common(groups: ndarray, values: ndarray) -> ndarray:
    """For each group, the value that all its members have, or -1 if they differ."""
    common = np.full(groups.max() + 1, -1)
    common[groups] = values
    common[groups[common[groups] != values]] = -1
    return common


class OldClasses:
    """How the classes of pairs of one lattice lie within those of formats 1 and 2.

    Format 1 had one class for each displacement between like orbitals, one for each displacement from the first orbital
    to the second, and on a cylinder one for each displacement within each row. Format 2 kept those, and added blocks
    `<name>_by_orbital` over `Pairs.classes_across_rows` wherever they told more pairs apart.
    """

    def __init__(self, lattice: Lattice) -> None:
        pairs = build_pairs(lattice)
        old, self.old_count = _format_1_classes(lattice, pairs.rows)
        self.count = pairs.count
        self.is_cluster = pairs.cluster
        self._across_rows = _common(pairs.classes, pairs.classes_across_rows)
        self._parent = _common(pairs.classes, old)

        # An old sum may be shared out among its classes if the averages that format 1 reported come out the same.
        first = pairs.orbital[:, None]
        second = pairs.orbital[None]
        kind = np.select([first == second, (first == 0) & (second == 1)], [0, 1], 2)
        geometry = numbered(kind, *np.moveaxis(pairs.step, -1, 0), *np.moveaxis(pairs.displacement, -1, 0))
        summed = old >= 0
        is_uniform = _common(old[summed], geometry[summed]) >= 0
        share = np.bincount(pairs.classes.ravel()) / np.bincount(old[summed])[self._parent].clip(1)
        self._is_whole = (self._parent >= 0) & (share == 1)
        usable = self._is_whole | ((self._parent >= 0) & is_uniform[self._parent])
        self._share = np.where(usable, share, np.nan)

    def converted(self, plain: ndarray, by_orbital: ndarray | None) -> tuple[ndarray, ndarray]:
        """The sums [..., class], and whether each bin has a sum of its own for every class.

        Either of the old sums may be NaN, and so is a class that neither gives.
        """
        sums = plain[..., self._parent] * self._share
        separate = np.broadcast_to(self._is_whole, sums.shape)
        if by_orbital is not None:
            exact = by_orbital[..., self._across_rows]
            better = ~self._is_whole & ~np.isnan(exact)
            sums = np.where(better, exact, sums)
            separate = separate | better
        return sums, np.asarray(separate.all(axis=-1))
