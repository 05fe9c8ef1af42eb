"""The names of a lattice's axes, of which it has two or three."""

AXES = "xyz"
PLANE = 2  # a chain and a ladder have two axes too


def along(prefix: str, axes: int = len(AXES)) -> tuple[str, ...]:
    """A name for each axis, such as ("qx", "qy")."""
    return tuple(prefix + axis for axis in AXES[:axes])
