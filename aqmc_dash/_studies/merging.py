"""Several results as one: those of one point are pooled, and different points are joined into a scan."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import xarray as xr

from .._analysis.record import changed_by, chosen_in, parameters_of, to_json
from .._errors import FileError, ParameterError
from .._methods.point import Point
from .._methods.stage import Measurement
from .._parameters import LENGTH, SAMPLING, Parameters, applies, quietly_replaced, values_of
from .common_grid import common_scan
from .contrasts import changes_to, differences, in_effect
from .scan import FAILED, NOT_MERGED, Scan
from .stored_study import StoredPoint, StoredStudy
from .study import listed
from .task_number import TaskNumber


class Merged(NamedTuple):
    result: xr.Dataset
    gaps: list[str]  # sentences that name what is missing


def _order(study: StoredStudy) -> tuple[Any, ...]:
    """It depends on the results alone, so they give the same numbers in whichever order they come."""
    settings = [to_json(values_of(p)) for p in (study.p, *(point.p for point in study.points[:1]))]
    return study.p.seed, settings[0], study.task or (), settings, len(study.points), study.seconds("core_seconds")


def _model_key(p: Parameters) -> str:
    values = in_effect(p)
    return to_json({name: value for name, value in values.items() if name not in SAMPLING and applies(name, values)})


def _repeating(point: StoredPoint, given_mu: Collection[float]) -> Iterator[Parameters]:
    """The settings that sample its state again, because they are given what it had to find."""
    if chosen_in(point.saved):
        yield parameters_of(point.saved)
    if point.p.mu is None and given_mu and (mu := point.saved["mu"].item()) in given_mu:
        yield quietly_replaced(parameters_of(point.saved), mu=mu)


def _repeats(studies: Sequence[StoredStudy]) -> dict[StoredStudy, StoredPoint]:
    """The single runs that add statistics to another result's point, each with that point."""
    runs = [study for study in studies if not study.axes]
    given_mu = {run.p.mu for run in runs} - {None}
    points = (point for study in studies for point in study.points) if runs else ()
    keys = ((_model_key(p), point) for point in points for p in _repeating(point, given_mu))
    originals = {key: point for key, point in keys if key != _model_key(point.p)}  # it may choose what it was given
    return {run: originals[key] for run in (runs if originals else ()) if (key := _model_key(run.p)) in originals}


def _sources(studies: Sequence[StoredStudy]) -> tuple[Scan, dict[int, list[StoredPoint]]]:
    """The empty scan, and what the results hold of each of its points. The first of those gives the settings."""
    repeats = _repeats(studies)
    placed = [study for study in studies if study not in repeats]
    scan, cells = common_scan(placed)
    points = [(study, point) for study in placed for point in study.points]
    indices = {id(point): scan.cells[cell] for (_, point), cell in zip(points, cells, strict=True)}
    by_study: dict[int, dict[StoredStudy, StoredPoint]] = defaultdict(dict)
    for study, point in points:
        by_study[indices[id(point)]].setdefault(study, point)  # cells that share a point hold it twice
    sources = {
        index: sorted(found.values(), key=lambda point: (not point.p.check_convergence, point.p.seed))
        for index, found in sorted(by_study.items())
    }
    originals = {id(run.points[0]): original for run, original in repeats.items()}
    for run, original in repeats.items():
        while id(original) in originals:
            original = originals[id(original)]
        sources[indices[id(original)]] += run.points
    return scan, sources


def _pooled_settings(sources: Sequence[StoredPoint]) -> Parameters:
    """With all the chains, and the end of the longest run."""
    first, *others = settings = [source.p for source in sources]
    if not others:
        return first
    longest = max(settings, key=lambda p: (p.sweeps or math.inf, p.time_limit or math.inf, -(p.target_error or 0)))
    return quietly_replaced(first, chains=sum(p.chains for p in settings), **changes_to(longest, first, LENGTH))


def _shared_sampling(scan: Scan, settings: Collection[Parameters]) -> dict[str, Any]:
    """The scan records the sampling of its first point. A time limit is the whole scan's, so it takes the longest."""
    first = next(iter(settings))
    if limits := [p.time_limit for p in settings if p.time_limit and p.time_limit != first.time_limit]:
        first = quietly_replaced(first, sweeps=first.sweeps, time_limit=max(*limits, first.time_limit or 0))
    scanned = changed_by(scan.axes)
    return changes_to(first, scan.p, [name for name in SAMPLING if name not in scanned])


def _measurement(point: Point) -> Measurement:
    if point.measurement is None:
        doing = "optimising" if point.stage.phase == "optimising" else "warming up"
        raise FileError(f"One of these runs ended while it was {doing}. Resume it before merging.")
    return point.measurement


