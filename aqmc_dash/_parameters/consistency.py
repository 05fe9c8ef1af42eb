"""Checks that involve more than one parameter, and remarks on settings that are legal but surprising."""

from collections.abc import Collection, Iterator

import numpy as np

from .._errors import ParameterError
from .._model.cells import UnitCell
from .._model.model import Model
from .._model.trials import is_closed_shell, levels_of
from . import tables
from .building import build_geometry, build_model
from .declarations import CHOICES
from .relevance import BELONGS_TO, Values, belongs

MAX_SLICES = 20_000


def checked_model(values: Values, changed: Collection[str]) -> Model:
    """The model that these values describe, or a `ParameterError` that names the one to change."""
    _check_owners(values, changed)
    _check_lattice(values, changed)
    _check_schedule(values)
    model = build_model(values)
    if (matrix := values["trial_matrix"]) is not None:
        tables.check_matrices("trial_matrix", matrix)
        if matrix.shape[-1] != model.sites:
            message = f"trial_matrix has {matrix.shape[-1]} rows for {model.sites} sites. Give one row per site."
            raise ParameterError("trial_matrix", message)
    if values["trial_qx"] is None and ("trial_qx", None) not in model.trial.kind.defaults:
        raise ParameterError("trial_qx", "trial_qx must be a number, unless the trial is a mean field.")
    if model.slater:
        _check_slater(model)
    return model


def _check_owners(values: Values, changed: Collection[str]) -> None:
    for name, (chooser, owners) in BELONGS_TO.items():
        if name in changed and not belongs(name, values):
            where = " or ".join(map(repr, owners))
            raise ParameterError(name, f"{name} belongs to {chooser} {where}. Leave it out, or change {chooser}.")
    for chooser, table in CHOICES.items():
        needed = getattr(table[values[chooser]], "selected_by", "")
        if needed and values[needed] is None:
            message = f"{chooser}={values[chooser]!r} needs {needed}. Give it, or change {chooser}."
            raise ParameterError(needed, message)


def _check_lattice(values: Values, changed: Collection[str]) -> None:
    if values["hopping"] is not None:
        tables.check_matrices("hopping", values["hopping"])
    if values["orbitals"] is not None:
        tables.check_orbitals(values["orbitals"])
    if values["bonds"] is not None:
        tables.check_bonds(values["bonds"], values["orbitals"])
    geometry = build_geometry(values)
    sites = geometry.sites
    if sites > tables.MAX_SITES:
        message = f"{sites} sites are past the limit of {tables.MAX_SITES}. Use a smaller lattice."
        raise ParameterError("nx" if geometry.kind.periodic else "hopping", message)
    if values["positions"] is not None:
        tables.check_positions(values["positions"], sites)
    if values["u_scale"] is not None:
        orbitals = len(geometry.cell.orbitals) if isinstance(geometry.cell, UnitCell) else sites
        tables.check_u_scale(values["u_scale"], orbitals, sites)
    for axis, wrapped in zip("xy", geometry.wraps, strict=True):
        if f"twist_{axis}" in changed and not wrapped:
            message = f"twist_{axis} needs bonds across that boundary. Use a periodic n{axis} of 3 or more."
            raise ParameterError(f"twist_{axis}", message)


def _check_schedule(values: Values) -> None:
    beta, dtau = values["beta"], values["dtau"]
    if beta > MAX_SLICES * dtau:
        message = f"beta / dtau is past the limit of {MAX_SLICES} slices. Raise dtau or lower beta."
        raise ParameterError("dtau", message)
    if beta < 1e-6:
        raise ParameterError("beta", f"beta must be at least 1e-6, not {beta:g}. Raise it.")
    has_window = values["dynamics"] and CHOICES["method"][values["method"]].has_trial
    if has_window and beta + values["tau_max"] > MAX_SLICES * min(dtau, beta / 2):
        message = f"With its window, the time axis is past the limit of {MAX_SLICES} slices. Lower tau_max."
        raise ParameterError("tau_max", message)
    if values["ramp_table"] is not None:
        tables.check_ramp_table(values["ramp_table"])
    if values["steps"] is not None:
        tables.check_steps(values["steps"], values["layers"])


