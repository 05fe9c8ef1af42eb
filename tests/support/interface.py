"""The public interface as plain data, so that a release's can be stored and compared with today's.

`python tests/support/interface.py` prints it. Store that in `tests/data/interfaces` when you make a release.
"""

import contextlib
import inspect
import io
import json
import re

import aqmc_dash as aq
from aqmc_dash._cli import main

COMMANDS = ("run", "merge", "show", "serve")


def arguments(function):
    """Each argument's name, how it may be passed, and its default."""
    described = []
    for argument in inspect.signature(function).parameters.values():
        default = None if argument.default is argument.empty else repr(argument.default)
        described.append({"name": argument.name, "kind": argument.kind.name, "default": default})
    return described


def members(public_class):
    """Our own public members, and not those that the class inherits from a library."""
    ours = [base for base in public_class.__mro__ if base.__module__.startswith("aqmc_dash")]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def flags(command):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"(?:^  |, )(--?[A-Za-z][\w-]*)", printed.getvalue(), re.M)))


def describe():
    names = []
    signatures = {}
    for name in aq.__all__:
        public = getattr(aq, name)
        names.append(name)
        if inspect.isfunction(public):
            signatures[name] = arguments(public)
            continue
        for member in members(public):
            names.append(f"{name}.{member}")
            if inspect.isfunction(getattr(public, member)):
                signatures[f"{name}.{member}"] = arguments(getattr(public, member))
    signatures["Dashboard"] = arguments(aq.Dashboard.__init__)

    declared = {name: aq.Parameters.param[name] for name in aq.Parameters.param if name != "name"}
    names += [f"{name}={option}" for name, entry in declared.items() for option in getattr(entry, "objects", ())]
    names += [f"aqmc-dash {command} {flag}" for command in COMMANDS for flag in flags(command)]
    defaults = {name: repr(entry.default) for name, entry in declared.items()}
    return {"names": names, "defaults": defaults, "signatures": signatures}


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
