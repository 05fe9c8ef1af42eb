"""The style sheets. Each component has its own shadow root, so each is given the sheets that it needs."""

from ..._figures.look import ACCENT, FONT, INK, MUTED, RULE, TROUBLE

CARD = {"background": "white", "border": f"1px solid {RULE}", "border-radius": "8px", "min-width": "0"}
PHONE = "@media (max-width: 820px)"
LAPTOP = "@media (max-width: 1500px)"
PROJECTOR = "@media (min-width: 1700px)"

TEXT_CSS = f"""
:host, :host > div {{ font: 13px/1.45 {FONT} !important; color: {INK}; }}
{PROJECTOR} {{ :host, :host > div {{ font-size: 16px !important; }} }}
.left {{ text-align: left; }}
h1 {{ font-size: 1.4em; line-height: 1.2; margin: 0; }}
h2 {{ font-size: 1.08em; margin: 0 0 4px; }}
p {{ margin: 0 0 6px; }}
p:last-child {{ margin-bottom: 0; }}
.padded {{ padding: 4px 8px; }}
.note {{ margin-top: 6px; }}
.words p {{ max-width: 60em; margin: 4px 0 0 16px; }}
summary {{ cursor: pointer; }}
.muted {{ color: {MUTED}; }}
.small {{ font-size: 12px; }}
.lead {{ font-size: 1.1em; }}
.group {{ color: {MUTED}; font-size: 10.5px; font-weight: 700; letter-spacing: 0.08em; text-transform: uppercase; }}
.trouble {{ color: {TROUBLE}; }}
.trouble, .muted, .caption {{ overflow-wrap: anywhere; }}
.badge {{ background: #e8edf2; border-radius: 9px; padding: 1px 8px; font-size: 0.92em; white-space: nowrap; }}
.badge.stored {{ background: #fdf0cf; }}
.dot {{ display: inline-block; width: 9px; height: 9px; border-radius: 50%; margin-right: 6px; }}
.equation {{ font: italic 1.12em Georgia, 'DejaVu Serif', serif; margin-top: 4px; }}
.tiles {{ display: flex; flex-wrap: wrap; gap: 8px; }}
.tile {{ flex: 1 1 130px; background: white; border: 1px solid {RULE}; border-radius: 8px; padding: 6px 12px; }}
.tile b {{ display: block; font-size: 1.54em; font-weight: 600; font-variant-numeric: tabular-nums; }}
.tile span {{ color: {MUTED}; font-size: 0.92em; }}
.tile b span {{ font-size: 0.7em; }}
.thumbnail svg {{ display: block; width: 100%; margin-bottom: 6px; }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }}
th {{ text-align: left; color: {MUTED}; font-weight: 500; }}
th, td {{ padding: 2px 10px 2px 0; border-bottom: 1px solid {RULE}; }}
td {{ white-space: nowrap; }}
h3 {{ font-size: 1em; line-height: 1.3; margin: 2px 38px 0 8px; overflow-wrap: anywhere; }}
.empty {{ position: absolute; inset: 30px 24px; display: grid; place-items: center; z-index: 1; text-align: center;
  color: {MUTED}; overflow: auto; overflow-wrap: anywhere; }}
.entries {{ font-size: 0.85em; text-align: center; overflow-wrap: anywhere; }}
.entry {{ display: inline-block; margin: 0 5px; }}
.entry svg {{ margin: 0 3px -2px 0; }}
.bar {{ height: 5px; border-radius: 3px; background: {RULE}; margin-top: 3px; }}
.bar div {{ height: 100%; border-radius: 3px; background: {ACCENT}; }}
"""

FOCUS_CSS = f":focus-visible {{ outline: 2px solid {ACCENT} !important; outline-offset: 1px; }}"

