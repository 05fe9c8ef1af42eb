"""Keeping a run's file up to date."""

import os
import tempfile
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

import xarray as xr

from ..._errors import FileError, StorageError
from ..._files.locks import acquire, release
from ..._files.netcdf import save, save_as_new, write_result
from .driver import Driver

_PAUSE_PER_SAVE = 9  # in units of the time that it took, so that saving takes a tenth of a run at most


class Checkpoints:
    """Saves at once, so that a bad path shows before any work. Then it saves periodically, and when the run ends.

    It holds the output's lock from the first save to the last. A failed save does not end the run, since a full disk
    may be freed and an open file may be closed. Until then, the result is kept in a spare file.
    """

    def __init__(self, driver: Driver, path: Path, seconds: float, overwrite: bool) -> None:
        self._driver = driver
        self._path = path
        self._target = Path(os.path.realpath(path))  # the working directory may change during the run
        self._seconds = seconds
        self.error: StorageError | None = None  # of the latest attempt; its message says where the result is
        self._spare: Path | None = None
        self._announced = ""
        self._saved_version = driver.version
        self._lock = acquire(path)
        try:
            write_result(driver.snapshot(), path, overwrite)
        except BaseException:
            release(self._lock)
            raise
        self._thread = threading.Thread(target=self._keep, name="aqmc-checkpoints", daemon=True)
        self._thread.start()

    def _keep(self) -> None:
        try:
            pause = self._seconds
            while not self._driver.ended.wait(pause):
                began = time.monotonic()
                self._save_changes()
                pause = max(self._seconds, _PAUSE_PER_SAVE * (time.monotonic() - began))
                with suppress(Warning):  # a filter may turn it into an error, which must not end this thread
                    self._announce()
            self._save_changes()
        finally:
            release(self._lock)

    def _save_changes(self) -> None:
        version = self._driver.version
        if version == self._saved_version:
            return
        result = None
        try:
            result = self._driver.snapshot()
            write_result(result, self._target, overwrite=True)
        except Exception as error:
            cause = error if isinstance(error, FileError) else f"{self._path} was not saved: {error!r}."
            if result is not None and self._save_spare(result):
                whereabouts = f"The result was saved as {self._spare} instead."
            else:
                whereabouts = f"{self._spare or 'It'} holds the last checkpoint, which can be resumed."
            self.error = StorageError(f"{cause} {whereabouts}")
        else:
            self._saved_version = version
            self.error = None
            self._replace_spare(None)

    def _save_spare(self, result: xr.Dataset) -> bool:
        if self._spare:
            with suppress(Exception):
                save(result, self._spare, overwrite=True)
                return True
        with suppress(Exception):
            self._replace_spare(save_as_new(result, self._path))
            return True
        with suppress(Exception):  # the temporary folder is often on another disk
            self._replace_spare(save_as_new(result, Path(tempfile.gettempdir()) / self._path.name))
            return True
        return False

    def _replace_spare(self, path: Path | None) -> None:
        if self._spare:
            with suppress(OSError):
                self._spare.unlink()
        self._spare = path

    def _announce(self) -> None:
        message = str(self.error or "")
        is_news = message not in ("", self._announced)
        self._announced = message
        if is_news:
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def join(self) -> None:
        """Wait for the final save, and warn in the caller's thread if it failed."""
        self._thread.join()
        self._announce()
