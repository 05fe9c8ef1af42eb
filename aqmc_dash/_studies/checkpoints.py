"""Keeping a run's file up to date."""

import threading
import warnings

from .._errors import FileError
from .._files.netcdf import PathLike, save
from .run import Run


class Checkpoints:
    """Saves at once, so that a bad path shows before any work, then periodically, and when the run ends."""

    def __init__(self, run: Run, path: PathLike, seconds: float, overwrite: bool) -> None:
        self._run, self._path, self._seconds = run, path, seconds
        self.error: FileError | None = None  # of the latest attempt
        save(run.snapshot(), path, overwrite=overwrite)
        self._saved = run.version
        self._thread = threading.Thread(target=self._keep, name="aqmc-checkpoints", daemon=True)
        self._thread.start()

    def _keep(self) -> None:
        ended = False
        while not ended:
            ended = self._run.ended.wait(self._seconds)
            version = self._run.version
            if version == self._saved:
                continue
            try:
                save(self._run.snapshot(), self._path, overwrite=True)
                self._saved, self.error = version, None
            except FileError as error:  # a full disk may be freed, so the run goes on
                if self.error is None:
                    warnings.warn(f"{error} The last checkpoint stands.", RuntimeWarning, stacklevel=1)
                self.error = error

    def join(self) -> None:
        self._thread.join()
