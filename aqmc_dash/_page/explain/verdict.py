"""Who wins a comparison, on the sign and on the energy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._files.summary import with_error
from ..._model.methods import Method
from ..style.labels import minus

CLEAR, SLIGHT = 3.0, 2.0  # in standard errors
_HARMLESS_SIGN = 0.98
_SAME_DENSITY = 0.01
_FAR_NOISIER = 2.0  # such an error bar needs four times the time to catch up


class Reading(NamedTuple):
    """One measured point. The energy is NaN where the sign is lost."""

    place: str  # such as "β = 8"; empty in a race
    sign: float
    sign_error: float
    energy: float
    energy_error: float
    density: float

    @property
    def bound(self) -> float:
        """Every method's energy lies above the ground state's. Ranking by this keeps a noisy point from winning."""
        bound = self.energy + 2 * self.energy_error
        return bound if math.isfinite(bound) else math.inf

    @property
    def at(self) -> str:
        return f" at {self.place}" if self.place else ""

    @property
    def sign_text(self) -> str:
        return minus(with_error(self.sign, self.sign_error)) if math.isfinite(self.energy) else "lost in the noise"

    @property
    def energy_text(self) -> str:
        return minus(with_error(self.energy, self.energy_error))


class Side(NamedTuple):
    label: str
    method: Method
    readings: Sequence[Reading]  # those past their warm-up

    @property
    def best(self) -> Reading:
        return min(self.readings, key=lambda reading: reading.bound)


class Verdict(NamedTuple):
    headline: str
    reasons: str = ""


def _sigmas(gain: float, *errors: float) -> float:
    """Differences far below any error bar that a run can reach are rounding, as at U = 0."""
    sigmas = gain / max(math.hypot(*errors), 1e-6)
    return 0.0 if math.isnan(sigmas) else sigmas


def _energy_lead(ours: Reading, theirs: Reading) -> float:
    if math.inf in (ours.bound, theirs.bound):
        return 0.0 if ours.bound == theirs.bound else math.copysign(math.inf, theirs.bound - ours.bound)
    return _sigmas(theirs.energy - ours.energy, ours.energy_error, theirs.energy_error)


def _verb(leads: Sequence[float]) -> str:
    lead = max(leads, key=abs)
    if min(leads) <= -CLEAR and max(leads) >= CLEAR:
        return "both wins and loses"
    if abs(lead) >= CLEAR:
        return "wins" if lead > 0 else "loses"
    return "is level within errors" if abs(lead) < SLIGHT else f"{'leads' if lead > 0 else 'trails'} slightly"


def _energies(ours: Reading, theirs: Reading, names: tuple[str, str]) -> str:
    first, second = (
        f"{name} {'gives no energy' if one.bound == math.inf else f'reaches {one.energy_text}'}{one.at}"
        for name, one in zip(names, (ours, theirs), strict=True)
    )
    lead = abs(_energy_lead(ours, theirs))
    return f"{first}, and {second}" + (f": {lead:.0f}σ apart." if SLIGHT <= lead < 100 else ".")


def _too_noisy(reading: Reading, rival: Reading) -> bool:
    """Its error bar is so much wider than the rival's that it agrees with it, whichever of them is lower."""
    wide = reading.energy_error > _FAR_NOISIER * rival.energy_error
    return reading.bound < math.inf and wide and -CLEAR < _energy_lead(reading, rival) < SLIGHT


def _best_that_tells(side: Side, rival: Reading) -> tuple[Reading, str]:
    """A side's best energy among those that can be told from the rival's, and a sentence on the others."""
    noisy = [reading for reading in side.readings if _too_noisy(reading, rival)]
    rest = [reading for reading in side.readings if reading not in noisy and reading.bound < math.inf]
    if not (noisy and rest):
        return side.best, ""
    listed = " and ".join(f"{reading.energy_text}{reading.at}" for reading in noisy)
    sentence = f"{side.method.label}'s {listed} {'is' if len(noisy) == 1 else 'are'} too noisy to tell."
    return side._replace(readings=rest).best, sentence


def _densities_differ(one: Reading, other: Reading) -> bool:
    return abs(one.density - other.density) > _SAME_DENSITY and min(one.sign, other.sign) > 5 * other.sign_error