def _check_slater(model: Model) -> None:
    layered, sites, excess = model.method.layered, model.sites, model.spin_excess
    subject, blamed = ("The variational method", "density") if layered else ("beta_trial=inf", "beta_trial")
    if model.mu is not None:
        raise ParameterError("mu", f"{subject} fixes the particle number, so mu does nothing. Give density.")
    wanted = model.density * sites
    if abs(excess) > min(wanted, 2 * sites - wanted) + 2e-3:
        message = f"spin_excess cannot be {excess} with {wanted:g} electrons on {sites} sites. Bring it nearer to 0."
        raise ParameterError("spin_excess", message)
    levels = None if model.trial.kind.closes_shells else levels_of(model.trial_hamiltonian)

    def is_possible(total: int) -> bool:
        return levels is None or is_closed_shell(levels, ((total + excess) // 2, (total - excess) // 2))

    whole = abs(wanted - sum(model.electrons)) < 2e-3 and sum(model.electrons) > 0
    if whole and is_possible(sum(model.electrons)):
        return
    totals = [n for n in range(abs(excess), 2 * sites - abs(excess) + 1, 2) if 0 < n < 2 * sites and is_possible(n)]
    nearest = [*[n for n in totals if n < wanted][-1:], *[n for n in totals if n > wanted][:1]]
    densities, counts = (" or ".join(f"{n / unit:.6g}" for n in nearest) for unit in (sites, 1))
    remedies = [f"the nearest that can be used (density {densities}, with {counts} electrons)"] * bool(nearest)
    if whole:
        cause = f"a closed shell, but {wanted:g} electrons make an open shell, which has no unique ground state"
        remedies += ["a twist or an antiperiodic boundary", "trial='mean_field'"]
    elif abs(wanted - round(wanted)) < 2e-3 and round(wanted) > 0:
        cause = f"a whole number of electrons of each spin, but there are {wanted:g} in all and spin_excess is {excess}"
        remedies += [f"spin_excess={excess + 1 if excess <= 0 else excess - 1}"]
    else:
        cause = f"a whole number of electrons, but this density gives {wanted:g}, which is not a whole number"
    remedies += ["a finite beta_trial"] * (not layered)
    raise ParameterError(blamed, f"{subject} needs {cause}. Use {', or '.join(remedies) or 'more sites'}.")


def surprises(values: Values, model: Model) -> Iterator[str]:
    """Consequences of valid settings that a user may not expect."""
    geometry = model.geometry
    for axis, length, boundary in zip("xy", geometry.shape, geometry.boundaries, strict=True):
        if length == 2 and boundary != "open" and geometry.kind.periodic:
            yield f"With n{axis} = 2 there is one bond along {axis} between two sites; some codes double it."
    last = model.schedule.rising[model.schedule.half - 1]
    if model.method.ramps and abs(last) < abs(model.u) * (1 - 1e-9):
        yield f"The ramp ends at u = {last:g}, short of U; the energy is still that of U = {model.u:g}."
    untwisted = geometry.boundaries[0] == "periodic" and not geometry.twists[0]
    if geometry.kind.chern and geometry.wraps == (True, False) and geometry.shape[1] > 1 and untwisted:
        yield "A periodic edge can have a level at zero energy, which hides its power law. Try antiperiodic."
    if model.slater and geometry.zeeman:
        yield "A Slater trial fixes the total spin at spin_excess / 2, so the Zeeman field only shifts the energy."
    if values["bonds"] is not None and (rows := tables.repeated_bond(np.asarray(values["bonds"]))):
        yield f"Rows {rows[0]} and {rows[1]} of bonds name the same bond, so they add up. Each bond is needed once."
