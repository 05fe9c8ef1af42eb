"""The compiled code that a point needs."""

from ..._work.jobs import Engine
from ..target import Target
from ..variants import engine_for
from .advance import sweep_engine
from .time_probe import load_dynamics_engine


def engines_of(target: Target) -> tuple[Engine, ...]:
    """Every job of the point asks for these, so that compiling them is over before the clock starts."""
    sweep = sweep_engine(*target.ends)
    return (sweep, engine_for(load_dynamics_engine, *target.ends)) if target.model.dynamics else (sweep,)
