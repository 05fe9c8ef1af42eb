"""Checks that involve more than one parameter. None of them takes long, since the page runs them at every edit."""

import math
from collections.abc import Collection, Sequence

from numpy import ndarray

from .._errors import ParameterError, conflict
from .._model.ansatz import back_propagation_time
from .._model.cells import UnitCell
from .._model.directions import AXES, along
from .._model.geometry import Geometry
from .._model.levels import is_closed_shell, quick_levels
from .._model.model import Model
from .._model.scale import energy_scale
from .._reading import Reading
from .._reading.size_limits import MAX_SITES
from . import tables
from .building import bare_geometry, build_model, largest_step, ramped_u, with_couplings
from .declarations import CHOICES
from .pair_checks import RowNames, check_pairs
from .placing import placed
from .relevance import BELONGS_TO, Values, belongs, shape_of
from .units import ENERGY_LIMITS, LIMITS, limit_of, past_limit

MAX_SLICES = 20_000
MAX_PATH_STEPS = 200_000  # of a walker, whose steps are far shorter and cheaper than slices
_SHORTEST_BETA = 1e-6  # over the scale of energy

WHOLE = 2e-3  # electrons; so a density may be typed with a few digits


def checked_model(values: Values, changed: Collection[str], may_be_scanned: bool, places: Sequence[str]) -> Model:
    """The model that these values describe, or a `ParameterError` that names the one to change.

    If the density `may_be_scanned`, it need not give a whole number of electrons yet. `places` say where the rows of
    `interactions` stand in their file.
    """
    _check_owners(values, changed)
    geometry = checked_geometry(values, places)
    _check_twists(geometry, changed)
    for name in LIMITS:
        check_limit(name, values, geometry)
    _check_schedule(values, geometry)
    model = build_model(values, geometry)
    _check_trial(values, model, may_be_scanned)
    _check_observables(model)
    return model


def _sizes(geometry: Geometry) -> tuple[str, ...]:
    """The parameters that decide the number of sites."""
    if not geometry.kind.periodic:
        return (geometry.kind.selected_by,)
    return *along("n", geometry.axes), geometry.kind.selected_by or "lattice"


def _check_owners(values: Values, changed: Collection[str]) -> None:
    for name, (chooser, owners) in BELONGS_TO.items():
        if name in changed and not belongs(name, values):
            where = " or ".join(map(repr, owners))
            remedy = "Give the pairs as rows of interactions" if name == "V" else "Leave it out"
            raise conflict(f"{name} belongs to {chooser} {where}. {remedy}, or change {chooser}.", name, chooser)
    for chooser, table in CHOICES.items():
        needed = getattr(table[values[chooser]], "selected_by", "")
        if needed and values[needed] is None:
            message = f"{chooser}={values[chooser]!r} needs {needed}. Give it, or change {chooser}."
            raise conflict(message, needed, chooser)


def checked_geometry(values: Values, places: Sequence[str] = ()) -> Geometry:
    bare = _checked_bare_geometry(values)
    check_pairs(values, bare, RowNames(places, _sizes(bare)))
    return with_couplings(values, bare)


def _checked_bare_geometry(values: Values) -> Geometry:
    if values["hopping"] is not None:
        tables.check_matrices("hopping", values["hopping"])
    if values["orbitals"] is not None:
        tables.check_orbitals(values["orbitals"], len(shape_of(values)))
    if values["cell_vectors"] is not None:
        tables.check_cell_vectors(values["cell_vectors"], len(shape_of(values)))
    if values["bonds"] is not None:
        tables.check_bonds(values["bonds"], values["orbitals"], len(shape_of(values)))
    geometry = bare_geometry(values)
    sites = geometry.sites
    if sites > MAX_SITES:
        message = f"{sites} sites are past the limit of {MAX_SITES}. Use a smaller lattice."
        raise conflict(message, *_sizes(geometry))
    if values["positions"] is not None:
        tables.check_positions(values["positions"], sites)
    if values["u_scale"] is not None:
        orbitals = len(geometry.cell.orbitals) if isinstance(geometry.cell, UnitCell) else sites
        tables.check_u_scale(values["u_scale"], orbitals, sites, _sizes(geometry))
    if values["potential"] is not None:
        tables.check_potential(values["potential"], sites, limit_of("mu", energy_scale(geometry)), _sizes(geometry))
    return geometry


