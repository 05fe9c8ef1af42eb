"""One-click lessons, each of which makes its point within a minute on two cores."""

from typing import NamedTuple

from markupsafe import Markup


class Lesson(NamedTuple):
    title: str
    text: str
    equation: Markup
    tab: str
    settings: dict[str, str]


DEMO = "ramp"
LESSONS = {
    "half-filling": Lesson(
        "No sign problem at half filling",
        "At one electron per site on a square lattice, a particle-hole transformation turns one spin's determinant "
        "into the other's, so every weight is positive. Watch all the signs stay at exactly 1, and the energies "
        "close in on the exact ground state as β grows.",
        Markup("W = det M<sub>↑</sub> det M<sub>↓</sub> ∝ (det M<sub>↑</sub>)² ≥ 0"),
        "compare",
        {"density": "1", "time_limit": "30"},
    ),
    "doping": Lesson(
        "Doping brings it",
        "Remove electrons and nothing ties the two determinants together, so weights of both signs appear and "
        "cancel. Watch DQMC's sign dip between half filling and the closed shell at n = 0.625, and its error bars "
        "grow where it does.",
        Markup("⟨O⟩ = ⟨O s⟩ / ⟨s⟩, so error ∝ 1 / (⟨s⟩ √samples)"),
        "compare",
        {"beta": "6", "scan": "density", "values": "0.625 0.75 0.875 1", "time_limit": "60"},
    ),
    DEMO: Lesson(
        "The ramp delays it",
        "DQMC holds U on for the whole of β, and its sign falls exponentially. AQMC ramps U up towards the "
        "measurement, and its sign holds for about twice as long. The price is in the lower plots: its energy "
        "converges more slowly too, so compare the signs at equal energy.",
        Markup("⟨s⟩ ~ exp(−rate × (β − β<sub>0</sub>)), &ensp; u(τ) = U × 2τ / β up to the middle"),
        "compare",
        {"time_limit": "60"},
    ),
    "trial": Lesson(
        "What the trial state does",
        "AQMC starts from free electrons at an inverse temperature β_T, which costs no slices and no sign. At this "
        "closed shell the cold trial is close to the true ground state. Watch its energy arrive at the exact value "
        "at a β where the others are still hot.",
        Markup("ρ = P ρ<sub>T</sub> P<sup>†</sup>, &ensp; ρ<sub>T</sub> = exp(−β<sub>T</sub> (K − μN))"),
        "compare",
        {"density": "0.625", "values": "1 2 3 4 6", "time_limit": "30"},
    ),
    "bound": Lesson(
        "The variational bound",
        "Whatever the ramp and the trial state, ρ is a positive operator, so its energy cannot lie below the ground "
        "state's at the same density. Six sites can be solved exactly: watch the points settle on the dotted exact "
        "curves, all above the dashed ground state. A point dips below it only by its statistical error.",
        Markup("Tr(ρH) / Tr ρ ≥ E<sub>0</sub>(n)"),
        "compare",
        {"nx": "3", "ny": "2", "density": "2/3", "values": "2 3 4 6 8", "time_limit": "25"},
    ),
    "equal-mu": Lesson(
        "Why equal μ is unfair",
        "Here tuning is off and every method has μ = −1. AQMC's sign looks perfect, but read the densities in the "
        "table: with less interaction along τ, the same μ holds far fewer electrons, near an easy closed shell. "
        "Type 0.875 as the density and run again for a fair race.",
        Markup("n = n(μ, β, β<sub>T</sub>, u(τ))"),
        "compare",
        {"mu": "-1", "scan": "race", "time_limit": "25"},
    ),
    "one-slice": Lesson(
        "Why only one slice may be measured",
        "DQMC's slices are all alike, so it may measure at any. With a ramp, each shift l₀ cuts the time circle "
        "somewhere else and gives another operator. Press play: only the cut between the two highest slices gives "
        "ρ, and the exact energy curve shows what the others would report.",
        Markup("only at l<sub>0</sub> = M does the product read P ρ<sub>T</sub> P<sup>†</sup>"),
        "schedule",
        {"nx": "4", "ny": "1", "density": "1", "beta": "6", "time_limit": "25"},
    ),
}
