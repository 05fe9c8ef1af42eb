"""The table of tasks: how the settings become the request that Run starts on each tab."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..._errors import ParameterError
from ..._parameters import Parameters, changed_values, from_values, model_of, quietly_replaced, values_of
from ..._parameters.relevance import belongs
from ..._studies.axes import contenders, parse_axes
from ..._studies.chern import flux_axes, with_flux
from ..tabs import TABS
from .limits import MAX_PAGE_POINTS, check_sites
from .options import RANGES, TaskOptions, split_numbers, usual_values
from .parsing import has_several_orbitals
from .requests import Request

_DIAGNOSTICS = {"correlations": "chern_correlations", "flux": "flux_insertion", "berry": "berry_flux"}


class NothingToRun(ParameterError):
    """The settings are valid, but this tab has no use for them. The page says so without alarm."""


@contextmanager
def _blamed_on(control: str) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise ParameterError(control, str(error)) from None


def _single_run(p: Parameters, _: TaskOptions) -> Request:
    return Request("run", p)


def _typed_values(name: str, control: str, text: str, points_each: int) -> list[Any]:
    """The values of a setting that were typed into a control, in rising order."""
    words = split_numbers(control, text)
    if len(words) * points_each > MAX_PAGE_POINTS:
        raise ParameterError(control, f"The page scans up to {MAX_PAGE_POINTS} points. Give fewer values.")
    (entries,) = parse_axes({name: words}).values()
    return sorted(label for label, _ in entries)


def _check_lattice_has(name: str, p: Parameters) -> None:
    """A scan may be left over from another lattice, which is no mistake."""
    if name == "V" and not belongs(name, values_of(p)):
        raise NothingToRun(name, "Only a built-in lattice has a V to scan. Choose one, or scan over something else.")
    if name == "hund" and not has_several_orbitals(model_of(p).geometry):
        cause = "J joins the orbitals of a cell, and this lattice has only one in each"
        raise NothingToRun(name, f"{cause}. Choose another lattice, or scan over something else.")


def _scan(p: Parameters, name: str, control: str, text: str, methods: Mapping[str, Any]) -> Request:
    """Over the values that were typed into a control, for each of these methods, or else for that of `p`."""
    _check_lattice_has(name, p)
    with _blamed_on(control):
        values = _typed_values(name, control, text or usual_values(control, name, p), max(len(methods), 1))
        if name == "size":
            shape = model_of(p).geometry.shape
            check_sites(values[-1] ** len(shape) * model_of(p).sites // math.prod(shape))
        request = Request("scan", p, ({"contender": methods} if methods else {}) | {name: values})
        request.runs  # noqa: B018 (builds, and so checks, the parameters of every point)
    return request


def _comparison(p: Parameters, options: TaskOptions) -> Request:
    if "trial" in model_of(p).ansatz.defaults:  # its automatic trial state must not pass to the other methods
        p = from_values({name: value for name, value in changed_values(p).items() if name not in ("method", "trial")})
    methods = contenders(options.cold, options.projector, bool(options.variational), bool(options.constrained_path))
    for name, changes in methods.items():
        with _blamed_on(name if name in ("variational", "constrained_path") else "cold"):
            quietly_replaced(p, **changes)
    if options.scan == "race":
        return Request("scan", p, {"contender": methods})
    return _scan(p, options.scan, "values", options.values, methods)


def _run_or_scan(p: Parameters, options: TaskOptions) -> Request:
    if options.vary == "nothing":
        return Request("run", p)
    return _scan(p, options.vary, "over", options.over, {})


def _optimisation(p: Parameters, options: TaskOptions) -> Request:
    """The variational method, unless ranges are given for a search over the ramp and the trial state."""
    ranges = {}
    for control in RANGES:
        with _blamed_on(control):
            name = control.removesuffix("_range")
            words = split_numbers(control, getattr(options, control))
            if len(words) not in (0, 2):
                raise ParameterError(control, f"The range of {name} needs two numbers, such as 0 1.")
            if words:
                ranges[name] = [getattr(quietly_replaced(p, **{name: word}), name) for word in words]
    if not ranges:
        return Request("run", quietly_replaced(p, method="variational"))
    others = from_values({name: value for name, value in changed_values(p).items() if name != "min_sign"})
    return Request("optimise", others, ranges | {"min_sign": p.min_sign, "evaluations": options.evaluations})


def _width_scan(p: Parameters, text: str) -> Request:
    """Flux insertion at each of these widths."""
    flux = flux_axes(p)
    with _blamed_on("widths"):
        widths = _typed_values("flux_width", "widths", text, math.prod(map(len, flux.values())))
    return Request("scan", with_flux(p), {"flux_width": widths} | flux)


def _diagnostic(p: Parameters, options: TaskOptions) -> Request:
    kind = model_of(p).geometry.kind
    # Flux and twists also probe a unit cell of the user's own, which may have Chern bands.
    is_own_cell = bool(kind.selected_by) and kind.periodic
    if not (kind.chern or (is_own_cell and options.diagnostic != "correlations")):
        raise NothingToRun("lattice", "These diagnostics need the π-flux lattice. Choose it, or press a Try button.")
    if options.diagnostic == "flux" and options.widths.strip():
        return _width_scan(p, options.widths)
    return Request(_DIAGNOSTICS[options.diagnostic], p, {"grid": options.grid} if options.diagnostic == "berry" else {})


TASKS: dict[str, Callable[[Parameters, TaskOptions], Request]] = {
    "run": _single_run,
    "compare": _comparison,
    "quantities": _run_or_scan,
    "optimise": _optimisation,
    "chern": _diagnostic,
}


def imposed_on(tab: str, options: TaskOptions) -> dict[str, Any]:
    """The settings that the task of this tab makes for itself, whatever the form holds."""
    is_variational = TABS[tab].task == "optimise" and not any(getattr(options, name).strip() for name in RANGES)
    return {**TABS[tab].implies, **({"method": "variational"} if is_variational else {})}


def request_for(tab: str, p: Parameters, options: TaskOptions) -> Request:
    """What Run starts on the tab of this name."""
    task = TASKS[TABS[tab].task or "run"]
    implied = TABS[tab].implies
    if implied.get("dynamics") and model_of(p).ansatz.is_constrained:
        raise NothingToRun("method", "Constrained paths give no dynamics, and so no spectra. Choose another method.")
    request = task(quietly_replaced(p, **implied) if implied else p, options)
    request.check_limits()
    return request
