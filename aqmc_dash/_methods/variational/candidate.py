"""One trial state in the search, with the steps that are being optimised for it."""

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from ..._analysis.jackknife import ratio
from ..._analysis.scalars import LOST_BELOW
from ..._model.schedule import starting_steps
from ..._model.trials import TRIALS
from . import descent
from .depth import DepthEstimate, cut_finer
from .gradient_job import GradientOutcome
from .gradients import GradientSums

_RENEWED_DOUBT = 0.2  # the share of the first prior that returns with each new depth
_SIGN_MARGIN = 0.9  # the search aims at min_sign to this power, so that a fresh measurement stays above min_sign
_HOPELESS_SIGN = 0.15  # below this, a round is too short to give a gradient
_WORKING_SIGN = 2 * _HOPELESS_SIGN  # new layers aim no lower, since the aim can be off by that much
_RETREAT = descent.LONGEST_MOVE / 2  # on a large lattice, this already raises a hopeless sign to a working one

# What a change of 1 in its x does to a setting of the trial, in hoppings. Stored searches depend on these.
_UNIT_OF_U = 2.5
_UNIT_OF_FIELD = 0.5
_GRID = 0.08  # in x. Settings of the trial stay on a grid, so that the workers can reuse solved mean fields.

# The logarithm of the ratio of scales that a step may span, so that double precision holds a whole slice. The last
# kinetic step meets its mirror image in the middle of the time axis, so the two share one slice.
_WIDEST_KINETIC = 14
_WIDEST_LAST_KINETIC = 8.5
_STRONGEST_INTERACTION = 6  # t U
_X_RANGE = -4, 2.5  # beyond it a step has vanished, or is far longer than those bounds

_UNKNOWN = 1e6  # an energy whose sign is lost, and its error, in the model's unit
_BAND = 8  # hoppings; the width of the band from which a step excites electrons


class Scales(NamedTuple):
    """The energies of a model that set the size of its steps."""

    u: float  # on the sites where it is strongest
    hopping: float
    band_width: float  # of one spin
    unit: float  # the model's scale of energy
    coupling_scale: float = 1.0  # by which V or J outweighs U

    def rounded(self, energy: float, digits: int) -> float:
        return round(energy / self.unit, digits) * self.unit

    def unit_of(self, setting: str) -> float:
        """The change of a setting of the trial when its x changes by 1."""
        if setting == "trial_u":
            return self.rounded(self.hopping * _UNIT_OF_U, 4) / self.coupling_scale
        return self.rounded(self.hopping * _UNIT_OF_FIELD, 4)


