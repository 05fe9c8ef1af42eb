"""The colours of the page, which are those of its figures."""

from ..._figures.look import ACCENT, DASHES, FAINT, FONT, INK, MARKERS, MUTED, RULE, TROUBLE, faded, look_of

__all__ = [
    "ACCENT", "CARD", "DASHES", "FAINT", "FONT", "INK", "MARKERS", "MUTED", "RULE", "TROUBLE", "faded", "look_of",
]  # fmt: skip

CARD = {"background": "white", "border": f"1px solid {RULE}", "border-radius": "8px", "min-width": "0"}
