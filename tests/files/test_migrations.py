"""The sums of older formats give the correlations that were stored beside them."""

import numpy as np
import pytest
from support.old_files import opened

import aqmc_dash as aq
from aqmc_dash._analysis.correlations import Correlations
from aqmc_dash._analysis.sums import AVERAGED, SEPARATE, Sums
from aqmc_dash._files.migrations import OldClasses, migrated
from aqmc_dash._parameters import model_of
from aqmc_dash._sums.layout import WEIGHT

IN_SPACE = ("green", "spin_zz", "density_density", "pair_s", "pair_d")


@pytest.mark.parametrize(
    ("version", "name", "more"),
    [
        (1, "sizes", []),
        (1, "cylinder", ["green_row", "spin_zz_row"]),
        (1, "honeycomb", ["green_ab", "spin_zz_ab"]),
        (1, "complex", ["green_imag"]),
        (2, "scan", ["spin_structure"]),
        (2, "mean_field", ["green_down", "density_down", "n_k_down"]),
        (2, "orbitals", ["green_by_orbital", "spin_structure", "band_occupation", "total_spin_squared"]),
    ],
)
def test_the_correlations_are_found_again_without_a_new_sweep(version, name, more):
    old = opened(version, name)
    new = aq.resume(old, progress=False)
    assert (new.sweeps_done == old.sweeps_done).all()
    for variable in (*IN_SPACE, *more):
        np.testing.assert_allclose(new[variable], old[variable], atol=1e-10, err_msg=variable)


def test_bins_that_are_cut_short_are_refused():
    with pytest.raises(aq.FileError, match="do not fit"):
        migrated(opened(1, "single").isel(column=slice(40)))


def test_a_shared_sum_gives_no_staggered_structure_factor():
    """Without positions a ladder lies on a line, where one distance joins both like and unlike sublattices."""
    ladder = model_of(aq.Parameters(nx=4, ny=2)).lattice.hopping[0]
    model = model_of(aq.Parameters(hopping=ladder, mu=0))
    classes = OldClasses(model.lattice)
    pairs_at_each_distance = 8.0 - np.abs(np.arange(-7, 8))
    sums, separate = classes.converted(pairs_at_each_distance, None)
    assert not separate

    correlations = Correlations(model)
    bins = np.zeros((10, correlations.layout.length))
    bins[:, WEIGHT] = 1
    bins[:, correlations.layout.blocks["spin_zz"]] = sums
    for unmeasured in (SEPARATE, AVERAGED):
        bins[:, correlations.layout.blocks[unmeasured]] = np.nan
    found = {name: values for name, values, _ in correlations.samples(Sums(correlations.layout, 8, bins), 0.0)}
    np.testing.assert_allclose(found["spin_zz"], 1)
    assert "spin_structure" in found and "staggered_spin_structure" not in found
