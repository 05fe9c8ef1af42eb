"""Keeps a recording of single samples growing in a worker, for as long as a view asks for it."""

from ..._parameters import SAMPLING, Parameters, changed_values, from_values, model_of
from ..._studies.recordings import Recording, record
from .session import Session


def for_recording(p: Parameters, **changes: object) -> Parameters:
    """The same model and seed, without what only a whole run needs."""
    left_out = {*SAMPLING, "dynamics"} - {"seed"}
    if "method" in changes and model_of(p).method.layered:  # its automatic trial must not pass to other methods
        left_out |= {"trial"}
    return from_values({name: value for name, value in changed_values(p).items() if name not in left_out} | changes)


class Recorder:
    def __init__(self, session: Session, slot: str, at_all_cuts: bool = False) -> None:
        self._session, self._slot, self._at_all_cuts = session, slot, at_all_cuts
        self.recording: Recording | None = None
        self.failure = ""
        self._pieces = 0

    def advance(self, p: Parameters) -> Recording:
        """The recording of these parameters so far. Each call takes in a finished piece, and asks for the next."""
        if self.recording is None or self.recording.p != p:
            self.recording, self.failure, self._pieces = Recording(p, self._at_all_cuts), "", self._pieces + 1
        while not (self.recording.complete or self.failure):
            key = id(self), self._pieces
            piece = self._session.computed(self._slot, key, record, *self.recording.next_arguments())
            if piece is None:
                break
            if isinstance(piece, BaseException):
                self.failure = str(piece)
            else:
                self.recording, self._pieces = self.recording.extended(piece), self._pieces + 1
        return self.recording

    @property
    def note(self) -> str:
        """For a plot that has nothing to draw yet."""
        if self.failure or (self.recording and self.recording.rows):
            return self.failure or "Too few samples yet."
        return "Warming up." if self.recording and self.recording.source else "Starting the engine."
