"""Example models, which open on the Lattice tab, so that their bonds and bands are seen before a run."""

from pathlib import Path

from markupsafe import Markup

from ..._parameters import read_files
from ..state.scenarios import ALL_BUT_THE_LATTICE, Scenario
from ..state.session import Session
from .lessons import Lesson

_WANNIER_FILE = Path(__file__).with_name("three_band_hr.dat")

MODELS = {
    "lieb": Lesson(
        "Lieb's ferrimagnet",
        "Each cell has one corner site and two bond sites. Lieb's theorem says that at half filling any repulsion "
        "gives a total spin of ½ for each cell, which is 4½ here. Run it and look at the spin on each site: the bond "
        "sites point one way, and the corners the other.",
        Markup("S = |N<sub>A</sub> − N<sub>B</sub>| / 2"),
        "lattice",
        {"lattice": "lieb", "nx": "3", "ny": "3", "density": "1", "method": "projector", "beta_trial": "inf",
         "spin_excess": "9", "beta": "6"},
    ),
    "kagome": Lesson(
        "The kagome flat band",
        "An electron that circles one hexagon with alternating signs cannot leave it, so the highest band is flat. At "
        "n = 5/3 that band is half full, and U alone decides the state. Run it, and find the spins beginning to align "
        "on the Correlations tab.",
        Markup("E(k) = 2t"),
        "lattice",
        {"lattice": "kagome", "nx": "3", "ny": "3", "density": "5/3", "method": "dqmc", "beta": "4"},
    ),
    "anderson": Lesson(
        "The periodic Anderson model",
        "Each cell holds a conduction orbital without interaction, and a localised orbital that feels U. They "
        "hybridise, which opens a gap in the bands. Run it, and see U empty the localised orbitals of pairs, which "
        "leaves local moments.",
        Markup("H = H<sub>c</sub> + t<sub>cf</sub> Σ (c<sup>†</sup>f + f<sup>†</sup>c) + "
               "Σ (ε<sub>f</sub> n<sub>f</sub> + U n<sub>f↑</sub> n<sub>f↓</sub>)"),
        "lattice",
        {"bonds": "0 0 1 0 -1; 0 0 0 1 -1; 0 1 0 0 0.8; 1 1 0 0 -2", "orbitals": "0 0; 0.3 0.3", "u_scale": "0 1",
         "density": "1", "method": "dqmc", "beta": "4"},
    ),
    "hund": Lesson(
        "Two orbitals with Hund's coupling",
        "Each atom has two orbitals, and an electron keeps its orbital when it hops. J aligns the two spins of an "
        "atom, and the orbitals repel with V = U − 2J. At half filling this model has no sign problem. Run it, and "
        "compare the spin correlation from orbital 0 to 1 on the Correlations tab with that at J = 0.",
        Markup("E<sub>singlet</sub> − E<sub>triplet</sub> = 2J, 2J, 4J &ensp; for two electrons on one atom"),
        "lattice",
        {"bonds": "0 0 1 0 -1; 0 0 0 1 -1; 1 1 1 0 -1; 1 1 0 1 -1", "hund": "1", "density": "1", "method": "dqmc",
         "beta": "2", "sweeps": "2000"},
    ),
    "wannier": Lesson(
        "A model from a Wannier90 file",
        "These bonds were read from a file in Wannier90's format. It holds the three-band model of a copper-oxide "
        "plane, written for holes, with one hole in each cell and U on the copper alone. Give your own _hr.dat file "
        "as the bonds, under “Your own model”.",
        Markup(),
        "lattice",
        {"orbitals": "0 0; 0.5 0; 0 0.5", "u_scale": "1 0 0", "nx": "3", "ny": "3", "U": "6", "density": "1/3",
         "method": "dqmc", "beta": "4"},
    ),
}  # fmt: skip


def scenario_of(name: str) -> Scenario:
    model = MODELS[name]
    settings = dict(model.settings)
    if name == "wannier":
        settings["bonds"] = read_files("bonds", _WANNIER_FILE)
    return Scenario(name, model.tab, settings, ALL_BUT_THE_LATTICE, on_every_tab=True, text_tab=model.tab)


def load_model(session: Session, name: str) -> None:
    session.navigator.enter_scenario(scenario_of(name))
