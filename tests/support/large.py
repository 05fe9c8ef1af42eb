"""A stored result of any size."""

import numpy as np

import aqmc_dash as aq
from aqmc_dash._files.stored_runs import stored


def save_large_result(path, megabytes):
    """It is padded with random numbers, which do not compress."""
    padding = np.random.default_rng(0).integers(-(2**63), 2**63, (megabytes, 256, 512))
    aq.save(stored("8x4_cylinder").assign(padding=(("megabyte", "page", "word"), padding)), path)
    assert path.stat().st_size > megabytes * 2**20
