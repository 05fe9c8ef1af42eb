"""The names of a result's variables, and what each means. A user's own observables may not take these names."""

from ..directions import AXES
from .of_dynamics import DYNAMIC_MEANINGS

_VARIATIONAL_MEANINGS = {
    "steps": "the variational state's rows (h, t), from the trial state outwards",
    "layers": "number of rows of steps with t > 0",
    "choices": "what the method chose, and why",
    "relaxation_time": "time of true projection that follows the optimised layers",
    "compared_parameters": "the changes that give the runner-up, as JSON",
    "chosen_parameters": "the parameters that the method chose, as JSON",
    "optimisation_energy": "energy of the leading trial state in each round of the optimisation; not a result",
    "optimisation_sign": "sign of the leading trial state in each round of the optimisation",
    "optimisation_layers": "number of layers in each round of the optimisation",
    "optimisation_trial": "the leading trial state in each round of the optimisation",
    "optimisation_steps": "rows (h, t) after each round of the optimisation",
    "optimisation_state": "what a stopped optimisation needs to go on, as JSON",
}
_CONSTRAINED_MEANINGS = {
    "walkers_used": "walkers in each chain",
    "back_propagation_used": "imaginary time of the back-propagation",
    "sweep_time": "imaginary time by which one sweep moves the walkers",
    "drop_rate": "share of the walkers' weight that is dropped at the node, per unit of imaginary time",
    "energy_step_shift": "change in energy if dtau went to 0",
    "energy_population_shift": "change in energy if the correction for the finite population reached twice as far back",
    "release_tau": "imaginary time since the constraint was lifted",
    "released_energy": "mixed energy per site without the constraint",
    "released_sign": "sum W / sum |W| of the walkers without the constraint",
    "walker_overlap": "distance of a few walkers from the node; it ends below 0 where one is dropped",
    "walker_tau": "imaginary time since those walkers left the trial state",
}
MEANINGS = {
    "sign": "sum W / sum |W|; for complex weights, the real part of the mean phase",
    "sign_imag": "imaginary part of the mean phase",
    "energy": "(<K> + U sum_i <n_i,up n_i,dn>) / sites",
    "energy_at_target": "energy, corrected for the miss in density",
    "kinetic_energy": "<K> / sites",
    "density": "electrons per site",
    "double_occupancy": "<n_up n_dn> per site",
    "site_density": "<n_i>",
    "site_spin": "<s_z,i>",
    "site_double_occupancy": "<n_i,up n_i,dn>",
    "compressibility": "dn / dmu = beta (<N^2> - <N>^2) / sites",
    **{f"site_{axis}": f"position of each site along {axis}" for axis in AXES},
    "magnetisation": "<s_z> per site",
    "orbital_density": "<n_i>, averaged over the sites of each orbital",
    "orbital_spin": "<s_z,i>, averaged over the sites of each orbital",
    "orbital_double_occupancy": "<n_up n_dn>, averaged over the sites of each orbital",
    "total_spin_squared": "<S^2> of all electrons together",
    "total_spin": "the S for which S (S + 1) is total_spin_squared",
    "band_energy": "energy of each band of K, for spin up",
    "band_energy_down": "energy of each band of K, for spin down",
    "band_occupation": "occupation of each band of K, for spin up",
    "band_occupation_down": "occupation of each band of K, for spin down",
    "band": "band, counted from the lowest",
    "orbital": "orbital in the unit cell; in a correlation, that of the first site",
    "to_orbital": "orbital of the second site",
    **{f"displacement_{axis}": f"displacement between two sites along {axis}" for axis in AXES},
    "mu": "chemical potential used",
    "schedule": "u on each slice",
    "tau": "imaginary time: between the two operators with dynamics, and otherwise the same as slice_tau",
    "slice_tau": "imaginary time of each slice's middle",
    "doubtful": "the quantities that a warning says may be off by more than their error bars",
    "channel_used": "what the auxiliary field was coupled to: spin, charge or mixed",
    "dtau_used": "time step used",
    "integrated_u": "integral of u over imaginary time",
    "sweeps_done": "measured sweeps of each chain",
    "warmup_done": "sweeps per chain of warm-up and tuning",
    "history_sweeps": "sweeps per chain at each step of the running history",
    "tuning_mu": "mu in each round of the warm-up",
    "tuning_density": "density in each round of the warm-up",
    "tuning_sweeps": "sweeps per chain up to the end of each round",
    "sign_lost": "the sign is within 3 sigma of zero, so other estimates are NaN",
    "provisional": "the estimates come from the warm-up",
    "warnings": "reasons to doubt the estimates, one per line",
    "given_parameters": "a copy of the attribute `parameters`, by which pieces of different runs are told apart",
    "remarks": "settings that may surprise, one per line",
    "acceptance": "share of flips accepted",
    "drift": "largest relative drift of G between stabilisations",
    "autocorrelation_time": "integrated, in sweeps: the longest of energy, double occupancy and density",
    "effective_samples": "sweeps / (2 autocorrelation_time)",
    "bin_sweeps": "sweeps per jackknife bin",
    "r_hat": "split R-hat of the bins; 1 when the chains agree",
    "converged": "further projection moves no estimate, and the state breaks no symmetry",
    "unconverged": "the quantities that may differ from those of the ground state",
    "broken_symmetries": "the symmetries of the model that the trial state breaks and the result breaks too",
    "warmup_shift": "first fifth of the run against the rest, in sigma",
    "tail_index": "Pareto k of single sweeps; above 0.5 the variance is infinite",
    "bins": "sums over each bin; attrs['bin_columns'] names the columns",
    "fields": "the auxiliary field, +1 or -1",
    "trial_potential": "potential of the mean-field trial state, added to the hopping matrix",
    "trial_potential_fock": "its Fock term: the factor on the hop of each interacting pair, then any imaginary parts",
    **{f"d{axis}": f"displacement along {axis}, in cells" for axis in AXES},
    **{f"q{axis}": f"wave vector along {axis} / pi" for axis in AXES},
    **{f"k{axis}": f"momentum along {axis} / pi" for axis in AXES},
    "sign_decay_rate": "-d log(sign) / d beta, fitted over the largest beta, where the decay is exponential",
    "sign_decay_from": "the smallest beta of that fit",
    "sign_decay_onset": "beta at which that fit passes 1",
    "energy_extrapolated": "energy at dtau = 0, from several fits in the powers of dtau that the schedule has",
    "extrapolation_slope": "coefficient of dtau^2 in the parabola that is nearest to those fits",
    "extrapolation_linear": "coefficient of dtau in that parabola; zero where u is constant",
    "extrapolation_chi2": "chi^2 per degree of freedom of the likeliest of those fits",
    "ground_state_energy": "exact ground-state energy per site at the same density",
    "ground_state_double_occupancy": "double occupancy per site of the exact ground state",
    "ground_state_spin_structure": "spin structure factor of the exact ground state",
    "ground_state_charge_structure": "charge structure factor of the exact ground state",
    "ground_state_degeneracy": "number of ground states with the same numbers of up and of down electrons",
    "ground_state_gap": "energy of the whole lattice up to the next level with those numbers",
    "bound_charge": "electrons bound to the flux: half of (left half - right half)",
    "bound_spin": "s_z bound to the flux: half of (left half - right half)",
    "link_phase": "phase of the overlap between the states at a link's two twists",
    "berry_flux": "Berry flux through each plaquette of twists / pi",
    "berry_phase": "Berry flux through all the plaquettes / pi",
    "entropy": "entropy per site in units of k_B, from the energies of a DQMC scan over beta",
    "specific_heat": "-beta^2 d energy / d beta at fixed density",
    "thermodynamics_limits": "where the scan is too coarse for entropy and specific_heat, one reason per line",
    "electrons": "number of electrons",
    "charge_gap": "E(N + 1) + E(N - 1) - 2 E(N) of the whole lattice; for longer steps in N, the same per electron",
    "levelling": "whether the energy has levelled off in beta",
    **DYNAMIC_MEANINGS,
    **_VARIATIONAL_MEANINGS,
    **_CONSTRAINED_MEANINGS,
}
SUFFIXES = {
    "_err": "standard error of {}",
    "_low": "lower edge of the band of {} from resampling",
    "_high": "upper edge of the band of {} from resampling",
    "_bound": "upper bound on {}, with an allowance for the noise",
    "_chi2": "chi^2 of the fit of {}, for each independent component",
    "_trace": "Fourier transform of {} between like orbitals",
    "_depth_shift": "change in {} under further projection",
    "_trial_shift": "{}, less that with the runner-up trial state",
    "_history": "running estimate of {}",
    "_profile": "{} along x, at the edge and in the bulk",
    "_length": "decay length of {} in cells, from an exponential fit",
    "_exponent": "h of {}, from a fit to chord distance^(-2h)",
    "_fit_from": "first distance, in cells, of the fits to the decay of {}",
    "_fit_to": "last distance, in cells, of the fits to the decay of {}",
    "_ab": "{}, from the first orbital to the second",
    "_by_orbital": "{}, from each orbital to each other",
    "_by_displacement": "{}, for each displacement between sites",
    "_row": "{}, within each row of a cylinder",
}

