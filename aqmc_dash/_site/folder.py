"""The folder that a course is written to. Whatever else it holds stays as it is."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._errors import FileError, write_error

FIRST_PAGE = "index.html"
PAGES = "course-files"  # the folder beside it, which holds all the rest
SCRIPT = "course.js"


def _is_ours(path: Path) -> bool:
    return (path / SCRIPT).exists() if path.is_dir() else f"{PAGES}/{SCRIPT}".encode() in path.read_bytes()


def check_folder(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise FileError(f"{folder} is a file. Name a folder for the course.")
    taken = [folder / name for name in (FIRST_PAGE, PAGES) if (folder / name).exists()]
    for path in taken:
        if not _is_ours(path):
            raise FileError(f"{path} exists already, and is not part of a course. Choose another folder.")
    if taken and not overwrite:
        raise FileError(f"{folder} holds a course already. Choose another folder, or give --overwrite.")


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A folder to write the course into. Only a complete one takes the place of an earlier course."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".course-", dir=folder))
        try:
            (stage / PAGES).mkdir()
            yield stage
            if (folder / PAGES).exists():
                (folder / PAGES).rename(stage / "earlier")
            for name in (PAGES, FIRST_PAGE):
                (stage / name).replace(folder / name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise write_error(folder, error) from None
