"""The three Chern diagnostics. Each also runs with no interaction, since that shares some of their signatures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._analysis.record import Axes
from .._analysis.table import Table
from .._analysis.topology import grid_links, plaquette_flux
from .._errors import ParameterError, conflict
from .._methods.point import Point
from .._methods.target import Target
from .._parameters import Parameters, changed_values, declared, model_of, quietly_replaced
from .axes import parse_axes
from .running import Options, Simulation, checked, follow
from .scan import Scan

_PLAQUETTES = ("plaquette_x", "plaquette_y")
_FLUX_SPINS = {"flux_spins": ["equal", "opposite"]}


def _with_control(p: Parameters, **axes: Any) -> Axes:
    """The control is free, so it has no interaction between sites either."""
    by_u = parse_axes({"U": list(dict.fromkeys([p.U, 0.0]))})["U"]
    if between := _between_sites(p):
        if not p.U and model_of(p).has_pairs:
            cause = f"The free control is labelled U = 0, and so would this model be, which has {' and '.join(between)}"
            raise conflict(f"{cause}. Give it a U other than 0, however small.", "U", *between)
        by_u[-1] = 0.0, {"U": 0.0} | between
    return {"U": by_u} | parse_axes(axes)


def _between_sites(p: Parameters) -> dict[str, Any]:
    """The settings that were given to join sites, with the values that turn them off."""
    given = changed_values(p)
    return {name: declared(name).default for name in ("V", "hund", "interactions") if name in given}


def correlation_scan(p: Parameters) -> Scan:
    geometry = model_of(p).geometry
    if not geometry.kind.chern:
        raise ParameterError("lattice", "Edge correlations are fitted for lattice='pi_flux'. Choose it.")
    if geometry.wraps != (True, False) or p.ny < 2:
        raise ParameterError("boundary_y", "Edge correlations need a cylinder: periodic along x, open along y.")
    return Scan(p, _with_control(p))


def with_flux(p: Parameters) -> Parameters:
    return quietly_replaced(p, flux=p.flux or 1.0)


def flux_axes(p: Parameters) -> dict[str, list[Any]]:
    """Those of `flux_scan` as plain lists, for a scan that has a further axis."""
    if between := _between_sites(p):
        cause = f"With {' and '.join(between)}, the points at U = 0 of a scan would be no free control"
        raise conflict(f"{cause}. Insert the flux at one width at a time.", *between)
    return {name: [label for label, _ in entries] for name, entries in _with_control(p, **_FLUX_SPINS).items()}


def flux_scan(p: Parameters) -> Scan:
    return Scan(with_flux(p), _with_control(p, **_FLUX_SPINS))


class BerryScan(Scan):
    """One run for each link of a grid of twists over [0, pi]^2, with the link's two ends as ket and bra."""

    def __init__(self, p: Parameters, grid: int, empty: bool = False) -> None:
        model = model_of(p)
        if model.ansatz.is_constrained:
            raise ParameterError("method", "Constrained paths give no overlaps, so no Berry flux. Use aqmc.")
        if not model.slater:
            raise ParameterError("beta_trial", "The Berry flux needs a pure state. Use aqmc with beta_trial=inf.")
        if model.optimises:
            raise ParameterError("steps", "Every twist needs the same steps. Optimise one run, and give its steps.")
        if not all(model.geometry.wraps):
            raise ParameterError("boundary_y", "The Berry flux needs a torus: 3 x 3 cells or more, or wrapped.")
        if model.dynamics:
            raise ParameterError(
                "dynamics", "The Berry flux measures overlaps, and no correlations. Turn dynamics off."
            )
        if taken := [name for name in _PLAQUETTES if name in model.observables]:
            message = f"The name {taken[0]!r} is taken by an axis of the Berry flux. Give the observable another."
            raise ParameterError("observables", message)
        if not (isinstance(grid, int | np.integer) and 2 <= grid <= 12):
            raise ParameterError("grid", f"grid must be a whole number from 2 to 12, not {grid!r}.")
        self.grid = int(grid)

        def twists(corner: tuple[int, int]) -> dict[str, float]:
            return {"twist_x": p.twist_x + corner[0] / self.grid, "twist_y": p.twist_y + corner[1] / self.grid}

        self._bras = [twists(start) for start, _ in grid_links(grid)]
        links = [(index, twists(end)) for index, (_, end) in enumerate(grid_links(grid))]
        super().__init__(p, _with_control(p) | {"link": links}, empty=empty)
        self.kind = "berry"

    def _identity(self, cell: int, p: Parameters) -> int:
        """Two links can have the same ket, but never the same bra as well."""
        return cell

    def _point(self, cell: int, target: Target) -> Point:
        link = cell % len(self._bras)
        bra = model_of(quietly_replaced(target.p, **self._bras[link]))
        first_stream = link * target.p.chains  # links that shared their random numbers would have correlated errors
        on_the_rim = 4 * self.grid  # the inner links cancel in the Berry phase
        return super()._point(cell, replace(target, bra=bra, links=on_the_rim, first_stream=first_stream))

    def combine(self, tables: Sequence[Table]) -> Table:
        table = super().combine(tables)
        for name, (value, error) in plaquette_flux(table["link_phase"], table["link_phase_err"], self.grid).items():
            table.put_estimate(name, (value, error), *("U", *_PLAQUETTES)[: value.ndim])
        centres = (np.arange(self.grid) + 0.5) / self.grid
        table.labels |= {"plaquette_x": self.p.twist_x + centres, "plaquette_y": self.p.twist_y + centres}
        return table

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return super().attrs(points) | {"berry_grid": self.grid}


