"""Exact expectation values of operators in Fock space, for up to 6 sites. It imports nothing from the package."""

import functools
import itertools

import numpy as np
from scipy import sparse


def _exponential(operator, time):
    levels, states = np.linalg.eigh(operator)
    return (states * np.exp(-time * levels)) @ states.conj().T


@functools.cache
def annihilators(sites):
    """For spin up and for spin down, by Jordan and Wigner."""
    lower, parity = sparse.csr_array([[0.0, 1], [0, 0]]), sparse.csr_array([[1.0, 0], [0, -1]])
    strings = ([parity] * k + [lower] + [sparse.eye_array(2)] * (2 * sites - 1 - k) for k in range(2 * sites))
    modes = [functools.reduce(lambda a, b: sparse.kron(a, b, "csr"), string) for string in strings]
    return modes[:sites], modes[sites:]


def between_sites(sites, pairs):
    """The sum of V (n_i - 1)(n_j - 1) + J (T^2 - 1) / 2 over rows (i, j, V, J)."""
    one = sparse.eye_array(4**sites)
    total = 0 * one
    for i, j, v, hund in pairs:
        first, second = (sum(c[site].T @ c[site] for c in annihilators(sites)) - one for site in (i, j))
        hop = sum(c[i].T @ c[j] + c[j].T @ c[i] for c in annihilators(sites))
        total = total + v * first @ second + hund * (hop @ hop - one) / 2
    return total


class ExactState:
    """rho = P rho_T P^+, kept as one dense block for each pair of electron numbers.

    `hopping` and `trial` hold one matrix, or one for each spin, and `couplings` holds u on the slices of one half of
    the time axis. Given `electrons` (up, down), the trial state is the ground state of `trial`. `pairs` are those of
    `between_sites`, in units of u.
    """

    def __init__(
        self, hopping, couplings, dtau, mu=0.0, beta_trial=0.0, electrons=None, trial=None, u_scale=1, pairs=()
    ):
        self.sites = sites = np.shape(hopping)[-1]
        self.up, self.down = annihilators(sites)
        self.n_up, self.n_down = ([c.T @ c for c in spin] for spin in (self.up, self.down))
        self.kinetic = self._one_body(hopping)
        self.doubles = sum(s * self.n_up[i] @ self.n_down[i] for i, s in enumerate(np.resize(u_scale, sites)))
        self.interaction = (self.doubles + between_sites(sites, pairs)).tocsr()
        trial = self.kinetic if trial is None else self._one_body(trial)

        ups, downs = (sum(spin).diagonal() for spin in (self.n_up, self.n_down))
        self._row_start, self._column = np.zeros((2, 4**sites), int)
        self._sector, blocks = np.full(4**sites, -1), []
        for index, counts in enumerate([electrons] if electrons else itertools.product(range(sites + 1), repeat=2)):
            basis = np.flatnonzero((ups == counts[0]) & (downs == counts[1]))
            kinetic, start = (operator[basis][:, basis].toarray() for operator in (self.kinetic, trial))
            root = np.linalg.eigh(start)[1][:, :1] if electrons else _exponential(start, beta_trial / 2)
            half_step = _exponential(kinetic, dtau / 2)
            levels, states = np.linalg.eigh(self.interaction[basis][:, basis].toarray())
            into, back = states.T @ half_step, half_step @ states
            for u in couplings:
                root = back @ (np.exp(-dtau * u * (levels - sum(counts) / 2))[:, None] * (into @ root))
            fugacity = 1 if electrons else np.exp(mu * sum(counts) * (2 * len(couplings) * dtau + beta_trial))
            self._sector[basis], self._column[basis] = index, np.arange(len(basis))
            self._row_start[basis] = sum(map(len, blocks)) + len(basis) * np.arange(len(basis))
            blocks.append(fugacity * (root @ root.conj().T).ravel())
        self._rho = np.concatenate(blocks)
        self._rho = self._rho / self.mean(sparse.eye_array(4**sites))

    def _one_body(self, matrices):
        matrices = np.broadcast_to(matrices, (2, self.sites, self.sites))
        spins = zip((self.up, self.down), matrices, strict=True)
        return sum(matrix[i, j] * c[i].T @ c[j] for c, matrix in spins for i, j in np.argwhere(matrix))

    def mean(self, operator):
        """Tr(rho operator)."""
        entries = operator.tocoo()
        kept = (self._sector[entries.row] == self._sector[entries.col]) & (self._sector[entries.row] >= 0)
        return entries.data[kept] @ self._rho[self._row_start[entries.col[kept]] + self._column[entries.row[kept]]]

    def _matrix(self, operators):
        """<A+_i A_j>, with NaN where a site has no such operator."""
        return np.array(
            [[np.nan if a is None or b is None else self.mean(a.T @ b) for b in operators] for a in operators]
        )

    def correlations(self, along_x=None, along_y=None):
        """[i, j] for each correlation. `along_x` and `along_y` list each site's neighbour, or None."""
        up, down, every = self.up, self.down, range(self.sites)
        numbers = [self.n_up[i] + self.n_down[i] for i in every]
        density = np.array([self.mean(number) for number in numbers])
        x, y = (
            [
                None if j is None else up[i] @ down[j] - down[i] @ up[j]
                for i, j in enumerate(along or [None] * self.sites)
            ]
            for along in (along_x, along_y)
        )
        return {
            "green": self._matrix(up),
            "green_down": self._matrix(down),
            "spin_zz": self._matrix([(self.n_up[i] - self.n_down[i]) / 2 for i in every]),
            "spin_xx": self._matrix([(up[i].T @ down[i] + down[i].T @ up[i]) / 2 for i in every]),
            "density_up": self._matrix(self.n_up),
            "density_down": self._matrix(self.n_down),
            "density_density": self._matrix(numbers) - np.outer(density, density),
            "pair_s": self._matrix([up[i] @ down[i] for i in every]),
            "pair_x": self._matrix(x),
            "pair_y": self._matrix(y),
            "pair_d": self._matrix([None if a is None or b is None else a - b for a, b in zip(x, y, strict=True)]),
        }


def free_correlations(hopping, beta, mu):
    """[i, j] for the correlations of thermal free fermions whose spins are alike, on any number of sites."""
    levels, states = np.linalg.eigh(hopping)
    green = (states.conj() / (1 + np.exp(beta * (levels - mu)))) @ states.T
    exchange = green * (np.eye(len(green)) - green.T)
    spin = exchange / 2
    return {"green": green, "spin_zz": spin, "spin_xx": spin, "density_density": 2 * exchange, "pair_s": green**2}
