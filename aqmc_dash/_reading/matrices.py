"""A Hermitian matrix, or one for each spin, from a table that may be dense, labelled or an edge list."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .bonds import bond_columns, could_be_bonds, each_once, edge_matrix, in_usual_order, without_amplitudes
from .headers import ambiguous, declared_formats
from .hermitian import hermitian
from .reading import Reading, counted
from .row_labels import check_no_words, header_names_sites, in_order_of_labels, without_remarks
from .size_limits import check_sites
from .text_table import TextTable, counts, find_table

MATRIX = "matrix"
LABELLED = "labelled matrix"
EDGES = "edge list"
WIDEST_EDGE_LIST = 8  # columns; a square table with more is a matrix, whatever its sites are called


def matrix_from_text(text: str, name: str) -> Reading:
    table = without_remarks(find_table(text, name))
    # Other programs' comments on their formats are passed over.
    declared = min(declared_formats(text) & {MATRIX, LABELLED, EDGES}, default=None)
    if declared in (None, EDGES) and (edges := named_edges(table, is_declared=bool(declared))):
        return edges
    table = table.without_labels()
    check_no_words(table)
    values = table.numbers()
    if declared == EDGES:
        return _unnamed_edges(table, values)
    readers = _readers(table, values)
    if declared:
        return readers.get(declared, partial(_dense, table, values, "a table"))()
    _refuse_bare_edges(table, values)
    readings: dict[str, Reading] = {}
    errors: dict[str, FileError] = {}
    for choice, reader in readers.items():
        try:
            readings[choice] = reader()
        except FileError as error:
            errors[choice] = error
    if not readings:
        raise next(iter(errors.values()), _not_square(values.shape, name))
    return _choose(table, values, readings, errors.get(MATRIX))


def named_edges(table: TextTable, is_declared: bool = False) -> Reading | None:
    """The matrix, if the header names the columns of an edge list."""
    is_square = len(table.rows) == table.width - table.labelled
    if not is_declared and is_square and (table.width > WIDEST_EDGE_LIST or header_names_sites(table.without_labels())):
        return None
    columns = bond_columns(table, in_cells=False)
    return _edges(table, table.numbers(columns)) if columns else None


def matrix_from_array(values: ndarray, form: str, printed: str, name: str, notes: Sequence[str] = ()) -> Reading:
    if values.ndim == 3 and values.shape[2] == 2 and len(values) != 2:  # MATLAB's K(:, :, spin)
        values = np.moveaxis(values, 2, 0)
    if values.ndim not in (2, 3) or values.shape[-1] != values.shape[-2] or values.shape[:-2] not in ((), (2,)):
        raise _not_square(values.shape, name)
    sites = values.shape[-1]
    check_sites(sites, name)
    values, changes = hermitian(values, printed, name)
    bonds = np.count_nonzero(np.triu(np.abs(values).reshape(-1, sites, sites).sum(axis=0), 1))
    spins = ", one matrix for each spin" if values.ndim == 3 else ""
    summary = f"Read {name} as {form}{spins}: {counted(sites, 'site')} and {counted(bonds, 'bond')}."
    return Reading(values, summary, (*notes, *changes))


def _inside_labels(table: TextTable, values: ndarray) -> ndarray | None:
    """The rest of the table, if its first row or its first column could number the sites."""
    rows, width = values.shape
    across = values[0]
    down = values[:, 0]
    if rows == width and width > 2 and not table.labels and (across == down).all():
        as_gnuplot = across[0] == width - 1 and (np.diff(across.real[1:]) > 0).all()
        return values[1:, 1:] if counts(across[1:]) or as_gnuplot else None
    if rows == width + 1 and counts(across):
        return values[1:]
    if width == rows + 1 and width > 2 and counts(down):
        return values[:, 1:]
    return None


def _readers(table: TextTable, values: ndarray) -> dict[str, Callable[[], Reading]]:
    """The formats that the table's shape allows, the likeliest first."""
    rows, width = values.shape
    readers: dict[str, Callable[[], Reading]] = {}
    inner = _inside_labels(table, values)
    if rows == width or (rows == 2 * width and width > 1):
        readers[MATRIX] = partial(_dense, table, values, "a table with labels" if table.labels else "a table")
    if inner is not None:
        readers[LABELLED] = partial(_dense, table, inner, "a table with labels")
    if could_be_bonds(values, 2):
        edges = {EDGES: partial(_unnamed_edges, table, values)}
        readers = readers | edges if rows == width else edges | readers
    return readers


