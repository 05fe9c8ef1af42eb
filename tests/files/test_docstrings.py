"""The examples in docstrings run, and print what they show."""

import doctest
import importlib
import inspect
import re

import pytest
from support import ROOT

import aqmc_dash as aq
from aqmc_dash._studies.running.simulation import Options

WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "aqmc_dash").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    examples = [found for found in doctest.DocTestFinder().find(importlib.import_module(name)) if found.examples]
    assert examples
    for example in examples:
        (tmp_path / example.name).mkdir()
        monkeypatch.chdir(tmp_path / example.name)
        assert not doctest.DocTestRunner(verbose=False, optionflags=flags).run(example).failed, example.name


def documented_arguments(function):
    """Those with an entry under "Parameters". A search of the whole text would find `p` in any word."""
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", section, re.M)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("name", aq.__all__)
def test_everything_public_is_documented(name):
    public = getattr(aq, name)
    needed = ["Examples", *["Parameters", "Returns", "Raises"] * inspect.isfunction(public)]
    assert [section for section in needed if f"{section}\n---" not in inspect.getdoc(public)] == []
    if inspect.isfunction(public):
        arguments = set(inspect.signature(public).parameters)
        if public is aq.run:  # the other functions refer to its list of options
            arguments = arguments - {"options"} | set(Options.__annotations__)
        assert documented_arguments(public) == arguments
