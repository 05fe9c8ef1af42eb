"""How many walkers there are, and how often each thing is done to them. Times are counted in sweeps."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._model.model import Model
from ..._model.scale import sweep_time
from ..._model.schedule import fewest_steps
from ..._parameters import Parameters

# The noise of the weights grows with the sites and with U, and the population must grow with it.
_FEWEST_WALKERS = 200
_WALKERS_PER_SITE_AND_U = 0.25  # for U in hoppings
_STRONGEST_U = 16  # beyond it, shorter sweeps already lower that noise as much
_MOST_STEPS = 10  # in a sweep; with a shorter dtau the sweep shrinks too, so that dtau -> 0 is the true limit
_SAFE_SPREAD = 8.0  # the logarithm of the ratio of scales that may build up before orbitals are set in order again
_WALKERS_PER_PATH = 12  # walkers share their ancestors, so back-propagating more of them adds little
_WALKERS_PER_NOISY_PATH = 4  # with an imaginary field, the noise of single paths outweighs that
_RELEASE_POINTS = 20
# Over t.
_MEASUREMENT_SPACING = 0.5  # of the back-propagated estimates; nearer ones are much alike
_MEMORY = 1.0  # for so long the local energy remembers the growth of the population
# From the trial state, before any walker may serve as an ancestor. A low state that has not died away adds the same to
# the energy of any lattice, so it matters most on a small one, where time is cheap.
_SETTLING = 2.0, 12.0  # the shortest and the longest
_SETTLING_TIMES_SITES = 160


def usual_walkers(model: Model) -> int:
    coupling = min(model.strongest / model.energy_scale, _STRONGEST_U)
    return max(_FEWEST_WALKERS, round(_WALKERS_PER_SITE_AND_U * model.sites * coupling))


def usual_steps(model: Model) -> int:
    """The Trotter steps in a sweep."""
    return min(max(round(sweep_time(model.geometry, model.u) / model.schedule.dtau), 1), _MOST_STEPS)


def warm_up_time(model: Model) -> float:
    """The shortest one. The first ancestors must have settled too."""
    return float(np.clip(_SETTLING_TIMES_SITES / model.sites, *_SETTLING)) / model.energy_scale + model.beta / 2


def _stable_steps(model: Model) -> int:
    """Gershgorin's circles bound the width of the band."""
    band_width = 2 * np.abs(model.centred_hopping).sum(axis=2).max()
    return max(int(_SAFE_SPREAD / (model.schedule.dtau * (band_width + 2 * model.strongest) or 1)), 1)


class Pace(NamedTuple):
    walkers: int
    steps: int  # Trotter steps in a sweep
    stable_steps: int  # the most that may pass before orbitals are made orthogonal
    sweep_time: float
    warm_up: int
    memory: int  # of the correction for the finite population
    spacing: int  # between two back-propagations
    depth: int  # of a back-propagation; a multiple of `spacing`
    paths: int  # that are back-propagated each time; with none, only the energy is measured
    node_paths: int  # the most dropped walkers that are measured in a sweep
    release: int

    @classmethod
    def of(cls, p: Parameters, model: Model) -> Self:
        stable_steps = _stable_steps(model)
        steps = min(usual_steps(model), stable_steps)
        sweep = steps * model.schedule.dtau
        unit = 1 / model.energy_scale
        pieces = fewest_steps(model.beta / 2, max(_MEASUREMENT_SPACING * unit, sweep))
        spacing = fewest_steps(model.beta / 2 / pieces, sweep)
        warm_up = max(p.warmup, fewest_steps(warm_up_time(model), sweep))
        walkers = p.walkers or usual_walkers(model)
        paths = math.ceil(walkers / (_WALKERS_PER_NOISY_PATH if model.has_imaginary_field else _WALKERS_PER_PATH))
        return cls(
            walkers=walkers,
            steps=steps,
            stable_steps=stable_steps,
            sweep_time=sweep,
            warm_up=(warm_up // spacing + 1) * spacing - 1,  # so that the first measured sweep back-propagates
            memory=fewest_steps(_MEMORY * unit, sweep),
            spacing=spacing,
            depth=pieces * spacing,
            paths=paths,
            node_paths=math.ceil(paths / spacing),
            release=fewest_steps(p.release, sweep) if p.release else 0,
        )

    @property
    def released_sweeps(self) -> np.ndarray:
        """After so many sweeps of a release, it is measured."""
        if not self.release:
            return np.zeros(0, int)
        return np.linspace(0, self.release, min(self.release, _RELEASE_POINTS) + 1).round().astype(int)

    @property
    def release_spacing(self) -> int:
        """Releases then take no longer than the walk itself."""
        return max(self.release, self.spacing)
