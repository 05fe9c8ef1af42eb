"""The curves of an entry's result."""

from ..._figures import scans
from ..._figures.scans import Curve, axis_label, scan_dims
from ..state.entries import Entry

__all__ = ["Curve", "axis_label", "curves_of", "scan_dims"]


def curves_of(entry: Entry, part: int = 0) -> list[Curve]:
    assert entry.result is not None
    return scans.curves_of(entry.result, entry.settings_of, part)
