"""What the gallery says about each stored run. docs/paper.md has the figures behind these sentences."""

from pathlib import Path

from ..._files.gallery import FOLDER

SHELVES = {
    "What the ramp does for the sign": {
        "8x4_demo": "AQMC keeps its sign where DQMC loses it, and goes lower in energy.",
        "8x4_cylinder": "One AQMC run of the same cylinder, with its traces, correlations and density profile.",
        "16x4_scan": "On the paper's cylinder the ramp beats DQMC, but gains nothing over a projector at constant U.",
        "8x8_interaction": "A stronger U destroys DQMC's sign first.",
        "8x8_doping": "The sign problem is worst a little below half filling, where AQMC still has a sign to spare.",
        "sizes": "DQMC's sign falls exponentially with the number of sites, and is lost on 12×12.",
        "triangular": "A frustrated lattice has a sign problem even at half filling, and the ramp delays that too.",
    },
    "The variational method, and spectra": {
        "8x4_variational": "With no hints, the method picks a mean-field trial state, and nears the DMRG energy.",
        "6x6_mott": "At half filling, U splits the density of states into two Hubbard bands.",
    },
    "Against exact and published energies": {
        "ring_thermal": "The smallest check: the thermal energy of four sites, extrapolated to a time step of zero.",
        "ring_ground": "The same ring, projected onto its exact ground state.",
        "4x4_10_electrons": "At a closed shell the energy agrees with exact diagonalisation, at U = 4 and at U = 8.",
        "4x4_14_electrons": "At an open shell it does not: the ramp gives an upper bound that stays too high.",
        "4x4_14_projection": "A longer ramp does not help: the sign dies while the energy is still too high.",
        "4x4_half_filled": "At half filling there is no sign problem, and the energy agrees with the exact one.",
        "8x8_half_filled": "The same on 64 sites, against another group's AFQMC.",
    },
    "The paper's Hubbard models": {
        "16x2_energy": "DQMC and both kinds of AQMC give the same energy for the half-filled ladder.",
        "16x2_correlations": "They give the same spin correlations along it too.",
        "16x4_dqmc": "This is as cold as DQMC gets on the doped cylinder: its sign is near 0.1.",
        "16x4_energy": "The paper's own settings come within 0.001 of the DMRG energy, at a high cost.",
        "16x4_fast": "A Slater trial and a steeper ramp reach the same energy much sooner.",
        "16x8_energy": "The spin pattern shifts by π past four sites, which is the mark of a stripe.",
        "16x8_stripes": "At strong coupling a striped trial state gives a lower energy than a free one.",
    },
    "The paper's Chern insulator": {
        "chern_cylinder": "The ramp also protects the mean phase of complex weights.",
        "chern_berry": "The Berry phase is π, as the paper finds, but the free model gives the same.",
        "chern_berry_paper_t2": "The same holds with the paper's own second-neighbour hopping.",
        "chern_flux": "Equal fluxes bind one electron, and opposite fluxes bind a spin near ½, as they do without U.",
        "chern_flux_paper_t2": "With the paper's own hopping the bound spin is still near ½, where the paper has 0.02.",
        "chern_flux_trials": "The bound spin depends neither on the trial state nor on the length of the projection.",
        "chern_edge": "Correlations along the edge and in the bulk, beside those of the free model.",
        "chern_edge_paper_t2": "With the paper's own hopping, edge pairs decay with its exponent, as the free ones do.",
    },
}  # fmt: skip


def thumbnail_file(name: str) -> Path:
    return FOLDER / f"{name}.svg"