def on_sites(name: str, reading: Reading, values: Values) -> ndarray:
    """A table with coordinates, in the order of the sites of the lattice that these values describe."""
    geometry = _checked_bare_geometry({**values, "potential": None, "u_scale": None})
    return placed(name, reading, geometry, _sizes(geometry))


def _check_twists(geometry: Geometry, changed: Collection[str]) -> None:
    for axis, wraps in zip(AXES, geometry.wraps, strict=False):
        if f"twist_{axis}" in changed and not wraps:
            remedy = f"Use a periodic n{axis} of 3 or more, or boundary_{axis}='wrapped'"
            message = f"twist_{axis} needs bonds across that boundary. {remedy}."
            raise conflict(message, f"twist_{axis}", f"boundary_{axis}", f"n{axis}")


def check_limit(name: str, values: Values, geometry: Geometry) -> None:
    """An energy or a time, against the model's own unit."""
    value = values[name]
    if value is None or abs(value) <= LIMITS[name] or math.isinf(value):
        return
    # U may set the unit of times, but not the unit in which U itself is limited.
    scale = energy_scale(geometry, 0.0 if name in ENERGY_LIMITS else ramped_u(values, geometry))
    if abs(value) > limit_of(name, scale):
        raise past_limit(name, value, value, *geometry.kind.settings)


def _check_schedule(values: Values, geometry: Geometry) -> None:
    beta = values["beta"]
    dtau = largest_step(values, geometry)
    ansatz = CHOICES["method"][values["method"]]
    if beta > MAX_SLICES * dtau and ansatz.uses("beta"):
        message = f"beta / dtau is past the limit of {MAX_SLICES} slices. Raise dtau or lower beta."
        raise conflict(message, "dtau", "beta")
    if ansatz.is_constrained:
        _check_paths(values, dtau, energy_scale(geometry, ramped_u(values, geometry)))
    if beta < _SHORTEST_BETA and beta * energy_scale(geometry) < _SHORTEST_BETA:
        raise ParameterError("beta", f"beta must be at least 1e-6 over the hopping, not {beta:g}. Raise it.")
    has_window = values["dynamics"] and ansatz.uses("tau_max")
    if has_window and beta + values["tau_max"] > MAX_SLICES * min(dtau, beta / 2):
        message = f"With its window, the time axis is past the limit of {MAX_SLICES} slices. Lower tau_max."
        raise conflict(message, "tau_max", "beta", "dtau", "dynamics")
    if values["ramp_table"] is not None:
        tables.check_ramp_table(values["ramp_table"])
    if values["steps"] is not None:
        tables.check_steps(values["steps"], values["layers"])


def _check_paths(values: Values, dtau: float, scale: float) -> None:
    for name, time in ("back_propagation", back_propagation_time(values, scale)), ("release", values["release"]):
        if time > MAX_PATH_STEPS * dtau:
            message = f"{name} / dtau is past the limit of {MAX_PATH_STEPS} steps. Raise dtau or lower {name}."
            raise conflict(message, "dtau", name)


def _check_observables(model: Model) -> None:
    if model.optimises and "iteration" in model.observables:  # stored runs of other methods may have this name
        message = "The name 'iteration' is taken by the record of a variational search. Give the observable another."
        raise conflict(message, "observables", "method")
    for name, site in model.observables.last_sites.items():
        if site >= model.sites:
            cause = f"site {site} does not exist: the {model.sites} sites are numbered from 0 to {model.sites - 1}"
            raise conflict(f"In the observable {name!r}, {cause}.", "observables", *_sizes(model.geometry))


