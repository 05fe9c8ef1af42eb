"""Other people's results, for comparison. They are never part of ours."""

from typing import Any, NamedTuple

from .._parameters import Parameters, changed_values, model_of
from .._parameters.relevance import BELONGS_TO

_PAPER = "Vaezi et al., PRL 127, 217003"
_LEADERBOARD = "Quantum Many-Body Leaderboard"
_BOUND = {"method": "variational"}  # another variational energy, which is worth drawing only beside ours
_CONSTRAINED = {"method": "constrained_path"}  # a biased estimate, which says little beside a bound
_PATHS = "constrained-path AFQMC (VarBench)"


class Published(NamedTuple):
    energy: float  # per site
    error: float
    source: str
    model: tuple[int, int, float, float]  # nx, ny, U, density
    only_for: dict[str, Any] | None = None  # None: a ground state, which every method approaches
    open_x: bool = False
    t_prime: float = 0.0


def _paper(method: str, beta: float, **more: Any) -> dict[str, Any]:
    return {"method": method, "beta": beta, **more}


ENERGIES = (
    Published(-0.525687, 0, "exact ground state (ALF test suite)", (4, 1, 4, 1)),
    Published(-0.368155, 0, "exact at β = 2 (ALF test suite)", (4, 1, 4, 1), {"method": "dqmc", "beta": 2}),
    Published(-1.223809, 0, "exact ground state (VarBench)", (4, 4, 4, 0.625)),
    Published(-1.094398, 0, "exact ground state (VarBench)", (4, 4, 8, 0.625)),
    Published(-0.98404, 0, "exact ground state (PRB 45, 10741)", (4, 4, 4, 0.875)),
    Published(-1.095931, 0, "exact ground state (VarBench)", (4, 4, 4, 0.5)),
    Published(-1.028789, 0, "exact ground state (VarBench)", (4, 4, 8, 0.5)),
    Published(-0.73639, 0, "DMRG (VarBench)", (8, 4, 8, 0.875), None, True),
    Published(-0.75114, 6e-5, "DMRG, extrapolated (VarBench)", (16, 4, 8, 0.875), None, True),
    Published(-0.7466, 0, "neural state (VarBench)", (16, 4, 8, 0.875), _BOUND, True),
    Published(-0.7568, 0, f"tensor backflow ({_LEADERBOARD})", (16, 8, 8, 0.875), _BOUND),
    Published(-0.7419, 0, f"neural state ({_LEADERBOARD})", (16, 8, 8, 0.875), _BOUND, t_prime=-0.2),
    Published(-0.7486, 0, f"Jastrow backflow ({_LEADERBOARD})", (16, 6, 8, 0.875), _BOUND),
    Published(-0.7546, 0, f"tensor backflow ({_LEADERBOARD})", (24, 8, 8, 0.875), _BOUND),
    Published(-0.76012, 0, f"neural tensor network ({_LEADERBOARD})", (16, 16, 8, 0.875), _BOUND),
    Published(-0.75865, 3e-5, "variational AFQMC (VarBench)", (16, 16, 8, 0.875), _BOUND),
    Published(-0.7573, 0, f"neural state ({_LEADERBOARD})", (16, 16, 8, 0.875), _BOUND),
    Published(-1.13253, 3e-5, _PATHS, (8, 8, 4, 50 / 64)),
    Published(-1.13038, 0, "mVMC (VarBench)", (8, 8, 4, 50 / 64), _BOUND),
    Published(-0.92528, 1.7e-4, _PATHS, (8, 8, 8, 50 / 64)),
    Published(-1.01923, 6e-5, _PATHS, (8, 8, 4, 0.875), _CONSTRAINED),
    Published(-0.76163, 1.3e-4, _PATHS, (8, 8, 8, 0.875), _CONSTRAINED),
    Published(-1.03266, 7e-5, _PATHS, (16, 16, 4, 0.875), _CONSTRAINED),
    Published(-0.77035, 4e-4, _PATHS, (16, 16, 8, 0.875), _CONSTRAINED),
    Published(-0.91483, 0, "mVMC (VarBench)", (8, 8, 8, 50 / 64), _BOUND),
    Published(-0.85137, 0, "exact ground state (PRB 45, 10741)", (4, 4, 4, 1)),
    Published(-0.86036, 6e-5, "AFQMC ground state (VarBench)", (8, 8, 4, 1)),
    Published(-0.7086, 3e-4, f"DQMC, β = 20 ({_PAPER})", (16, 2, 4, 1), _paper("dqmc", 20)),
    Published(-0.7085, 3e-4, f"AQMC, β = 20 ({_PAPER})", (16, 2, 4, 1), _paper("aqmc", 20, beta_trial=0)),
    Published(-0.7092, 3e-4, f"AQMC, β = β_T = 20 ({_PAPER})", (16, 2, 4, 1), _paper("aqmc", 20, beta_trial=20)),
    Published(-1.01841, 0, "DMRG (Ehlers et al., via PRL 127, 217003)", (16, 4, 4, 0.875), None, True),
    Published(-1.0182, 3e-4, f"AQMC, β = 18 ({_PAPER})", (16, 4, 4, 0.875), _paper("aqmc", 18, beta_trial=20), True),
    Published(-1.007, 5e-3, f"DQMC, β = 7 ({_PAPER})", (16, 4, 4, 0.875), _paper("dqmc", 7), True),
    Published(-1.0305, 5e-4, f"AQMC, β = 12 ({_PAPER})", (16, 8, 4, 0.875), _paper("aqmc", 12, beta_trial=20)),
    Published(-0.755, 2e-3, f"AQMC, free trial ({_PAPER})", (16, 8, 8, 0.875), {"method": "aqmc", "trial": "free"}),
    Published(
        -0.759, 2e-3, f"AQMC, striped trial ({_PAPER})", (16, 8, 8, 0.875), {"method": "aqmc", "trial": "stripe"}
    ),
)


NEEL_TEMPERATURE = 0.33  # of the half-filled cubic lattice at U = 8; Kozik et al., PRB 87, 205102


def _is_plain(p: Parameters) -> bool:
    """Whether the lattice has its usual hoppings, apart from t', and nothing is added to it."""
    changes = [name for name, (owner, _) in BELONGS_TO.items() if owner == "lattice" and "boundary" not in name]
    changes += ["zeeman", "u_scale", "spin_excess", "potential", "trap", "V", "hund", "interactions"]
    return not changed_values(p).keys() & (set(changes) - {"t_prime", "nz"})


def _density(p: Parameters) -> float | None:
    """Only a mu of 0 tells the density in advance."""
    if p.mu is None:
        return float(p.density)
    return None if p.mu else 1.0


def neel_temperature_for(p: Parameters) -> float | None:
    """That of the infinite lattice, if it is known for this model."""
    is_known = (p.lattice, p.U, _density(p), p.t_prime) == ("cubic", 8, 1, 0) and _is_plain(p)
    return NEEL_TEMPERATURE if is_known and all(model_of(p).geometry.wraps) else None


def published_for(p: Parameters) -> list[Published]:
    """The values for exactly this model, and where they depend on it, this method."""
    if p.lattice != "square" or not _is_plain(p) or "antiperiodic" in (p.boundary_x, p.boundary_y):
        return []
    return [
        entry
        for entry in ENERGIES
        if entry.model == (p.nx, p.ny, p.U, _density(p))
        and entry.t_prime == p.t_prime
        and model_of(p).geometry.wraps == (not entry.open_x, p.ny >= 3)
        and all(getattr(p, name) == value for name, value in (entry.only_for or {}).items())
    ]
