"""Names for people: of settings, models, variables and axes, as a paper would print them."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._files.summary import without_noise
from .._model.directions import PLANE
from .._model.meanings import is_taken
from .._model.model import Model
from .._parameters import CHOICES, NAMES, Parameters, declared, model_of
from .._sums.wick_table import CORRELATIONS

_SYMBOLS = {
    "beta": "β",
    "dtau": "Δτ",
    "density": "n",
    "target_density": "n",
    "beta_trial": "trial β",
    "u_max": "ramp height",
    "mu": "μ",
    "U": "U",
    "V": "V",
    "hund": "J",
    "interactions": "pairs",
    "size": "side",
    "nx": "length",
    "ny": "width",
    "nz": "height",
    "flux_width": "flux width",
    "observables": "operators",
}
# Options whose own words would not do. All others are capitalised.
_OPTIONS = {
    "beta": "Imaginary time β",
    "U": "Interaction U",
    "V": "Interaction V",
    "hund": "Hund's coupling J",
    "dtau": "Time step Δτ",
    "u_max": "Ramp height",
    "race": "Nothing: one race",
    "correlations": "Edge correlations",
    "flux": "Flux insertion",
    "berry": "Berry flux",
    "auto": "Automatic",
}
_CONTENDERS = {name: method.label for name, method in CHOICES["method"].items()} | {"aqmc_cold": "AQMC, cold trial"}
_SIGN_OF_ZERO = re.compile(r"(?<![\w.])-(?=0(\.0+)?(?!\.?\d))")
_MOST_OPERATORS = 3  # that a label names
CORRELATION_LABELS = {name: entry.label for name, entry in CORRELATIONS.items()}
QUANTITIES = {
    **{name: f"{label} correlation" for name, label in CORRELATION_LABELS.items()},
    "green": "Green function",
    "green_down": "Green function of spin down",
    "spin_zz": "spin correlation ⟨sᶻsᶻ⟩",
    "spin_xx": "spin correlation ⟨sˣsˣ⟩",
    "density_density": "density correlation",
    "density_up": "density correlation of spin up",
    "density_down": "density correlation of spin down",
    "pair_s": "on-site pair correlation",
    "pair_x": "pair correlation of x bonds",
    "pair_y": "pair correlation of y bonds",
    "pair_d": "d-wave pair correlation",
    "sign": "mean sign",
    "energy": "energy per site",
    "energy_at_target": "energy per site at the target density",
    "energy_extrapolated": "energy per site at Δτ = 0",
    "kinetic_energy": "kinetic energy per site",
    "released_energy": "released energy per site",
    "released_sign": "released sign",
    "walker_overlap": "overlap with the trial state",
    "drop_rate": "weight dropped per unit of τ",
    "energy_step_shift": "shift of energy per site at Δτ = 0",
    "energy_population_shift": "shift of energy per site with the population",
    "optimisation_energy": "energy per site while optimising",
    "site_density": "density",
    "site_spin": "spin sᶻ",
    "site_double_occupancy": "double occupancy",
    "double_occupancy": "double occupancy",
    "total_spin_squared": "total spin ⟨S²⟩",
    "total_spin": "total spin S",
    "compressibility": "compressibility κ",
    "entropy": "entropy per site",
    "specific_heat": "specific heat per site",
    "superfluid_stiffness": "superfluid stiffness",
    "kinetic_energy_x": "kinetic energy along x",
    "current_x": "current along x",
    "current_tau_q": "current correlation Λ(q, τ)",
    "current_susceptibility": "current susceptibility Λ(q)",
    "pair_s_structure": "s-wave pair structure factor",
    "pair_d_structure": "d-wave pair structure factor",
    "pair_d_tau": "d-wave pair correlation in τ",
    "pair_d_susceptibility": "d-wave pair susceptibility",
    "pair_d_vertex": "d-wave pairing vertex",
    **{
        f"{name}{suffix}": f"{part} {letter}(k, iωₙ){spin}"
        for name, letter, spin in (
            ("green_matsubara", "G", ""),
            ("green_down_matsubara", "G", " of spin down"),
            ("self_energy", "Σ", ""),
            ("self_energy_down", "Σ", " of spin down"),
        )
        for suffix, part in (("", "Re"), ("_imag", "Im"))
    },
    "matsubara_frequency": "Matsubara frequency ωₙ",
    "optical_conductivity": "optical conductivity σ(ω)",
    "n_k": "n(k)",
    "n_k_down": "n(k) of spin down",
    "spin_structure": "spin structure factor S(q)",
    "staggered_spin_structure": "Néel structure factor",
    "staggered_charge_structure": "staggered charge structure factor",
    "spin_xx_structure": "spin structure factor Sˣ(q)",
    "charge_structure": "charge structure factor N(q)",
    "green_tau": "G(τ)",
    "green_down_tau": "G(τ) of spin down",
    "removal_tau": "G(τ) of a hole",
    "removal_down_tau": "G(τ) of a hole of spin down",
    "spin_tau": "spin correlation in τ",
    "density_tau": "density correlation in τ",
    "pair_tau": "pair correlation in τ",
    "dos": "density of states",
    "spectral_function": "A(k, ω)",
    "dynamic_spin_structure": "S(q, ω)",
    "berry_flux": "Berry flux / π",
    "berry_phase": "total Berry flux / π",
    "schedule": "interaction u",
    "mu": "chemical potential μ",
    "dtau_used": "Δτ",
    "history_sweeps": "sweeps",
    "tuning_sweeps": "sweeps",
    "slice_tau": "imaginary time τ",
}
_SUFFIXES = {
    "_depth_shift": "shift of {} with depth",
    "_trial_shift": "shift of {} with the trial",
    "_err": "error of {}",
    "_low": "lower edge of {}",
    "_high": "upper edge of {}",
    "_chi2": "χ² of {}",
    "_ab": "{}, orbital 0 to 1",
    "_imag": "Im {}",
    "_length": "decay length of {}",
    "_exponent": "exponent h of {}",
    # The axes or the legend say the rest.
    **dict.fromkeys(("_history", "_profile", "_by_orbital", "_by_displacement", "_row", "_trace", "_k", "_q"), "{}"),
}
_DIMENSIONS = {
    "tau": "imaginary time τ",
    "release_tau": "time τ since the release",
    "omega": "energy ω",
    "target_density": "density n",
    "temperature": "temperature T",
    "matsubara": "Matsubara index n",
    "distance": "distance, in cells",
    **{f"d{axis}": f"distance along {axis}, in cells" for axis in "xyz"},
    **{f"{wave}{axis}": f"{wave}{axis} / π" for wave in "kq" for axis in "xyz"},
    **{f"plaquette_{axis}": f"twist along {axis} / π" for axis in "xy"},
}
_STEP_KINDS = {"h": "kinetic step h", "t": "interaction step t"}
OF_THERMAL_SCANS = ("entropy", "specific_heat")
WAVES = tuple(wave + axis for wave in "kq" for axis in "xyz")


def minus(text: str) -> str:
    """With true minus signs, and none before a number that was rounded to zero."""
    return _SIGN_OF_ZERO.sub("", text).replace("-", "−")


def in_words(name: str) -> str:
    """One of our own names without its underscores. A name that the user gave stays as it is."""
    return name.replace("_", " ") if is_taken(name) else name


def is_own_contender(name: str) -> bool:
    """Whether the user named it, and not `contenders`."""
    return name not in _CONTENDERS


def symbol(name: str) -> str:
    """The short name of a parameter or of a scan's dimension, as in "β = 4"."""
    return _SYMBOLS.get(name) or (declared(name).label if name in NAMES else in_words(name))


