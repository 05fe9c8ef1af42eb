"""Files that release 0.1.0 wrote. They are never written again."""

import numpy as np
import pytest
from support import old_files
from support.pages import drawn_numbers, opened_on

import aqmc_dash as aq
from aqmc_dash._files.netcdf import from_bytes, to_bytes
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._parameters import model_of

NAMES = old_files.names_in(1)
TRANSFORMS = [f"{name}{end}" for name in ("spin_structure", "charge_structure", "n_k") for end in ("", "_err")]


def opened(name):
    return old_files.opened(1, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole_and_plots(name):
    old_files.assert_opens_whole(1, name, mended=TRANSFORMS)
    assert drawn_numbers(opened_on(opened(name))).size


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_resumes_to_the_right_estimates(name):
    stored, resumed = opened(name), old_files.resumed(1, name)
    old_files.assert_keeps_what_it_had(stored, resumed)
    assert all(resumed[variable].dims == array.dims for variable, array in stored.items())
    old_files.assert_estimates_are_right(resumed)


@pytest.mark.slow
def test_it_resumes_in_place(tmp_path):
    old_files.assert_resumes_in_place(1, "honeycomb", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_merges_with_a_new_run(name):
    stored = old_files.resumed(1, name) if name == "mid_tuning" else opened(name)
    request = request_behind(stored)
    new = getattr(aq, request.function)(request.p.replace(seed=99, sweeps=10), progress=False, **request.keywords)
    merged = aq.merge([stored, new])
    phases, visits = (sum(one.bins.isel(column=k).sum(("chain", "bin")) for one in (stored, new)) for k in (9, 8))
    assert merged.sizes["chain"] == 2 * stored.sizes["chain"]
    if name != "berry":  # whose sign is the modulus of the mean phase
        np.testing.assert_allclose(merged.sign, phases / visits)


def test_what_an_old_run_never_measured_rests_on_the_new_sweeps():
    old = opened("honeycomb")
    assert "green_by_orbital" not in aq.resume(old, progress=False)
    resumed = aq.resume(old, sweeps=2 * int(old.sweeps_done.max()) + 50, progress=False)
    on_site = resumed.green_by_orbital.sel(dx=0, dy=0)
    assert np.trace(on_site) == pytest.approx(resumed.density.item(), abs=0.02)  # zeros would nearly halve it


def summed_over_pairs(point, correlation, waves, offset):
    """The Fourier sum by its definition. The second orbital lies at this offset from the first."""
    lattice = model_of(aq.parameters_of(point)).lattice
    size = np.array(lattice.shape)
    total = 0
    for i, j in np.ndindex(lattice.sites, lattice.sites):
        if lattice.orbital[i] > lattice.orbital[j]:
            i, j = j, i  # the mirror image has the same real part
        step = lattice.cells[j] - lattice.cells[i]
        step = np.where(lattice.wraps, (step + (size - 1) // 2) % size - (size - 1) // 2, step)
        is_unlike = lattice.orbital[i] != lattice.orbital[j]
        value = point[correlation + "_ab" * int(is_unlike)].sel(dx=step[0], dy=step[1]).item()
        x, y = step + is_unlike * offset
        total = total + value * np.cos(np.pi * (waves[0][:, None] * x + waves[1] * y))
    return total / lattice.sites


@pytest.mark.parametrize(
    ("name", "place", "offset"),
    [
        ("honeycomb", {}, 1 / 3),
        ("custom", {}, 0),
        ("cylinder", {}, 0),
        ("sizes", {"size": 0}, 0),
        ("sizes", {"size": 1}, 0),
    ],
)
def test_the_transforms_are_the_fourier_sums_of_the_correlations_that_were_stored(name, place, offset):
    point = opened(name).isel(place)
    for transform, correlation in {
        "spin_structure": "spin_zz",
        "charge_structure": "density_density",
        "n_k": "green",
    }.items():
        found = point[transform]
        for dim in found.dims:  # a scan over sizes holds the wave vectors of all of them
            found = found.dropna(dim, how="all")
        expected = summed_over_pairs(point, correlation, [found[dim].values for dim in found.dims], offset)
        assert found.size > 1
        np.testing.assert_allclose(found, expected, atol=1e-8, err_msg=transform)


@pytest.mark.parametrize("name", ["honeycomb", "complex", "sizes"])
def test_the_transforms_and_their_errors_are_those_of_a_resumed_run(name):
    result = opened(name)
    resumed = aq.resume(result, progress=False)
    for variable in TRANSFORMS:
        np.testing.assert_allclose(result[variable], resumed[variable], atol=1e-12, err_msg=variable)


def test_a_part_that_was_saved_again_has_right_transforms_or_none(tmp_path):
    right = opened("honeycomb")
    wrong = right.assign(n_k=0 * right.n_k)
    part = from_bytes(to_bytes(wrong.isel(kx=1)), "part", np.inf)
    np.testing.assert_allclose(part.n_k, right.n_k.isel(kx=1))
    aq.save(wrong[["energy", "n_k"]], tmp_path / "few.nc")
    with pytest.warns(UserWarning, match="no sums to mend"):
        assert list(aq.load(tmp_path / "few.nc")) == ["energy"]
