"""The HTML of the site's pages. Every link is relative, so the site works in any folder and from a disk."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup

from .._figures import look
from .._page.course.gallery import STORED_NOTE
from .._page.plots.export import CREDIT
from .._page.style.markup import join, tag
from .._page.style.sheets import TEXT_CSS
from .exhibits import Control, Exhibit, StepPlayer
from .folder import FIRST_PAGE, PAGES, SCRIPT

LIBRARY = "bokeh.min.js"
STYLE = "course.css"
_COLOURS = "INK", "MUTED", "RULE", "ACCENT", "FONT"
_DOCUMENT = Markup("""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="{style}">
</head>
<body>
<header><a class="brand" href="{home}"><b>aqmc-dash</b> <span class="muted">the fermion sign problem</span></a>
<nav>{sections}</nav></header>
<main>
{content}
</main>
<footer>{credit}</footer>
</body>
</html>
""")
_STAGE = Markup("""<p><b>{caption}</b> <span class="muted">{stored}</span></p>
<div id="exhibit" data-reels="{reels}">
<form id="controls" autocomplete="off">{controls}</form>
<p id="status" class="muted" role="status">The figures are loading. They need JavaScript.</p>
<div id="stage"></div>
<div id="recipe"></div>
</div>
<script defer src="{library}"></script>
<script defer src="{script}"></script>""")
_SLIDER = Markup("""<label class="slider"><output></output>
<input type="range" name="{0.name}" aria-label="{0.label}" max="{1}" value="{0.first}"><datalist>{2}</datalist>
</label>""")
_LIST = Markup('<label><span>{0.label}</span> <select name="{0.name}">{1}</select></label>')
_PLAYER = Markup("""<div id="player" data-milliseconds="{0.milliseconds}" data-loops="{0.loops:d}">
<button type="button" id="play">Play</button>{1}
<button type="button" id="jump" data-frame="{0.jump[1]}" data-plays="{0.jump[2]:d}">{0.jump[0]}</button>{2}</div>""")
_STEP = Markup('<button type="button" id="step" data-frames="{1}">{0}</button>')


def style_sheet() -> str:
    colours = "".join(f"--{name.lower()}: {getattr(look, name)};" for name in _COLOURS)
    return f":root {{{colours}}}\n{TEXT_CSS}\n{Path(__file__).with_name(STYLE).read_text(encoding='utf-8')}"


def _slider(control: Control) -> Markup:
    return _SLIDER.format(control, len(control.options) - 1, _options(control))


def _options(control: Control) -> Markup:
    return join(Markup('<option value="{}">{}</option>').format(*option) for option in enumerate(control.options))


def _player(player: StepPlayer) -> Markup:
    label, frames = player.single_steps
    return _PLAYER.format(player, _STEP.format(label, frames) if label else "", _slider(player.control))


class Document(NamedTuple):
    """One page. Links are given the names of files, and find their way from here."""

    file: str

    @property
    def path(self) -> Path:
        return Path(self.file if self.file == FIRST_PAGE else f"{PAGES}/{self.file}")

    def to(self, file: str) -> str:
        if self.file == FIRST_PAGE:
            return Document(file).path.as_posix()
        return f"../{file}" if file == FIRST_PAGE else file

    def link(self, file: str, content: object, classes: str = "") -> Markup:
        current = Markup(' aria-current="page"') if file == self.file else ""
        return Markup('<a href="{}" class="{}"{}>{}</a>').format(self.to(file), classes, current, content)

    def cards(self, cards: Iterable[tuple[str, Markup]]) -> Markup:
        return tag("div", join(self.link(file, content, "card") for file, content in cards), "cards")

    def reel_file(self, number: int | str) -> str:
        return f"{Path(self.file).stem}.{number}.js"

    def stage(self, exhibit: Exhibit) -> Markup:
        controls = [_slider(one) if one.is_slider else _LIST.format(one, _options(one)) for one in exhibit.controls]
        return _STAGE.format(
            caption=exhibit.caption,
            stored=STORED_NOTE,
            reels=self.to(self.reel_file("NUMBER")),
            controls=join([*controls, _player(exhibit.player) if exhibit.player else ""]),
            library=self.to(LIBRARY),
            script=self.to(SCRIPT),
        )

    def html(self, title: str, content: Markup, sections: Mapping[str, str]) -> str:
        """`sections` are the titles of the site's lists, by their files."""
        return _DOCUMENT.format(
            title=title,
            style=self.to(STYLE),
            home=self.to(FIRST_PAGE),
            sections=join(self.link(file, name) for file, name in sections.items()),
            content=content,
            credit=CREDIT,
        )
