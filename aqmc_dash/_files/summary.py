"""A result as text for the terminal."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.headline import headline
from .._analysis.limits.twisted_scans import rule_at
from .._analysis.record import TWIST
from .._parameters import model_of
from .points import ListedPoint, entries

_COLUMNS = (
    "sign", "density", "energy", "energy_at_target", "kinetic_energy", "double_occupancy",
    "bound_charge", "bound_spin", "entropy", "specific_heat", "charge_gap",
)  # fmt: skip
_BELOW_THE_TABLE = (
    "berry_phase", "sign_decay_rate", "energy_extrapolated", "pair_s_exponent", "spin_zz_length",
    "single_particle_gap", "spin_gap", "superfluid_stiffness", "pair_d_susceptibility", "pair_d_vertex",
)  # fmt: skip
# Sums over a large lattice leave up to 1e-11 of a zero, while energies in the smallest unit are near 1e-6.
_NOISE = 1e-10
_ROUNDING = 1e-12  # an error this small is only rounding
_EXACT = 1e-9  # and so is one that is this share of its value


def without_noise(value: float) -> float:
    """For printing: zero in place of what rounding has left of a zero."""
    return 0.0 if abs(value) < _NOISE else value


def _fixed(value: float, places: int) -> str:
    """With more places if the value is so small that these would hide its digits."""
    value = without_noise(value)
    if 0 < abs(value) < 0.01:
        places -= math.floor(math.log10(abs(value))) + 1
    return f"{value:.{places}f}"


def with_error(value: float, error: float) -> str:
    """-0.9684(12): two digits of the error, in the last places of the value."""
    if not math.isfinite(value):
        return "–"
    is_zero = abs(value) < _NOISE and error < _NOISE
    if is_zero or error < max(_EXACT * abs(value), _ROUNDING):
        return _fixed(value, 6)
    if not math.isfinite(error):
        return f"{_fixed(value, 3)}(?)"
    rounded_error = float(f"{error:.2g}")
    places = max(1 - math.floor(math.log10(rounded_error)), 0)
    shown = f"{error * 10**places:.0f}" if error < 1 else f"{error:.{places}f}"
    return f"{value:z.{places}f}({shown})"


def _label(value: Any) -> str:
    if value is None:
        return "any"
    return f"{without_noise(value):g}" if isinstance(value, float) else str(value)


def _cells(entry: ListedPoint, own: Iterable[str]) -> dict[str, str]:
    data = entry.data
    cells = {dim: _label(value) for dim, value in entry.place.items()}
    is_lost = "sign_lost" in data and data["sign_lost"].item()
    for name in filter(data.data_vars.__contains__, (*_COLUMNS, *own)):
        cells[name] = (
            "lost" if is_lost and name != "sign" else with_error(data[name].item(), data[f"{name}_err"].item())
        )
    if "mu" in data.data_vars:
        cells["mu"] = _fixed(data["mu"].item(), 4)
    return cells


def _table(points: list[ListedPoint]) -> list[str]:
    """A scan has a row for each point, and a single run one for each quantity."""
    own = _own_variables(points)
    rows = [_cells(entry, own) for entry in points]
    if points[0].place:
        table = [list(rows[0]), *(list(row.values()) for row in rows)]
    else:
        table = [list(item) for item in rows[0].items()]
    return _aligned(table)


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _twist_averages(result: xr.Dataset, own: Iterable[str]) -> list[str]:
    """A row for each place along the other axes."""
    names = [name for name in (*_COLUMNS, *own) if name in result.data_vars and name != "sign"]
    others = [str(dim) for dim in result["sign"].dims if dim != TWIST]
    sliced = {str(dim): label.item() for dim, label in result.coords.items() if not label.ndim}
    table = [[*others, *names]]
    for at in np.ndindex(*(result.sizes[dim] for dim in others)):
        indices = dict(zip(others, at, strict=True))
        place = {dim: result[dim].item(k) for dim, k in indices.items()}
        values, errors = (
            np.column_stack([result.variables[name + suffix].isel(indices) for name in names])
            for suffix in ("", "_err")
        )
        rule = rule_at(result, sliced | place, result[TWIST].values.tolist())
        table.append([*map(_label, place.values()), *map(with_error, *rule.mean_and_error(values, errors))])
    return [f"Averaged over {result.sizes[TWIST]} twists, with their scatter in the errors:", *_aligned(table)]


def _own_variables(points: list[ListedPoint]) -> list[str]:
    return list(dict.fromkeys(name for entry in points for name in model_of(entry.p).observables.variables))


def _estimates(result: xr.Dataset, name: str) -> Iterator[str]:
    values = result[name]
    for at in np.ndindex(values.shape):
        place = "".join(f" {dim}={_label(values[dim].item(k))}" for dim, k in zip(values.dims, at, strict=True))
        text = with_error(values.item(at), result[f"{name}_err"].item(at))
        bound = result[f"{name}_bound"].item(at) if f"{name}_bound" in result else math.nan
        if math.isnan(values.item(at)) and math.isfinite(bound):
            text = f"< {bound:.2g} (not resolved)"
        yield f"{name}{place}: {text}"


def _distinct(result: xr.Dataset, name: str) -> list[str]:
    """The texts of a variable, which the points of a scan often share."""
    return [text for text in dict.fromkeys(np.ravel(result[name])) if text] if name in result else []


def to_text(result: xr.Dataset, every_warning: bool = False) -> str:
    """Estimates with their errors in brackets, then one line for the warnings, or each of them in full."""
    is_berry = "berry_phase" in result  # its points are links, which mean nothing by themselves
    points = [] if is_berry else list(entries(result))
    lines = _table(points) if points else []
    if points and TWIST in result.dims:
        lines += _twist_averages(result, _own_variables(points))
    for name in filter(result.data_vars.__contains__, _BELOW_THE_TABLE):
        lines += _estimates(result, name)
    lines += _distinct(result, "choices")
    warnings = result.attrs.get("warnings", "").splitlines()
    if every_warning:
        lines += [f"Warning: {line}" for line in warnings]
    elif warnings:
        lines.append(headline(result, "For details, use show --warnings."))
    notes = _distinct(result, "remarks") + _distinct(result, "thermodynamics_limits")
    lines += [f"Note: {line}" for text in notes for line in text.splitlines() if line not in warnings]
    if "task" in result.attrs:
        lines.append(f"Note: This is task {result.attrs['task']} of a run. Merge it with the other tasks.")
    state = result.attrs.get("state", "finished")
    if state != "finished":
        lines.append(f"Note: This result is unfinished. When it was saved, its state was {state!r}.")
    return "\n".join(lines)
