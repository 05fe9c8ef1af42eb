"""One colour for each thing, in every plot. Red is kept for trouble."""

from typing import NamedTuple

from ..._parameters import Parameters, model_of

INK, MUTED, FAINT, RULE = "#1c2733", "#5b6876", "#9aa5b1", "#e1e6eb"
ACCENT, TROUBLE = "#1f5fa8", "#c62828"
FONT = "Helvetica, Arial, sans-serif"
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex")
DASHES = ("solid", "dashed", "dotted", "dashdot")
CARD = {"background": "white", "border": f"1px solid {RULE}", "border-radius": "8px", "min-width": "0"}
_COLD_RAMP = "#00916e", "triangle"  # AQMC appears twice in a comparison, with and without a trial state


class Look(NamedTuple):
    label: str
    colour: str
    marker: str  # where two methods agree, both stay visible


def look_of(p: Parameters) -> Look:
    model = model_of(p)
    method = model.method
    if method.layered or not model.trial.time:
        return Look(method.label, method.colour, method.marker)
    trial = "Slater trial" if model.slater else f"trial β = {p.beta_trial:g}"
    return Look(f"{method.label}, {trial}", *(_COLD_RAMP if method.ramps else (method.colour, method.marker)))


def faded(colour: str, strength: float = 0.35) -> str:
    """The colour of a ghost: this one, mixed with white."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02x}" for part in bytes.fromhex(colour[1:]))