WIDGET_CSS = f"""
:host {{ font-family: {FONT}; --font-size: 13px; }}
label {{ color: {MUTED}; font-size: 12px; white-space: nowrap; }}
.bk-input {{ border-color: #cdd5dd; border-radius: 6px; min-height: 30px; padding-left: 8px; font-size: 13px; }}
:host(.invalid) .bk-input {{ border-color: {TROUBLE}; }}
:host(.solid) .bk-btn.bk-btn-default, :host(.solid) .bk-btn.bk-btn-primary {{
  border-radius: 6px; font: 500 13px {FONT}; padding: 6px 10px; border: 1px solid #cdd5dd; }}
:host(.solid) .bk-btn.bk-btn-default {{ background: white; color: {INK}; }}
:host(.solid) .bk-btn.bk-btn-primary {{ background: {ACCENT}; border-color: {ACCENT}; color: white; }}
:host(.solid.large) .bk-btn.bk-btn-primary {{ font-size: 16px; font-weight: 600; padding: 10px 18px; }}
.bk-btn:hover:enabled {{ filter: brightness(0.95); }}
.bk-btn:disabled {{ opacity: 0.45; }}
.bk-btn:focus:not(:focus-visible) {{ outline: none !important; }}
.bk-btn a {{ padding: 0 !important; }}
{FOCUS_CSS}
{PHONE} {{ input.bk-input {{ font-size: 16px; }} }}
"""  # A phone zooms in on a box whose text is smaller than 16 px.

# A quiet link in the corner of a figure's card.
SVG_BUTTON_CSS = f"""
:host {{ position: absolute !important; top: 3px; right: 3px; width: 38px !important; height: 24px !important;
  min-height: 0 !important; }}
:host(.solid) .bk-btn.bk-btn-default {{ border: 0; padding: 0; font-size: 10.5px; color: {MUTED}; }}
"""

# The box for exact entry stands on the line of its label, above its slider.
BESIDE_CSS = f"""
.bk-input-group {{ flex-direction: row; align-items: center; justify-content: space-between; }}
label {{ color: {INK}; font-size: 13px; }}
.bk-input-container {{ flex: none; width: 76px; }}
.bk-input {{ min-height: 24px; padding: 1px 8px; text-align: right; }}
"""

CODE_CSS = "textarea.bk-input { font: 12px/1.5 monospace; padding: 4px 8px; }"

TAB_CSS = f"""
:host(.solid) .bk-btn.bk-btn-default {{
  background: none; border: 0; border-bottom: 2px solid transparent; border-radius: 0; padding: 5px 9px 7px; }}
:host(.solid.chosen) .bk-btn.bk-btn-default {{ color: {ACCENT}; border-bottom-color: {ACCENT}; }}
:host(.solid) .bk-btn.bk-btn-default:hover {{ color: {ACCENT}; }}
{LAPTOP} {{ :host(.solid) .bk-btn.bk-btn-default {{ padding-inline: 6px; }} }}
{PHONE} {{ :host(.solid) .bk-btn.bk-btn-default {{ padding: 6px 7px; }} }}
{PROJECTOR} {{ :host(.solid) .bk-btn.bk-btn-default {{ font-size: 16px; padding-inline: 14px; }} }}
"""

FOLD_CSS = f"""
:host {{ box-shadow: none !important; outline: 0 !important; border-top: 1px solid {RULE}; border-radius: 0;
  background: none !important; }}
.card-header {{ background: none; box-shadow: none; outline: 0; border: 0; padding: 0; }}
{FOCUS_CSS}
"""

# A row of plots becomes a column. Its children are elements of its own shadow root.
PLOT_ROW_CSS = f"""{PHONE} {{
  :host {{ flex-direction: column !important; height: auto !important; max-height: none !important; }}
  :host > div {{ flex: none !important; height: 290px !important; width: auto !important; align-self: stretch; }}
}}"""
STACKED_ON_PHONE_CSS = f"""{PHONE} {{
  :host {{ flex-direction: column !important; }}
  :host > div {{ flex: none !important; }}
}}"""
NOT_ON_PHONE_CSS = f"{PHONE} {{ :host(:not(.unfolded)) {{ display: none !important; }} }}"
ONLY_ON_PHONE_CSS = f"{PHONE.replace('@media', '@media not')} {{ :host {{ display: none !important; }} }}"