# The engine's table of correlations describes these. A test makes sure that none is missing.
_CORRELATIONS = """
    green green_down spin_zz spin_xx density_up density_down density_density pair_s pair_x pair_y pair_d
    n_k n_k_down spin_structure spin_xx_structure charge_structure pair_s_structure pair_d_structure
"""
_DIMENSIONS_AND_STATE = """
    site spin chain bin column slice sweep half traced step round statistic row region distance displacement layer
    step_kind real_imag size contender target_density evaluation link sample quantity traced_walker walker_step
    recent rounds round_length scan_point scan_point_sampling scan_point_status bra_potential
"""
_NAMES = {*_CORRELATIONS.split(), *_DIMENSIONS_AND_STATE.split()}
_RESERVED_PREFIXES = ("sums_", "chain_", "given_", "tried_", "best_", "ground_state_", "optimisation_")
_RESERVED_SUFFIXES = ("_err", "_imag", "_column", "_axis0", "_axis1", "_axis2")


def is_taken(name: str) -> bool:
    """Whether some result could have a variable or a dimension of this name."""
    if name in MEANINGS or name in _NAMES or f"ground_state_{name}" in MEANINGS:
        return True
    if name.startswith(_RESERVED_PREFIXES) or name.endswith(_RESERVED_SUFFIXES):
        return True
    stems = {name.removeprefix("staggered_"), *map(name.removesuffix, SUFFIXES)} - {name}
    return any(map(is_taken, stems))
