"""Whatever a program could call in a release, it can still call in the same way."""

import json

import pytest
from support import DATA
from support.interface import describe

RELEASES = sorted((DATA / "interfaces").glob("*.json"))
IN_THE_CHANGELOG = ("dtau", "ramp")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_name_option_and_flag_is_still_there(released, today):
    assert set(released["names"]) - set(today["names"]) == set()


def test_the_parameters_keep_their_defaults(released, today):
    kept = {name: value for name, value in released["defaults"].items() if name not in IN_THE_CHANGELOG}
    assert {name: today["defaults"].get(name) for name in kept} == kept


def test_arguments_keep_their_places_and_new_ones_are_optional(released, today):
    for name, old in released["signatures"].items():
        new = today["signatures"][name]
        positional = [argument for argument in old if argument["kind"] in POSITIONAL]
        assert new[: len(positional)] == positional, name
        assert [argument for argument in old if argument not in new] == [], name
        added = [argument for argument in new if argument not in old and not argument["kind"].startswith("VAR_")]
        assert all(argument["default"] is not None for argument in added), name
