"""The Param model: the one source for the API, the widgets, the files and the command line."""

import math
from typing import Any, Self

import param
from loky import cpu_count

from .coercion import coerce, unknown_name
from .consistency import check_consistency

_BOUNDARIES = ["periodic", "antiperiodic", "open"]


def _number(default: float | None, low: float, high: float, label: str, doc: str, **more: Any) -> Any:
    return param.Number(default, bounds=(low, high), label=label, doc=doc, **more)


def _positive(default: float | None, high: float, label: str, doc: str, **more: Any) -> Any:
    return _number(default, 0, high, label, doc, inclusive_bounds=(False, True), **more)


def _count(default: int, low: int, high: int, label: str, doc: str, **more: Any) -> Any:
    return param.Integer(default, bounds=(low, high), label=label, doc=doc, **more)


def _choice(options: list[str], label: str, doc: str) -> Any:
    return param.Selector(objects=options, label=label, doc=doc)


def _array(label: str, doc: str) -> Any:
    return param.Array(None, label=label, doc=doc)


class Parameters(param.Parameterized):
    """A Hubbard model, a method and a run length.

        H(u) = K - mu N + u sum_i (n_i,up - 1/2)(n_i,dn - 1/2)

    Energies are in units of the hopping, and angles in units of pi. An unknown name or an invalid value
    raises a `ParameterError` at once. `replace` returns a changed copy.
    """

    lattice = _choice(
        ["square", "triangular", "honeycomb", "bilayer", "pi_flux", "custom"],
        "Lattice",
        "The lattice. A chain or a ladder is a square lattice with a small ny.",
    )
    nx = _count(4, 1, 2048, "Length nx", "Unit cells along x.")
    ny = _count(4, 1, 2048, "Width ny", "Unit cells along y.")
    boundary_x = _choice(_BOUNDARIES, "Boundary along x", "A direction shorter than 3 is always open.")
    boundary_y = _choice(_BOUNDARIES, "Boundary along y", "A direction shorter than 3 is always open.")
    twist_x = _number(0.0, -2, 2, "Twist along x / π", "Phase across the x boundary.", step=0.1)
    twist_y = _number(0.0, -2, 2, "Twist along y / π", "Phase across the y boundary.", step=0.1)
    t_x = _number(1.0, -100, 100, "Hopping t_x", "Square and bilayer: hopping along x.", step=0.1)
    t_y = _number(1.0, -100, 100, "Hopping t_y", "Square and bilayer: hopping along y.", step=0.1)
    t_prime = _number(0.0, -100, 100, "Hopping t′", "Square and bilayer: diagonal hopping.", step=0.05)
    t_perp = _number(1.0, -100, 100, "Hopping t⊥", "Bilayer: hopping between the layers.", step=0.1)
    t2 = _number(
        math.sqrt(0.5),
        -100,
        100,
        "Hopping t2",
        "Pi-flux: second-neighbour hopping. 1/√2 gives the flattest bands; the paper has √2.",
        step=0.1,
    )
    edge = _choice(["straight", "diagonal"], "Edge", "Pi-flux: 'diagonal' lays the x axis along x + y.")
    hopping = _array("Hopping matrix", "Custom lattice: the Hermitian matrix K.")
    positions = _array("Site positions", "Custom lattice: (x, y) of each site, in unit cells.")
    flux = _number(
        0.0,
        -4,
        4,
        "Flux / π",
        "Flux through the left half of the lattice; it returns through the right.",
        step=0.25,
    )
    flux_spins = _choice(["equal", "opposite"], "Flux for the two spins", "Spin down's flux against spin up's.")
    flux_width = _number(1.0, 0.1, 100, "Flux width", "Gaussian width of the flux, in cells.", step=0.25)

    U = _number(4.0, -100, 100, "Interaction U", "On-site interaction; negative is attractive.", step=1)
    density = _number(
        0.875,
        0,
        2,
        "Density n",
        "Electrons per site. The warm-up tunes mu to reach it.",
        inclusive_bounds=(False, False),
        step=0.025,
    )
    mu = _number(
        None,
        -1000,
        1000,
        "Chemical potential μ",
        "Giving it turns density tuning off.",
        allow_None=True,
        step=0.1,
    )

    method = _choice(
        ["aqmc", "dqmc", "projector"],
        "Method",
        "'aqmc' ramps U up from the trial state, 'projector' holds U constant, 'dqmc' has no trial state.",
    )
    beta = _positive(8.0, 1000, "Imaginary time β", "Length of the whole time axis.", step=1)
    dtau = _positive(0.1, 2, "Time step Δτ", "Upper bound on the Trotter step.", step=0.025)
    beta_trial = _number(
        0.0,
        0,
        math.inf,
        "Trial β_T",
        "Inverse temperature of the trial state; inf is a Slater determinant.",
        step=5,
    )
    u_max = _number(
        None,
        -1e4,
        1e4,
        "Ramp height u_max",
        "Where the ramp would end if U did not cap it; U by default.",
        allow_None=True,
        step=1,
    )
    ramp = _choice(["linear", "power", "smooth", "table"], "Ramp shape", "How u rises with x = l / M.")
    ramp_power = _positive(2.0, 20, "Ramp exponent", "Power ramp: u = u_max x^exponent.", step=0.25)
    ramp_table = _array("Ramp table", "Table ramp: u / u_max at even steps of x, or rows of (x, u / u_max).")
    trial = _choice(["free", "stripe", "neel", "custom"], "Trial Hamiltonian", "K, K plus fields, or a matrix.")
    trial_spin = _number(0.2, -100, 100, "Spin field", "Stripe and Néel trials: spin amplitude.", step=0.05)
    trial_charge = _number(0.0, -100, 100, "Charge field", "Stripe trial: amplitude at 2Q.", step=0.05)
    trial_qx = _number(0.875, -2, 2, "Stripe Qx / π", "Stripe trial: wave vector along x.", step=0.125)
    trial_qy = _number(1.0, -2, 2, "Stripe Qy / π", "Stripe trial: wave vector along y.", step=0.125)
    trial_matrix = _array("Trial matrix", "Custom trial: one Hermitian matrix, or one for each spin.")
    channel = _choice(
        ["auto", "spin", "charge"],
        "Decoupling channel",
        "What the auxiliary field couples to. 'auto' is spin for U > 0 and charge for U < 0.",
    )

    warmup = _count(
        200, 0, 10**9, "Warm-up sweeps", "Sweeps per chain before measuring; tuning may add more.", step=100
    )
    sweeps = _count(
        20000,
        1,
        10**12,
        "Sweeps per chain",
        "None runs until stopped, and is the default beside time_limit or target_error.",
        allow_None=True,
        step=1000,
    )
    chains = _count(min(max(cpu_count(), 2), 64), 1, 1024, "Chains", "Markov chains; one per core by default.")
    seed = _count(1, 0, 2**53, "Seed", "The same seed and settings give the same numbers.")
    time_limit = _positive(None, 1e9, "Time limit / s", "End after this many seconds.", allow_None=True, step=10)
    target_error = _positive(
        None,
        100,
        "Target energy error",
        "End once the energy's error is this small.",
        allow_None=True,
        step=0.001,
    )

    def __init__(self, **values: Any) -> None:
        values = {name: coerce(self._declared(name), value) for name, value in values.items()}
        if values.get("time_limit") or values.get("target_error"):
            values.setdefault("sweeps", None)
        if values.get("hopping") is not None:
            values.setdefault("lattice", "custom")
        if values.get("ramp_table") is not None:
            values.setdefault("ramp", "table")
        if values.get("trial_matrix") is not None:
            values.setdefault("trial", "custom")
        super().__init__(**values)
        check_consistency(self)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name != "name":
            value = coerce(self._declared(name), value)
        super().__setattr__(name, value)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with these changes. A new `density` turns tuning back on."""
        values = self._values()
        if "density" in changes:
            values["mu"] = None
        return type(self)(**values | changes)

    def __repr__(self) -> str:
        return f"Parameters({', '.join(f'{name}={value!r}' for name, value in self._changed().items())})"

    @classmethod
    def _declared(cls, name: str) -> Any:
        if name not in NAMES:
            raise unknown_name(name, NAMES)
        return cls.param[name]

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in NAMES}

    def _changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        return {
            name: value
            for name, value in self._values().items()
            if hasattr(value, "shape") or value != Parameters.param[name].default
        }

    @property
    def _slater(self) -> bool:
        return self.method != "dqmc" and math.isinf(self.beta_trial)

    @property
    def _tuned(self) -> bool:
        return self.mu is None and not self._slater

    @property
    def _trial_time(self) -> float:
        return 0.0 if self.method == "dqmc" else float(self.beta_trial)


NAMES = tuple(name for name in Parameters.param if name != "name")
ARRAYS = tuple(name for name in NAMES if isinstance(Parameters.param[name], param.Array))
# These decide how long a run goes on, and no part of its course.
LENGTH = ("sweeps", "time_limit", "target_error")
SAMPLING = ("warmup", "chains", "seed", *LENGTH)
