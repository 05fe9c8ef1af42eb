"""Lowering the energy over the parameters of the trial state and of the ramp.

These have no gradients, so evenly spread settings enter the race of `race.py` and stay as they are. The lowest of many
noisy numbers is biased low, so the winner runs again with fresh random numbers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.table import Table
from .._errors import ParameterError
from .._methods import race
from .._methods.point import Point
from .._methods.registry import new_point
from .._methods.target import Guess, Target
from .._model.schedule import ramp_height
from .._parameters import Parameters, applies, declared, model_of, quietly_replaced, values_of
from .forecast import check_memory
from .running import Simulation, checked, follow, split_options
from .study import Study, copy_of, located

TUNABLE = (
    "trial_spin", "trial_charge", "trial_qx", "trial_qy", "trial_phase", "trial_u", "beta_trial", "u_max", "ramp_power",
)  # fmt: skip
_FEWEST_EVALUATIONS = 6
_HEATS = 3  # after so many, the few that are left are too alike to tell apart
_MOST_EVALUATIONS = 300
FRESH_LENGTH = 4  # the winner's run is this many times as long as the others
_WORST_MISS = 0.01  # of the density; further off, the correction to the target is not to be trusted


def _checked_box(p: Parameters, ranges: Mapping[str, Any]) -> ndarray:
    """The lower ends of the ranges, and their upper ends."""
    if not ranges:
        raise ParameterError("ranges", f"Give a (low, high) range for one or more of {', '.join(TUNABLE)}.")
    box = []
    for name, ends in ranges.items():
        declared(name)
        if name not in TUNABLE:
            raise ParameterError(name, f"{name} cannot be optimised. Choose from {', '.join(TUNABLE)}.")
        if np.shape(ends) != (2,):
            raise ParameterError(name, f"{name} needs a range (low, high).")
        low, high = (getattr(quietly_replaced(p, **{name: end}), name) for end in ends)
        box.append((low, high))
        if low is None or high is None or not low < high < np.inf:
            raise ParameterError(name, f"The range of {name} must be finite, with its lower end first.")
        if name.startswith("trial_") and model_of(p).trial.time == 0 and "beta_trial" not in ranges:
            raise ParameterError("beta_trial", "The trial state has no effect at beta_trial = 0. Raise it.")
    highest = quietly_replaced(p, **{name: high for name, (_, high) in zip(ranges, box, strict=True)})
    for name in ranges:
        if not applies(name, values_of(highest)):
            raise ParameterError(name, f"{name} has no effect beside the other settings, so it cannot be optimised.")
    return np.array(box).T


def heat_sizes(evaluations: int) -> list[int]:
    """The most runs in each heat of the race."""
    sizes = [evaluations]
    while len(sizes) < _HEATS:
        sizes.append(race.places_in_next_heat(sizes[-1]))
    return sizes


def _estimates(tables: Sequence[Table], name: str) -> tuple[Any, Any]:
    return np.array([table[name] for table in tables]), np.array([table[f"{name}_err"] for table in tables])


class Optimiser(Study):
    kind = "optimisation"
    survives_failures = True

    def __init__(self, p: Parameters, ranges: Mapping[str, Any], min_sign: float, evaluations: int) -> None:
        super().__init__(p)
        ansatz = model_of(p).ansatz
        lacks_ramp = not ansatz.uses("ramp") and {"u_max", "ramp_power"} & ranges.keys()
        if ansatz.is_constrained:
            raise ParameterError("method", "A lower constrained-path energy need not be better. Use aqmc.")
        if ansatz.is_thermal or lacks_ramp:
            raise ParameterError("method", f"{p.method} has no such trial state or ramp. Use aqmc.")
        if p.mu is not None:
            raise ParameterError("mu", "Energies compare only at equal density. Give density instead of mu.")
        if p.sweeps is None:
            raise ParameterError("sweeps", "The optimiser needs the sweeps of one evaluation. Give sweeps.")
        if not (isinstance(min_sign, int | float) and 0 <= min_sign <= 1):
            raise ParameterError("min_sign", f"min_sign must lie between 0 and 1, not {min_sign!r}.")
        if not (isinstance(evaluations, int) and _FEWEST_EVALUATIONS <= evaluations <= _MOST_EVALUATIONS):
            message = f"evaluations must be from {_FEWEST_EVALUATIONS} to {_MOST_EVALUATIONS}, not {evaluations!r}."
            raise ParameterError("evaluations", message)
        self._start = p
        self._names = list(ranges)
        self._low, self._high = _checked_box(p, ranges)
        self._min_sign = min_sign
        check_memory([p] * (sum(heat_sizes(evaluations)) + 1))

        from scipy.stats import qmc  # slow to import

        spread = self._low + qmc.Halton(len(ranges), seed=p.seed).random(evaluations - 1) * (self._high - self._low)
        values = values_of(p) | {"U": model_of(p).u}
        values["u_max"] = ramp_height(values)
        present = [values["U"] if values[name] is None else values[name] for name in ranges]
        self._tried = [np.clip(present, self._low, self._high), *spread]
        self._runs: list[list[int]] = [[] for _ in self._tried]  # for each setting, the numbers of its points
        self._racing = list(range(evaluations))
        self._winner: Point | None = None
        self.batches_left = _HEATS
        for setting in self._racing:
            self._add(setting, None)

    def _settings(self, setting: int, **more: Any) -> Parameters:
        # Each run has a seed of its own. The winner's last run has the one that was asked for.
        seed = (self._start.seed + len(self.points) + 1) % 2**53
        values = dict(zip(self._names, self._tried[setting], strict=True))
        return quietly_replaced(self._start, **values | {"seed": seed} | more)

    def _add(self, setting: int, guess: Guess | None) -> None:
        self._runs[setting].append(len(self.points))
        self.points.append(new_point(Target.of(self._settings(setting, check_convergence=False), guess=guess)))

    def _allowed(self, table: Table) -> bool:
        holds = table["sign"] - table["sign_err"] >= self._min_sign and not table["provisional"]
        return bool(holds and abs(table["density"] - self._start.density) < _WORST_MISS)

    def _ranked(self, tables: Sequence[Table]) -> list[int]:
        """The settings that are still in the race and have kept their sign and density, with the best first."""
        allowed = [setting for setting in self._racing if self._allowed(tables[self._runs[setting][-1]])]
        entrants = []
        for setting in allowed:
            energies, errors = _estimates([tables[run] for run in self._runs[setting]], "energy_at_target")
            entrants.append(race.Entrant(energies, errors, final_error=errors.mean() / np.sqrt(FRESH_LENGTH)))
        return [allowed[place] for place in race.ranking(entrants)] if allowed else []

    def extend(self, tables: Sequence[Table]) -> None:
        self.batches_begun += 1
        self.batches_left -= 1
        self._racing = self._ranked(tables)[: race.places_in_next_heat(len(self._racing))]
        guesses = {setting: Guess(float(tables[self._runs[setting][-1]]["mu"])) for setting in self._racing}
        if self.batches_left and len(self._racing) > 1:
            for setting in self._racing:
                self._add(setting, guesses[setting])
            return
        self.batches_left = 0
        if self._racing:
            best = self._racing[0]
            self.p = self._settings(best, seed=self._start.seed, sweeps=FRESH_LENGTH * self._start.sweeps)
            self._winner = new_point(Target.of(self.p, guess=guesses[best]))
            self.points.append(self._winner)

    def combine(self, tables: Sequence[Table]) -> Table:
        tried = tables[: len(self._tried)]
        fresh = tables[-1:] if self._winner and len(tables) == len(self.points) else []
        table = copy_of(fresh[0]) if fresh else Table()
        if not fresh:
            failed = not self.batches_left and len(self.points) == len(tables)
            missed = f"No setting kept the sign above {self._min_sign:g} at the target density. Lower min_sign or beta."
            table.put("warnings", missed if failed else "The search has not ended, so there is no winner yet.")
            for name in ("energy", "energy_at_target", "sign", "density"):
                table.put_estimate(name, (np.nan, np.nan))
        for index, name in enumerate(self._names):
            table.put(f"tried_{name}", [values[index] for values in self._tried[: len(tried)]], "evaluation")
            table.put(f"best_{name}", getattr(self.p, name) if fresh else np.nan)
        for name, source in (("energy", "energy_at_target"), ("sign", "sign"), ("density", "density")):
            table.put_estimate(f"tried_{name}", _estimates(tried, source), "evaluation")
        table.put("tried_allowed", [self._allowed(one) for one in tried], "evaluation")
        return table

    @property
    def final_state(self) -> str:
        """The winner's run comes last, and the result has no estimates without it."""
        return "finished" if not self.batches_left and self.points[-1].has_measured else "stopped"

    def _name_of(self, point: Point) -> str:
        return ", ".join(f"{name} = {getattr(point.p, name):.4g}" for name in self._names)

    def warnings(self, table: Table) -> str:
        """The winner's, and the failures. The other runs are meant to be rough, so their warnings are left out."""
        own = super().warnings(table)
        if "sweeps_done" in table.variables:
            own = located([(f"the winner, {self._name_of(self.points[-1])}", own)], points=1)
        tried = [point for point in self.points if point is not self._winner]
        failures = located(((self._name_of(point), point.failure) for point in tried), len(tried))
        return f"{own}\n{failures}".strip()

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return super().attrs(points) | {"min_sign": self._min_sign}


