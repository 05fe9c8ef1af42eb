"""The scan that several results make together. The settings in which they differ become its axes."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from .._analysis.charge_gap import FILLINGS
from .._analysis.record import Axes, changed_by, to_json
from .._analysis.spin_tables import SPIN
from .._errors import ParameterError
from .._parameters import (
    COMPOUND,
    FLUX_CENTRE,
    NAMES,
    SAMPLING,
    Parameters,
    applies,
    quietly_replaced,
    same_value,
    values_of,
)
from .._parameters.declarations import defaults_beside
from .._parameters.parameters import not_implied
from .axes import MAX_POINTS
from .contrasts import differences, in_effect
from .job_array import LISTED
from .scan import Scan, short_label
from .stored_study import Entry, Place, StoredStudy
from .uniting import Placed, cells_of, entry_for, scan_around, united_axes

_NEVER_AXES = ("observables", FLUX_CENTRE)  # runs that differ in these were meant to be of one model
_MOST_CELLS = 2  # for each point that was run or planned; a grid with more holes than points is no grid


class _Contrast(NamedTuple):
    """Among some sets of parameters."""

    unequal: list[str]  # every setting whose values are not all the same
    differing: list[str]  # those of them that make different models
    shared: dict[str, Any]  # of the others, the value that suits every set in which it has an effect


def _all_same(values: Sequence[Any]) -> bool:
    return all(same_value(value, values[0]) for value in values)


def _contrast(settings: Sequence[Parameters], ignored: Collection[str]) -> _Contrast:
    typed = [values_of(p) for p in settings]
    unequal = [name for name in typed[0] if name not in ignored and not _all_same([one[name] for one in typed])]
    if not unequal:
        return _Contrast([], [], {})
    given = set().union(*map(not_implied, typed))
    effective = [in_effect(p) for p in settings]
    differing = []
    shared = {}
    for name in filter(given.__contains__, unequal):
        users = [k for k, one in enumerate(typed) if applies(name, one)]
        forms = ([form[k][name] for k in users] for form in (typed, effective))
        agreed = next(filter(_all_same, forms), None)
        if agreed is None:
            differing.append(name)
        elif agreed:
            shared[name] = agreed[0]
    # The others need no axis if they follow from these, as the trial state does from the method.
    first = not_implied(typed[0]) | shared
    implied = [defaults_beside(first | {name: one[name] for name in differing}) for one in typed]
    for name in (name for name in unequal if name not in given):
        if not all(same_value(one[name], default[name]) for one, default in zip(typed, implied, strict=True)):
            differing.append(name)
    return _Contrast(unequal, differing, shared)


def _as_dimensions(names: Sequence[str], settings: Sequence[Parameters]) -> list[str]:
    sides = [name for name in ("nx", "ny", "nz") if name in names]
    is_size = sides[:2] == ["nx", "ny"] and all(getattr(p, side) == p.nx for p in settings for side in sides)
    titles = {"density": "target_density"} | dict.fromkeys(sides if is_size else (), "size")
    return list(dict.fromkeys(titles.get(name, name) for name in names))


def _rank(value: Any) -> tuple[bool, Any]:
    """Numbers sort by their size, and all else by its text."""
    return (False, value) if isinstance(value, int | float) else (True, to_json(value))


def _listed(settings: Sequence[Parameters], contrast: _Contrast) -> tuple[list[Entry], list[Entry]]:
    """An axis with a name such as "U = 4, beta = 2" for each different model, and the entry of each set on it."""
    changed = [*contrast.unequal, *(["mu"] if "density" in contrast.unequal else [])]  # a density would turn mu off
    by_model: dict[tuple[Any, ...], dict[str, Any]] = {}
    models = []
    for values in map(values_of, settings):
        models.append(tuple(_rank(values[name] if applies(name, values) else None) for name in contrast.differing))
        by_model.setdefault(models[-1], values)
    numbers: dict[str, dict[Any, int]] = {name: {} for name in COMPOUND}  # an array is named by a number
    entries = {}
    for model, values in sorted(by_model.items()):
        words = []
        for name, rank in zip(contrast.differing, model, strict=True):
            if name in COMPOUND and values[name] is not None:
                words.append(f"{name} {numbers[name].setdefault(rank, len(numbers[name]) + 1)}")
            elif applies(name, values):
                words.append(f"{name} = {short_label(values[name])}")
        entries[model] = ", ".join(words), {name: values[name] for name in changed}
    return list(entries.values()), [entries[model] for model in models]


class _Proposal(NamedTuple):
    p: Parameters
    axes: Axes
    places: list[Place]  # of all the points of all the results


def _with_axes(studies: Sequence[StoredStudy], p: Parameters, new: Axes, places: Sequence[Place]) -> _Proposal:
    """`new` are further axes, and `places` says where each result stands on them."""
    known = {dim: entries for study in reversed(studies) for dim, entries in study.axes.items()}
    dims = dict.fromkeys([*new, *(dim for study in studies for dim in study.axes)])
    all_axes = []
    all_places = []
    for study, place in zip(studies, places, strict=True):
        place = place | {dim: entry_for(study.p, dim, known[dim]) for dim in known if dim not in study.axes}
        all_axes.append({dim: study.axes.get(dim) or new.get(dim) or [place[dim]] for dim in dims})
        all_places += [place | point.place for point in study.points]
    return _Proposal(p, united_axes(all_axes), all_places)


def _proposals(studies: Sequence[StoredStudy]) -> Iterator[_Proposal]:
    """An axis for each setting in which the results differ; or else one axis for all of those."""
    settings = [study.p for study in studies]
    distinct = {id(study.axes): study.axes for study in studies}.values()  # the tasks of a scan share theirs
    dims = {dim for axes in distinct for dim in axes}
    scanned = {*SAMPLING}.union(*map(changed_by, distinct))
    contrast = _contrast(settings, scanned | ({SPIN} if dims & set(FILLINGS) else set()))
    with suppress(ParameterError):
        names = [name for name in contrast.differing if name != SPIN or "density" not in contrast.differing]
        new_dims = _as_dimensions(names, settings)
        places = [{dim: entry_for(p, dim) for dim in new_dims} for p in settings]
        new = united_axes([{dim: [entry] for dim, entry in place.items()} for place in places])
        yield _with_axes(studies, quietly_replaced(settings[0], **contrast.shared), new, places)
    if contrast.differing and LISTED not in dims:
        with suppress(ParameterError):
            axis, entries = _listed(settings, contrast)
            yield _with_axes(studies, settings[0], {LISTED: axis}, [{LISTED: entry} for entry in entries])


def _check_alike(studies: Sequence[StoredStudy]) -> None:
    """The links of a Berry flux make a whole, which cannot stand on an axis."""
    first, *others = studies
    is_berry = any(study.berry_grid for study in studies)
    ignored = SAMPLING if is_berry else set(NAMES) - set(_NEVER_AXES)
    for other in others:
        if other.berry_grid != first.berry_grid:
            raise ParameterError("berry_grid", "A Berry flux can be merged only with others on the same grid.")
        for name, contrast in differences(first.p, other.p, ignored):
            raise ParameterError(name, f"These runs cannot be merged: {contrast}.")


def common_scan(studies: Sequence[StoredStudy]) -> tuple[Scan, list[int]]:
    """It is empty. The cells are those of all the points of the first result, then of the second, and so on."""
    _check_alike(studies)
    points = [point for study in studies for point in study.points]
    if studies[0].berry_grid:
        for study in studies[1:]:
            if not study.task:
                study.empty_scan(study.p)  # which refuses a slice
        scan = studies[0].empty_scan(studies[0].p)
        return scan, cells_of(scan.axes, (point.place for point in points))

    planned = sum(math.prod(map(len, study.axes.values())) for study in studies)
    for p, axes, places in _proposals(studies):
        if math.prod(map(len, axes.values())) <= max(planned, min(_MOST_CELLS * planned, MAX_POINTS)):
            with suppress(ParameterError):
                placed = [Placed(place, point.p) for place, point in zip(places, points, strict=True)]
                return scan_around(placed, p, axes, SAMPLING)

    settings = [point.p for point in points]
    axis, entries = _listed(settings, _contrast(settings, SAMPLING))
    placed = [Placed({LISTED: entry}, p) for entry, p in zip(entries, settings, strict=True)]
    return scan_around(placed, settings[0], {LISTED: axis}, SAMPLING)
