"""The table of views. The navigation, the links and `aq.view` all follow from it."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Tab(NamedTuple):
    title: str
    group: str  # what people come to it for
    view: str  # the module in views/ and its class, which is imported when the tab is first opened
    task: str | None = "run"  # what Run starts, from `requests.TASKS`; None if the view samples by itself
    example: str = ""  # the stored run that is shown until the user has a result for this tab
    implies: Mapping[str, Any] = {}  # parameters that every run on this tab needs
    embeds: bool = True  # `aq.view` offers it


TABS = {
    "compare": Tab("Compare", "Learn", "compare_tab.CompareView", "compare", "8x4_demo"),
    "signs": Tab("Signs", "Learn", "signs_tab.SignsView", None),
    "schedule": Tab("Schedule", "Learn", "schedule_tab.ScheduleView"),
    "lessons": Tab("Lessons", "Learn", "lessons_tab.LessonsView", embeds=False),
    "live": Tab("Live", "Explore", "live_tab.LiveView", example="8x4_cylinder"),
    "correlations": Tab("Correlations", "Explore", "correlations_tab.CorrelationsView", example="8x4_cylinder"),
    "lattice": Tab("Lattice", "Explore", "lattice_tab.LatticeView", example="8x4_cylinder"),
    "spectra": Tab("Spectra", "Explore", "spectra_tab.SpectraView", example="6x6_mott", implies={"dynamics": True}),
    "quantities": Tab("Quantities", "Research", "quantities_tab.QuantitiesView", "quantities", "6x6_mott"),
    "optimise": Tab("Optimise", "Research", "optimise_tab.OptimiseView", "optimise", "8x4_variational"),
    "chern": Tab("Chern", "Research", "chern_tab.ChernView", "chern", "chern_flux"),
    "results": Tab("Results", "Research", "results_tab.ResultsView", example="8x4_demo", embeds=False),
    "gallery": Tab("Gallery", "Research", "gallery_tab.GalleryView", embeds=False),
}
