"""The three Chern diagnostics. Each is a scan over U = (U, 0), since the free model shares some signatures."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._analysis.table import Table
from .._analysis.topology import grid_links, plaquette_flux
from .._errors import ParameterError
from .._parameters import Parameters, model_of, quietly_replaced
from .point import Point
from .scan import Axes, Scan, parse_axes
from .simulation import Options, Simulation, checked, follow


def _with_control(p: Parameters, **axes: Any) -> Axes:
    return parse_axes({"U": list(dict.fromkeys([p.U, 0.0])), **axes})


def correlation_scan(p: Parameters) -> Scan:
    if p.lattice != "pi_flux":
        raise ParameterError("lattice", "Edge correlations are fitted for lattice='pi_flux'. Choose it.")
    if model_of(p).geometry.wraps != (True, False) or p.ny < 2:
        raise ParameterError("boundary_y", "Edge correlations need a cylinder: periodic along x, open along y.")
    return Scan(p, _with_control(p))


def flux_scan(p: Parameters) -> Scan:
    return Scan(quietly_replaced(p, flux=p.flux or 1.0), _with_control(p, flux_spins=["equal", "opposite"]))


class BerryScan(Scan):
    """One run for each link of a grid of twists over [0, pi]^2, with the link's two ends as ket and bra."""

    def __init__(self, p: Parameters, grid: int) -> None:
        if not model_of(p).slater:
            raise ParameterError("beta_trial", "The Berry flux needs a pure state. Use aqmc with beta_trial=inf.")
        if not all(model_of(p).geometry.wraps):
            raise ParameterError("boundary_y", "The Berry flux needs a torus of at least 3 x 3 cells.")
        if not (isinstance(grid, int | np.integer) and 2 <= grid <= 12):
            raise ParameterError("grid", f"grid must be a whole number from 2 to 12, not {grid!r}.")
        self.grid = int(grid)

        def twists(corner: tuple[int, int]) -> dict[str, float]:
            return {"twist_x": p.twist_x + corner[0] / self.grid, "twist_y": p.twist_y + corner[1] / self.grid}

        self._bras = [twists(start) for start, _ in grid_links(grid)]
        links = [(index, twists(end)) for index, (_, end) in enumerate(grid_links(grid))]
        super().__init__(p, _with_control(p) | {"link": links})
        self.kind = "berry"

    def _point(self, index: int, p: Parameters) -> Point:
        link = index % len(self._bras)
        # Links that shared their random numbers would have correlated errors.
        return Point(p, quietly_replaced(p, **self._bras[link]), first_stream=link * p.chains)

    def combine(self, tables: Sequence[Table]) -> Table:
        table = super().combine(tables)
        for name, estimate in plaquette_flux(table["link_phase"], table["link_phase_err"], self.grid).items():
            table.put_estimate(name, estimate, *("U", "plaquette_x", "plaquette_y")[: estimate[0].ndim])
        centres = (np.arange(self.grid) + 0.5) / self.grid
        table.labels |= {"plaquette_x": self.p.twist_x + centres, "plaquette_y": self.p.twist_y + centres}
        return table

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"berry_grid": self.grid}


def chern_correlations(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """Doublon, spin and density correlations along the edge and in the bulk of a pi-flux cylinder.

    For each of `pair_s`, `spin_zz` and `density_density`, see `<name>_profile`, `<name>_length` and
    `<name>_exponent`, by `U` and `region`.
    """
    return follow(Simulation(correlation_scan(checked(p)), options), progress)


def flux_insertion(p: Parameters, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """`bound_charge`, `bound_spin` and their maps, by `U` and `flux_spins`. The flux is pi unless `p` has one."""
    return follow(Simulation(flux_scan(checked(p)), options), progress)


def berry_flux(p: Parameters, grid: int = 2, *, progress: bool = True, **options: Unpack[Options]) -> xr.Dataset:
    """`berry_flux` through grid x grid plaquettes of twists in [0, pi]^2, and their sum `berry_phase`, over pi."""
    return follow(Simulation(BerryScan(checked(p), grid), options), progress)
