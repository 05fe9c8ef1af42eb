"""A visitor's recordings of single samples. All their pages show the same ones, so a reload loses none."""

from ..._methods.determinant.recordings import Recording
from ..._parameters import Parameters

_MOST_KEPT = 10  # each holds up to a few megabytes of fields


class Recordings:
    def __init__(self) -> None:
        self._kept: list[Recording] = []  # the one that was used last is last

    def of(self, p: Parameters, at_all_cuts: bool) -> Recording:
        """The recording of these parameters so far, which may be empty."""
        known = (one for one in reversed(self._kept) if _is_of(one, p, at_all_cuts))
        recording = next(known, None) or Recording(p, at_all_cuts)
        self.keep(recording)
        return recording

    def keep(self, recording: Recording) -> None:
        """It takes the place of the shorter one."""
        if not self._kept or self._kept[-1] is not recording:
            others = [one for one in self._kept if not _is_of(one, recording.p, recording.at_all_cuts)]
            self._kept = [*others, recording][-_MOST_KEPT:]

    @property
    def at_all_cuts(self) -> list[Recording]:
        """Oldest first."""
        return [one for one in self._kept if one.at_all_cuts]


def _is_of(recording: Recording, p: Parameters, at_all_cuts: bool) -> bool:
    return recording.at_all_cuts == at_all_cuts and (recording.p is p or recording.p == p)
