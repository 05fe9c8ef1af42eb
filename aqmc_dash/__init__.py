"""Adiabatic and determinant quantum Monte Carlo for the Hubbard model, with a live dashboard.

    import aqmc_dash as aq

    ds = aq.run(aq.Parameters(nx=4, ny=4, U=4, density=0.875, beta=8))

The names in `__all__` are the public interface. Each is imported on first use, so that workers load
neither xarray nor Panel.
"""

import importlib as _importlib
import typing as _typing

_HOMES = {
    "_parameters": ("Parameters",),
    "_errors": ("ParameterError", "FileError", "NumericalError"),
    "_studies.api": ("run", "start", "scan", "start_scan", "resume", "merge"),
    "_studies.scan": ("contenders",),
    "_studies.simulation": ("Simulation",),
    "_studies.optimiser": ("optimise",),
    "_studies.chern": ("chern_correlations", "flux_insertion", "berry_flux"),
    "_exact.solver": ("exact",),
    "_files.netcdf": ("load", "save"),
    "_analysis.record": ("parameters_of",),
    "_page.host.dashboard": ("Dashboard",),
    "_page.host.embedding": ("view",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> _typing.Any:
    if name == "__version__":
        return _importlib.import_module("importlib.metadata").version("aqmc-dash")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
