"""Draw the figures of docs/paper.md from the gallery."""

from pathlib import Path
from typing import Any

import holoviews as hv
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._files.stored_runs import stored

IMAGES = Path(__file__).parents[1] / "docs" / "images"
DMRG = -1.01841  # 16x4 cylinder: Ehlers et al., as quoted in PRL 127, 217003


def styled(figure: Any, **options: Any) -> Any:
    """Files are drawn by matplotlib."""
    return figure.opts(backend="matplotlib", **options)


def cylinder() -> list[Any]:
    scan = stored("16x4_scan")
    scan = scan.assign(sign=scan.sign.where(~scan.sign_lost))
    dmrg = styled(hv.HLine(DMRG), color="grey", linestyle="--", linewidth=0.8)
    return [
        aq.plot(scan, "sign", log=True),
        styled(aq.plot(scan, "energy_at_target", title="dashed: DMRG") * dmrg, ylabel="energy per site"),
        styled(aq.plot(scan, "sign", along="energy_at_target", log=True), xlabel="energy per site"),
        aq.plot([stored("16x4_fast"), stored("16x4_energy")], "site_density"),
    ]


def staggered_spin(result: xr.Dataset, title: str, nearest: int, **more: Any) -> Any:
    """Along x, from the distance `nearest` on."""
    staggered = result.assign(spin_zz=result.spin_zz * (-1.0) ** result.dx)
    figure = aq.plot(staggered, "spin_zz", dy=0, dx=slice(nearest, 8), title=title, **more)
    return styled(figure, ylabel="(−1)ˣ ⟨sᶻsᶻ⟩")


def correlations() -> list[Any]:
    torus = stored("16x8_energy")
    magnitudes = {
        label: xr.Dataset({"magnitude": abs(torus[name]), "magnitude_err": torus[f"{name}_err"]})
        for label, name in (("spin", "spin_zz"), ("pairs on x bonds", "pair_x"))
    }
    zero = styled(hv.HLine(0), color="grey", linewidth=0.5)
    return [
        staggered_spin(stored("16x2_correlations"), "16×2, β = 40", 1, log=True),
        staggered_spin(torus, "16×8, U = 4", 2) * zero,
        aq.plot(magnitudes, "magnitude", dy=0, dx=slice(1, 8), log=True, title="16×8, U = 4"),
        staggered_spin(stored("16x8_stripes"), "16×8, U = 8, β = 3", 2, beta=3) * zero,
    ]


def signs() -> list[Any]:
    return [
        aq.plot(stored("8x8_interaction"), "sign", beta=4, title="8×8, n = 0.875, β = 4"),
        aq.plot(stored("8x8_doping"), "sign", beta=8, title="8×8, U = 4, β = 8"),
        aq.plot(stored("sizes"), "sign", title="U = 4, n = 0.875, β = 6"),
        aq.plot(stored("triangular"), "sign", title="8×8 triangular, U = 6, n = 1"),
    ]


if __name__ == "__main__":
    for panels in (cylinder, correlations, signs):
        aq.plot(hv.Layout(panels()).cols(2), file=IMAGES / f"{panels.__name__}.png")
