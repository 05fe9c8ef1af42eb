"""Tables of a few real columns: points, curves, lists and steps.

Every column is used, or named in a refusal. An index, the numbers of sites or their coordinates put the rows in order.
"""

import string
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .headers import (
    COMMENT,
    INDEX,
    NAME,
    UNNAMED_INDEX,
    Header,
    check_distinct,
    check_numbered_header,
    header_of,
    role_of,
    unused,
    words_above,
)
from .layouts import AXES, LAYOUTS, ONE_POTENTIAL, ORBITAL, POINTS_IN_SPACE, SITE, SPINS, Layout
from .reading import Reading, counted
from .row_labels import label_numbers
from .splitting import Row
from .text_table import TextTable, counts_in_any_order, find_table

_SPIN_NAMES = "potential, or up and down"
_EVEN = 0.01  # of a step; coordinates that were rounded for printing are as even as this

_COUNTERS = (SITE, ORBITAL, INDEX, NAME, UNNAMED_INDEX)  # if a table has several, the first of these decides


def columns_from_text(text: str, name: str, kind: str, with_z: bool) -> Reading:
    table = find_table(text, name, pairs_are_rows=True, one_column=1 in LAYOUTS[kind].widths)
    return columns_from_table(table, kind, with_z)


def columns_from_table(table: TextTable, kind: str, with_z: bool) -> Reading:
    layout = LAYOUTS[kind]
    table = _upright(table, layout)
    header = _header(table, kind)
    anonymous = header.anonymous()
    if anonymous and header.columns.keys() <= {UNNAMED_INDEX, COMMENT}:
        check_numbered_header(table)
        if layout.by_spin and not any(header.names) and len(words := words_above(table)) == table.width == 2:
            raise unused(table, Header(words, header.roles), anonymous, _SPIN_NAMES)
        values = table.numbers(anonymous)[_row_order(table, header)]
        whole = [all(map(str.isdecimal, table.column(column))) for column in anonymous]
        has_counter = whole[0] and not all(whole)
        return columns_from_array(values, "a table", table.name, kind, table.notes, with_z, has_counter)

    layout = _named_layout(table, header, layout)
    values = _real(table.numbers(_value_columns(table, header, layout)), table.name)
    coordinates = _coordinates_of(table, header) if layout.on_sites else {}
    if coordinates:
        order = np.lexsort(list(coordinates.values())[::-1])
    elif kind == "curve" and values.shape[1] == 2 and _spans_unit(values[:, 0]):
        _check_row_numbers(table, header)
        order = np.argsort(values[:, 0], kind="stable")
    else:
        order = _row_order(table, header)
    reading = _reading(values[order], layout, "a table with named columns", table.name, table.notes)
    return replace(
        reading,
        coordinates={axis: places[order] for axis, places in coordinates.items()},
        spin=_only_spin(header),
    )


def _upright(table: TextTable, layout: Layout) -> TextTable:
    """Rows that are labelled with the names of columns become columns."""
    roles = {role_of(label, layout.patterns) for label in table.column(0)} if table.labelled else {None}
    if None in roles or len(roles) < len(table.rows):
        return table
    lines = [["", *header[1:]] for header in table.headers[:1] if len(header) == table.width]  # it becomes the index
    names, *across = map(list, zip(*lines, *(row.cells for row in table.rows), strict=True))
    rows = [Row(table.rows[0].line, cells) for cells in across]
    return TextTable(table.name, rows, [names], labelled=bool(lines), notes=table.notes)


def _header(table: TextTable, kind: str) -> Header:
    header = header_of(table, LAYOUTS[kind].patterns)
    check_distinct(table, header)
    roles = header.roles
    if kind == "curve" and table.width == 2 and roles[0] in (UNNAMED_INDEX, INDEX) and roles[1] != "x":
        index = label_numbers(table.column(0)) or []
        if len(index) > 2 and _spans_unit(index):  # as in pandas.Series(u, index=x)
            roles[0] = "x"
    return header


def _spans_unit(x: Sequence[float] | ndarray) -> bool:
    return bool(min(x) == 0 and max(x) == 1)


def _named_layout(table: TextTable, header: Header, layout: Layout) -> Layout:
    named = header.columns
    if layout.by_spin and "potential" in named:
        return ONE_POTENTIAL
    if layout is LAYOUTS["points"] and "z" in named and len(set(table.numbers([named["z"]]).ravel())) > 1:
        return POINTS_IN_SPACE
    return layout


