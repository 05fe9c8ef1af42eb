"""What a verdict leaves out, and what that does to it."""

from collections import defaultdict
from collections.abc import Sequence

from .standings import DrawnPoint, MatchedPoints, Side, name_of

_WIDER_LEAD = 2.0  # a ratio of signs that grows so much outweighs the noise of a poor sign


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
