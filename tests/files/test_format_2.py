"""Files that release cd1fab8 wrote. They are never written again."""

import pytest
import xarray as xr
from support import old_files

STILL_SEARCHING = ("surveying", "optimising")


@pytest.mark.parametrize("name", old_files.names_in(2))
def test_it_opens_whole_and_resumes_to_the_right_estimates(name):
    old_files.assert_opens_whole(2, name)
    stored, resumed = old_files.opened(2, name), old_files.resumed(2, name)
    outdated = {name for name in stored.variables if name.startswith("sums_") or name == "still_falling"}
    old_files.assert_keeps_what_it_had(stored, resumed, outdated)
    old_files.assert_estimates_are_right(resumed)
    if name in STILL_SEARCHING:
        assert resumed.sizes["iteration"] > stored.sizes["iteration"]
        xr.testing.assert_equal(resumed.optimisation_energy[: stored.sizes["iteration"]], stored.optimisation_energy)


@pytest.mark.slow
def test_it_resumes_in_place(tmp_path):
    old_files.assert_resumes_in_place(2, "dynamics", tmp_path)