def verdict(sides: Sequence[Side], same_model: bool) -> Verdict | None:
    """AQMC's best variant against DQMC, or else against the first other method.

    If all points have the `same_model`, as along β, each method's best energy counts. Otherwise the points
    are compared one by one. There is no verdict without two methods.
    """
    ramped = [side for side in sides if side.method.ramps]
    others = sorted((side for side in sides if not side.method.ramps), key=lambda side: side.method.has_trial)
    if not (ramped and others):
        return None
    rival, ramped = others[0], [side for side in ramped if side.readings]
    theirs = {reading.place: reading for reading in rival.readings}
    ours = min(ramped, key=lambda side: side.best.bound, default=None)
    pairs = [(one, theirs[one.place]) for one in (ours.readings if ours else ()) if one.place in theirs]
    if ours is None or not pairs:
        return Verdict("No verdict yet.", "The methods are still warming up, and tuning μ to the same density.")
    if ours.best.bound == rival.best.bound == math.inf:
        return Verdict("No verdict: both signs are lost.", "Lower β or U, or give the run more time.")
    names = ours.method.label, rival.method.label
    unlike, left_out = [pair for pair in pairs if _densities_differ(*pair)], ""
    if unlike:
        one, other = unlike[0]
        densities = f"{names[0]} has n = {one.density:.3f}{one.at}, and {names[1]} has n = {other.density:.3f}"
        if 2 * len(unlike) >= len(pairs):
            return Verdict("No verdict: the densities differ.", f"{densities}, so their signs cannot be compared.")
        places = [one.place for one, _ in unlike]
        pairs = [pair for pair in pairs if pair[0].place not in places]
        ours, rival = (s._replace(readings=[r for r in s.readings if r.place not in places]) for s in (ours, rival))
        left_out = f"{densities}, so the verdict leaves out {' and '.join(places)}."

    one, other = min(reversed(pairs), key=lambda pair: min(max(r.sign, 0) * (r.bound < math.inf) for r in pair))
    harmless = min(one.sign, other.sign) > _HARMLESS_SIGN
    on_sign = _verb([_sigmas(one.sign - other.sign, one.sign_error, other.sign_error)])
    signs = f"Its sign{one.at} is {one.sign_text}, and that of {names[1]} is {other.sign_text}."

    (our_best, our_noise), (their_best, their_noise) = (
        _best_that_tells(ours, rival.best),
        _best_that_tells(rival, ours.best),
    )
    duels = [(our_best, their_best)] if same_model else pairs
    leads = [_energy_lead(*duel) for duel in duels]
    on_energy = _verb(leads)
    telling = {leads.index(min(leads)), leads.index(max(leads))} if "both" in on_energy else {}
    shown = sorted(telling or {max(range(len(leads)), key=lambda k: abs(leads[k]))})
    reasons = [] if harmless else [signs]
    reasons += [_energies(*duels[k], names) for k in shown] + [our_noise, their_noise] * same_model
    reasons += [_third_method(side, [ours, rival], same_model) for side in others[1:] if side.readings]

    subject = names[0] if len(ramped) == 1 or ours.label == names[0] else f"{names[0]} with its cold trial"
    if harmless:
        headline = f"Neither method has a sign problem here, and {subject} {on_energy} on energy."
    elif on_sign == on_energy:
        headline = f"{subject} {on_sign} on both sign and energy."
    else:
        headline = f"{subject} {on_sign} on the sign, {'but' if 'loses' in on_energy else 'and'} {on_energy} on energy."
    return Verdict(headline, " ".join(filter(None, [*reasons, left_out])))


def _third_method(side: Side, rivals: Sequence[Side], same_model: bool) -> str:
    best = side.best
    field = [r for rival in rivals for r in rival.readings if same_model or r.place == best.place]
    if best.bound == math.inf or not field:
        return ""
    lead = _energy_lead(best, min(field, key=lambda reading: reading.bound))
    rank = "lower than both" if lead >= SLIGHT else "higher" if lead <= -SLIGHT else "level with the better of the two"
    where = "" if side.method.layered and same_model else best.at
    return (
        f"The {side.method.label.lower()} method reaches {best.energy_text}{where} with a sign of {best.sign_text}, "
        f"which is {rank}."
    )
