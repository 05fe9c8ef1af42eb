"""What each variable of a result means. The text goes into the files, as `long_name`."""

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
    "green": "<c+_i,up c_i+r,up>, real part",
    "green_imag": "<c+_i,up c_i+r,up>, imaginary part",
    "spin_zz": "<s_z,i s_z,i+r>",
    "spin_xx": "<s_x,i s_x,i+r>",
    "density_up": "<n_i,up n_i+r,up>",
    "density_density": "<n_i n_i+r>, connected",
    "pair_s": "<d+_i d_i+r> of the doublon d",
    "pair_x": "<D+_i D_i+r> of the singlet on an x bond",
    "pair_y": "<D+_i D_i+r> of the singlet on a y bond",
    "pair_d": "<D+_i D_i+r> with D = D_x - D_y",
    "spin_structure": "Fourier transform of spin_zz",
    "charge_structure": "Fourier transform of density_density",
    "n_k": "momentum distribution of spin up",
    "mu": "chemical potential used",
    "schedule": "u on each slice",
    "tau": "imaginary time of each slice's middle",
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
    "dx": "displacement along x, in cells",
    "dy": "displacement along y, in cells",
    "qx": "wave vector along x / pi",
    "qy": "wave vector along y / pi",
    "kx": "momentum along x / pi",
    "ky": "momentum along y / pi",
    "sign_decay_rate": "-d log(sign) / d beta, fitted where the sign has fallen below 0.95",
    "sign_decay_onset": "beta at which that fit passes 1",
    "energy_extrapolated": "energy at dtau = 0, from a fit in dtau^2",
    "extrapolation_slope": "coefficient of dtau^2 in that fit",
    "extrapolation_chi2": "chi^2 per degree of freedom of that fit",
    "levelling": "whether the energy has levelled off in beta",
}
_SUFFIXES = {
    "_err": "standard error of {}",
    "_history": "running estimate of {}",
    "_ab": "{}, from the first orbital to the second",
    "_row": "{}, within each row of a cylinder",
}


def describe(name: str) -> dict[str, str]:
    if name in MEANINGS:
        return {"long_name": MEANINGS[name]}
    for suffix, pattern in _SUFFIXES.items():
        if name.endswith(suffix):
            return {"long_name": pattern.format(name.removesuffix(suffix))}
    return {}
