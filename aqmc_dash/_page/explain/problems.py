"""Messages that were written for Python, in the words of the page's controls."""

import re

from ..._errors import ParameterError, UnknownParameterError
from ..._figures.labels import option_label
from ..._parameters import NAMES, causes_of
from ..state.form import RefusedFile
from ..state.options import OPTION_NAMES, declaration_of

_SETTINGS = (*NAMES, *OPTION_NAMES)
_SYMBOLS = {"mu": "μ", "beta": "β", "dtau": "Δτ"}  # these read better as symbols inside a sentence
_NO_WORDS = ("nx", "ny", "nz", "t2", "warmup", "zeeman")  # like names with an underscore, these are never plain English
_OTHER_NAMES = {"energy_at_target": "the energy at the target density"}
_TOKEN = re.compile(
    r"""(?P<typed>   # what the user typed stays as it is
        (?:(?<=not\ )|(?<=cannot\ be\ )|(?<=name\ )|(?<=observable\ )|^) (?:'[^']*'|"[^"]*")
    )
    | (?P<name> \b[A-Za-z]\w*\b ) (?: =(?P<value> '\w+' | -?[\w.]*\w ) )?(?!\.\w)
    | (?<!\w)'(?P<option> \w+ )'""",
    re.VERBOSE,
)


def _label(name: str) -> str:
    return f"“{declaration_of(name).label}”"


def _option(word: str) -> str:
    for name in _SETTINGS:
        if word in getattr(declaration_of(name), "objects", ()):
            return f"“{option_label(name, word)}”"
    return _label(word) if word in _SETTINGS else f"'{word}'"


def _translated(token: re.Match[str]) -> str:
    name, value, option = token.group("name", "value", "option")
    if option:
        return _option(option)
    if name not in _SETTINGS:
        return _OTHER_NAMES.get(name, token[0])
    if value:
        shown = _option(value.strip("'")) if value.startswith("'") else value
        return f"{_label(name)} = {shown}"
    if token.start() == 0 or "_" in name or name in _NO_WORDS:
        return _label(name)
    return _SYMBOLS.get(name, name)


def in_page_words(text: str) -> str:
    """A name such as `density` is also a word. It stands for its control only where it opens the message."""
    return _TOKEN.sub(_translated, text)


def described(problem: Exception) -> str:
    """The names in a link and the contents of a file are the user's own, and are not translated."""
    is_ours = isinstance(problem, ParameterError) and not isinstance(problem, UnknownParameterError | RefusedFile)
    return in_page_words(str(problem)) if is_ours else str(problem)


def culprit_of(problem: Exception | None, last_edited: str) -> str | None:
    """The control to mark. Where several settings conflict, it is the one that the user has just changed."""
    if not isinstance(problem, ParameterError):
        return None
    return last_edited if last_edited in causes_of(problem) else problem.parameter