@dataclass
class Candidate:
    """Its attributes are replaced and never changed in place, so a shallow copy is a snapshot."""

    scales: Scales
    trial: dict[str, Any]  # the parameters that describe it, with the first values of the adjusted ones
    adjusted: list[str]
    ordered: bool  # it breaks a symmetry, or closes an open shell
    excess_energy: float  # by how much its mean-field energy per site lies above the lowest
    x: ndarray
    centre: ndarray  # of the prior at this depth
    prior: ndarray  # covariance
    posterior: ndarray
    rounds: int = 0  # that `sums` holds
    fields: list[ndarray] = field(default_factory=list)  # by chain; none before the first round at a depth
    sums: GradientSums | None = None  # with respect to x, and carried along to the present x
    bins: ndarray = field(default_factory=lambda: np.zeros((0, 4)))  # of this depth, with the nominal seconds of each
    readings: list[DepthEstimate] = field(default_factory=list)  # of the depths that are finished
    earlier_x: ndarray | None = None  # at the end of the last of those
    trial_energy: float = 0.0  # per site, with no layers
    steady_from: int = 0  # the first of the bins that were drawn since the steps were last shortened
    held_back: bool = False  # the floor on the sign has shortened the steps at this depth
    noise_cost: float = 0.0  # how far the noise in x is expected to raise the energy of the whole lattice

    @classmethod
    def new(
        cls,
        scales: Scales,
        trial: dict[str, Any],
        adjusted: list[str],
        ordered: bool,
        excess_energy: float,
        layers: int,
    ) -> Self:
        start = np.zeros(2 * layers + 1 + len(adjusted))
        prior = descent.prior_covariance(layers, len(adjusted))
        return cls(scales, trial, adjusted, ordered, excess_energy, x=start, centre=start, prior=prior, posterior=prior)

    @property
    def layers(self) -> int:
        return (len(self.x) - len(self.adjusted)) // 2

    @property
    def step_count(self) -> int:
        """So many entries of x are steps, and the rest are settings of the trial."""
        return 2 * self.layers + 1

    def _steps(self) -> ndarray:
        """h_0, t_0, ..., h_M."""
        scales = self.scales
        usual = starting_steps(self.layers, scales.u, scales.hopping).ravel()[:-1]
        width = scales.band_width or scales.unit
        longest = np.resize([_WIDEST_KINETIC / width, _STRONGEST_INTERACTION / abs(scales.u)], self.step_count)
        longest[-1] = _WIDEST_LAST_KINETIC / width
        return np.minimum(usual * np.exp(self.x[: self.step_count]), longest)

    def spacings(self) -> dict[str, float]:
        return {name: _GRID * self.scales.unit_of(name) for name in self.adjusted}

    def settings(self) -> dict[str, Any]:
        """The parameters that describe the present trial state."""
        moved = {}
        for (name, spacing), x in zip(self.spacings().items(), self.x[self.step_count :], strict=True):
            moved[name] = self.scales.rounded(self.trial[name] + spacing * round(x / _GRID), 9)
        return self.trial | moved

    def changes(self) -> dict[str, Any]:
        """The same, with the present steps."""
        return self.settings() | {"steps": np.append(self._steps(), 0).reshape(-1, 2)}

    def label(self) -> str:
        values = self.settings()
        words = [TRIALS[values["trial"]].label.lower().replace("néel", "Néel")]
        if "trial_u" in values:
            words.append(f"at u = {values['trial_u']:.3g}")
        if values.get("trial_qx") is not None:
            wave = values["trial_qx"], values["trial_qy"]
            start = "Néel order" if wave == (1, 1) else "a wave with Q = ({:.3g}, {:.3g}) π".format(*wave)
            words.append(f"grown from {start}" + " of the charge" * (values.get("trial_order") == "charge"))
        return " ".join(words + [f"with {n} = {values[n]:.3g}" for n in self.adjusted if n != "trial_u"])

    def reading(self) -> DepthEstimate:
        """Of the present depth. Steps that have since been shortened do not count, unless there are no others."""
        steady = self.bins[self.steady_from :]
        count, weight, energy, seconds = (steady if len(steady) else self.bins).T
        value, error = ratio(energy, weight)
        sign, sign_error = ratio(weight, count)
        if not sign > LOST_BELOW * sign_error:
            unknown = _UNKNOWN * self.scales.unit
            return DepthEstimate(self.layers, unknown, unknown, max(sign, sign_error), unknown**2)
        return DepthEstimate(self.layers, value, error, min(sign, 1.0), error**2 * seconds.sum())

    @property
    def has_energy(self) -> bool:
        """Whether it has been sampled at this depth, and has a sign that can be told from zero."""
        return len(self.bins) > 0 and self.reading().error < _UNKNOWN * self.scales.unit

    def learn(self, outcomes: list[GradientOutcome], work: float, price: float, min_sign: float) -> None:
        """Take in one round of all chains, which took these nominal seconds of `work`, and move.

        `price` is the energy of the whole lattice that a factor e in the sign is worth.
        """
        bins = np.concatenate([outcome.bins for outcome in outcomes])
        self.bins = np.concatenate([self.bins, np.column_stack([bins, np.full(len(bins), work / len(bins))])])
        self.fields = [outcome.fields for outcome in outcomes]
        self.trial_energy = outcomes[0].trial_energy
        count, weight, _, _ = self.bins[self.steady_from :].T
        sign, sign_error = ratio(weight, count)
        slopes = np.append(self._steps(), [self.scales.unit_of(name) for name in self.adjusted])
        fresh = _in_terms_of_x(outcomes, slopes)
        if sign > LOST_BELOW * sign_error and fresh.weight > sign * fresh.size / LOST_BELOW:
            self._descend(fresh, price, min(sign, 1.0), min_sign**_SIGN_MARGIN)
        elif sign + 2 * sign_error < max(min_sign, _HOPELESS_SIGN):  # otherwise the round was only too short to tell
            self._retreat()

    @property
    def _is_step(self) -> ndarray:
        return np.arange(len(self.x)) < self.step_count

    def _hold_back(self) -> None:
        self.held_back = True
        self.steady_from = len(self.bins)

    def _retreat(self) -> None:
        """Shorten every step, and forget the gradients."""
        self.x = self.centre = self.x - np.where(self._is_step, _RETREAT, 0)
        self.sums = None
        self.rounds = 0
        self._hold_back()

    def _descend(self, fresh: GradientSums, price: float, sign: float, floor: float) -> None:
        # Early rounds count less, since carrying their gradients along relies on an approximate curvature.
        self.rounds += 1
        sums = fresh if self.sums is None else self.sums.faded(1 - 1 / (self.rounds + 1)).plus(fresh)
        highest_energy = float(np.hypot(self.scales.u, _BAND * self.scales.hopping))
        hessian = descent.curvature(sums, self._steps(), highest_energy)
        offset = self.x - self.centre
        prior = descent.steady_in_sign(self.prior, sums)
        move, self.posterior = descent.best_move(sums, hessian, offset, prior, price, self.scales.unit)
        self.noise_cost = float(np.trace(hessian @ self.posterior) / 2)
        shrinkage = descent.shrinkage_for_sign(sums, move, self.layers, sign, floor)
        move = np.clip(self.x + move - np.where(self._is_step, shrinkage, 0), *_X_RANGE) - self.x
        self.x = self.x + move
        self.sums = sums._replace(gradient=sums.gradient + sums.weight * hessian @ move)
        if shrinkage:
            self._hold_back()

    def stretched(self, layers: int) -> Self:
        """With the shape of its schedule spread over another number of layers, and with no samples."""
        other = self.new(self.scales, self.trial, self.adjusted, self.ordered, self.excess_energy, layers)
        stretch = np.zeros((len(other.x), len(self.x)))
        stretch[other.step_count :, self.step_count :] = np.eye(len(self.adjusted))
        for kind in (0, 1):  # h and t
            before = descent.relative_depths(self.layers)[kind::2]
            after = descent.relative_depths(layers)[kind::2]
            columns = [np.interp(-after, -before, unit) for unit in np.eye(len(before))]
            stretch[kind : other.step_count : 2, kind : self.step_count : 2] = np.transpose(columns)
        other.x = other.centre = stretch @ self.x
        other.prior = other.posterior = stretch @ self.posterior @ stretch.T + _RENEWED_DOUBT * other.prior
        other.trial_energy = self.trial_energy
        return other

    def deepened(self, layers: int, min_sign: float) -> Self:
        """Between its own schedule cut finer, and the longer one that is usual for so many layers.

        The sign depends on the length of the schedule, and steeply so. It may fall only as fast as 1 / layers.
        """
        deeper = self.stretched(layers)
        now = self.reading()
        floor = sign_floor(now, layers, min_sign)
        allowed = descent.growth_for_sign(self.sums, self.layers, now.sign, floor) if self.has_energy else 0.0
        longer = np.log(deeper._steps() / cut_finer(self._steps(), layers))
        usual = deeper._growth_from(self)
        if allowed < usual:
            held_back = np.pad(longer * (1 - allowed / usual), (0, len(self.adjusted)))
            deeper.x = deeper.centre = deeper.x - held_back
        deeper.readings = [*self.readings, now]
        deeper.earlier_x = self.x
        return deeper

    def _growth_from(self, other: Self) -> float:
        """Of the logarithm of the schedule's length, which is the sum of the steps t."""
        return float(np.log(self._steps()[1::2].sum() / other._steps()[1::2].sum()))

    def usual_growth(self) -> float:
        """That its last layers would have brought, if the sign had allowed it."""
        earlier = self.taken_back()
        return earlier.stretched(self.layers)._growth_from(earlier)

    def lengthening(self) -> float:
        """How much its last layers have lengthened it: from 0, if they only cut it finer, to 1 for the usual amount."""
        return float(np.clip(self._growth_from(self.taken_back()) / self.usual_growth(), 0, 1))

    def shortfall(self) -> float:
        """Its earlier layers, over those for which their length is usual. A short schedule has more left to gain."""
        earlier = self.taken_back()
        missing_growth = -earlier.x[1 : earlier.step_count : 2].mean()
        return float((self.layers / earlier.layers) ** (missing_growth / self.usual_growth()))

    def room_to_grow(self, floor: float) -> float:
        """The growth that would bring its earlier steps to their usual length, or their sign down to `floor`."""
        earlier = self.taken_back()
        to_usual = -earlier.x[: earlier.step_count].mean()
        to_floor = descent.growth_for_sign(self.sums, self.layers, self.readings[-1].sign, floor)
        return float(max(min(to_usual, to_floor), 0))

    def taken_back(self, growth: float = 0.0) -> Self:
        """As it was before it was last deepened, and then longer by this growth."""
        assert self.earlier_x is not None
        earlier = self.stretched(self.readings[-1].layers)
        earlier.x = earlier.centre = self.earlier_x + np.where(earlier._is_step, growth, 0)
        earlier.readings = self.readings[:-1]
        return earlier


def sign_floor(now: DepthEstimate, layers: int, min_sign: float) -> float:
    """The lowest sign that a step from this depth to so many layers may aim at."""
    return float(max(now.sign * now.layers / layers, min_sign**_SIGN_MARGIN, _WORKING_SIGN))


def _in_terms_of_x(outcomes: list[GradientOutcome], slopes: ndarray) -> GradientSums:
    """`slopes` holds the derivative of each step and each setting with respect to its x."""
    total = functools.reduce(GradientSums.plus, (outcome.sums for outcome in outcomes))
    both = np.outer(slopes, slopes)
    return total._replace(
        gradient=total.gradient * slopes,
        sign_slope=total.sign_slope * slopes,
        metric=total.metric * both,
        gradient_noise=total.gradient_noise * both,
        metric_noise=total.metric_noise * slopes**4,
    )
