"""Adiabatic and determinant quantum Monte Carlo for the Hubbard model, with a live dashboard.

    import aqmc_dash as aq

    ds = aq.run(aq.Parameters(nx=4, ny=4, U=4, density=0.875, beta=8))

The names in `__all__` are the public interface. Editors and type checkers read the imports below. At run time
each name is imported on its first use, so that worker processes load neither xarray nor Panel.
"""

import importlib as _importlib
import typing as _typing

__all__ = [
    "Dashboard", "FileError", "NumericalError", "ParameterError", "Parameters", "Simulation", "berry_flux",
    "chern_correlations", "contenders", "estimate", "exact", "extrapolate", "flux_insertion", "load", "merge",
    "optimise", "parameters_of", "plot", "resume", "run", "save", "scan", "spectrum", "start", "start_scan",
    "twist_average", "view",
]  # fmt: skip

_HOMES = {
    "_analysis.dynamics.spectrum": ("spectrum",),
    "_analysis.record": ("parameters_of",),
    "_errors": ("FileError", "NumericalError", "ParameterError"),
    "_exact.solver": ("exact",),
    "_figures.plotting": ("plot",),
    "_files.netcdf": ("load", "save"),
    "_page.host.dashboard": ("Dashboard",),
    "_page.host.embedding": ("view",),
    "_parameters": ("Parameters",),
    "_studies.api": ("merge", "resume", "run", "scan", "start", "start_scan"),
    "_studies.axes": ("contenders",),
    "_studies.chern": ("berry_flux", "chern_correlations", "flux_insertion"),
    "_studies.estimating.averaging": ("twist_average",),
    "_studies.estimating.estimate": ("estimate",),
    "_studies.estimating.extrapolating": ("extrapolate",),
    "_studies.optimiser": ("optimise",),
    "_studies.running": ("Simulation",),
}

if _typing.TYPE_CHECKING:
    from ._analysis.dynamics.spectrum import spectrum
    from ._analysis.record import parameters_of
    from ._errors import FileError, NumericalError, ParameterError
    from ._exact.solver import exact
    from ._figures.plotting import plot
    from ._files.netcdf import load, save
    from ._page.host.dashboard import Dashboard
    from ._page.host.embedding import view
    from ._parameters import Parameters
    from ._studies.api import merge, resume, run, scan, start, start_scan
    from ._studies.axes import contenders
    from ._studies.chern import berry_flux, chern_correlations, flux_insertion
    from ._studies.estimating.averaging import twist_average
    from ._studies.estimating.estimate import estimate
    from ._studies.estimating.extrapolating import extrapolate
    from ._studies.optimiser import optimise
    from ._studies.running import Simulation

    __version__: str
else:  # hidden from type checkers, so that they report a misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("aqmc-dash")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(_importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