def optimise(
    p: Parameters, *, min_sign: float = 0.1, evaluations: int = 12, progress: bool = True, **ranges_and_options: Any
) -> xr.Dataset:
    """Search given ranges of the trial state and the ramp for the lowest energy at a fixed density.

    A dozen settings run the same race as the trial states of `method="variational"`: the worse half drops out, and
    the rest run again. That method also follows gradients in every step, and goes much further.

    Parameters
    ----------
    p : Parameters
        The model and the starting point. Each evaluation is a run of `p.sweeps` sweeps.
    min_sign : float, default 0.1
        A setting whose sign may be lower than this cannot win.
    evaluations : int, default 12
        How many settings to try, from 6 to 300.
    progress : bool, default True
        Whether to show a progress bar.
    **ranges_and_options
        A range (low, high) for one or more of `trial_spin`, `trial_charge`, `trial_qx`, `trial_qy`, `trial_phase`,
        `trial_u`, `beta_trial`, `u_max` and `ramp_power`. The options of `run` may be given too.

    Returns
    -------
    xarray.Dataset
        A fresh run of the winner, four times as long as the others, with `best_<name>`, and each setting's first run as
        `tried_<name>`. `parameters_of` gives its settings.

    Raises
    ------
    ParameterError
        If a range is invalid or has no effect, or if `p` has a fixed `mu` or no `sweeps`.

    Examples
    --------
    >>> import aqmc_dash as aq
    >>> p = aq.Parameters(nx=4, ny=1, density=1, beta=1, warmup=20, sweeps=100)
    >>> result = aq.optimise(p, u_max=(4, 16), evaluations=6, progress=False)
    >>> 4 <= float(result.best_u_max) <= 16
    True
    """
    options, ranges = split_options(ranges_and_options)
    return follow(Simulation(Optimiser(checked(p), ranges, min_sign, evaluations), options), progress)
