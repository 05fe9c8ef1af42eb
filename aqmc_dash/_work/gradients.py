"""The jobs of a variational optimisation. Like every job, they are pure functions of their arguments."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._analysis.gradients import GradientSums, gradient_sums
from .._analysis.scalars import energy_sum
from .._engine import layout
from .._engine.route import Plan
from .._errors import NumericalError
from .._model.layers import build_layers, trial_derivative
from .._model.mean_field import Filling, Wave, solve
from .._model.model import Model
from .._model.problem import build_problem
from .._parameters import from_values, model_of

_MAX_DRIFT = 1e-4  # looser than for a measurement, since these samples only steer
_BINS = 8


class GradientTask(NamedTuple):
    values: dict[str, Any]  # of the parameters, with steps
    spacings: dict[str, float]  # for each setting of the trial that is optimised, the step of its finite difference
    fields: ndarray
    stream: tuple[int, ...]  # tells this job's random numbers from those of all others
    discarded: int  # sweeps before the first sample
    sweeps: int
    interval: int


class GradientOutcome(NamedTuple):
    sums: GradientSums
    bins: ndarray  # [bin, (measurements, weight, weight x energy per site)]
    fields: ndarray
    trial_energy: float  # per site, with no layers at all
    seconds: float


class MeanFieldOutcome(NamedTuple):
    energy: float
    spread: float  # the root mean square of the potential's deviation from its mean
    magnetic: bool  # the two spins feel different potentials
    seconds: float


def _model(values: dict[str, Any], **changes: Any) -> Model:
    return model_of(from_values(values | changes))


@functools.cache
def load_gradient_engine(is_complex: bool) -> None:
    from .._engine.gradient.derivatives import derivatives

    model = _model({"nx": 3, "ny": 1, "density": 2 / 3, "method": "variational"}, layers=1, twist_x=0.5 * is_complex)
    derivatives(build_layers(model), np.zeros((0, 2, 3), np.uint8))


def solve_mean_field(values: dict[str, Any], u: float, wave: Wave) -> MeanFieldOutcome:
    began, model = time.thread_time(), _model(values)
    energy, potential = solve(model.lattice, Filling(u, model.electrons), wave)
    magnetic = bool(np.abs(potential[0] - potential[1]).max() > 0.01 * abs(u))
    return MeanFieldOutcome(energy, float(potential.std()), magnetic, time.thread_time() - began)


def _trial_energy(model: Model) -> float:
    lattice, orbitals = model.lattice, model.trial_factor[0]
    doubles = lattice.u_scale @ (np.abs(orbitals) ** 2).sum(axis=2).prod(axis=0)
    return float(np.vdot(orbitals, lattice.hopping @ orbitals).real + model.u * doubles) / model.sites


def _configurations(task: GradientTask, model: Model, generator: np.random.Generator) -> tuple[ndarray, ndarray]:
    """The fields after each sweep, and that sweep's leading sums."""
    from .._engine.sampler import Sampler

    problem, interval, fields = build_problem(model), task.interval, task.fields.copy()
    sampler, kept, traces = Sampler(problem, Plan(), interval), list[ndarray](), list[ndarray]()
    while len(kept) < task.discarded + task.sweeps:
        randoms, limit = generator.random((1, *sampler.draws)), _MAX_DRIFT if interval > 1 else 1.0
        trace, _ = sampler.sweep(fields, np.zeros(0), 0.0, len(kept) % 2 == 0, randoms, limit)
        if len(trace):
            kept.append(fields.copy())
            traces.append(trace[0, 1])
        elif interval == 1:
            raise NumericalError("The Green function loses all precision within one layer. Lower U.")
        else:
            interval //= 2
            sampler = Sampler(problem, Plan(), interval)
    return np.array(kept[task.discarded :]), np.array(traces[task.discarded :])


def sample_gradient(task: GradientTask) -> GradientOutcome:
    """Derivatives diverge where the weight vanishes, so they get the bridge link of `_engine/measure.py` too."""
    from .._engine.gradient.derivatives import derivatives

    began, p = time.thread_time(), from_values(task.values)
    model, generator = model_of(p), np.random.default_rng(np.random.SeedSequence(p.seed, spawn_key=task.stream))
    directions = []
    for name, spacing in task.spacings.items():
        lower, upper = (_model(task.values, **{name: round(task.values[name] + s, 9)}) for s in (-spacing, spacing))
        directions.append(trial_derivative(model, lower, upper, 2 * spacing))
    state = build_layers(model, directions)

    fields, traces = _configurations(task, model, generator)
    last, (count, slices, _) = fields[-1].copy(), fields.shape
    fields[np.arange(count), generator.integers(slices, size=count), generator.choice(state.sites, count)] ^= 1
    found = derivatives(state, fields)
    good = np.isfinite(found.flip_ratio + found.d_energy.sum(axis=(1, 2))) & (found.flip_ratio < 1e8)
    weight = found.phase[good] / found.flip_ratio[good]
    sums = gradient_sums(weight, found.energy[good], found.d_log_weight[good], found.d_energy[good])
    columns = traces[:, layout.MEASUREMENTS], traces[:, layout.WEIGHT], energy_sum(p, traces) / model.sites
    bins = np.add.reduceat(np.stack(columns, axis=1), np.arange(_BINS) * count // _BINS)
    return GradientOutcome(sums, bins, last, _trial_energy(model), time.thread_time() - began)
