"""A group of controls, which shows those that have an effect, and explains an invalid value beside its control."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from markupsafe import Markup

from ..._errors import ParameterError
from ..._model.ansatz import ANSATZ_OF
from ..._parameters import ARRAYS, CHOICES, NAMES, applies, causes_of, model_of, values_of
from ..._parameters.relevance import belongs
from ..state.form import Form, RefusedFile
from ..state.options import OPTION_NAMES, declaration_of
from ..state.parsing import FILES_WITH_Z, SELECTS, choices_of, has_several_orbitals
from ..state.session import Session
from ..state.tasks import NothingToRun, imposed_on
from ..style.markup import tag
from ..style.widgets import Text, wrapping
from .array_inputs import ArrayBox
from .inputs import Box, kind_of

# A flat lattice has no height, one's own no V, one orbital no J, and the variational method no temperature.
_ONLY_WITH_EFFECT = ("nz", "V", "hund", "beta")
_DRAW_SAMPLES = ("signs", "schedule")  # these tabs show AQMC in place of constrained paths
_WIDTH = 134  # pixels, so that two controls fit side by side in the sidebar


def blamed(session: Session) -> str | None:
    """The control to mark. Where several settings conflict, it is the one that the user has just changed."""
    problem = session.planner.problem
    if not isinstance(problem, ParameterError) or isinstance(problem, NothingToRun):
        return None
    last_edited = session.form.last_edited
    return last_edited if last_edited in causes_of(problem) else problem.parameter


def _alert(problem: Exception) -> Markup:
    """The message as Python gives it, and the labels of the controls that it calls by other names."""
    causes = causes_of(problem) if isinstance(problem, ParameterError) else ()
    labels = {name: declaration_of(name).label for name in causes if name in (*NAMES, *OPTION_NAMES)}
    named = [name for name in labels if name in str(problem) and name.lower() not in labels[name].lower().split()]
    key = ", and ".join(f"{name} is “{labels[name]}”" for name in named)
    message = Markup('<p class="trouble" role="alert">{}</p>').format(problem)
    return message + tag("p", f"Here {key}.", "muted small") if key else message


def _relevance(session: Session, form: Form) -> Callable[[str], bool]:
    """Whether a setting has an effect on what Run would start."""
    try:
        chosen = choices_of(form.typed)
    except ParameterError:  # a link gave the lattice, method, ramp or trial a name that does not exist
        return lambda _: True
    cases = [values_of(form.p) | chosen]
    if (
        request := session.planner.request
    ):  # its points can differ from the form: a comparison runs every method, for example
        cases += [values_of(p) for p in (request.runs[0], *request.by_method)]
    if session.navigator.tab in _DRAW_SAMPLES and ANSATZ_OF[chosen["method"]].is_constrained:
        cases.append(cases[0] | {"method": "aqmc"})
    racing = form.options.scan == "race"
    options = {"values": not racing, "goal": racing, "grid": form.options.diagnostic == "berry"}
    options["widths"] = form.options.diagnostic == "flux"
    options["over"] = form.options.vary != "nothing"

    def has_effect(name: str) -> bool:
        parameter = name.removesuffix("_range")
        if parameter not in NAMES:
            return options.get(name, True)
        if name == "min_sign" and session.navigator.tab == "optimise":  # the search over a ramp uses it too
            return True
        if name == "nz" and isinstance(form.error, RefusedFile) and form.error.parameter in FILES_WITH_Z:
            return True
        if name == "hund":
            return has_several_orbitals(model_of(form.p).geometry)
        if parameter in SELECTS:  # giving it makes the choice that it belongs to
            parameter, _ = SELECTS[parameter]
        return any(applies(parameter, case) for case in cases)

    return has_effect


def _was_typed(session: Session, name: str) -> bool:
    """Such a setting stays in sight even where it is ignored, so that it can be removed."""
    parameter = name.removesuffix("_range")
    if parameter not in NAMES or name not in session.form.typed:
        return False
    return belongs(parameter, {chooser: session.form.shown(chooser) for chooser in CHOICES})


class Controls:
    def __init__(
        self, session: Session, names: Sequence[str], changed: Callable[[], None], fixed: bool = False
    ) -> None:
        """In a `fixed` group, a control without an effect is dimmed and not hidden, so that nothing moves."""
        self._session = session
        self._changed = changed
        self._fixed = fixed
        self._syncing = False
        self._inputs = {name: self._input(name) for name in names}
        # The odd places are for the message, which follows the control that it is about.
        self._places = {name: 2 * index for index, name in enumerate(names)}
        self._message = Text(sizing_mode=None, css_classes=["problem"])
        self.panel = wrapping(*(control.panel for control in self._inputs.values()), self._message.pane)

    def _input(self, name: str) -> Box:
        entry = declaration_of(name)
        edit = functools.partial(self._edit, name)
        if name in ARRAYS:
            return ArrayBox(entry, edit, _WIDTH, self._session, self._changed)
        return kind_of(entry)(entry, edit, _WIDTH)

    def _edit(self, name: str, value: Any) -> None:
        if not self._syncing:
            self._session.editor.edit({name: value})
            self._changed()

    def refresh(self) -> bool:
        """Whether this group shows the session's problem."""
        session = self._session
        culprit = blamed(session)
        form = session.form
        request = session.planner.request
        problem = session.planner.problem
        if imposed := imposed_on(session.navigator.tab, form.options):
            form = form.overruled(imposed, request.p if request else form.p)
        has_effect = _relevance(session, form)
        varied = request.varied if request else ()
        self._syncing = True
        try:
            for name, control in self._inputs.items():
                control.show(form)
                if name in CHOICES:
                    control.widget.disabled = name in imposed
                control.mark(name == culprit)
                matters = name == culprit or has_effect(name)
                stays = self._fixed and name not in _ONLY_WITH_EFFECT
                control.panel.visible = matters or stays or _was_typed(session, name)
                dimmed = self._fixed and name != culprit and (name in varied or not matters)
                control.panel.styles = {"order": str(self._places[name]), "opacity": "0.5" if dimmed else "1"}
        finally:
            self._syncing = False
        if problem is None or culprit not in self._places:
            self._message.show("")
            return False
        self._message.show(_alert(problem))
        self._message.pane.styles = {"order": str(self._places[culprit] + 1), "flex": "1 0 95%"}
        return True
