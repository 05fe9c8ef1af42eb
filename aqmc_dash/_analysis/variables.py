"""What each variable of a result means. The text goes into the files, as `long_name`."""

from .._engine.observables import COLUMNS, CORRELATIONS
from .._model.dynamics import TIME_CORRELATIONS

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
    "magnetisation": "<s_z> per site",
    "orbital_density": "<n_i>, averaged over the sites of each orbital",
    "orbital_spin": "<s_z,i>, averaged over the sites of each orbital",
    "orbital_double_occupancy": "<n_up n_dn>, averaged over the sites of each orbital",
    "total_spin_squared": "<S^2> of all electrons together",
    "total_spin": "the S for which S (S + 1) is total_spin_squared",
    **{name: entry.meaning for name, entry in CORRELATIONS.items()},
    **{name: f"{entry.meaning}, real part" for name, entry in CORRELATIONS.items() if len(entry.parts) > 1},
    **{name: f"{entry.meaning}, imaginary part" for name, entry in COLUMNS.items() if name not in CORRELATIONS},
    **{
        entry.transform: f"Fourier transform of {name}, over all pairs of sites"
        for name, entry in CORRELATIONS.items()
        if entry.transform
    },
    **{
        f"staggered_{entry.transform}": f"sum of {name} over all pairs, with the signs of the Néel pattern, per site"
        for name, entry in CORRELATIONS.items()
        if entry.transform and not entry.electrons
    },
    "band_energy": "energy of each band of K, for spin up",
    "band_energy_down": "energy of each band of K, for spin down",
    "band_occupation": "occupation of each band of K, for spin up",
    "band_occupation_down": "occupation of each band of K, for spin down",
    "band": "band, counted from the lowest",
    "orbital": "orbital in the unit cell; in a correlation, that of the first site",
    "to_orbital": "orbital of the second site",
    "displacement_x": "displacement between two sites along x",
    "displacement_y": "displacement between two sites along y",
    "mu": "chemical potential used",
    "schedule": "u on each slice",
    "tau": "imaginary time: between the two operators with dynamics, and otherwise the same as slice_tau",
    "slice_tau": "imaginary time of each slice's middle",
    "doubtful": "the quantities whose error bars a warning calls into doubt",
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
    "remarks": "settings that may surprise, one per line",
    "acceptance": "share of flips accepted",
    "drift": "largest relative drift of G between stabilisations",
    "autocorrelation_time": "integrated, in sweeps: the longest of energy, double occupancy and density",
    "effective_samples": "sweeps / (2 autocorrelation_time)",
    "bin_sweeps": "sweeps per jackknife bin",
    "r_hat": "split R-hat of the bins; 1 when the chains agree",
    "warmup_shift": "first fifth of the run against the rest, in sigma",
    "tail_index": "Pareto k of single sweeps; above 0.5 the variance is infinite",
    "bins": "sums over each bin; attrs['bin_columns'] names the columns",
    "fields": "the auxiliary field, +1 or -1",
    "trial_potential": "potential of the mean-field trial state, added to the hopping matrix",
    "dx": "displacement along x, in cells",
    "dy": "displacement along y, in cells",
    "qx": "wave vector along x / pi",
    "qy": "wave vector along y / pi",
    "kx": "momentum along x / pi",
    "ky": "momentum along y / pi",
    "sign_decay_rate": "-d log(sign) / d beta, fitted over the largest beta, where the decay is exponential",
    "sign_decay_from": "the smallest beta of that fit",
    "sign_decay_onset": "beta at which that fit passes 1",
    "energy_extrapolated": "energy at dtau = 0, from a fit in the powers of dtau that the schedule has",
    "extrapolation_slope": "coefficient of dtau^2 in that fit",
    "extrapolation_linear": "coefficient of dtau in that fit; zero where u is constant",
    "extrapolation_chi2": "chi^2 per degree of freedom of that fit",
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
    "steps": "the variational state's rows (h, t), from the trial state outwards",
    "layers": "number of rows of steps with t > 0",
    "choices": "what the variational method chose, and why",
    "still_falling": "more layers would have lowered the energy by over two error bars",
    "chosen_parameters": "the parameters that the optimisation found, as JSON",
    "optimisation_energy": "energy of the leading trial state in each round of the optimisation; not a result",
    "optimisation_sign": "sign of the leading trial state in each round of the optimisation",
    "optimisation_layers": "number of layers in each round of the optimisation",
    "optimisation_trial": "the leading trial state in each round of the optimisation",
    "optimisation_steps": "rows (h, t) after each round of the optimisation",
    "optimisation_state": "what a stopped optimisation needs to go on, as JSON",
    "levelling": "whether the energy has levelled off in beta",
}
_SUFFIXES = {
    "_err": "standard error of {}",
    "_low": "lower edge of the band of {} from resampling",
    "_high": "upper edge of the band of {} from resampling",
    "_bound": "upper bound on {}, with an allowance for the noise",
    "_chi2": "chi^2 of the fit of {}, for each independent component",
    "_trace": "Fourier transform of {} between like orbitals",
    "_history": "running estimate of {}",
    "_profile": "{} along x, at the edge and in the bulk",
    "_length": "decay length of {} in cells, from an exponential fit",
    "_exponent": "h of {}, from a fit to chord distance^(-2h)",
    "_ab": "{}, from the first orbital to the second",
    "_by_orbital": "{}, from each orbital to each other",
    "_by_displacement": "{}, for each displacement between sites",
    "_row": "{}, within each row of a cylinder",
}


def describe(name: str) -> dict[str, str]:
    if name in MEANINGS:
        return {"long_name": MEANINGS[name]}
    for suffix, pattern in _SUFFIXES.items():
        if name.endswith(suffix):
            return {"long_name": pattern.format(name.removesuffix(suffix))}
    return {}
