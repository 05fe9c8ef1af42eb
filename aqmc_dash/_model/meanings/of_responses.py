"""What the responses and the functions of Matsubara frequencies mean, and which correlation each is derived from."""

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
RESPONSE_MEANINGS = {
    **{name: meaning for meanings in _BY_FAMILY.values() for name, meaning in meanings.items()},
    "kinetic_energy_x": "k_x: the kinetic energy per site, with each bond weighted by its squared length along x",
    "current_x": "<J(q = 0)> / sites, the mean current along x",
    "matsubara": "the number n of a Matsubara frequency",
    "matsubara_frequency": "omega_n = (2 n + 1) pi / beta",
    "optical_conductivity": "real part of sigma_xx(omega) per site, without a superconductor's delta function",
}
