"""What the gallery says about each stored run. tests/files/test_gallery.py holds every sentence to its data."""

from pathlib import Path

from markupsafe import Markup

from ..._files.stored_runs import FOLDER, catalogue
from ..._studies.running import duration
from ..style.markup import tag

STORED_NOTE = "These are stored runs of aqmc-dash. Nothing here is being computed now."
SHELVES = {
    "What the ramp does for the sign": {
        "8x4_demo": "At β = 10 AQMC keeps a sign above 0.8 where DQMC's is 0.03, and its error bar is far smaller.",
        "8x4_cylinder": "One AQMC run of the same cylinder, with its traces, correlations and density profile.",
        "16x4_scan": "On the paper's cylinder the ramp outlasts DQMC, but a short projector is as low in energy.",
        "8x8_interaction": "DQMC's sign falls faster than AQMC's at each U. Choose a stronger U, and both fall sooner.",
        "8x8_doping": "At three densities from 0.8 to 0.9, DQMC's sign is lost at β = 8 and AQMC's is above 0.9.",
        "sizes": "DQMC's sign falls as the lattice grows, and is lost on 12×12. AQMC's stays above 0.98.",
        "triangular": "A frustrated lattice has a sign problem even at half filling, and the ramp delays that too.",
        "ramp_with_V": "At half filling V brings a sign problem. The ramp eases it, but a short projector does better.",
        "ramp_with_J": "With Hund's coupling too, the ramp beats DQMC at equal energy, and a projector beats both.",
    },
    "The variational method, dynamics and transitions": {
        "8x4_variational": "With no hints, the method picks a mean-field trial state, and comes within 0.003 of DMRG.",
        "16x4_variational": "The stored steps give less energy than a neural state. Lattice shows two domain walls.",
        "16x8_variational": "The energy lies below the best published bound. Lattice shows two stripes of holes.",
        "16x8_t_prime_variational": "The energy beats a neural state. With t′, the stripes are half filled.",
        "16x16_constrained": "Constrained paths give an estimate, which is no bound. Lattice shows two stripes.",
        "6x6_mott": "At half filling, U splits the density of states into two Hubbard bands.",
        "attractive_stiffness": "On 6×6 and 8×8 the stiffness crosses 2T/π within 0.01 of the published T = 0.16.",
        "cubic_neel": "S(π, π, π) starts to grow with the size near the published Néel temperature.",
    },
    "Against exact and published energies": {
        "ring_thermal": "The smallest check: the thermal energy of four sites, extrapolated to a time step of zero.",
        "ring_ground": "The same ring, cooled until it has the exact energy of its ground state.",
        "4x4_10_electrons": "At a closed shell the energy agrees with exact diagonalisation, at U = 4 and at U = 8.",
        "4x4_14_electrons": "At an open shell it does not: the ramp gives an upper bound that stays too high.",
        "4x4_14_projection": "A longer ramp does not help: the sign dies while the energy is still too high.",
        "4x4_half_filled": "At half filling there is no sign problem, and the energy agrees with the exact one.",
        "8x8_half_filled": "The same on 64 sites, against another group's AFQMC.",
    },
    "The paper's Hubbard models": {
        "16x2_energy": "DQMC and both kinds of AQMC give the same energy for the half-filled ladder.",
        "16x2_correlations": "Twice as cold, the energies still agree. The Correlations tab has the spin patterns.",
        "16x4_dqmc": "On the doped cylinder DQMC's sign is near 0.1 at β = 7, and its energy is the paper's.",
        "16x4_energy": "The paper's own settings come within 0.001 of the DMRG energy, at a high cost.",
        "16x4_fast": "A Slater trial and a steeper ramp agree with DMRG too, with less than half the β.",
        "16x8_energy": "The energy agrees with the paper's. On Correlations, the spin structure peaks beside (π, π).",
        "16x8_stripes": "A striped trial state lowers the energy by 0.005 at β = 2. At β = 3 the gain is not resolved.",
    },
    "The paper's Chern insulator": {
        "chern_cylinder": "The ramp also protects the mean phase of complex weights.",
        "chern_berry": "The Berry phase is π, as the paper finds, but the free model gives the same.",
        "chern_berry_paper_t2": "The same holds with the paper's own second-neighbour hopping.",
        "chern_flux": "Equal fluxes bind one electron, and opposite fluxes bind a spin near ½, as they do without U.",
        "chern_flux_paper_t2": "With the paper's own hopping the bound spin is still near ½, where the paper has 0.02.",
        "chern_flux_width": "U takes most of the spin off a thin flux, but a wide flux keeps a spin near ½.",
        "chern_flux_trials": "With opposite fluxes too, AQMC keeps a mean phase of 0.7 at β = 12, where DQMC's is 0.2.",
        "chern_edge": "Fitted alike, edge pairs and densities have the free model's exponents within 3σ.",
        "chern_edge_paper_t2": "With the paper's hopping, edge pairs decay with an exponent near 0.9, even at U = 0.",
    },
}  # fmt: skip


def thumbnail_file(name: str) -> Path:
    return FOLDER / f"{name}.svg"


def gallery_card(name: str, sentence: str, link: Markup | str = "") -> Markup:
    about = catalogue()[name]
    picture = Markup(thumbnail_file(name).read_text(encoding="utf-8"))
    cost = tag("span", f"stored run, {duration(float(about['core_seconds'].item()))} of core time", "badge stored")
    return tag("div", picture, "thumbnail") + tag("h2", about["label"]) + tag("p", sentence) + tag("p", cost + link)
