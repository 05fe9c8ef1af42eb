"""The sign of each method against its distance from the ground state, with V and with Hund's coupling.

The signs are those of two stored runs of the gallery. With a Slater trial the energy converges too quickly for their
error bars, so it comes from the exact solver. That takes a few minutes.
"""

import xarray as xr

import aqmc_dash as aq
from aqmc_dash._exact.projection import projected
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._files.summary import with_error
from aqmc_dash._parameters import model_of

RUNS = "ramp_with_V", "ramp_with_J"


def cell(point: xr.Dataset, ground: float) -> str:
    """The energy above the ground state's, and the sign."""
    model = model_of(aq.parameters_of(point))
    if model.slater:
        excess = f"{projected(model)['energy'] - ground:.4f}"
    else:
        excess = with_error(point.energy_at_target.item() - ground, point.energy_at_target_err.item())
    return f"{excess}, {with_error(point.sign.item(), point.sign_err.item())}"


if __name__ == "__main__":
    for name in RUNS:
        run = stored(name)
        ground = aq.exact(aq.parameters_of(run.isel(beta=0).sel(contender="dqmc"))).ground_state_energy.item()
        print(f"{name}: the ground state has {ground:.5f}\nbeta", *run.contender.values, sep=" | ")
        for beta in run.beta.values:
            points = (run.sel(beta=beta, contender=contender) for contender in run.contender.values)
            print(beta, *(cell(point, ground) for point in points), sep=" | ", flush=True)
