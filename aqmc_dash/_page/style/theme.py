"""One colour for each thing, in every plot. Red is kept for trouble."""

from typing import NamedTuple

from ..._parameters import Parameters, model_of

INK, MUTED, FAINT, RULE = "#1c2733", "#5b6876", "#9aa5b1", "#e1e6eb"
ACCENT, TROUBLE = "#1f5fa8", "#c62828"
FONT = "Helvetica, Arial, sans-serif"
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex")
DASHES = ("solid", "dashed", "dotted", "dashdot")


class Look(NamedTuple):
    label: str
    colour: str
    marker: str  # where two methods agree, both stay visible


def look_of(p: Parameters) -> Look:
    if p.method == "dqmc":
        return Look("DQMC", "#d98200", "circle")
    trial = "∞" if model_of(p).slater else f"{p.beta_trial:g}"
    if p.method == "projector":
        return Look(f"Projector, β_T = {trial}", "#8e5bb5", "diamond")
    return Look(f"AQMC, β_T = {trial}", *(("#00916e", "triangle") if p.beta_trial else ("#1f6fc4", "square")))


TEXT_CSS = f"""
:host, :host > div {{ font: 13px/1.45 {FONT} !important; color: {INK}; }}
.left {{ text-align: left; }}
h1 {{ font-size: 18px; margin: 0; display: inline; }}
h2 {{ font-size: 14px; margin: 0 0 4px; }}
p {{ margin: 0 0 6px; }}
.padded {{ padding: 4px 8px; }}
.note {{ margin-top: 6px; }}
.muted {{ color: {MUTED}; }}
.trouble {{ color: {TROUBLE}; }}
.trouble, .caption {{ overflow-wrap: anywhere; }}
.badge {{ background: #e8edf2; border-radius: 9px; padding: 1px 8px; font-size: 12px; white-space: nowrap; }}
.badge.stored {{ background: #fdf0cf; }}
.dot {{ display: inline-block; width: 9px; height: 9px; border-radius: 50%; margin-right: 6px; }}
.equation {{ font: italic 15px Georgia, 'DejaVu Serif', serif; margin: 4px 0; }}
.tiles {{ display: flex; gap: 8px; }}
.tile {{ flex: 1; background: white; border: 1px solid {RULE}; border-radius: 8px; padding: 6px 12px; }}
.tile b {{ display: block; font-size: 20px; font-weight: 600; font-variant-numeric: tabular-nums; }}
.tile span {{ color: {MUTED}; font-size: 12px; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th {{ text-align: left; color: {MUTED}; font-weight: 500; }}
th, td {{ padding: 2px 10px 2px 0; border-bottom: 1px solid {RULE}; }}
.bar {{ height: 5px; border-radius: 3px; background: {RULE}; margin-top: 3px; }}
.bar div {{ height: 100%; border-radius: 3px; background: {ACCENT}; }}
"""

WIDGET_CSS = f"""
:host {{ font-family: {FONT}; --font-size: 13px; }}
label {{ color: {MUTED}; font-size: 12px; white-space: nowrap; }}
.bk-input {{ border-color: #cdd5dd; border-radius: 6px; min-height: 30px; padding-left: 8px; font-size: 13px; }}
:host(.invalid) .bk-input {{ border-color: {TROUBLE}; }}
:host(.solid) .bk-btn.bk-btn-default, :host(.solid) .bk-btn.bk-btn-primary {{
  border-radius: 6px; font: 500 13px {FONT}; padding: 6px 10px; border: 1px solid #cdd5dd; }}
:host(.solid) .bk-btn.bk-btn-default {{ background: white; color: {INK}; }}
:host(.solid) .bk-btn.bk-btn-primary {{ background: {ACCENT}; border-color: {ACCENT}; color: white; }}
.bk-btn:hover:enabled {{ filter: brightness(0.95); }}
.bk-btn:disabled {{ opacity: 0.45; }}
.bk-btn:focus:not(:focus-visible) {{ outline: none !important; }}
.bk-btn a {{ padding: 0 !important; }}
"""

TABS_CSS = f"""
.bk-btn-group {{ flex-wrap: wrap; border-bottom: 1px solid {RULE}; }}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default {{
  background: none; border: 0; border-bottom: 2px solid transparent; border-radius: 0; box-shadow: none;
  color: {MUTED}; font: 500 13px {FONT}; padding: 8px 13px; flex: none; width: auto; }}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default.bk-active {{
  color: {ACCENT}; border-bottom-color: {ACCENT}; box-shadow: none !important; }}
"""

FOLD_CSS = f"""
:host {{ box-shadow: none !important; outline: 0 !important; border-top: 1px solid {RULE}; border-radius: 0; }}
.card-header {{ background: none; box-shadow: none; outline: 0; border: 0; padding: 0; }}
"""

CARD = {"background": "white", "border": f"1px solid {RULE}", "border-radius": "8px", "min-width": "0"}


def faded(colour: str, strength: float = 0.35) -> str:
    """The colour of a ghost: this one, mixed with white."""
    return "#" + "".join(f"{round(255 - strength * (255 - part)):02x}" for part in bytes.fromhex(colour[1:]))
