"""Draw the figures of docs/paper.md from the gallery."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._files.gallery import stored
from aqmc_dash._page.style.theme import MUTED, look_of

ROOT = Path(__file__).parents[1]
DMRG = -1.01841  # 16x4 cylinder: Ehlers et al., as quoted in PRL 127, 217003


def by_method(axes: Any, result: xr.Dataset, x: str, y: str, **labels: str) -> None:
    """Points whose sign is lost are left out."""
    for name in result["contender"].values:
        look = look_of(aq.Parameters(**aq.contenders(projector=True)[name]))
        line = result.sel(contender=name).where(lambda line: ~line["sign_lost"])
        errors = line[f"{y}_err"], line.get(f"{x}_err")
        axes.errorbar(line[x], line[y], *errors, "o-", color=look.colour, label=look.label)
    axes.set(**labels)


def cylinder(axes: Any) -> None:
    scan, long, energy = stored("16x4_scan"), stored("16x4_energy"), "energy_at_target"
    by_method(axes[0], scan, "beta", "sign", xlabel="β", ylabel="sign", yscale="log")
    by_method(axes[1], scan, "beta", energy, xlabel="β", ylabel="energy per site", ylim=(-1.025, -0.97))
    by_method(axes[2], scan, energy, "sign", xlabel="energy per site", ylabel="sign", yscale="log", xlim=(-1.03, -0.97))
    axes[1].axhline(DMRG, color=MUTED, linestyle="--", label="DMRG (published)")
    axes[2].axvline(DMRG, color=MUTED, linestyle="--")
    axes[0].legend(*axes[1].get_legend_handles_labels(), loc="lower left", fontsize="small")
    for result, shift in ((stored("16x4_fast"), -0.1), (long, 0.1)):
        p = aq.parameters_of(result)
        columns = result.set_coords("site_x")[["site_density", "site_density_err"]].groupby("site_x").mean()
        label = f"β = {p.beta:g}, β_T = {p.beta_trial:g}"
        # A column's mean has at most the mean of its sites' errors.
        axes[3].errorbar(
            columns.site_x + shift, columns.site_density, columns.site_density_err, None, "o-", label=label
        )
    axes[3].set(xlabel="x", ylabel="density", xticks=range(0, 16, 3))
    axes[3].legend()


def correlations(axes: Any) -> None:
    def along_x(result: xr.Dataset, staggered: bool = True) -> xr.Dataset:
        cut = result.sel(dy=0, dx=range(1, 9))
        return cut.assign(spin_zz=cut.spin_zz * (-1.0) ** (cut.dx * staggered))

    spin = "(−1)^dx ⟨sᶻsᶻ⟩"
    ladder = along_x(stored("16x2_correlations"))
    by_method(axes[0], ladder, "dx", "spin_zz", title="16×2, β = 40", xlabel="dx", ylabel=spin, yscale="log")
    axes[0].legend()
    torus = along_x(stored("16x8_energy"))
    axes[1].errorbar(torus.dx[1:], torus.spin_zz[1:], torus.spin_zz_err[1:], None, "o-")
    axes[1].set(title="16×8, U = 4", xlabel="dx", ylabel=spin)
    for name in ("spin_zz", "pair_x"):
        axes[2].errorbar(torus.dx, np.abs(torus[name]), torus[f"{name}_err"], None, "o-", label=name)
    axes[2].set(title="16×8, U = 4", xlabel="dx", ylabel="magnitude", yscale="log")
    stripes = along_x(stored("16x8_stripes")).sel(beta=3, dx=range(2, 9))
    for name in stripes["contender"].values:
        line = stripes.sel(contender=name)
        axes[3].errorbar(line.dx, line.spin_zz, line.spin_zz_err, None, "o-", label=f"{name} trial")
    axes[3].set(title="16×8, U = 8, β = 3", xlabel="dx", ylabel=spin)
    for one in (axes[1], axes[3]):
        one.axhline(0, color=MUTED, linewidth=0.7)
    axes[2].legend()
    axes[3].legend()


def signs(axes: Any) -> None:
    panels = (
        (stored("8x8_interaction").sel(beta=4), "U", "U", "8×8, n = 0.875, β = 4"),
        (stored("8x8_doping").sel(beta=8), "target_density", "density", "8×8, U = 4, β = 8"),
        (stored("sizes"), "size", "side of the square", "U = 4, n = 0.875, β = 6"),
        (stored("triangular"), "beta", "β", "8×8 triangular, U = 6, n = 1"),
    )
    for one, (result, x, label, title) in zip(axes, panels, strict=True):
        shown = result.assign(sign_lost=xr.zeros_like(result.sign_lost))  # a linear axis can show a lost sign
        by_method(one, shown, x, "sign", xlabel=label, ylabel="sign", title=title)
    axes[0].legend()


if __name__ == "__main__":
    plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "lines.markersize": 4})
    plt.rc("axes", prop_cycle=plt.cycler(color=["#333333", "#c2569b"]))  # colours that no method has
    for draw in (cylinder, correlations, signs):
        figure, grid = plt.subplots(2, 2, figsize=(9, 6), layout="constrained")
        draw(grid.ravel())
        figure.savefig(ROOT / "docs" / "images" / f"{draw.__name__}.png", dpi=100)
