"""The variables that measurements in imaginary time add to a result."""

from ..dynamics import TIME_CORRELATIONS
from .of_responses import RESPONSE_MEANINGS

DYNAMIC_MEANINGS = {
    **{name: entry.meaning for name, entry in TIME_CORRELATIONS.items()},
    **{name + e.transform: f"Fourier transform of {name}, over all pairs" for name, e in TIME_CORRELATIONS.items()},
    **{
        prefix + entry.susceptibility: f"static susceptibility, from the integral of {prefix}{name} over tau"
        for name, entry in TIME_CORRELATIONS.items()
        for prefix in ("", "staggered_")
        if entry.susceptibility
    },
    "single_particle_gap": "from the slowest decay of the Green function in tau; NaN unless the data resolve it",
    "spin_gap": "from the slowest decay of spin_tau, away from q = 0; NaN unless the data resolve it",
    "omega": "frequency, from the chemical potential; a Slater trial has mu = 0",
    "dos": "density of states per site and spin, with weight 1",
    "spectral_function": "A(k, omega), averaged over spins and orbitals, with weight 1 at each k",
    "dynamic_spin_structure": "S(q, omega) of s_z, whose integral is spin_structure",
    "resolution": "the width over which the continuation would spread a small peak in dos",
    "limits": "what the data cannot resolve",
    **RESPONSE_MEANINGS,
}
