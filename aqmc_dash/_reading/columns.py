"""Tables of a few real columns, which a header may name in any order: points, curves, lists and steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .cells import Row
from .headers import SITE_NUMBER, check_numbered_header, named_columns, role_of
from .reading import Reading, counted
from .table import Table, counts, find_table

_POTENTIAL = "v|vi|potential|value|energy|eps|epsilon|onsite"


class Layout(NamedTuple):
    noun: str  # what one row is
    names: dict[str, str]  # the columns in order, each with a pattern of its usual names
    widths: tuple[int, ...]  # how many of them a file may give; a single column is the last
    by_spin: bool = False  # two columns are the spins, and become rows


def _axis(letter: str) -> str:
    words = "(r|pos|position|coord|coordinate|site|cell|frac)s?"
    return rf"({words})?{letter}({words}|a|(in)?(unit)?cells?)?"


def _spin(words: str) -> str:
    return f"({_POTENTIAL})?(spin)?({words})"


LAYOUTS = {
    "points": Layout("point", {"x": _axis("x"), "y": _axis("y")}, (2,)),
    "curve": Layout(
        "point",
        {"x": r"x|s|t|tau|τ|time|fraction|progress|lm", "u": r"u|uumax|uu|y|f|value|shape|ramp|height|interaction"},
        (1, 2),
    ),
    "list": Layout("value", {"value": r"s|u|u?scale|value|factor|weight"}, (1,)),
    "rows": Layout("row", {"h": r"h|hl|hi", "t": r"t|tl|ti"}, (2,)),
    "potential": Layout("site", {"up": _spin("up|u|↑"), "down": _spin("down|dn|dw|d|↓")}, (1, 2), by_spin=True),
}
_ON_SITES = ("points", "potential")  # the kinds whose rows may have a coordinate z
_POINTS_IN_SPACE = Layout("point", {axis: _axis(axis) for axis in "xyz"}, (3,))
_ONE_POTENTIAL = Layout("site", {"potential": _POTENTIAL}, (1,))


def columns_from_text(text: str, name: str, kind: str, with_z: bool) -> Reading:
    layout = LAYOUTS[kind]
    table = find_table(text, name, pairs_are_rows=True, one_column=1 in layout.widths)
    if layout.by_spin and named_columns(table, _ONE_POTENTIAL.names):  # other columns are then coordinates
        layout = _ONE_POTENTIAL
    if len(table.labels) > 1 and {role_of(label, layout.names) for label in table.labels} == layout.names.keys():
        across = zip(*(row.cells for row in table.rows), strict=True)
        table = Table(name, [Row(table.rows[0].line, list(cells)) for cells in across], [table.labels])
    named = named_columns(table, layout.names | {"z": _axis("z"), "the number of a row": SITE_NUMBER})
    if not named.keys() & layout.names.keys() and "the number of a row" not in named:
        check_numbered_header(table)
        return columns_from_array(table.numbers(), "a table", name, kind, table.notes, with_z=with_z)
    z_varies = "z" in named and len(set(table.numbers([named["z"]]).ravel())) > 1
    if z_varies and kind not in _ON_SITES:
        raise FileError(f"{name} has a column z, which has no use here. Name its columns {' and '.join(layout.names)}.")
    has_heights = z_varies and kind == "points"
    values = table.numbers(_used_columns(table, named, _POINTS_IN_SPACE if has_heights else layout))
    if "the number of a row" in named:
        cells = [row.cells[named["the number of a row"]] for row in table.rows]
        if all(cell.isdecimal() and len(cell) < 9 for cell in cells) and counts(sorted(map(int, cells))):
            values = values[np.argsort([int(cell) for cell in cells])]
    return columns_from_array(
        values, "a table with named columns", name, kind, table.notes, in_order=True, with_z=has_heights
    )


def _used_columns(table: Table, named: dict[str, int], layout: Layout) -> list[int]:
    """Columns with unknown names fill the missing roles from left to right, if there are just enough of them."""
    others = [column for column in range(table.width) if column not in named.values()]
    missing = [role for role in layout.names if role not in named]
    if len(others) == len(missing) or not missing:
        return [named[role] if role in named else others.pop(0) for role in layout.names]
    if 1 in layout.widths and len(others) + len(layout.names) - len(missing) == 1:
        if not others and missing == [list(layout.names)[-1]]:
            table.notes.append(f"{table.name} has no column named {missing[0]}, so its only column was taken for that.")
        return others or [named[role] for role in layout.names if role in named]
    raise FileError(f"{table.name} has no column named {missing[0]}. Name its columns {' and '.join(layout.names)}.")


def columns_from_array(
    values: ndarray, form: str, name: str, kind: str, notes: Sequence[str] = (), in_order: bool = False,
    with_z: bool = False,
) -> Reading:  # fmt: skip
    in_space = with_z and kind == "points" and values.shape[-1:] >= _POINTS_IN_SPACE.widths
    layout = _POINTS_IN_SPACE if in_space else LAYOUTS[kind]
    if values.imag.any():
        raise FileError(f"{name} holds complex numbers, where real ones are needed.")
    values = np.atleast_2d(values.real)
    if not in_order:
        values, assumed = _arranged(values, layout, name, flat=layout is LAYOUTS["points"])
        notes = [*notes, *assumed]
    summary = f"Read {name} as {form}: {counted(len(values), layout.noun)}"
    if values.shape[1] == 1:
        return Reading(values.ravel(), f"{summary}.", tuple(notes))
    if layout.by_spin and values.shape == (2, 2) and not in_order:
        notes = [*notes, f"The rows of {name} were taken for the two spins. Name its columns if they are up and down."]
    elif layout.by_spin:
        values = values.T
    return Reading(values, f"{summary} ({', '.join(layout.names)}).", tuple(notes))


def _arranged(values: ndarray, layout: Layout, name: str, flat: bool) -> tuple[ndarray, list[str]]:
    """The wanted columns of a table without names. `flat` allows a last column of one constant z."""
    rows = len(values)
    width = values.shape[-1]
    wanted = ", ".join(layout.names)
    if values.ndim == 2:
        if rows == 1 and 1 in layout.widths:
            return values.T, []
        if width == 2 and 1 in layout.widths and rows > 2 and counts(values[:, 0]):
            return values[:, 1:], [f"The first column of {name} was taken to number the rows."]
        if width in layout.widths:
            return values, []
        numbered = width - 1 in layout.widths and rows > 1 and counts(values[:, 0])
        with_z = flat and width == 3 and bool((values[:, 2] == values[0, 2]).all())
        if with_z and (values[:, 1] == values[0, 1]).all():
            numbered = False  # a chain along x, since the points would otherwise all coincide
        across = rows in layout.widths and width > 2
        possible = {f"(number, {wanted})": numbered, "(x, y, z)": with_z, "one point in each column": across}
        ways = [way for way, fits in possible.items() if fits]
        if len(ways) > 1:
            lines = {f"'# index {' '.join(layout.names)}'": numbered, "'# x y z'": with_z}
            headers = " or ".join(line for line, fits in lines.items() if fits)
            advice = f"Give one row for each {layout.noun}, and name the columns in a first line, such as {headers}"
            raise FileError(f"{name} is ambiguous: it could hold {' or '.join(ways)}. {advice}.")
        if numbered:
            return values[:, 1:], [f"The first column of {name} was taken to number the rows."]
        if with_z:
            return values[:, :2], [f"The third column of {name} is constant, and was taken for z."]
        if across:
            return values.T, [f"{name} has {rows} long rows, which were taken for {wanted}."]
    shape = " x ".join(map(str, values.shape))
    raise FileError(f"{name} is {shape}. Give one row ({wanted}) for each {layout.noun}, or name the columns so.")
