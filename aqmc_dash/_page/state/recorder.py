"""Keeps a recording of single samples growing in a worker, for as long as a view asks for it."""

from ..._methods.determinant.recordings import Recording, record
from ..._parameters import SAMPLING, Parameters, changed_values, from_values, model_of
from .session import Session


def for_recording(p: Parameters, **changes: object) -> Parameters:
    """The same model and seed, without what only a whole run needs."""
    left_out = {*SAMPLING, "dynamics", "observables"} - {"seed"}
    if (
        "method" in changes and "trial" in model_of(p).ansatz.defaults
    ):  # its automatic trial must not pass to other methods
        left_out |= {"trial"}
    kept = {name: value for name, value in changed_values(p).items() if name not in left_out}
    return from_values(kept | changes)


class Recorder:
    def __init__(self, session: Session, slot: str, at_all_cuts: bool = False) -> None:
        self._session = session
        self._slot = slot
        self._at_all_cuts = at_all_cuts
        self.recording: Recording | None = None
        self.failure = ""
        self._pieces = 0

    def advance(self, p: Parameters, at_least: int = 0) -> Recording:
        """The recording of these parameters so far. Each call takes in a finished piece, and asks for the next.

        A complete recording goes on until it has `at_least` so many sweeps.
        """
        recordings = self._session.workspace.recordings
        recording = recordings.of(p, self._at_all_cuts)
        if recording is not self.recording:  # other settings, or another page has added a piece
            self.failure = ""
            self._pieces += 1
        while not self.failure and (not recording.complete or len(recording.rows) < at_least):
            key = id(self), self._pieces
            piece = self._session.computed(self._slot, key, record, *recording.next_arguments(at_least))
            if piece is None:
                break
            if isinstance(piece, BaseException):
                self.failure = str(piece)
            else:
                recording = recording.extended(piece)
                recordings.keep(recording)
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
