"""One-click lessons, each of which makes its point within a minute on two cores. Links use their names."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from markupsafe import Markup

from ..state.evidence import Evidence
from ..state.scenarios import Scenario
from ..state.session import Session
from ..style.markup import tag
from ..tabs import TABS


class Lesson(NamedTuple):
    title: str
    text: str
    equation: Markup
    tab: str
    settings: Mapping[str, Any]  # the sweeps are only a cap, in case the evidence never comes
    evidence: Evidence | None = None
    invited: Collection[str] = ()  # what its text asks the user to vary


# These lessons are about the paper's ramp. Their scans show how far it has converged, so they need no test of that.
_PAPER = {"ramp": "linear", "check_convergence": "no"}
# Frustration drops many walkers, even on a few sites. These lessons set the bias beside the exact energy instead of
# beside another trial state's.
_FRUSTRATED = {"lattice": "triangular", "density": "1", "check_convergence": "no"}

DEMO = "cylinder"
LESSONS = {
    DEMO: Lesson(
        "The sign problem, and a way round it",
        "As β grows, the average sign of DQMC (orange) collapses and its energy drowns in noise. AQMC ramps U up, from "
        "a hot trial state (blue) or a cold one (green), and keeps both its sign and a small error bar.",
        Markup("⟨s⟩ ~ exp(−rate × β), &ensp; error ∝ 1 / ⟨s⟩, &ensp; u(τ) = U × 2τ / β up to the middle"),
        "compare",
        # A short warm-up also caps the tuning, which starts from the stored example's chemical potentials.
        _PAPER | {"nx": "8", "boundary_x": "open", "values": "4 6 8 10", "warmup": "15", "sweeps": "5000"},
        Evidence(energy_error=0.002),
    ),
    "signs": Lesson(
        "Watch the signs cancel",
        "Each bar is the weight of one sample. DQMC's negative weights (red) nearly cancel its positive ones, and the "
        "answer is the small rest, in black. AQMC has few negative weights. Press “Start again” to go slowly, or move "
        "the slider for β.",
        Markup("⟨E⟩ = Σ E W / Σ W, &ensp; ⟨s⟩ = Σ W / Σ |W|"),
        "signs",
        _PAPER | {"nx": "8", "boundary_x": "open"},
        invited=("beta", "U", "density"),
    ),
    "half-filling": Lesson(
        "No sign problem at half filling",
        "At one electron per site on a square lattice, a particle-hole transformation turns one spin's determinant "
        "into the other's, so every weight is positive. Watch all the signs stay at exactly 1, and the energies "
        "close in on the exact ground state as β grows.",
        Markup("W = det M<sub>↑</sub> det M<sub>↓</sub> ∝ (det M<sub>↑</sub>)² ≥ 0"),
        "compare",
        _PAPER | {"density": "1", "warmup": "50"},
        Evidence(energy_error=0.001),
    ),
    "doping": Lesson(
        "Doping brings the sign problem",
        "Remove electrons and nothing ties the two determinants together, so weights of both signs appear and "
        "cancel. Watch DQMC's sign dip between half filling and the closed shell at n = 0.625, and its error bars "
        "grow where it does.",
        Markup("⟨O⟩ = ⟨O s⟩ / ⟨s⟩, so error ∝ 1 / (⟨s⟩ √samples)"),
        "compare",
        _PAPER | {"beta": "6", "scan": "density", "values": "0.625 0.75 0.875 1", "warmup": "30"},
        Evidence(energy_error=0.002),
    ),
    "trial": Lesson(
        "What the trial state does",
        "AQMC starts from free electrons at a temperature of their own, which costs no time slices and no sign. At "
        "this closed shell the cold trial state is close to the true ground state. Watch its energy arrive at the "
        "exact value at a β where the others are still hot.",
        Markup("ρ = P ρ<sub>T</sub> P<sup>†</sup>, &ensp; ρ<sub>T</sub> = exp(−β<sub>T</sub> (K − μN))"),
        "compare",
        _PAPER | {"density": "0.625", "values": "1 2 3 4 6", "warmup": "30"},
        Evidence(energy_error=0.002),
    ),
    "ramp": Lesson(
        "Where the ramp fails, and what mends it",
        "On 4×4, 14 electrons leave the free shell open, so the ramp starts from a mixture of many states. AQMC keeps "
        "its sign, but its energy stalls well above the exact line. The variational method (pink) starts from a "
        "mean-field state that closes the shell, and optimises every step. Watch it beat both ramps.",
        Markup("ψ = … exp(−t<sub>1</sub> H<sub>U</sub>) exp(−h<sub>1</sub> K) Φ"),
        "compare",
        _PAPER | {"variational": "yes", "warmup": "30", "sweeps": "8000"},
        Evidence(energy_error=0.002),
    ),
    "lag": Lesson(
        "The price of the paper's ramp",
        "The paper's ramp reaches U only at the measurement, so the state lags behind, and is that of a weaker U. On "
        "this ring the exact double occupancy is 0.111. A ramp of height 4, the paper's, gives 7% more, and the test "
        "of convergence marks that point. A higher ramp is capped at U and holds it for a while, as the default of 6 "
        "does. The hold costs sign once the lattice is doped.",
        Markup("u(τ) = min(U, u<sub>max</sub> × 2τ / β)"),
        "quantities",
        {"nx": "6", "ny": "1", "density": "1", "vary": "u_max", "over": "4 5 6 8", "warmup": "50", "sweeps": "8000"},
    ),
    "variational": Lesson(
        "The method tunes itself",
        "The variational method gives each layer its own kinetic and interaction step, and follows the sampled "
        "gradient of the energy. Watch the steps reshape themselves while the energy falls towards the exact line. "
        "The result comes from a fresh run at the end, and is an upper bound with no time-step error.",
        Markup("dE/dθ = ⟨dE<sub>loc</sub>/dθ + (E<sub>loc</sub> − E) d ln W/dθ⟩"),
        "optimise",
        {"method": "variational", "U": "8", "density": "0.625", "target_error": "0.0015"},
    ),
    "mott": Lesson(
        "The Mott gap opens",
        "At half filling, free electrons are a metal, and U makes them an insulator. G(τ) sags in the middle, and the "
        "density of states splits into two Hubbard bands. Drag the slider for U: the earlier runs stay "
        "as pale curves.",
        Markup("G(τ) = ∫ dω N(ω) exp(−τω) / (1 + exp(−βω))"),
        "spectra",
        {"nx": "6", "ny": "6", "U": "6", "density": "1", "method": "dqmc", "beta": "5",
         "dynamics": "yes", "follow": "yes", "warmup": "50", "sweeps": "4000"},
        Evidence(energy_error=0.0015),
        invited=("U",),
    ),
    "trap": Lesson(
        "A Mott plateau in a trap",
        "A harmonic trap, as cold atoms have, lowers the local chemical potential away from the centre. The density "
        "stays at one for as long as that potential lies in the Mott gap, and falls only at the ends. Drag the slider "
        "for U down to 0 to see the plateau melt into a dome.",
        Markup("μ(r) = μ − v r<sup>2</sup>"),
        "lattice",
        {"nx": "16", "ny": "1", "boundary_x": "open", "trap": "0.12", "U": "8", "mu": "1.5", "method": "dqmc",
         "beta": "4", "follow": "yes", "sweeps": "20000"},
        Evidence(energy_error=0.002),
        invited=("U", "trap", "mu"),
    ),
    "charge-order": Lesson(
        "From spin order to charge order",
        "On this half-filled ring, U favours one electron on each site, with alternating spins (purple). V favours "
        "two on every other site (teal). Without hopping, both cost the same at V = U / 2. Watch their structure "
        "factors cross near that line. A warning that names other quantities does not affect these two.",
        Markup("H<sub>V</sub> = V Σ (n<sub>i</sub> − 1)(n<sub>i+1</sub> − 1), &ensp; "
               "(E<sub>charge</sub> − E<sub>spin</sub>) / sites = U / 2 − V"),
        "quantities",
        {"nx": "10", "ny": "1", "density": "1", "method": "dqmc", "beta": "3", "vary": "V",
         "over": "0 1 1.5 2 2.5 3.5", "warmup": "400"},
        Evidence(energy_error=0.003),
    ),
    "bound": Lesson(
        "The variational bound",
        "Whatever the ramp and the trial state, ρ is a positive operator, so its energy cannot lie below the ground "
        "state's at the same density. Six sites can be solved exactly: watch the points settle on the dotted exact "
        "curves, all above the dashed ground state. A point dips below it only by its statistical error.",
        Markup("Tr(ρH) / Tr ρ ≥ E<sub>0</sub>(n)"),
        "compare",
        _PAPER | {"nx": "3", "ny": "2", "density": "2/3", "values": "2 3 4 6 8", "warmup": "30"},
        Evidence(energy_error=0.002),
    ),
    "node": Lesson(
        "Dropping walkers at the node",
        "Constrained paths follow many Slater determinants, called walkers. One whose overlap with the trial state "
        "turns negative (red) is dropped, so no weights cancel, at the price of a bias. Release lets them all go on: "
        "watch the sign fall, and the energy's error bars swell, before that bias can be read off.",
        Markup("keep φ while ⟨ψ<sub>T</sub>|φ⟩ &gt; 0"),
        "live",
        _FRUSTRATED | {"ny": "3", "U": "12", "method": "constrained_path", "walkers": "100", "release": "1",
                       "sweeps": "3000"},
    ),
    "estimate": Lesson(
        "A bound, an estimate and the exact energy",
        "This frustrated ladder of eight sites can be solved exactly. The variational energy is a bound: only noise "
        "can take it below the exact one. The constrained path is an estimate, whose bias can have either sign. With "
        "this mean-field trial state it settles below the exact energy, so lower is not better.",
        Markup("E<sub>var</sub> ≥ E<sub>0</sub>, &ensp; E<sub>CP</sub> = E<sub>0</sub> + bias"),
        "compare",
        _FRUSTRATED | {"ny": "2", "boundary_y": "open", "U": "8", "beta": "3", "scan": "race", "variational": "yes",
                       "constrained_path": "yes", "trial": "mean_field", "warmup": "30", "sweeps": "5000"},
    ),
    "equal-mu": Lesson(
        "Why equal μ is unfair",
        "Here tuning is off and every method has μ = −1. AQMC's sign looks perfect, but read the densities in the "
        "table: with less interaction along τ, the same μ holds far fewer electrons, near an easy closed shell. "
        "A run with the density set to 0.875 is the fair race.",
        Markup("n = n(μ, β, β<sub>T</sub>, u(τ))"),
        "compare",
        _PAPER | {"mu": "-1", "scan": "race", "warmup": "50"},
        Evidence(energy_error=0.002),
        invited=("density", "mu"),
    ),
    "one-slice": Lesson(
        "Why only one slice may be measured",
        "DQMC's slices are all alike, so it may measure at any. With a ramp, each shift l₀ cuts the time circle "
        "somewhere else and gives another operator. Press play: only the cut between the two highest slices gives "
        "ρ, and the energy curve shows what the others would report.",
        Markup("only at l<sub>0</sub> = M does the product read P ρ<sub>T</sub> P<sup>†</sup>"),
        "schedule",
        _PAPER | {"nx": "4", "ny": "1", "density": "1", "beta": "6"},
        Evidence(energy_error=0.002),
        invited=("method", "ramp", "ramp_table", "u_max"),
    ),
}  # fmt: skip
NUMBERS = {name: number for number, name in enumerate(LESSONS, 1)}


def lesson_card(name: str) -> Markup:
    lesson = LESSONS[name]
    return tag("h2", f"{NUMBERS[name]}. {lesson.title}") + tag("p", lesson.text, "muted")


def scenario_of(name: str) -> Scenario:
    lesson = LESSONS[name]
    return Scenario(
        name,
        lesson.tab,
        lesson.settings,
        lesson.invited,
        evidence=lesson.evidence,
        text_tab=lesson.tab,
        brief_settings=lesson.settings,
    )


def begin(session: Session, name: str) -> None:
    """Set a lesson up and start its run."""
    session.navigator.enter_scenario(scenario_of(name))
    if TABS[session.navigator.tab].task:
        session.runner.start()
