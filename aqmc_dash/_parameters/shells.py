"""Whether a Slater trial exists at the density and the spin that are asked for."""

from .._model.levels import is_closed_shell, quick_levels
from .._model.model import Model
from .conflicts import conflict

WHOLE = 2e-3  # electrons; so a density may be typed with a few digits


def check_slater(model: Model, shaping: tuple[str, ...], may_be_scanned: bool) -> None:
    """`shaping` are the parameters that decide the sites and the levels of the trial state."""
    subject = model.ansatz.slater_name
    causes = model.ansatz.slater_settings
    if model.mu is not None:
        raise conflict(f"{subject} fixes the particle number, so mu does nothing. Give density.", "mu", *causes)
    wanted = model.density * model.sites
    excess = model.spin_excess
    electrons = sum(model.electrons)
    whole = electrons > 0 and abs(wanted - electrons) < WHOLE
    if may_be_scanned and not whole:
        return
    if abs(excess) > min(wanted, 2 * model.sites - wanted) + WHOLE:
        cause = f"spin_excess cannot be {excess} with {wanted:g} electrons on {model.sites} sites"
        raise conflict(f"{cause}. Bring it nearer to 0.", "spin_excess", "density", *shaping)

    # Where the levels take too long to find, the shell is checked when the trial state is built.
    levels = None if model.trial.kind.closes_shells else quick_levels(model.trial_hamiltonian, model.lattice)

    def is_possible(total: int) -> bool:
        return levels is None or is_closed_shell(levels, ((total + excess) // 2, (total - excess) // 2))

    if whole and is_possible(electrons):
        return
    totals = range(abs(excess), 2 * model.sites - abs(excess) + 1, 2)
    remedies = _nearest([n for n in totals if 0 < n < 2 * model.sites and is_possible(n)], wanted, model.sites)
    if whole:
        cause = f"a closed shell, but {wanted:g} electrons make an open shell, which has no unique ground state"
        remedies += ["a twist or an antiperiodic boundary", "trial='mean_field'"]
    elif abs(wanted - round(wanted)) < WHOLE and round(wanted) > 0:
        cause = f"a whole number of electrons of each spin, but there are {wanted:g} in all and spin_excess is {excess}"
        remedies.append(f"spin_excess={other_parity(excess)}")
    else:
        cause = f"a whole number of electrons, but this density gives {wanted:g}, which is not a whole number"
    if model.ansatz.uses("beta_trial"):
        remedies.append("a finite beta_trial")
    message = f"{subject} needs {cause}. Use {', or '.join(remedies) or 'more sites'}."
    raise conflict(message, *causes, "spin_excess", *shaping)


def other_parity(spin_excess: int) -> int:
    """The nearest excess that suits one electron more or fewer, towards the smaller spin."""
    return spin_excess + 1 if spin_excess <= 0 else spin_excess - 1


def _nearest(possible: list[int], wanted: float, sites: int) -> list[str]:
    """Advice to use the nearest possible numbers of electrons, if there are any."""
    fewer = [total for total in possible if total < wanted]
    more = [total for total in possible if total > wanted]
    nearest = fewer[-1:] + more[:1]
    if not nearest:
        return []
    densities = " or ".join(f"{total / sites:.6g}" for total in nearest)
    counts = " or ".join(map(str, nearest))
    return [f"the nearest that can be used (density {densities}, with {counts} electrons)"]
