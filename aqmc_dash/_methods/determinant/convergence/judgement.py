"""Whether a projected state has reached the ground state: only an eigenstate stays as it is under exp(-tau H).

So every estimate is compared with that of the same state after a further stretch of true projection. No law of
convergence is assumed. The energy alone could not tell, since its error is of second order in that of the state.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ...._analysis.dynamics.gaps import GAPS, decay_shift
from ...._analysis.families import DOUBTFUL, UNCONVERGED, family_of
from ...._analysis.headline import NOT_CONVERGED
from ...._analysis.table import Table
from ...._model.ansatz import STILL_A_BOUND
from ...._model.model import Model
from .tolerances import RELATIVE_TOLERANCE, estimates_in, size_of, tolerance

FURTHER = "further"
RUNNER_UP = "runner_up"
QUANTITIES = ("energy", "double_occupancy", "spin_structure", "charge_structure")  # whose shifts a result holds

# benchmarks/convergence.py tests these.
_SIGMAS = 2.75  # by which a shift must exceed its limit; dozens of estimates are compared
_SHARE_SEEN = 0.5  # of an error, the further stretch removes about so much, so the limit is this share of the tolerance
_COARSEST = 3.0  # the companion's error of the energy, in the result's errors or in tolerances, that can still tell
_DOUBT = 2.0  # the factor on an error bar that a few rare samples dominate
_DENSITY_EFFECT = 2.0  # the two states are tuned apart; an estimate is taken to follow up to this power of the density
_COSTLY = 0.5  # of the sign; where further projection leaves less, that is why the test cannot tell

# What a broken symmetry spoils even where nothing moves. Averages over all origins hardly feel it.
_OF_SINGLE_SITES = ("site_density", "site_spin", "site_double_occupancy")
_OF_ONE_DIRECTION = ("spin_zz", "spin_xx", "spin_tau", "total_spin", "total_spin_squared")


class Move(NamedTuple):
    limits: float  # by how many times its limit an estimate moves, beyond its noise
    name: str
    share: float  # of its size


def put_untested(table: Table, with_runner_up: bool = False) -> None:
    """What a result holds before anything has been compared."""
    table.put("converged", False)
    table.put(UNCONVERGED, "")
    table.put("broken_symmetries", "")
    for suffix in ("_depth_shift", "_trial_shift") if with_runner_up else ("_depth_shift",):
        for name in filter(table.variables.__contains__, QUANTITIES):
            dims, value = table.variables[name]
            unknown = np.full(value.shape, np.nan)
            table.put_estimate(name + suffix, (unknown, unknown), *dims)


def _shift(first: Table, second: Table, name: str) -> tuple[ndarray, ndarray]:
    return first[name] - second[name], np.hypot(first[f"{name}_err"], second[f"{name}_err"])


def _energy_of(table: Table) -> str:
    return "energy_at_target" if "energy_at_target" in table.variables else "energy"


def _put_shifts(table: Table, suffix: str, first: Table, second: Table) -> None:
    for name in QUANTITIES:
        if name in first.variables and name in second.variables:
            shift = _shift(first, second, _energy_of(table) if name == "energy" else name)
            table.put_estimate(name + suffix, shift, *table.variables[name][0])


def moves(table: Table, further: Table, model: Model) -> Iterator[Move]:
    """The estimates that the further stretch moves by more than noise and tolerance allow."""
    tuned_apart = _DENSITY_EFFECT * abs(further["density"] / table["density"] - 1) if model.tuned else 0.0
    doubtful = f"{table[DOUBTFUL]} {further[DOUBTFUL]}".split()
    for name in filter(table.variables.__contains__, estimates_in(further, model)):
        shift, error = map(np.abs, _shift(further, table, name))
        error = error * (_DOUBT if family_of(name) in doubtful else 1)
        size = size_of(table, name)
        limit = _SHARE_SEEN * tolerance(table, name, model) + (0 if name == "energy_at_target" else tuned_apart * size)
        sigmas = np.sqrt(_SIGMAS**2 + np.log(shift.size))  # the largest of many noisy entries is large by chance
        limits = np.nan_to_num((shift - sigmas * error) / limit).ravel()
        if limits.max(initial=0) > 1:
            worst = limits.argmax()
            yield Move(limits[worst], name, shift.flat[worst] / size.flat[worst])
    for name in filter(table.rates.__contains__, GAPS):
        rate, change, noise = decay_shift(table.rates[name], further.rates.get(name, ()))
        if (times := (abs(change) - _SIGMAS * noise) / (_SHARE_SEEN * RELATIVE_TOLERANCE * abs(rate))) > 1:
            yield Move(times, name, abs(change / rate))


def can_tell(table: Table, further: Table, model: Model) -> bool:
    """Whether the companion is measured well enough to see a shift that would matter."""
    name = _energy_of(table)
    return bool(further[f"{name}_err"] <= _COARSEST * max(table[f"{name}_err"], tolerance(table, name, model)) < np.inf)


def _is_beaten(table: Table, model: Model) -> bool:
    """No projection shows the error of a trial state that has next to no overlap with the ground state."""
    excess = table["energy_trial_shift"] - _SIGMAS * table["energy_trial_shift_err"]
    return bool(excess > tolerance(table, "energy", model))


def put_convergence(table: Table, model: Model, companions: Mapping[str, Table], broken: Sequence[str]) -> None:
    """`table` holds the estimates of the result, and `companions` those of the other states that have measured."""
    if RUNNER_UP in companions:
        _put_shifts(table, "_trial_shift", table, companions[RUNNER_UP])
    further = companions.get(FURTHER)
    moved: list[Move] = []
    reasons = []
    if further:
        _put_shifts(table, "_depth_shift", further, table)
        with np.errstate(all="ignore"):
            moved = sorted(moves(table, further, model), reverse=True)
    names = [move.name for move in moved]
    if moved:
        reasons.append(f"further projection moves {_in_words(moved)}")
    if broken:
        reasons.append(f"it breaks the symmetry under {_listed(broken)}")
        names += [*_OF_SINGLE_SITES, *(_OF_ONE_DIRECTION if "spin rotation" in broken else ())]
    is_beaten = RUNNER_UP in companions and _is_beaten(table, model)
    if is_beaten:
        reasons.append("the runner-up trial state gives a lower energy")
    if is_beaten or not (further and can_tell(table, further, model)):
        names += [*estimates_in(table, model), *GAPS]
    families = dict.fromkeys(family_of(name) for name in names if name in table.variables)
    families |= {gap: None for gap, sources in GAPS.items() if gap in table.variables and families.keys() & sources}

    table.put("converged", not families)
    table.put(UNCONVERGED, " ".join(families))
    table.put("broken_symmetries", ", ".join(broken))
    _withhold_gaps(table, [gap for gap in GAPS if gap in families])
    if reasons:
        advice = model.ansatz.advice_to_converge(model.schedule, model.u, model.slater)
        table.add_warning(f"{NOT_CONVERGED}: {', and '.join(reasons)}. {advice}")
    elif families:
        table.add_warning(f"{NOT_CONVERGED}, as far as can be shown: {_why_blind(table, further)}")


def _why_blind(table: Table, further: Table | None) -> str:
    if further and further["sign"] < _COSTLY * table["sign"]:
        return f"further projection lowers the sign to {max(further['sign'], 0):.2f}. {STILL_A_BOUND}"
    return "the run is too short for the test. Run more sweeps."


def _withhold_gaps(table: Table, gaps: Sequence[str]) -> None:
    """In any state but the ground state, a correlation can decay more slowly than the gap allows."""
    for name in gaps:
        table.put_estimate(name, (np.nan, np.inf))
        table.put(f"{name}_bound", np.nan)


def _in_words(moved: Sequence[Move]) -> str:
    """The estimate that moves most, and the number of other families."""
    _, name, share = moved[0]
    others = len({family_of(move.name) for move in moved}) - 1
    amount = f" by {100 * share:.2g}%" if share < 1 else ""
    return f"{name.removesuffix('_at_target')}{amount}" + (f", and {others} more" if others else "")


def _listed(items: Sequence[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