def _only_spin(header: Header) -> str:
    """By itself, a column U or D says nothing about spin."""
    spins = [spin for spin in SPINS if spin in header.columns]
    return spins[0] if len(spins) == 1 and not role_of(header.names[header.columns[spins[0]]], {"U": "u|d"}) else ""


def _value_columns(table: TextTable, header: Header, layout: Layout) -> list[int]:
    """In the order of the layout. A name that is not known serves only if no other column could hold the values."""
    named = header.columns
    placing = AXES if layout.on_sites or layout is LAYOUTS["points"] else ()
    spare = [column for role, column in named.items() if role not in (*layout.names, *placing, *_COUNTERS, COMMENT)]
    columns = [named[role] for role in layout.names if role in named]
    *_, last = layout.names
    wanted = _SPIN_NAMES if layout.by_spin else " and ".join(layout.names)
    if layout.on_sites:
        wanted = f"site (or x, y, z and orbital) and {wanted}"
    lacks_values = not columns if layout.by_spin else last not in named
    unknown = header.unknown
    if lacks_values and not spare and 1 in layout.widths and len(unknown) == 1:
        if header.anonymous() is None and named.keys() - {UNNAMED_INDEX}:
            table.notes.append(f"The {header.called(unknown[0])} of {table.name} was taken for the values.")
        return columns + unknown
    if not columns and not spare and len(unknown) in layout.widths and (anonymous := header.anonymous()):
        return anonymous
    if spare or unknown:
        raise unused(table, header, sorted(spare + unknown), wanted)
    if lacks_values or len(columns) not in layout.widths:
        missing = "potential" if layout.by_spin else next(role for role in reversed(layout.names) if role not in named)
        found = ", ".join(name[:30] or "an index" for name in header.names)
        raise FileError(f"{table.name} has no column named {missing}, but only {found}. Name its columns {wanted}.")
    return columns


def _real(values: ndarray, name: str) -> ndarray:
    if values.imag.any():
        raise FileError(f"{name} holds complex numbers, where real ones are needed.")
    return np.atleast_2d(values.real)


def _reading(values: ndarray, layout: Layout, form: str, name: str, notes: Sequence[str]) -> Reading:
    summary = f"Read {name} as {form}: {counted(len(values), layout.noun)}"
    if values.shape[1] == 1:
        return Reading(values.ravel(), f"{summary}.", tuple(notes))
    return Reading(values.T if layout.by_spin else values, f"{summary} ({', '.join(layout.names)}).", tuple(notes))


def columns_from_array(
    values: ndarray, form: str, name: str, kind: str, notes: Sequence[str] = (), with_z: bool = False,
    has_counter: bool = False,
) -> Reading:  # fmt: skip
    """A table without names. `has_counter` says that its first column, unlike another, is written in whole numbers."""
    in_space = with_z and kind == "points" and values.shape[-1:] >= POINTS_IN_SPACE.widths
    layout = POINTS_IN_SPACE if in_space else LAYOUTS[kind]
    values = _real(values, name)
    if layout.by_spin and values.shape[1:] == (2,) and len(values) > 1:
        _check_first_is_spin(values[:, 0], has_counter, name)
    if layout.by_spin and values.shape == (2, 2):
        note = f"The rows of {name} were taken for the two spins. Name its columns if they are up and down."
        return _reading(values.T, layout, form, name, [*notes, note])
    values, assumed = _arranged(values, layout, name, flat=layout is LAYOUTS["points"])
    return _reading(values, layout, form, name, [*notes, *assumed])


def _check_first_is_spin(first: ndarray, has_counter: bool, name: str) -> None:
    """Refuse a first column that looks like the places of the sites, unless it plainly numbers them."""
    numbers_rows = has_counter and counts_in_any_order(first)
    steps = np.diff(np.sort(first))
    is_like_places = steps.all() and (has_counter or np.ptp(steps) <= _EVEN * steps.mean())
    could_be_two_rows = len(first) == 2  # one for each spin; and any two values are evenly spaced
    is_ambiguous = numbers_rows if could_be_two_rows else is_like_places and not numbers_rows
    if is_ambiguous:
        cause = "column 1 could be the number or the x of a site, or the potential of spin up"
        advice = "To choose, add '# x potential' or '# up down' as its first line"
        raise FileError(f"{name} is ambiguous: {cause}. {advice}.")


