"""Every parameter, declared once. The API, its help, the widgets, the files and the flags all follow from this."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import param
from loky import cpu_count

from .._model.ansatz import ANSATZ_OF
from .._model.cells import LATTICES
from .._model.flux import CENTRES
from .._model.geometry import BOUNDARIES
from .._model.schedule import RAMPS
from .._model.trials import TRIALS
from .hints import unknown_name
from .units import WIDEST_UNIT, widest

_BOUNDARY = "A periodic direction shorter than 3 is open. 'wrapped' is periodic at any length, and keeps every bond."

# The parameters that choose an entry from one of the model's tables.
CHOICES: dict[str, Mapping[str, Any]] = {"lattice": LATTICES, "method": ANSATZ_OF, "ramp": RAMPS, "trial": TRIALS}
_METHOD_HELP = "; ".join(f"{name!r} {ansatz.summary}" for name, ansatz in ANSATZ_OF.items()) + "."


def number(default: float | None, low: float, high: float, label: str, doc: str, **more: Any) -> Any:
    return param.Number(default, bounds=(low, high), label=label, doc=doc, **more)


def positive(default: float | None, high: float, label: str, doc: str, **more: Any) -> Any:
    return number(default, 0, high, label, doc, inclusive_bounds=(False, True), **more)


def _energy(default: float | None, largest: float, label: str, doc: str, **more: Any) -> Any:
    return number(default, -largest, largest, label, doc, **more)


def count(default: int | None, low: int, high: int, label: str, doc: str, **more: Any) -> Any:
    return param.Integer(default, bounds=(low, high), label=label, doc=doc, **more)


def choice(options: list[str], label: str, doc: str) -> Any:
    return param.Selector(objects=options, label=label, doc=doc)


class OperatorsParameter(param.Parameter):
    """Named sums of products of fermion operators."""


def _array(label: str, doc: str) -> Any:
    return param.Array(None, label=label, doc=doc)


# fmt: off
class LatticeSettings(param.Parameterized):
    """Lattice and boundaries"""

    lattice = choice(list(LATTICES), "Lattice", "The lattice. A chain or a ladder is a square lattice with a small ny.")
    nx = count(4, 1, 2048, "Length along x", "Unit cells along x.")
    ny = count(4, 1, 2048, "Width along y", "Unit cells along y.")
    nz = count(None, 1, 2048, "Height along z", "Cubic lattice (4 if blank), or own unit cell: unit cells along z.")
    boundary_x = choice(list(BOUNDARIES), "Boundary along x", _BOUNDARY)
    boundary_y = choice(list(BOUNDARIES), "Boundary along y", _BOUNDARY)
    boundary_z = choice(list(BOUNDARIES), "Boundary along z", _BOUNDARY)
    twist_x = number(0.0, -2, 2, "Twist along x / π", "Phase across the x boundary.", step=0.1)
    twist_y = number(0.0, -2, 2, "Twist along y / π", "Phase across the y boundary.", step=0.1)
    twist_z = number(0.0, -2, 2, "Twist along z / π", "Phase across the z boundary.", step=0.1)
    t_x = _energy(1.0, WIDEST_UNIT, "Hopping along x", "Square, bilayer and cubic: hopping along x.", step=0.1)
    t_y = _energy(1.0, WIDEST_UNIT, "Hopping along y", "Square, bilayer and cubic: hopping along y.", step=0.1)
    t_prime = _energy(0.0, WIDEST_UNIT, "Hopping t′", "Square, bilayer and cubic: diagonal hopping.", step=0.05)
    t_perp = _energy(1.0, WIDEST_UNIT, "Hopping t⊥", "Bilayer and cubic: hopping between the layers.", step=0.1)
    t2 = _energy(
        math.sqrt(0.5), WIDEST_UNIT, "Hopping t₂",
        "Pi-flux: second-neighbour hopping. 1/√2 gives the flattest bands; the paper has √2.", step=0.1,
    )
    edge = choice(["straight", "diagonal"], "Edge", "Pi-flux: 'diagonal' lays the x axis along x + y.")
    bonds = _array("Bonds", "Own unit cell: rows (a, b, dx, dy, amplitude), each bond once. With nz, dz follows dy.")
    orbitals = _array("Orbital positions", "Own unit cell: (x, y) or (x, y, z) of each orbital within the cell.")
    cell_vectors = _array("Cell vectors", "Own unit cell: (x, y) or (x, y, z) of each lattice vector; square if blank.")
    hopping = _array("Hopping matrix", "Custom lattice: the Hermitian matrix K, or one for each spin.")
    positions = _array("Site positions", "Custom lattice: (x, y) or (x, y, z) of each site, in unit cells.")
    flux = number(
        0.0, -4, 4, "Flux / π", "Flux through the left half of the lattice; it returns through the right.", step=0.25
    )
    flux_spins = choice(["equal", "opposite"], "Flux for the two spins", "Spin down's flux against spin up's.")
    flux_width = number(1.0, 0, 100, "Flux width", "Gaussian width of the flux, in cells; it may be 0.", step=0.25)


class ElectronSettings(param.Parameterized):
    """Interaction and filling"""

    U = _energy(4.0, widest("U"), "Interaction U", "On-site interaction; negative is attractive.", step=1)
    u_scale = _array("Factors on U", "A factor on U, of 0 or more, for each orbital or for each site.")
    V = _energy(0.0, widest("V"), "Interaction V", "V (n_i - 1)(n_j - 1) between nearest neighbours.", step=0.25)
    hund = _energy(
        None, widest("hund"), "Hund's coupling J",
        "Joins all orbitals of a cell with this J and with V = U - 2 J, which is Kanamori's model. "
        "At 0 they are still joined by V = U, and if it is blank they are not joined.", step=0.1,
    )
    interactions = _array(
        "Interacting pairs",
        "Rows (a, b, dx, dy, V, J), each pair once. J may be left out. In three dimensions dz follows dy, "
        "and rows of seven numbers always have it.",
    )
    density = number(
        0.875, 0, 2, "Density n", "Electrons per site. The warm-up tunes mu to reach it.",
        inclusive_bounds=(False, False), step=0.025,
    )
    mu = _energy(None, widest("mu"), "Chemical potential μ", "Giving it turns density tuning off.", step=0.1)
    zeeman = _energy(0.0, widest("zeeman"), "Zeeman field", "Adds -zeeman times the total s_z to K.", step=0.1)
    potential = _array("Potential", "An energy for each site, added to K: one row, or one row for each spin.")
    trap = _energy(0.0, widest("trap"), "Trap", "Adds trap times the squared distance from the centre to K.", step=0.01)
    spin_excess = count(0, -2048, 2048, "Excess of spin up", "N_up - N_dn of a Slater trial.")


class MethodSettings(param.Parameterized):
    """Method and schedule"""

    method = choice(list(ANSATZ_OF), "Method", _METHOD_HELP)
    beta = positive(8.0, widest("beta"), "Imaginary time β", "Length of the whole time axis.", step=1)
    dtau = positive(
        None, widest("dtau"), "Time step Δτ",
        "Upper bound on the Trotter step. If blank, the smaller of 0.1 / t and 0.4 / |U|, where |U| includes the "
        "sizes of V and J on one site; far less for walkers.", step=0.025,
    )
    u_max = _energy(
        None, widest("u_max"), "Ramp height",
        "Where the ramp would end if U did not cap it. If blank, 1.5 U for the ramp 'held', and U for others. "
        "Where U is 0, the strongest V or J takes its place.", step=1,
    )
    ramp = choice(
        list(RAMPS), "Ramp shape",
        "How u rises with x = l / M. 'held' stays at U for the last third. The paper's ramp is 'linear'.",
    )
    ramp_power = positive(2.0, 20, "Ramp exponent", "Power ramp: u = u_max x^exponent.", step=0.25)
    ramp_table = _array("Ramp table", "Table ramp: u / u_max at even steps of x, or rows of (x, u / u_max).")
    steps = _array("Steps", "Variational: rows (h, t) from the trial state outwards. Then nothing is optimised.")
    layers = count(None, 1, 100, "Layers", "Variational: the number of layers. By default it is chosen.")
    min_sign = number(0.1, 0, 1, "Lowest sign", "Variational: the optimisation keeps the sign above this.", step=0.05)
    walkers = count(None, 2, 10**6, "Walkers", "Constrained path: walkers in each chain; chosen if blank.", step=100)
    back_propagation = positive(
        None, widest("back_propagation"), "Back-propagation time",
        "Constrained path: the time over which all but the energy is back-propagated. If blank, 4 / t.", step=1,
    )
    release = number(
        0.0, 0, widest("release"), "Release time",
        "Constrained path: also follow the walkers for this time without the constraint.", step=0.5,
    )
    channel = choice(
        ["auto", "spin", "charge", "mixed"], "Decoupling channel",
        "What the auxiliary field couples to. 'auto' is spin for U > 0 and charge for U < 0, unless that mixes slowly. "
        "With V or J it aims at the best sign, and 'mixed' gives only those an imaginary field.",
    )
    dynamics = param.Boolean(False, label="Measure dynamics", doc="Also measure correlations in imaginary time.")
    tau_max = positive(
        2.0, widest("tau_max"), "Window for dynamics",
        "Dynamics, except in DQMC: the length of the window at constant U.", step=0.5,
    )
    observables = OperatorsParameter(
        None, label="Own observables",
        doc="Operators to measure, as {name: {product: amplitude}} or as text: 'bond = 0u^ 1u + 1u^ 0u; ...'. "
        "3u^ creates an electron of spin up on site 3, and 3d removes one of spin down.",
    )


class TrialSettings(param.Parameterized):
    """Trial state"""

    beta_trial = number(
        0.0, 0, math.inf, "Trial state's β", "Inverse temperature of the trial state; inf is a Slater determinant.",
        step=5,
    )
    trial = choice(
        list(TRIALS), "Trial Hamiltonian",
        "K, K plus fields, or a matrix. 'auto' is the default of the methods that choose one themselves.",
    )
    trial_spin = _energy(0.2, widest("trial_spin"), "Spin field", "Stripe and Néel trials: spin amplitude.", step=0.05)
    trial_charge = _energy(0.0, widest("trial_charge"), "Charge field", "Stripe trial: amplitude at 2Q.", step=0.05)
    trial_qx = number(
        0.875, -2, 2, "Stripe Qx / π",
        "Stripe trial: wave vector along x. A mean-field trial grows from this stripe if it is given.",
        allow_None=True, step=0.125,
    )
    trial_qy = number(1.0, -2, 2, "Stripe Qy / π", "Stripe trial: wave vector along y.", step=0.125)
    trial_phase = number(0.0, -2, 2, "Stripe phase / π", "Stripe trial: moves the stripe along x.", step=0.0625)
    trial_order = choice(
        ["auto", "spin", "charge"], "Mean field's order",
        "Mean-field trial: what the wave that it grows from modulates. With V or J, 'auto' tries both.",
    )
    trial_u = _energy(
        None, widest("trial_u"), "Mean field's U", "Mean-field trial: its interaction; by default well below U.",
        step=0.25,
    )
    trial_matrix = _array("Trial matrix", "Custom trial: one Hermitian matrix, or one for each spin.")


class SamplingSettings(param.Parameterized):
    """Length of the run"""

    warmup = count(200, 0, 10**9, "Warm-up sweeps", "Sweeps per chain before measuring; tuning may add more.", step=100)
    sweeps = count(
        20000, 1, 10**12, "Sweeps per chain",
        "None runs until stopped, and is the default beside time_limit or target_error.", allow_None=True, step=1000,
    )
    chains = count(min(max(cpu_count(), 2), 64), 1, 1024, "Chains", "Markov chains; one per core by default.")
    seed = count(1, 0, 2**53, "Seed", "Within one release, the same seed and settings give the same numbers.")
    time_limit = positive(None, 1e9, "Time limit / s", "End after this many seconds.", step=10)
    target_error = positive(
        None, widest("target_error"), "Target energy error", "End once the energy's error is this small.", step=0.001
    )
    check_convergence = param.Boolean(
        True, label="Test convergence",
        doc="Also sample the state after further projection, to see whether it is the ground state. DQMC needs none.",
    )
# fmt: on


class _Inherited(param.Parameterized):
    """What nobody can give. A stored run may have another value than the default, and passes it on to its copies."""

    flux_centre = choice(list(CENTRES), "Flux centre", "Inside a plaquette, or in the very middle of each half.")


class Settings(SamplingSettings, TrialSettings, MethodSettings, ElectronSettings, LatticeSettings):
    """All of the groups that a user can give."""


# The names in each group, under its title.
GROUPS = {
    str(group.__doc__).strip().splitlines()[0]: tuple(name for name in group.param if name != "name")
    for group in reversed(Settings.__bases__)
}
NAMES = tuple(name for names in GROUPS.values() for name in names)
ARRAYS = tuple(name for name in NAMES if isinstance(Settings.param[name], param.Array))
# A list or a dict is one value of these, and never the axis of a scan.
COMPOUND = (*ARRAYS, "observables")
FLUX_CENTRE = "flux_centre"  # among the values of all parameters, but not among the `NAMES`
_DECLARED = {name: Settings.param[name] for name in NAMES} | {FLUX_CENTRE: _Inherited.param[FLUX_CENTRE]}
DEFAULTS = {name: entry.default for name, entry in _DECLARED.items()}
# These decide when a run ends. They do not change the samples that it draws until then.
LENGTH = ("sweeps", "time_limit", "target_error")
SAMPLING = ("warmup", "chains", "seed", "check_convergence", *LENGTH)


def declared(name: str) -> Any:
    """A parameter's declaration, with its label, help and bounds. An unknown name raises a `ParameterError`."""
    if name not in _DECLARED:
        raise unknown_name(name, NAMES)
    return _DECLARED[name]


def check_names(given: Iterable[str]) -> None:
    """Refuse what a user cannot give."""
    for name in given:
        if name not in NAMES:
            raise unknown_name(name, NAMES)


def defaults_beside(values: Mapping[str, Any]) -> dict[str, Any]:
    """The default of every parameter when these values are given. For example, `hopping` selects its lattice."""
    defaults = dict(DEFAULTS)
    if values.get("time_limit") or values.get("target_error"):
        defaults["sweeps"] = None
    defaults |= ANSATZ_OF[values.get("method", defaults["method"])].defaults
    if values.get("u_max") is not None:
        defaults["ramp"] = "linear"  # the height that is given decides for how long it holds
    for chooser, table in CHOICES.items():
        for name, entry in table.items():
            if values.get(getattr(entry, "selected_by", "")) is not None:
                defaults[chooser] = name
    defaults["nz"] = LATTICES[values.get("lattice", defaults["lattice"])].usual_nz
    if values.get("trial_u") is not None or values.get("trial_order", "auto") != "auto":
        defaults["trial"] = next(name for name, kind in TRIALS.items() if "trial_u" in kind.settings)
    return defaults | dict(TRIALS[values.get("trial", defaults["trial"])].defaults)