def chern_correlations(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """Doublon, spin and density correlations along the edge and in the bulk of a pi-flux cylinder.

    Parameters
    ----------
    p : Parameters
        A pi-flux lattice that is periodic or antiperiodic along x, and open along y.
    progress : bool, default True
        Whether to show a progress bar.
    **options
        The options of `run`.

    Returns
    -------
    xarray.Dataset
        A scan over `U`, with U = 0 as a control. For each of `pair_s`, `spin_zz` and `density_density`, it has
        `<name>_profile`, `<name>_length` and `<name>_exponent`, by `region` (edge or bulk). The run and its control
        are fitted with the same weights, over the distances from `<name>_fit_from` to `<name>_fit_to`.

    Raises
    ------
    ParameterError
        If the lattice is not such a cylinder.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(lattice="pi_flux", nx=8, ny=3, boundary_x="antiperiodic", boundary_y="open", U=0, mu=0)
    >>> aq.chern_correlations(p, progress=False).pair_s_length.dims
    ('U', 'region')
    """
    return follow(Simulation(correlation_scan(checked(p)), options), progress)


def flux_insertion(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """The charge and the spin that are bound to a magnetic flux.

    Parameters
    ----------
    p : Parameters
        The model. The flux is pi, unless `p` has one.
    progress : bool, default True
        Whether to show a progress bar.
    **options
        The options of `run`.

    Returns
    -------
    xarray.Dataset
        A scan over `U`, with U = 0 as a control, and over `flux_spins`. It has `bound_charge` and `bound_spin`, and
        the maps `site_density` and `site_spin`.

    Raises
    ------
    ParameterError
        If the lattice is a custom matrix, which takes no flux.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(lattice="pi_flux", nx=6, ny=3, U=0, mu=0, beta=2)
    >>> aq.flux_insertion(p, progress=False).bound_charge.dims
    ('U', 'flux_spins')
    """
    return follow(Simulation(flux_scan(checked(p)), options), progress)


def berry_flux(p: Parameters, grid: int = 2, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """The Berry flux through the square [0, pi]^2 of boundary twists.

    Parameters
    ----------
    p : Parameters
        A torus with a Slater trial. Its `target_error` is that of `berry_phase`.
    grid : int, default 2
        The square is cut into grid x grid plaquettes, from 2 x 2 to 12 x 12.
    progress : bool, default True
        Whether to show a progress bar.
    **options
        The options of `run`.

    Returns
    -------
    xarray.Dataset
        `berry_flux` through each plaquette, and their sum `berry_phase`, in units of pi. They are given by `U`,
        with U = 0 as a control.

    Raises
    ------
    ParameterError
        If the state is not pure, the lattice is no torus, or `grid` is out of range.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(lattice="pi_flux", U=0, density=1, beta=1, beta_trial=float("inf"))
    >>> round(abs(aq.berry_flux(p, progress=False).berry_phase.item()), 2)
    1.0
    """
    return follow(Simulation(BerryScan(checked(p), grid), options), progress)
