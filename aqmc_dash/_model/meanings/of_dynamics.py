"""The variables that measurements in imaginary time add, and the correlation from which each response is derived."""

from ..dynamics import TIME_CORRELATIONS

_CURRENTS = {
    "current_tau_q": "<J(q, tau) J(q, 0)^+> / sites, of the current along x",
    "current_susceptibility": "Lambda(q), the integral of current_tau_q over tau",
    "superfluid_stiffness": "(-kinetic_energy_x - Lambda(qx = 0, qy = 2 pi / ny)) / 4",
}
_PAIRS = {
    "pair_d_tau": "sum over i and j of <D_i(tau) D+_j(0)> / sites, with D = D_x - D_y",
    "pair_d_susceptibility": "integral of pair_d_tau over tau",
    "pair_d_vertex": "pair_d_susceptibility, less the same with each Green function replaced by its mean",
}
_PARTS = {"": "real part", "_imag": "imaginary part"}


def _on_matsubara_frequencies(suffix: str, spin: str) -> dict[str, str]:
    functions = {f"green{suffix}_matsubara": "G(k, i omega_n)", f"self_energy{suffix}": "Sigma(k, i omega_n)"}
    return {
        name + part: f"{symbol} of spin {spin}, {words}"
        for name, symbol in functions.items()
        for part, words in _PARTS.items()
    }


_BY_FAMILY = {
    "current_tau_q": _CURRENTS,
    "pair_d_tau": _PAIRS,
    "green_tau": _on_matsubara_frequencies("", "up"),
    "green_down_tau": _on_matsubara_frequencies("_down", "down"),
}
RESPONSE_FAMILIES = {name: family for family, meanings in _BY_FAMILY.items() for name in meanings}
_RESPONSE_MEANINGS = {
    **{name: meaning for meanings in _BY_FAMILY.values() for name, meaning in meanings.items()},
    "kinetic_energy_x": "k_x: the kinetic energy per site, with each bond weighted by its squared length along x",
    "current_x": "<J(q = 0)> / sites, the mean current along x",
    "matsubara": "the number n of a Matsubara frequency",
    "matsubara_frequency": "omega_n = (2 n + 1) pi / beta",
    "optical_conductivity": "real part of sigma_xx(omega) per site, without a superconductor's delta function",
}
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
    **_RESPONSE_MEANINGS,
}
