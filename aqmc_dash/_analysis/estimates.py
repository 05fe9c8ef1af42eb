"""Tallies to everything that a result says about one set of parameters."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._engine import layout
from .._engine.dynamics.layout import NORM, with_dynamics
from .._engine.layout import RowLayout
from .._engine.observables import CORRELATIONS
from .._model.dynamics import TIME_CORRELATIONS
from .._model.pairs import Pairs
from .._parameters import Parameters, model_of, remarks
from .correlations import Correlations
from .diagnostics import FEWEST_BINS, Diagnostics, diagnose, doubts, error_growth, spin_doubts
from .dynamics.convergence import projection_doubts
from .dynamics.correlations import Dynamics, needed_for_gaps
from .history import put_history
from .jackknife import ratio, resample, value_and_error
from .scalars import LOST_BELOW, Estimate, energy_sum, sign_is_lost, weighted_scalars
from .sums import Sampled, Sums
from .table import Table
from .tails import family_of, is_skewed, skewness_limits, tail_doubts
from .tally import MAX_DRIFT, Tally, pooled, widest
from .topology import DECAYING, REGIONS, bound_to_flux, decay_samples

DENSITY_TOLERANCE = 0.002
# The other variables are derived from these, and share their tails.
_CHECKED = {"energy", "kinetic_energy", "double_occupancy", "total_spin_squared", *CORRELATIONS, *TIME_CORRELATIONS}
_PROVISIONAL = "These estimates are provisional: they come from the warm-up, and will be discarded."


class Estimator:
    """Holds the geometry that every snapshot of one run needs."""

    def __init__(self, p: Parameters, bra: Parameters | None = None) -> None:
        """With a `bra`, the run gives the phase of an overlap, and no expectation values."""
        self.p, self.lattice, self.is_link = p, model_of(p).lattice, bra is not None
        self.is_complex = model_of(p).is_complex or (bra is not None and model_of(bra).is_complex)
        self.exact = model_of(p).free  # free fermions: the fields do nothing

    @cached_property
    def correlations(self) -> Correlations:
        return Correlations(model_of(self.p))

    @cached_property
    def _skewness_limits(self) -> dict[str, float]:
        return skewness_limits(model_of(self.p))

    @property
    def pairs(self) -> Pairs:
        return self.correlations.pairs

    @cached_property
    def dynamics(self) -> Dynamics | None:
        return Dynamics(model_of(self.p), self.pairs) if model_of(self.p).dynamics and not self.is_link else None

    @cached_property
    def layout(self) -> RowLayout:
        plain = self.correlations.layout
        return with_dynamics(plain, self.dynamics.grid) if self.dynamics else plain

    @property
    def row_length(self) -> int:
        return self.layout.length

    def table(self, tallies: Sequence[Tally], mu: float, provisional: bool) -> Table:
        if self.is_link:
            return self._link_table(tallies, provisional)
        table, measured = Table(), any(tally.sweeps for tally in tallies)
        checked = measured and not provisional and not self.exact
        found = diagnose(self.p, tallies) if checked else Diagnostics(widest(tallies, FEWEST_BINS))
        bins = pooled(tallies, found.bin_sweeps)
        lost = measured and sign_is_lost(bins)
        with np.errstate(all="ignore"):
            narrow = pooled(tallies, 1) if np.isnan(bins).any() else None
            sums = Sums(self.layout, self.lattice.sites, bins, narrow)
            skewed = self._put_estimates(table, sums, mu, lost, checked and not lost)
            put_history(table, self.p, self.lattice.sites, tallies)
        for name, value in found._asdict().items():
            table.put(name, value)
        table.put("acceptance", ratio(bins[:, layout.ACCEPTED], bins[:, layout.PROPOSED])[0])
        table.put("drift", max(tally.drift for tally in tallies))
        table.put("mu", mu)
        table.put("doubtful", " ".join(skewed))
        table.put("sign_lost", lost)
        table.put("provisional", provisional)
        self._put_model(table)

        if not measured:
            messages = ["Nothing has been measured yet."]
        elif lost:
            messages = [
                f"The sign, {table['sign']:.2g} ± {table['sign_err']:.1g}, cannot be told from zero, so no other "
                "estimate is given. Run more sweeps, lower beta or use a ramp."
            ]
        elif provisional:
            messages = [_PROVISIONAL]
        else:
            messages = (doubts(found) if checked else []) + self._density_doubts(table)
            messages += tail_doubts(skewed, model_of(self.p)) + self._window_doubts(table, bins)
            if checked and model_of(self.p).spins_alike:
                messages += spin_doubts(tallies, self.lattice.sites)
        if table["drift"] > 100 * MAX_DRIFT:  # a rare sweep near a zero of the weight exceeds MAX_DRIFT harmlessly
            remedy = "Use shorter steps" if model_of(self.p).method.layered else "Lower dtau"
            messages.append(f"G drifted by {table['drift']:.0e} within one slice. {remedy}.")
        table.put("warnings", "\n".join(messages))
        return table

    def _link_table(self, tallies: Sequence[Tally], provisional: bool) -> Table:
        table, samples = Table(), resample(pooled(tallies, widest(tallies, 2 * FEWEST_BINS), layout.SITES_START))
        with np.errstate(all="ignore"):
            mean = (samples[:, layout.PHASE] + 1j * samples[:, layout.PHASE_IMAG]) / samples[:, layout.VISITS]
            size, size_error = value_and_error(np.abs(mean))
            error = value_and_error(np.angle(mean / mean[0]))[1]
        size_error, error = (np.zeros(()), np.zeros(())) if self.exact else (size_error, error)
        lost = not size > LOST_BELOW * size_error
        table.put_estimate("sign", (size, size_error))
        table.put_estimate("link_phase", (np.nan, np.inf) if lost else (np.angle(mean[0]), error))
        table.put("sign_lost", lost and bool(np.isfinite(size)))
        table.put("provisional", provisional)
        lacking = "A link's mean phase cannot be told from zero yet. Run more sweeps, lower beta or refine the grid."
        table.put("warnings", lacking if lost else _PROVISIONAL * provisional)
        return table

    def _put_estimates(self, table: Table, sums: Sums, mu: float, lost: bool, check_tails: bool) -> list[str]:
        """Returns the quantities that a few rare samples dominate."""
        skewed, limits = dict[str, None](), self._skewness_limits

        def put(name: str, estimate: Estimate, *dims: str, weighted: bool = True) -> None:
            value, error = estimate
            if lost and weighted:
                value, error = value * np.nan, np.full(np.shape(error), np.inf)
            elif self.exact:
                error = value * 0 + 0.0
            table.put_estimate(name, (value, error), *dims)

        def check(name: str, values: np.ndarray) -> None:
            family = family_of(name)
            if check_tails and name in _CHECKED and is_skewed(values, limits.get(family, limits[""])):
                skewed[family] = None

        samples = sums.samples
        put("sign", value_and_error(samples[:, layout.PHASE] / samples[:, layout.VISITS]), weighted=False)
        if self.is_complex:
            put("sign_imag", value_and_error(samples[:, layout.PHASE_IMAG] / samples[:, layout.VISITS]), weighted=False)
        for name, estimate in weighted_scalars(self.p, self.lattice.sites, mu, samples).items():
            put(name, estimate)
        per_weight = samples[:, : layout.SITES_START] / samples[:, layout.WEIGHT, None]
        for name, column in (("kinetic_energy", layout.KINETIC), ("double_occupancy", layout.DOUBLE)):
            check(name, per_weight[:, column])
        check("energy", energy_sum(self.p, per_weight))
        if (self.lattice.u_scale != 1).any():  # the engine's sum of doublons is weighted with u_scale
            put("double_occupancy", value_and_error(self.correlations.doublons(sums)))
        for name, values, dims in self.correlations.samples(sums, mu):
            check(name, values)
            growth = error_growth(values) if check_tails and dims == ("site",) else 1.0
            for label, derived, axes in [(name, values, dims), *self._topological(name, values)]:
                means, errors = value_and_error(derived)
                put(label, (means, growth * errors), *axes)
                if "distance" in axes:
                    table.labels |= {"region": REGIONS, "distance": self.pairs.dx[self.pairs.dx > 0]}
        for name, values, dims in self.correlations.constants():
            table.put(name, values, *dims)
        table.labels |= self.correlations.labels
        if dynamics := self.dynamics:
            blocks = {name: samples[:, block] for name, block in self.layout.blocks.items()}
            curves: dict[str, np.ndarray] = {}
            for correlation in dynamics.grid.entries:
                for name, values, dims in dynamics.samples(correlation, dynamics.by_class(correlation, blocks)):
                    check(name, values)
                    put(name, value_and_error(values), *dims)
                    curves |= {name: values[:1] if self.exact else values} if needed_for_gaps(name) else {}
            for name, (gap, error) in dynamics.gaps(curves).items():
                table.put_estimate(name, (np.nan, np.inf) if lost else (gap, error))
            table.labels |= dynamics.labels
        return list(skewed)

    def _topological(self, name: str, values: np.ndarray) -> Iterator[Sampled]:
        bound = {"site_density": "bound_charge", "site_spin": "bound_spin"}
        if self.p.flux and name in bound:
            yield bound_to_flux(self.lattice, bound[name], values)
        if model_of(self.p).geometry.kind.chern and name in (f"{decaying}_row" for decaying in DECAYING):
            if self.exact:  # one bin has no jackknife error, and these have none
                values = values[[0, 0, 0]]
            yield from decay_samples(self.lattice, self.pairs, name.removesuffix("_row"), values)

    def _put_model(self, table: Table) -> None:
        schedule = model_of(self.p).schedule
        table.put("schedule", schedule.u, "slice")
        table.put("slice_tau", schedule.gaps[:-1].cumsum(), "slice")
        if not self.dynamics:  # with dynamics, tau is the dimension of the correlations in imaginary time
            table.put("tau", table["slice_tau"], "slice")
        table.put("dtau_used", schedule.dtau)
        table.put("integrated_u", schedule.u @ schedule.times)
        if self.p.steps is not None or model_of(self.p).optimises:
            steps = np.zeros((0, 2)) if self.p.steps is None else self.p.steps
            table.put("steps", steps, "layer", "step_kind")
            table.put("layers", np.count_nonzero(steps[:, 1]))
            table.labels["step_kind"] = np.array(["h", "t"])
        table.put("site_x", self.lattice.positions[:, 0], "site")
        table.put("site_y", self.lattice.positions[:, 1], "site")
        table.put("remarks", "\n".join(remarks(self.p)))

    def _density_doubts(self, table: Table) -> list[str]:
        miss, error = abs(table["density"] - self.p.density), table["density_err"]
        if not model_of(self.p).tuned or not miss > DENSITY_TOLERANCE:
            return []
        remedy = "Raise warmup" if miss > 2 * error else "That may be noise, so run more sweeps"
        return [
            f"Tuning did not reach the target density {self.p.density:g}: it is {table['density']:.4f} ± {error:.1g}. "
            f"{remedy}, or read energy_at_target."
        ]

    def _window_doubts(self, table: Table, bins: np.ndarray) -> list[str]:
        if self.dynamics is None:
            return []
        count, weight = bins[:, self.layout.blocks[NORM]].T[:2]
        sign, error = ratio(weight, count)
        if not (self.exact or sign > LOST_BELOW * error):
            return ["There are too few measurements in imaginary time to tell their sign from zero. Run more sweeps."]
        return [] if self.dynamics.grid.cyclic else projection_doubts(table)
