"""How far a variational result moves with the depth and with the trial state, and the warning that follows.

No law of convergence is assumed. A result that has reached the ground state does not depend on how it got there.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .._model.mean_field import typical_hopping
from .._model.model import Model
from .broken_symmetry import BrokenSymmetries
from .jackknife import value_and_error
from .observables import Observables
from .scalars import sign_is_lost
from .sums import Sums
from .table import Table
from .tally import Tally, pooled, widest

SHALLOWER = "shallower"
RUNNER_UP = "runner_up"
SUFFIXES = {SHALLOWER: "_depth_shift", RUNNER_UP: "_trial_shift"}
QUANTITIES = {
    "energy": "the energy",
    "double_occupancy": "the double occupancy",
    "spin_structure": "the spin structure factor",
    "charge_structure": "the charge structure factor",
}

# A shift counts if it exceeds its tolerance by so many error bars. benchmarks/convergence.py tests these four.
_SIGMAS = 2
_ENERGY_TOLERANCE = 0.002  # in hoppings
_RELATIVE_TOLERANCE = 0.04
_LOCAL_MOMENTS = 0.7  # from this share of singly occupied sites on, the slowest excitations are those of the spins
_BINS = 32
_FEWEST_SWEEPS = 32  # of a companion; fewer give no error bar

NOT_CONVERGED = "This state has not converged, so its energy and correlations may not be the ground state's"


class Compared(NamedTuple):
    observables: Observables
    tallies: Sequence[Tally]

    def sums(self) -> Sums | None:
        """None if there are too few sweeps, or if the sign is lost."""
        if sum(tally.sweeps for tally in self.tallies) < _FEWEST_SWEEPS:
            return None
        bins = pooled(self.tallies, widest(self.tallies, _BINS))
        return None if sign_is_lost(bins) else Sums(self.observables.layout, self.observables.model.sites, bins)

    def estimates(self) -> dict[str, tuple[ndarray, ndarray]]:
        sums = self.sums()
        found = {}
        with np.errstate(all="ignore"):
            for name, samples, _ in self.observables.samples(sums, 0.0) if sums else ():
                if name in QUANTITIES:
                    found[name] = value_and_error(samples)
                if len(found) == len(QUANTITIES):
                    break
        return found


def tolerance(name: str, value: Any, hopping: float) -> Any:
    """By how much a quantity may differ from the ground state's and still count as near it."""
    if name == "energy":
        return _ENERGY_TOLERANCE * hopping
    return _RELATIVE_TOLERANCE * np.maximum(np.abs(value), np.nanmean(np.abs(value)))


def put_unchecked(table: Table) -> None:
    """What a variational result holds before it has measured anything."""
    table.put("still_falling", False)
    table.put("converged", False)
    table.put("broken_symmetries", "")
    for suffix in SUFFIXES.values():
        for name in QUANTITIES:
            if name in table.variables:
                dims, value = table.variables[name]
                unknown = np.full(value.shape, np.nan)
                table.put_estimate(name + suffix, (unknown, unknown), *dims)


def put_convergence(table: Table, main: Compared, others: Mapping[str, Compared], broken: BrokenSymmetries) -> None:
    """`table` holds the estimates of the `main` state, and `others` has the companions that have measured, by role."""
    if table["sign_lost"]:
        return
    for role, other in others.items():
        for name, (value, error) in other.estimates().items():
            shift = table[name] - value, np.hypot(table[f"{name}_err"], error)
            table.put_estimate(name + SUFFIXES[role], shift, *table.variables[name][0])
    sums = main.sums()
    kept = broken.kept(sums.whole.up, sums.whole.down) if sums else []
    reasons = list(reasons_for_doubt(table, main.observables.model, kept))
    table.put("broken_symmetries", ", ".join(kept))
    table.put("converged", not reasons)
    table.put("still_falling", not table["energy_depth_shift"] >= -_SIGMAS * table["energy_depth_shift_err"])
    table.put("choices", f"{table['choices']} {_trend(table)}".strip())
    if reasons:
        table.add_warning(f"{NOT_CONVERGED}: {'; '.join(reasons)}.")


def reasons_for_doubt(table: Table, model: Model, broken: Sequence[str]) -> Iterator[str]:
    hopping = typical_hopping(model.lattice)
    if not np.isfinite(table["energy_depth_shift_err"]):
        yield "the run was too short to compare it with a shallower state"
    if moves := _moves(table, SHALLOWER, hopping):
        yield f"half as many layers change {_listed(moves)}"
    # A runner-up with a clearly higher energy is only the poorer state, and says nothing against the winner.
    lag = -table["energy_trial_shift"] - _SIGMAS * table["energy_trial_shift_err"]
    if not lag > tolerance("energy", table["energy"], hopping) and (moves := _moves(table, RUNNER_UP, hopping)):
        yield f"the runner-up trial state changes {_listed(moves)}"
    if broken:
        yield f"like its trial state, it breaks the symmetry under {_listed(broken)}"
    if _spins_lag(table, model):
        yield "its layers last less than the time U / 4t² in which spins relax, so the shifts cannot show their error"


def _spins_lag(table: Table, model: Model) -> bool:
    """In so short a time the spins keep the trial state's correlations at every depth, which looks like a plateau."""
    moments = table["density"] - 2 * table["double_occupancy"]
    strongest_bond = np.abs(model.lattice.hopping * (1 - np.eye(model.sites))).max()
    time = model.schedule.interaction_times.sum()
    return bool(moments > _LOCAL_MOMENTS and 4 * strongest_bond**2 * time < model.u)


def _moves(table: Table, role: str, hopping: float) -> list[str]:
    """Words for each quantity that moves by more than noise and tolerance allow."""
    moves = []
    for name, words in QUANTITIES.items():
        if name not in table.variables:
            continue
        shift = np.abs(np.ravel(table[name + SUFFIXES[role]]))
        error = np.ravel(table[f"{name}{SUFFIXES[role]}_err"])
        # The largest of many noisy entries is large by chance.
        sigmas = np.sqrt(_SIGMAS**2 + np.log(shift.size))
        counts = shift > sigmas * error + np.ravel(tolerance(name, table[name], hopping))
        if counts.any():
            amount = f"{'up to ' if shift.size > 1 else ''}{shift[counts].max():.2g}"
            moves.append(f"{words} by {amount}")
    return moves


def _trend(table: Table) -> str:
    shift = table["energy_depth_shift"]
    error = table["energy_depth_shift_err"]
    if not np.isfinite(error):
        return ""
    return f"From half as many layers to these, the energy moved by {shift:.2g} ± {error:.1g} per site."


def _listed(items: Sequence[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
