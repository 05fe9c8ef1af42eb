"""A result as a table of its points: for the terminal, and as CSV."""

import csv
import io
import math
from typing import Any

import numpy as np
import xarray as xr

from .._analysis.record import from_json

SCALARS = (
    "sign", "density", "energy", "energy_at_target", "kinetic_energy", "double_occupancy",
    "bound_charge", "bound_spin",
)  # fmt: skip
_GAPS = ("single_particle_gap", "spin_gap")


def with_error(value: float, error: float) -> str:
    """-0.9684(12): two digits of the error, in the last places of the value."""
    if not math.isfinite(value):
        return "–"
    if error < 1e-9:
        return f"{value + 0.0:.6f}"
    if not math.isfinite(error):
        return f"{value:.3f}(?)"
    places = max(1 - math.floor(math.log10(float(f"{error:.2g}"))), 0)
    shown = f"{error * 10**places:.0f}" if error < 1 else f"{error:.{places}f}"
    return f"{value:.{places}f}({shown})"


def point_rows(result: xr.Dataset) -> list[dict[str, Any]]:
    """For each point, its place in the scan and its scalar variables."""
    dims = list(map(str, result["sign"].dims))
    wanted = [*(name + end for name in SCALARS for end in ("", "_err")), "mu", "sign_lost", "provisional", "warnings"]
    columns = {name: result[name].values for name in wanted if name in result.data_vars}
    return [
        {dim: result[dim].values[index].item() for dim, index in zip(dims, at, strict=True)}
        | {name: np.asarray(values[at]).item() for name, values in columns.items()}
        for at in np.ndindex(result["sign"].shape)
    ]


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
    return f"'{value}" if risky else value


def to_csv(result: xr.Dataset, label: str) -> str:
    fixed = from_json(result.attrs["parameters"])
    fixed["target_density"] = fixed.pop("density")
    changes = {dim: dict(entries) for dim, entries in from_json(result.attrs.get("scan", "{}")).items()}
    rows = []
    for row in point_rows(result):
        settings = dict(fixed)
        for dim, entries in changes.items():
            settings |= entries.get(row[dim], {})
        settings["target_density"] = settings.pop("density", settings["target_density"])
        rows.append({"label": label} | row | {name: value for name, value in settings.items() if name not in row})
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _estimates(result: xr.Dataset, name: str) -> list[str]:
    values = result[name]
    errors = result[f"{name}_err"]
    return [
        f"{name}{''.join(f' {dim}={values[dim].values[k]}' for dim, k in zip(values.dims, at, strict=True))}: "
        + with_error(values.item(at), errors.item(at))
        for at in np.ndindex(values.shape)
    ]


def to_text(result: xr.Dataset) -> str:
    """Estimates with their errors in brackets, then every warning."""
    if "berry_phase" in result:
        return "\n".join([*_estimates(result, "berry_phase"), result.attrs["warnings"]]).rstrip()
    dims = list(map(str, result["sign"].dims))
    rows = point_rows(result)
    names = [name for name in SCALARS if name in rows[0]]
    table = [[*dims, *names, *(["mu"] if "mu" not in dims else [])]]
    notes = []
    for row in rows:
        place = [f"{row[dim]:g}" if isinstance(row[dim], float) else str(row[dim]) for dim in dims]
        cells = ["lost" if row.get("sign_lost") and n != "sign" else with_error(row[n], row[f"{n}_err"]) for n in names]
        table.append([*place, *cells, f"{row.get('mu', math.nan):.4f}"][: len(table[0])])
        where = ", ".join(map("=".join, zip(dims, place, strict=True)))
        notes += [f"Warning{f' ({where})' if where else ''}: {line}" for line in row["warnings"].splitlines()]
    table = table if dims else list(map(list, zip(*table, strict=True)))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    for name in ("sign_decay_rate", "energy_extrapolated", "pair_s_exponent", "spin_zz_length", *_GAPS):
        lines += _estimates(result, name) if name in result else []
    lines += [text for text in dict.fromkeys(np.ravel(result["choices"])) if text] if "choices" in result else []
    remarks = dict.fromkeys(np.ravel(result["remarks"])) if "remarks" in result else {}
    return "\n".join([*lines, *notes, *(f"Note: {line}" for remark in remarks for line in remark.splitlines())])
