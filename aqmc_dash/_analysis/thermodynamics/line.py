"""The entropy and the specific heat along one line of points that differ only in beta.

With g = E at a fixed density, or E - mu N at a fixed mu,

    s = s(0) + beta g - the integral of g from 0 to beta
    c = -beta^2 dg/dbeta - beta^3 (dn/dbeta)^2 / compressibility

The last term brings the specific heat at a fixed mu to that at a fixed density.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._model.model import Model
from ..jackknife import errors_of
from .curve import Interpolation
from .hot import full_mu, infinite_temperature

NAMES = ("entropy", "specific_heat")
INPUTS = ("energy", "energy_at_target", "density", "compressibility")

# These four were chosen on exact curves of rings, ladders and free electrons, from U = -4 to 12.
_BEND = 1.5  # over the spread of the energy at infinite temperature
_OTHER_BEND = 3.0  # curves with a bend so many times larger or smaller are as plausible
_WIDEST_STEP = 2.3  # as a factor on beta + bend; across a wider one, the curves can agree and all be wrong
_FEWEST_POINTS = 3
_TOLERANCES = (0.01, 0.03)  # for each of NAMES: an error from the spacing that is not worth a message
_RESOLVED = 2.0  # standard errors, from which two curves count as different
_NO_COMPRESSIBILITY = 1e-12  # times the model's unit of energy
_COARSE = "The scan is too coarse in beta for"


class Line(NamedTuple):
    samples: ndarray  # [sample, each of NAMES, beta]; NaN where the points are too far apart
    spacing_error: ndarray  # [each of NAMES, beta]
    limits: str  # what the spacing does not allow, and the remedy


def along_beta(model: Model, beta: ndarray, samples: Mapping[str, ndarray]) -> Line:
    """From the jackknife samples [sample, beta] of the `INPUTS`, in rising beta."""
    if len(beta) < _FEWEST_POINTS:
        nothing = np.full((len(samples["energy"]), len(NAMES), len(beta)), np.nan)
        remedy = f"they need estimates at {_FEWEST_POINTS} or more values"
        return Line(nothing, nothing[0], f"{_COARSE} the entropy and the specific heat: {remedy}.")
    spread = np.sqrt(-infinite_temperature(model).energy_slope) or model.energy_scale
    bend = _BEND / spread
    best = _computed(model, beta, samples, Interpolation(bend, 3))
    others = Interpolation(bend, 5), Interpolation(bend * _OTHER_BEND, 3), Interpolation(bend / _OTHER_BEND, 3)
    spacing_error = np.max([_beyond_noise(_computed(model, beta, samples, one) - best) for one in others], axis=0)

    edges = np.append(0, beta)
    is_wide = (edges[1:] + bend) > _WIDEST_STEP * (edges[:-1] + bend)
    unknown = np.stack([np.logical_or.accumulate(is_wide), is_wide | np.append(is_wide[1:], False)])
    best[:, unknown] = np.nan
    is_rough = ~unknown & (spacing_error > np.maximum(errors_of(best), np.array(_TOLERANCES)[:, None]))
    messages = [_too_wide(edges, is_wide, bend)] if is_wide.any() else []
    messages += [_too_rough(name, beta[rough]) for name, rough in zip(NAMES, is_rough, strict=True) if rough.any()]
    return Line(best, spacing_error, "\n".join(messages))


def _computed(model: Model, beta: ndarray, samples: Mapping[str, ndarray], curve: Interpolation) -> ndarray:
    hot = infinite_temperature(model)
    if model.mu is None:
        energy = samples["energy_at_target"]
        from_density = np.zeros(())
    else:
        energy = samples["energy"] - full_mu(model) * samples["density"]
        _, change = curve.calculus(beta, samples["density"], hot.density, hot.density_slope)
        floor = _NO_COMPRESSIBILITY / model.energy_scale
        from_density = beta**3 * change**2 / np.maximum(np.abs(samples["compressibility"]), floor)
    integral, slope = curve.calculus(beta, energy, hot.energy, hot.energy_slope)
    return np.stack([hot.entropy + beta * energy - integral, -(beta**2) * slope - from_density], axis=1)


def _beyond_noise(difference: ndarray) -> ndarray:
    return np.sqrt(np.maximum(difference[0] ** 2 - (_RESOLVED * errors_of(difference)) ** 2, 0))


def _too_wide(edges: ndarray, is_wide: ndarray, bend: float) -> str:
    low, high = edges[is_wide.argmax() :][:2]
    suggested = np.sqrt(_WIDEST_STEP) * (low + bend) - bend
    return (
        f"{_COARSE} the entropy and the specific heat: nothing is known between {low:g} and {high:g}, so what depends "
        f"on that is NaN. Add points there, beginning near {suggested:.2g}."
    )


def _too_rough(name: str, beta: ndarray) -> str:
    where = f"at beta = {beta[0]:g}" if len(beta) == 1 else f"from beta = {beta[0]:g} to {beta[-1]:g}"
    remedy = "Add points at smaller beta" if name == NAMES[0] else "Add points on both sides"
    return f"{_COARSE} the {name.replace('_', ' ')} {where}, where the spacing makes most of its error bar. {remedy}."
