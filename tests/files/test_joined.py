"""`xr.concat` keeps the record of its first piece, which must never be used for another."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aqmc_dash as aq
from aqmc_dash._figures.cases import settings_of

SHARED = {"nx": 4, "ny": 1, "U": 2, "mu": 0, "beta": 0.4, "dtau": 0.1, "method": "dqmc", "warmup": 5, "sweeps": 20}
USES = {
    "resume": lambda result: aq.resume(result, sweeps=30, progress=False),
    "merge": lambda result: aq.merge([result, result]),
    "parameters_of": aq.parameters_of,
    "estimate": lambda result: aq.estimate(result, lambda d: d.energy),
}


def run(**changes):
    return aq.run(aq.Parameters(**SHARED | changes, chains=2), progress=False, workers=1)


def joined(pieces, dim):
    return xr.concat(pieces, dim, data_vars="all", coords="different", compat="equals", join="outer")


def assert_refused(result, cause, uses=USES):
    for use in uses:
        with pytest.raises(aq.FileError, match=f"contradicts its parameters.*{cause}"):
            USES[use](result)
    assert settings_of(result.isel(dict.fromkeys(result.sign.dims, -1))) is None


@pytest.fixture(scope="module")
def first():
    return run()


@pytest.fixture(scope="module")
def scan():
    return aq.scan(aq.Parameters(**SHARED, chains=2), U=[2, 4], progress=False, workers=1)


@pytest.mark.parametrize(("name", "value"), [("U", 4), ("t_x", 0.5), ("method", "aqmc"), ("zeeman", 0.3)])
def test_another_piece_is_refused_with_or_without_a_coordinate(first, name, value):
    both = joined([first, run(**{name: value})], pd.Index([first.attrs[name], value], name=name))
    for result in (both, both.isel({name: 1}), both.isel({name: 1}, drop=True), both.rename({name: "piece"})):
        assert_refused(result, f"{name} = {value}")
    assert aq.parameters_of(both.isel({name: 0})) == aq.parameters_of(first)


def test_it_can_be_saved_and_plotted_and_is_still_refused_afterwards(first, tmp_path):
    pieces = [run(potential=[0, 0, 0, 1.0]), run(potential=[0, 0, 0, 1.0], U=4)]
    aq.save(joined(pieces, pd.Index([2, 4], name="U")), tmp_path / "both.nc")
    both = aq.load(tmp_path / "both.nc")
    np.testing.assert_array_equal(both.energy, [piece.energy for piece in pieces])
    assert aq.plot(both, "energy") is not None
    assert_refused(both.sel(U=4), "U = 4")
    with pytest.raises(aq.FileError, match="U = 4"):
        aq.resume(tmp_path / "both.nc")
    with pytest.raises(aq.FileError, match="differ in potential"):
        aq.parameters_of(joined([pieces[0], run(potential=[0, 0, 0, 2.0])], "piece"))


def test_older_formats_and_swapped_labels_are_told_by_their_contents(first, scan):
    both = joined([first, run(U=4)], "piece").drop_vars("given_parameters")
    assert_refused(both.isel(piece=1), "integrated_u is 1.6")
    assert_refused(scan.assign_coords(U=[4, 2]), "integrated_u", ["resume", "merge", "estimate"])


def test_slices_of_one_scan_can_be_joined_again_but_not_those_of_two(scan):
    again = joined([scan.sel(U=4), scan.sel(U=2)], "U")
    np.testing.assert_array_equal(USES["resume"](again).energy.sel(U=[2, 4]), USES["resume"](scan).energy)
    other = aq.scan(aq.Parameters(**SHARED, chains=2, t_x=0.5), U=[2, 4], progress=False, workers=1)
    assert_refused(joined([scan.sel(U=2), other.sel(U=4)], "U"), "t_x = 0.5")


def test_runs_that_differ_in_their_seed_give_estimates_but_do_not_resume_as_one(first):
    both = joined([first, run(seed=2)], "piece")
    np.testing.assert_allclose(USES["estimate"](both).value, both.energy)
    assert_refused(both, "seed = 2", ["resume", "parameters_of"])
    with pytest.raises(aq.FileError, match="joined along piece"):
        USES["resume"](joined([first, first], "piece"))
