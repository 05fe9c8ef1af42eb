"""What somebody probably meant by a name that is no parameter."""

import difflib
from collections.abc import Iterable
from typing import Any

from .._errors import ParameterError, UnknownParameterError

_ELECTRONS = (
    "Give 'density', the electrons per site, and for a Slater trial 'spin_excess' = N_up - N_dn. "
    "A scan takes a list of numbers as 'electrons'."
)
_ADVICE = {
    "T temp temperature kT": "For a temperature T, give 'beta' = 1 / T.",
    "t t1 hop t_hop hubbard_t": "Energies are in units of the hopping t. To change it, give 't_x' and 't_y'.",
    "L N size length n_sites sites num_sites ns": "Give the size in unit cells, as 'nx' and 'ny'.",
    "n_up n_dn n_down ne n_e n_el n_elec n_electrons electrons n_particles particles n_part": _ELECTRONS,
    "doping delta holes hole_doping x p": "Give 'density', which is 1 minus the hole doping.",
    "M l_trot l_tau n_tau n_t n_slices slices time_slices": "The slices follow from 'beta' and 'dtau'.",
    "bc boundary boundaries pbc obc periodic": "Give 'boundary_x' and 'boundary_y'.",
    "twist twists n_twists": "Give 'twist_x' and 'twist_y'. A scan takes a number of quasi-random ones as 'twists'.",
    "theta": "A projection of length theta on each side is 'beta' = 2 theta, with method='projector'.",
    "J ham_j exchange": "Give 'hund' for Hund's coupling in each cell, or 'interactions' for a J between any pair.",
    "U_prime U' U_p U2 u_ab u_inter u_interorbital": (
        "Between the orbitals of a cell, 'hund' = J sets U' = U - 2 J. Any other U' is a V in 'interactions'."
    ),
    "interaction coulomb": "Give 'U' on one site, 'V' between neighbours, or 'interactions' between any pairs.",
    "flux_centre": (
        "A flux is centred inside a plaquette, so leave it out. "
        "To repeat a stored run with the centre that it had, run aq.parameters_of(result)."
    ),
    "Q q": "A stripe's wave vector is 'trial_qx' and 'trial_qy'.",
}
_USUAL_NAMES = {
    "density": "n filling rho fill occupancy",
    "nx": "lx l1",
    "ny": "ly l2 W width",
    "nz": "lz l3 height",
    "dtau": "dt delta_tau d_tau time_step trotter_step",
    "t_prime": "tp t' tprim t_nnn",
    "t_perp": "tz t_z",
    "mu": "chemical_potential chem ham_chem",
    "U": "hubbard_u ham_u",
    "V": "v1 v_nn ham_v ham_v1 hubbard_v u_nn",
    "hund": "j_h j_hund hund_j hunds hunds_j hund_coupling hunds_coupling ham_jh kanamori",
    "interactions": "v2 v3 ham_v2 v_nnn v_prime v' v_ij u_ij v_x v_y v_perp pairs couplings",
    "zeeman": "h B hz field magnetic_field",
    "spin_excess": "sz two_sz magnetisation magnetization",
    "sweeps": "n_sweep n_sweeps n_meas n_samples samples n_pass iterations",
    "warmup": "n_warm n_therm thermalisation thermalization burn_in n_burn_in equilibration",
    "chains": "n_chains walkers n_walkers",
    "seed": "random_seed rng_seed random_state",
    "beta_trial": "beta_t",
    "observables": "operators operator measurements",
    "potential": "pinning pinning_field on_site disorder epsilon",
    "trap": "confinement curvature v_trap",
    "layers": "depth n_layers",
    "time_limit": "timeout max_time wall_time",
}


def shown(value: Any) -> str:
    """A value for a message, cut short if it is long."""
    text = repr(value) if not isinstance(value, int) or abs(value) < 10**40 else "so large a number"
    return text if len(text) <= 40 else f"{text[:37]}..."


def _plain(name: str) -> str:
    """T and t, or N and n, differ in meaning. Longer names match whatever their case and underscores."""
    return name if name in ("T", "t", "N", "n") else name.lower().replace("_", "").replace("-", "")


def _hint(name: str, known: Iterable[str]) -> str:
    spelt = {_plain(candidate): f"Did you mean {candidate!r}?" for candidate in known}
    usual = {_plain(word): f"Did you mean {own!r}?" for own, words in _USUAL_NAMES.items() for word in words.split()}
    usual |= {_plain(word): advice for words, advice in _ADVICE.items() for word in words.split()}
    hints = usual | spelt
    typed = _plain(name[:60])
    if typed in hints:
        return hints[typed]
    # Short names resemble one another by chance, so only longer ones are taken for misspellings.
    close = difflib.get_close_matches(typed, [key for key in hints if len(key) > 2], n=1, cutoff=0.7)
    if close and len(typed) > 2:
        return hints[close[0]]
    return "See help(Parameters) for the names."


def unknown_name(name: str, known: Iterable[str]) -> ParameterError:
    return UnknownParameterError(name, f"There is no parameter {shown(name)}. {_hint(name, known)}")