def _pool(first: Point, others: Sequence[Point]) -> None:
    streams = set(_measurement(first).streams)
    for other in others:
        theirs = _measurement(other).streams
        for name, contrast in differences(first.p, other.p, (*SAMPLING, "mu", "density")):
            remedy = "To add statistics, run parameters_of(result).replace(seed=...), and merge that"
            raise ParameterError(name, f"These runs were optimised to different states: {contrast}. {remedy}.")
        if twice := streams & theirs:
            remedy = "Give each result once, and each run of one point a seed or a task of its own"
            raise ParameterError("seed", f"Seed {min(twice)[0]} appears twice, with the same samples. {remedy}.")
        streams |= theirs
    _measurement(first).join([_measurement(other) for other in others])


def _point(scan: Scan, index: int, sources: Sequence[StoredPoint]) -> Point:
    first, *others = (source.restored(scan.fresh_point(index, source.p)) for source in sources)
    if not others:
        first.failure = sources[0].saved["warnings"].item() if sources[0].status == FAILED else ""
        return first
    try:
        _pool(first, others)
    except (ParameterError, FileError) as error:
        if scan.axes:
            error.args = *error.args[:-1], f"At {scan.cell_names[scan.first_cells[index]]}: {error}"
        raise
    return first


def _missing_point(scan: Scan, index: int) -> Point:
    point = scan.fresh_point(index, scan.settings[scan.first_cells[index]])
    point.failure = NOT_MERGED
    return point


def _tasks_in_words(numbers: Iterable[int], total: int) -> str:
    return f"{', '.join(map(str, numbers))} of {total}"


def _missing_points(scan: Scan, missing: Sequence[int], studies: Sequence[StoredStudy]) -> Iterator[str]:
    if not missing:
        return
    names = scan.cell_names
    points = listed([names[scan.first_cells[index]] for index in missing], len(scan.points))
    yield f"Missing points, {len(missing)} of {len(scan.points)}: {points}."
    first = studies[0]
    if first.task and all(
        one.task and one.task.total == first.task.total and one.axes is first.axes for one in studies
    ):
        busy = range(1, min(first.task.total, len(scan.points)) + 1)
        given = {study.task.number for study in studies if study.task}
        if absent := [number for number in busy if number not in given]:
            yield f"Missing tasks: {_tasks_in_words(absent, first.task.total)}."


def _missing_chains(streams: Collection[tuple[int, int]], studies: Sequence[StoredStudy]) -> Iterator[str]:
    """Of a single point that was split."""
    for seed, chains, total in sorted({(one.p.seed, one.p.chains, one.task.total) for one in studies if one.task}):
        shares = {number: TaskNumber(number, total).share_of(chains) for number in range(1, min(total, chains) + 1)}
        if absent := [number for number, share in shares.items() if (seed, share.start) not in streams]:
            yield f"Missing tasks: {_tasks_in_words(absent, total)}. The result lacks their chains."


def _filled(scan: Scan, sources: dict[int, list[StoredPoint]], first: StoredStudy) -> Scan:
    settings = {index: _pooled_settings(found) for index, found in sources.items()}
    if shared := _shared_sampling(scan, settings.values()):
        p = quietly_replaced(scan.p, **shared)
        scan = first.empty_scan(p) if first.berry_grid else Scan(p, scan.axes, empty=True)
    for index, planned in enumerate(scan.point_settings):
        if index not in sources:
            scan.points.append(_missing_point(scan, index))
            continue
        scan.points.append(_point(scan, index, sources[index]))
        if own := changes_to(settings[index], planned, SAMPLING):
            scan.own_sampling[index] = own
        if all(source.has_ended for source in sources[index]):
            scan.resting.add(index)
    return scan


def merged(results: Iterable[xr.Dataset]) -> Merged:
    studies = sorted(map(StoredStudy, results), key=_order)
    if not any(study.points for study in studies):
        raise FileError("There are no results to merge.")
    scan, sources = _sources(studies)
    scan = _filled(scan, sources, studies[0])
    gaps = list(_missing_points(scan, [index for index in range(len(scan.points)) if index not in sources], studies))
    for index in sources if any(study.task and not study.axes for study in studies) else ():
        ours = {id(source) for source in sources[index]}
        tasks = [study for study in studies if not study.axes and id(study.points[0]) in ours]
        if measurement := scan.points[index].measurement:
            gaps += _missing_chains(measurement.streams, tasks)

    # The runs are taken to have gone side by side, so a time limit that is resumed counts from the longest.
    unfinished = [study for study in studies if not all(point.has_ended for point in study.points)]
    seconds = max(study.seconds() for study in unfinished or studies)
    scan.earlier_core_seconds = sum(study.seconds("core_seconds") for study in studies)
    scan.tuning_seconds = max(study.seconds("tuning_seconds") for study in studies)
    state = scan.final_state if len(scan.resting) == len(scan.points) else "stopped"
    result = scan.result([point.table() for point in scan.points], state, seconds)
    of_tasks = [line for line in gaps if line.startswith("Missing tasks")]
    result.attrs["warnings"] = "\n".join([*of_tasks, result.attrs["warnings"]]).strip()
    return Merged(result, gaps)
