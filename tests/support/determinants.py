"""Weights and Green functions of one field configuration, straight from their definitions."""

import numpy as np
from scipy.linalg import expm

from aqmc_dash._parameters import model_of


class BruteForce:
    def __init__(self, p):
        model = model_of(p)
        schedule, sites = model.schedule, model.sites
        self.hopping, self.u_scale, self.slater = model.lattice.hopping, model.lattice.u_scale, model.slater
        self.spin_channel = p.channel == "spin" or (p.channel == "auto" and p.U > 0)
        strength = (schedule.times * schedule.u)[:, None]
        self.coupling = np.arccosh(np.exp((1 if self.spin_channel else -1) * strength * self.u_scale / 2) + 0j)
        self.potential = strength * (self.u_scale - 1) / 2
        self.steps = [[expm(-time * k) for time in schedule.kinetic_times] for k in self.hopping]
        trials = model.trial_hamiltonian
        if self.slater:
            counts = (round((p.density * sites + sense * p.spin_excess) / 2) for sense in (1, -1))
            self.roots = [np.linalg.eigh(h)[1][:, :count] for h, count in zip(trials, counts, strict=True)]
        else:
            shift = p.mu * model.total_time * np.eye(sites)
            self.roots = [expm((shift - model.trial.time * h) / 2) for h in trials]

    def __call__(self, fields):
        """W, and g[spin][j, i] = <c+_i c_j> in the middle of the time axis."""
        exponents = self.coupling * (2.0 * fields - 1)
        weight, greens = 1 if self.spin_channel else np.exp(-exponents.sum()), []
        for spin, (steps, root) in enumerate(zip(self.steps, self.roots, strict=True)):
            factors = np.exp((-exponents if spin and self.spin_channel else exponents) - self.potential)
            right, left = steps[0] @ root, root.conj().T @ steps[0]
            for time, step in enumerate(steps[1:]):
                right, left = step * factors[time] @ right, left * factors[-1 - time] @ step
            overlap = left @ right + (0 if self.slater else np.eye(len(left)))
            weight *= np.linalg.det(overlap)
            greens.append(right @ np.linalg.solve(overlap, left))
        return weight, np.array(greens)
