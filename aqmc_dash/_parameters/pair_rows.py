"""The value of `interactions`. It has all seven columns, so that it means the same on a lattice with other axes."""

from dataclasses import replace

from numpy import ndarray

from .._errors import conflict
from .._model.cells import LATTICES
from .._model.directions import PLANE
from .._reading import Reading
from .._reading.pair_tables import FLAT_ROW, FULL_ROW, SITE_ROW, in_columns
from .relevance import Values, shape_of

_TAKEN_FOR_DZ = (
    "The six columns of interactions were read as (a, b, dx, dy, dz, V), since the lattice has a third axis. "
    "A J would be the seventh."
)


def in_full(reading: Reading, values: Values) -> Reading:
    """With rows (a, b, dx, dy, dz, V, J). A note is added where the lattice decides what a column is."""
    rows = reading.values
    columns = _columns(rows, values)
    full = in_columns(rows, columns)
    full.flags.writeable = False
    is_decided = columns == FULL_ROW and rows.shape[1] == len(FLAT_ROW)
    return replace(reading, values=full, notes=(*reading.notes, *[_TAKEN_FOR_DZ] * is_decided))


def _columns(rows: ndarray, values: Values) -> tuple[str, ...]:
    """Those of the table, if it has a J."""
    width = rows.shape[1] if rows.ndim == 2 else 0
    has_cells = LATTICES[values["lattice"]].periodic
    if width == len(FULL_ROW) or (width == len(FLAT_ROW) and _fifth_is_dz(rows, values)):
        return FULL_ROW
    if len(FLAT_ROW) - width in (0, 1):
        return FLAT_ROW
    lacks_step = len(SITE_ROW) - width in (0, 1)
    if lacks_step and not has_cells:
        return SITE_ROW
    row = "(a, b, dx, dy, dz, V, J)" if len(shape_of(values)) > PLANE else "(a, b, dx, dy, V, J)"
    shape = " x ".join(map(str, rows.shape)) or "one number"
    wanted = f"Give rows {row if has_cells else '(site, site, V, J)'}, of which only J may be left out"
    cause = "has too few columns, since on this lattice a pair needs a step" if lacks_step else f"is {shape}"
    raise conflict(f"interactions {cause}. {wanted}.", "interactions", "lattice")


def _fifth_is_dz(rows: ndarray, values: Values) -> bool:
    """The sites of a hopping matrix may lie in space too, but there a step can only be 0."""
    if values["positions"] is not None:
        return values["positions"].shape[-1:] > (PLANE,) and not rows[:, FULL_ROW.index("dz")].any()
    return len(shape_of(values)) > PLANE