def _check_trial(values: Values, model: Model, may_be_scanned: bool) -> None:
    sizes = _sizes(model.geometry)
    matrix = values["trial_matrix"]
    if matrix is not None:
        tables.check_matrices("trial_matrix", matrix)
        if matrix.shape[-1] != model.sites:
            message = f"trial_matrix has {matrix.shape[-1]} rows for {model.sites} sites. Give one row per site."
            raise conflict(message, "trial_matrix", *sizes)
    if values["trial_qx"] is None and ("trial_qx", None) not in model.trial.kind.defaults:
        raise conflict("trial_qx must be a number, unless the trial is a mean field.", "trial_qx", "trial")
    if model.slater:
        owned = [name for name, (chooser, _) in BELONGS_TO.items() if chooser != "ramp" and belongs(name, values)]
        _check_slater(model, (*sizes, "trial", *owned, "potential", "trap"), may_be_scanned)


def _check_slater(model: Model, shaping: tuple[str, ...], may_be_scanned: bool) -> None:
    """`shaping` are the parameters that decide the sites and the levels of the trial state."""
    subject = model.ansatz.slater_name
    causes = model.ansatz.slater_settings
    if model.mu is not None:
        raise conflict(f"{subject} fixes the particle number, so mu does nothing. Give density.", "mu", *causes)
    wanted = model.density * model.sites
    excess = model.spin_excess
    electrons = sum(model.electrons)
    whole = electrons > 0 and abs(wanted - electrons) < WHOLE
    if may_be_scanned and not whole:
        return
    if abs(excess) > min(wanted, 2 * model.sites - wanted) + WHOLE:
        cause = f"spin_excess cannot be {excess} with {wanted:g} electrons on {model.sites} sites"
        raise conflict(f"{cause}. Bring it nearer to 0.", "spin_excess", "density", *shaping)

    # Where the levels take too long to find, the shell is checked when the trial state is built.
    levels = None if model.trial.kind.closes_shells else quick_levels(model.trial_hamiltonian, model.lattice)

    def is_possible(total: int) -> bool:
        return levels is None or is_closed_shell(levels, ((total + excess) // 2, (total - excess) // 2))

    if whole and is_possible(electrons):
        return
    totals = range(abs(excess), 2 * model.sites - abs(excess) + 1, 2)
    remedies = _nearest([n for n in totals if 0 < n < 2 * model.sites and is_possible(n)], wanted, model.sites)
    if whole:
        cause = f"a closed shell, but {wanted:g} electrons make an open shell, which has no unique ground state"
        remedies += ["a twist or an antiperiodic boundary", "trial='mean_field'"]
    elif abs(wanted - round(wanted)) < WHOLE and round(wanted) > 0:
        cause = f"a whole number of electrons of each spin, but there are {wanted:g} in all and spin_excess is {excess}"
        remedies.append(f"spin_excess={other_parity(excess)}")
    else:
        cause = f"a whole number of electrons, but this density gives {wanted:g}, which is not a whole number"
    if model.ansatz.uses("beta_trial"):
        remedies.append("a finite beta_trial")
    message = f"{subject} needs {cause}. Use {', or '.join(remedies) or 'more sites'}."
    raise conflict(message, *causes, "spin_excess", *shaping)


def other_parity(spin_excess: int) -> int:
    """The nearest excess that suits one electron more or fewer, towards the smaller spin."""
    return spin_excess + 1 if spin_excess <= 0 else spin_excess - 1


def _nearest(possible: list[int], wanted: float, sites: int) -> list[str]:
    """Advice to use the nearest possible numbers of electrons, if there are any."""
    fewer = [total for total in possible if total < wanted]
    more = [total for total in possible if total > wanted]
    nearest = fewer[-1:] + more[:1]
    if not nearest:
        return []
    densities = " or ".join(f"{total / sites:.6g}" for total in nearest)
    counts = " or ".join(map(str, nearest))
    return [f"the nearest that can be used (density {densities}, with {counts} electrons)"]
