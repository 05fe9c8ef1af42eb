"""Recordings of single samples, which grow in a worker for as long as a view asks for them."""

from collections.abc import Iterator

from ..._methods.determinant.recordings import Recording, record
from ..._parameters import SAMPLING, Parameters, changed_values, from_values, model_of
from .view_jobs import ViewJobs

_MOST_KEPT = 10  # each holds up to a few megabytes of fields


class Recordings:
    """A visitor's. All their pages show the same ones, so a reload loses none."""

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

    def __iter__(self) -> Iterator[Recording]:
        return iter(self._kept)

    @property
    def at_all_cuts(self) -> list[Recording]:
        """Oldest first."""
        return [one for one in self._kept if one.at_all_cuts]


def _is_of(recording: Recording, p: Parameters, at_all_cuts: bool) -> bool:
    return recording.at_all_cuts == at_all_cuts and (recording.p is p or recording.p == p)


def for_recording(p: Parameters, **changes: object) -> Parameters:
    """The same model and seed, without what only a whole run needs."""
    left_out = {*SAMPLING, "dynamics", "observables"} - {"seed"}
    if "method" in changes and "trial" in model_of(p).ansatz.defaults:
        left_out |= {"trial"}  # its automatic trial must not pass to other methods
    kept = {name: value for name, value in changed_values(p).items() if name not in left_out}
    return from_values(kept | changes)


class Recorder:
    def __init__(self, recordings: Recordings, jobs: ViewJobs, slot: str, at_all_cuts: bool = False) -> None:
        self._recordings = recordings
        self._jobs = jobs
        self._slot = slot
        self._at_all_cuts = at_all_cuts
        self.recording: Recording | None = None
        self.failure = ""
        self._pieces = 0

    def advance(self, p: Parameters, at_least: int = 0) -> Recording:
        """The recording of these parameters so far. Each call takes in a finished piece, and asks for the next.

        A complete recording goes on until it has `at_least` so many sweeps.
        """
        recording = self._recordings.of(p, self._at_all_cuts)
        if recording is not self.recording:  # other settings, or another page has added a piece
            self.failure = ""
            self._pieces += 1
        while not self.failure and (not recording.complete or len(recording.rows) < at_least):
            key = id(self), self._pieces
            piece = self._jobs.computed(self._slot, key, record, *recording.next_arguments(at_least))
            if piece is None:
                break
            if isinstance(piece, BaseException):
                self.failure = str(piece)
            else:
                recording = recording.extended(piece)
                self._recordings.keep(recording)
                self._pieces += 1
        self.recording = recording
        return recording

    @property
    def note(self) -> str:
        """For a plot that has nothing to draw yet."""
        if self.failure:
            return self.failure
        if self.recording and self.recording.rows:
            return "Too few samples yet."
        return "Warming up." if self.recording and self.recording.source else "Starting the engine."
