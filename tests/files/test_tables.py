"""The table download, and the summary in the terminal."""

import csv
import io
import re

import numpy as np
import pytest
from support import SMALL

import aqmc_dash as aq
from aqmc_dash._files.spreadsheet import to_csv
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._files.summary import to_text, with_error
from aqmc_dash._model.meanings import is_taken
from aqmc_dash._parameters import ARRAYS, NAMES, model_of

QUICK = SMALL.replace(warmup=5, sweeps=30, beta=0.5)


def rows_of(result, label="label"):
    return list(csv.DictReader(io.StringIO(to_csv(result, label))))


def test_it_holds_the_berry_flux():
    result = stored("chern_berry")
    row = rows_of(result)[-1]
    last = result.isel(U=-1)
    assert float(row["U"]) == last.U and float(row["berry_phase"]) == last.berry_phase
    assert float(row["berry_flux[plaquette_x=0.5 plaquette_y=0.166667]"]) == last.berry_flux[1, 0]


def test_it_holds_the_edge_exponents_and_the_curves_behind_them():
    result = stored("chern_edge")
    for row, u in zip(rows_of(result), result.U.values, strict=True):
        edge = result.sel(U=u, region="edge")
        assert float(row["pair_s_exponent[region=edge]"]) == edge.pair_s_exponent
        assert float(row["spin_zz_length_err[region=edge]"]) == edge.spin_zz_length_err
        assert float(row["pair_s_profile[region=edge distance=2]"]) == edge.pair_s_profile.sel(distance=2)


def test_a_variational_run_has_what_it_chose_and_no_beta():
    result = stored("8x4_variational")
    (row,) = rows_of(result)
    chosen = aq.parameters_of(result)
    assert row["trial"] == chosen.trial != result.attrs["trial"]
    assert int(row["layers"]) == result.layers
    assert float(row["steps[layer=0 step_kind=t]"]) == chosen.steps[0, 1]
    assert row["beta"] == row["dtau"] == ""


def test_what_does_not_fit_into_a_spreadsheet_is_named():
    result = stored("6x6_mott")
    row, *by_frequency = rows_of(result)
    assert len(row) <= 16384 and "pair_tau" in row["only_in_netcdf"].split()
    assert float(row["green_tau[tau=0 dx=0 dy=0]"]) == result.green_tau.sel(tau=0, dx=0, dy=0)
    drawn = result.spectral_function.sel(kx=1, ky=0).values.tolist()
    assert [float(one["spectral_function[kx=1 ky=0]"]) for one in by_frequency] == drawn


@pytest.mark.slow
def test_it_holds_the_gap_bounds_and_the_spectra_that_the_page_works_out():
    p = aq.Parameters(nx=4, ny=1, U=1, mu=0, beta=1, method="dqmc", chains=2, sweeps=1000)
    result = aq.scan(p, dynamics=[False, True], progress=False)
    spectra = aq.spectrum(result.isel(dynamics=1))
    without, point, *by_frequency = rows_of(result)
    assert float(point["spin_gap_bound"]) == result.spin_gap_bound[1]
    assert float(point["dos_chi2"]) == spectra.dos_chi2 and without["dos_chi2"] == ""
    assert {row["dynamics"] for row in by_frequency} == {"True"}
    for name in ("omega", "dos", "dos_high"):
        assert [float(row[name]) for row in by_frequency] == spectra[name].values.tolist()


