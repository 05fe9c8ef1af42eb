"""Array parameters, from files, from typed text and from other libraries' objects."""

import contextlib
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from support import DATA

import aqmc_dash as aq
from aqmc_dash._cli.settings import merged_settings, read_arrays
from aqmc_dash._files.parameter_file import SettingsFile
from aqmc_dash._page.state.form import Form
from aqmc_dash._page.state.parsing import as_text
from aqmc_dash._parameters import ARRAYS, model_of
from aqmc_dash._reading.typed import parse_typed

INPUTS = DATA / "inputs"
RING = -(np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1))
STEPS = [[0.1, 0.2], [0.3, 0]]
# For each array parameter: the settings beside which it applies, a table, the same as typed text, and its value.
CASES = {
    "hopping": ({}, "1 2 -1", "0 -1; -1 0", [[0, -1], [-1, 0]]),
    "trial_matrix": ({"nx": 2, "ny": 1, "beta_trial": 5}, "0 1 2j", "[[0,2i],[-2i,0]]", [[0, 2j], [-2j, 0]]),
    "bonds": ({}, "t,a,b,dx,dy\n-1,0,0,1,0", "0 0 1 0 -1", [[0, 0, 1, 0, -1]]),
    "orbitals": ({"bonds": [[0, 1, 0, 0, -1]]}, "y,x\n0,0\n0.5,0", "[0 0; 0 1/2]", [[0, 0], [0, 0.5]]),
    "cell_vectors": ({"bonds": [[0, 0, 1, 0, -1]]}, "y,x\n0,1\n2,0.5", "1 0; 1/2 2", [[1, 0], [0.5, 2]]),
    "positions": ({"hopping": [[0, 1], [1, 0]]}, "y,x\n0,0\n0,1", "0, 0\n1, 0", [[0, 0], [1, 0]]),
    "ramp_table": ({}, "0.0\n0.5\n1.0", "0 1/2 1", [0, 0.5, 1]),
    "u_scale": ({"lattice": "honeycomb"}, "u_scale\n0\n1", "0, 1", [0, 1]),
    "potential": ({"nx": 3, "ny": 1}, "potential\n1\n0\n-0.5", "1 0 -1/2", [1, 0, -0.5]),
    "interactions": ({}, "V,a,b,dx,dy\n0.5,0,0,1,0", "0 0 1 0 1/2", [[0, 0, 1, 0, 0, 0.5, 0]]),
    "steps": ({"method": "variational", "density": 0.625}, "t h\n0.2 0.1\n0 0.3", "[[0.1 0.2] [0.3 0]]", STEPS),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ARRAYS)
def test_every_array_comes_from_a_file_or_from_text(name, tmp_path):
    beside, table, typed, expected = CASES[name]
    (tmp_path / "table").write_text(table, encoding="utf-8")
    for value in (tmp_path / "table", typed, np.array(expected).astype(str).tolist()):
        np.testing.assert_array_equal(getattr(aq.Parameters(**beside, **{name: value}), name), expected)


def test_text_is_never_a_path():
    with pytest.raises(aq.ParameterError, match=r"pathlib\.Path"):
        aq.Parameters(hopping=str(INPUTS / "ring_edges.txt"))


def test_a_note_is_a_warning_at_the_users_line():
    with pytest.warns(UserWarning, match="made Hermitian") as caught:
        aq.Parameters(hopping=INPUTS / "triangle_rounded.txt")
    assert [warning.filename for warning in caught] == [__file__]


def test_a_wannier_file_gives_its_lattice():
    read, built = aq.Parameters(bonds=INPUTS / "square_hr.dat", nx=4, ny=3), aq.Parameters(nx=4, ny=3, t_y=0.5)
    np.testing.assert_array_equal(model_of(read).lattice.hopping, model_of(built).lattice.hopping)


def test_each_spin_may_have_its_own_file_or_sparse_matrix():
    p = aq.Parameters(hopping=[INPUTS / "ring.mtx", scipy.sparse.csr_array(2 * RING)])
    np.testing.assert_array_equal(p.hopping, [RING, 2 * RING])
    with pytest.raises(aq.ParameterError, match="4 x 4 and 3 x 3"):
        aq.Parameters(hopping=[INPUTS / "ring.mtx", INPUTS / "triangle_julia.txt"])


@pytest.mark.parametrize("row", ["0 0 1 0 -1", "[0, 0, 1, 0, -1]", [0, 0, 1, 0, -1], np.array([0, 0, 1, 0, -1])])
def test_one_row_of_bonds_is_a_table(row):
    assert aq.Parameters(bonds=row).bonds.tolist() == [[0, 0, 1, 0, -1]]


