"""Weights and Green functions of one field configuration, straight from their definitions."""

import numpy as np
from scipy.linalg import expm

from aqmc_dash._model.lattices import build_lattice
from aqmc_dash._model.schedule import schedule, time_step
from aqmc_dash._model.trial import trial_hamiltonian


class BruteForce:
    def __init__(self, p):
        lattice, step = build_lattice(p), time_step(p)
        self.hopping, self.slater = lattice.hopping, p._slater
        self.spin_channel = p.channel == "spin" or (p.channel == "auto" and p.U > 0)
        self.coupling = np.arccosh(np.exp((1 if self.spin_channel else -1) * step * schedule(p) / 2) + 0j)
        self.half_steps = [expm(-step * k / 2) for k in lattice.hopping]
        trials = trial_hamiltonian(p, lattice)
        if p._slater:
            self.roots = [np.linalg.eigh(h)[1][:, : round(p.density * lattice.sites / 2)] for h in trials]
        else:
            shift = p.mu * (p.beta + p._trial_time) * np.eye(lattice.sites)
            self.roots = [expm((shift - p._trial_time * h) / 2) for h in trials]

    def __call__(self, fields):
        """W, and g[spin][j, i] = <c+_i c_j> in the middle of the time axis."""
        exponents = self.coupling[:, None] * (2.0 * fields - 1)
        weight, greens = 1 if self.spin_channel else np.exp(-exponents.sum()), []
        for spin, (half, root) in enumerate(zip(self.half_steps, self.roots, strict=True)):
            slices = [half * np.exp(-row if spin and self.spin_channel else row) @ half for row in exponents]
            right, left = root, root.conj().T
            for time in range(len(slices) // 2):
                right, left = slices[time] @ right, left @ slices[-1 - time]
            overlap = left @ right + (0 if self.slater else np.eye(len(left)))
            weight *= np.linalg.det(overlap)
            greens.append(right @ np.linalg.solve(overlap, left))
        return weight, np.array(greens)