def _arranged(values: ndarray, layout: Layout, name: str, flat: bool) -> tuple[ndarray, list[str]]:
    """The wanted columns of a table without names. `flat` allows a last column of one constant z."""
    rows = len(values)
    width = values.shape[-1]
    wanted = ", ".join(layout.names)
    if values.ndim == 2:
        if rows == 1 and 1 in layout.widths:
            return values.T, []
        numbered = width - 1 in layout.widths and rows > 1 and counts_in_any_order(values[:, 0])
        by_number = values[np.argsort(values[:, 0]), 1:], [f"The first column of {name} was taken to number the rows."]
        if width in layout.widths:
            return by_number if numbered and rows > 2 else (values, [])
        with_z = flat and width == 3 and bool((values[:, 2] == values[0, 2]).all())
        if with_z and (values[:, 1] == values[0, 1]).all():
            numbered = False  # a chain along x, since the points would otherwise all coincide
        across = rows in layout.widths and width > 2
        possible = {
            f"(number, {wanted})": numbered,
            "(x, y, z)": with_z,
            "one point in each column": across,
            "(x, y, potential)": numbered and layout.by_spin,
        }
        ways = [way for way, fits in possible.items() if fits]
        if len(ways) > 1:
            lines = {f"'# index {' '.join(layout.names)}'": numbered, "'# x y z'": with_z}
            headers = " or ".join(line for line, fits in lines.items() if fits)
            advice = f"Give one row for each {layout.noun}, and name the columns in a first line, such as {headers}"
            raise FileError(f"{name} is ambiguous: it could hold {' or '.join(ways)}. {advice}.")
        if numbered:
            return by_number
        if with_z:
            return values[:, :2], [f"The third column of {name} is constant, and was taken for z."]
        if across:
            return values.T, [f"{name} has {rows} long rows, which were taken for {wanted}."]
    shape = " x ".join(map(str, values.shape))
    raise FileError(f"{name} is {shape}. Give one row ({wanted}) for each {layout.noun}, or name its columns.")


def _row_order(table: TextTable, header: Header) -> ndarray:
    """The rows in the order of their numbers."""
    named = header.columns
    if SITE in named and ORBITAL in named:
        both = f"{header.called(named[SITE])} and its {header.called(named[ORBITAL])}"
        raise FileError(f"{table.name} is ambiguous: its {both} could each number the rows. Keep one.")
    for role in _COUNTERS:
        if role in named and (role != NAME or counts_in_any_order(label_numbers(table.column(named[role])) or [-1])):
            _check_row_numbers(table, header, but=role)
            return np.argsort(_row_numbers(table, header, named[role]))
    return np.arange(len(table.rows))


def _check_row_numbers(table: TextTable, header: Header, but: str = "") -> None:
    """Where other columns place the rows, an index may only tell how they stood before they were sorted or filtered."""
    for role, column in header.columns.items():
        if role in (INDEX, UNNAMED_INDEX) and role != but and not all(map(str.isdecimal, table.column(column))):
            _row_numbers(table, header, column)


def _row_numbers(table: TextTable, header: Header, column: int) -> ndarray:
    """From 0, in the order of the file."""
    labels = table.column(column)
    if "".join(labels).lower() == string.ascii_lowercase[: len(labels)]:  # A, B, C can mean only one thing
        return np.arange(len(labels))
    numbers = label_numbers(labels)
    if numbers and counts_in_any_order(numbers):
        return np.array(numbers) - min(numbers)
    shown = ", ".join(label[:20] for label in labels[:6]) + ", ..." * (len(labels) > 6)
    cause = f"its {header.called(column)} ({shown}) does not number the {len(labels)} rows from 0 or 1, each once"
    advice = "Number them so. If they are in order as they stand, delete it, or call that column 'comment'"
    raise FileError(f"{table.name} is ambiguous: {cause}. {advice}.")


def _coordinates_of(table: TextTable, header: Header) -> dict[str, ndarray]:
    """The columns x, y, z, orbital and site, if there is one of the first three."""
    named = header.columns
    found = {axis: table.numbers([named[axis]]).ravel() for axis in AXES if axis in named}
    if not found:
        return {}
    if ORBITAL in named:
        found[ORBITAL] = table.numbers([named[ORBITAL]]).ravel()
    if SITE in named:
        found[SITE] = _row_numbers(table, header, named[SITE])
    for role, values in found.items():
        if values.imag.any():
            raise FileError(f"{table.name} has complex numbers in its {header.called(named[role])}. Give real ones.")
    _check_row_numbers(table, header)
    return {role: values.real for role, values in found.items()}
