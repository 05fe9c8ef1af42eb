"""The arrays that the kernels of constrained paths are given."""

from typing import Any, NamedTuple

from numpy import ndarray

from ..._model.problem_arrays import Kinetic, PairTerms, Probes, Problem
from ..scratch import Scratch, aligned, as_compiled, new_scratch, padded
from ..walker import ProbeSpace, new_probe_space


class PathSpace(NamedTuple):
    kinetic: Kinetic  # step 0 is half a time step, and step 1 a whole one
    decoupling: Any  # whose first slice stands for every step
    bra: ndarray  # [spin, site, column], padded: L
    hopped_bra: ndarray  # the same for K^T L, which gives the kinetic energy
    u_scale: ndarray  # [site]
    coupled: PairTerms  # in units of u
    columns: ndarray  # [spin]: the numbers of electrons
    moving: ndarray  # [two, site, column], padded: the orbitals that are being propagated
    turned: ndarray  # [column, site], padded: their transpose
    overlap: ndarray  # [column, column], padded
    scratch: Scratch


class Guide(NamedTuple):
    """What the fields are drawn with. Its arrays are [site]."""

    coupling: ndarray  # lambda, which may be imaginary
    sense: float  # m = n_up - 1/2 + sense (n_dn - 1/2); it is 1 if the field couples to the charge, and otherwise -1
    trial_moment: ndarray  # m of the trial state
    foresight: ndarray  # -sense U / 2, times the time for which the local energy stays correlated
    share: float  # of the foreseen gain, by which a field is favoured
    work: ndarray  # [three, site]


class MixedEstimates(NamedTuple):
    """<trial| O |walker> / <trial|walker>. The first axis counts the walkers."""

    kinetic: ndarray
    double: ndarray  # the interaction in units of u
    densities: ndarray  # [walker, spin, column]: the diagonal of rho, then rho_ij and then rho_ji of each coupled pair
    spreads: ndarray  # [walker, spin], real: the sum of |n - 1/2|^2, which diverges at the node


class PathProbe(NamedTuple):
    """What a measurement needs besides."""

    probes: Probes
    space: ProbeSpace


def orbital_shape(problem: Problem) -> tuple[int, int, int]:
    """[spin, site, column] of one walker, padded."""
    _, spins, sites, columns = problem.trial.shape
    return spins, padded(sites), padded(columns)


def new_path_space(problem: Problem, trial: ndarray, hopping: ndarray) -> PathSpace:
    """`trial` holds the orbitals of the trial state as [spin, site, column], and `hopping` is K."""
    problem = as_compiled(problem)
    dtype = problem.trial.dtype
    _, sites, columns = trial.shape
    shape = _, rows, width = orbital_shape(problem)
    bra, hopped_bra = aligned((2, *shape), dtype)
    bra[:, :sites, :columns] = trial.conj()
    hopped_bra[:, :sites, :columns] = (hopping @ trial).conj()
    return PathSpace(
        problem.kinetic,
        problem.decoupling,
        bra,
        hopped_bra,
        problem.probes.u_scale,
        problem.probes.coupled,
        problem.columns,
        aligned((2, rows, width), dtype),
        aligned((width, rows), dtype),
        aligned((width, width), dtype),
        new_scratch(problem.kinetic),
    )


def new_path_probe(problem: Problem) -> PathProbe:
    return PathProbe(as_compiled(problem.probes), new_probe_space(problem))
