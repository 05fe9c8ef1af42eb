"""Tallies to everything that a result says about one set of parameters."""

import weakref
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy import ndarray

from ..._analysis.diagnostics import FEWEST_BINS, Diagnostics, diagnose, doubts
from ..._analysis.dynamics.gaps import needed_for_gaps, put_gaps
from ..._analysis.dynamics.time_correlations import Dynamics
from ..._analysis.error_bars import ErrorBars
from ..._analysis.headline import COARSE_STEP, NOT_MEASURED
from ..._analysis.history import put_history
from ..._analysis.jackknife import ratio, resample, value_and_error
from ..._analysis.observables import Observables
from ..._analysis.scalars import LOST_BELOW, energy_at_target, is_lost
from ..._analysis.sign import mean_phase, sign_is_lost
from ..._analysis.sums import Sampled, Sums
from ..._analysis.table import Table
from ..._analysis.tails import Tails
from ..._analysis.tally import MAX_DRIFT, Tally, pooled, widest
from ..._analysis.thermodynamics.line import INPUTS as THERMODYNAMIC_INPUTS
from ..._model.model import Model
from ..._model.scale import usual_step
from ..._parameters import Parameters, remarks
from ..._sums import layout
from ..._sums.layout import RowLayout
from ..._sums.time_layout import NORM
from ..target import Target
from .checks.freezing import NEGATIVE_SIGN, frozen_warning, is_frozen
from .checks.trapping import trapping_doubts

_DENSITY_TOLERANCE = 0.002  # a smaller miss moves the energy by less than a typical error bar
_HARMFUL_DRIFT = 100 * MAX_DRIFT  # a rare sweep near a zero of the weight exceeds MAX_DRIFT harmlessly
_COARSE = 1.26  # usual steps; the Trotter error grows from 3% to 5%
_UNWEIGHTED = ("sign", "sign_imag")  # they keep their meaning when the sign is lost
_PROVISIONAL = "These estimates are provisional: they come from the warm-up."


def _lost_sign(sign: float, error: float) -> str:
    if sign < -LOST_BELOW * error:  # the true mean is positive
        return NEGATIVE_SIGN
    what = f"The sign, {sign:.2g} ± {error:.1g},"
    if sign > LOST_BELOW * error:
        what = f"The sign is {sign:.2g} ± {error:.1g}, but that of the few measurements"
    return f"{what} cannot be told from zero, so no other estimate is given. Run more sweeps, lower beta or use a ramp."


