"""Lowering the energy over the parameters of the trial state and of the ramp.

Each energy is noisy and costs a whole run. So the search has three stages, each of which tries a few evenly
spread points in a box. The box is then halved, and centred on the best point so far. The lowest of many noisy
numbers is biased low, so the winner runs again with fresh random numbers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.table import Table
from .._errors import ParameterError
from .._parameters import Parameters, applies, declared, model_of, quietly_replaced, values_of
from .forecast import check_memory
from .point import Point
from .running import Simulation, checked, follow, split_options
from .study import Study, new_point

TUNABLE = (
    "trial_spin", "trial_charge", "trial_qx", "trial_qy", "trial_phase", "trial_u", "beta_trial", "u_max", "ramp_power",
)  # fmt: skip
_STAGES = 3
FRESH_LENGTH = 4  # the winner's run is this many times as long as the others
_WORST_MISS = 0.01  # of the density; further off, the correction to the target is not to be trusted


def _checked_box(p: Parameters, ranges: Mapping[str, Any]) -> ndarray:
    if not ranges:
        raise ParameterError("ranges", f"Give a (low, high) range for one or more of {', '.join(TUNABLE)}.")
    box = []
    for name, ends in ranges.items():
        declared(name)
        if name not in TUNABLE:
            raise ParameterError(name, f"{name} cannot be optimised. Choose from {', '.join(TUNABLE)}.")
        if np.shape(ends) != (2,):
            raise ParameterError(name, f"{name} needs a range (low, high).")
        box.append([getattr(quietly_replaced(p, **{name: end}), name) for end in ends])
        if None in box[-1] or not box[-1][0] < box[-1][1] < np.inf:
            raise ParameterError(name, f"The range of {name} must be finite, with its lower end first.")
        if name.startswith("trial_") and model_of(p).trial.time == 0 and "beta_trial" not in ranges:
            raise ParameterError("beta_trial", "The trial state has no effect at beta_trial = 0. Raise it.")
    for name in ranges:
        highest = quietly_replaced(p, **{one: ends[1] for one, ends in zip(ranges, box, strict=True)})
        if not applies(name, values_of(highest)):
            raise ParameterError(name, f"{name} has no effect beside the other settings, so it cannot be optimised.")
    return np.array(box).T


class Optimiser(Study):
    kind = "optimisation"
    survives_failures = True

    def __init__(self, p: Parameters, ranges: Mapping[str, Any], min_sign: float, evaluations: int) -> None:
        super().__init__(p)
        method = model_of(p).method
        if not method.has_trial or (not method.ramps and {"u_max", "ramp_power"} & ranges.keys()):
            raise ParameterError("method", f"{p.method} has no such trial state or ramp. Use aqmc.")
        if p.mu is not None:
            raise ParameterError("mu", "Energies compare only at equal density. Give density instead of mu.")
        if p.sweeps is None:
            raise ParameterError("sweeps", "The optimiser needs the sweeps of one evaluation. Give sweeps.")
        if not (isinstance(min_sign, int | float) and 0 <= min_sign <= 1):
            raise ParameterError("min_sign", f"min_sign must lie between 0 and 1, not {min_sign!r}.")
        if not (isinstance(evaluations, int) and _STAGES * 2 <= evaluations <= 300):
            raise ParameterError("evaluations", f"evaluations must be from {_STAGES * 2} to 300, not {evaluations!r}.")
        self._start, self._names, self._box, self._min_sign = p, list(ranges), _checked_box(p, ranges), min_sign
        check_memory([p] * (evaluations + 1))

        from scipy.stats import qmc  # slow to import

        design = qmc.Halton(len(ranges), seed=p.seed).random(evaluations)
        self._designs = np.array_split(design, _STAGES)
        self._evaluations, self.stages_left = evaluations, _STAGES
        self._tried: list[ndarray] = []
        present = np.clip([p.U if getattr(p, name) is None else getattr(p, name) for name in ranges], *self._box)
        self._add([present, *(self._box[0] + self._designs[0][1:] * np.ptp(self._box, axis=0))], None)

    def _settings(self, values: ndarray, **more: Any) -> Parameters:
        # Each run has a seed of its own. The winner's second run has the one that was asked for.
        seed = (self._start.seed + len(self._tried) + 1) % 2**53
        return quietly_replaced(self._start, **dict(zip(self._names, values, strict=True)) | {"seed": seed} | more)

    def _add(self, candidates: Sequence[ndarray], mu_guess: float | None) -> None:
        for values in candidates:
            self._add_point(self._settings(values), mu_guess)
            self._tried.append(values)

    def _add_point(self, p: Parameters, mu_guess: float | None) -> None:
        point = new_point(p)
        if mu_guess is not None:
            point.guess_mu(mu_guess)
        self.points.append(point)

    def _allowed(self, table: Table) -> bool:
        holds = table["sign"] - table["sign_err"] >= self._min_sign and not table["provisional"]
        return bool(holds and abs(table["density"] - self._start.density) < _WORST_MISS)

    def extend(self, tables: Sequence[Table]) -> None:
        allowed = [index for index, table in enumerate(tables) if self._allowed(table)]
        if allowed:
            best = min(allowed, key=lambda k: tables[k]["energy_at_target"] + tables[k]["energy_at_target_err"])
        else:
            best = int(np.nan_to_num([table["sign"] for table in tables]).argmax())
        mu = float(tables[best]["mu"]) if "beta_trial" not in self._names else None
        if self.stages_left > 1:
            width = np.ptp(self._box, axis=0) / 2**self.stages_begun
            low = np.clip(self._tried[best] - width / 2, self._box[0], self._box[1] - width)
            self._add(list(low + self._designs[self.stages_begun] * width), mu)
        elif allowed:
            self.p = self._settings(self._tried[best], seed=self._start.seed, sweeps=FRESH_LENGTH * self._start.sweeps)
            self._add_point(self.p, mu)
        self.stages_begun, self.stages_left = self.stages_begun + 1, self.stages_left - 1

    def combine(self, tables: Sequence[Table]) -> Table:
        tried, fresh, table = tables[: self._evaluations], tables[self._evaluations :], Table()
        if fresh:
            table.variables, table.labels = dict(fresh[0].variables), dict(fresh[0].labels)
        else:
            failed = not self.stages_left and len(self.points) == len(tables)
            missed = f"No setting kept the sign above {self._min_sign:g} at the target density. Lower min_sign or beta."
            table.put("warnings", missed if failed else "The search has not ended, so there is no winner yet.")
            for name in ("energy", "energy_at_target", "sign", "density"):
                table.put_estimate(name, (np.nan, np.nan))
        for index, name in enumerate(self._names):
            table.put(f"tried_{name}", [values[index] for values in self._tried[: len(tried)]], "evaluation")
            table.put(f"best_{name}", getattr(self.p, name) if fresh else np.nan)
        for name, source in (("energy", "energy_at_target"), ("sign", "sign"), ("density", "density")):
            values = [one[source] for one in tried], [one[f"{source}_err"] for one in tried]
            table.put_estimate(f"tried_{name}", values, "evaluation")
        table.put("tried_allowed", [self._allowed(one) for one in tried], "evaluation")
        return table

    def attrs(self, points: Sequence[Point]) -> dict[str, Any]:
        return super().attrs(points) | {"min_sign": self._min_sign}


def optimise(
    p: Parameters, *, min_sign: float = 0.1, evaluations: int = 12, progress: bool = True, **ranges_and_options: Any
) -> xr.Dataset:
    """Search given ranges of the trial state and the ramp for the lowest energy at a fixed density.

    This tries a dozen settings. `method="variational"` follows gradients in every step, and goes much further.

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
        A fresh run of the winner, four times as long as the others, with `best_<name>` and the search's
        `tried_<name>` added. `parameters_of` gives its settings.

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