def test_contenders_keep_their_arrays_and_their_names_stay_text():
    contenders = {
        "=1+1": {"u_scale": [1, 0, 1, 0]},
        "@steps": {"method": "variational", "density": 0.5, "steps": [[0.2, 0.1], [0.1, 0]]},
    }
    result = aq.scan(QUICK, contender=contenders, beta=[0.5, 1], progress=False)
    label = '-SUM(A1),"x"\ny'
    rows = rows_of(result, label)
    assert [(row["contender"], row["beta"]) for row in rows] == [("'=1+1", "0.5"), ("'=1+1", "1.0"), ("'@steps", "")]
    assert rows[0]["u_scale"] == "[1.0, 0.0, 1.0, 0.0]" and rows[2]["steps"] == "[[0.2, 0.1], [0.1, 0.0]]"
    assert [row["target_density"] for row in rows] == ["0.8", "0.8", "0.5"]
    assert rows[0]["label"] == f"'{label}"
    assert [float(row["energy"]) for row in rows] == result.energy.values.ravel()[:3].tolist()
    assert float(rows[1]["spin_zz[dx=1 dy=0]"]) == result.spin_zz.sel(contender="=1+1", beta=1, dx=1, dy=0)
    assert to_text(result).splitlines()[3].split()[:2] == ["@steps", "any"]


def test_a_search_has_a_row_for_each_setting_that_it_tried():
    result = aq.optimise(QUICK.replace(density=1), beta_trial=(0.5, 2), evaluations=6, progress=False)
    winner, *tried = rows_of(result)
    assert winner["evaluation"] == "winner" and float(winner["beta_trial"]) == result.best_beta_trial
    for column, name in (("beta_trial", "beta_trial"), ("energy_at_target", "energy"), ("sign_err", "sign_err")):
        np.testing.assert_array_equal([float(row[column]) for row in tried], result[f"tried_{name}"])


@pytest.mark.parametrize("changes", [{"dynamics": True}, {"method": "variational", "density": 0.5}], ids=str)
def test_a_result_that_has_hardly_begun_says_so(changes):
    result = aq.start(aq.Parameters(nx=4, ny=1, sweeps=None, **changes)).stop()
    (row,) = rows_of(result)
    assert row["state"] == "stopped" and "unfinished" in to_text(result)
    assert row["trial"] == ("" if "method" in changes else "free")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-0.96842, 0.00123, "-0.9684(12)"),
        (12.34, 0.0996, "12.34(10)"),
        (-9.6842e-8, 1.23e-10, "-0.00000009684(12)"),
        (-1.23456e-5, 0, "-0.0000123456"),
        (-3e-16, 5e-17, "0.000000"),
        (-3.93513e-12, 0, "0.000000"),
        (1.8e-11, 2.6e-12, "0.000000"),
        (-3.93513e-12, np.inf, "0.000(?)"),
        (-3.93513e-12, 0.012, "0.000(12)"),
    ],
)
def test_errors_are_written_in_the_last_places_in_any_unit(value, error, text):
    assert with_error(value, error) == text


def test_an_observable_takes_the_column_of_nothing_else(tmp_path):
    p = QUICK.replace(U=0, potential=[0.1] * model_of(QUICK).sites, observables="plain = 0u^ 0u")
    (before,) = rows_of(aq.run(p, progress=False), "mine")
    names = [name for name in before if name.isidentifier() and not is_taken(name)]
    names = [name for name in names if name in ARRAYS or name not in (*NAMES, "plain")]
    assert {"label", "state", "published", "negative_share", "potential"} <= set(names)
    operators = dict.fromkeys(["plain", "scan_points", *names], "0u^ 0u")
    aq.save(aq.run(p.replace(observables=operators), progress=False), tmp_path / "named.nc")
    result = aq.load(tmp_path / "named.nc")
    (row,) = rows_of(result, "mine")
    assert row["scan_points"] == row["plain"] == before["plain"]
    for name in names:
        assert (row[f"<{name}>"], row[f"<{name}>_err"]) == (row["plain"], row["plain_err"])
        assert row[name] == before[name] or name == "measuring_seconds"
        assert re.search(rf"^{name} +{float(row['plain']):.6f}$", to_text(result), re.MULTILINE)


def test_the_name_of_a_searchs_dimension_is_refused_before_that_search_and_not_otherwise():
    p = aq.Parameters(density=0.625, observables="iteration = 0u^ 0u")
    with pytest.raises(aq.ParameterError, match="'iteration' is taken"):
        p.replace(method="variational")