def _choose(table: TextTable, values: ndarray, readings: dict[str, Reading], as_matrix: FileError | None) -> Reading:
    """`as_matrix` is the reason why a table with the shape of a matrix is none."""
    described = {
        choice: what.format(counted(readings[choice].values.shape[-1], "site"))
        for choice, what in (
            (MATRIX, "a matrix of {}"),
            (LABELLED, "a matrix of {} with labels in its first row or column"),
            (EDGES, "an edge list (i, j, amplitude) of {}"),
        )
        if choice in readings
    }
    if readings.keys() == {EDGES} and as_matrix and len(values) == table.width:  # it may be a mistyped matrix
        fault = str(as_matrix).removeprefix(f"{table.name} is ").removesuffix(". Make them complex conjugates.")
        described[MATRIX] = f"a {len(values)} x {table.width} matrix ({fault})"
    if len(described) == 1:
        return next(iter(readings.values()))
    # gnuplot puts the number of columns in the corner. Nobody lists a bond whose amplitude is 0.
    has_corner = table.width > 3 and values[0, 0] == table.width - 1
    gnuplot = readings.keys() == {MATRIX, LABELLED} and has_corner and counts(values[0, 1:])
    idle_bond = readings.keys() == {MATRIX, EDGES} and not values[:, 2:].any(axis=1).all()
    if not (gnuplot or idle_bond):
        raise ambiguous(table.name, described)
    chosen, other = (LABELLED, MATRIX) if gnuplot else (MATRIX, EDGES)
    note = (
        f"{table.name} was read as {described[chosen]}. If it is {described[other]}, add '# format: {other}' "
        f"as its first line; '# format: {chosen}' confirms this reading."
    )
    return Reading(readings[chosen].values, readings[chosen].summary, (*readings[chosen].notes, note))


def _dense(table: TextTable, values: ndarray, form: str) -> Reading:
    values, notes = in_order_of_labels(values, table.labels, table.headers, table.name)
    if len(values) == 2 * values.shape[1]:
        values = values.reshape(2, -1, values.shape[1])
    return matrix_from_array(values, form, table.printed, table.name, table.notes + notes)


def _refuse_bare_edges(table: TextTable, values: ndarray) -> None:
    """Pairs of site numbers could pass for two 2 x 2 matrices, or for one under a header."""
    whole = all(cell.isdecimal() for row in table.rows for cell in row.cells)
    if table.width != 2 or len(values) <= 2 or not whole or (values[:, 0] == values[:, 1]).any():
        return
    otherwise = f" If it holds 2 x 2 matrices, add '# format: {MATRIX}' as its first line."
    raise without_amplitudes(table.name, otherwise if len(values) == 4 else "")


def _unnamed_edges(table: TextTable, values: ndarray) -> Reading:
    table = replace(table, notes=list(table.notes))  # a note on this reading does not hold for the others
    return _edges(table, values[:, in_usual_order(table, in_cells=False)])


def _edges(table: TextTable, values: ndarray) -> Reading:
    bonds = each_once(values, 2, [f"line {row.line}" for row in table.rows], table.printed, table.name)
    matrix, notes = edge_matrix(bonds, table.sites, table.name)
    form = f"an edge list numbered from {bonds.first}, with each bond {'twice' if bonds.twice else 'once'}"
    return matrix_from_array(matrix, form, "", table.name, table.notes + notes)


def _not_square(shape: tuple[int, ...], name: str) -> FileError:
    return FileError(
        f"{name} is not square: it is {' x '.join(map(str, shape)) or 'one number'}. Give a row and a column for each "
        "site, or a text file with the two site numbers and the matrix element of one bond on each line."
    )
