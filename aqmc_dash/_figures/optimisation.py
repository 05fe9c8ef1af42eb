"""The variational method round by round, and the points of a plain search over a ramp's settings."""

import numpy as np
import xarray as xr
from numpy import ndarray

from .._analysis.effective_ramp import effective_ramp
from .._analysis.published import published_for
from .._parameters import Parameters, declared, model_of
from .chart import Chart, Level, Series
from .labels import ramped_symbol
from .look import ACCENT, INK, TROUBLE, faded, look_of

_EARLIER = 5  # schedules that stay behind the present one
_PALE = 0.25
_ROUNDS = "round of the optimisation"
_WAITING = "The first round is on its way."
_SIGN_FLOOR = "lowest sign allowed"
_FROM_ZERO = Series([0], [0], dash=None)  # an invisible point, which the axes must hold


def _rounds(result: xr.Dataset, name: str, colour: str, errors: ndarray | None = None) -> list[Series]:
    rounds = np.arange(1, result.sizes["iteration"] + 1)
    marker = "circle" if len(rounds) == 1 else None
    series = [Series(rounds, result[f"optimisation_{name}"].values, errors, colour, "while optimising", marker)]
    if not result["provisional"]:
        value = result[name].item()
        error = result[f"{name}_err"].item()
        series.append(Series([len(rounds) + 2], [value], [error], INK, "fresh run", "diamond", None))
    return series


def energy_by_round(result: xr.Dataset, p: Parameters) -> Chart:
    series = _rounds(result, "energy", look_of(p).colour, result["optimisation_energy_err"].values)
    levels = [Level(known.energy, known.source) for known in published_for(p)]
    return Chart(series, levels, "Energy per site", _ROUNDS, whole_x=True, note=_WAITING)


def sign_by_round(result: xr.Dataset, p: Parameters) -> Chart:
    series = _rounds(result, "sign", look_of(p).colour)
    levels = [Level(p.min_sign, _SIGN_FLOOR)]
    return Chart(series, levels, "Sign", _ROUNDS, whole_x=True, y_range=(-0.05, 1.1), note=_WAITING)


def _history(result: xr.Dataset) -> list[ndarray]:
    """Rows of (kinetic, interaction) steps in a few evenly spaced rounds, of which the present one is last."""
    every = result["optimisation_steps"].values
    if not len(every):
        return []
    chosen = np.unique(np.linspace(0, len(every) - 1, _EARLIER + 1).round().astype(int))
    return [steps[np.isfinite(steps[:, 0])] for steps in every[chosen]]


def steps_by_layer(result: xr.Dataset, p: Parameters) -> Chart:
    history = _history(result)
    series = []
    for steps in history:
        layer = np.arange(1, len(steps) + 1)
        kinetic = Series(layer - 0.5, steps[:, 0], None, ACCENT, "kinetic h", "circle")
        interaction = Series(layer[:-1], steps[:-1, 1], None, look_of(p).colour, "interaction t", "circle")
        if steps is history[-1]:
            series += [kinetic, interaction, _FROM_ZERO]
        else:
            for one in (kinetic, interaction):
                series.append(Series(one.x, one.y, None, faded(one.colour, _PALE), "earlier rounds", width=1))
    return Chart(series, title="Steps", x_label="layer, from the trial state outwards", whole_x=True, note=_WAITING)


def steps_as_ramp(result: xr.Dataset, p: Parameters) -> Chart:
    """The measurement is at time 0, so that schedules of different lengths end together."""
    history = _history(result)
    model = model_of(p)
    colour = look_of(p).colour
    series = []
    for steps in history:
        edges, shares = effective_ramp(steps[:, 0], steps[:-1, 1])
        x = np.repeat(edges - edges[-1], 2)[1:-1]
        y = np.repeat(model.u * shares, 2)
        if steps is history[-1]:
            series += [Series(x, y, None, colour, "latest round"), _FROM_ZERO]
        else:
            series.append(Series(x, y, None, faded(colour, _PALE), "earlier rounds"))
    x_label = "imaginary time before the measurement"
    levels = [Level(model.u, ramped_symbol(model))]
    return Chart(series, levels, "The same steps, read as a ramp", x_label, "u", note=_WAITING)


def _tried(result: xr.Dataset, against: str, tried: str, final: str, colour: str) -> list[Series]:
    x, y, error, allowed = (result[f"tried_{name}"].values for name in (against, tried, f"{tried}_err", "allowed"))
    best, value, value_error = ([result[name].item()] for name in (f"best_{against}", final, f"{final}_err"))
    refused = "not eligible, or still warming up" if result.attrs["state"] == "running" else "not eligible"
    return [
        Series(x, np.where(allowed, y, np.nan), error, colour, "tried", "circle", None),
        Series(x, np.where(allowed, np.nan, y), error, TROUBLE, refused, "x", None),
        Series(best, value, value_error, INK, "winner's fresh run", "diamond", None),
    ]


def search(result: xr.Dataset, against: str, colour: str) -> tuple[Chart, Chart]:
    """The energies and the signs of the points that a search has tried, against one of its settings."""
    x_label = declared(against).label
    energies = _tried(result, against, "energy", "energy_at_target", colour)
    signs = _tried(result, against, "sign", "sign", colour)
    return (
        Chart(energies, [], "Energy at the target density", x_label, note="No data yet."),
        Chart(signs, [Level(result.attrs["min_sign"], _SIGN_FLOOR)], "Sign", x_label, note="No data yet."),
    )