class Estimator:
    """Makes the table of one point from its tallies, with the warnings about it."""

    def __init__(self, p: Parameters, model: Model, bra: Model | None = None) -> None:
        """With a bra, the run gives the phase of an overlap, and no expectation values."""
        self.p = p
        self.model = model
        self.is_link = bra is not None
        self.exact = model.free  # free fermions: the fields do nothing

    @cached_property
    def observables(self) -> Observables:
        return Observables(self.model)

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self.model)

    @property
    def dynamics(self) -> Dynamics | None:
        return None if self.is_link else self.observables.dynamics

    @property
    def layout(self) -> RowLayout:
        return self.observables.correlations.layout if self.is_link else self.observables.layout

    @property
    def row_length(self) -> int:
        return self.layout.length

    def samples(self, sums: Sums, mu: float) -> Iterator[Sampled]:
        """The jackknife samples of the sign, and of every variable that is weighted with it."""
        phase = mean_phase(sums.samples)
        yield "sign", phase.real, ()
        if self.model.is_complex:
            yield "sign_imag", phase.imag, ()
        yield from self.observables.samples(sums, mu)

    def table(self, tallies: Sequence[Tally], mu: float, provisional: bool) -> Table:
        if self.is_link:
            return self._link_table(tallies, provisional)
        measured = any(tally.sweeps for tally in tallies)
        checked = measured and not provisional and not self.exact
        found = diagnose(self.model, tallies) if checked else Diagnostics(widest(tallies, FEWEST_BINS))
        sums = self.observables.sums(tallies, found.bin_sweeps)
        bins = sums.bins
        lost = measured and sign_is_lost(bins)
        frozen = checked and is_frozen(self.model, tallies)
        table = Table()
        bars = ErrorBars(self.model, self._tails)
        with np.errstate(all="ignore"):
            self._put_estimates(table, sums, mu, bars if checked and not (lost or frozen) else None, lost, frozen)
            put_history(table, self.model, tallies)
        found.put(table)
        table.put("acceptance", ratio(bins[:, layout.ACCEPTED], bins[:, layout.PROPOSED])[0])
        table.put("drift", max(tally.drift for tally in tallies))
        table.put("mu", mu)
        table.put("doubtful", " ".join(bars.doubtful))
        table.put("sign_lost", lost)
        table.put("provisional", provisional)
        self._put_model(table)

        if not measured:
            messages = [NOT_MEASURED]
        elif frozen:
            messages = [frozen_warning(self.model)]
        elif lost:
            messages = [_lost_sign(table["sign"], table["sign_err"])]
            if messages == [NEGATIVE_SIGN]:
                table.put("sign_err", -table["sign"])
            elif self.model.has_pairs:
                other = "mixed" if self.model.channel == "spin" else "spin"
                messages[0] += f" With V or J, channel={other!r} may have a better sign."
        elif provisional:
            messages = [_PROVISIONAL]
        else:
            messages = [*doubts(found), *trapping_doubts(self.model, mu, tallies)] if checked else []
            messages += self._density_doubts(table) + bars.doubts() + self._window_doubts(bins)
        table.put("warnings", "\n".join(messages + self._step_doubts() + self._drift_doubts(table)))
        return table

    def _link_table(self, tallies: Sequence[Tally], provisional: bool) -> Table:
        bins = pooled(tallies, widest(tallies, 2 * FEWEST_BINS), layout.SITES_START)
        with np.errstate(all="ignore"):
            phase = mean_phase(resample(bins))
            size, size_error = value_and_error(np.abs(phase))
            _, error = value_and_error(np.angle(phase / phase[0]))
        if self.exact:
            size_error = error = np.zeros(())
        lost = not size > LOST_BELOW * size_error
        table = Table()
        table.put_estimate("sign", (size, size_error))
        table.put_estimate("link_phase", (np.nan, np.inf) if lost else (np.angle(phase[0]), error))
        table.put("sign_lost", lost and bool(np.isfinite(size)))
        table.put("provisional", provisional)
        if lost:
            warning = "A link's mean phase cannot be told from zero. Run more sweeps, lower beta or refine the grid."
        else:
            warning = _PROVISIONAL if provisional else ""
        table.put("warnings", warning)
        return table

    def _put_estimates(
        self, table: Table, sums: Sums, mu: float, bars: ErrorBars | None, lost: bool, frozen: bool
    ) -> None:
        curves: dict[str, ndarray] = {}
        for name, samples, dims in self.samples(sums, mu):
            value, error = value_and_error(samples)
            if name == "energy_at_target":
                error = np.hypot(error, energy_at_target(self.model, mu, sums.samples)[1])
            if bars:
                error = bars.checked(name, samples, error)
            if lost and name not in _UNWEIGHTED:
                value = value * np.nan
                error = np.full(np.shape(error), np.inf)
            elif frozen:
                error = np.where(np.isnan(value), np.nan, np.inf)
            elif self.exact:
                error = np.where(np.isfinite(value), 0.0, np.nan)
            table.put_estimate(name, (value, error), *dims)
            if name in THERMODYNAMIC_INPUTS and np.isfinite(error):
                table.samples[name] = samples[:1] if self.exact else samples
            if "distance" in dims:
                table.labels |= self.observables.topology.labels
            if needed_for_gaps(name):
                curves[name] = samples[:1] if self.exact else samples
        self.observables.describe(table)
        if self.dynamics:
            unknown = {name: one * np.nan for name, one in curves.items()}
            put_gaps(table, self.dynamics, unknown if lost or frozen else curves)

    def _put_model(self, table: Table) -> None:
        schedule = self.model.schedule
        table.put("schedule", schedule.u, "slice")
        table.put("slice_tau", schedule.gaps[:-1].cumsum(), "slice")
        if not self.dynamics:  # with dynamics, tau is the dimension of the correlations in imaginary time
            table.put("tau", table["slice_tau"], "slice")
        table.put("dtau_used", schedule.dtau)
        table.put("integrated_u", schedule.u @ schedule.times)
        if self.p.steps is not None or self.model.optimises:
            steps = np.zeros((0, 2)) if self.p.steps is None else self.p.steps
            table.put("steps", steps, "layer", "step_kind")
            table.put("layers", np.count_nonzero(steps[:, 1]))
            table.labels["step_kind"] = np.array(["h", "t"])
        table.put("remarks", "\n".join(remarks(self.p)))

    def _density_doubts(self, table: Table) -> list[str]:
        """A miss within the noise needs no warning, since the error bar tells of it."""
        target = self.model.density
        error = table["density_err"]
        if not self.model.tuned or not abs(table["density"] - target) > max(_DENSITY_TOLERANCE, 3 * error):
            return []
        return [
            f"Tuning did not reach the target density {target:g}: it is {table['density']:.4f} ± {error:.1g}. "
            "Raise warmup, or read energy_at_target."
        ]

    def _window_doubts(self, bins: ndarray) -> list[str]:
        if self.dynamics is None:
            return []
        counts, weights = bins[:, self.layout.blocks[NORM]].T[:2]
        if is_lost(weights, counts):
            return ["There are too few measurements in imaginary time to tell their sign from zero. Run more sweeps."]
        return []

    def _step_doubts(self) -> list[str]:
        """Variational steps have no Trotter error, but a window has."""
        model = self.model
        usual = usual_step(model.geometry, model.u)
        if model.free or not model.ansatz.has_trotter_error(model.schedule) or model.schedule.dtau <= _COARSE * usual:
            return []
        return [f"{COARSE_STEP}, so estimates may be off by 5% or more. Lower dtau, or leave it out."]

    def _drift_doubts(self, table: Table) -> list[str]:
        if not table["drift"] > _HARMFUL_DRIFT:
            return []
        return [f"G drifted by {table['drift']:.0e} within one slice. {self.model.ansatz.finer_slices}."]


_estimators = weakref.WeakKeyDictionary[Target, Estimator]()


def estimator_of(target: Target) -> Estimator:
    """It is kept for as long as the target, since its geometry takes long to build."""
    return _estimators.get(target) or _estimators.setdefault(target, Estimator(target.p, target.model, target.bra))
