"""Keeping a run's file up to date."""

import tempfile
import threading
import warnings
from contextlib import suppress
from pathlib import Path

import xarray as xr

from ..._errors import FileError
from ..._files.netcdf import save, save_as_new
from .driver import Driver


class Checkpoints:
    """Saves at once, so that a bad path shows before any work. Then it saves periodically, and when the run ends.

    A failed save does not end the run, since a full disk may be freed and a locked file may be closed. Until the
    output can be written again, the result is kept in a spare file.
    """

    def __init__(self, driver: Driver, path: Path, seconds: float, overwrite: bool) -> None:
        self._driver, self._path, self._seconds = driver, path, seconds
        self.error: FileError | None = None  # of the latest attempt; its message says where the result is
        self._spare: Path | None = None
        self._announced = ""
        save(driver.snapshot(), path, overwrite=overwrite)
        self._saved = driver.version
        self._thread = threading.Thread(target=self._keep, name="aqmc-checkpoints", daemon=True)
        self._thread.start()

    def _keep(self) -> None:
        ended = False
        while not ended:
            ended = self._driver.ended.wait(self._seconds)
            if self._driver.version != self._saved:
                self._save()
            if not ended:
                with suppress(Warning):  # a filter may turn it into an error, which must not end this thread
                    self._announce()

    def _save(self) -> None:
        version, result = self._driver.version, None
        try:
            result = self._driver.snapshot()
            save(result, self._path, overwrite=True)
        except Exception as error:
            cause = error if isinstance(error, FileError) else f"{self._path} was not saved: {error!r}."
            if result is not None and self._save_spare(result):
                self.error = FileError(f"{cause} The result was saved as {self._spare} instead.")
            else:
                self.error = FileError(
                    f"{cause} {self._spare or 'It'} holds the last checkpoint, which can be resumed."
                )
        else:
            self._saved, self.error = version, None
            self._replace_spare(None)

    def _save_spare(self, result: xr.Dataset) -> bool:
        if self._spare:
            with suppress(Exception):
                save(result, self._spare, overwrite=True)
                return True
        for folder in (lambda: self._path.parent, lambda: Path(tempfile.gettempdir())):
            with suppress(Exception):
                self._replace_spare(save_as_new(result, folder() / self._path.name))
                return True
        return False

    def _replace_spare(self, path: Path | None) -> None:
        older, self._spare = self._spare, path
        if older:
            with suppress(OSError):
                older.unlink()

    def _announce(self) -> None:
        message = str(self.error or "")
        is_news, self._announced = message not in ("", self._announced), message
        if is_news:
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def join(self) -> None:
        """Wait for the final save, and warn in the caller's thread if it failed."""
        self._thread.join()
        self._announce()
