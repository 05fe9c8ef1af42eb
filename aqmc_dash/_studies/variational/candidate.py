"""One trial state in the search, with the steps that are being optimised for it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from ..._analysis.gradients import GradientSums
from ..._analysis.jackknife import ratio
from ..._model.mean_field import typical_hopping
from ..._model.model import Model
from ..._model.schedule import starting_steps
from ..._model.trials import TRIALS
from ..._work.gradients import GradientOutcome
from . import descent
from .depth import Reading, expected_gain

_RENEWED_DOUBT = 0.2  # the share of the first prior that returns with each new depth
_HOPELESS_SIGN = 0.15
_STRONG = 5.5
_GRID = 0.08  # in x. Settings of the trial stay on a grid, so that the workers can reuse solved mean fields.


class Scales(NamedTuple):
    """The energies of a model that set the size of its steps."""

    u: float  # on the sites where it is strongest
    hopping: float
    band_width: float

    def unit_of(self, setting: str) -> float:
        """The change of a setting of the trial when its x changes by 1."""
        return round(self.hopping * (2.5 if setting == "trial_u" else 0.5), 4)


def scales_of(model: Model) -> Scales:
    lattice = model.lattice
    width = float(np.ptp(np.linalg.eigvalsh(lattice.hopping)))
    return Scales(model.u * float(lattice.u_scale.max()), typical_hopping(lattice), width)


@dataclass
class Candidate:
    """Its attributes are replaced and never changed in place, so a shallow copy is a snapshot."""

    trial: dict[str, Any]  # the parameters that describe it, with the first values of the adjusted ones
    adjusted: list[str]
    ordered: bool  # it breaks a symmetry, or closes an open shell
    handicap: float  # by how much its mean-field energy per site lies above the lowest
    x: ndarray
    centre: ndarray  # of the prior at this depth
    prior: ndarray  # covariance
    posterior: ndarray
    rounds: int = 0  # that `sums` holds
    fields: list[ndarray] = field(default_factory=list)  # by chain; none before the first round at a depth
    sums: GradientSums | None = None  # with respect to x, and carried along to the present x
    bins: ndarray = field(default_factory=lambda: np.zeros((0, 4)))  # of this depth, with the nominal seconds of each
    readings: list[Reading] = field(default_factory=list)  # of the depths that are finished
    trial_energy: float = 0.0
    steady_from: int = 0  # the first of the bins that were drawn since the last move that changed the sign
    held_back: bool = False  # the floor on the sign limited the last move

    @classmethod
    def new(cls, trial: dict[str, Any], adjusted: list[str], ordered: bool, handicap: float, layers: int) -> Self:
        start, prior = np.zeros(2 * layers + 1 + len(adjusted)), descent.prior_covariance(layers, len(adjusted))
        return cls(trial, adjusted, ordered, handicap, start, start, prior, prior)

    def restarted(self, layers: int) -> Self:
        return self.new(self.trial, self.adjusted, self.ordered, self.handicap, layers)

    @property
    def layers(self) -> int:
        return (len(self.x) - len(self.adjusted)) // 2

    def _steps(self, scales: Scales) -> ndarray:
        usual = starting_steps(self.layers, scales.u, scales.hopping).ravel()[:-1]
        longest = np.resize([14 / max(scales.band_width, 1e-9), 6 / abs(scales.u)], len(usual))  # for stability
        return np.minimum(usual * np.exp(self.x[: len(usual)]), longest)

    def spacings(self, scales: Scales) -> dict[str, float]:
        return {name: _GRID * scales.unit_of(name) for name in self.adjusted}

    def changes(self, scales: Scales) -> dict[str, Any]:
        """The parameters that describe the present state."""
        places = zip(self.spacings(scales).items(), self.x[2 * self.layers + 1 :], strict=True)
        moved = {name: round(self.trial[name] + spacing * round(x / _GRID), 9) for (name, spacing), x in places}
        return self.trial | moved | {"steps": np.append(self._steps(scales), 0).reshape(-1, 2)}

    def label(self, scales: Scales) -> str:
        values = self.changes(scales)
        words = [TRIALS[values["trial"]].label.lower().replace("néel", "Néel")]
        if "trial_u" in values:
            words.append(f"at U = {values['trial_u']:.3g}")
        if values.get("trial_qx") is not None:
            wave = values["trial_qx"], values["trial_qy"]
            start = "Néel order" if wave == (1, 1) else "a wave with Q = ({:.3g}, {:.3g}) π".format(*wave)
            words.append(f"grown from {start}")
        return " ".join(words + [f"with {n} = {values[n]:.3g}" for n in self.adjusted if n != "trial_u"])

    def reading(self) -> Reading:
        """It leaves out the first samples, which were drawn furthest from the optimum."""
        count, weight, energy, seconds = self.bins[len(self.bins) // 8 :].T
        (value, error), (sign, sign_error) = ratio(energy, weight), ratio(weight, count)
        if not sign > 3 * sign_error:
            return Reading(self.layers, 0.0, 1e6, max(sign, 1e-3), 1e12)
        return Reading(self.layers, value, error, sign, error**2 * seconds.sum())

    def is_slow(self, scales: Scales) -> bool:
        """Whether it has low excitations, which layers remove only slowly: of its order, or of spins at strong U."""
        return self.ordered or abs(scales.u) > _STRONG * scales.hopping

    def gain(self, scales: Scales, deeper: float = np.inf) -> float:
        return expected_gain(
            [*self.readings, self.reading()], self.trial_energy, self.is_slow(scales), scales.hopping, deeper
        )

    def learn(self, outcomes: list[GradientOutcome], work: float, scales: Scales, price: float, floor: float) -> None:
        """Take in one round of all chains, which took these nominal seconds of `work`, and move."""
        bins, steps = np.concatenate([outcome.bins for outcome in outcomes]), self._steps(scales)
        self.bins = np.concatenate([self.bins, np.column_stack([bins, np.full(len(bins), work / len(bins))])])
        self.fields, of_steps = [outcome.fields for outcome in outcomes], np.arange(len(self.x)) < len(steps)
        self.trial_energy = outcomes[0].trial_energy
        sign, sign_error = ratio(self.bins[self.steady_from :, 1], self.bins[self.steady_from :, 0])
        fresh = _in_terms_of_x(outcomes, np.append(steps, [scales.unit_of(name) for name in self.adjusted]))
        if not (sign > 3 * sign_error and fresh.weight > 0.3 * sign * fresh.size):
            if sign + 2 * sign_error < max(floor, _HOPELESS_SIGN):  # otherwise the round was only too short to tell
                self.x = self.centre = self.x - descent.LONGEST_MOVE * of_steps
                self.sums, self.rounds, self.held_back, self.steady_from = None, 0, True, len(self.bins)
            return
        # Early rounds count less, since carrying their gradients along relies on an approximate curvature.
        self.rounds += 1
        sums = fresh if self.sums is None else self.sums.faded(1 - 1 / (self.rounds + 1)).plus(fresh)
        hessian = descent.curvature(sums, steps, float(np.hypot(scales.u, 8 * scales.hopping)))
        move, self.posterior = descent.best_move(sums, hessian, self.x - self.centre, self.prior, price)
        safe_floor = min(floor + min(2 * sign_error, floor / 2) + 0.1 * floor * (1 - floor), (1 + floor) / 2)
        shrinkage = descent.shrinkage_for_sign(sums, move, self.layers, min(sign, 1.0), max(safe_floor, 1e-3))
        move = np.clip(self.x + move - shrinkage * of_steps, -4, 2.5) - self.x
        self.x, self.held_back = self.x + move, shrinkage > 0
        if self.held_back or np.abs(move).max() > descent.LONGEST_MOVE / 3:
            self.steady_from = len(self.bins)
        self.sums = sums._replace(gradient=sums.gradient + sums.weight * hessian @ move)

    def deepen(self, layers: int) -> None:
        """Stretch the schedule over more layers."""
        count, settings, depths = 2 * self.layers + 1, len(self.adjusted), descent.relative_depths
        stretch = np.zeros((2 * layers + 1 + settings, count + settings))
        stretch[2 * layers + 1 :, count:] = np.eye(settings)
        for kind in (0, 1):
            before, after = depths(self.layers)[kind::2], depths(layers)[kind::2]
            columns = [np.interp(-after, -before, unit) for unit in np.eye(len(before))]
            stretch[kind : 2 * layers + 1 : 2, kind:count:2] = np.transpose(columns)
        renewed = _RENEWED_DOUBT * descent.prior_covariance(layers, settings)
        self.readings = [*self.readings, self.reading()]
        self.x = self.centre = stretch @ self.x
        self.prior = self.posterior = stretch @ self.posterior @ stretch.T + renewed
        self.fields, self.sums, self.rounds, self.bins = [], None, 0, np.zeros((0, 4))
        self.steady_from = 0


def _in_terms_of_x(outcomes: list[GradientOutcome], slopes: ndarray) -> GradientSums:
    """`slopes` holds the derivative of each step and each setting with respect to its x."""
    total = GradientSums(*map(sum, zip(*(outcome.sums for outcome in outcomes), strict=True)))
    both = np.outer(slopes, slopes)
    return GradientSums(*(a * b for a, b in zip(total, (1, 1, slopes, slopes, both, both, slopes**4), strict=True)))
