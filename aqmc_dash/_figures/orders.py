"""Spin order and charge order in one chart, to see where one gives way to the other along a scan."""

import dataclasses

import numpy as np
import xarray as xr

from .._parameters import model_of
from .cases import FigureRequest, Source, settings_of
from .chart import Chart, Series, extent_of
from .general import axis_for, curves
from .look import CATEGORIES, DASHES, MARKERS, MUTED

# Each with its label and a factor. The spin is half of n_up - n_dn, so free electrons have 4 S = N.
ORDERS = {"staggered_spin_structure": ("spin: 4 S(Q)", 4), "staggered_charge_structure": ("charge: N(Q)", 1)}
_COLOURS = CATEGORIES[3:5]  # the first two would pass for those of AQMC and DQMC
_Y_LABEL = "structure factor at Néel Q"


def has_both_orders(result: xr.Dataset) -> bool:
    """Whether it is a scan that holds them."""
    return all(name in result and result[name].ndim and result[name].notnull().any() for name in ORDERS)


def _atomic_boundary(result: xr.Dataset, chart: Chart) -> list[Series]:
    """Without hopping, doublons on every other site cost U / 2 per site, and gain V for each pair of neighbours."""
    p = settings_of(result.isel(V=np.abs(result["V"].values).argmax()))
    data = extent_of(chart)
    if p is None or data is None or p.U <= 0 or p.hund is not None or p.interactions is not None:
        return []
    model = model_of(p)
    stagger = model.lattice.stagger
    ends = model.lattice.coupled.ends
    can_alternate = len(ends) and not stagger.sum() and (stagger[ends].prod(axis=1) < 0).all()
    if not (can_alternate and model.is_half_filled_on(stagger)):
        return []
    neighbours = 2 * len(ends) / model.sites
    boundary = p.U / neighbours
    if not data.left <= boundary <= data.right:
        return []
    label = f"V = U / {neighbours:.3g}"
    return [Series([boundary] * 2, [data.bottom, data.top], None, MUTED, label, dash="dashed", width=1.2)]


def spin_against_charge(result: xr.Dataset, title: str) -> Chart:
    """Of a scan. Its other dimensions keep their colours, and then the marker and the dash tell the order."""
    series = []
    for index, (name, (words, factor)) in enumerate(ORDERS.items()):
        scaled = result.assign({one: factor * result[one] for one in (name, f"{name}_err")})
        request = FigureRequest([Source(scaled)], name, log=True, title=title, label=_Y_LABEL)
        chart = curves(request)
        for one in chart.series:
            if len(chart.series) == 1:
                named = dataclasses.replace(one, label=words, colour=_COLOURS[index])
            else:
                named = dataclasses.replace(one, label=f"{one.label}, {words}", dash=one.dash and DASHES[index])
            series.append(dataclasses.replace(named, marker=MARKERS[index]))
    chart = dataclasses.replace(chart, series=series, constants=())
    is_along_v_alone = axis_for(request)[0] == "V" and result["sign"].ndim == 1
    return dataclasses.replace(chart, series=series + _atomic_boundary(result, chart)) if is_along_v_alone else chart
