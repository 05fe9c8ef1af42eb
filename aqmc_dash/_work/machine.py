"""The cores and the memory that this process may use."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil
from loky import cpu_count

from .._errors import ParameterError

WORKERS_VARIABLE = "AQMC_WORKERS"
_MOST_WORKERS = 1024  # more is surely a typing error
_FIRST_PROCESS = os.getpid()


def is_child_process() -> bool:
    """Whether someone else's pool started this process, or it was forked after this module had been imported."""
    return multiprocessing.parent_process() is not None or os.getpid() != _FIRST_PROCESS


def worker_count() -> int:
    """One for each core. A child process gets one in all, since its siblings use the other cores."""
    given = os.environ.get(WORKERS_VARIABLE, "").strip()
    if not given:
        return 1 if is_child_process() else int(cpu_count())
    if not (given.isdecimal() and 1 <= int(given) <= _MOST_WORKERS):
        message = f"{WORKERS_VARIABLE} must be a whole number from 1 to {_MOST_WORKERS}, not {given!r}."
        raise ParameterError("workers", message)
    return int(given)


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory limits of this process's control group and of the groups above it, in versions 1 and 2.

    Containers, JupyterHub and Slurm set them. Inside a container, the group itself is mounted at the top.
    """
    groups = {"": "/", "memory": "/"}  # by controller; version 2 has no name
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" means that there is no limit
                yield int((root / "sys/fs/cgroup" / controller / group / name).read_text(encoding="utf-8"))


def memory_limit() -> int:
    """In bytes. JupyterHub announces its limit in MEM_LIMIT, even where it enforces it by other means."""
    announced = os.environ.get("MEM_LIMIT", "")
    limits = [psutil.virtual_memory().total, *cgroup_limits(), int(announced) if announced.isdecimal() else 0]
    return int(min(limit for limit in limits if limit > 0))
