"""Spectra on the real frequency axis, by analytic continuation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._errors import FileError
from ..._model.model import Model
from ..._parameters import model_of
from ..jackknife import errors_of
from ..record import asked_parameters, parameters_of
from ..table import Table, stacked
from . import kernels, maximum_entropy
from .correlations import Dynamics
from .stored import NoSpectrum, stored_curves

_FREQUENCIES, _RESAMPLES = 241, 24
_POOR_FIT = 3.0  # chi^2 for each component


class _Fit(NamedTuple):
    density: ndarray  # [frequency]
    low: ndarray
    high: ndarray
    chi2: float = np.nan  # for each component
    solution: maximum_entropy.Solution | None = None


def _reach(result: xr.Dataset) -> float:
    """The frequencies must hold the bands, the Hubbard bands beyond them, and two-particle excitations."""
    model = model_of(parameters_of(result))
    levels = np.linalg.eigvalsh(model.lattice.hopping) - np.nan_to_num(result["mu"].item())
    return float(max(np.abs(levels).max(), 0.8 * np.ptp(levels)) + 1.1 * abs(model.u) * model.lattice.u_scale.max() + 2)


def _fit(kernel: kernels.Kernel, samples: ndarray, omega: ndarray) -> _Fit:
    spacing, starts = float(omega[1] - omega[0]), samples[:, kernel.lever == 0].sum(axis=1)
    if not starts[0] > 1e-9 + 4 * errors_of(starts):  # no weight, as for the total spin of a singlet
        return _Fit(*np.zeros((3, len(omega))))
    problem, total = kernel.problem(samples, spacing)
    solution = maximum_entropy.solve(problem, _RESAMPLES, np.random.default_rng(0))
    every = np.vstack([solution.weights, solution.resampled])
    scales = total / (every @ (problem.sum_rule @ kernel.matrix)) / spacing  # this makes the sum rule exact
    densities = scales[:, None] * (every @ kernel.spread)
    low, high = np.quantile(densities, [0.05, 0.95], axis=0)
    best = densities[0]
    return _Fit(best, np.minimum(low, best), np.maximum(high, best), solution.chi2 / solution.components, solution)


def _put(table: Table, name: str, kernel: kernels.Kernel, samples: ndarray, omega: ndarray, *dims: str) -> list[_Fit]:
    """`samples` is [sample, time, *dims]. Wave vectors that a symmetry relates are solved once."""
    curves, known = np.moveaxis(samples.reshape(*samples.shape[:2], -1), -1, 0), dict[bytes, _Fit]()
    keys = [(curve[0].round(10) + 0.0).tobytes() for curve in curves]
    for key, curve in zip(keys, curves, strict=True):
        if key not in known:
            known[key] = _fit(kernel, curve, omega)
    fits, shape = [known[key] for key in keys], samples.shape[2:]
    for k, suffix in enumerate(("", "_low", "_high")):
        table.put(name + suffix, np.array([fit[k] for fit in fits]).T.reshape(-1, *shape), "omega", *dims)
    table.put(f"{name}_chi2", np.reshape([fit.chi2 for fit in fits], shape), *dims)
    return fits


def _electrons(curves: Mapping[str, ndarray], suffix: str) -> ndarray | None:
    """Addition and, in a window, removal, one after the other along the time axis, and averaged over the spins."""
    by_spin = [
        np.concatenate(parts, axis=1)
        for spin in ("", "_down")
        if (parts := [curves[key] for kind in ("green", "removal") if (key := f"{kind}{spin}_tau{suffix}") in curves])
    ]
    return np.mean(by_spin, axis=0) if by_spin else None


def _limits(fit: _Fit, kernel: kernels.Kernel, omega: ndarray, model: Model) -> tuple[ndarray, str]:
    """The resolution at each frequency, and a statement of what the data cannot resolve."""
    assert fit.solution is not None
    kept = (kernel.spread > 0).T @ (1 / fit.solution.resolution)
    widths = np.minimum((omega[1] - omega[0]) / np.clip(kept, 1e-9, 1), np.ptp(omega))
    centre = int(widths.argmin())
    far = float(np.interp(omega[centre] + omega[-1] / 3, omega, widths))
    text = (
        f"The data fix about {fit.solution.determined:.0f} numbers about the density of states. They cannot tell apart "
        f"peaks that are closer than about {widths[centre]:.1g} near the Fermi level, or {far:.1g} at a distance of "
        f"{omega[-1] / 3:.0f} from it, and the widths of peaks are only upper bounds. The band shows the effect of the "
        "noise, and not of this blurring."
    )
    if model.method.has_trial:
        text += " It is the ground state's spectrum only as far as the projection has converged."
    return widths, text


def _continued(result: xr.Dataset, omega: ndarray) -> Table:
    table, model = Table(), model_of(parameters_of(result))
    table.labels["omega"] = omega
    try:
        dynamics, curves = stored_curves(result)
    except NoSpectrum as refusal:
        _put_blanks(table, result, omega)
        table.put("limits", str(refusal))
        table.put("warnings", str(refusal))
        return table
    table.labels |= {dim: dynamics.labels[dim] for dim in ("kx", "ky", "qx", "qy")}
    local, (electron_kernel, spin_kernel) = _electrons(curves, ""), _kernels(dynamics, curves, omega)
    assert local is not None
    fits = _put(table, "dos", electron_kernel, local, omega)
    resolution, limits = _limits(fits[0], electron_kernel, omega, model)
    if (waves := _electrons(curves, "_trace" if "green_tau_trace" in curves else "_k")) is not None:
        fits += _put(table, "spectral_function", electron_kernel, waves, omega, "kx", "ky")
        fits += _put(table, "dynamic_spin_structure", spin_kernel, curves["spin_tau_q"], omega, "qx", "qy")
    for name in ("single_particle_gap", "spin_gap"):
        if name in result:
            table.put_estimate(
                name, (result[name].item(), result[f"{name}_err"].item() if f"{name}_err" in result else 0)
            )
    table.put("resolution", resolution, "omega")
    table.put("limits", limits)
    doubts = [str(result["warnings"].item())] if "warnings" in result else []
    if (chi2 := np.fmax(fits[0].chi2, np.nanmedian([fit.chi2 for fit in fits]))) > _POOR_FIT:
        doubts.append(f"No spectrum fits these data well: chi^2 is {chi2:.0f} for each component. Run more sweeps.")
    table.put("warnings", "\n".join(filter(None, doubts)))
    return table


def _kernels(
    dynamics: Dynamics, curves: Mapping[str, ndarray], omega: ndarray
) -> tuple[kernels.Kernel, kernels.Kernel]:
    """For electrons and for spins."""
    grid, model = dynamics.grid, dynamics.model
    if grid.cyclic:
        return kernels.thermal_kernel(grid, omega, False), kernels.thermal_kernel(grid, omega, True)
    added, removed = np.split(np.asarray(_electrons(curves, "")), 2, axis=1)
    temperature = 0.0 if model.slater else 1 / model.total_time
    return kernels.window_kernel(grid, omega, added, removed, temperature), kernels.excitation_kernel(grid, omega)


def _put_blanks(table: Table, result: xr.Dataset, omega: ndarray) -> None:
    for name, dims in {"dos": (), "spectral_function": ("kx", "ky"), "dynamic_spin_structure": ("qx", "qy")}.items():
        table.labels |= {dim: result[dim].values for dim in dims}
        shape = tuple(result.sizes[dim] for dim in dims)
        for suffix in ("", "_low", "_high"):
            table.put(name + suffix, np.full((len(omega), *shape), np.nan), "omega", *dims)
        table.put(f"{name}_chi2", np.full(shape, np.nan), *dims)


def for_continuation(result: xr.Dataset) -> xr.Dataset:
    """Without the large variables that `spectrum` does not read, to be sent to a worker."""
    needed = ("sums_tau", "sums_green", "sums_removal", "sums_spin_tau", "given_")
    small = (name for name, array in result.data_vars.items() if array.size <= 1024 or str(name).startswith(needed))
    waves = {dim: result[dim] for dim in ("kx", "ky", "qx", "qy")}
    return result[[*small, "green_tau"]].assign_coords(waves)


def spectrum(result: xr.Dataset) -> xr.Dataset:
    """The density of states, A(k, omega) and S(q, omega), by the maximum-entropy method.

    Parameters
    ----------
    result : xarray.Dataset
        A run, a scan or an exact solution with `dynamics=True`.

    Returns
    -------
    xarray.Dataset
        `dos`, `spectral_function` and `dynamic_spin_structure`. Each has a band from `<name>_low` to `<name>_high`,
        and the quality of its fit in `<name>_chi2`. `limits` says what the data cannot resolve. With too few bins or
        a lost sign the spectra are NaN, and `warnings` says why.

    Raises
    ------
    FileError
        If the result has no correlations in imaginary time, or lacks the sums behind them.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> result = aq.run(aq.Parameters(nx=6, ny=1, U=0, mu=0, method="dqmc", dynamics=True), progress=False)
    >>> round(float(aq.spectrum(result).dos.integrate("omega")), 2)
    1.0
    """
    if not isinstance(result, xr.Dataset) or "green_tau" not in result:
        raise FileError("This result has no correlations in imaginary time. Run it with dynamics=True.")
    dims, shape = tuple(map(str, result["mu"].dims)), result["mu"].shape
    points = [result.isel(dict(zip(dims, at, strict=True))) for at in np.ndindex(shape)]
    if not all(asked_parameters(point).dynamics for point in points):
        raise FileError("Some points of this scan have no correlations in imaginary time. Select those that do.")
    omega = np.linspace(-1, 1, _FREQUENCIES) * np.ceil(max(map(_reach, points)))
    table = stacked([_continued(point, omega) for point in points], {dim: result[dim].values for dim in dims})
    texts = {name: np.ravel(table[name]).tolist() for name in ("limits", "warnings")}
    attrs = {name: "\n".join(dict.fromkeys(filter(None, lines))) for name, lines in texts.items()}
    return table.dataset({"kind": "spectrum"} | attrs)
