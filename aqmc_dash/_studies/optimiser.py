"""Lowering the energy over the parameters of the trial state and of the ramp.

Energies are noisy and each costs a run, so the search takes a few quasi-random points in a box, which
halves round the best so far. The lowest of many noisy numbers is biased low, so the winner runs again.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.table import Table
from .._errors import ParameterError
from .._parameters import Parameters, declared, model_of, quietly_replaced
from .._work.processes import worker_count
from .cost import check_memory
from .point import Point
from .program import Program
from .simulation import Simulation, checked, follow, split_options

TUNABLE = ("trial_spin", "trial_charge", "trial_qx", "trial_qy", "beta_trial", "u_max", "ramp_power")
_STAGES = 3
FRESH_LENGTH = 4  # the winner's run, in evaluations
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
    return np.array(box).T


class Optimiser(Program):
    kind = "optimisation"
    survives_failures = True

    def __init__(self, p: Parameters, ranges: Mapping[str, Any], min_sign: float, evaluations: int) -> None:
        super().__init__(p)
        if p.method == "dqmc" or (p.method == "projector" and {"u_max", "ramp_power"} & ranges.keys()):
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
        check_memory([p] * (evaluations + 1), worker_count())

        from scipy.stats import qmc  # slow to import

        design = qmc.Halton(len(ranges), seed=p.seed).random(evaluations)
        self._designs = np.array_split(design, _STAGES)
        self._evaluations, self.stages_left = evaluations, _STAGES
        self._tried: list[ndarray] = []
        present = np.clip([p.U if getattr(p, name) is None else getattr(p, name) for name in ranges], *self._box)
        self._add([present, *(self._box[0] + self._designs[0][1:] * np.ptp(self._box, axis=0))], None)

    def _settings(self, values: ndarray, **more: Any) -> Parameters:
        # Each run has a seed of its own; the winner's is the one that was asked for.
        seed = (self._start.seed + len(self._tried) + 1) % 2**53
        return quietly_replaced(self._start, **dict(zip(self._names, values, strict=True)) | {"seed": seed} | more)

    def _add(self, candidates: Sequence[ndarray], mu_guess: float | None) -> None:
        for values in candidates:
            self.points.append(Point(self._settings(values), mu_guess=mu_guess))
            self._tried.append(values)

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
            self.points.append(Point(self.p, mu_guess=mu))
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

    def attrs(self) -> dict[str, Any]:
        return {"min_sign": self._min_sign}


def optimise(
    p: Parameters, *, min_sign: float = 0.1, evaluations: int = 12, progress: bool = True, **ranges_and_options: Any
) -> xr.Dataset:
    """Lower the energy at fixed density: `optimise(p, trial_spin=(0, 1), u_max=(4, 16), min_sign=0.2)`.

    Each evaluation is a run of `p.sweeps` sweeps. The result is a fresh run of the winner, four times as
    long, with `best_<name>` and the search's `tried_<name>` added; `parameters_of` gives its settings.
    """
    options, ranges = split_options(ranges_and_options)
    return follow(Simulation(Optimiser(checked(p), ranges, min_sign, evaluations), options), progress)
