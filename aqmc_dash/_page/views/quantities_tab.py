"""Every estimate of a result: the single numbers in a table, and any one quantity as `aq.plot` draws it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import xarray as xr
from markupsafe import Markup

from ..._figures.cases import FigureRequest, Source, own_operators
from ..._figures.chart import Chart
from ..._figures.kinds import figure_for
from ..._figures.labels import OF_THERMAL_SCANS, quantity
from ..._figures.look import is_constrained
from ..._figures.orders import ORDERS, has_both_orders, spin_against_charge
from ..._figures.response_figures import NEEL_ORDER
from ..._model.ansatz import NO_BOUND
from ..._model.meanings import is_taken
from ..._studies.running import ENDED
from ..plots.pane import Plot
from ..state.entries import Entry
from ..style.markup import estimate, table, tag, warning_lines, warnings_about
from ..style.widgets import plot_row, text_card
from .base import ResultBar, Shown, View, point_of

# The same quantities split up further, which would need a panel for each part, and the records of a run's course.
_DETAILS = ("_history", "_by_orbital", "_by_displacement", "_row", "_ab", "_profile")
_COURSE = ("tuning_", "optimisation_", "tried_")
_FIRST_OF_A_SCAN = ("superfluid_stiffness", "entropy", "charge_gap", "energy")
_FIRST_OF_A_RUN = ("current_susceptibility", "pair_s_structure", "spin_structure")
_BOTH_ORDERS = "spin-and-charge"  # in place of the name of a variable, which can have no hyphen
# The quantity that says most about a scan with this dimension.
_TELLING = {
    "u_max": "double_occupancy",  # it lags behind a ramp, which the energy hardly does
    "V": _BOTH_ORDERS,
    "hund": NEEL_ORDER,  # it grows with the moments that J builds
    "qz": NEEL_ORDER,  # the order that only three dimensions have above T = 0
}
_HINT = "Press Run to measure them, or choose a setting to scan over."


def _estimates(result: xr.Dataset, operators: Sequence[str]) -> dict[str, str]:
    """Names by their labels, with the user's own operators first."""
    names = [str(name) for name in result.data_vars if f"{name}_err" in result]
    own = [name for name in names if name.removesuffix("_imag") in operators]
    others = [name for name in names if name not in own and not name.endswith(_DETAILS)]
    others = [name for name in others if not name.startswith(_COURSE)]
    others = [name for name in others if name in OF_THERMAL_SCANS or result[name].notnull().any()]
    labels = {name: _label(result, name) for name in others}
    found = {quantity(name, operators): name for name in own}
    for name in sorted(others, key=lambda name: labels[name].lower()):
        found[f"{labels[name]} ({name})" if labels[name] in found else labels[name]] = name
    return found


def _label(result: xr.Dataset, name: str) -> str:
    words = quantity(name)
    if not is_taken(name):  # the user named it, for another point of the scan or by adding it to the result
        return words
    if "site" in result[name].dims:
        words += " on each site"
    elif name.endswith(("_k", "_q")) and "(" not in words:
        words += ", by wave vector"
    return words if words.startswith(("s-", "d-", "n(")) else words[0].upper() + words[1:]


def _preferred(result: xr.Dataset, operators: Sequence[str]) -> Sequence[str]:
    """What opens the tab: the first of these that the result holds."""
    if not result["sign"].ndim:
        return _FIRST_OF_A_RUN
    telling = [name for dim, name in _TELLING.items() if dim in result.dims]
    has_ended = result.attrs.get("state") in ENDED
    usual = [name for name in _FIRST_OF_A_SCAN if name in result and (result[name].count() or not has_ended)]
    return *operators, *telling, *usual


def _numbers(shown: Shown, estimates: dict[str, str]) -> Markup:
    point = shown.data
    singles = [(label, name) for label, name in estimates.items() if not point[name].ndim]
    rows = [(label, estimate(point, name)) for label, name in singles if point["sign_lost"] or point[name].notnull()]
    if is_constrained(shown.p):
        rows = [(label, Markup("1 by construction") if estimates[label] == "sign" else cell) for label, cell in rows]
    return table([], rows)


class QuantitiesView(View):
    option_names = ("vary", "over", "dynamics")

    def build(self) -> Sequence[Any]:
        self._bar = ResultBar(self, _HINT)
        self._choices = self.pick("quantity", "Quantity")
        self._plot = Plot()
        self._table = text_card(sizing_mode="stretch_both", css_classes=["numbers"])
        self._table.pane.styles |= {"flex": "0.75 1 0"}
        self._remarks = text_card()
        figures = plot_row(self._plot.panel, self._table.pane, share=60)
        return self._bar.panel, self._choices.widget, figures, self._remarks.pane

    def draw(self) -> None:
        shown = self._bar.point("sign_lost")
        entry = self._bar.entry
        operators = own_operators(shown.data) if shown else []
        estimates = _estimates(entry.result, operators) if entry and entry.result else {}
        if shown is None or entry is None or entry.result is None or not estimates:
            self._choices.offer({})
            self._plot.clear("", "No data yet.")
            self._table.show(tag("p", "Every number of the result appears here.", "muted"))
            self._remarks.show("")
            return
        orders = {"Spin order against charge order": _BOTH_ORDERS} if has_both_orders(entry.result) else {}
        name = self._choices.offer(estimates | orders, _preferred(entry.result, operators))
        names = list(ORDERS) if name == _BOTH_ORDERS else [name]
        self._plot.show(self._figure(entry, shown, name), (shown.subject, name))
        self._table.show(_numbers(shown, estimates))
        warnings = warning_lines(entry.result.attrs.get("warnings", ""), not entry.live)
        subject = "this quantity" if len(names) == 1 else "these quantities"
        naming = tag("p", f"Warnings and files call {subject} {' and '.join(names)}.", "muted")
        if is_constrained(shown.p):
            naming += tag("p", NO_BOUND, "muted")
        self._remarks.show(naming + warnings_about(shown.data, *names) + _limits(entry.result, name) + warnings)

    def _figure(self, entry: Entry, shown: Shown, name: str) -> Any:
        """A single number is drawn along the scan, or along the runs of follow mode. Others are those of one point."""
        assert entry.result is not None
        if name == _BOTH_ORDERS:
            chart = spin_against_charge(entry.result, self._choices.label)
            return dataclasses.replace(chart, note=_why_empty(shown, chart))
        results = [shown.data]
        if not shown.data[name].ndim and entry.result[name].ndim:
            results = [entry.result]
        elif not shown.data[name].ndim:
            ghosts = [ghost for ghost in self.session.showing.ghosts(entry) if ghost.result and name in ghost.result]
            results = [*(point_of(ghost).data for ghost in ghosts), shown.data]
        request = FigureRequest([Source(result) for result in results], name, title=self._choices.label)
        figure = figure_for(request)
        if isinstance(figure, hv.Layout):  # a card holds one panel
            figure = figure_for(request, "curves")
        return dataclasses.replace(figure, note=_why_empty(shown, figure)) if isinstance(figure, Chart) else figure


def _limits(result: xr.Dataset, name: str) -> Markup:
    """What the spacing of a scan over β means for the quantities that integrate or differentiate along it."""
    if name not in OF_THERMAL_SCANS or "thermodynamics_limits" not in result:
        return Markup()
    lines = dict.fromkeys(map(str, result["thermodynamics_limits"].values.ravel()))
    said = result.attrs.get("warnings", "")
    return warning_lines("\n".join(line for line in lines if line and line not in said), settled=False)


def _why_empty(shown: Shown, chart: Chart) -> str:
    return "No data yet." if shown.data["provisional"] else chart.note
