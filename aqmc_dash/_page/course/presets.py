"""The paper's systems: each at a size that answers in a minute or two, and at the paper's size."""

import re
from typing import NamedTuple

from ..state.scenarios import ALL_BUT_THE_LATTICE, Scenario
from ..state.session import Session


class Preset(NamedTuple):
    title: str
    tab: str
    shared: str  # settings, written as name=value, with | between a list's values
    small: str
    paper: str

    def settings(self, paper_size: bool) -> dict[str, str]:
        """All of them use the paper's ramp."""
        words = f"ramp=linear {self.shared} {self.paper if paper_size else self.small}".split()
        return {name: value.replace("|", " ") for name, value in (word.split("=") for word in words)}

    @property
    def name(self) -> str:
        """For links."""
        return re.sub(r"\W+", "-", self.title.lower())

    def scenario(self, paper_size: bool) -> Scenario:
        small = self.settings(paper_size=False)
        return Scenario(self.name, self.tab, self.settings(paper_size), ALL_BUT_THE_LATTICE, brief_settings=small)


def open_preset(session: Session, preset: Preset, paper_size: bool) -> None:
    session.navigator.enter_scenario(preset.scenario(paper_size))


_CHERN = "lattice=pi_flux U=-6 density=1 warmup=20"
PRESETS = (
    Preset(
        "Half-filled ladder by three methods", "compare", "ny=2 density=1 scan=race",
        "nx=8 beta=10 sweeps=3000", "nx=16 beta=20 sweeps=20000",
    ),
    Preset(
        "Doped cylinder: density profile", "lattice", "ny=4 boundary_x=open beta_trial=20",
        "nx=8 beta=8 sweeps=6000", "nx=16 beta=18 sweeps=100000",
    ),
    Preset(
        "Doped torus: spin and pair correlations", "correlations", "beta_trial=20",
        "nx=8 ny=4 beta=8 sweeps=6000", "nx=16 ny=8 beta=12 sweeps=10000",
    ),
    Preset(
        "Striped trial at U = 8", "optimise", "U=8 beta_trial=20 trial=stripe trial_spin_range=0|1.5 warmup=40",
        "nx=8 ny=4 trial_qx=0.75 density=0.75 beta=2 sweeps=600", "nx=16 ny=8 beta=3 sweeps=2000",
    ),
    Preset(
        "Sign against U", "compare", "scan=U values=4|6|8 beta=4 warmup=40",
        "sweeps=3000", "nx=8 ny=8 sweeps=2000",
    ),
    Preset(
        "Sign against doping", "compare", "scan=density values=0.8|0.875|0.95 beta=6 warmup=40",
        "sweeps=3000", "nx=8 ny=8 sweeps=2000",
    ),
    Preset(
        "Sign against size", "compare", "scan=size beta=6 warmup=30",
        "values=4|6 sweeps=1000", "values=4|8|12 sweeps=1000",
    ),
    Preset(
        "Triangular lattice at U = 6", "compare", "lattice=triangular U=6 density=1 values=2|3|4|6 warmup=40",
        "sweeps=2000", "nx=8 ny=8 sweeps=2000",
    ),
    Preset(
        "Chern insulator: phase and energy", "compare", f"{_CHERN} mu=0 boundary_y=open values=2|4|8",
        "sweeps=300", "nx=8 ny=8 sweeps=400",
    ),
    Preset(
        "Chern insulator: edge correlations", "chern",
        f"{_CHERN} edge=diagonal boundary_x=antiperiodic boundary_y=open beta_trial=inf",
        "nx=10 ny=3 beta=2.5 sweeps=1500", "nx=32 ny=12 beta=10 sweeps=1000",
    ),
    Preset(
        "Chern insulator: flux insertion", "chern", f"{_CHERN} diagnostic=flux beta_trial=inf",
        "nx=8 ny=4 beta=3 sweeps=400", "nx=32 ny=12 flux_width=2 beta=10 sweeps=1000",
    ),
    Preset(
        "Chern insulator: flux width", "chern", f"{_CHERN} diagnostic=flux t2=1.4142135623730951 mu=0 beta_trial=20",
        "nx=8 ny=4 beta=2 widths=0|0.07|0.2 sweeps=200", "nx=32 ny=12 beta=12 widths=0|0.08|0.2|1|2 sweeps=1000",
    ),
    Preset(
        "Chern insulator: Berry flux", "chern", f"{_CHERN} diagnostic=berry beta_trial=inf",
        "beta=3 sweeps=300", "nx=8 ny=8 grid=4 beta=8 sweeps=1000",
    ),
)  # fmt: skip