def test_bonds_for_each_spin_and_a_wrapped_boundary_come_by_every_route(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(INPUTS / "square_hr.dat", "up_hr.dat")
    Path("dn.txt").write_text("0 0 1 0 -0.25")
    Path("in.toml").write_text('bonds = ["up_hr.dat", "dn.txt"]\nny = 2\nboundary_y = "wrapped"')
    Path("ladder.toml").write_text("ny = 2")
    p = aq.Parameters(bonds=[Path("up_hr.dat"), Path("dn.txt")], ny=2, boundary_y="wrapped")
    up, down = model_of(p).lattice.hopping
    assert (up[0, 1], up[0, 2], down[0, 1], down[0, 2]) == (-1, -1, 0, -0.25)

    flags = {"bonds": ["up_hr.dat", "dn.txt"], "boundary_y": ["wrapped"]}
    for file, given in (("in.toml", {}), ("ladder.toml", flags)):
        settings = merged_settings(SettingsFile(file), given)
        assert "Spin down: Read" in read_arrays(settings)[0]
        assert aq.Parameters(**settings) == p
    as_in_a_link = "[[[0,0,1,0,-1],[0,0,0,1,-0.5]],[[0,0,1,0,-0.25]]]"
    assert p.replace(bonds=as_in_a_link) == p


def test_labelled_arrays_are_read_by_name():
    padded = xr.DataArray([*STEPS, [np.nan, np.nan]], {"step_kind": ["h", "t"]}, ("layer", "step_kind"))
    for steps in (padded, padded.T, pd.DataFrame(STEPS, columns=["h", "t"])[["t", "h"]]):
        assert aq.Parameters(**CASES["steps"][0], steps=steps).steps.tolist() == STEPS


@pytest.mark.parametrize(
    "huge",
    [
        scipy.sparse.coo_array((10**9, 10**9)),
        [scipy.sparse.coo_array((10**9, 10**9))] * 2,
        np.broadcast_to(0.0, (10**5, 10**5)),
        [[0] * 10**5] * 10**5,
        range(10**10),
    ],
    ids=["sparse", "two sparse", "broadcast", "repeated rows", "range"],
)
def test_an_object_that_only_looks_small_is_refused(huge):
    with pytest.raises(aq.ParameterError, match="too large"):
        aq.Parameters(hopping=huge)


@pytest.mark.parametrize(
    ("text", "words"),
    [("0,5 1", "decimal marks"), ("0 0; 1", "differ in length"), ("[[0, 1]", "brackets"), ("0 x", "'x' is not")],
)
def test_bad_text_gets_its_cause(text, words):
    with pytest.raises(aq.ParameterError, match=re.escape(words)):
        aq.Parameters(ramp_table=text)


@pytest.mark.parametrize(
    "text", ["0,5", "-0,5", "0,5; 1,5", "0,5\n1", "0,5, 1,5", "[0,5, 1]", "1,5e-3", "0,05,1", "1,000,000", "0,5+1,5j"]
)
def test_a_comma_that_could_be_a_decimal_mark_is_refused(text):
    with pytest.raises(aq.ParameterError, match="decimal marks"):
        aq.Parameters(lattice="honeycomb", potential=text)
    form = Form(aq.Parameters(lattice="honeycomb"))
    form.edit({"potential": text})
    assert "decimal marks" in str(form.error) and form.shown("potential") == text


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("[0,5]", [0, 5]),
        ("0, 5", [0, 5]),
        ("0,1,2", [0, 1, 2]),
        ("0.5,1", [0.5, 1]),
        ("0,-1", [0, -1]),
        ("0,1;1,-1", [[0, 1], [1, -1]]),
        ("[0,1; 1,0]", [[0, 1], [1, 0]]),
        ("[[0,1], [1,0]]", [[0, 1], [1, 0]]),
        ("[10,0.05,1e-05,2j]", [10, 0.05, 1e-5, 2j]),
    ],
)
def test_a_comma_that_can_only_separate_is_read(text, numbers):
    assert parse_typed(text) == numbers
    assert parse_typed(as_text(np.array(numbers))) == numbers


@pytest.mark.parametrize("name", ARRAYS)
def test_random_text_is_read_or_refused(name):
    rng = random.Random(1)
    beside, _, typed, expected = CASES[name]
    for _ in range(60):
        place = rng.randint(0, len(typed))
        piece = rng.choice([*'[],; "\\-j/0\0', "", "1e308", "[" * 5000])
        with contextlib.suppress(aq.ParameterError):
            text = typed[:place] + piece + typed[place + rng.randrange(3) :]
            value = getattr(aq.Parameters(**beside, **{name: text}), name)
            assert value is None or np.isfinite(value).all()

    # An edit that changes no number must change no value.
    for _ in range(10):
        text = re.sub(r"(?<![\d.])\d+(?![\d.])", lambda whole: whole[0] + rng.choice(["", ".", ".00", "e0"]), typed)
        np.testing.assert_array_equal(getattr(aq.Parameters(**beside, **{name: text}), name), expected)


@pytest.mark.parametrize("name", ARRAYS)
def test_spaces_round_the_separators_change_nothing(name):
    rng = random.Random(2)
    beside, _, typed, expected = CASES[name]
    for _ in range(10):
        text = re.sub(r"[][;\s]", lambda mark: mark[0].center(rng.randint(1, 4)), typed)
        np.testing.assert_array_equal(getattr(aq.Parameters(**beside, **{name: text}), name), expected)
