"""From a Wannier90 file to the bonds of a unit cell. The model stays three-dimensional until the last step."""

import numpy as np
from numpy import ndarray

from ..bonds import cell_summary
from ..headers import declared_formats
from ..reading import Reading, stacked_bonds
from .layer import Crystal, choose_plane
from .listing import Listing, read_listing
from .shifts import shifted
from .spinors import SPINLESS, SPINOR_FORMATS, by_spin, suspicions, with_spins_of
from .terms import MatrixElements

_NEGLIGIBLE = 1e-3  # of the largest hopping; a Wannier fit is no better than this
_CELL_DECIMALS = 10  # as many as a file has, so that a right angle stays exact


def bonds_from_wannier(
    text: str, name: str, wsvec: tuple[str, str] | None = None, win: tuple[str, str] | None = None, whole: bool = False
) -> Reading:
    """`wsvec` and `win` are the names and texts of the files that belong to it. Unless `whole`, one layer is taken."""
    listing = read_listing(text, name)
    declared = in_file = declared_formats(text)
    if win:
        win_name, win_text = win
        declared = with_spins_of(win_text, win_name, in_file, name)
    form = "a Wannier90 file"
    notes = list(listing.notes)

    terms = listing.terms
    if wsvec:
        wsvec_name, wsvec_text = wsvec
        terms = shifted(terms, wsvec_text, wsvec_name, name)
        form += f" with the shifts in {wsvec_name}"
    else:
        notes += _missing_shifts(listing, name)

    spins = [terms]
    centres = listing.centres
    if declared & SPINOR_FORMATS:
        spinors = by_spin(terms, declared, name)
        spins = spinors.spins
        centres = None if centres is None else centres[spinors.up_functions]
        notes += spinors.notes
        form += ", holding spinors" if in_file & SPINOR_FORMATS else f", holding spinors as {win_name} says"
    elif SPINLESS not in declared:
        notes += suspicions(terms, name)

    keys = np.concatenate([own.keys for own in spins])
    both = MatrixElements(keys, np.concatenate([own.values for own in spins]), spins[0].orbitals)
    part, dropped = (Crystal(), []) if whole else choose_plane(both, declared, name)
    up, *down = (_rows(part.within(own)) for own in spins)
    bonds = stacked_bonds(up, down[0], name) if down else up
    places = None if centres is None or listing.cell is None else part.places(centres, listing.cell)
    vectors = None if listing.cell is None else _in_standard_form(part.vectors(listing.cell))
    return Reading(bonds, cell_summary(bonds, form, name), (*dropped, *notes), places, str(part), vectors)


def _in_standard_form(vectors: ndarray) -> ndarray:
    """The same lengths and angles, with the first vector as the unit along x, and the second in the xy plane."""
    triangle = np.linalg.qr(vectors.T).R.T
    triangle *= np.sign(np.diag(triangle))
    return np.asarray((triangle / triangle[0, 0]).round(_CELL_DECIMALS) + 0.0)


def _missing_shifts(listing: Listing, name: str) -> list[str]:
    """Shifts matter where an element reaches as far as the mesh of k allows, and joins different centres."""
    if listing.terms.orbitals == 1 or listing.at_edge <= _NEGLIGIBLE * listing.terms.largest_hopping:
        return []
    return [
        f"{name} came without a _wsvec.dat, so its longest bonds, such as one of {listing.at_edge:.2g}, may join the "
        "wrong cells. If Wannier90 wrote that file, put it beside this one, or upload the two together."
    ]


def _rows(terms: MatrixElements) -> ndarray:
    """Rows (a, b, *step, amplitude), with each bond once."""
    is_forwards = [(*vector, b) >= (*[0] * len(vector), a) for a, b, *vector in terms.keys.tolist()]
    forwards = terms.where(np.array(is_forwards, bool))
    rows = np.column_stack([forwards.keys, forwards.values])
    last = terms.orbitals - 1
    if not (forwards.keys[:, :2] == last).any():  # a row of zeros keeps the number of orbitals known
        rows = np.vstack([rows, np.pad([last, last], (0, rows.shape[1] - 2))])
    return rows
