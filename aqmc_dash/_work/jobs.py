"""What the scheduler is given: pure function calls, which can be repeated when a worker dies."""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from threadpoolctl import ThreadpoolController

from .._engine.code_cache import NotCompiled, cached_only
from .._errors import ParameterError


class Engine(NamedTuple):
    """Compiled code that a call needs. `load(is_complex, has_pairs)` compiles it, or reads it from the cache."""

    load: Callable[[bool, bool], None]
    is_complex: bool
    has_pairs: bool = False  # the interaction joins different sites


class Call(NamedTuple):
    """The function must be importable by name. Its engines are loaded first, and that time is charged to no one."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    engines: tuple[Engine, ...] = ()


@dataclass(eq=False)
class Job:
    call: Call
    ended: Callable[[Any], None]  # is given what the call returned, or the exception that it raised
    wanted: Callable[[], bool]
    began: Callable[[], None] = lambda: None  # is called when the engines are loaded; again if the job is repeated
    attempts: int = 0


@dataclass(eq=False)
class Share:
    """One user's account of worker time. Whoever has used least goes next."""

    used: float = 0.0


class Client(Protocol):
    """Anything that has jobs for the scheduler."""

    share: Share

    def active(self) -> bool: ...

    def next_job(self) -> Job | None: ...

    def width(self) -> int:
        """How many workers it could keep busy."""

    def hold(self) -> None:
        """There is no worker for now. Its jobs that were under way will begin again."""


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (the engine calls SciPy's BLAS, which must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


class _OneThread:
    """Holds BLAS to one thread while any job runs in this process, which may be the user's own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._limit: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._jobs:
                self._limit = _blas().limit(limits=1)
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    self._limit.restore_original_limits()


_one_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=functools.partial(_OneThread.__init__, _one_thread))


_loaded: set[Engine] = set()  # in this process


class NotLoaded(Exception):
    """The worker is a new process, which has not loaded the engines that the one before it had."""


def load(engines: tuple[Engine, ...]) -> frozenset[Engine]:
    """Returns all that this process has loaded."""
    with _one_thread.held():
        for engine in engines:
            engine.load(engine.is_complex, engine.has_pairs)
            _loaded.add(engine)
    return frozenset(_loaded)


def load_from_cache(engines: tuple[Engine, ...]) -> bool:
    """Load them if none has to be compiled, and say whether that was so. Only code that is there imports numba."""
    try:
        with cached_only():
            load(engines)
    except (NotCompiled, ParameterError):  # the second, if this process is set not to use numba
        return False
    return True


def execute(call: Call, may_load: bool) -> Any:
    """How every job is run. The call brings all that it needs, so any process can run it."""
    if not _loaded.issuperset(call.engines):
        if not may_load:
            raise NotLoaded
        load(call.engines)
    with _one_thread.held():
        return call.function(*call.arguments)
