"""What a comparison shows: the signs, the error bars and the time that they cost, and last the energies.

It reads the points that the plots draw. Those that are drawn hollow support no claim, but they can bar one.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .standings import CLEAR, DrawnPoint, MatchedPoints, Side, doubts_energy, hardest_to_beat, name_of

_HARMLESS_SIGN = 0.98
# An error bar from a few dozen bins is itself uncertain by a sixth, and a time goes with its square.
_CLEAR_ERROR_RATIO = 1.4
_CLEAR_TIME_RATIO = 2.0
_SAME_WORK = 1.1  # core times within this factor are not worth telling apart
_EXACT = 1e-9  # an error bar below this is rounding
_WIDER_LEAD = 2.0  # a ratio of signs that grows so much outweighs the noise of a poor sign
_NOT_RANKED = (
    "The constrained path is not ranked: its sign is 1 by construction, and its energy is a biased estimate, which may "
    "lie below the exact one."
)


class Verdict(NamedTuple):
    headline: str
    reasons: str = ""
    reached: bool = True


class _Names(NamedTuple):
    ours: str
    theirs: str


def rough(factor: float) -> str:
    return f"{float(f'{factor:.2g}'):,g}" if factor < 1e6 else f"{factor:.0e}"


def _sentences(*parts: str) -> str:
    return " ".join(part[0].upper() + part[1:] for part in parts if part)


def _signs(pair: MatchedPoints, names: _Names, everywhere: bool) -> str:
    """`everywhere` says that every point of the two sides is known to be free of a sign problem."""
    ours, theirs = pair
    where = f"at {ours.place}, " if ours.place else ""
    if theirs.lost:
        return f"{where}{names.ours} keeps a sign of {ours.sign}, while that of {names.theirs} is lost in the noise."
    if ours.lost:
        return f"{where}{names.ours} has lost its sign, while {names.theirs} keeps one of {theirs.sign}."
    if pair.worse_sign > _HARMLESS_SIGN:
        neither = f"neither {names.ours} nor {names.theirs} has a sign problem"
        return f"{neither} here." if everywhere else f"{where}{neither}."
    lead = ours.sign.sigmas_above(theirs.sign)
    if lead >= CLEAR:
        return f"{where}{names.ours} keeps a sign of {ours.sign}, while that of {names.theirs} is {theirs.sign}."
    standing = "a worse sign than" if lead <= -CLEAR else "the same sign, within errors, as"
    return f"{where}{names.ours} has {standing} {names.theirs}: {ours.sign} against {theirs.sign}."


def _error_bars(pair: MatchedPoints, names: _Names, where: str) -> Verdict:
    """Their ratio, the ratio of times that follows from it, and how the one gives the other."""
    ours, theirs = pair
    if min(ours.energy.error, theirs.energy.error) < _EXACT:
        return Verdict("")
    ratio = theirs.energy.error / ours.energy.error
    if ratio >= _CLEAR_ERROR_RATIO:
        size = f"{rough(ratio)} times smaller for {names.ours}"
    elif ratio <= 1 / _CLEAR_ERROR_RATIO:
        size = f"{rough(1 / ratio)} times larger for {names.ours}"
    else:
        size = "about the same for both"
    bars = f"{where}the energy's error bar is {size}"
    if not (ours.seconds and theirs.seconds):
        return Verdict(f"{bars}.")

    work = theirs.seconds / ours.seconds
    cost = ratio**2 * work
    if cost >= _CLEAR_TIME_RATIO:
        time = f"{names.theirs} would need about {rough(cost)} times as long"
    elif cost <= 1 / _CLEAR_TIME_RATIO:
        time = f"{names.ours} would need about {rough(1 / cost)} times as long"
    else:
        time = "both would need about as long"
    headline = f"{bars}. For equal error bars, {time}."
    if 1 / _SAME_WORK < work < _SAME_WORK:
        return Verdict(headline)
    busier = names.theirs if work > 1 else names.ours
    allowance = f"{busier} had {rough(max(work, 1 / work))} times the core time"
    if 1 / _CLEAR_ERROR_RATIO < ratio < _CLEAR_ERROR_RATIO:
        return Verdict(headline, f"{allowance}.")
    squared = rough(max(ratio, 1 / ratio) ** 2)
    return Verdict(headline, f"time goes as the square of that ratio, which is {squared}, and {allowance}.")


def _best_energies(ours: Side, rival: Side, names: _Names) -> Verdict:
    """One side is lower only if its best point is clearly below every point of the other."""
    attack = hardest_to_beat(ours.best, rival.points)
    defence = hardest_to_beat(rival.best, ours.points)
    if attack is None or defence is None:
        return Verdict("")
    they_lead = defence.energy_lead >= CLEAR
    pair = MatchedPoints(defence.theirs, defence.ours) if they_lead else attack
    both = f"{names.ours} has {pair.ours.energy}{pair.ours.at}, and {names.theirs} {pair.theirs.energy}{pair.theirs.at}"
    if not pair.comparable:
        return Verdict("", "the best energies belong to densities that may differ, so they are not ranked.")
    if attack.energy_lead >= CLEAR and not doubts_energy(rival.points):
        claim = f"the best energy of {names.ours} is lower than any that {names.theirs} gives"
        return Verdict("", f"{claim}, by {pair.energy_lead:.0f}σ: {both}.")
    if they_lead and not doubts_energy(ours.points):
        return Verdict(f"{names.theirs} reaches the lower energy.", f"{both}: {defence.energy_lead:.0f}σ apart.")
    if doubts_energy([*ours.points, *rival.points]):
        return Verdict("", "the energies are not ranked, since some are in doubt.")
    return Verdict("", f"neither reaches a clearly lower energy: {both}.")


def _energies_in_turn(pairs: Sequence[MatchedPoints], names: _Names, everywhere: bool) -> Verdict:
    """Where each point is another model, or there is only one. `everywhere` says that the pairs leave none out."""
    places: dict[str, list[str]] = {}
    for pair in pairs:
        standing = "level within errors"
        if abs(pair.energy_lead) >= CLEAR:
            standing = "lower" if pair.energy_lead > 0 else "higher"
        places.setdefault(standing, []).append(pair.ours.place)
    if not places:
        return Verdict("")
    headline = f"{names.theirs} reaches the lower energy." if everywhere and set(places) == {"higher"} else ""
    if len(pairs) == 1:
        ours, theirs = pairs[0]
        found = f"{next(iter(places))}{ours.at}: {ours.energy} against {theirs.energy}"
    else:
        found = "; ".join(f"{standing} at {', '.join(where)}" for standing, where in places.items())
    return Verdict(headline, f"at the same β, the energy of {names.ours} is {found}.")


def _third_method(side: Side, sides: Sequence[Side], same_model: bool) -> str:
    best = side.best
    everywhere = same_model or not best.place
    rivals = [other for other in sides if other is not side]
    field = [point for rival in rivals for point in rival.points if everywhere or point.place == best.place]
    closest = hardest_to_beat(best, field)
    if closest is None or not closest.comparable:
        return ""
    if closest.energy_lead > -CLEAR and doubts_energy(field):
        return ""
    rank = "not clearly lower or higher than the best of the others"
    if closest.energy_lead >= CLEAR:
        rank = "lower than all the others"
    elif closest.energy_lead <= -CLEAR:
        rank = "higher than the best of the others"
    name = side.method.label.lower()
    return f"the {name} method reaches {best.energy}{best.at} with a sign of {best.sign}, which is {rank}."


def _why_not_comparable(pair: MatchedPoints, names: _Names) -> str:
    ours, theirs = pair
    if pair.densities_differ:
        return f"{names.ours} has n = {ours.density}{ours.at}, and {names.theirs} has n = {theirs.density}"
    return f"at a fixed μ each method has its own density, and{ours.at} the sign is too poor to show that they agree"


def _pairs(ours: Sequence[DrawnPoint], theirs: Sequence[DrawnPoint]) -> list[MatchedPoints]:
    by_place = {point.place: point for point in theirs}
    return [MatchedPoints(point, by_place[point.place]) for point in ours if point.place in by_place]


def _hardest(pairs: Sequence[MatchedPoints]) -> MatchedPoints:
    """Where the sign problem is worst. Of points that are alike in that, the last."""
    return min(reversed(pairs), key=lambda pair: pair.worse_sign)


def _without_firm_pairs(sides: Sequence[Side], drawn: Sequence[MatchedPoints], ended: bool) -> Verdict:
    if drawn and all(pair.both_are_lost and pair.has_firm_signs for pair in drawn):
        advice = "Lower β or the interaction, or give the run more time."
        return Verdict("No verdict: both signs are lost.", advice, False)
    if not ended:
        return Verdict("No verdict yet.", "The methods have yet to warm up and to measure for long enough.", False)
    if drawn:
        return Verdict("No verdict.", f"{left_out(sides)} Give the run more time.", False)
    return Verdict("No verdict.", "The run ended before two methods had measured the same point.", False)


def _firm_pairs(ours: Side, rival: Side) -> list[MatchedPoints]:
    return [pair for pair in _pairs(ours.points, rival.points) if pair.has_firm_signs and not pair.both_are_lost]


def _duel(ours: Side, rival: Side, names: _Names, same_model: bool) -> Verdict:
    drawn = _pairs(ours.points, rival.points)
    pairs = _firm_pairs(ours, rival)
    fair = [pair for pair in pairs if pair.comparable]
    unfair = [pair for pair in pairs if not pair.comparable]
    differing = [pair for pair in unfair if pair.densities_differ]
    if not fair or len(differing) >= len(fair):
        why = _why_not_comparable((differing or unfair)[0], names)
        headline = f"No verdict: the densities {'differ' if differing else 'may differ'}."
        return Verdict(headline, _sentences(f"{why}. Signs can be compared only at equal density."), False)

    hardest = _hardest(fair)
    points = [*ours.points, *rival.points]
    harmless = all(not (one.lost or one.sign.doubtful) and one.sign.value > _HARMLESS_SIGN for one in points)
    complete = [pair for pair in fair if pair.has_firm_energies]
    bars = Verdict("")
    reasons = []
    if complete:
        timed = _hardest(complete)
        named = timed is hardest and not harmless
        bars = _error_bars(timed, names, "" if named or not timed.ours.place else f"at {timed.ours.place}, ")
    if bars.headline:
        reasons += [bars.reasons, why_not_harder(timed, drawn, names.theirs)]
    if same_model:
        energies = _best_energies(ours, rival, names)
    else:
        energies = _energies_in_turn(complete, names, everywhere=len(complete) == len(drawn))
    reasons.append(energies.reasons)
    if not hardest.both_give_energies:
        reasons.append("both were tuned to the same density, but a lost sign leaves no way to check that.")
    if unfair:
        places = " and ".join(pair.ours.place for pair in unfair)
        reasons.append(f"{_why_not_comparable(unfair[0], names)}, so the signs are not compared at {places}.")
    headline = _sentences(_signs(hardest, names, harmless), bars.headline, energies.headline)
    return Verdict(headline, _sentences(*reasons))


def verdict(sides: Sequence[Side], same_model: bool, ended: bool = True) -> Verdict | None:
    """Constrained paths are set aside: neither their sign nor a low energy is a merit."""
    ranked = [side for side in sides if not side.method.is_constrained]
    found = _ranking(ranked, same_model, ended)
    if len(ranked) == len(sides):
        return found
    if found is None:
        return Verdict("No verdict.", _NOT_RANKED, False)
    return found._replace(reasons=_sentences(found.reasons, _NOT_RANKED))


def _ranking(sides: Sequence[Side], same_model: bool, ended: bool) -> Verdict | None:
    """AQMC's variant with the best energy against DQMC, or else against the first other method.

    Signs and error bars are compared at equal settings. If all points have the `same_model`, as along β, each
    method's best energy counts. There is no verdict without two methods.
    """
    ramped = [side for side in sides if side.method.uses("ramp")]
    others = sorted(
        (side for side in sides if not side.method.uses("ramp")), key=lambda side: not side.method.is_thermal
    )
    if not (ramped and others):
        return None
    rival, *thirds = others
    candidates = [side for side in ramped if _firm_pairs(side, rival)]
    if not candidates:
        drawn = [pair for side in ramped for pair in _pairs(side.points, rival.points)]
        return _without_firm_pairs(sides, drawn, ended)
    ours = min(candidates, key=lambda side: side.best.bound)
    found = _duel(ours, rival, _Names(name_of(ours, sides), name_of(rival, sides)), same_model)
    ranks = [_third_method(side, sides, same_model) for side in thirds if side.points and found.reached]
    return found._replace(reasons=_sentences(found.reasons, *ranks, left_out(sides)))


def _at_all(points: Sequence[DrawnPoint]) -> str:
    """Such as " at β = 4, 6"."""
    first, *others = points
    return ", ".join([first.at, *(point.place.rpartition(" = ")[2] for point in others)])


def _reason(point: DrawnPoint) -> str:
    if point.warming_up:
        return "Not counted, as the warm-up is unfinished"
    if point.sign.doubtful:
        return "Not counted, because of a warning"
    return "Energy not counted, because of a warning" if point.energy.doubtful else ""


def left_out(sides: Sequence[Side]) -> str:
    """Names the points that are drawn but not counted."""
    found = defaultdict(list)
    for side in sides:
        for reason in filter(None, dict.fromkeys(map(_reason, side.points))):
            points = [point for point in side.points if _reason(point) == reason]
            found[reason].append(name_of(side, sides) + _at_all(points))
    return " ".join(f"{reason}: {'; '.join(names)}." for reason, names in found.items())


def why_not_harder(timed: MatchedPoints, pairs: Sequence[MatchedPoints], rival: str) -> str:
    """A short run compares error bars at a milder point than a long one does, and so finds a smaller gain."""
    ours, theirs = min(pairs, key=lambda pair: pair.theirs.sign.value)
    if theirs.has_firm_energy or theirs.warming_up:
        return ""
    why = f"the error bars are compared{timed.ours.at}, because {rival} has no reliable energy{ours.at}."
    widens = ours.sign.value * timed.theirs.sign.value > _WIDER_LEAD * theirs.sign.value * timed.ours.sign.value
    if ours.lost or ours.sign.doubtful or not widens:
        return why
    return f"{why} The gain grows as that sign falls, so a longer run should find a far larger one there."