def option_label(name: str, option: str) -> str:
    """One option of a parameter, or one label along a scan's dimension."""
    if name == "contender":
        return str(_CONTENDERS.get(option, option))
    table = CHOICES.get(name, {})
    if option in table:
        return str(table[option].label)
    words = option.replace("_", " ")
    return _OPTIONS.get(option, words[:1].upper() + words[1:])


def setting(name: str, value: Any) -> str:
    """One value of a parameter or of a scan's dimension, such as "β = 4" or "DQMC"."""
    if isinstance(value, str):
        if name in ("contender", *CHOICES):
            return option_label(name, value)
        return f"{symbol(name)}: {option_label(name, value).lower() if name in NAMES else value}"
    if isinstance(value, Mapping):  # the user's operators
        return f"operators: {', '.join(list(value)[:_MOST_OPERATORS])}"
    if value is None or np.ndim(value):
        return f"{symbol(name)}: {'none' if value is None else 'own'}"
    return f"{symbol(name)} = {minus(f'{without_noise(value):.4g}').replace('inf', '∞')}"


def ramped_symbol(model: Model) -> str:
    """What a ramp rises to: U or, where that is 0, the strongest V or J."""
    if model.geometry.has_on_site:
        return "U"
    return "V" if any(abs(coupling.v) == 1 for coupling in model.geometry.couplings) else "J"


