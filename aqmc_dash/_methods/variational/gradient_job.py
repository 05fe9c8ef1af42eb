"""The jobs of a variational optimisation. Like every job, they are pure functions of their arguments."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ..._analysis.scalars import energy_sum
from ..._engine.sweep_order import Plan
from ..._model.layers import build_layers, trial_derivative
from ..._model.model import Model
from ..._parameters import model_of
from ..._parameters.building import build_geometry, build_model
from ..._sums import layout
from ..determinant.drift import GRADIENT, until_stable
from ..determinant.sweeper import Sweeper
from ..variants import smallest
from .gradients import GradientSums, gradient_sums

_BINS = 8  # for each job, from which the search takes the errors of the energy and the sign
_LARGEST_FLIP_RATIO = 1e8  # beyond it, a sample has no weight to speak of, and its derivatives are rounding errors
_SETTING_DIGITS = 9  # the search rounds its trial's settings alike, so that neighbours share their mean fields
_TRIALS_KEPT = 16  # the few states of a race, each at a few values of its settings

_directions: dict[str, list[ndarray]] = {}


class GradientTask(NamedTuple):
    values: dict[str, Any]  # of the parameters, with steps
    spacings: dict[str, float]  # for each setting of the trial that is optimised, the step of its finite difference
    fields: ndarray
    stream: tuple[int, ...]  # tells this job's random numbers from those of all others
    discarded: int  # sweeps before the first sample
    sweeps: int
    interval: int
    trial_key: str = ""  # equal keys mean equal trial states, whose derivatives a worker then keeps


class GradientOutcome(NamedTuple):
    sums: GradientSums
    bins: ndarray  # [bin, (measurements, weight, weight x energy per site)]
    fields: ndarray
    trial_energy: float  # per site, with no layers at all
    seconds: float


def _model(values: dict[str, Any], **changes: Any) -> Model:
    """Without the checks of `Parameters`, which the search has made, and which outlast the sweeps of a small model."""
    return build_model(values | changes, build_geometry(values))


@functools.cache
def load_gradient_engine(is_complex: bool, has_pairs: bool = False) -> None:
    from ..._engine.gradient.derivatives import derivatives

    model = model_of(smallest(is_complex, has_pairs, density=2 / 3, method="variational", layers=1))
    derivatives(build_layers(model), np.zeros((0, *model.field_shape), np.uint8))


def _trial_energy(model: Model) -> float:
    lattice = model.lattice
    orbitals, _ = model.trial_factor
    kinetic = np.vdot(orbitals, lattice.hopping @ orbitals).real
    return float(kinetic + model.interaction.mean_field_energy(lattice.means_in(orbitals))) / model.sites


def _trial_directions(task: GradientTask, model: Model) -> list[ndarray]:
    """The derivative of the trial state along each setting that is optimised."""

    def moved(name: str, change: float) -> Model:
        value = (task.values[name] + change) / model.energy_scale
        return _model(task.values, **{name: round(value, _SETTING_DIGITS) * model.energy_scale})

    if (known := _directions.get(task.trial_key)) is not None:
        return known
    found = [
        trial_derivative(model, moved(name, -spacing), moved(name, spacing), 2 * spacing)
        for name, spacing in task.spacings.items()
    ]
    if task.trial_key:
        if len(_directions) >= _TRIALS_KEPT:
            _directions.clear()
        _directions[task.trial_key] = found
    return found


def _configurations(task: GradientTask, model: Model, generator: np.random.Generator) -> tuple[ndarray, ndarray]:
    """The fields after each sweep, and that sweep's leading sums."""
    sweeper = Sweeper(model)
    fields = task.fields.copy()
    kept: list[ndarray] = []
    traces: list[ndarray] = []

    def attempt(interval: int, max_drift: float) -> bool:
        sampler = sweeper.sampler(Plan(), interval)
        randoms = generator.random((1, *sampler.draws))
        trace, _ = sampler.sweep(fields, np.zeros(0), 0.0, len(kept) % 2 == 0, randoms, max_drift)
        traces.extend(trace[:, -1])
        return len(trace) == 1

    interval = task.interval
    for _ in range(task.discarded + task.sweeps):
        interval = until_stable(attempt, interval, GRADIENT)
        kept.append(fields.copy())
    return np.array(kept[task.discarded :]), np.array(traces[task.discarded :])


def _binned(model: Model, traces: ndarray) -> ndarray:
    energy = energy_sum(model, traces) / model.sites
    columns = np.stack([traces[:, layout.MEASUREMENTS], traces[:, layout.WEIGHT], energy], axis=1)
    return np.add.reduceat(columns, np.arange(_BINS) * len(traces) // _BINS)


def sample_gradient(task: GradientTask) -> GradientOutcome:
    """Derivatives diverge where the weight vanishes, so they get the bridge link of `_engine/hirsch` too."""
    from ..._engine.gradient.derivatives import derivatives

    began = time.thread_time()
    model = _model(task.values)
    generator = np.random.default_rng(np.random.SeedSequence(task.values["seed"], spawn_key=task.stream))
    state = build_layers(model, _trial_directions(task, model))

    fields, traces = _configurations(task, model, generator)
    last = fields[-1].copy()
    count, slices, _ = fields.shape
    bridged = state.decoupling.bridged
    fields[np.arange(count), generator.integers(slices, size=count), generator.choice(bridged, count)] ^= 1
    found = derivatives(state, fields)
    good = np.isfinite(found.d_energy).all(axis=(1, 2)) & (found.flip_ratio < _LARGEST_FLIP_RATIO)
    weight = found.phase[good] / found.flip_ratio[good]
    sums = gradient_sums(weight, found.energy[good], found.d_log_weight[good], found.d_energy[good])
    return GradientOutcome(sums, _binned(model, traces), last, _trial_energy(model), time.thread_time() - began)
