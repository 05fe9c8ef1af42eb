"""Spectra on the real frequency axis, by analytic continuation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy import ndarray

from ..._errors import FileError
from ..._model.directions import along
from ..._model.model import Model
from ..._model.pairs import build_pairs
from ..jackknife import errors_of
from ..record import CHANNEL_USED, POINT_NUMBER, sampled_model
from ..table import Table, stacked
from . import kernels, maximum_entropy
from .stored_curves import NoSpectrum, stored_curves, uniform_current
from .time_correlations import Dynamics

_FREQUENCIES = 241
_RESAMPLES = 24
_NO_WEIGHT = 1e-9
_POOR_FIT = 3.0  # chi^2 for each component, of the density of states or of the typical wave vector
_BAD_FIT = 10.0  # the same of any one wave vector; among hundreds, a few pass the lower limit by chance
_CONDUCTIVITY = "optical_conductivity"
_SPECTRA = {"dos": (), "spectral_function": along("k"), "dynamic_spin_structure": along("q"), _CONDUCTIVITY: ()}
_WAVES = (*along("k"), *along("q"))
_GAPS = [gap + suffix for gap in ("single_particle_gap", "spin_gap") for suffix in ("", "_err", "_bound")]
# With these, `parameters_of` works on spectra too.
_RECORD_ATTRS = ("parameters", "provenance", "scan")
_RECORD_VARIABLES = ("given_", "chosen_parameters", CHANNEL_USED, POINT_NUMBER)


class _Fit(NamedTuple):
    density: ndarray  # [frequency]
    low: ndarray
    high: ndarray
    chi2: float = np.nan  # for each component
    solution: maximum_entropy.Reconstruction | None = None


def _reach(model: Model, mu: float) -> float:
    """The frequencies must hold the bands, the Hubbard bands beyond them, and two-particle excitations."""
    levels = model.free_levels - np.nan_to_num(mu)
    bands = max(np.abs(levels).max(), 0.8 * np.ptp(levels))
    reach = (bands + 1.1 * model.strongest) / model.energy_scale + 2
    return float(np.ceil(round(reach, 9)) * model.energy_scale)


def _fit(kernel: kernels.Kernel, samples: ndarray, spacing: float) -> _Fit:
    weight = kernel.weight(samples)
    if not weight[0] > _NO_WEIGHT + 4 * errors_of(weight):  # as for the total spin of a singlet
        return _Fit(*np.zeros((3, kernel.spread.shape[1])))
    problem = kernel.problem(samples, spacing)
    solution = maximum_entropy.solve(problem, _RESAMPLES, np.random.default_rng(0))
    every = np.vstack([solution.weights, solution.resampled])
    scales = weight[0] / (every @ (problem.sum_rule @ kernel.matrix)) / spacing  # this makes the sum rule exact
    densities = scales[:, None] * (every @ kernel.spread)
    low, high = np.quantile(densities, [0.05, 0.95], axis=0)
    best = densities[0]
    return _Fit(best, np.minimum(low, best), np.maximum(high, best), solution.chi2 / solution.components, solution)


def _waves_of(table: Table, name: str) -> list[str]:
    return [dim for dim in _SPECTRA[name] if dim in table.labels]


def _put(table: Table, name: str, kernel: kernels.Kernel, samples: ndarray) -> list[_Fit]:
    """`samples` is [sample, time, *wave vector]. Wave vectors that a symmetry relates are solved once."""
    omega = table.labels["omega"]
    known: dict[bytes, _Fit] = {}
    fits = []
    for curve in np.moveaxis(samples.reshape(*samples.shape[:2], -1), -1, 0):
        key = ((curve[0, kernel.times] * kernel.factors).round(10) + 0.0).tobytes()
        if key not in known:
            known[key] = _fit(kernel, curve, float(omega[1] - omega[0]))
        fits.append(known[key])
    shape = samples.shape[2:]
    for field, suffix in {"density": "", "low": "_low", "high": "_high"}.items():
        values = np.array([getattr(fit, field) for fit in fits])
        table.put(name + suffix, values.T.reshape(-1, *shape), "omega", *_waves_of(table, name))
    table.put(f"{name}_chi2", np.reshape([fit.chi2 for fit in fits], shape), *_waves_of(table, name))
    return fits


def _electrons(curves: Mapping[str, ndarray], suffix: str) -> ndarray:
    """Addition and, in a window, removal, one after the other along the time axis, and averaged over the spins."""
    by_spin = []
    for spin in ("", "_down"):
        names = [f"{kind}{spin}_tau{suffix}" for kind in ("green", "removal")]
        if parts := [curves[name] for name in names if name in curves]:
            by_spin.append(np.concatenate(parts, axis=1))
    return np.mean(by_spin, axis=0)


def _put_limits(table: Table, model: Model, kernel: kernels.Kernel, solution: maximum_entropy.Reconstruction) -> None:
    """The resolution at each frequency, and a statement of what the data cannot resolve."""
    omega = table.labels["omega"]
    kept = (kernel.spread > 0).T @ (1 / solution.resolution)
    widths = np.minimum((omega[1] - omega[0]) / np.clip(kept, 1e-9, 1), np.ptp(omega))
    centre = int(widths.argmin())
    distance = omega[-1] / 3
    far = float(np.interp(omega[centre] + distance, omega, widths))
    text = (
        f"The data fix about {solution.determined:.0f} numbers about the density of states. They cannot tell apart "
        f"peaks that are closer than about {widths[centre]:.1g} near the Fermi level, or {far:.1g} at a distance of "
        f"{distance:.2g} from it, and the widths of peaks are only upper bounds. The band shows the effect of the "
        "noise, and not of this blurring."
    )
    if not model.thermal:
        text += " It is the ground state's spectrum only as far as the projection has converged."
    table.put("resolution", widths, "omega")
    table.put("limits", text)


def _fit_doubts(table: Table, model: Model, sampled: bool) -> list[str]:
    if sampled:
        remedy = "Run more sweeps"
    else:
        remedy = "Lower dtau" if model.thermal else "Lower dtau, or project for longer"
    messages = []
    for name in _SPECTRA:
        chi2 = np.ravel(table[f"{name}_chi2"]) if name in table.variables else np.zeros(0)
        chi2 = chi2[~np.isnan(chi2)]
        if chi2.size and (np.median(chi2) > _POOR_FIT or chi2.max() > _BAD_FIT):
            messages.append(
                f"No spectrum fits these data well: for {name}, chi^2 is up to {chi2.max():.3g} for each "
                f"component. {remedy}."
            )
    return messages


def _put_blank(table: Table, name: str) -> None:
    dims = _waves_of(table, name)
    shape = tuple(len(table.labels[dim]) for dim in dims)
    for suffix in ("", "_low", "_high"):
        table.put(name + suffix, np.full((_FREQUENCIES, *shape), np.nan), "omega", *dims)
    table.put(f"{name}_chi2", np.full(shape, np.nan), *dims)


def _put_conductivity(table: Table, result: xr.Dataset, dynamics: Dynamics) -> list[str]:
    """Returns why there is none. A run that an older release began has fewer bins for it than for the other spectra."""
    if dynamics.grid.currents is None or "current_x" not in result:
        return []
    try:
        curves = uniform_current(result, dynamics)
    except NoSpectrum as refusal:
        _put_blank(table, _CONDUCTIVITY)
        return [f"For {_CONDUCTIVITY} only: {refusal}"]
    kernel = kernels.conductivity_kernel(dynamics.grid.tau, table.labels["omega"], dynamics.grid.cyclic)
    # The fit takes pure numbers, as the other correlations are. Each current has the unit of an energy.
    square = dynamics.model.energy_scale**2
    _put(table, _CONDUCTIVITY, kernel._replace(spread=kernel.spread * square), curves / square)
    return []


def _put_blanks(table: Table, reason: str) -> None:
    for name in _SPECTRA:
        _put_blank(table, name)
    table.put("limits", reason)
    table.put("warnings", reason)


def _continued(result: xr.Dataset, model: Model, omega: ndarray) -> Table:
    """The spectra of one point."""
    dynamics = Dynamics(model, build_pairs(model.lattice))
    table = Table()
    table.labels = {"omega": omega} | {dim: dynamics.labels[dim] for dim in _WAVES if dim in dynamics.labels}
    for name in ("mu", *_GAPS):
        if name in result.data_vars:
            table.put(name, result[name].item())
    try:
        curves = stored_curves(result, dynamics)
    except NoSpectrum as refusal:
        _put_blanks(table, str(refusal))
        return table

    tau = dynamics.grid.tau
    local = _electrons(curves, "")
    if dynamics.grid.cyclic:
        electron_kernel = kernels.thermal_kernel(tau, omega, bosonic=False)
        spin_kernel = kernels.thermal_kernel(tau, omega, bosonic=True)
    else:
        electron_kernel = kernels.window_kernel(model, tau, omega, local)
        spin_kernel = kernels.excitation_kernel(tau, omega)
    (dos,) = _put(table, "dos", electron_kernel, local)
    if dos.solution is None:
        _put_blanks(table, "There is no spectrum, because the Green function is lost in noise. Run more sweeps.")
        return table
    _put_limits(table, model, electron_kernel, dos.solution)
    if "green_tau_k" in curves:
        waves = _electrons(curves, "_trace" if "green_tau_trace" in curves else "_k")
        _put(table, "spectral_function", electron_kernel, waves)
        _put(table, "dynamic_spin_structure", spin_kernel, curves["spin_tau_q"])
    doubts = str(result["warnings"].item()).splitlines() if "warnings" in result else []
    doubts += _put_conductivity(table, result, dynamics)
    table.put("warnings", "\n".join(doubts + _fit_doubts(table, model, sampled=len(local) > 1)))
    return table


def for_continuation(result: xr.Dataset) -> xr.Dataset:
    """Without the large variables that `spectrum` does not read, to be sent to a worker."""
    needed = ("sums_tau", "sums_green", "sums_removal", "sums_spin_tau", "sums_currents", "given_")
    small = (name for name, array in result.data_vars.items() if array.size <= 1024 or str(name).startswith(needed))
    waves = {dim: result[dim] for dim in _WAVES if dim in result.dims}
    return result[[*small, "green_tau"]].assign_coords(waves)


def spectrum(result: xr.Dataset) -> xr.Dataset:
    """The density of states, A(k, omega), S(q, omega) and the optical conductivity, by the maximum-entropy method.

    Parameters
    ----------
    result : xarray.Dataset
        A run, a scan or an exact solution with `dynamics=True`.

    Returns
    -------
    xarray.Dataset
        `dos`, `spectral_function`, `dynamic_spin_structure` and, if the result has currents, `optical_conductivity`.
        Each has a band from `<name>_low` to `<name>_high`, and the quality of its fit in `<name>_chi2`. `limits` says
        what the data cannot resolve. With too few bins or a lost sign the spectra are NaN, and `warnings` says why.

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
    dims = tuple(map(str, result["mu"].dims))
    points = [result.isel(dict(zip(dims, at, strict=True))) for at in np.ndindex(result["mu"].shape)]
    models = list(map(sampled_model, points))
    if not all(model.dynamics for model in models):
        raise FileError("Some points of this scan have no correlations in imaginary time. Select those that do.")
    pairs = list(zip(points, models, strict=True))
    omega = np.linspace(-1, 1, _FREQUENCIES) * max(_reach(model, point["mu"].item()) for point, model in pairs)
    table = stacked([_continued(*pair, omega) for pair in pairs], {dim: result[dim].values for dim in dims})
    attrs = {"kind": "spectrum"} | {name: result.attrs[name] for name in _RECORD_ATTRS if name in result.attrs}
    for name in ("limits", "warnings"):
        attrs[name] = "\n".join(dict.fromkeys(filter(None, np.ravel(table[name]).tolist())))
    record = {name: array.variable for name, array in result.items() if str(name).startswith(_RECORD_VARIABLES)}
    taken_at = {name: label.variable for name, label in result.coords.items() if label.ndim == 0}
    return table.dataset(attrs).assign(record).assign_coords(taken_at)