def _listed_pairs(rows: int) -> str:
    return "1 listed pair" if rows == 1 else f"{rows:,} listed pairs"


def model_name(p: Parameters, varied: Collection[str] = ()) -> str:
    """The few settings that tell runs apart, without those that a scan varies."""
    model = model_of(p)
    geometry = model.geometry
    kind = [] if p.lattice == declared("lattice").default else [geometry.kind.label.lower()]
    is_cylinder = geometry.axes == PLANE and min(geometry.shape) > 2 and sum(geometry.wraps) == 1
    shape = ["cylinder"] if is_cylinder else []
    cells = "×".join(map(str, geometry.shape))
    parts = {
        "size": " ".join([cells, *kind, *shape]) if geometry.kind.periodic else f"{model.sites} sites",
        "U": setting("U", p.U),
        "V": setting("V", p.V) if p.V else "",
        "hund": "" if p.hund is None else setting("hund", p.hund),
        "interactions": "" if p.interactions is None else _listed_pairs(len(p.interactions)),
        "target_density": setting("density", p.density) if p.mu is None else setting("mu", p.mu),
        "beta": setting("beta", p.beta) if model.ansatz.uses("beta") else "",
    }
    return ", ".join(text for name, text in parts.items() if text and name not in varied)


def quantity(name: str, operators: Collection[str] = ()) -> str:
    """The user's `operators`, and variables that they added to a result, keep their names as they were typed."""
    if name in operators:
        return name
    if name in QUANTITIES:
        return QUANTITIES[name]
    for suffix, pattern in _SUFFIXES.items():
        if name.endswith(suffix) and is_taken(name):
            return pattern.format(quantity(name.removesuffix(suffix), operators))
    return in_words(name)


def dimension_label(dim: str) -> str:
    dim = dim.removesuffix("_2")  # the second axis of a covariance
    return _DIMENSIONS.get(dim) or symbol(dim)


def place_labels(dim: str, values: Sequence[Any]) -> list[str]:
    """For all places along a dimension. If two would read alike, each is written out in full."""
    labels = [place_label(dim, value) for value in values]
    if len(set(labels)) == len(set(values)):
        return labels
    return [value if isinstance(value, str) else f"{symbol(dim)} = {minus(str(value))}" for value in values]


def place_label(dim: str, value: Any) -> str:
    """One place along a dimension, such as "β = 4", "kx = 0.5π" or "edge"."""
    if isinstance(value, float):
        value = without_noise(value)
    if dim in WAVES:
        return minus(f"{dim} = {value:.3g}π").replace(" 1π", " π") if value else f"{dim} = 0"
    if dim in ("tau", "omega"):
        return minus(f"{_DIMENSIONS[dim][-1]} = {value:.4g}")
    if dim in ("region", "wave", "quantity"):
        return str(value)
    if dim == "step_kind":
        return _STEP_KINDS.get(value, str(value))
    if dim == "flux_spins":
        return f"{value} fluxes"
    if dim == "trial":
        return f"trial: {str(value).replace('_', ' ')}"
    return setting(dim, value)
