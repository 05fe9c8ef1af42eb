"""The compiled code that a point needs."""

from ..._work.jobs import Engine
from ..target import Target
from .advance import sweep_engine
from .time_probe import load_dynamics_engine


def engines_of(target: Target) -> tuple[Engine, ...]:
    """Every job of the point asks for these, so that compiling them is over before the clock starts."""
    is_complex = any(end.is_complex for end in target.ends)
    sweep = sweep_engine(target.model, is_complex)
    return (sweep, Engine(load_dynamics_engine, is_complex)) if target.model.dynamics else (sweep,)
