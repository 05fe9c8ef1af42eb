"""The table of equal-time correlations. Each entry holds a Wick expansion, and says how it is reported.

For one configuration of the auxiliary field the electrons are free, so every correlation is a sum of products of
<c+_i c_j>. To add a correlation, write its expansion and add an entry to `CORRELATIONS`. The engine then measures
it, and results store its sums and report it under its name. The expansions are plain functions, which may add, subtract
and multiply, and test for equality. `_engine/vector/correlate.py` turns them into vector code, so reading this table
loads no numba.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy import ndarray


class AxisBonds(NamedTuple):
    """The bonds along one axis from two sites i and j. A phase is zero where there is no bond."""

    after_i: int  # the next site
    after_j: int
    phase_i: Any  # conjugated
    phase_j: Any


class SitePair(NamedTuple):
    """Two sites i and j in one configuration of the field."""

    up: ndarray  # [a, b] is <c+_a c_b> for spin up
    down: ndarray
    i: int
    j: int
    hole_up: Any  # <c_i c+_j>
    hole_down: Any
    phase: Any  # of the boundaries on the way from i to j
    x: AxisBonds
    y: AxisBonds
    mix: float  # 1/2 if the spins are alike, so that spin down is a second sample of spin up, and otherwise 0


def _same_spin(rho: ndarray, hole: Any, i: int, j: int) -> Any:
    """<n_i n_j> within one spin."""
    return rho[i, i] * rho[j, j] + rho[i, j] * hole


def _opposite_spins(p: SitePair) -> Any:
    """<n_i,up n_j,dn + n_i,dn n_j,up>."""
    return p.up[p.i, p.i] * p.down[p.j, p.j] + p.down[p.i, p.i] * p.up[p.j, p.j]


def _singlets(p: SitePair, start: AxisBonds, end: AxisBonds) -> Any:
    """<D+ D> between the singlet on a bond from i and the singlet on a bond from j."""
    a = start.after_i
    b = end.after_j
    direct = p.up[p.i, p.j] * p.down[a, b] + p.up[a, b] * p.down[p.i, p.j]
    crossed = p.up[p.i, b] * p.down[a, p.j] + p.up[a, p.j] * p.down[p.i, b]
    return p.phase * p.phase * start.phase_i * end.phase_j * (direct + crossed)


def _green(p: SitePair) -> Any:
    return p.phase * (p.up[p.i, p.j] + p.mix * (p.down[p.i, p.j] - p.up[p.i, p.j]))


def _green_down(p: SitePair) -> Any:
    return p.phase * p.down[p.i, p.j]


def _spin_zz(p: SitePair) -> Any:
    alike = _same_spin(p.up, p.hole_up, p.i, p.j) + _same_spin(p.down, p.hole_down, p.i, p.j)
    return (alike - _opposite_spins(p)) * 0.25


def _spin_xx(p: SitePair) -> Any:
    return (p.up[p.i, p.j] * p.hole_down + p.down[p.i, p.j] * p.hole_up) * 0.25


def _density_up(p: SitePair) -> Any:
    up = _same_spin(p.up, p.hole_up, p.i, p.j)
    return up + p.mix * (_same_spin(p.down, p.hole_down, p.i, p.j) - up)


def _density_down(p: SitePair) -> Any:
    return _same_spin(p.down, p.hole_down, p.i, p.j)


def _density_density(p: SitePair) -> Any:
    return _same_spin(p.up, p.hole_up, p.i, p.j) + _same_spin(p.down, p.hole_down, p.i, p.j) + _opposite_spins(p)


def _pair_s(p: SitePair) -> Any:
    return p.phase * p.phase * p.up[p.i, p.j] * p.down[p.i, p.j]


def _pair_x(p: SitePair) -> Any:
    return _singlets(p, p.x, p.x)


def _pair_y(p: SitePair) -> Any:
    return _singlets(p, p.y, p.y)


def _pair_d(p: SitePair) -> Any:
    if p.x.phase_i * p.x.phase_j * p.y.phase_i * p.y.phase_j == 0:
        return 0 * p.phase
    return _singlets(p, p.x, p.x) + _singlets(p, p.y, p.y) - _singlets(p, p.x, p.y) - _singlets(p, p.y, p.x)


@dataclass(frozen=True)
class Correlation:
    label: str  # in plots
    meaning: str  # in files
    wick: Callable[[SitePair], Any]
    electrons: int = 0  # how many it moves from j to i; each of them picks up the phase of a boundary
    bonds: tuple[int, ...] = ()  # the axes along which both sites must have a bond
    connected: bool = False  # <n_i><n_j> is subtracted
    transform: str = ""  # the name of its Fourier transform
    resolved: bool = False  # it is also reported from the first orbital to the second, and by row of a cylinder
    spin_twin: str = ""  # the correlation that it equals if the spins are alike
    pseudospin_twin: str = ""  # the one that it equals, up to the Néel signs and a factor 1/2, at half filling
    spin_down: bool = False  # it is measured only if the spins differ

    @property
    def parts(self) -> tuple[str, ...]:
        """The suffixes of its columns. The transform of a correlation that moves electrons needs its imaginary part."""
        return ("", "_imag") if self.electrons and self.transform else ("",)


CORRELATIONS = {
    "green": Correlation("Green function", "<c+_i,up c_i+r,up>", _green, 1, transform="n_k", resolved=True),
    "spin_zz": Correlation("Spin (z)", "<s_z,i s_z,i+r>", _spin_zz, transform="spin_structure", resolved=True),
    "spin_xx": Correlation(
        "Spin (x)", "<s_x,i s_x,i+r>", _spin_xx, transform="spin_xx_structure", resolved=True, spin_twin="spin_zz"
    ),
    "density_up": Correlation("Density of spin up", "<n_i,up n_i+r,up>", _density_up),
    "density_density": Correlation(
        "Density", "<n_i n_i+r>, connected", _density_density, connected=True, transform="charge_structure",
        resolved=True,
    ),
    "pair_s": Correlation(
        "On-site pairs", "<d+_i d_i+r> of the doublon d", _pair_s, 2, transform="pair_s_structure", resolved=True,
        pseudospin_twin="density_density",
    ),
    "pair_x": Correlation("Pairs on x bonds", "<D+_i D_i+r> of the singlet on an x bond", _pair_x, 2, (0,)),
    "pair_y": Correlation("Pairs on y bonds", "<D+_i D_i+r> of the singlet on a y bond", _pair_y, 2, (1,)),
    "pair_d": Correlation(
        "d-wave pairs", "<D+_i D_i+r> with D = D_x - D_y", _pair_d, 2, (0, 1), transform="pair_d_structure"
    ),
    "green_down": Correlation(
        "Green function of spin down", "<c+_i,dn c_i+r,dn>", _green_down, 1, transform="n_k_down", spin_down=True
    ),
    "density_down": Correlation("Density of spin down", "<n_i,dn n_i+r,dn>", _density_down, spin_down=True),
}  # fmt: skip

# What the engine sums for each class of pairs: the name of each column, and its correlation.
COLUMNS = {name + part: entry for name, entry in CORRELATIONS.items() for part in entry.parts}
